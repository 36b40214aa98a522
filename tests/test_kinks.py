"""Kernels with many breaks or delays, whose kinks the steps cannot all end on."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_array_less
from scipy import special

import hawkes_cumulants as hc
from tolerance import approx


def histogram(edges, masses):
    heights = masses / np.diff(edges)

    def shape(u):
        return heights[np.searchsorted(edges[1:-1], u, "right")]

    return hc.CustomKernel(1, shape, support=edges[-1], breaks=edges)


def variance_from_spectrum(edges, masses, tau):
    """Of an alpha potential at unit baseline, by the trapezoidal rule on Bartlett's spectrum."""
    step = 0.05
    omega = np.arange(step / 2, 3000, step)[:, None]
    middles = (edges[1:] + edges[:-1]) / 2
    bins = np.exp(-1j * omega * middles) * np.sinc(omega * np.diff(edges) / (2 * np.pi))
    excess = abs(1 - bins @ masses) ** -2 - 1
    filtered = excess * (tau / (1 + (tau * omega[:, 0]) ** 2)) ** 2
    return (tau / 4 + filtered.sum() * step / np.pi) / (1 - masses.sum())


@pytest.mark.parametrize("rtol", [1e-5, 1e-9])
@pytest.mark.parametrize(("count", "logarithmic"), [(4, False), (9, False), (7, True), (12, True)])
def test_random_bins_against_bartletts_spectrum(count, logarithmic, rtol):
    rng = np.random.default_rng(count)
    places = np.sort(rng.random(count))
    edges = np.r_[0, 1e-4 ** places[::-1] if logarithmic else places]
    masses = 0.7 * rng.dirichlet(np.ones(count))
    model = hc.Hawkes(histogram(edges, masses), 1).stationary()
    found = hc.variance(model, hc.AlphaPotential(0, 2)(0), rtol=rtol)
    assert found == approx(variance_from_spectrum(edges, masses, 2), rel=rtol)


def test_fifty_logarithmic_bins():
    edges, masses = np.r_[0, np.logspace(-5, 0, 50)], np.full(50, 0.6 / 50)
    model = hc.Hawkes(histogram(edges, masses), 1).stationary()
    found = hc.variance(model, hc.AlphaPotential(0, 2)(0), rtol=1e-6)
    assert found == approx(variance_from_spectrum(edges, masses, 2), rel=1e-6)


def density_by_paths(weights, decay, delays, rates, lags):
    """Of a network without loops. A path of n links is a gamma density, after its delays."""
    size = len(weights)
    paths = [(k, k, 1.0, 0, 0.0) for k in range(size)]
    for start, end, mass, links, delay in paths:
        for i in np.flatnonzero(weights[:, end]):
            gain = weights[i, end] / decay
            paths.append((start, i, mass * gain, links + 1, delay + delays[i, end]))

    def lead(m, n, x):
        """The density of a gamma time of shape m less one of shape n, at x > 0."""
        k = np.arange(m)[:, None]
        shares = special.comb(n + k - 1, k) / 2.0 ** (n + k) if n else k == 0
        terms = shares * abs(x) ** (m - 1 - k) / special.factorial(m - 1 - k)
        return terms.sum(0) * np.exp(-abs(x)) * np.heaviside(x, 0.5)

    density = np.zeros((size, size, len(lags)))
    for start, i, mass, m, delay in paths:
        for _, j, other, n, other_delay in (path for path in paths if path[0] == start):
            x = decay * (lags - (delay - other_delay))
            density[i, j] += rates[start] * mass * other * decay * (lead(m, n, x) + lead(n, m, -x))
    return density


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-11])
@pytest.mark.parametrize("longest", [0.002, 0.05])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_density_with_a_delay_for_each_pair_on_and_beside_its_kinks(seed, longest, rtol):
    rng = np.random.default_rng(seed)
    weights = np.tril(rng.uniform(-10, 40, (5, 5)), -1)
    delays = longest * rng.uniform(0.2, 1, (5, 5))
    kinks = delays[2:, 1] + delays[1, 0]
    lags = np.r_[0, delays[1:, 0], kinks, -kinks, kinks * (1 + 1e-4), rng.uniform(-0.1, 0.1, 20)]
    model = hc.Hawkes(hc.ExponentialKernel(weights, 100, delay=delays), 10)
    expected = density_by_paths(weights, 100, delays, hc.stationary_rates(model), lags)
    found = hc.covariance_density(model, lags, rtol=rtol)
    assert_array_less(abs(found - expected).max((0, 1)), rtol * abs(expected).max((0, 1)))


@pytest.mark.parametrize("rtol", [1e-5, 1e-9])
def test_the_density_with_loops_and_mixed_shapes_against_resolved_kinks(rtol):
    """With a custom shape among its terms, the kernel's density is read off the panels."""
    rng = np.random.default_rng(5)
    weights, decays, delays = rng.uniform([-10, 60, 0.001], [30, 150, 0.005], (3, 3, 3)).T
    kernel = hc.ExponentialKernel(weights, decays, delay=delays * (1 - np.eye(3)))
    alpha = hc.AlphaKernel(weights.T / 2, 80)
    custom = hc.CustomKernel(weights.T / 2, lambda u: 80 * u * np.exp(-80 * u))
    lags = np.linspace(-0.02, 0.02, 41)
    expected = hc.covariance_density(hc.Hawkes(kernel + custom, 10), lags)
    model = hc.Hawkes(kernel + alpha, 10)
    found, again = (hc.covariance_density(model, lags, rtol=rtol, threads=n) for n in (1, 2))
    assert_array_less(abs(found - expected).max((0, 1)), rtol * abs(expected).max((0, 1)))
    assert_array_equal(found, again)


def test_the_density_when_only_absent_links_are_delayed():
    kernel = hc.ExponentialKernel(0.5, 1) + hc.ExponentialKernel(0, 3, delay=0.1)
    found = hc.covariance_density(hc.Hawkes(kernel, 1), 2)
    assert found[0, 0] == approx(1.5 * math.exp(-1), rel=1e-10)
