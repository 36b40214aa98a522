"""Delays, power laws and custom shapes, against exact laws and against the state-space solver."""

import math

import numpy as np
import pytest
from scipy import integrate, sparse, special

import hawkes_cumulants as hc
from networks import PAIR, PRINTED, distinct, pair
from tolerance import approx

WEIGHTS = np.array([[12.0, 5.0], [20.0, 7.0]])
V = [hc.Potential(i, 0.01) for i in range(4)]
N = [hc.Count(i) for i in range(4)]


def exactly(expected, rel=1e-10):
    return approx(expected, rel=rel)


def delayed(decay, delay):
    return {"shape": lambda u: np.exp(-decay * (u - delay)) * (u > delay), "breaks": [delay]}


def cluster_size(t, weight, decay, delay):
    """The mean: generation k arrives after k delays and a gamma time of shape k."""
    k = np.arange(1, min(t / delay, 2000))
    return 1 + np.sum((weight / decay) ** k * special.gammainc(k, decay * (t - k * delay)))


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("built_in", "shape"),
    [
        (hc.ExponentialKernel(PRINTED, 50), {"shape": lambda u: math.exp(-50 * u)}),
        (hc.AlphaKernel(PRINTED, 50), {"shape": lambda u: 50 * u * np.exp(-50 * u)}),
        (hc.ExponentialKernel(PRINTED, 50, delay=0.002), delayed(50, 0.002)),
        (hc.PowerLawKernel(PRINTED, 0.02, 2.5), {"shape": lambda u: (1 + 50 * u) ** -2.5}),
    ],
    ids=["exponential", "alpha", "delay", "power law"],
)
def test_a_custom_shape_gives_what_the_built_in_one_does(built_in, shape, order):
    observables = [v(np.array([0.03, 0.1, 2])) for v in V[:order]]
    expected = hc.cumulant(hc.Hawkes(built_in, 250), observables)
    custom = hc.Hawkes(hc.CustomKernel(PRINTED, **shape), 250)
    assert hc.cumulant(custom, observables) == exactly(expected)


@pytest.mark.parametrize(
    ("weight", "decay", "delay", "t"),
    [
        (30, 50, 0.015, 0.1),
        (30, 50, 1e-4, 0.1),
        (30, 50, 1e-13, 0.1),
        (30, 50, 0.1, 0.1),
        (30, 50, 1e9, 0.1),
        (100, 50, 0.01, 2),
        (45, 50, 10, 401),
        (500, 1000, 1000, 3000.004),
    ],
)
def test_the_size_of_a_delayed_cluster(weight, decay, delay, t):
    model = hc.Hawkes(hc.ExponentialKernel(weight, decay, delay=delay), 1).cluster(0)
    assert hc.mean(model, N[0](t)) == exactly(cluster_size(t, weight, decay, delay))


@pytest.mark.parametrize("kind", [hc.ExponentialKernel, hc.AlphaKernel])
def test_a_tree_with_delays_is_one_without_them_on_shifted_clocks(kind):
    size = 12
    rng = np.random.default_rng(3)
    weights, delays, clocks = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    decays = rng.uniform(30, 80, (size, size))
    for child in range(1, size):
        parent = max(0, child - rng.integers(1, 3))
        weights[child, parent], delays[child, parent] = 40, rng.uniform(0.001, 0.02)
        clocks[child] = clocks[parent] + delays[child, parent]

    def cumulant(kernel, lags):
        observables = [hc.Potential(i, 0.01)(0.1 + lags[i]) for i in (0, 5, 10, 11)]
        return hc.cumulant(hc.Hawkes(kernel, 10).stationary(), observables)

    expected = cumulant(kind(weights, decays), -clocks)
    assert cumulant(kind(weights, decays, delay=delays), 0 * clocks) == exactly(expected)


@pytest.mark.parametrize("rtol", [1e-4, 1e-8, 1e-10, 1e-12])
@pytest.mark.parametrize("size", [3, 8])
def test_a_delay_for_each_pair_against_bartletts_spectrum(size, rtol):
    rng = np.random.default_rng(size)
    weights, decay, delay = rng.uniform([0, 30, 0.001], [50 / size, 70, 0.01], (size, size, 3)).T
    rates = np.linalg.solve(np.eye(size) - weights / decay, np.full(size, 10.0))
    # The trapezoidal rule errs only by the covariance at lags of 2π / step.
    omega = np.arange(0.5, 20_000, 1.0)
    s = 1j * omega[:, None, None]
    response = np.linalg.inv(np.eye(size) - weights * np.exp(-s * delay) / (decay + s))
    density = (response[:, 0] * rates * response[:, 1].conj()).sum(axis=1)
    filtered = density * np.exp(0.013j * omega) * abs(10 / (10 + 1j * omega) ** 2) ** 2
    expected = filtered.real.sum() / math.pi

    model = hc.Hawkes(hc.ExponentialKernel(weights, decay, delay=delay), 10).stationary()
    observables = [hc.AlphaPotential(0, 0.1)(0.013), hc.AlphaPotential(1, 0.1)(0)]
    value, error = hc.cumulant(model, observables, rtol=rtol, return_error=True)
    assert abs(value - expected) <= error + 1e-13 * expected
    assert error <= rtol * expected * 1.001


def test_a_power_law_is_a_mixture_of_exponentials():
    """(1 + x)^−p = ∫ s^(p−1) exp(−s) exp(−s x) ds / Γ(p), by Laguerre's rule for small x."""
    rates, shares = special.roots_genlaguerre(30, 0.5)
    terms = [
        hc.ExponentialKernel(WEIGHTS * share / math.gamma(1.5), rate / 0.1)
        for rate, share in zip(rates, shares, strict=True)
    ]
    observables = [V[0](0.1), V[1](0.08), N[1](0.05), hc.Intensity(0)(0.09)]
    expected = hc.cumulant(hc.Hawkes(sum(terms[1:], terms[0]), 10), observables)
    model = hc.Hawkes(hc.PowerLawKernel(WEIGHTS, 0.1, 1.5), 10)
    assert hc.cumulant(model, observables) == exactly(expected)


@pytest.mark.parametrize("breaks", [True, False])
def test_a_box_is_a_difference_of_delayed_steps(breaks):
    """A shape that ends at lag d is the whole shape less its delayed remainder."""
    whole = hc.ExponentialKernel(WEIGHTS, 20, delay=0.004)
    remainder = hc.ExponentialKernel(-WEIGHTS * math.exp(-20 * 0.013), 20, delay=0.017)
    shape = delayed(20, 0.004)["shape"]
    box = hc.CustomKernel(WEIGHTS, shape, support=0.017, breaks=[0.004] if breaks else [])
    observables = [V[0](0.5), V[1](0.49), N[1](0.5)]
    expected = hc.cumulant(hc.Hawkes(whole + remainder, 10), observables)
    assert hc.cumulant(hc.Hawkes(box, 10), observables) == exactly(expected)


def test_a_sum_of_kinds_is_the_custom_kernel_of_its_shape():
    kernel = (
        hc.ExponentialKernel(WEIGHTS, 100)
        + hc.AlphaKernel(WEIGHTS, 200, delay=0.005)
        + hc.PowerLawKernel(WEIGHTS, 0.01, 3)
        + hc.CustomKernel(WEIGHTS, lambda u: np.exp(-80 * u) * np.sin(300 * u))
    )

    def shape(u):
        late = 200 * np.maximum(u - 0.005, 0)
        waves = np.exp(-80 * u) * np.sin(300 * u)
        return np.exp(-100 * u) + late * np.exp(-late) + (1 + 100 * u) ** -3 + waves

    whole = hc.CustomKernel(WEIGHTS, shape, breaks=[0.005])
    values = [hc.cumulants(hc.Hawkes(k, 10), V[0](1) + N[1](1), 3) for k in (kernel, whole)]
    assert values[0] == exactly(values[1])


def test_a_covariance_at_a_long_lag_keeps_its_digits():
    observables = [V[0](0), V[1](3)]
    expected = hc.cumulant(pair().stationary(), observables)
    custom = hc.Hawkes(hc.CustomKernel(PAIR, lambda u: np.exp(-40 * u)), [90, 30])
    assert abs(expected) < 1e-30
    assert hc.cumulant(custom.stationary(), observables) == exactly(expected, 1e-9)


def test_a_shape_with_a_singular_start():
    """Generation k of √u exp(−u) arrives after a gamma time of shape 3 k / 2."""
    kernel = hc.CustomKernel(0.5 / math.gamma(1.5), lambda u: np.sqrt(u) * np.exp(-u))
    k = np.arange(1, 60)
    expected = np.sum(0.5**k * (special.gammainc(1.5 * k, 10) - special.gammainc(1.5 * k, 3)))
    assert hc.mean(hc.Hawkes(kernel, 1).cluster(0), N[0](10) - N[0](3)) == exactly(expected)


def test_echoes_far_apart_do_not_depend_on_how_far():
    def covariance(delay):
        model = hc.Hawkes(hc.ExponentialKernel(5, 50, delay=delay), 250).stationary()
        return hc.covariance(model, V[0](0), V[0](delay))

    assert covariance(100) == exactly(covariance(1))


def test_a_signal_that_never_settles_needs_the_whole_history():
    x = hc.SpikeSum(0, lambda s: np.sin(60 * s), 10)
    custom = hc.Hawkes(hc.CustomKernel(PAIR, lambda u: np.exp(-40 * u)), [90, 30])
    assert hc.variance(custom, x) == exactly(hc.variance(pair(), x))


def test_a_heavy_tail_in_the_mean_rate():
    """Against the renewal equation's Laplace transform, inverted around its cut."""
    weight, t = 0.4, 1e6

    def jump(x):
        # The transform of (1 + u)^−3/2 at s = −x + i0.
        transform = 2 - 2j * math.sqrt(math.pi * x) * special.wofz(-math.sqrt(x))
        return -(1 / (1 - weight * transform)).imag / math.pi

    rest = integrate.quad(lambda y: 2 * jump(y * y / t) * math.exp(-y * y) / y, 0, 7, epsrel=1e-12)
    model = hc.Hawkes(hc.PowerLawKernel(weight, 1, 1.5), 1)
    assert hc.mean(model, hc.Intensity(0)(t)) == exactly(1 / (1 - 2 * weight) - rest[0])


@pytest.mark.parametrize(("size", "t"), [(10, 0.1), (300, 0.1), (10, 1000), (40, 1000)])
def test_large_sparse_networks(size, t):
    weights = sparse.random_array((size, size), density=5 / size, random_state=1) * 12
    weights += sparse.eye_array(size, k=1) * 5
    observables = [V[0](t), V[1](t), N[1](t)]

    def cumulant(kernel):
        return hc.cumulant(hc.Hawkes(kernel, 10), observables)

    custom = hc.CustomKernel(weights, lambda u: np.exp(-50 * u))
    assert cumulant(custom) == exactly(cumulant(hc.ExponentialKernel(weights, 50)))
    late = hc.ExponentialKernel(weights, 50, delay=0.002)
    assert cumulant(late) == exactly(cumulant(hc.CustomKernel(weights, **delayed(50, 0.002))))


def test_neurons_that_nothing_joins_are_exactly_independent():
    weights = [[20, 0, 0], [30, 10, 0], [0, 0, 25]]
    model = hc.Hawkes(hc.ExponentialKernel(weights, 50, delay=0.002), 10)
    assert hc.covariance(model, N[1](100), N[2](100)) == 0


def test_threads_do_not_change_a_bit():
    kernel = hc.ExponentialKernel(PRINTED, 50, delay=0.02) + hc.PowerLawKernel(PRINTED, 0.01, 4)
    one, two = (hc.cumulant(hc.Hawkes(kernel, 250), distinct(10), threads=n) for n in (1, 2))
    assert one == two


def test_delayed_inhibition_warns_once_it_has_driven_a_rate_below_0():
    model = hc.Hawkes(hc.ExponentialKernel([[0, 0], [-3, 0]], 1, delay=2), 1)
    hc.mean(model, N[0](2.4))  # The rate 1 − 3 (1 − exp(2 − t)) crosses 0 at 2.405.
    with pytest.warns(hc.RectificationWarning):
        hc.mean(model, N[0](2.41))


def test_an_explosion_overflows():
    with pytest.raises(OverflowError):
        hc.variance(hc.Hawkes(hc.ExponentialKernel(100, 1, delay=0.01), 1), N[0](100))


def test_the_history_obeys_max_memory():
    model = hc.Hawkes(hc.PowerLawKernel(PRINTED, 0.01, 1.5), 250).stationary()
    with pytest.raises(MemoryError, match="history"):
        hc.cumulant(model, distinct(8), max_memory=2e6)
