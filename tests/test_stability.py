"""The branching matrix, its radius, the roots that decide stability, and the stationary rates."""

import contextlib
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg, optimize, sparse, special

import hawkes_cumulants as hc
from tolerance import approx


def network(kernel):
    return hc.Hawkes(kernel, 1.0)


def random_sparse(size, inputs, seed, *, signed):
    """With `signed`, its eigenvalues fill about the unit disc. Without, its radius is about 1."""
    rng = np.random.default_rng(seed)
    count = size * inputs
    values = rng.normal(0, inputs**-0.5, count) if signed else rng.uniform(0, 2 / inputs, count)
    places = np.repeat(np.arange(size), inputs), rng.integers(size, size=count)
    return sparse.csr_array((values, places), shape=(size, size))


def ring(values):
    places = np.arange(len(values))
    return sparse.csr_array((values, (np.roll(places, -1), places)))


def test_branching_matrix_adds_the_integrals_of_all_terms():
    weights = np.array([[1.0, -2.0], [0.0, 3.0]])
    decay = np.array([[2.0, 4.0], [5.0, 10.0]])
    kernel = (
        hc.ExponentialKernel(weights, decay, delay=0.3)
        + hc.AlphaKernel(weights.T, 8)
        + hc.PowerLawKernel(weights, 0.1, 1.25)
        + hc.CustomKernel(weights, np.sin, support=math.pi)
        + hc.CustomKernel(weights.T, lambda u: (1 + u) ** -1.1)
    )
    expected = weights / decay + weights.T / 8 + 0.4 * weights + 2 * weights + 10 * weights.T
    np.testing.assert_allclose(network(kernel).branching_matrix, expected, rtol=1e-12)


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array])
@pytest.mark.parametrize("exponent", [0.5, 1])
def test_a_kernel_with_no_integral_is_unstable(convert, exponent):
    weights = convert(np.array([[0.01, 0], [-1, 0]]))
    model = network(hc.PowerLawKernel(weights, 1, exponent) + hc.ExponentialKernel(weights.T, 2))
    matrix = sparse.csr_array(model.branching_matrix).toarray()
    assert matrix.tolist() == [[math.inf, -0.5], [-math.inf, 0]]
    assert model.spectral_radius == math.inf
    assert not model.is_stable
    with pytest.raises(hc.UnstableError, match="integral is infinite"):
        model.stationary()


@pytest.mark.parametrize(
    ("weights", "delay", "radius", "stable"),
    [
        ([[0, 2], [0.1, 0]], 0, 0.2**0.5, True),
        ([[-1.5, 0], [0, 0.2]], 0, 1.5, True),
        (-1.5, 3, 1.5, False),
        (-1.5, 1, 1.5, True),
        (-1e6, 0, 1e6, True),
        ([[0, 1e14], [-9e-14, 0]], 0, 3, True),
        ([[0, 1e14], [0.9e-14, 0]], 0, 0.9**0.5, True),
        ([[2, -3], [3, -2]], 0, 5**0.5, True),
        ([[1, -1], [1, 1]], 0, 2**0.5, False),
        ([[0, 0], [1e9, 0]], 1, 0, True),
        (0, 0, 0, True),
        (1 - 1e-11, 2, 1, True),
        (1, 0, 1, False),
        (np.full((3, 3), 1 / 3), 0.5, 1, False),
        (np.full((10, 10), 0.1), 0, 1, False),
    ],
)
def test_known_verdicts(weights, delay, radius, stable):
    model = network(hc.ExponentialKernel(weights, 1, delay=delay))
    assert model.spectral_radius == approx(radius, rel=1e-10)
    assert model.is_stable is stable
    if not stable:
        with pytest.raises(hc.UnstableError, match="unstable"):
            model.stationary()


@pytest.mark.parametrize("gain", [1.001, 1.5, 40])
@pytest.mark.parametrize("custom", [False, True])
def test_the_critical_delay_of_inhibition(gain, custom):
    frequency = math.sqrt(gain**2 - 1)
    critical = (math.pi - math.atan(frequency)) / frequency
    for factor in (1 - 1e-7, 1 + 1e-7):
        delay = critical * factor
        kernel = hc.ExponentialKernel(-gain, 1, delay=delay)
        if custom:
            kernel = hc.CustomKernel(
                -gain, lambda u, d=delay: np.exp(d - u) * (u > d), breaks=[delay]
            )
        assert network(kernel).is_stable is (factor < 1)


@pytest.mark.parametrize("seed", range(20))
def test_sums_agree_with_the_eigenvalues_of_their_state_space(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 6)
    fast, slow = rng.normal(-1, 3, (size, size)), rng.normal(-0.3, 0.5, (size, size))
    eye, zero = np.eye(size), np.zeros((size, size))

    def growth(gain):
        system = [[gain * fast - 5 * eye, zero, gain * slow], [gain * fast, -eye, gain * slow]]
        return linalg.eigvals(np.block([*system, [zero, eye, -eye]])).real.max()

    gains = [0.5, 1, 3, 30]
    if growth(30) > 0:
        edge = optimize.brentq(growth, 0, 30)
        gains += [edge * (1 - 1e-6), edge * (1 + 1e-6)]
    for gain in gains:
        kernel = hc.ExponentialKernel(gain * fast, 5) + hc.AlphaKernel(gain * slow, 1)
        assert network(kernel).is_stable == (growth(gain) < 0)


@pytest.mark.parametrize("seed", range(10))
def test_delays_agree_with_the_roots_from_lamberts_function(seed):
    weights = np.random.default_rng(seed).normal(-0.2, 0.6, (4, 4))
    for delay in (0.1, 1, 10):
        roots = special.lambertw(linalg.eigvals(weights) * delay * math.exp(delay)) / delay - 1
        # Shifting one neuron's clock gives its pairs delays of their own, and moves no root.
        shifts = delay * np.array([0, 0.1, 0.25, 0.7])
        for delays in (delay, delay + shifts[:, None] - shifts):
            model = network(hc.ExponentialKernel(weights, 1, delay=delays))
            assert model.is_stable == (roots.real.max() < 0)


def test_a_narrow_resonance_is_found():
    """The transform of exp(−u) cos(50 u) is about 1/2 at frequency 50, and almost 0 at 0."""

    def shape(u):
        return np.exp(-u) * np.cos(50 * u)

    assert network(hc.CustomKernel(1.999, shape)).is_stable
    assert not network(hc.CustomKernel(2.001, shape)).is_stable


@pytest.mark.parametrize("exponent", [1.01, 1.5, 6])
def test_power_laws(exponent):
    """They are mixtures of exponentials, so no inhibition makes one neuron unstable."""
    for ratio, stable in [(0.9999, True), (1, False), (-300, True)]:
        kernel = hc.PowerLawKernel(ratio * (exponent - 1) / 0.02, 0.02, exponent)
        assert network(kernel).is_stable is stable


@pytest.mark.parametrize("signed", [False, True])
def test_the_radius_and_rates_of_a_middling_network(signed):
    weights = random_sparse(700, 8, 0, signed=signed)
    radius = abs(linalg.eigvals(weights.toarray())).max()
    model = network(hc.ExponentialKernel(weights * (0.99 / radius), 1))
    assert model.spectral_radius == approx(0.99, rel=1e-10)
    expected = linalg.solve(np.eye(700) - model.branching_matrix.toarray(), np.ones(700))
    with pytest.warns(hc.RectificationWarning) if signed else contextlib.nullcontext():
        rates = hc.stationary_rates(model)
    np.testing.assert_allclose(rates, expected, rtol=1e-9)


@pytest.mark.parametrize(("gain", "stable"), [(0.8, True), (1.3, False)])
def test_a_large_network_with_two_time_scales(gain, stable):
    weights = gain * random_sparse(200, 20, 3, signed=True)
    kernel = hc.ExponentialKernel(weights / 2, 1) + hc.ExponentialKernel(weights, 2)
    eye, dense = np.eye(200), weights.toarray()
    system = np.block([[dense / 2 - eye, dense], [dense / 2, dense - 2 * eye]])
    assert network(kernel).is_stable == (linalg.eigvals(system).real.max() < 0) == stable


@pytest.mark.parametrize(("delay", "stable"), [(0.2, True), (0.8, False)])
def test_a_large_inhibited_network_oscillates_past_a_delay(delay, stable):
    """Each row sums to −4, a mode whose critical delay is 0.47. The others stay below 1."""
    links = random_sparse(2000, 60, 1, signed=False)
    weights = sparse.diags_array(-4 / links.sum(axis=1)) @ links
    assert network(hc.ExponentialKernel(weights, 1, delay=delay)).is_stable is stable


def test_a_hundred_thousand_neurons():
    links = random_sparse(100_000, 5, 2, signed=False)
    scales = np.random.default_rng(0).uniform(1, 2, 100_000)
    weights = (
        sparse.diags_array(scales / links.sum(axis=1)) @ links @ sparse.diags_array(1 / scales)
    )
    model = hc.Hawkes(hc.AlphaKernel(0.999 * weights, 1, delay=0.1), scales)
    assert sparse.issparse(model.branching_matrix)
    assert model.spectral_radius == approx(0.999, rel=1e-12)
    np.testing.assert_allclose(hc.stationary_rates(model), 1000 * scales, rtol=1e-11)
    assert not network(hc.AlphaKernel(weights, 1)).is_stable


def test_long_chains_and_rings():
    values = np.tile([0.5, -1.9], 50_000)
    assert network(hc.ExponentialKernel(ring(values), 1)).spectral_radius == approx(0.95**0.5)
    values[-1] = 0
    chain = network(hc.ExponentialKernel(ring(values), 1))
    assert chain.spectral_radius == 0
    with pytest.warns(hc.RectificationWarning):
        assert hc.stationary_rates(chain)[-2:] == approx([-0.9 / 1.95, 1.5 / 1.95])


@pytest.mark.parametrize("weight", [1e-200, 0.9, 1.7e308])
def test_a_ring_of_equal_weights_has_that_radius(weight):
    assert network(hc.ExponentialKernel(ring(np.full(1000, weight)), 1)).spectral_radius == weight


def test_rates_keep_their_digits_near_criticality():
    weights = np.array([[0.3, 0.7 - 1e-8], [0.6, 0.4 - 1e-8]])
    (a, b), (c, d) = (map(Fraction, row) for row in weights)
    expected = [float(x / ((1 - a) * (1 - d) - b * c)) for x in (1 - d + b, 1 - a + c)]
    rates = hc.stationary_rates(network(hc.ExponentialKernel(weights, 1)))
    assert rates == approx(expected, rel=1e-14)


def test_a_varying_baseline_has_no_stationary_regime():
    model = hc.Hawkes(hc.ExponentialKernel(0.5, 1), hc.StepBaseline([0, 1], [1, 2]))
    with pytest.raises(ValueError, match="must be constant"):
        model.stationary()
