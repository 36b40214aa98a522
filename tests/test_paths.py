"""The core picks its table and its response by size. Where they overlap, all must agree."""

import itertools
import math

import numpy as np
import pytest
from scipy import linalg, sparse

import hawkes_cumulants as hc
from networks import PRINTED, distinct, exponential, printed, random_weights
from tolerance import approx

IDLE = 40  # So many more neurons take a small network past the dense operators.


def kernels(idle):
    weights = np.pad(np.abs(PRINTED), (0, idle))
    decays = np.pad(40.0 + np.arange(16).reshape(4, 4) % 5 * 7, (0, idle), constant_values=1)
    return {
        "exponential": hc.ExponentialKernel(np.pad(PRINTED, (0, idle)), 50),
        "alpha": hc.AlphaKernel(weights, 50),
        "a decay for each pair": hc.ExponentialKernel(weights, decays),
        "stiff": hc.ExponentialKernel(weights * 20, 2e3) + hc.AlphaKernel(weights / 400, 0.3),
        "nearly critical": hc.ExponentialKernel(np.pad(np.full((4, 4), 12.4875), (0, idle)), 50),
    }


OBSERVABLES = {
    "potentials": [hc.Potential(0, 0.01)(0.1), hc.Intensity(2)(0.07), hc.Count(3)(0.02)],
    "a day": [hc.Count(0)(86400), hc.Count(3)(86400), hc.Count(3)(40000)],
    "slow filter": [hc.AlphaPotential(1, 100.0)(500)] * 2,
    "long lag": [hc.Potential(0, 0.01)(0.05), hc.Potential(3, 0.01)(3.05)],
}


@pytest.mark.parametrize("observables", OBSERVABLES)
@pytest.mark.parametrize("kernel", kernels(0))
@pytest.mark.parametrize("stationary", [False, True])
def test_products_agree_with_dense_operators(kernel, observables, stationary):
    def cumulant(idle):
        model = hc.Hawkes(kernels(idle)[kernel], [250] * 4 + [0] * idle)
        model = model.stationary() if stationary else model
        return hc.cumulant(model, OBSERVABLES[observables], return_error=True)

    (expected, own_error), (value, error) = cumulant(0), cumulant(IDLE)
    assert value == approx(expected, rel=1e-10)
    assert abs(value - expected) <= error + own_error


@pytest.mark.parametrize("size", [30, 130])
@pytest.mark.parametrize("density", [1, 0.05])
def test_large_stationary_covariance_solves_lyapunovs_equation(size, density):
    rng = np.random.default_rng(size)
    weights = random_weights(rng, size) * (rng.random((size, size)) < density) / density
    baseline = rng.uniform(50, 100, size)
    model = exponential(sparse.csr_array(weights), 40, baseline).stationary()
    rates = np.linalg.solve(np.eye(size) - weights / 40, baseline)
    # Potentials with the kernel's own time constant are the state of the process.
    expected = linalg.solve_continuous_lyapunov(weights - 40 * np.eye(size), -np.diag(rates))
    potentials = [hc.Potential(i, 1 / 40)(0) for i in range(size)]
    np.testing.assert_allclose(hc.cumulant_tensor(model, potentials, 2), expected, 1e-10, 1e-14)
    assert hc.covariance(model, *potentials[-2:]) == approx(expected[-2, -1], 1e-10, 1e-14)


def test_the_end_of_a_long_chain_keeps_its_digits():
    # The mean rate of generation n is w (w t)^(n − 1) / (n − 1)! · exp(−decay · t).
    model = exponential(sparse.eye_array(60, k=-1) * 30, 50, 0).cluster(0)
    expected = 30 * 3.0**58 / math.factorial(58) * math.exp(-5)
    assert hc.mean(model, hc.Intensity(59)(0.1)) == approx(expected, rel=1e-10)


def test_a_sparse_ring_of_many_tiles_is_one_neuron_over_and_over():
    size = 20_000
    order = np.random.default_rng(0).permutation(size)
    ring = sparse.coo_array((np.full(size, 20.0), (order, np.roll(order, 1))))
    population = sum(hc.Count(i) for i in range(size))(0.05)
    expected = size * hc.cumulants(exponential(20, 50, 7), hc.Count(0)(0.05), 3)
    np.testing.assert_allclose(
        hc.cumulants(exponential(ring, 50, 7), population, 3), expected, 1e-10
    )


def regimes():
    base = exponential(np.abs(random_weights(np.random.default_rng(1), 12)), 40, 20)
    steps = hc.StepBaseline([0, 0.03, 0.031, 0.09], [1, 500, 0, 20])
    return {
        "from silence": base,
        "stationary": base.stationary(),
        "cluster": base.cluster(3),
        "given": base.given([[0.001 * i] for i in range(12)], 0.02),
        "steps": hc.Hawkes(base.kernel, steps),
        "wave": hc.Hawkes(base.kernel, lambda t: 30 + 20 * np.sin(400 * t)),
        "chain": exponential(30 * np.eye(12, k=-1), 50, np.eye(12)[0]),
        "delay": hc.Hawkes(hc.ExponentialKernel(base.kernel.weights, 40, delay=0.015), 20),
    }


@pytest.mark.parametrize("regime", regimes())
@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("t", [0.1, np.array([0.0, 0.001, 0.05, 2.0])], ids=["point", "curve"])
def test_a_large_tensor_holds_the_single_cumulants(regime, order, t):
    model = regimes()[regime]
    signals = [hc.Potential(i, 0.01) for i in range(12)] + [hc.Count(i) for i in range(5)]
    observables = [signal(t) for signal in signals]
    tensor = hc.cumulant_tensor(model, observables, order)
    for index in np.random.default_rng(order).integers(len(signals), size=(5, order)):
        expected = hc.cumulant(model, [observables[i] for i in index], rtol=1e-11)
        for permuted in itertools.permutations(index):
            np.testing.assert_allclose(tensor[permuted], expected, rtol=1e-10)


@pytest.mark.parametrize("idle", [0, IDLE])
def test_the_blocked_table_agrees_with_the_plain_one(idle):
    model = hc.Hawkes(kernels(idle)["exponential"], 250)
    kinds = [hc.Potential(k % 4, 0.01)(0.1 - 0.02 * k) for k in range(3)]
    orders = [4, 3, 3]
    # A factor makes an observable distinct, so that only the second call is blocked.
    plain = hc.cumulant_table(model, kinds, orders)[4, 3, 3]
    factors = [[1, 1, 2, 4], [1, 2, 4], [1, 2, 4]]
    scaled = [f * x for x, own in zip(kinds, factors, strict=True) for f in own]
    for seed in range(3):
        shuffled = [scaled[k] for k in np.random.default_rng(seed).permutation(len(scaled))]
        assert hc.cumulant(model, shuffled) == approx(8**3 * plain, rel=1e-10)


@pytest.mark.parametrize(("singles", "repeats"), [(6, 8), (7, 4), (9, 0), (12, 2), (15, 0)])
def test_blocks_of_any_size_agree_with_the_plain_table(singles, repeats):
    rng = np.random.default_rng(singles)
    model = exponential(rng.uniform(0, 20, (2, 2)), 50, 100)
    kinds = [hc.Potential(k % 2, 0.02)(t) for k, t in enumerate(rng.uniform(0.01, 0.05, 4))]
    chosen = [kinds[k % 3] for k in rng.permutation(singles)]
    factors = rng.uniform(1, 2, singles)
    scaled = [f * x for f, x in zip(factors, chosen, strict=True)] + [kinds[3]] * repeats
    blocked = hc.cumulant(model, scaled, threads=1)
    plain = hc.cumulant(model, chosen + [kinds[3]] * repeats)
    assert blocked == approx(factors.prod() * plain, rel=1e-10)
    assert blocked == hc.cumulant(model, scaled, threads=2)


def test_a_blocked_moment_and_curve_agree_with_the_plain_ones():
    t = np.array([0.02, 0.1, 0.07])
    fixed, moving = hc.Potential(0, 0.01)(0.05), hc.Potential(3, 0.01)(t)
    scaled = [2.0**k * x for x in (fixed, moving) for k in range(-2, 3)]
    for statistic in (hc.cumulant, hc.moment):
        expected = statistic(printed(), [fixed] * 5 + [moving] * 5)
        np.testing.assert_allclose(statistic(printed(), scaled), expected, rtol=1e-10)


@pytest.mark.parametrize("density", [1, 0.1])
def test_threads_do_not_change_the_bits_of_a_large_network(density):
    rng = np.random.default_rng(2)
    weights = np.abs(random_weights(rng, 200)) * (rng.random((200, 200)) < density)
    model = exponential(weights, 40, 10)
    potentials = [hc.Potential(i, 0.01)(0.1) for i in range(200)]
    for call in (
        lambda threads: hc.cumulant_tensor(model, potentials, 2, threads=threads),
        lambda threads: hc.cumulant(model, distinct(8), threads=threads),
    ):
        np.testing.assert_array_equal(call(1), call(3))


@pytest.mark.parametrize("idle", [0, IDLE])
def test_an_explosion_downstream_leaks_nothing_upstream(idle):
    weights = np.pad([[171.1, 0, 0], [0, 27.1, 29.2], [598.2, 390.6, 140.4]], (0, idle))
    growth = 171.1 - 170.5
    expected = 1 + 171.1 / growth * math.expm1(4 * growth)
    value = hc.mean(exponential(weights, 170.5, 0).cluster(0), hc.Count(0)(4))
    assert value == approx(expected, rel=1e-10)


@pytest.mark.parametrize("idle", [0, IDLE])
def test_a_signal_that_inhibition_cancels_is_right_or_says_how_far(idle):
    # The intensity's own decay, exp(−s), cancels and leaves exp(−1.5 s).
    model = exponential(np.pad([[-0.5]], (0, idle)), 1, 1).stationary()
    rate = hc.Intensity(0)
    assert hc.covariance(model, rate(0), rate(10)) == approx(math.exp(-15) / 18, 1e-10, 0)
    with pytest.raises(hc.AccuracyError, match="relative error") as raised:
        hc.covariance(model, rate(0), rate(40))
    assert abs(raised.value.value - math.exp(-60) / 18) <= raised.value.error < 1e-4 * math.exp(-60)
