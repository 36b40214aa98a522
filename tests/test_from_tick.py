"""from_tick against tick's own kernels, simulations, learners and theoretical cumulants."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hawkes_cumulants as hc

tick = pytest.importorskip("tick.hawkes")
TimeFunction = pytest.importorskip("tick.base").TimeFunction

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
    for unfitted in (tick.HawkesEM(1.0), tick.HawkesBasisKernels(1.0)):
        with pytest.raises(TypeError, match="a fitted HawkesExpKern"):
            hc.from_tick(unfitted)
    with pytest.raises(TypeError, match="simulators"):
        hc.from_tick(ADJACENCY)


def responses(model, lags):
    """The kernel as [target, source, lag], from the rates after one spike of each neuron."""

    def rates(source):
        spike = hc.Spikes([[[0] * (i == source) for i in range(model.size)]], until=max(lags))
        silent = hc.Hawkes(model.kernel, 0)
        return [spike.observe(hc.Intensity(i)(lags), silent)[0] for i in range(model.size)]

    return np.stack([rates(source) for source in range(model.size)], axis=1)


def alone(kernel):
    return tick.SimuHawkes(kernels=[[kernel]], baseline=[1.0], verbose=False, seed=3)


LAGS = np.linspace(0.003, 7.1, 200)
POINTS = np.array([0.5, 1, 2.2]), np.array([0.1, 0.3, 0.2])
MODES = [TimeFunction.InterLinear, TimeFunction.InterConstLeft, TimeFunction.InterConstRight]


@pytest.mark.parametrize(
    "arguments",
    [
        (0.1, 1, 2),
        (0.1, 0.05, 1.3),
        (0.1, 1, 2, 3),
        (0.1, 0.5, 0.7, 5),
        (0.1, 0, 0.5, 2),
        (1, 1, 9, 1e3),
    ],
)
def test_a_power_law_ends_where_ticks_does(arguments):
    kernel = tick.HawkesKernelPowerLaw(*arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = hc.from_tick(alone(kernel))
        assert_allclose(responses(model, LAGS)[0, 0], kernel.get_values(LAGS), rtol=1e-11)
        assert_allclose(hc.stationary_rates(model), 1 / (1 - kernel.get_norm()), rtol=1e-10)
    assert isinstance(model.kernel, hc.PowerLawKernel) == (kernel.exponent == 9)


def test_a_negative_power_law_is_0_in_tick_unless_it_has_a_support():
    kernel = tick.HawkesKernelPowerLaw(-0.1, 1, 2)
    assert kernel.get_value(0.1) == 0
    with pytest.warns(UserWarning, match=r"kernels\[0, 0\] has the support -"):
        assert hc.from_tick(alone(kernel)).branching_matrix == 0
    kernel = tick.HawkesKernelPowerLaw(-0.1, 1, 2, 3)
    assert_allclose(hc.from_tick(alone(kernel)).branching_matrix, -0.075)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("dt", [0, 0.4, 0.1, 0.017])
def test_a_tabulated_kernel(mode, dt):
    kernel = tick.HawkesKernelTimeFunc(TimeFunction(POINTS, inter_mode=mode, dt=dt))
    model = hc.from_tick(alone(kernel))
    assert_allclose(responses(model, LAGS)[0, 0], kernel.get_values(LAGS), rtol=1e-11)
    assert_allclose(model.kernel.support, 2.2, rtol=1e-12)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("border", ["Border0", "BorderConstant", "BorderContinue", "Cyclic"])
def test_a_baseline_that_is_a_time_function(border, mode):
    simulator = tick.SimuHawkes(n_nodes=3, verbose=False)
    simulator.set_baseline(0, TimeFunction(POINTS, getattr(TimeFunction, border), mode, 0.4, 7))
    simulator.set_baseline(1, TimeFunction(2.0))
    model = hc.from_tick(simulator)
    for i in range(3):
        theirs = simulator.get_baseline_values(i, LAGS)
        assert_allclose(hc.mean(model, hc.Intensity(i)(LAGS)), theirs, rtol=1e-10)
    is_stepped = border != "Cyclic" and mode != TimeFunction.InterLinear
    assert isinstance(model.baseline, hc.StepBaseline) == is_stepped


def test_a_periodic_baseline_repeats_for_ever():
    simulator = tick.SimuHawkesExpKernels(0 * ADJACENCY, 2.0, baseline=DECAYS, period_length=0.7)
    model = hc.from_tick(simulator)
    for i in range(3):
        theirs = simulator.get_baseline_values(i, LAGS)
        assert_allclose(hc.mean(model, hc.Intensity(i)(LAGS)), theirs, rtol=1e-10)
    assert_allclose(hc.mean(model, hc.Count(2)(70)), 70 * DECAYS[2].mean(), rtol=1e-10)


def test_every_kind_at_once_against_ticks_simulation():
    """The period is long, since tick's simulator follows a step about one spike late."""
    triangle = tick.HawkesKernelTimeFunc(t_values=np.r_[0, 0.5, 1], y_values=np.r_[0, 0.8, 0])
    kernels = [
        [tick.HawkesKernelExp(0.3, 2), tick.HawkesKernelPowerLaw(0.2, 0.5, 1.5, 1)],
        [triangle, 0],
    ]
    rates = np.array([[1.0, 4], [3, 0]])
    simulator = tick.SimuHawkes(
        kernels, rates, period_length=40, end_time=20_000, verbose=False, seed=3
    )
    simulator.simulate()
    model = hc.from_tick(simulator)
    assert pickle.loads(pickle.dumps(model)) == model == hc.from_tick(simulator)
    assert b"hawkes_cumulants._" not in pickle.dumps(model)
    periods = hc.Spikes([simulator.timestamps], until=20_000).split(40)
    for i in range(2):
        N, ends = hc.Count(i), np.array([10, 20, 40])
        found = hc.sample.mean(periods, N(ends))
        exact = hc.mean(model, N(40 + ends) - N(40), rtol=1e-5)
        assert np.all(abs(found.value - exact) < 4 * found.stderr)


@pytest.mark.parametrize(
    "make",
    [
        lambda: tick.HawkesEM(2.0, kernel_size=12, max_iter=3),
        lambda: tick.HawkesEM(kernel_discretization=np.array([0, 0.2, 1, 3]), max_iter=3),
        lambda: tick.HawkesBasisKernels(2.0, n_basis=2, kernel_size=5, max_iter=3),
        lambda: tick.HawkesSumExpKern(np.array([0.5, 2.0]), n_baselines=3, period_length=2.5),
    ],
)
def test_a_learner_of_steps(make):
    learner, simulator = make(), SIMULATORS["one decay"]()
    simulator.end_time = 300
    simulator.simulate()
    learner.fit(simulator.timestamps)
    model = hc.from_tick(learner)
    theirs = [[learner.get_kernel_values(i, j, LAGS) for j in range(3)] for i in range(3)]
    assert_allclose(responses(model, LAGS), theirs, rtol=1e-11)
    if hasattr(learner, "period_length"):
        theirs = [learner.get_baseline_values(i, LAGS) for i in range(3)]
        assert_allclose(model.baseline.function(LAGS), theirs)
    else:
        assert_allclose(model.baseline, learner.baseline)
