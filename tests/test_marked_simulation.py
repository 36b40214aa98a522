"""Simulated marks, against literal sums, time rescaling, and a neuron for each value of a law."""

import math
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hawkes_cumulants as hc
from test_simulation import BASELINES, KERNELS, assert_unit_exponentials
from tolerance import approx

N = hc.Count(0)
FAILURES = hc.Marks([0, 0.5, 3], [0.4, 0.4, 0.2])
SIZES = hc.Marks(stats.expon(), exponent=1.5)
LAWS = [FAILURES, SIZES, None]


def gains_of(marks):
    return [marks[0], marks[1] ** 1.5, marks[2]]


def neuron(marks, kernel=None, baseline=1):
    return hc.Hawkes(kernel or hc.ExponentialKernel(0.5, 1), baseline, marks=marks)


def assert_agrees(estimate, exact, within=0.1):
    assert np.all(abs(estimate.value - exact) < 4 * estimate.stderr)
    assert np.all(estimate.stderr < within * np.abs(exact))


def test_marks_follow_their_laws_and_are_independent_of_the_past():
    model = hc.Hawkes(hc.ExponentialKernel(np.full((3, 3), 0.1), 1), 1, marks=LAWS)
    spikes = hc.simulate(model, 10_000, seed=1)
    finite, continuous, none = spikes.marks[0]
    values, counts = np.unique(finite, return_counts=True)
    assert values.tolist() == [0, 0.5, 3]
    assert stats.chisquare(counts, len(finite) * np.array([0.4, 0.4, 0.2])).pvalue > 1e-3
    assert stats.kstest(continuous, "expon").pvalue > 1e-3
    assert stats.spearmanr(continuous[1:], np.diff(spikes[0][1])).pvalue > 1e-3
    assert none.tolist() == [1] * len(spikes[0][2])


@pytest.mark.parametrize(
    ("kernel", "baseline"),
    [*((name, "constant") for name in KERNELS), ("exponential", "steps"), ("alpha", "rising")],
)
def test_the_rate_includes_the_gains_and_rescales_time(kernel, baseline):
    (core, literal), (rates, literal_baseline) = KERNELS[kernel], BASELINES[baseline]
    model = hc.Hawkes(core, rates, marks=LAWS)
    history = [[-0.01, 0.004, 0.009], [0.008], [0.002]]
    forecast = model.given(history, 0.01, marks=[[3, 0, 4], [2.5], None])
    spikes = hc.simulate(forecast, 0.21, trials=200, seed=1)
    assert spikes.marks[5][0][:3].tolist() == [3, 0, 4]

    edges = np.linspace(0.01, 0.21, 801)
    t, intervals = (edges[1:] + edges[:-1]) / 2, []
    for i in range(3):
        rate = spikes.observe(hc.Intensity(i)(t), model)
        lags = [t[:, None] - train for train in spikes[3]]
        gains = gains_of(spikes.marks[3])
        inputs = sum(literal(i, j, abs(u)) * (u > 0) @ gains[j] for j, u in enumerate(lags))
        assert_allclose(rate[3], literal_baseline(i, t) + inputs, rtol=1e-9, atol=1e-8)

        mass = np.r_[0, np.cumsum(np.maximum(rate, 0) * np.diff(edges))]
        rescaled = [
            np.interp(trial[i][trial[i] > 0.01], edges, mass[800 * k : 800 * k + 801])
            for k, trial in enumerate(spikes)
        ]
        intervals.append(np.diff(np.concatenate(rescaled)))
    assert_unit_exponentials(intervals)


def test_a_long_run_under_a_power_law_never_fires_at_a_negative_rate():
    """Its past is then kept as exponentials, both in the simulator and in observe."""
    model = neuron(SIZES, hc.PowerLawKernel(-30, 0.05, 1.5), 20)
    spikes = hc.simulate(model, 300, seed=1)
    (times,), (marks,) = spikes[0], spikes.marks[0]
    rate = spikes.observe(hc.Intensity(0)(times), model)[0]
    lags = times[-1] - times[:-1]
    assert rate[-1] == approx(20 - 30 * (1 + lags / 0.05) ** -1.5 @ marks[:-1] ** 1.5, rel=1e-11)
    assert rate.min() > 0
    grid = spikes.observe(hc.Intensity(0)(np.linspace(0, 300, 30_000)), model)
    assert abs(300 * np.maximum(grid, 0).mean() - len(times)) < 4 * math.sqrt(len(times))


def swing(z):
    return np.cos(3 * z) - (z >= 1)


SIGNALS = {
    "potential": (hc.Potential(0, 0.3), lambda u: np.exp(-u / 0.3)),
    "alpha": (hc.AlphaPotential(0, 0.3), lambda u: u / 0.3 * np.exp(-u / 0.3)),
    "filtered": (hc.Filtered(0, np.cos, support=1), lambda u: np.cos(u) * (u <= 1)),
    "intensity": (hc.Intensity(0), None),
    "count": (N, None),
}


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("function", [None, swing])
def test_weighted_signals_are_literal_sums(name, function):
    rng = np.random.default_rng(1)
    times, marks = rng.uniform(-2, 2, (2, 30)), rng.exponential(size=(2, 30))
    spikes = hc.Spikes(times[:, None], start=-2, until=2, marks=marks[:, None])
    signal, response = SIGNALS[name]
    t = np.array([1.5, -1, 0, 2, -0.3, 0.7])
    u, counts = t[:, None] - times[:, None], (function or np.asarray)(marks)[:, None]
    if name == "count":
        expected = (counts * (1 * (u >= 0) - (times[:, None] < 0))).sum(-1)
    elif name == "intensity":
        terms = 0.5 * np.exp(-u) * (u > 0) * counts * marks[:, None] ** 1.5
        expected = (t >= 0) + terms.sum(-1)
    else:
        expected = (counts * response(abs(u)) * (u >= 0)).sum(-1)
    x = signal.weighted(function, breaks=[1])(t)
    assert_allclose(spikes.observe(x, neuron(SIZES)), expected, rtol=1e-10, atol=1e-12)
    if name != "intensity":
        assert_allclose(hc.sample.variance(spikes, x).value, expected.var(0, ddof=1), rtol=1e-8)


def test_reading_marks_that_were_not_recorded_is_an_error():
    spikes = hc.Spikes([[[0.5]], [[]]], until=1)
    with pytest.raises(ValueError, match="weighted signal depends on the marks, but the spikes"):
        hc.sample.mean(spikes, N.weighted()(1))
    with pytest.raises(ValueError, match="Intensity of a model with marks depends on the marks"):
        spikes.observe(hc.Intensity(0)(1), neuron(SIZES))


@pytest.mark.parametrize(
    ("observables", "exact"),
    [
        ([N(3)] * 2, 10.710247687124632),
        ([N.weighted()(3)] * 3, 160.73727927598284),
        ([N(2), N.weighted()(3), hc.Intensity(0)(2.5)], 8.731100324436094),
    ],
)
def test_exponential_marks_give_the_reference_cumulants(observables, exact):
    model = neuron(hc.Marks(stats.expon()))
    assert_agrees(hc.monte_carlo(model, observables, trials=100_000, seed=1), exact)


VALUES, CHANCES = np.array([0, 1, 2.0]), np.array([0.5, 0.3, 0.2])
SHAPES = {
    "exponential": lambda w: hc.ExponentialKernel(w, 2, delay=0.1),
    "sum": lambda w: hc.AlphaKernel(w / 2, 2) + hc.ExponentialKernel(w / 2, 3, rise=0.1),
    "power law": lambda w: hc.PowerLawKernel(w, 0.4, 1.9),
    "custom": lambda w: hc.CustomKernel(w, lambda u: 1 - u, support=1),
}


def pair(shape):
    """A marked neuron, and the network that has the same law."""
    marked = neuron(hc.Marks(VALUES, CHANCES, exponent=2), SHAPES[shape](np.array(0.8)), 2)
    return marked, hc.Hawkes(SHAPES[shape](0.8 * np.outer(CHANCES, VALUES**2)), 2 * CHANCES)


def total(function):
    return sum(function(z) * hc.Count(k) for k, z in enumerate(VALUES))


REGIMES = {
    "from silence": lambda marked, split: (marked, split),
    "stationary": lambda marked, split: (marked.stationary(), split.stationary()),
    "given": lambda marked, split: (
        marked.given([[0.1, 0.4, 0.5]], 0.5, marks=[[2, 0, 1]]),
        split.given([[0.4], [0.5], [0.1]], 0.5),
    ),
    "cluster": lambda marked, split: (marked.cluster(0, 0.5, mark=2), split.cluster(2, 0.5)),
}


@pytest.mark.filterwarnings("ignore:the kernel's tail")
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("regime", REGIMES)
def test_a_finite_law_is_a_network_with_a_neuron_for_each_value(shape, regime):
    marked, split = REGIMES[regime](*pair(shape))
    options = {"trials": 10_000, "seed": 1, "burn_in": 20 if regime == "stationary" else None}
    x, y = N.weighted(np.exp)(2), total(np.exp)(2)
    rate = sum(map(hc.Intensity, range(3)))(1)
    assert_agrees(hc.monte_carlo(marked, [x], **options), hc.mean(split, y, rtol=1e-5))
    assert_agrees(
        hc.monte_carlo(marked, [x, hc.Intensity(0)(1)], **options),
        hc.covariance(split, y, rate, rtol=1e-5),
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_each_cluster_draws_its_own_first_mark(shape):
    marked, split = pair(shape)
    spikes = hc.simulate(marked.cluster(0, 0.5), 2, trials=10_000, seed=1)
    assert {trial[0][0] for trial in spikes[:50]} == {0.5}
    assert {marks[0][0] for marks in spikes.marks[:50]} == {0, 1, 2}
    squares = [
        hc.moment(split.cluster(k, 0.5), [total(np.exp)(2)] * 2, rtol=1e-5) for k in range(3)
    ]
    values = spikes.observe(N.weighted(np.exp)(2))
    assert_agrees(hc.sample_cumulant([values**2]), CHANCES @ squares)
    estimate = hc.monte_carlo(
        marked.cluster(0, 0.5), [N.weighted(np.exp)(2)], trials=10_000, seed=1
    )
    assert estimate.value == approx(values.mean(), rel=1e-12)


@pytest.mark.parametrize("law", [hc.Marks([0, 1, 3]), hc.Marks(stats.gamma(2, scale=2 / 3))])
def test_the_past_of_a_heavy_tail_has_the_mean_gain(law):
    """With no burn-in, the rate at time 0 is all of that past."""
    model = neuron(law, hc.PowerLawKernel(0.15, 1, 1.4)).stationary()
    square = law.law.moment(2) if hasattr(law.law, "moment") else np.mean(law.law**2)
    options = {"trials": 4000, "seed": 1, "burn_in": 0}
    weighted = hc.monte_carlo(model, [hc.Intensity(0).weighted()(0)], **options)
    assert weighted.value == approx(1 + 0.375 * square * 2, rel=1e-9)
    assert_agrees(hc.monte_carlo(model, [N(3)], **options), 6)


def test_a_late_window_is_simulated_alone_only_if_its_weights_cancel():
    model = neuron(hc.Marks([0, 3], exponent=0), hc.ExponentialKernel(0, 100)).stationary()
    size = N.weighted()
    late = hc.monte_carlo(model, [size(1e9 + 1) - size(1e9)], trials=2000, seed=1, max_spikes=100)
    assert_agrees(late, 1.5)
    assert_agrees(hc.monte_carlo(model, [size(301) - N(300)], trials=200, seed=1), 151.5)


@pytest.mark.parametrize("kernel", ["decays and delays", "rise", "power law", "changing sign"])
@pytest.mark.parametrize("law", [hc.Marks([1]), hc.Marks(stats.expon(), exponent=0)])
def test_marks_whose_gain_is_1_move_no_spike(kernel, law):
    plain, marked = (hc.Hawkes(KERNELS[kernel][0], 50, marks=marks) for marks in (None, law))
    pairs = [(plain, marked)] + [(plain.cluster(1), marked.cluster(1))] * (law.exponent == 1)
    for models in pairs:
        first, second = (hc.simulate(model, 1, trials=5, seed=1) for model in models)
        assert first.marks is None
        assert list(first) == list(second)


def test_without_marks_monte_carlo_counts_each_mark_as_1():
    def mean(x):
        return hc.monte_carlo(neuron(None), [x(2)], trials=100, seed=1).value

    assert mean(N.weighted()) == mean(N) == approx(mean(N.weighted(lambda z: 3 * z)) / 3)


def test_monte_carlo_calls_a_function_on_its_own_thread_and_agrees_with_observe():
    callers = set()

    def function(z):
        callers.add(threading.get_ident())
        return swing(z)

    model = neuron(SIZES).given([[0.2, 0.5]], 1, marks=[[2, 0.3]])
    x = (N + hc.Intensity(0)).weighted(function)([2, 3])
    estimate = hc.monte_carlo(model, [x, x], trials=20_000, seed=1, threads=2)
    assert estimate == hc.monte_carlo(model, [x, x], trials=20_000, seed=1, threads=1)
    values = hc.simulate(model, 3, trials=20_000, seed=1).observe(x, model, threads=2)
    assert estimate.value == approx(values.var(0, ddof=1), rel=1e-10)
    assert callers == {threading.get_ident()}


def test_an_executor_gives_the_same_bits():
    model, x = neuron(FAILURES).cluster(0), N.weighted(np.exp)(2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        remote = hc.monte_carlo(model, [x, x], trials=50, seed=1, executor=pool)
    assert remote == hc.monte_carlo(model, [x, x], trials=50, seed=1)


def test_the_chance_of_a_negative_rate_depends_on_the_marks():
    """A mark of 2 silences the target for log 2, and ones of 1e-9 do nothing."""
    kernel = hc.ExponentialKernel([[0, 0], [-1, 0]], 1)
    model = hc.Hawkes(kernel, [0, 1], marks=hc.Marks([1e-9, 2], [0.7, 0.3]))
    forecast = model.given([[0], []], 0, marks=[[2], []])
    assert hc.negative_rate_probability(forecast, [0.69, 0.7], trials=5)[1].tolist() == [1, 0]
    lasting = hc.Hawkes(hc.ExponentialKernel([[0, 0], [-1, 0]], 1e-6), 1, marks=model.marks)
    chance = hc.negative_rate_probability(lasting, 2, trials=10_000)[1]
    assert chance == approx(1 - math.exp(-0.6), abs=0.02)


def test_a_slow_weighted_potential_warns_of_the_burn_in():
    spikes = hc.simulate(neuron(FAILURES).stationary(), 1, seed=1)
    with pytest.warns(RuntimeWarning, match="remembers more than the burn-in"):
        spikes.observe(hc.Potential(0, 1000).weighted()(1))


def test_an_infinite_mean_gain_simulates_or_overflows():
    heavy = hc.Marks(stats.pareto(0.8))
    spikes = hc.simulate(neuron(heavy, hc.ExponentialKernel(1e-4, 1)), 100, seed=1)
    assert stats.kstest(spikes.marks[0][0], stats.pareto(0.8).cdf).pvalue > 1e-3
    with pytest.raises(OverflowError, match="max_spikes"):
        hc.simulate(neuron(heavy), 1000, seed=1, max_spikes=100_000)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("mark", [1e7, 1e20, 1e300])
def test_one_enormous_gain_respects_max_spikes(kernel, mark):
    model = hc.Hawkes(KERNELS[kernel][0], 1, marks=FAILURES)
    with pytest.raises(OverflowError, match="max_spikes|double range"):
        hc.simulate(model.cluster(0, mark=mark), 1, seed=1, max_spikes=1000)


def test_a_drawn_gain_past_the_range_of_a_double_overflows():
    model = neuron(hc.Marks(stats.pareto(1, scale=100), exponent=200), hc.AlphaKernel(1, 1))
    with pytest.raises(OverflowError, match="max_spikes"):
        hc.monte_carlo(model, [N(5)], trials=10, seed=1)


def test_one_enormous_gain_can_be_interrupted():
    def interrupt(fraction):
        raise KeyboardInterrupt

    cancelling = hc.ExponentialKernel(1, 1) + hc.ExponentialKernel(-2, 0.5)
    with pytest.raises(KeyboardInterrupt):
        hc.simulate(neuron(FAILURES, cancelling).cluster(0, mark=1e9), 9, progress=interrupt)
