"""Forecasts, simulations and rates after many spikes, against literal sums."""

import math

import numpy as np
import pytest
from scipy import stats

import hawkes_cumulants as hc
from tolerance import approx

EXPONENTS = [0.3, 1, 1.5, 4, 60]
LINK = np.array([[0, 0], [1, 0]])


def power_law(scale, exponent):
    return lambda u: np.exp(-exponent * np.log1p(u / scale))


def literal(shape, train, times):
    lags = np.subtract.outer(times, train)
    return (shape(abs(lags)) * (lags > 0)).sum(-1)


def integral(scale, exponent, lags):
    """Of the power law, from lag 0."""
    folds = np.log1p(lags / scale)
    return scale * (folds if exponent == 1 else np.expm1((1 - exponent) * folds) / (1 - exponent))


def random_history(rng, size, now, most):
    return [np.r_[np.sort(rng.uniform(-now, now, rng.integers(most))), now] for _ in range(size)]


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_the_children_of_a_long_history_are_a_poisson_count(exponent):
    rng = np.random.default_rng(1)
    past = random_history(rng, 1, 500, 20_000)[0]
    model = hc.Hawkes(hc.PowerLawKernel(3 * LINK, 0.02, exponent), 0).given([past, []], 500)
    t = 500 + np.array([1e-3, 1, 3000])
    means = 3 * (integral(0.02, exponent, t[:, None] - past) - integral(0.02, exponent, 500 - past))
    for cumulant in hc.cumulants(model, hc.Count(1)(t), 2, rtol=1e-11):
        assert cumulant == approx(means.sum(1), rel=1e-10)


@pytest.mark.parametrize(
    ("kernel", "cumulative"),
    [
        (hc.AlphaKernel(LINK, 0.5), lambda u: -(2 + u) * np.exp(-u / 2)),
        (
            hc.ExponentialKernel(LINK, 0.1, rise=1, delay=0.05),
            lambda u: (np.exp(-(u - 0.05).clip(0)) - 10 * np.exp(-0.1 * (u - 0.05).clip(0))) / 0.9,
        ),
        (hc.CustomKernel(LINK, lambda u: (1 + u) ** -1.5), lambda u: -2 / np.sqrt(1 + u)),
        (
            hc.CustomKernel(LINK, lambda u: np.where(u < 7, 1.0, 3), support=20, breaks=[7]),
            lambda u: u.clip(0, 7) + 3 * u.clip(7, 20),
        ),
    ],
    ids=["alpha", "rise and delay", "custom tail", "steps"],
)
def test_so_are_they_under_other_kernels(kernel, cumulative):
    past = np.sort(np.random.default_rng(1).uniform(-50, 0, 5000))
    variance = hc.variance(hc.Hawkes(kernel, 0).given([past, []], 0), hc.Count(1)(0.1), rtol=1e-10)
    assert variance == approx((cumulative(0.1 - past) - cumulative(-past)).sum(), rel=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_a_forecast_is_that_of_a_baseline_with_the_literal_sum(seed):
    rng = np.random.default_rng(seed)
    scale, exponent = 10 ** rng.uniform(-2, 0), rng.choice(EXPONENTS)
    weights = rng.uniform(0, 3, (3, 3))
    kernel = hc.PowerLawKernel(weights, scale, exponent)
    past, shape = random_history(rng, 3, 20, 200), power_law(scale, exponent)
    past[seed % 3] = np.array([])

    def baseline(t):
        return 2 + weights @ [shape(np.add.outer(t, 20 - train)).sum(-1) for train in past]

    given, plain = hc.Hawkes(kernel, 2).given(past, 20), hc.Hawkes(kernel, baseline)
    t, N = np.array([0.125, 0.5]), hc.Count(1)
    assert hc.cumulants(given, N(20 + t) - N(20), 3) == approx(
        hc.cumulants(plain, N(t), 3), rel=1e-8
    )
    rate = hc.Intensity(2)
    assert hc.cumulants(given, rate(20 + t), 2) == approx(hc.cumulants(plain, rate(t), 2), rel=1e-8)


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_a_rate_read_off_many_spikes_is_the_literal_sum(exponent):
    rng = np.random.default_rng(2)
    trains = [np.sort(rng.uniform(-50, 50, count)) for count in (1500, 300)]
    model = hc.Hawkes(hc.PowerLawKernel([[2, 5], [0, 0]], 0.05, exponent), 0)
    t = np.r_[rng.uniform(-50, 1000, 300), rng.uniform(-50, 50, 300), trains[0][::50], -50, 7, 7]
    rates = hc.Spikes([trains], until=1000, start=-50).observe(hc.Intensity(0)(t), model)
    sums = [literal(power_law(0.05, exponent), train, t) for train in trains]
    assert rates[0] == approx(2 * sums[0] + 5 * sums[1], rel=1e-12)


@pytest.mark.parametrize(("exponent", "weight"), [(0.5, 0.15), (1, 4), (1.5, 20)])
@pytest.mark.parametrize("known", [0, 300])
def test_a_long_run_with_inhibition_rescales_to_unit_exponentials(exponent, weight, known):
    weights = weight * np.array([[1, -2, 0.5], [1.5, -1, -1], [0, 0.5, 0.5]])
    past = [np.linspace(-10, 0, known // (j + 1)) for j in range(3)]
    model = hc.Hawkes(hc.PowerLawKernel(weights, 0.01, exponent), 20).given(past, 0)
    trains = hc.simulate(model, 25, trials=2, seed=3)[1]
    edges = np.unique(np.r_[np.linspace(0, 25, 4000), np.concatenate(trains).clip(0)])
    sums = [literal(power_law(0.01, exponent), x, (edges[1:] + edges[:-1]) / 2) for x in trains]
    masses = np.cumsum(np.maximum(20 + weights @ sums, 0) * np.diff(edges), axis=1)
    for train, mass in zip(trains, masses, strict=True):
        gaps = np.diff(np.interp(train[train > 0], edges[1:], mass))
        assert len(gaps) > 200
        assert stats.kstest(gaps, "expon").pvalue > 1e-3
        assert abs(gaps.mean() - 1) < 4 / math.sqrt(len(gaps))


@pytest.mark.parametrize(
    "kernel",
    [
        hc.PowerLawKernel([[0.3, 0], [0.2, 0.1]], 0.01, 0.6),
        hc.PowerLawKernel([[4, 0], [3, 2]], 0.01, 1) + hc.AlphaKernel(np.eye(2), 5),
        hc.CustomKernel([[20, 0], [10, 5]], power_law(0.01, 1.3)),
    ],
    ids=["exponent below 1", "exponent 1", "custom"],
)
def test_trials_from_a_long_history_match_the_exact_forecast(kernel):
    model = hc.Hawkes(kernel, 0.1).given(random_history(np.random.default_rng(4), 2, 40, 2000), 40)
    t, N = 40 + np.array([0.02, 1]), hc.Count(1)
    for x in (N(t) - N(40), hc.Intensity(1)(t) + hc.Potential(0, 5)(t)):
        for order in (1, 2):
            estimate = hc.monte_carlo(model, [x] * order, trials=10_000, seed=5)
            assert np.all(
                abs(estimate.value - hc.cumulant(model, [x] * order)) < 4 * estimate.stderr
            )


def test_a_trial_does_not_depend_on_those_before_it():
    model = hc.Hawkes(hc.PowerLawKernel([[30, -5], [10, -10]], 0.01, 1.5), 20)
    model = model.given([np.arange(-100, 0) / 10, [0.0]], 0)
    spikes = hc.simulate(model, 10, trials=30, seed=6, threads=1)
    assert spikes == hc.simulate(model, 10, trials=30, seed=6, threads=2)
    assert spikes[:3] == hc.simulate(model, 10, trials=3, seed=6)


def test_an_intensity_on_a_curve_has_the_known_spikes_of_each_point():
    past = np.sort(np.random.default_rng(0).uniform(0, 100, (2, 3000)))
    kernel = hc.PowerLawKernel([[5, 2], [1, 4]], 0.01, 1.2)
    model = hc.Hawkes(kernel, 5).given(list(past), 100)
    times, rate = np.linspace(99.9, 100.3, 81), hc.Intensity(1)
    alone = [hc.mean(model, rate(t)) for t in times[::8]]
    assert hc.mean(model, rate(times))[::8] == approx(alone, rel=1e-10)
