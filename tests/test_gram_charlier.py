"""The expansions, against the paper's formulas and NumPy's Hermite polynomials."""

import math
import pickle

import numpy as np
import pytest
from numpy.polynomial import hermite_e
from scipy import integrate, stats

import hawkes_cumulants as hc
from tolerance import approx

KAPPA = [1.0, 2.0, 1.5, 2.5, -1.0, 3.0]
V = hc.Potential(3, tau=0.01)


def test_known_values_from_a_list_or_an_array():
    array = np.full(4, 16.0)
    for cumulants in ([16] * 4, array):
        assert hc.GramCharlier(cumulants).pdf(12) == approx(0.066059, abs=5e-7)
    assert (array == 16).all()
    assert hc.GramCharlier([0, 1, 0, 5]).negative_mass == approx(0.0199, abs=5e-5)


def test_two_cumulants_give_the_gaussian_far_into_its_tails():
    law, x = hc.GramCharlier([1, 4]), np.array([-np.inf, -60, -3, 1, 2.5, 60, np.inf])
    for name in ("pdf", "cdf", "sf"):
        expected = getattr(stats.norm(1, 2), name)(x)
        np.testing.assert_allclose(getattr(law, name)(x), expected, rtol=1e-12)
    assert law.negative_mass == 0


def test_coefficients_are_the_papers():
    c3, c4, c5, c6 = (KAPPA[n - 1] / math.factorial(n) / 2 ** (n / 2) for n in range(3, 7))
    expected = {
        3: [1, 0, 0, c3],
        4: [1, 0, 0, c3, c4, 0, c3**2 / 2],
        5: [1, 0, 0, c3, c4, c5, c3**2 / 2, c3 * c4, 0, c3**3 / 6],
    }
    for order, coefficients in expected.items():
        np.testing.assert_allclose(hc.GramCharlier(KAPPA[:order]).coefficients, coefficients)
    plain = hc.GramCharlier(KAPPA, hermite_degree=7).coefficients
    np.testing.assert_allclose(plain, [1, 0, 0, c3, c4, c5, c6 + c3**2 / 2, c3 * c4])


@pytest.mark.parametrize("degree", [None, 6, 11])
def test_the_density_has_the_cumulants_and_its_integrals_agree(degree):
    law = hc.GramCharlier(KAPPA, hermite_degree=degree)
    x = np.linspace(-20, 22, 200_001)
    pdf, z = law.pdf(x), (x - 1) / math.sqrt(2)
    series = hermite_e.hermeval(z, law.coefficients) * stats.norm.pdf(z) / math.sqrt(2)
    np.testing.assert_allclose(pdf, series, atol=1e-14)
    moments = [integrate.trapezoid(pdf * x**n, x) for n in range(1, 7)]
    np.testing.assert_allclose(hc.cumulants_from_moments(moments), KAPPA, rtol=1e-8)
    below = integrate.cumulative_trapezoid(pdf, x, initial=0)
    np.testing.assert_allclose(law.cdf(x), below, atol=1e-8)
    np.testing.assert_allclose(law.sf(x), 1 - below, atol=1e-8)
    assert law.negative_mass == approx(-integrate.trapezoid(pdf.clip(max=0), x), abs=1e-8)


def test_a_high_order_converges_for_a_nearly_gaussian_law():
    shape, x = 400, np.linspace(340, 470, 9)
    law = hc.GramCharlier([shape * float(math.factorial(n)) for n in range(20)])
    np.testing.assert_allclose(law.pdf(x), stats.gamma(shape).pdf(x), rtol=1e-10)


@pytest.mark.parametrize("degree", [None, 300])
@pytest.mark.parametrize("unit", [2.0**-200, 2.0**200])
def test_the_unit_changes_no_coefficient(unit, degree):
    """The high powers of the standard deviation are far past the range of a double."""
    plain = hc.GramCharlier([0, 1, 0.01, 0.02] + [0] * 60, hermite_degree=degree)
    scaled = [0, unit**2, 0.01 * unit**3, 0.02 * unit**4] + [0] * 60
    law = hc.GramCharlier(scaled, hermite_degree=degree)
    np.testing.assert_allclose(law.coefficients, plain.coefficients, rtol=1e-15)


def test_times_broadcast_and_only_those_without_variance_are_nan():
    model, times, x = hc.paper.network(), np.array([0, 0.01, 0.02]), np.linspace(0, 4, 5)
    law = hc.gram_charlier(model, V(times))
    pdf = law.pdf(x[:, None])
    assert np.isnan(pdf[:, 0]).all()
    np.testing.assert_allclose(pdf[:, 2], hc.gram_charlier(model, V(0.02)).pdf(x), rtol=1e-8)
    assert law.coefficients.shape == (7, 3)
    assert np.isnan(law.negative_mass).tolist() == [True, False, False]
    with pytest.raises(ValueError, match=r"x\[:, None\]"):
        law.cdf(x)


def test_it_is_a_value():
    law = hc.GramCharlier(KAPPA, hermite_degree=5)
    assert pickle.loads(pickle.dumps(law)) == law != hc.GramCharlier(KAPPA)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hc.GramCharlier([0, 0, 1]), "variance is 0"),
        (lambda: hc.GramCharlier([0, -1]), "variance is -1"),
        (lambda: hc.GramCharlier([1]), "a mean and a variance"),
        (lambda: hc.GramCharlier([0, 1, math.nan]), r"cumulants\[2\] is nan"),
        (lambda: hc.GramCharlier([0, 1], hermite_degree=-1), "hermite_degree is -1"),
        (lambda: hc.gram_charlier(hc.paper.network(), V(0.0)), "variance is 0"),
        (lambda: hc.gram_charlier(hc.paper.network(), V(0.1), 1), "order is 1"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
