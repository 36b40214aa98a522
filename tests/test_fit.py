"""`fit` reaches the maximum of a literal likelihood, and its errors are those of that Hessian."""

import itertools
import math
import signal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.sparse import csr_array

import hawkes_cumulants as hc
from networks import exponential
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error")

LINEAR = ["weights", "baseline"]
WEIGHTS = np.array([[15.0, 10], [20, 8]])
TWO = exponential(WEIGHTS, 50, [8, 4], labels=["a", "b"])
SPIKES = hc.simulate(TWO, 200, seed=1)


def one(kernel, baseline):
    return hc.Hawkes(kernel, baseline)


def square(numbers):
    return np.reshape(numbers, (2, 2))


def ramp(u):
    return 1 - u / 0.05


def wave(t):
    return 10 + 5 * np.sin(t)


# For each form: its model from a vector, the true vector, a poor guess, and the vector of a fit.
FORMS = {
    "two neurons": (
        lambda p: exponential(square(p[:4]), p[4], p[5:]),
        [15, 10, 20, 8, 50, 8, 4],
        [0, 0, 0, 0, 1e-3, 1, 1],
        lambda k, b: [k.weights, k.decay, b],
    ),
    "inhibition": (
        lambda p: exponential(square(p[:4]), p[4], p[5:]),
        [15, -10, 20, -5, 50, 12, 10],
        [1, 1, 1, 1, 1e4, 1, 1],
        lambda k, b: [k.weights, k.decay, b],
    ),
    "a decay for each pair": (
        lambda p: exponential(square(p[:4]), square(p[4:8]), p[8:]),
        [30, 4, 15, 60, 100, 15, 40, 200, 8, 4],
        [1, 1, 1, 1, 1, 1, 1, 1, 1, 1],
        lambda k, b: [k.weights, k.decay, b],
    ),
    "alpha": (
        lambda p: one(hc.AlphaKernel(p[0], p[1]), p[2]),
        [25, 50, 10],
        [0, 1e5, 1],
        lambda k, b: [k.weights, k.decay, b],
    ),
    "rise": (
        lambda p: one(hc.ExponentialKernel(p[0], p[1], rise=p[2]), p[3]),
        [35, 50, 0.003, 5],
        [1, 1, 0.5, 1],
        lambda k, b: [k.weights, k.decay, k.rise, b],
    ),
    "delay": (
        lambda p: one(hc.ExponentialKernel(p[0], p[1], delay=0.01), p[2]),
        [25, 50, 10],
        [1, 1, 1],
        lambda k, b: [k.weights, k.decay, b],
    ),
    "power law": (
        lambda p: one(hc.PowerLawKernel(*p[:3]), p[3]),
        [60, 0.01, 2, 5],
        [1, 10, 1.1, 1],
        lambda k, b: [k.weights, k.scale, k.exponent, b],
    ),
    "custom shape": (
        lambda p: one(hc.CustomKernel(p[0], ramp, support=0.05), p[1]),
        [20, 10],
        [0, 1],
        lambda k, b: [k.weights, b],
    ),
    "steps": (
        lambda p: exponential(p[0], p[1], hc.StepBaseline([0, 50, 120], p[2:])),
        [25, 50, 5, 20, 10],
        [1, 1, 1, 1, 1],
        lambda k, b: [k.weights, k.decay, getattr(b, "rates", b)],
    ),
    "custom baseline": (
        lambda p: exponential(p[0], p[1], wave),
        [25, 50],
        [1, 1],
        lambda k, b: [k.weights, k.decay],
    ),
    "a sum from equal guesses": (
        lambda p: one(hc.ExponentialKernel(*p[:2]) + hc.ExponentialKernel(*p[2:4]), p[4]),
        [1.5, 4, 60, 200, 6],
        [0, 1000, 0, 1000, 1],
        lambda k, b: [*((x.weights, x.decay) for x in terms(k)), b],
    ),
}


def terms(kernel):
    return kernel.terms if isinstance(kernel, hc.Kernel) else kernel.kernels


def flat(parts):
    return np.concatenate([np.ravel(part) for part in parts])


def slopes(function, at, steps):
    """The gradient and the Hessian, by central differences."""
    moves = np.diag(steps)
    gradient = np.array([function(at + x) - function(at - x) for x in moves]) / (2 * steps)
    hessian = np.empty(moves.shape)
    for j, k in itertools.combinations_with_replacement(range(len(at)), 2):
        corners = itertools.product((1, -1), repeat=2)
        total = sum(a * b * function(at + a * moves[j] + b * moves[k]) for a, b in corners)
        hessian[j, k] = hessian[k, j] = total / (4 * steps[j] * steps[k])
    return gradient, hessian


@pytest.mark.parametrize("form", FORMS)
def test_a_poor_guess_leads_to_the_maximum_and_the_errors_of_the_whole_hessian(form):
    make, truth, guess, read = FORMS[form]
    spikes = hc.simulate(make(truth), 200, seed=2)
    found = hc.fit(spikes, make(guess), inhibition=form == "inhibition")
    best = flat(read(found.model.kernel, found.model.baseline))
    errors = flat(read(found.stderr, found.stderr.baseline))
    if "sum" in form and best[1] > best[3]:
        truth = np.array(truth)[[2, 3, 0, 1, 4]]
    assert np.all(np.abs(best - truth) < 4 * errors)
    assert found.log_likelihood == approx(hc.log_likelihood(found.model, spikes), rel=1e-12)
    assert found.aic == approx(2 * len(truth) - 2 * found.log_likelihood, rel=1e-12)

    gradient, hessian = slopes(lambda p: hc.log_likelihood(make(p), spikes), best, errors / 200)
    covariance = np.linalg.inv(-hessian)
    assert gradient @ covariance @ gradient < 1e-6
    assert_allclose(errors, np.sqrt(covariance.diagonal()), rtol=3e-3)


def test_the_default_start_reaches_the_maximum_of_a_literal_sum():
    times = np.round(hc.simulate(exponential(1, 2, 1), 200, seed=3)[0][0], 1)
    lags = times[:, None] - times
    assert len(np.unique(times)) < len(times)

    def loss(logs):
        baseline, weight, decay = np.exp(logs)
        rates = baseline + weight * np.sum(np.exp(-decay * np.abs(lags)) * (lags > 0), axis=1)
        children = -weight / decay * np.expm1(-decay * (200 - times))
        return 200 * baseline + children.sum() - np.log(rates).sum()

    literal = minimize(loss, [0, 0, 0.5], method="Nelder-Mead", tol=1e-7)
    found = hc.fit(hc.Spikes([[times]], until=200))
    assert found.log_likelihood == approx(-literal.fun, abs=1e-8)
    kernel = found.model.kernel
    best = flat([found.model.baseline, kernel.weights, kernel.decay])
    assert_allclose(best, np.exp(literal.x), rtol=1e-5)


@pytest.mark.parametrize(("unit", "origin"), [(1 / 86400, 0), (1e6, 0), (60, 1.7e9), (1, -500)])
def test_no_unit_or_origin_of_time_matters(unit, origin):
    trains = [origin + unit * train for train in SPIKES[0]]
    moved = hc.fit(hc.Spikes([trains], start=origin, until=origin + 200 * unit))
    found = hc.fit(SPIKES)
    count = sum(map(len, trains))
    assert moved.log_likelihood + count * math.log(unit) == approx(found.log_likelihood, abs=1e-4)
    for ours, theirs in [(moved.model.kernel, found.model.kernel), (moved.stderr, found.stderr)]:
        assert_allclose(ours.weights * unit, theirs.weights, rtol=1e-5)
        assert ours.decay * unit == approx(theirs.decay, rel=1e-5)


@pytest.mark.parametrize(("fast", "slow"), [(0.1, 0.75), (0.2, 0.5)])
def test_the_higher_of_two_peaks_is_found_from_the_lower(fast, slow):
    kernel = hc.ExponentialKernel(fast * 300, 300) + hc.ExponentialKernel(slow * 0.05, 0.05)
    spikes = hc.simulate(one(kernel, 0.02), 20_000, seed=4)
    decays = np.geomspace(1e-3, 1e4, 29)
    profile = [hc.fit(spikes, exponential(0, x, 1), free=LINEAR).log_likelihood for x in decays[4:]]
    assert np.sum(np.diff(np.sign(np.diff(profile))) < 0) == 2
    for guess in (0.05, 300):
        assert hc.fit(spikes, exponential(1, guess, 1)).log_likelihood >= max(profile)


@pytest.mark.parametrize(
    ("weight", "until", "trials"), [(25, 1e4, 1), (25, 10, 1000), (1, 2e4, 1)], ids=str
)
def test_a_long_recording_is_explored_in_part_but_fitted_whole(weight, until, trials):
    """The weak kernel does not show in a part."""
    spikes = hc.simulate(exponential(weight, 50, 10), until, trials=trials, seed=5)
    found = hc.fit(spikes)
    decay, error = found.model.kernel.decay, found.stderr.decay
    assert abs(decay - 50) < 3 * error
    for nearby in (decay - error / 10, decay + error / 10):
        held = hc.fit(spikes, exponential(0, nearby, 1), free=LINEAR)
        assert found.log_likelihood - held.log_likelihood == approx(0.005, rel=0.05)


@pytest.mark.parametrize("decays", [(1, 2), (2, 1)])
def test_kernels_keep_the_order_of_the_guess(decays):
    make, truth, *_ = FORMS["a sum from equal guesses"]
    like = make([0, decays[0], 0, decays[1], 1])
    first, second = terms(hc.fit(hc.simulate(make(truth), 200, seed=2), like).model.kernel)
    assert (first.decay < second.decay) == (decays[0] < decays[1])


def test_a_rise_of_0_is_free_only_on_request():
    make, truth, *_ = FORMS["rise"]
    spikes, like = hc.simulate(make(truth), 200, seed=2), exponential(1, 1, 1)
    assert hc.fit(spikes, like).model.kernel.rise == 0
    free = [*LINEAR, "decay", "rise"]
    assert hc.fit(spikes, like, free=free).model.kernel.rise == approx(0.003, rel=0.3)


def test_a_power_law_that_runs_to_an_exponential_stops_at_the_largest_exponent():
    spikes = hc.simulate(exponential(25, 50, 10), 200, seed=3)
    with pytest.warns(UserWarning, match="cannot tell exponent = 100"):
        found = hc.fit(spikes, one(hc.PowerLawKernel(1, 1, 2), 1))
    assert found.log_likelihood == approx(hc.fit(spikes).log_likelihood, abs=0.5)
    assert math.isnan(found.stderr.exponent)


def test_two_exponentials_that_mimic_an_alpha_shape_stop_short_of_merging():
    spikes = hc.simulate(one(hc.AlphaKernel(25, 50), 10), 100, seed=1)
    like = one(hc.ExponentialKernel(0, 10) + hc.ExponentialKernel(0, 100), 1)
    with pytest.warns(UserWarning, match="would merge"):
        found = hc.fit(spikes, like, inhibition=True)
    assert found.log_likelihood > hc.fit(spikes, one(hc.AlphaKernel(0, 1), 1)).log_likelihood


def test_chance_gaps_are_not_taken_for_a_dead_time_but_a_true_one_is_named():
    with pytest.warns(UserWarning, match="cannot tell decay"):
        found = hc.fit(
            hc.simulate(exponential(np.zeros((2, 2)), 1, 10), 100, seed=4), inhibition=True
        )
    assert found.model.kernel.weights.min() > -10
    times = np.cumsum(1 + np.random.default_rng(2).exponential(size=300))
    with pytest.warns(UserWarning, match="acts as a dead time"):
        hc.fit(
            hc.Spikes([[times]], until=times[-1]),
            exponential(0, 10, 1),
            free=LINEAR,
            inhibition=True,
        )


@pytest.mark.parametrize(
    "free", [x for k in range(3) for x in itertools.combinations([*LINEAR, "decay"], k)], ids=str
)
def test_only_what_is_free_moves(free):
    found = hc.fit(SPIKES, TWO, free=free)
    sizes = {"weights": 4, "baseline": 2, "decay": 1}
    for name in sizes:
        new, old = (
            getattr(x if name == "baseline" else x.kernel, name) for x in (found.model, TWO)
        )
        assert np.all(np.not_equal(new, old) == (name in free))
        assert np.all(np.isnan(getattr(found.stderr, name)) == (name not in free))
    assert found.log_likelihood >= hc.log_likelihood(TWO, SPIKES) - 1e-9
    assert found.aic / 2 + found.log_likelihood == approx(sum(map(sizes.get, free)), abs=1e-9)


def test_a_mask_is_the_same_by_position_by_name_and_as_sparse_weights():
    mask = np.array([[True, False], [True, True]])
    found = hc.fit(SPIKES, mask=mask)
    assert_array_equal(found.model.kernel.weights != 0, mask)
    assert_array_equal(np.isfinite(found.stderr.weights), mask)
    assert hc.fit(SPIKES, mask=pd.DataFrame(mask, ["a", "b"], ["a", "b"]).iloc[::-1]) == found
    assert hc.fit(SPIKES, mask=csr_array(mask)) == found
    sparse = hc.fit(SPIKES, exponential(csr_array(mask * 1.0), 1, 1))
    assert_allclose(sparse.model.kernel.weights.toarray(), found.model.kernel.weights, rtol=1e-5)
    assert_allclose(sparse.stderr.weights.data, found.stderr.weights[mask], rtol=1e-3)
    assert sparse.aic == approx(found.aic, abs=1e-6)


def test_a_masked_pair_has_no_shape_to_fit():
    like = exponential(np.zeros((2, 2)), np.full((2, 2), 7.0), 1)
    found = hc.fit(SPIKES, like, mask=[[1, 0], [1, 1]])
    assert found.model.kernel.decay[0, 1] == 7
    assert_array_equal(np.isnan(found.stderr.decay), [[False, True], [False, False]])
    assert found.aic / 2 + found.log_likelihood == approx(8, abs=1e-9)


def test_like_is_matched_by_name_and_the_result_is_in_the_order_of_the_spikes():
    steps = hc.StepBaseline([0, 1], [[4, 5], [8, 9]])
    like = exponential(WEIGHTS[::-1, ::-1], [[1, 2], [3, 4]], steps, labels=["b", "a"])
    with pytest.warns(UserWarning, match="unstable"):
        model = hc.fit(SPIKES, like, free=[]).model
    assert model.labels == ("a", "b")
    assert_array_equal(model.kernel.weights, WEIGHTS)
    assert_array_equal(model.kernel.decay, [[4, 3], [2, 1]])
    assert_array_equal(model.baseline.rates, [[8, 9], [4, 5]])
    assert hc.fit(SPIKES, TWO.stationary()) == hc.fit(SPIKES, TWO)


def test_a_list_with_a_history_is_fitted_by_its_own_likelihood():
    parts = [SPIKES, hc.simulate(TWO, 30, trials=3, seed=2)]
    found = hc.fit(parts, since=20)
    assert found.log_likelihood == approx(hc.log_likelihood(found.model, parts, since=20), 1e-12)
    assert found.log_likelihood > hc.log_likelihood(hc.fit(parts).model, parts, since=20)


def test_l1_maximises_the_penalised_likelihood_and_drops_weights():
    spikes = hc.simulate(exponential([[15, 0], [20, 0]], 50, [8, 4]), 200, seed=1)
    found = hc.fit(spikes, inhibition=True, l1=200)
    weights, decay = found.model.kernel.weights, found.model.kernel.decay
    assert_array_equal(weights != 0, [[True, False], [True, False]])
    assert found.log_likelihood == approx(hc.log_likelihood(found.model, spikes), rel=1e-12)
    assert found.aic / 2 + found.log_likelihood == approx(5, abs=1e-9)

    def objective(weights, decay):
        model = exponential(weights, decay, found.model.baseline)
        return hc.log_likelihood(model, spikes) - 200 * np.abs(model.branching_matrix).sum()

    for step in (*np.eye(5) / 100, *np.eye(5) / -100):
        assert objective(weights + square(step[:4]), decay + step[4]) < objective(weights, decay)


@pytest.mark.parametrize(
    ("truth", "inhibition"),
    [(TWO, False), (exponential([[15, -25], [20, -15]], 50, [20, 15]), True)],
    ids=["linear", "clipped"],
)
def test_intervals_hold_the_truth_95_times_in_100(truth, inhibition):
    def numbers(kernel, baseline):
        return flat([kernel.weights, kernel.decay, baseline])

    held = []
    for seed in range(40):
        found = hc.fit(hc.simulate(truth, 30, seed=seed), inhibition=inhibition)
        miss = numbers(found.model.kernel, found.model.baseline) - numbers(
            truth.kernel, truth.baseline
        )
        held.append(np.abs(miss) < 1.96 * numbers(found.stderr, found.stderr.baseline))
    assert 0.92 < np.mean(held) < 0.98


def test_a_slow_peak_is_found_in_a_long_recording():
    """The rate drifts, and that outweighs the fast kernel, though not within short stretches."""
    model = hc.Hawkes(hc.ExponentialKernel(6, 200), hc.StepBaseline([0, 1e4], [8.8, 11.2]))
    spikes = hc.simulate(model, 2e4, seed=1)
    fast, slow = (hc.fit(spikes, exponential(0, x, 1), free=LINEAR) for x in (200, 0.02))
    assert hc.fit(spikes).log_likelihood >= slow.log_likelihood > fast.log_likelihood + 100


def test_threads_change_no_bit():
    spikes = hc.simulate(TWO, 2000, seed=1)
    assert hc.fit(spikes, threads=1) == hc.fit(spikes, threads=3)


def test_one_bar_rises_over_the_whole_search_and_ctrl_c_ends_that():
    reports = []
    hc.fit(SPIKES, progress=reports.append)
    assert reports == sorted(reports) and len(reports) > 10 and reports.index(1) == len(reports) - 1
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        hc.fit(SPIKES, progress=lambda _: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, previous)
