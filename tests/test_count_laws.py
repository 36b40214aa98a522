"""The exact laws of counts, against known laws, the moments and simulation."""

import numpy as np
import pytest
from scipy import special, stats

import hawkes_cumulants as hc
from tolerance import approx

N = hc.Count(0)


def network(weights, baseline=1.0):
    return hc.Hawkes(hc.ExponentialKernel(weights, decay=1), baseline)


def assert_law(law, values, pmf, sf):
    np.testing.assert_allclose(law.pmf(values), pmf, rtol=0, atol=1e-12)
    np.testing.assert_allclose(law.cdf(values), 1 - sf, rtol=0, atol=1e-10)
    np.testing.assert_allclose(law.sf(values)[sf > 1e-12], sf[sf > 1e-12], rtol=1e-4)
    assert (law.pmf(values) >= 0).all()
    assert law.negative_mass == 0


@pytest.mark.parametrize("mean", [1e-5, 0.3, 6, 1e3])
def test_poisson(mean):
    law, exact = hc.distribution(network(0, mean), N(1.0)), stats.poisson(mean)
    k = np.arange(-2, 2 * mean + 50)
    assert_law(law, k, exact.pmf(k), exact.sf(k))
    q = [1e-6, 0.25, 0.5, 0.999, 1]
    assert law.ppf(q).tolist() == exact.ppf(q).tolist()
    assert law.pmf(0.5) == 0
    assert law.atom == approx(np.exp(-mean), abs=1e-12)


@pytest.mark.parametrize("ratio", [0.1, 0.5, 0.9])
def test_the_size_of_a_cluster_is_borel(ratio):
    k = np.arange(1, 20_000)
    pmf = np.exp(-ratio * k + (k - 1) * np.log(ratio * k) - special.gammaln(k + 1))
    law = hc.distribution(network(ratio).cluster(0), N(1e4))
    assert_law(law, k, pmf, np.append(np.cumsum(pmf[::-1])[-2::-1], 0))


def test_a_scaled_and_shifted_difference_is_skellam():
    x = 0.1 + 3 * N(2.0) - 3 * hc.Count(1)(2.0)
    law, exact = hc.distribution(network(np.zeros((2, 2)), [2, 5]), x), stats.skellam(4, 10)
    k = np.arange(-60, 40)
    assert_law(law, 0.1 + 3 * k, exact.pmf(k), np.cumsum(exact.pmf(k + 1)[::-1])[::-1])
    assert law.atom == approx(np.exp(-14))


def test_terms_of_very_different_sizes():
    law = hc.distribution(network(np.zeros((2, 2)), [40, 0.01]), 50 * N(1.0) + hc.Count(1)(1.0))
    k = np.arange(5000)
    expected = stats.poisson(40).pmf(k // 50) * stats.poisson(0.01).pmf(k % 50)
    np.testing.assert_allclose(law.pmf(k), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("regime", [lambda m: m, hc.Hawkes.stationary, lambda m: m.cluster(1)])
def test_moments_of_windows_over_several_times(regime):
    model = regime(network([[0.2, 0.4], [0.3, 0.1]], [1, 2]))
    x = N(np.array([1.0, 3.0, 40.0])) - N(1.0) + 2 * hc.Count(1)(0.5)
    k = np.arange(1000)[:, None]
    pmf = hc.distribution(model, x).pmf(k)
    found = [(pmf * k**n).sum(axis=0) for n in (1, 2, 3)]
    np.testing.assert_allclose(found, hc.moments(model, x, 3), rtol=1e-9)


@pytest.mark.parametrize(
    "kernel",
    [hc.ExponentialKernel(0.5, 1, delay=0.3), hc.PowerLawKernel(0.5, 1, 2.5), hc.AlphaKernel(1, 2)],
)
def test_moments_with_other_kernels(kernel):
    model, k = hc.Hawkes(kernel, lambda t: 2 + np.sin(t)), np.arange(1000)
    pmf = hc.distribution(model, N(5.0)).pmf(k)
    np.testing.assert_allclose([pmf @ k, pmf @ k**2], hc.moments(model, N(5.0), 2), rtol=1e-9)


def test_against_simulation_of_an_unstable_network():
    model, k = network([[0.8, 0.6], [0.7, 0.5]]), np.arange(200)
    counts = np.sort(hc.simulate(model, 2.0, trials=100_000, seed=1).observe(N(2.0)))
    simulated = np.searchsorted(counts, k, side="right") / counts.size
    assert abs(hc.distribution(model, N(2.0)).cdf(k) - simulated).max() < 0.005


def test_inhibition_can_make_a_probability_negative():
    law = hc.distribution(network(-0.5), N(1.0))
    assert law.pmf(4) == approx(-7.6e-5, abs=5e-7)
    assert law.pmf(0) == approx(np.exp(-1), abs=1e-12)
    assert law.negative_mass == approx(-law.pmf(np.arange(60)).clip(max=0).sum())
    with pytest.warns(hc.RectificationWarning, match="negative mass"):
        hc.distribution(network(-0.5), N(1.0), atol=1e-5)
    with pytest.raises(ValueError, match="cannot be found"):
        hc.distribution(network(-0.5), N(20.0))


@pytest.mark.parametrize("axes", [(0, 1), (1, 0)])
def test_the_papers_network_in_both_orientations(axes):
    weights = np.transpose(hc.paper.network().kernel.weights, axes)
    model, k = hc.Hawkes(hc.ExponentialKernel(weights, 50), 250), np.arange(400)
    pmf = hc.distribution(model, hc.Count(3)(0.1)).pmf(k)
    expected = hc.moments(model, hc.Count(3)(0.1), 2)
    np.testing.assert_allclose([pmf @ k, pmf @ k**2], expected, rtol=1e-8)


def test_other_forms_are_refused():
    model = network(np.zeros((2, 2)))
    for x in (0.5 * N(1.0), N(1.0) + hc.Potential(1, 1)(1.0)):
        with pytest.raises(ValueError, match="more than one atom"):
            hc.distribution(model, x)
    with pytest.raises(ValueError, match="use pmf"):
        hc.distribution(model, N(0.0)).pdf(0)
