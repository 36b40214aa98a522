"""The long-run functions against exact laws, each other, the sweep and simulation."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal, assert_array_less

import hawkes_cumulants as hc
from networks import PAIR, exponential, pair, poisson
from tolerance import approx

W = np.array(PAIR, float)
DELAYS = np.array([[0.011, 0.004], [0.007, 0.0]])
KERNELS = {
    "exponential": hc.ExponentialKernel(W, 40),
    "sum": hc.ExponentialKernel(W, [[300, 200], [90, 200]]) + hc.AlphaKernel(W.T, 60),
    "delay": hc.ExponentialKernel(W, 40, delay=0.005),
    "delays": hc.AlphaKernel(W, 50, delay=DELAYS),
    "rises": hc.ExponentialKernel(W, 60, rise=[[0.002, 0], [0.02, 0.002]]),
    "power law": hc.PowerLawKernel(W, 0.03, 2.5),
    "box": hc.CustomKernel(W, np.ones_like, support=0.02),
}
each_kernel = pytest.mark.parametrize(
    "model", [hc.Hawkes(kernel, [90, 30]) for kernel in KERNELS.values()], ids=KERNELS
)
LONG_RUN = [
    hc.stationary_rates,
    lambda model, **options: hc.integrated_cumulant(model, [0, 0], **options),
    lambda model, **options: hc.integrated_cumulant_tensor(model, 3, **options),
    lambda model, **options: hc.covariance_density(model, np.linspace(-1, 1, 50), **options),
    lambda model, **options: hc.spectrum(model, np.linspace(0, 9, 50), **options),
]


def gauss(edges, nodes=20):
    """The nodes and weights of Gauss's rule between each two edges."""
    x, w = np.polynomial.legendre.leggauss(nodes)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()


def sparse_network(size, seed=0):
    rng = np.random.default_rng(seed)
    pairs = np.repeat(np.arange(size), 5), rng.integers(0, size, 5 * size)
    return scipy.sparse.csr_array((rng.uniform(-1, 6, 5 * size), pairs), (size, size))


@pytest.mark.parametrize("ratio", [0, 0.5, -0.7, 0.999])
def test_one_neuron_has_the_moments_of_the_borel_law(ratio):
    model, gap = exponential(ratio, 1, 3), 1 - ratio
    moments = [
        1 / gap,
        1 / gap**3,
        (1 + 2 * ratio) / gap**5,
        (1 + 8 * ratio + 6 * ratio**2) / gap**7,
    ]
    for order, moment in enumerate(moments, 1):
        assert hc.integrated_cumulant(model, [0] * order) == approx(3 * moment, rel=1e-12)
        assert hc.integrated_cumulant_tensor(model, order).shape == (1,) * order


def test_order_30():
    sizes = range(1, 3000)
    logs = [
        30 * math.log(k) - k / 2 + (k - 1) * math.log(k / 2) - math.lgamma(k + 1) for k in sizes
    ]
    found = hc.integrated_cumulant(exponential(0.5, 1, 1), [0] * 30)
    assert found == approx(np.exp(logs).sum(), rel=1e-11)


def test_integrated_cumulants_are_the_growth_of_those_of_counts():
    model = hc.paper.network()
    counts = [hc.Count(i)([20.0, 30.0]) for i in range(4)]
    for order in (1, 2, 4):
        growth = np.diff(hc.cumulant_tensor(model, counts, order))[..., 0] / 10
        assert_allclose(hc.integrated_cumulant_tensor(model, order), growth, rtol=1e-8)
    found = hc.integrated_cumulant(model, ["I", 0, np.int64(3), "E2"])
    assert found == approx(growth[3, 0, 3, 1], rel=1e-8)


@each_kernel
def test_only_the_branching_matrix_counts_over_long_windows(model):
    inverse = np.linalg.inv(np.eye(2) - model.branching_matrix)
    rates = inverse @ [90, 30]
    assert_allclose(hc.stationary_rates(model), rates, rtol=1e-13)
    assert_allclose(
        hc.integrated_cumulant_tensor(model, 2), inverse * rates @ inverse.T, rtol=1e-12
    )
    assert_allclose(hc.spectrum(model, 0), inverse * rates @ inverse.T, rtol=1e-12)


def test_a_large_sparse_network_stays_sparse():
    weights = sparse_network(30_000)
    model = exponential(weights, 50, 10)
    rates = hc.stationary_rates(model, max_memory=5e7)
    assert_allclose(rates, 10 + weights @ rates / 50, rtol=1e-12)
    row = unit = np.eye(1, 30_000, 7)[0]
    for _ in range(60):
        row = unit + weights.T @ row / 50
    variance = hc.integrated_cumulant(model, [7, 7], max_memory=5e7)
    assert variance == approx(row**2 @ rates, rel=1e-12)


@pytest.mark.parametrize("ratio", [0.5, -3, 0.999])
def test_the_density_of_one_neuron_keeps_its_digits(ratio):
    gap = 1 - ratio
    lags = np.array([0, 1e-9, -0.3, 5, -40, 200]) / gap
    expected = ratio * (2 - ratio) / (2 * gap**2) * np.exp(-gap * abs(lags))
    # Inhibition makes it fall faster than the kernel, which then sets the error.
    scale = np.maximum(abs(expected), abs(ratio) / gap * np.exp(-abs(lags)))
    found = hc.covariance_density(exponential(ratio, 1, 1), lags)[0, 0]
    assert_array_less(abs(found - expected), 1e-10 * scale)
    assert hc.covariance_density(exponential(ratio, 1, 1), 1e300) == 0


@pytest.mark.parametrize("delay", [0, 0.25])
def test_the_orientation_and_the_jumps_of_a_single_link(delay):
    model = hc.Hawkes(hc.ExponentialKernel([[0, 0], [3, 0]], 2, delay=delay), [10, 1])
    lags = np.array([-1, -0.25, 0, 0.125, 0.25, 1])
    forward = 30 * np.exp(-2 * (lags - delay)) * np.heaviside(lags - delay, 0.5)
    found = hc.covariance_density(model, lags)
    assert_allclose(found[1, 0], forward, rtol=1e-10)
    assert_allclose(hc.covariance_density(model, -lags)[0, 1], forward, rtol=1e-10)
    assert_allclose(found[1, 1], 22.5 * np.exp(-2 * abs(lags)), rtol=1e-10)
    assert_array_equal(found[0, 0], 0)
    omega = 2 * np.pi * 0.3
    expected = 30 * np.exp(-1j * omega * delay) / (2 + 1j * omega)
    assert hc.spectrum(model, 0.3)[1, 0] == approx(expected, rel=1e-13)


@pytest.mark.parametrize("exponent", [1.2, 3])
def test_the_density_of_a_power_law_far_into_its_tail(exponent):
    model = hc.Hawkes(hc.PowerLawKernel([[0, 0], [0.5, 0]], 1, exponent), [4, 0])
    lags = np.array([0, 0.5, 30, 1e6])
    s, w = gauss(np.r_[0, np.geomspace(0.1, 1e40, 200)])
    expected = w * (1 + s) ** -exponent @ (1 + s[:, None] + lags) ** -exponent
    assert_allclose(hc.covariance_density(model, lags)[1, 1], expected, rtol=1e-9)


def test_a_row_that_inhibition_cancels_does_not_spoil_another():
    both = hc.Hawkes(hc.ExponentialKernel(np.diag([-0.99, -0.68]), 1, delay=0.75), 1)
    alone = hc.Hawkes(hc.ExponentialKernel(-0.99, 1, delay=0.75), 1)
    lags = [10, 40, 100]
    found, expected = (hc.covariance_density(model, lags)[0, 0] for model in (both, alone))
    assert_allclose(found, expected, rtol=1e-9)


def test_a_chain_of_pulses_that_end():
    chain = hc.CustomKernel(np.eye(4, k=-1), lambda u: np.sin(5 * u) ** 2, support=np.pi / 5)
    model = hc.Hawkes(chain, [1, 0, 0, 0])
    lags, weights = gauss(np.pi / 5 * np.arange(-4, 5))
    found = hc.covariance_density(model, lags) @ weights + np.diag(hc.stationary_rates(model))
    assert_allclose(found, hc.integrated_cumulant_tensor(model, 2), rtol=1e-9)


def test_the_spectrum_of_a_power_law():
    model = hc.Hawkes(hc.PowerLawKernel(0.2, 1, 1.5), 3)
    for frequency in (0.01, 2):
        real, imag = (
            scipy.integrate.quad(
                lambda u: 0.2 * (1 + u) ** -1.5,
                0,
                np.inf,
                weight=w,
                wvar=2 * np.pi * frequency,
                epsabs=1e-11,
            )[0]
            for w in ("cos", "sin")
        )
        expected = 5 / abs(1 - real + 1j * imag) ** 2
        assert hc.spectrum(model, frequency)[0, 0] == approx(expected, rel=1e-9)


@each_kernel
def test_the_density_integrates_to_the_covariance_of_two_windows(model):
    lags, weights = gauss(np.linspace(0, 0.03, 31))  # Every kink is at a whole millisecond.
    overlap = weights * np.minimum(np.minimum(lags, 0.01), 0.03 - lags)
    found = hc.covariance_density(model, lags) @ overlap
    for i, j in np.ndindex(2, 2):
        late, early = hc.Count(i), hc.Count(j)
        expected = hc.covariance(model.stationary(), late(0.03) - late(0.01), early(0.01))
        assert found[i, j] == approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["exponential", "sum", "delay", "box"])
def test_the_spectrum_is_the_transform_of_the_density(name):
    model, frequencies = hc.Hawkes(KERNELS[name], [90, 30]), np.array([0, 3, -17, 80])
    lags, weights = gauss(np.linspace(-1.2, 1.2, 481), 10)
    phases = weights[:, None] * np.exp(-2j * np.pi * np.outer(lags, frequencies))
    expected = hc.covariance_density(model, lags) @ phases
    expected += np.diag(hc.stationary_rates(model))[..., None]
    assert_allclose(hc.spectrum(model, frequencies), expected, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        (hc.ExponentialKernel, lambda u: np.exp(-40 * u)),
        (hc.AlphaKernel, lambda u: 40 * u * np.exp(-40 * u)),
    ],
)
def test_a_custom_kernel_against_the_built_in_one(kind, shape):
    custom, built_in = (hc.Hawkes(k, [90, 30]) for k in (hc.CustomKernel(W, shape), kind(W, 40)))
    for function, points in [(hc.covariance_density, [-0.2, 0, 0.01]), (hc.spectrum, [0, 5, 900])]:
        assert_allclose(function(custom, points), function(built_in, points), rtol=1e-9)


def test_the_density_of_many_neurons():
    """For one decay, the covariance of the traces solves Lyapunov's equation."""
    weights = sparse_network(90)
    model = exponential(weights, 50, 10)
    weights, rates = weights.toarray(), np.diag(hc.stationary_rates(model))
    drift = weights - 50 * np.eye(90)
    start = weights @ rates + scipy.linalg.solve_continuous_lyapunov(
        drift, -weights @ rates @ weights.T
    )
    found = hc.covariance_density(model, [0, 0.03, -0.2])
    assert_allclose(found[..., 0], (start + start.T) / 2, atol=1e-9)
    assert_allclose(found[..., 1], scipy.linalg.expm(0.03 * drift) @ start, atol=1e-9)
    assert_allclose(found[..., 2].T, scipy.linalg.expm(0.2 * drift) @ start, atol=1e-12)


def test_the_spectrum_of_many_neurons():
    weights = sparse_network(150)
    inverse = np.linalg.inv(np.eye(150) - weights.toarray() / (50 + 14j * np.pi))
    for given, memory in [(weights, 5e5), (weights, None), (weights.toarray(), None)]:
        model = exponential(given, 50, 10)
        found = hc.spectrum(model, 7, max_memory=memory)
        assert_allclose(found, inverse * hc.stationary_rates(model) @ inverse.conj().T, atol=1e-11)
        assert_array_equal(found, found.conj().T)


def test_the_density_against_a_simulated_correlogram():
    model = hc.Hawkes(hc.ExponentialKernel(abs(W), 40, delay=0.005), [20, 5])
    lags, weights = gauss(np.linspace(0, 0.02, 5))
    exact = hc.covariance_density(model, lags)[1, 0] @ (weights * (0.01 - abs(lags - 0.01)))
    windows = [hc.Count(1)(0.02) - hc.Count(1)(0.01), hc.Count(0)(0.01)]
    estimate = hc.monte_carlo(model.stationary(), windows, trials=50_000, seed=1)
    assert abs(estimate.value - exact) < 4 * estimate.stderr < exact / 4


def test_a_poisson_train_and_the_shapes():
    points = np.arange(6).reshape(2, 3)
    assert_array_equal(hc.spectrum(poisson(7), points), np.full((1, 1, 2, 3), 7))
    assert_array_equal(hc.covariance_density(poisson(7), points), np.zeros((1, 1, 2, 3)))
    for function in (hc.spectrum, hc.covariance_density):
        assert function(pair(), 0.1).shape == (2, 2)
        assert function(pair(), []).shape == (2, 2, 0)
        with pytest.raises(ValueError, match=r"\[1\] is nan"):
            function(pair(), [0, np.nan])
    assert type(hc.integrated_cumulant(pair(), [1])) is float


@pytest.mark.parametrize("function", LONG_RUN)
def test_regimes_and_refusals(function):
    assert_array_equal(function(pair().stationary(), threads=1), function(pair()))
    for model in (pair().cluster(0), pair().given([[0.5], []], 1)):
        with pytest.raises(ValueError, match="original model"):
            function(model)
    for kernel in (hc.ExponentialKernel(1, 1), hc.ExponentialKernel(-1.5, 1, delay=3)):
        with pytest.raises(hc.UnstableError):
            function(hc.Hawkes(kernel, 1))
    with pytest.raises(ValueError, match="constant"):
        function(pair(hc.StepBaseline([0, 1], [1, 2])))
    with pytest.warns(hc.RectificationWarning):
        function(exponential([[0, 0], [-90, 0]], 40, [90, 1]))


def test_bad_arguments():
    for neurons, error, words in [
        ([], ValueError, "empty"),
        ([2], ValueError, "neuron"),
        (0, TypeError, "list"),
        ([0, 1.5], TypeError, r"neurons\[1\]"),
        ([0] * 400, OverflowError, "range"),
    ]:
        with pytest.raises(error, match=words):
            hc.integrated_cumulant(pair(), neurons)
    with pytest.raises(ValueError, match="order"):
        hc.integrated_cumulant_tensor(pair(), 0)
    with pytest.raises(MemoryError):
        hc.integrated_cumulant_tensor(pair(), 60)
    with pytest.raises(MemoryError):
        hc.integrated_cumulant(exponential(sparse_network(90), 50, 10), range(60))
    for function in LONG_RUN[3:]:
        with pytest.raises(MemoryError):
            function(pair(), max_memory=1000)


def test_a_noisy_kernel_misses_a_tight_tolerance():
    noisy = hc.Hawkes(hc.CustomKernel(0.5, lambda u: np.exp(-u).round(11), support=5), 1)
    smooth = hc.Hawkes(hc.CustomKernel(0.5, lambda u: np.exp(-u), support=5), 1)
    with pytest.raises(hc.AccuracyError) as failure:
        hc.covariance_density(noisy, [[0, 1]], rtol=1e-13)
    assert_allclose(failure.value.value, hc.covariance_density(smooth, [[0, 1]]), rtol=1e-5)
