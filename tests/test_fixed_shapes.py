"""The core's fit at fixed shapes, against SciPy's optimiser and the conditions for a maximum."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import lsq_linear, minimize
from scipy.sparse import csr_array

import hawkes_cumulants as hc
from hawkes_cumulants import _core
from hawkes_cumulants._options import Job
from tolerance import approx

EXCITING = np.array([[1.5, 0.5], [2.0, 0.0]])
MIXED = np.array([[-9.0, 3.0], [2.0, -14.0]])


def profile(spikes, like, *, free="wb", mask=None, inhibition=False, l1=0.0, since=None, **job):
    fitting = _core.Fitting("w" in free, "b" in free, mask, inhibition, l1, since)
    with Job(**job) as options:
        found = _core.profile(
            [spikes._core], like._core, fitting, _core.Scope([], True, [], False), options
        )
    assert all(part.converged for part in found.targets)
    return found


def total(found, name="log_likelihood"):
    return sum(getattr(part, name) for part in found.targets)


def square(x):
    return np.reshape(x[:4], (2, 2))


def wave(u):
    return np.cos(9 * u) * np.exp(-2 * u)


def exponential(x):
    return hc.Hawkes(hc.ExponentialKernel(square(x), 5), x[4:])


def two_decays(x):
    kernel = hc.ExponentialKernel(square(x), 20) + hc.ExponentialKernel(square(x[4:]), 4)
    return hc.Hawkes(kernel, x[8:])


def stepped(x):
    kernel = hc.AlphaKernel(square(x), [[5, 7], [9, 6]], delay=0.02)
    return hc.Hawkes(kernel, hc.StepBaseline([0, 1, 2.5], np.reshape(x[4:], (2, 3))))


# How to make a model from its linear parameters, and those of its baseline.
FORMS = {
    "exponential": (exponential, [4, 3]),
    "two decays": (two_decays, [0.4, 0.6, 0.5, 0.3, 4, 3]),
    "steps": (stepped, [3, 8, 2, 5, 1, 6]),
    "power law": (lambda x: hc.Hawkes(hc.PowerLawKernel(square(x), 0.2, 2.5), x[4:]), [4, 3]),
    "wave": (lambda x: hc.Hawkes(hc.CustomKernel(square(x), wave, support=0.5), x[4:]), [4, 3]),
    "stimulus": (
        lambda x: hc.Hawkes(hc.ExponentialKernel(square(x), 5), lambda t: 4 + 3 * np.sin(t)),
        [],
    ),
}


def case(form, weights, trials=20):
    make, rest = FORMS[form]
    truth = np.concatenate([weights.ravel(), rest])
    return make, truth, hc.simulate(make(truth), 4, trials=trials, seed=1)


def assert_maximum(objective, found, lowest):
    """No step of a hundredth of an error gains anything, so a concave function is at its top."""
    best = objective(found.values)
    assert total(found, "objective") == approx(best, rel=1e-12)
    for step in np.diag(np.where(np.isfinite(found.errors), found.errors, 0.1) / 100):
        for moved in (found.values + step, found.values - step):
            assert objective(np.maximum(moved, lowest)) <= best + 1e-10


def bounds(truth, form, inhibition):
    count = 8 if form == "two decays" else 4
    return np.where(inhibition & (np.arange(len(truth)) < count), -np.inf, 0)


@pytest.mark.parametrize("inhibition", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_it_is_the_maximum(form, inhibition):
    make, truth, spikes = case(form, MIXED if inhibition else EXCITING)
    found = profile(spikes, make(0 * truth), inhibition=inhibition, since=0.3)
    lowest = bounds(truth, form, inhibition)
    assert_maximum(lambda x: hc.log_likelihood(make(x), spikes, since=0.3), found, lowest)
    assert_array_equal(np.isnan(found.errors), found.values == lowest)
    assert np.nanmax(np.abs(found.values - truth) / found.errors) < 4


def test_scipy_finds_no_more():
    make, truth, spikes = case("exponential", EXCITING)
    peer = minimize(
        lambda x: -hc.log_likelihood(make(x), spikes),
        truth + 0.1,
        method="SLSQP",
        bounds=[(0, None)] * 4 + [(0.1, None)] * 2,
        options={"ftol": 1e-12},
    )
    found = profile(spikes, make(truth))
    assert -1e-10 < total(found) + peer.fun < 1e-7
    assert_allclose(found.values, peer.x, atol=1e-4)


@pytest.mark.parametrize("form", ["exponential", "steps", "wave"])
def test_the_covariance_inverts_the_curvature_under_clipping(form):
    make, truth, spikes = case(form, MIXED, trials=10)
    found = profile(spikes, make(truth), inhibition=True)
    part = found.targets[1]
    # Along a column of the covariance's factor, the curvature is 1.
    for column in np.linalg.cholesky(part.covariance).T:
        step = np.zeros(len(truth))
        step[part.places] = 1e-3 * column
        down, here, up = (
            hc.log_likelihood(make(found.values + k * step), spikes) for k in (-1, 0, 1)
        )
        assert (2 * here - up - down) / 1e-6 == approx(1, rel=2e-3)
    assert_allclose(found.errors[part.places] ** 2, np.diag(part.covariance))


@pytest.mark.parametrize("inhibition", [False, True])
@pytest.mark.parametrize("free", ["wb", "w", "b"])
def test_any_start(free, inhibition):
    make, truth, spikes = case("exponential", MIXED if inhibition else EXCITING)
    moves = np.array([key in free for key in "wwwwbb"])
    best = profile(spikes, make(truth), free=free, inhibition=inhibition)
    assert_array_equal(best.values[~moves], truth[~moves])
    starts = [truth * unit for unit in (0, 1e-200, 1e-9, 0.3, 5, 1e9, 1e200)]
    starts += [truth * [1, 1, 1, 1, low, low] for low in (0, 1e-30, 1e-4)]
    for start in [*starts, [-50, -50, -50, -50, 1, 1]]:
        like = make(np.where(moves, start, truth))
        found = profile(spikes, like, free=free, inhibition=inhibition)
        assert total(found) == approx(total(best), rel=1e-13)
        assert_allclose(found.values, best.values, rtol=1e-7)
    again = profile(spikes, make(best.values), free=free, inhibition=inhibition)
    assert total(again, "passes") == 2


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time(unit):
    make, truth, spikes = case("exponential", MIXED)
    scaled = hc.Spikes([[x / unit for x in trial] for trial in spikes], until=4 / unit)
    like = hc.Hawkes(hc.ExponentialKernel(np.ones((2, 2)), 5 * unit), 1)
    found, best = (
        profile(scaled, like, inhibition=True),
        profile(spikes, make(truth), inhibition=True),
    )
    assert_allclose(found.values / unit, best.values, rtol=1e-8)
    assert_allclose(found.errors / unit, best.errors, rtol=1e-4)


@pytest.mark.parametrize("inhibition", [False, True])
@pytest.mark.parametrize("form", ["exponential", "two decays", "power law"])
def test_the_penalty(form, inhibition):
    make, truth, spikes = case(form, (MIXED if inhibition else EXCITING) * [[1, 0], [1, 1]])

    def objective(x):
        return hc.log_likelihood(make(x), spikes) - 100 * np.abs(make(x).branching_matrix).sum()

    found = profile(spikes, make(truth), inhibition=inhibition, l1=100)
    assert_maximum(objective, found, bounds(truth, form, inhibition))
    assert np.abs(make(found.values).branching_matrix).min() < 1e-15
    assert total(found, "free") < len(truth)
    assert total(found) == approx(hc.log_likelihood(make(found.values), spikes), rel=1e-12)


def test_a_mask_and_sparse_weights():
    make, truth, spikes = case("exponential", EXCITING)
    mask = np.array([[1, 0], [1, 1]])
    masked = profile(spikes, make(truth), mask=mask)
    sparse = profile(spikes, hc.Hawkes(hc.ExponentialKernel(csr_array(mask), 5), 1))
    assert masked.values[1] == 0
    assert math.isnan(masked.errors[1])
    assert_allclose(np.delete(masked.values, 1), sparse.values, rtol=1e-8)
    assert total(masked) == approx(hc.log_likelihood(make(masked.values), spikes), rel=1e-13)
    assert total(masked) < total(profile(spikes, make(truth)))


@pytest.mark.parametrize("inhibition", [False, True])
def test_silence_and_a_single_spike(inhibition):
    found = profile(
        hc.Spikes([[[1.0], []]], until=4), exponential(np.ones(6)), inhibition=inhibition
    )
    assert_array_equal(found.values[[1, 2, 3, 5]], 0)
    assert found.targets[1].log_likelihood == 0
    if inhibition:  # Nothing follows the spike, which is best explained by silencing its neuron.
        assert found.values[0] < -1e5
    else:
        assert_allclose(found.values, [0, 0, 0, 0, 0.25, 0], rtol=1e-9)
        assert_allclose(found.errors, [*[np.nan] * 4, 0.25, np.nan], rtol=1e-4)


@pytest.mark.parametrize("inhibition", [False, True])
def test_collinear_features(inhibition):
    make, truth, spikes = case("exponential", MIXED if inhibition else EXCITING)
    best = profile(spikes, make(truth), inhibition=inhibition)
    twice = hc.Hawkes(make(truth / 3).kernel + make(truth / 2).kernel, [4, 3])
    found = profile(spikes, twice, inhibition=inhibition)
    assert total(found) == approx(total(best), rel=1e-13)
    assert_allclose(found.values[:4] + found.values[4:8], best.values[:4], atol=1e-7)
    assert_array_equal(found.errors[[0, 4]], np.inf)
    assert_allclose(found.errors[8:], best.errors[4:], rtol=1e-4)


def test_a_dead_time_has_no_maximum():
    times = np.cumsum(1 + np.random.default_rng(2).exponential(size=300))
    spikes = hc.Spikes([[times]], until=times[-1])
    slow, fast = (
        profile(spikes, hc.Hawkes(hc.ExponentialKernel(0, decay), 1), inhibition=True)
        for decay in (10, 100)
    )
    assert slow.values[0] < -1e4
    assert list(slow.targets[0].unbounded) == []
    assert list(fast.targets[0].unbounded) == [0]
    # Any weight that silences a box of that length is as good as any other.
    box = hc.Hawkes(hc.CustomKernel(0, np.ones_like, support=1), 1)
    found = profile(spikes, box, inhibition=True)
    assert found.values[1] == approx(300 / (times[-1] - 299), rel=1e-6)
    assert found.values.sum() <= 1e-9


def test_a_histogram_with_inhibition():
    """Its clipped integral has kinks, and the maximum lies on some."""

    def make(x):
        bins = zip(np.reshape(x[:12], (3, 2, 2)), [0, 0.03, 0.1], [0.03, 0.1, 0.3], strict=True)
        boxes = (hc.CustomKernel(w, lambda u, a=a: 1.0 * (u > a), support=b) for w, a, b in bins)
        return hc.Hawkes(sum(boxes), x[12:])

    spikes = hc.simulate(hc.Hawkes(hc.ExponentialKernel(2 * MIXED, 12), 8), 40, seed=4)
    found = profile(spikes, make(np.zeros(14)), inhibition=True)
    assert total(found) == approx(hc.log_likelihood(make(found.values), spikes), rel=1e-13)
    assert not any(len(part.unbounded) for part in found.targets)

    def features(times):
        before = [np.searchsorted(x, times - lag) for lag in lags for x in trains]
        return np.column_stack([*np.subtract(before[:-2], before[2:]), np.ones(len(times))])

    trains, lags, kinks = list(spikes[0]), [0, 0.03, 0.1, 0.3], 0
    edges = np.add.outer(lags, np.concatenate(trains))
    edges = np.unique([0, *edges[edges < 40], 40])
    rows, kinds = np.unique(features(edges[:-1] + np.diff(edges) / 2), axis=0, return_inverse=True)
    lengths = np.bincount(kinds.ravel(), np.diff(edges))
    for i in range(2):
        at_spikes = features(trains[i])

        x = found.values[[*np.arange(12).reshape(3, 2, 2)[:, i].ravel(), 12 + i]]
        # At a maximum, the score is the exposure with some share of each step whose rate is 0.
        rates = rows @ x
        at_kink, exposures = np.abs(rates) < 1e-6, lengths[:, None] * rows
        rest = at_spikes.T @ (1 / (at_spikes @ x)) - exposures[rates >= 1e-6].sum(axis=0)
        if at_kink.any():
            rest = lsq_linear(exposures[at_kink].T, rest, bounds=(0, 1), method="bvls").fun
        assert_allclose(rest, 0, atol=1e-6)
        kinks += at_kink.sum()
    assert kinks > 0


def test_a_baseline_held_at_zero():
    like = hc.Hawkes(hc.ExponentialKernel(1, 1), 0)
    spikes = hc.Spikes([[[0.0, 1.0, 300.0]]], until=1000)
    assert total(profile(spikes, like, free="w")) == -math.inf
    found = profile(spikes, like, free="w", since=0.5)
    assert found.values[0] == approx(2 / (2 + math.exp(-0.5)), rel=1e-9)


def test_steps_without_spikes_or_time():
    like = hc.Hawkes(hc.ExponentialKernel(0, 1), hc.StepBaseline([0, 1, 2, 9], [7, 7, 7, 7]))
    found = profile(hc.Spikes([[[0.2, 0.4, 2.5]]], until=4), like, free="b")
    assert_allclose(found.values, [0, 2, 0, 0.5, 7], rtol=1e-9)
    assert_allclose(found.errors, [np.nan, math.sqrt(2), np.nan, 0.5, np.nan], rtol=1e-4)


def test_a_long_recording_from_far_off():
    """Its first steps are taken on a part of the spikes."""
    model = hc.Hawkes(hc.ExponentialKernel(0.8, 1), 1)
    spikes = hc.simulate(model, 20_000, seed=5)
    best = profile(spikes, model)
    found = profile(spikes, hc.Hawkes(hc.ExponentialKernel(0, 1), 100))
    assert_allclose(found.values, best.values, rtol=1e-9)
    assert total(found, "passes") <= 5
    fitted = hc.Hawkes(hc.ExponentialKernel(found.values[0], 1), found.values[1])
    assert total(found) == approx(hc.log_likelihood(fitted, spikes), rel=1e-13)


def test_threads_and_memory():
    model = hc.Hawkes(hc.ExponentialKernel(np.full((8, 8), 0.3), 5), 5)
    spikes = hc.simulate(model, 1000, seed=3)
    best = profile(spikes, model, threads=1)
    assert_array_equal(profile(spikes, model, threads=2).values, best.values)
    # With room for the features of one target, and of none.
    for room in (1e6, 2e5):
        found = profile(spikes, model, threads=2, max_memory=room)
        assert_allclose(found.values, best.values, rtol=1e-10)
    with pytest.raises(MemoryError, match="the fit needs"):
        profile(spikes, model, max_memory=2e4)
