"""Stationary models, forecasts and clusters, with every kernel and every signal."""

import numpy as np
import pytest

import hawkes_cumulants as hc
from kinds import KERNELS, SIGNALS, single
from tolerance import approx

SPIKES = [[0.011, 0.08, 0.0985], [0.03, 0.099]]
NOW = 0.1
BASELINE = np.array([40.0, 20.0])
N = hc.Count(0)

each_kernel = pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
each_signal = pytest.mark.parametrize("signal", SIGNALS.values(), ids=SIGNALS)
SHAPES = ["exponential", "delay", "alpha", "box", "power law"]


def test_the_mean_count_in_each_regime():
    model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    regimes = [model, model.given([[0]], 0), model.stationary()]
    means = [hc.mean(regime, N(1) - N(0)) for regime in regimes]
    assert means == approx([1.21306, 1.60653, 2], abs=5e-6)


@each_kernel
@each_signal
def test_a_forecast_is_the_clusters_of_its_spikes_and_of_what_is_still_to_come(kernel, signal):
    """With all known spikes at `now`, their clusters and the later immigrants are independent."""
    model = hc.Hawkes(kernel, BASELINE)
    x = signal(NOW + 0.05)
    later = hc.cumulants(
        hc.Hawkes(kernel, hc.StepBaseline([0, NOW], np.c_[[0, 0], BASELINE])), x, 3
    )
    first, second = (hc.cumulants(model.cluster(j, NOW), x, 3) for j in (0, 1))
    forecast = hc.cumulants(model.given([[NOW], [NOW, NOW]], NOW), x, 3)
    np.testing.assert_allclose(forecast, later + first + 2 * second, rtol=1e-9)


@each_kernel
@each_signal
def test_a_network_from_silence_becomes_stationary(kernel, signal):
    model = hc.Hawkes(kernel, BASELINE)
    settled, stationary = (
        hc.cumulant_table(
            regime, [signal(t) - signal(t - 1 / 32), hc.Potential(0, 0.01)(t)], [2, 1]
        )
        for regime, t in [(model, 2.0**20), (model.stationary(), -3)]
    )
    np.testing.assert_allclose(stationary, settled, rtol=1e-9, atol=1e-10 * abs(settled).max())


@each_kernel
@pytest.mark.parametrize("regime", ["from silence", "given", "cluster", "stationary"])
def test_simulation_agrees(kernel, regime):
    model = hc.Hawkes(kernel, BASELINE)
    model = {
        "from silence": lambda: model,
        "given": lambda: model.given(SPIKES, NOW),
        "cluster": lambda: model.cluster(0, NOW),
        "stationary": model.stationary,
    }[regime]()
    trials = 3000 if regime == "stationary" else 20_000
    spikes = hc.simulate(model, 0.13, trials=trials, seed=7)
    for signal in SIGNALS.values():
        x = signal(0.13)
        samples = spikes.observe(x, model)
        for order, exact in enumerate(hc.cumulants(model, x, 3), 1):
            estimate = hc.sample_cumulant([samples] * order)
            assert abs(estimate.value - exact) < 4.5 * estimate.stderr


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("ratio", [0.5, 0.999])
def test_the_size_of_a_whole_cluster_is_borel(shape, ratio):
    series = [1, ratio, ratio * (1 + 2 * ratio), ratio * (1 + 8 * ratio + 6 * ratio**2)]
    expected = series / (1 - ratio) ** np.array([1, 3, 5, 7])
    cluster = hc.Hawkes(single(shape, ratio), 1).cluster(0)
    np.testing.assert_allclose(hc.cumulants(cluster, N(1e12), 4), expected, rtol=1e-10)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("ratio", [0.5, 0.999])
def test_long_stationary_windows(shape, ratio):
    """Per unit of time, the count's cumulants are the moments of a cluster's size."""
    expected = [1, 1, 1 + 2 * ratio] / (1 - ratio) ** np.array([1, 3, 5])
    model = hc.Hawkes(single(shape, ratio), 1).stationary()
    shorter, longer = hc.cumulants(model, N(np.array([1e12, 2e12])), 3).T
    np.testing.assert_allclose((longer - shorter) / 1e12, expected, rtol=1e-9)


def test_a_short_stationary_window_near_criticality():
    """The variance of Hawkes's 1971 paper, for decay 1."""
    ratio, gap = 0.999, 1 - 0.999
    expected = 1 / gap + ratio * (2 - ratio) / gap**4 * (gap + np.expm1(-gap))
    for kernel in single("exponential", ratio), hc.CustomKernel(ratio, lambda u: np.exp(-u)):
        model = hc.Hawkes(kernel, 1).stationary()
        assert hc.variance(model, N(1)) == approx(expected, rel=1e-10)


@pytest.mark.parametrize("exponent", [1.01, 1.5, 3])
@pytest.mark.parametrize("custom", [False, True])
def test_the_stationary_mean_takes_in_the_whole_of_a_heavy_tail(exponent, custom):
    kernel = hc.PowerLawKernel(0.9 * (exponent - 1), 1, exponent)
    if custom:
        kernel = hc.CustomKernel(kernel.weights, lambda u: (1 + u) ** -exponent)
    model = hc.Hawkes(kernel, 1).stationary()
    assert hc.mean(model, N(3)) == approx(30, rel=1e-10)
    assert hc.mean(model, hc.Intensity(0)(0)) == approx(10, rel=1e-10)


@pytest.mark.parametrize("shape", SHAPES)
def test_criticality_has_no_stationary_regime(shape):
    with pytest.raises(hc.UnstableError):
        hc.Hawkes(single(shape, 1), 1).stationary()
