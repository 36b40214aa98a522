"""The simulator's law, against time rescaling, exact laws and the reference cumulants."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import cases
import hawkes_cumulants as hc
from tolerance import approx

CASES = {c["name"]: c for c in json.loads(Path(__file__).with_name("cases.json").read_text())}

# Inhibition here is strong enough to clip every rate for much of the time.
W = np.array([[20.0, -90, 15], [35, -10, -60], [-70, 30, 10]])
DECAYS = np.array([[40.0, 25, 60], [80, 50, 30], [35, 70, 45]])
DELAYS = np.array([[0.0, 0.02, 0.01], [0.03, 0, 0.02], [0.01, 0.01, 0]])


def ripple(u):
    return np.exp(-30 * u) * np.cos(90 * u)


def box(u):
    return np.where(u < 0.01, 0.2, 1.0)


# Each kernel, with its value from source j to target i at lags u > 0 written out again.
KERNELS = {
    "exponential": (hc.ExponentialKernel(W, 50), lambda i, j, u: W[i, j] * np.exp(-50 * u)),
    "decays and delays": (
        hc.ExponentialKernel(W, DECAYS, delay=DELAYS),
        lambda i, j, u: W[i, j] * np.exp(-DECAYS[i, j] * (u - DELAYS[i, j])) * (u > DELAYS[i, j]),
    ),
    "alpha": (hc.AlphaKernel(W, 50), lambda i, j, u: W[i, j] * 50 * u * np.exp(-50 * u)),
    "rise": (
        hc.ExponentialKernel(W, 50, rise=0.005),
        lambda i, j, u: W[i, j] * (np.exp(-50 * u) - np.exp(-200 * u)) / 0.75,
    ),
    "power law": (
        hc.PowerLawKernel(W, 0.01, 1.5),
        lambda i, j, u: W[i, j] * (1 + u / 0.01) ** -1.5,
    ),
    "power law of 1": (hc.PowerLawKernel(W, 0.005, 1), lambda i, j, u: W[i, j] / (1 + u / 0.005)),
    "changing sign": (hc.CustomKernel(W, ripple), lambda i, j, u: W[i, j] * ripple(u)),
    "box": (
        hc.CustomKernel(W, box, support=0.03, breaks=[0.01]),
        lambda i, j, u: W[i, j] * box(u) * (u < 0.03),
    ),
    "sum that cancels": (
        hc.ExponentialKernel(W, 40) + hc.ExponentialKernel(-2 * W, 200),
        lambda i, j, u: W[i, j] * (np.exp(-40 * u) - 2 * np.exp(-200 * u)),
    ),
}
BASELINES = {
    "constant": ([60, 50, 40], lambda i, t: 60.0 - 10 * i),
    "steps": (
        hc.StepBaseline([0, 0.1, 0.2], [[0, 200, 20], [90, 0, 60], [30, 30, 150]]),
        lambda i, t: np.array([[0, 200, 20], [90, 0, 60], [30, 30, 150]])[i, (t * 10).astype(int)],
    ),
    "rising": (lambda t: 2000 * t**2, lambda i, t: 2000 * t**2),
}


def rescaled_intervals(spikes, kernel, baseline, start=0.0):
    """The integral of each neuron's clipped rate between its spikes, with trials end to end."""
    grid = np.linspace(start, spikes.until, 301)
    totals, marks = np.zeros(spikes.size), [[] for _ in range(spikes.size)]
    for trial in spikes:
        jumps = np.concatenate(trial)[:, None] + [0, 0.01, 0.02, 0.03]
        edges = np.unique(np.r_[grid, jumps.ravel().clip(start, spikes.until)])
        t = (edges[1:] + edges[:-1]) / 2
        lags = [t[:, None] - train for train in trial]
        for i, train in enumerate(trial):
            inputs = sum((kernel(i, j, abs(u)) * (u > 0)).sum(1) for j, u in enumerate(lags))
            mass = np.r_[0, np.cumsum(np.maximum(baseline(i, t) + inputs, 0) * np.diff(edges))]
            marks[i].extend(totals[i] + np.interp(train[train > start], edges, mass))
            totals[i] += mass[-1]
    return [np.diff(times) for times in marks]


def assert_unit_exponentials(intervals):
    for own in intervals:
        assert len(own) > 300
        assert stats.kstest(own, "expon").pvalue > 1e-3
        assert abs(own.mean() - 1) < 4 / math.sqrt(len(own))


@pytest.mark.parametrize(
    ("kernel", "baseline"),
    [*((name, "constant") for name in KERNELS), ("exponential", "steps"), ("alpha", "rising")],
)
def test_time_rescaling_gives_unit_exponentials(kernel, baseline):
    model = hc.Hawkes(KERNELS[kernel][0], BASELINES[baseline][0])
    spikes = hc.simulate(model, 0.299, trials=250, seed=1)
    assert_unit_exponentials(rescaled_intervals(spikes, KERNELS[kernel][1], BASELINES[baseline][1]))


@pytest.mark.parametrize("kernel", ["decays and delays", "alpha", "power law", "box"])
def test_a_forecast_keeps_its_history_and_feels_it(kernel):
    history = [[-0.01, 0.085, 0.095, 0.1], [0.09], [0.07, 0.099]]
    model = hc.Hawkes(KERNELS[kernel][0], [260, 250, 240]).given(history, 0.1)
    spikes = hc.simulate(model, 0.125, trials=300, seed=2)
    assert spikes.start == -0.01
    assert [train[train <= 0.1].tolist() for train in spikes[7]] == history
    intervals = rescaled_intervals(spikes, KERNELS[kernel][1], lambda i, t: 260.0 - 10 * i, 0.1)
    assert_unit_exponentials(intervals)


def test_time_rescaling_notices_a_wrong_kernel():
    spikes = hc.simulate(
        hc.Hawkes(hc.ExponentialKernel(W, 35), [60, 50, 40]), 0.299, trials=250, seed=1
    )
    intervals = rescaled_intervals(spikes, KERNELS["exponential"][1], BASELINES["constant"][1])
    with pytest.raises(AssertionError):
        assert_unit_exponentials(intervals)


def test_a_long_run_keeps_its_law():
    """One spike silences the neuron until 10⁶ · e^(−50 u) falls below its baseline."""
    model = hc.Hawkes(hc.ExponentialKernel(-1e6, 50), 1e3)
    gaps = np.diff(hc.simulate(model, 500, seed=1)[0][0])
    assert gaps.min() > math.log(1e3) / 50
    assert stats.ks_2samp(gaps[:1000], gaps[-1000:]).pvalue > 1e-3


def test_the_numbering_of_neurons_does_not_matter():
    order = [2, 0, 1]
    first = hc.Hawkes(hc.ExponentialKernel(W, 50), 50, labels=["a", "b", "c"])
    second = hc.Hawkes(
        hc.ExponentialKernel(W[np.ix_(order, order)], 50), 50, labels=["c", "a", "b"]
    )
    for name in "abc":
        a, b = (
            hc.monte_carlo(model, [hc.Count(name)(0.3)], trials=20_000, seed=seed)
            for seed, model in enumerate([first, second])
        )
        assert abs(a.value - b.value) < 4 * math.hypot(a.stderr, b.stderr)


def test_the_size_of_a_cluster_is_borel():
    model = hc.Hawkes(hc.ExponentialKernel(5, 10), 1).cluster(0)
    sizes = hc.simulate(model, 100, trials=50_000, seed=1).observe(hc.Count(0)(100))
    chances = [math.exp(-k / 2) * (k / 2) ** (k - 1) / math.factorial(k) for k in range(1, 12)]
    seen = np.bincount(np.minimum(sizes, 12).astype(int))[1:]
    assert stats.chisquare(seen, 50_000 * np.r_[chances, 1 - sum(chances)]).pvalue > 1e-3


@pytest.mark.parametrize(
    "name",
    [
        "paper, listings: mean of V2",
        "paper, listings: variance of V4",
        "paper, listings: covariance, t < t1",
        "paper, listings: third cumulant of V4",
        "paper, listings: third joint, t > t1",
        "paper, listings: fourth cumulant of V4",
        "paper, listings: fourth joint",
        "feed-forward chain (not diagonalisable)",
        "count windows",
        "intensity mean",
        "intensity with count",
        "alpha response",
        "sine baseline",
        "short pulse",
        "one cluster",
        *(name for name, case in CASES.items() if case["group"] in ("regimes", "kernels")),
    ],
)
def test_simulated_cumulants_match_the_reference(name):
    case = CASES[name]
    model, observables = cases.model(case["model"]), cases.observables(case["observables"])
    trials = 2_000 if case["model"].get("stationary") else 20_000
    estimate = hc.monte_carlo(model, observables, trials=trials, seed=3)
    assert abs(estimate.value - case["cumulant"]) < 4 * estimate.stderr


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_simulated_curves_match_the_exact_ones_closely(order):
    model = hc.Hawkes(hc.ExponentialKernel([[15, 20], [25, 5]], 50), [20, 10])
    x = (hc.Potential(0, 0.02) + hc.Potential(1, 0.01))([0.1, 0.02, 0.05])
    estimate = hc.monte_carlo(model, [x] * order, trials=300_000, seed=4)
    exact = hc.cumulant(model, [x] * order)
    assert np.all(abs(estimate.value - exact) < 4 * estimate.stderr)
    assert np.all(estimate.stderr < 0.06 * exact)


@pytest.mark.parametrize(
    "kernel",
    [
        hc.ExponentialKernel(45, 50),
        hc.AlphaKernel(25, 50, delay=0.2),
        hc.PowerLawKernel(25, 0.01, 1.5),
        hc.CustomKernel(25, lambda u: (1 + u / 0.01) ** -1.5),
    ],
    ids=["near critical", "delayed", "heavy tail", "custom tail"],
)
def test_a_stationary_run_has_the_stationary_rate(kernel):
    model = hc.Hawkes(kernel, 10)
    rate = 10 / (1 - model.branching_matrix.item())
    for x in (hc.Count(0)(1), hc.Intensity(0)(-3), hc.Potential(0, 1)(0)):
        estimate = hc.monte_carlo(model.stationary(), [x], trials=1500, seed=5)
        assert abs(estimate.value - rate) < 4 * estimate.stderr < 0.2 * rate


def test_a_stationary_run_keeps_its_burn_in():
    model = hc.Hawkes(hc.ExponentialKernel(10, 50), 100).stationary()
    spikes = hc.simulate(model, 1, seed=1)
    assert spikes.start < spikes[0][0][0] < 0
    assert hc.simulate(model, 1, seed=1, burn_in=7).start == -7
    with pytest.warns(RuntimeWarning, match="burn_in=50"):
        spikes.observe(hc.Potential(0, tau=5)(0.5))


def test_the_papers_inhibitory_neuron_is_rarely_clipped():
    chances = hc.negative_rate_probability(hc.paper.network(), [0.0, 0.1])
    assert chances.shape == (4, 2)
    assert not chances[:3].any() and chances[3, 0] == 0
    assert chances[3, 1] == approx(0.0011, abs=0.0003)


def test_negative_rate_probability_is_exact_for_a_simple_circuit():
    """Any spike of a Poisson source in the last 0.1 makes the other rate negative."""
    kernel = hc.CustomKernel([[0, 0], [-2, 0]], np.ones_like, support=0.1)
    chances = hc.negative_rate_probability(hc.Hawkes(kernel, [5, 1]), 1.0, trials=40_000)
    assert chances == approx([0, 1 - math.exp(-0.5)], abs=0.01)
    assert not hc.negative_rate_probability(hc.Hawkes(hc.ExponentialKernel(9, 1), 1), 1e3).any()
