import itertools
import math

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from sympy.utilities.iterables import multiset_partitions

import hawkes_cumulants as hc
from tolerance import approx


@pytest.mark.parametrize("n", range(1, 8))
def test_partitions_are_those_of_sympy(n):
    expected = [tuple(map(tuple, blocks)) for blocks in multiset_partitions(n)]
    assert sorted(hc.set_partitions(n)) == sorted(expected)


def test_the_empty_set_has_one_partition():
    partitions = hc.set_partitions(0)
    assert list(partitions) == [()]
    assert list(partitions) == []


def test_partitions_come_lazily():
    first, second = itertools.islice(hc.set_partitions(200), 2)
    assert first == (tuple(range(200)),)
    assert second == (tuple(range(199)), (199,))


@pytest.mark.parametrize("n", range(7))
def test_bell_polynomials_are_sums_over_partitions(n):
    x = np.random.default_rng(n).normal(size=n)
    terms = [(len(p), math.prod(x[len(block) - 1] for block in p)) for p in hc.set_partitions(n)]
    assert hc.bell_polynomial(x) == approx(sum(term for _, term in terms), rel=1e-13)
    for k in range(n + 2):
        expected = sum(term for blocks, term in terms if blocks == k)
        assert hc.bell_polynomial(x, k) == approx(expected, rel=1e-13)


def test_bell_and_stirling_numbers():
    assert hc.bell_polynomial([1] * 20) == int(sympy.bell(20))
    assert hc.bell_polynomial([1] * 150) == approx(int(sympy.bell(150)), rel=1e-14)
    stirling = sympy.functions.combinatorial.numbers.stirling(60, 17)
    assert hc.bell_polynomial([1] * 60, 17) == approx(int(stirling), rel=1e-14)


def test_terms_may_pass_the_range_of_a_double():
    """Only pairs count here, and the product of their 300 values alone is 2⁻²¹⁰⁰."""
    pairs = np.zeros(600)
    pairs[1] = 2.0**-7
    expected = math.prod(range(1, 600, 2)) / 2**2100
    assert hc.bell_polynomial(pairs) == approx(expected, rel=1e-15)
    assert hc.bell_polynomial(pairs, 300) == approx(expected, rel=1e-15)
    assert hc.bell_polynomial([2.0**600, 2.0**-900, 0, 0], 3) == 6 * 2.0**300
    assert hc.bell_polynomial([2.0**-600, 2.0**900, 0, 0], 3) == 6 * 2.0**-300


def test_an_exponential_law_both_ways():
    cumulants = [math.factorial(n) for n in range(15)]
    moments = [math.factorial(n + 1) for n in range(15)]
    assert hc.moments_from_cumulants(cumulants).tolist() == moments
    assert hc.cumulants_from_moments(moments).tolist() == cumulants


@pytest.mark.parametrize("shape", [(5, 3), (4, 2, 3), (1, 2), (3, 0), (0,)])
def test_orders_run_along_the_first_axis(shape):
    cumulants = np.random.default_rng(0).normal(size=shape)
    moments = hc.moments_from_cumulants(cumulants)
    assert moments.shape == shape
    for n in range(len(cumulants)):
        assert_allclose(moments[n], hc.bell_polynomial(cumulants[: n + 1]), rtol=1e-15)
    assert_allclose(hc.cumulants_from_moments(moments), cumulants, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: hc.set_partitions(-1), ValueError, "n is -1"),
        (lambda: hc.set_partitions(2.5), TypeError, "must be an integer"),
        (lambda: hc.bell_polynomial([1, 2], -1), ValueError, "k is -1"),
        (lambda: hc.bell_polynomial(3), ValueError, "must be a list"),
        (lambda: hc.bell_polynomial(np.zeros(1001)), ValueError, "at most 1000"),
        (lambda: hc.bell_polynomial([1, np.nan]), ValueError, r"values\[1\] is nan"),
        (lambda: hc.cumulants_from_moments([1j]), TypeError, "real number"),
        (lambda: hc.moments_from_cumulants([1e200, 0]), OverflowError, "order 2"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
