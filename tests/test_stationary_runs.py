"""Where a stationary simulation starts, and what it says where that is not early enough."""

import re

import pytest

import hawkes_cumulants as hc
from networks import exponential
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

N, V = hc.Count(0), hc.Potential(0, 0.01)
NEURON = exponential(50, 100, 5).stationary()
AFTERSHOCKS = hc.Hawkes(hc.PowerLawKernel(36, 0.005, 1.2), 0.1).stationary()


def agrees(estimate, exact):
    return abs(estimate.value - exact) < 4 * estimate.stderr


@pytest.mark.parametrize("time", [1e3, 1.7e9, -1.7e9, 2.0**45])
@pytest.mark.parametrize("burn_in", [None, 1])
def test_a_window_costs_the_same_wherever_it_lies(time, burn_in):
    def window(t):
        return [N(t + 1) - N(t), V(t + 0.5) + 0.01 * hc.Intensity(0)(t + 0.25)]

    keywords = {"trials": 5000, "seed": 1, "burn_in": burn_in, "max_spikes": 200}
    assert agrees(hc.monte_carlo(NEURON, window(time)[:1], **keywords), 10)
    exact = hc.cumulant(NEURON, window(0))
    assert agrees(hc.monte_carlo(NEURON, window(time), **keywords), exact)


def test_the_way_to_a_late_window_is_a_burn_in():
    estimate = hc.monte_carlo(NEURON, [hc.Intensity(0)(1e6)], trials=5000, seed=1, burn_in=0)
    assert agrees(estimate, 10)


def test_clipping_is_measured_on_a_late_clock():
    model = exponential(-30, 50, 20).stationary()
    near, far = (hc.negative_rate_probability(model, t, trials=20_000) for t in (0, 1.7e9))
    assert near > 0.05
    assert far == approx(near, abs=0.015)


@pytest.mark.parametrize("x", [N(200), N(200) - 0.5 * N(199), hc.SpikeSum(0, lambda s: 1, 200)])
def test_a_sum_from_time_0_keeps_all_its_spikes(x):
    assert agrees(hc.monte_carlo(NEURON, [x], trials=100, seed=1), hc.mean(NEURON, x))


def test_a_seed_gives_what_it_gave_in_the_first_release():
    observables = V(5), V(-2), N(11) - N(10), N(100)
    found = [hc.monte_carlo(NEURON, [x], trials=100, seed=1).value for x in observables]
    assert found == approx([0.05823073784727501, 0.08871033325906616, 9.62, 1006.11], rel=1e-14)


def test_a_heavy_tail_warns_and_the_burn_in_that_it_names_is_enough():
    observables, exact = [N(30)] * 2, 356.573525716
    with pytest.warns(RuntimeWarning, match="not yet stationary") as said:
        short = hc.monte_carlo(AFTERSHOCKS, observables, trials=100_000, seed=7, burn_in=1)
    share = float(re.search(r"([\d.]+)%", str(said[0].message))[1]) / 100
    assert not agrees(short, exact)
    assert 1 - short.value / exact < share < 0.2
    assert said[0].filename == __file__

    with pytest.warns(RuntimeWarning) as said:
        hc.monte_carlo(AFTERSHOCKS, observables, trials=10_000, seed=7)
    burn_in = float(re.search(r"burn_in=([\d.e+]+)", str(said[0].message))[1])
    long = hc.monte_carlo(AFTERSHOCKS, observables, trials=10_000, seed=7, burn_in=burn_in)
    assert agrees(long, exact)


def test_simulate_warns_too_and_so_does_a_mean_under_inhibition():
    with pytest.warns(RuntimeWarning, match="burn_in="):
        hc.simulate(AFTERSHOCKS, 30, trials=1000, seed=1)
    inhibited = hc.Hawkes(hc.PowerLawKernel([[10, -60], [40, 0]], 0.01, 1.3), [10, 1]).stationary()
    with pytest.warns(RuntimeWarning, match="burn_in="):
        hc.monte_carlo(inhibited, [N(1)], trials=1000, seed=1)


@pytest.mark.parametrize(
    ("kernel", "order"),
    [
        (AFTERSHOCKS.kernel, 1),
        (hc.PowerLawKernel(100, 0.01, 3), 2),
        (hc.CustomKernel(25, lambda u: (1 + u / 0.01) ** -1.5, support=1e4), 1),
    ],
)
def test_an_unbiased_run_is_silent(kernel, order):
    model, observables = hc.Hawkes(kernel, 0.5).stationary(), [N(1)] * order
    estimate = hc.monte_carlo(model, observables, trials=100_000, seed=1)
    assert agrees(estimate, hc.cumulant(model, observables, rtol=1e-6))
