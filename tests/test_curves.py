"""Points that share their work, against the same points one by one, and against exact laws."""

import numpy as np
import pytest
import scipy.sparse

import hawkes_cumulants as hc
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_cumulants.RectificationWarning")

KERNELS = {
    "exponential": lambda w: hc.ExponentialKernel(100 * w, 100),
    "alpha": lambda w: hc.AlphaKernel(120 * w, 120),
    "two decays": lambda w: hc.ExponentialKernel(150 * w, 300) + hc.ExponentialKernel(10 * w, 20),
    "delay": lambda w: hc.ExponentialKernel(100 * w, 100, delay=0.004),
    "power law": lambda w: hc.PowerLawKernel(100 * w, 0.01, 2.0),
    "box": lambda w: hc.CustomKernel(50 * w, np.ones_like, support=0.02),
}

SIGNALS = [
    lambda j, rng: hc.Potential(j, rng.uniform(0.005, 0.05)),
    lambda j, rng: hc.Potential(j, 0.02, rise=0.003),
    lambda j, rng: hc.AlphaPotential(j, 0.01),
    lambda j, rng: hc.Intensity(j),
    lambda j, rng: hc.Count(j),
    lambda j, rng: hc.Filtered(j, lambda u: np.sin(u * np.pi / 0.03), support=0.03),
]


def weights_of(rng, size, inhibits):
    weights = rng.random((size, size)) * (rng.random((size, size)) < min(1, 4 / size)) + 1e-3
    if inhibits:
        weights[:, ::3] *= -0.7
    return weights * rng.uniform(0.3, 0.8) / np.abs(weights).sum(1).max()


def model_of(rng, kernel, regime, size):
    kernel = KERNELS[kernel](weights_of(rng, size, rng.random() < 0.4))
    if regime == "stimulus":
        times = np.r_[0, np.sort(rng.uniform(0, 0.3, 11))]
        rates = rng.uniform(5, 50, (size, 12) if rng.random() < 0.5 else 12)
        return hc.Hawkes(kernel, hc.StepBaseline(times, rates))
    model = hc.Hawkes(kernel, rng.uniform(20, 40, size))
    if regime == "given":
        return model.given([np.sort(rng.uniform(-0.1, 0.02, 3)) for _ in range(size)], 0.02)
    if regime == "cluster":
        return model.cluster(0)
    return model.stationary() if regime == "stationary" else model


def reader_of(rng, size):
    """A function from times to an observable: a signal of a few neurons, or a change in it."""
    make = SIGNALS[rng.integers(len(SIGNALS))]
    signal = sum(rng.uniform(0.5, 2) * make(j, rng) for j in rng.integers(size, size=2).tolist())
    if rng.random() < 0.3:
        return lambda t: signal(t) - signal(t - 0.013)
    return signal


def assert_same(function, *times, every=1):
    """It gives at arrays of times what it gives at each of them, to the tolerance of both."""
    together = function(*times)
    times = [t.ravel()[::every].tolist() for t in np.broadcast_arrays(*times)]
    together = together.reshape(-1, np.broadcast(*times).size if every == 1 else together.size)
    alone = np.array([np.ravel(function(*point)) for point in zip(*times, strict=True)]).T
    for row, expected in zip(together[:, ::every], alone, strict=True):
        assert row == approx(expected, rel=2e-10, abs=1e-13 * np.abs(expected).max())


REGIMES = ["stationary", "silence", "stimulus", "given", "cluster"]


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_curve_over_lags_is_its_points(kernel, regime):
    rng = np.random.default_rng([list(KERNELS).index(kernel), REGIMES.index(regime)])
    size = int(rng.choice([1, 3, 12]) if kernel in ("exponential", "alpha") else rng.integers(1, 4))
    model = model_of(rng, kernel, regime, size)
    fixed = [reader_of(rng, size)(rng.uniform(0.1, 0.2)) for _ in range(rng.integers(1, 3))]
    moving = reader_of(rng, size)
    times = rng.permutation(np.linspace(-0.01, 0.3, 42))
    assert_same(lambda t: hc.cumulant(model, [*fixed, moving(t)]), times, every=6)


@pytest.mark.parametrize("regime", REGIMES[:3])
def test_statistics_over_lags_are_their_points(regime):
    rng = np.random.default_rng(REGIMES.index(regime))
    model = model_of(rng, "exponential", regime, 3)
    x, y, z = hc.Potential(0, 0.02)(0.1), hc.Potential(1, 0.01), hc.AlphaPotential(2, 0.01)(0.12)
    times = np.linspace(0.01, 0.25, 20)
    assert_same(lambda t: hc.correlation(model, x, y(t)), times)
    assert_same(lambda t: hc.moment(model, [x, y(t), x, z]), times)
    assert_same(lambda t: hc.cumulant(model, [y(t), y(t), x]), times)
    assert_same(lambda t: hc.cumulant_table(model, [x, y(t)], [3, 1])[1:, 1], times)
    assert_same(lambda t: hc.cumulant_tensor(model, [x, y(t), z], 2), times)


@pytest.mark.parametrize("regime", REGIMES[:2])
def test_a_map_over_two_lags_is_its_points(regime):
    model = model_of(np.random.default_rng(5), "exponential", regime, 10)
    a, b, c = (hc.Potential(j, 0.02) for j in range(3))
    times = np.linspace(0.05, 0.15, 12)

    def third(s, t, threads=1):
        return hc.cumulant(model, [a(0.1), b(s), c(t)], threads=threads)

    assert_same(third, times[:, None], times, every=13)
    assert np.array_equal(third(times[:, None], times), third(times[:, None], times, threads=3))


def test_a_correlogram_keeps_its_digits_at_long_lags():
    weight, decay, tau, lags = 50, 100, 0.004, np.linspace(-6, 6, 25)
    model = hc.Hawkes(hc.ExponentialKernel(weight, decay), 5).stationary()
    V = hc.Potential(0, tau)
    value, error = hc.cumulant(model, [V(0), V(lags)], return_error=True)
    # The covariance density is rate · (δ + height · exp(−slow · |lag|)), filtered twice.
    rate, slow, fast = 10, decay - weight, 1 / tau
    height = weight * (2 * decay - weight) / (2 * slow)
    u = np.abs(lags)
    both = (fast * np.exp(-slow * u) - slow * np.exp(-fast * u)) / (fast * (fast**2 - slow**2))
    exact = rate * (np.exp(-fast * u) / (2 * fast) + height * both)
    assert value == approx(exact, rel=1e-10)
    assert np.all(error <= 1e-10 * value)


def test_a_faint_and_slow_neuron_is_not_cut_short():
    kernel = hc.ExponentialKernel([[50, 0], [0, 0]], 100)
    kernel += hc.ExponentialKernel([[0, 1e-17], [0, 0.05]], 0.1)
    model = hc.Hawkes(kernel, 5).stationary()
    x, y = hc.Potential(0, 0.01)(0), hc.Potential(1, 0.01)
    assert_same(lambda t: hc.covariance(model, x, y(t)), np.linspace(0, 5, 12))


def test_distant_neurons_of_a_chain_keep_their_digits():
    model = hc.Hawkes(hc.ExponentialKernel(scipy.sparse.eye(30, k=-1) * 30, 100), 5)
    x, y = hc.Potential(29, 0.01)(0.02), hc.Potential(0, 0.01)
    assert_same(lambda t: hc.covariance(model, x, y(t)), np.linspace(0.002, 0.3, 12))


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10, 1e-12])
def test_the_fano_factor_of_one_neuron_is_hawkes_formula(rtol):
    ratio, decay, t = 0.9, 100, np.geomspace(1e-5, 1e5, 40)
    model = hc.Hawkes(hc.ExponentialKernel(ratio * decay, decay), 5).stationary()
    x = (1 - ratio) * decay * t
    filled = np.where(
        x < 1e-2, np.polyval([1 / 720, -1 / 120, 1 / 24, -1 / 6, 1 / 2, 0], x), 1 + np.expm1(-x) / x
    )
    exact = 1 + ((1 - ratio) ** -2 - 1) * filled
    assert hc.fano_factor(model, hc.Count(0)(t), rtol=rtol) == approx(exact, rel=rtol)


@pytest.mark.parametrize("kernel", KERNELS)
def test_counts_in_windows_are_their_points(kernel):
    rng = np.random.default_rng(list(KERNELS).index(kernel))
    model = model_of(rng, kernel, "stationary", 3)
    a, b = hc.Count(0) + 2 * hc.Count(1), hc.Count(2)
    times = np.geomspace(1e-3, 0.5, 16)
    assert_same(lambda t: hc.cumulants(model, a(t), 2), times, every=1)
    assert_same(lambda t: hc.correlation(model, a(-t), b(t) - b(0.1) + b(t / 2)), times, every=3)


@pytest.mark.parametrize("regime", REGIMES[:3])
@pytest.mark.parametrize("signal", ["bins", "potentials"])
def test_a_large_tensor_is_its_entries(signal, regime):
    rng = np.random.default_rng(REGIMES.index(regime))
    model = model_of(rng, "exponential", regime, 2)
    edges = np.sort(rng.uniform(0, 0.6, 61))
    read = [hc.Count(k % 2) if signal == "bins" else hc.Potential(k % 2, 0.02) for k in range(60)]
    xs = [x(edges[k + 1]) - x(edges[k]) for k, x in enumerate(read)]
    xs = [xs[k] for k in rng.permutation(60)]
    for order, count in [(2, 60), (3, 40)]:
        tensor = hc.cumulant_tensor(model, xs[:count], order)
        for index in rng.integers(count, size=(12, order)):
            assert tensor[tuple(index)] == approx(
                hc.cumulant(model, [xs[k] for k in index]), rel=1e-9
            )


def test_the_rate_under_many_steps_is_the_sum_of_their_responses():
    rng = np.random.default_rng(0)
    steps = np.r_[0, np.sort(rng.uniform(0, 2, 499))]
    rates, times = rng.uniform(0, 20, 500), rng.uniform(0, 2.5, 300)
    model = hc.Hawkes(hc.ExponentialKernel(50, 100), hc.StepBaseline(steps, rates))
    lags = np.maximum(times[:, None] - steps, 0)
    exact = ((lags > 0) - np.expm1(-50 * lags)) @ np.diff(rates, prepend=0)
    assert hc.mean(model, hc.Intensity(0)(times)) == approx(exact, rel=1e-10)


@pytest.mark.parametrize("kernel", ["exponential", "delay", "power law"])
def test_curves_under_a_stimulus_are_their_points(kernel):
    rng = np.random.default_rng(1)
    weights = KERNELS[kernel](weights_of(rng, 3, False))
    steps = hc.StepBaseline(np.arange(70) / 200, rng.uniform(0, 30, (3, 70)))
    for baseline in [steps, lambda t: 20 + 15 * np.sin(200 * t)]:
        model = hc.Hawkes(weights, baseline)
        times, N = np.sort(rng.uniform(0, 0.4, 120)), hc.Count(1)
        assert_same(lambda t, m=model: hc.variance(m, hc.Potential(0, 0.02)(t)), times, every=17)
        assert_same(lambda t, m=model, N=N: hc.mean(m, N(t) - N(t * t)), times, every=17)


@pytest.mark.parametrize(
    "signal", [hc.Potential(0, 0.02), hc.Filtered(0, np.ones_like, support=0.0125)]
)
def test_the_variance_of_many_readings_is_the_sum_of_their_covariances(signal):
    model = hc.Hawkes(hc.ExponentialKernel(50, 100), 5).stationary()
    k = np.arange(200)
    order = np.random.default_rng(0).permutation(k)
    covariances = hc.covariance(model, signal(0), signal(k / 256))
    expected = 2 * (200 - k) @ covariances - 200 * covariances[0]
    assert hc.variance(model, sum(signal(t) for t in order / 256)) == approx(expected, rel=2e-10)
