"""hc.sample against NumPy, literal sums over pairs, and the exact values of simulated networks."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hawkes_cumulants as hc
from tolerance import approx

A, B = hc.Count(0), hc.Count(1)
#: Bursty and lopsided: a branching ratio of 0.6, and long-run Fano factors of 4.
MODEL = hc.Hawkes(hc.ExponentialKernel([[8, 3], [8, 6]], 20), [5, 3]).stationary()
TRIALS = hc.simulate(MODEL, 1, trials=40, seed=1)
LITERAL = {
    "mean": lambda x: x.mean(),
    "variance": lambda x: x.var(ddof=1),
    "fano_factor": lambda x: x.var(ddof=1) / x.mean(),
    "covariance": lambda x, y: np.cov(x, y)[0, 1],
    "correlation": lambda x, y: np.corrcoef(x, y)[0, 1],
}


def arguments(name, x, y):
    return (x, y) if name.startswith("co") else (x,)


@pytest.mark.parametrize("name", LITERAL)
def test_values_and_errors_are_those_of_a_literal_jackknife(name):
    observables = arguments(name, A([[0.3], [1]]) + 1e3, hc.Potential(1, 0.02)([0.2, 0.5, 1]))
    found = getattr(hc.sample, name)(TRIALS, *observables)
    assert found.value.shape == getattr(hc, name)(MODEL, *observables).shape
    samples = np.broadcast_arrays(*(np.moveaxis(TRIALS.observe(x), 0, -1) for x in observables))
    for point, value in np.ndenumerate(found.value):
        own = np.array([sample[point] for sample in samples])
        without = [LITERAL[name](*np.delete(own, k, axis=1)) for k in range(40)]
        assert value == approx(LITERAL[name](*own), rel=1e-10)
        assert found.stderr[point] == approx(np.sqrt(39 * np.var(without)), rel=1e-9)
    assert found.trials == 40


def test_what_too_few_spikes_or_trials_cannot_tell():
    spikes = hc.Spikes([[[0.5], []], [[], []], [[], []]], until=1)
    lone, silent = hc.sample.fano_factor(spikes, A(1)), hc.sample.fano_factor(spikes, B(1))
    assert (lone.value, lone.stderr) == (approx(1), np.inf)
    assert np.isnan([silent.value, silent.stderr]).all()
    assert np.isnan(hc.sample.correlation(spikes, A(1), B(1) + 0.1).value)
    assert hc.sample.correlation(spikes, A(1), 3 * A(1)).stderr == np.inf
    assert hc.sample.mean(spikes[:1], A(1)) == hc.Estimate(1, np.inf, 1)
    assert hc.sample.fano_factor(spikes[:2], A(1)).stderr == np.inf
    assert hc.sample.variance(spikes[:1].split(0.5), A(0.5)) == hc.Estimate(0.5, np.inf, 2)
    assert hc.sample.mean(spikes[:1].split(0.1), B(0.1)) == hc.Estimate(0, 0, 10)
    for found in (hc.sample.rates(spikes), hc.sample.covariance_density(spikes, [0, 0.1])):
        assert not found.value[1].any() and not found.stderr[1].any() and found.stderr[0].any()


def literal_density(spikes, edges):
    """Every pair, weighed by the room that a trial has for its lag."""
    length, sums = spikes.until - spikes.start, np.zeros((spikes.size, spikes.size, len(edges) - 1))
    for trial in spikes:
        for i, j in np.ndindex(sums.shape[:2]):
            lags = np.subtract.outer(trial[i], trial[j])
            lags = lags[~np.eye(len(lags), dtype=bool)] if i == j else lags.ravel()
            sums[i, j] += np.histogram(lags, edges, weights=1 / (length - abs(lags)))[0]
    rates = np.mean([list(map(len, trial)) for trial in spikes], axis=0) / length
    return sums / len(spikes) / np.diff(edges) - np.outer(rates, rates)[..., None], rates


@pytest.mark.parametrize("trials", [1, 5, 300])
@pytest.mark.parametrize(
    "edges", [np.linspace(-1.9, 1.9, 12), np.geomspace(1e-4, 1, 30), [-1, -0.5]]
)
def test_rates_and_densities_are_literal_sums(edges, trials):
    run = hc.simulate(MODEL, 2, trials=trials, seed=2, burn_in=0)
    spikes = hc.Spikes([[train + 5 for train in trial] for trial in run], start=5, until=7)
    density, rates = literal_density(spikes, edges)
    assert_allclose(hc.sample.covariance_density(spikes, edges).value, density, atol=1e-8)
    assert_allclose(hc.sample.rates(spikes).value, rates, rtol=1e-14)


@pytest.mark.parametrize("resolution", [None, 0.1])
@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_a_lag_on_an_edge_counts_half_on_each_side(origin, resolution):
    trains = [origin + np.array([0.4, 0.4]), [origin + 0.1]]
    spikes = hc.Spikes([trains], start=origin, until=origin + 1, resolution=resolution)
    pairs = hc.sample.covariance_density(spikes, 0.3 * np.arange(-2, 3)).value
    pairs = 0.3 * (pairs + np.array([[4, 2], [2, 1]])[..., None])
    expected = [[[0, 1, 1, 0], [0, 0, 1 / 0.7, 1 / 0.7]], [[1 / 0.7, 1 / 0.7, 0, 0], [0] * 4]]
    assert_allclose(pairs, expected, atol=1e-6)


def test_bins_need_not_hold_a_whole_number_of_samples():
    samples = np.random.default_rng(1).integers(0, 100_001, (2, 20_000))
    spikes = hc.Spikes([samples * 0.001], until=100, resolution=0.001)
    found = hc.sample.covariance_density(spikes, 0.0013 * np.arange(-10, 11))
    assert np.all(abs(found.value) < 4 * found.stderr) and found.stderr.max() < 0.05 * 200**2


@pytest.mark.parametrize(("trials", "until"), [(1, 200), (4, 50), (12, 16)])
def test_intervals_hold_the_exact_values(trials, until):
    edges, runs = np.array([-0.6, -0.5, -0.05, 0, 0.002, 0.03, 0.3]), 250
    nodes, weights = np.polynomial.legendre.leggauss(12)
    lags = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    windows = {name: arguments(name, A(0.2), B(0.2)) for name in LITERAL}
    exact = [getattr(hc, name)(MODEL, *windows[name]) for name in LITERAL]
    exact += [hc.stationary_rates(MODEL), hc.covariance_density(MODEL, lags) @ weights / 2]
    held = np.zeros(len(exact))
    for seed in range(runs):
        spikes = hc.simulate(MODEL, until, trials=trials, seed=seed, threads=1)
        pieces = spikes.split(0.2)
        found = [getattr(hc.sample, name)(pieces, *windows[name]) for name in LITERAL]
        found += [hc.sample.rates(spikes), hc.sample.covariance_density(spikes, edges)]
        held += [
            np.mean(abs(x.value - y) < 1.96 * x.stderr) for x, y in zip(found, exact, strict=True)
        ]
    shares = held / runs  # Each is known to 1.4%.
    assert np.all((shares > 0.9) & (shares < 0.99)) and 0.92 < shares.mean() < 0.98, shares


def test_neighbours_stay_so_in_any_order_and_in_a_pickle():
    whole = hc.simulate(MODEL, 2000, seed=1)
    pieces, order = whole.split(0.125), np.random.default_rng(1).permutation(16_000)
    error = hc.sample.mean(pieces, A(0.125)).stderr
    assert error == approx(0.125 * np.sqrt(hc.integrated_cumulant(MODEL, [0, 0]) / 2000), rel=0.2)
    assert error > 1.3 * hc.sample_cumulant([pieces.observe(A(0.125))]).stderr
    shuffled = pieces.select(trials=order)
    for same in (shuffled, pickle.loads(pickle.dumps(shuffled)), whole.cut(order / 8, 0.125)):
        assert hc.sample.mean(same, A(0.125)).stderr == approx(error, rel=1e-9)
    apart = whole.cut(np.arange(0, 2000, 5), 1)
    assert hc.sample.mean(apart, A(1)) == hc.sample_cumulant([apart.observe(A(1))])


def test_threads_progress_and_memory():
    spikes, edges = hc.simulate(MODEL, 5000, seed=1), np.linspace(-1, 1, 101)
    one, two = (hc.sample.covariance_density(spikes, edges, threads=n) for n in (1, 2))
    assert one == two
    assert_allclose(one.value[0, 1], one.value[1, 0, ::-1], atol=1e-8)
    assert_allclose(one.stderr[0, 1], one.stderr[1, 0, ::-1], rtol=1e-6)
    pieces, x = spikes.split(1), A(np.linspace(0.1, 1, 50))
    assert_array_equal(*(hc.sample.fano_factor(pieces, x, threads=n).stderr for n in (1, 2)))
    with pytest.raises(MemoryError, match="covariance density"):
        hc.sample.covariance_density(spikes, edges, max_memory=1e5)

    def interrupt(fraction):
        assert fraction < 1
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hc.sample.covariance_density(spikes, [-4000, 4000], progress=interrupt)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: hc.sample.variance(TRIALS[:1], A(1)), ValueError, "1 trial.*split or cut"),
        (lambda: hc.sample.mean(TRIALS, A(2)), ValueError, "read at time 2"),
        (lambda: hc.sample.mean(TRIALS, hc.Intensity(0)(1)), ValueError, r"observe\(x, model\)"),
        (lambda: hc.sample.mean(MODEL, A(1)), TypeError, "must be Spikes"),
        (lambda: hc.sample.rates(hc.Spikes([[[]]], until=0)), ValueError, "positive"),
        (lambda: hc.sample.covariance_density(TRIALS, 10), ValueError, "at least 2"),
        (lambda: hc.sample.covariance_density(TRIALS, [0, 1]), ValueError, "shorter than a trial"),
        (lambda: hc.sample.covariance_density(TRIALS, [0.1, 0]), ValueError, r"edges\[1\] is 0"),
    ],
)
def test_slips(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_potential_slower_than_the_burn_in_warns():
    with pytest.warns(RuntimeWarning, match="burn_in"):
        hc.sample.mean(TRIALS.select(neurons=[0]), hc.Potential(0, 10)(1))
