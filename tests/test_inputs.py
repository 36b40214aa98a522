"""The many forms in which users hold their arguments."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pint
import pytest
import quantities
import scipy.sparse

import hawkes_cumulants as hc
from networks import PAIR, exponential, pair, poisson
from tolerance import approx

X = [hc.Potential(0, 0.01)(0.1), hc.Count(1)(0.08)]


def same(model, observables=X):
    return hc.cumulant(model, observables) == approx(hc.cumulant(pair(), X), rel=1e-9)


@pytest.mark.parametrize(
    "form",
    [
        tuple,
        np.array,
        np.asfortranarray,
        lambda x: np.array(x, np.float32),
        lambda x: np.array(x, np.int8),
        lambda x: np.array(x, ">f8"),
        lambda x: np.array(x, object) * Fraction(1),
        lambda x: np.repeat(np.array(x, float), 2, axis=-1)[..., ::2],
        lambda x: np.broadcast_to(x, np.shape(x)),
    ],
)
def test_arrays(form):
    model = exponential(form(PAIR), 40, form([90, 30]))
    assert model == pair()
    assert same(model)
    assert hc.Count(np.int8(1))(form([1, 2])) == hc.Count(1)([1.0, 2.0])


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
def test_sparse_weights(layout, kind):
    model = exponential(getattr(scipy.sparse, f"{layout}_{kind}")(np.array(PAIR)), 40, [90, 30])
    assert same(model)
    assert np.array_equal(model.kernel.weights.toarray(), PAIR)
    assert model.branching_matrix.toarray() == approx(pair().branching_matrix)


def test_the_branching_matrix_is_sparse_only_if_all_weights_are():
    decays = np.array([[9, 8], [7, 6]])
    kernel = hc.ExponentialKernel(np.ones((2, 2)), decays)
    silent = hc.AlphaKernel(np.zeros((2, 2)), 1)
    sparse = hc.ExponentialKernel(scipy.sparse.csr_array(np.ones((2, 2))), decays)
    for dense in (kernel, sparse + silent):
        branching = hc.Hawkes(dense, 1).branching_matrix
        assert type(branching) is np.ndarray
        assert branching == approx(1 / decays, rel=1e-15)
    assert scipy.sparse.issparse(hc.Hawkes(sparse, 1).branching_matrix)


def test_unsorted_and_repeated_sparse_entries_are_added_up_in_a_copy():
    weights = scipy.sparse.csr_array(([-5.0, 10, 2, 7, 20], [1, 0, 0, 1, 0], [0, 3, 5]))
    assert same(exponential(weights, 40, [90, 30]))
    assert weights.indices.tolist() == [1, 0, 0, 1, 0]


def test_sparse_weights_are_never_made_dense():
    size = 200_000  # Dense, these would take 320 GB.
    model = exponential(0.5 * scipy.sparse.identity(size), 1, 1)
    assert model.branching_matrix.nnz == size
    assert model == exponential(model.kernel.weights, 1, 1)
    assert hc.mean(model, hc.Intensity(size - 1)(1)) == approx(2 - math.exp(-0.5))


def test_pandas_is_matched_by_name():
    frame = pd.DataFrame(PAIR, ["a", "b"], ["a", "b"])[["b", "a"]]
    model = exponential(frame, 40, pd.Series({"b": 30, "a": 90}))
    assert model.labels == ("a", "b")
    assert same(model, [hc.Potential("a", 0.01)(0.1), hc.Count("b")(0.08)])
    steps = hc.StepBaseline([0], pd.DataFrame([[30], [90]], ["b", "a"]))
    assert same(exponential(frame, 40, steps))
    with pytest.raises(ValueError, match="same neurons.*reindex"):
        exponential(frame.rename(columns={"a": "c"}), 40, 1)


def test_an_integer_is_a_position_even_where_labels_are_numbers():
    model = pair(labels=[1, 0])
    assert model.labels == ("1", "0")
    with pytest.warns(UserWarning, match="position 0, which is the neuron labelled '1'"):
        assert same(model)
    assert same(model, [hc.Potential("1", 0.01)(0.1), hc.Count("0")(0.08)])


def test_a_history_may_be_a_mapping():
    model = pair(labels=["a", "b"])
    assert model.given({"b": [0.2, 0.1]}, 1) == model.given([[], [0.1, 0.2]], 1)


@pytest.mark.parametrize(
    "unit", [quantities.ms, pint.UnitRegistry().ms], ids=["quantities", "pint"]
)
@pytest.mark.parametrize(
    "call",
    [
        lambda ms: hc.Potential(0, 10 * ms),
        lambda ms: hc.Count(0)(np.arange(3) * ms),
        lambda ms: hc.Count(0)([1 * ms, 2 * ms]),
        lambda ms: hc.Count(0) * (2 * ms),
        lambda ms: exponential(np.eye(2) / ms, 1, 1),
        lambda ms: exponential(0, 1 / ms, 1),
        lambda ms: poisson(1 / ms),
        lambda ms: poisson(1).given([[1] * ms], 2),
        lambda ms: hc.mean(poisson(lambda t: t / ms), hc.Count(0)(1)),
    ],
)
def test_units_are_refused_with_advice(call, unit):
    with pytest.raises(TypeError, match="carries units.*magnitude"):
        call(unit)


@pytest.mark.parametrize(
    "function",
    [
        lambda t: np.array([90 + 0 * t, 30 + 0 * t]),
        lambda t: [90, 30],
        lambda t: np.c_[[90, 30]],
        lambda t: [90 + 0 * t, 30],
        lambda t: (90 * math.cos(0 * t), 30),
        lambda t: [90, 30] if t < 1 else [0, 0],
    ],
)
def test_baselines_written_for_arrays_or_numbers(function):
    assert same(pair(function))


@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_callables_give_the_built_in_signals(exp):
    potential = hc.Filtered(0, lambda u: exp(-100 * u))(0.1)
    assert same(pair(), [potential, hc.SpikeSum(1, lambda s: 1, 0.08)])
    potential = hc.SpikeSum(0, lambda s: exp(100 * (s - 0.1)), 0.1)
    assert same(pair(), [potential, hc.Filtered(1, lambda u: 1, support=0.08)(0.08)])


def test_a_callable_may_change_its_argument():
    def doubled(t):
        t *= 2
        return t

    assert hc.mean(poisson(doubled), hc.Count(0)(3)) == approx(9, rel=1e-10)


def test_breaks_reveal_a_narrow_pulse():
    pulse = hc.CustomBaseline(lambda t: 1e6 if 0.4 <= t < 0.400001 else 0, breaks=[0.400001, 0.4])
    assert hc.mean(poisson(pulse), hc.Count(0)(1)) == approx(1, rel=1e-9)


def test_observables_may_come_in_any_sequence():
    for listed in (tuple(X), iter(X), np.array(X), dict(enumerate(X)).values(), pd.Series(X)):
        assert same(pair(), listed)
