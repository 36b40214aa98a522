"""from_tick against tick's own kernels, simulations, learners and theoretical cumulants."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hawkes_cumulants as hc

tick = pytest.importorskip("tick.hawkes")

ADJACENCY = np.array([[0.2, 0.0, 0.1], [0.45, 0.1, 0.0], [0.0, 0.3, 0.25]])
DECAYS = np.array([[2.0, 3, 1], [6, 2, 4], [1, 0.8, 5]])
BASELINE = np.array([1.0, 0.3, 0.6])
COMMON = {"baseline": BASELINE, "verbose": False, "seed": 3}


def with_a_kernel_replaced():
    simulator = tick.SimuHawkesExpKernels(ADJACENCY, 2.0, **COMMON)
    simulator.set_kernel(0, 1, tick.HawkesKernelSumExp(np.array([0.1, 0.2]), np.array([1.0, 9])))
    return simulator


def by_hand():
    simulator = tick.SimuHawkes(n_nodes=3, verbose=False, seed=3)
    simulator.set_kernel(1, 0, tick.HawkesKernelExp(0.7, 3.0))
    for i, rate in enumerate(BASELINE):
        simulator.set_baseline(i, rate)
    return simulator


SIMULATORS = {
    "one decay": lambda: tick.SimuHawkesExpKernels(ADJACENCY, 2.0, **COMMON),
    "each pair": lambda: tick.SimuHawkesExpKernels(ADJACENCY, DECAYS, **COMMON),
    "sum": lambda: tick.SimuHawkesSumExpKernels(
        np.dstack([ADJACENCY / 2, ADJACENCY.T / 3]), np.array([1.0, 7]), **COMMON
    ),
    "replaced": with_a_kernel_replaced,
    "by hand": by_hand,
}


def kernel_values(model, lag):
    return sum(k.weights * np.exp(-np.multiply(k.decay, lag)) for k in model.kernel._terms)


@pytest.mark.parametrize("name", SIMULATORS)
def test_a_simulator_and_its_spikes(name):
    simulator = SIMULATORS[name]()
    model = hc.from_tick(simulator)
    theirs = [[kernel.get_value(0.3) for kernel in row] for row in simulator.kernels]
    assert_allclose(kernel_values(model, 0.3), theirs, rtol=1e-12)
    assert_allclose(
        hc.stationary_rates(model), simulator.mean_intensity().astype(float), rtol=1e-12
    )

    simulator.end_time = 100_000
    simulator.simulate()
    spikes = hc.Spikes([simulator.timestamps], until=100_000)
    early, late = hc.Potential(0, 0.5), hc.Potential(1, 0.5)
    times = np.arange(50, 99_990, 15.0)
    for lag in (-0.3, 0.3):
        samples = [spikes.observe(early(times))[0], spikes.observe(late(times + lag))[0]]
        estimate = hc.sample_cumulant(samples)
        exact = hc.covariance(model.stationary(), early(0), late(lag))
        assert abs(estimate.value - exact) < 4 * estimate.stderr < 0.05


def test_the_plain_forms():
    for name, decay in [("one decay", 2), ("each pair", DECAYS)]:
        expected = hc.Hawkes(hc.ExponentialKernel(ADJACENCY * decay, decay), BASELINE)
        assert hc.from_tick(SIMULATORS[name]()) == expected
    simulator = SIMULATORS["sum"]()
    simulator.end_time = 1
    assert hc.from_tick(tick.SimuHawkesMulti(simulator, 2)) == hc.from_tick(simulator)
    silent = tick.SimuHawkesSumExpKernels(np.zeros((3, 3, 2)), np.array([1.0, 7]), **COMMON)
    assert_allclose(hc.stationary_rates(hc.from_tick(silent)), BASELINE)


def test_a_decay_of_0_is_a_kernel_of_0():
    kernels = [tick.HawkesKernelExp(0.3, 0), tick.HawkesKernelSumExp(np.r_[0.3, 0], np.r_[0.0, 2])]
    for kernel in kernels:
        assert kernel.get_value(0.1) == 0
        simulator = tick.SimuHawkes(kernels=[[kernel]], baseline=[1.0], verbose=False)
        assert_allclose(hc.mean(hc.from_tick(simulator), hc.Count(0)(5)), 5, rtol=1e-9)
    decays = np.where(np.eye(3), 0, DECAYS)
    model = hc.from_tick(tick.SimuHawkesExpKernels(ADJACENCY, decays, **COMMON))
    assert_allclose(model.branching_matrix, np.where(np.eye(3), 0, ADJACENCY))


def test_theoretical_cumulants():
    from tick.hawkes.inference.hawkes_cumulant_matching import HawkesTheoreticalCumulant

    theirs = HawkesTheoreticalCumulant(3)
    theirs.baseline, theirs.adjacency = BASELINE, ADJACENCY
    theirs.compute_cumulants()
    model = hc.from_tick(SIMULATORS["each pair"]())
    assert_allclose(hc.stationary_rates(model), theirs.mean_intensity, rtol=1e-12)
    assert_allclose(hc.integrated_cumulant_tensor(model, 2), theirs.covariance, rtol=1e-12)
    third = [[hc.integrated_cumulant(model, [i, i, k]) for k in range(3)] for i in range(3)]
    assert_allclose(third, theirs.skewness, rtol=1e-12)


@pytest.mark.parametrize(
    "make",
    [
        lambda: tick.HawkesExpKern(2.0),
        lambda: tick.HawkesExpKern(DECAYS),
        lambda: tick.HawkesSumExpKern(np.array([0.5, 2.0, 9.0])),
        lambda: tick.HawkesADM4(2.0, max_iter=5),
    ],
)
def test_a_learner(make):
    learner = make()
    with pytest.raises(ValueError, match="fit"):
        hc.from_tick(learner)
    simulator = SIMULATORS["one decay"]()
    simulator.end_time = 1000
    simulator.simulate()
    learner.fit(simulator.timestamps)
    model = hc.from_tick(learner)
    theirs = [learner.get_kernel_values(i, j, np.array([0.3]))[0] for i, j in np.ndindex(3, 3)]
    assert_allclose(kernel_values(model, 0.3).ravel(), theirs, rtol=1e-12)
    assert_allclose(model.baseline, learner.baseline)


def test_what_cannot_be_converted():
    from tick.base import TimeFunction

    with pytest.raises(TypeError, match="HawkesExpKern"):
        hc.from_tick(tick.HawkesEM(1.0))
    with pytest.raises(TypeError, match="simulators"):
        hc.from_tick(ADJACENCY)
    simulator = by_hand()
    simulator.set_baseline(0, TimeFunction((np.array([0.0, 1]), np.array([1.0, 2]))))
    periodic = tick.SimuHawkesExpKernels(ADJACENCY, 2.0, baseline=DECAYS, period_length=5.0)
    for varying in (simulator, periodic):
        with pytest.raises(ValueError, match="must be constant"):
            hc.from_tick(varying)
    simulator.set_kernel(2, 1, tick.HawkesKernelPowerLaw(0.1, 1.0, 2.0))
    with pytest.raises(ValueError, match=r"kernels\[2, 1\] is a HawkesKernelPowerLaw"):
        hc.from_tick(simulator)
