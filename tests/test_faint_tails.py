"""Curves that hang on a faint part of the other observables' moments, against exact laws."""

import numpy as np
import pytest

import hawkes_cumulants as hc
from tolerance import approx


@pytest.mark.parametrize(("fast", "slow", "rtol"), [(1e3, 1e-6, 1e-4), (1e6, 1e-10, 1e-10)])
def test_a_slow_mode_far_below_a_fast_one(fast, slow, rtol):
    kernel = hc.ExponentialKernel(0.3 * fast, fast) + hc.ExponentialKernel(0.4 * slow, slow)
    model, rate = hc.Hawkes(kernel, 5).stationary(), 5 / 0.3
    # The resolvent is Σ a exp(−b u), and the covariance density Σ h exp(−b |u|).
    trace, product = 0.7 * fast + 0.6 * slow, 0.3 * fast * slow
    first = (trace + np.sqrt(trace**2 - 4 * product)) / 2
    b = np.array([first, product / first])
    a = (0.3 * fast * (slow - b) + 0.4 * slow * (fast - b)) / (b[::-1] - b)
    h = rate * a * (1 + (a / (b[:, None] + b)).sum(axis=1))
    times, V = np.geomspace(1 / fast, 1 / slow, 13), hc.Potential(0, 1 / fast)
    t = times[-1]

    covariance = h[1] * np.exp(-b[1] * t) / (fast**2 - b[1] ** 2)
    assert hc.covariance(model, V(times), V(0), rtol=rtol)[-1] == approx(covariance, rel=rtol)
    variance = rate * t + 2 * np.sum(h * (b * t + np.expm1(-b * t)) / b**2)
    assert hc.variance(model, hc.Count(0)(times), rtol=rtol)[-1] == approx(variance, rel=rtol)


def test_a_power_law_at_long_lags():
    model = hc.Hawkes(hc.PowerLawKernel(10, 0.01, 1.2), 5).stationary()
    V, times = hc.Potential(0, 0.01), np.geomspace(0.01, 1e6, 13)
    alone = hc.covariance(model, V(times[-1]), V(0), rtol=1e-7)
    assert hc.covariance(model, V(times), V(0), rtol=1e-4)[-1] == approx(alone, rel=1e-4)


@pytest.mark.parametrize("stationary", [False, True])
@pytest.mark.parametrize("kernel", [hc.ExponentialKernel, hc.AlphaKernel])
def test_a_silent_input_leaves_a_poisson_neuron(kernel, stationary):
    model = hc.Hawkes(kernel([[0, 0], [25, 0]], 50), [0, 5])
    model = model.stationary() if stationary else model
    times = np.linspace(1.7, 2, 61)
    found = hc.covariance(model, hc.Potential(1, 0.003)(times), hc.Potential(1, 0.005)(2))
    assert found == approx(5 * np.exp((times - 2) / 0.005) / (1 / 0.005 + 1 / 0.003), rel=1e-10)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("tau", [0.00054, 0.00105, 0.002])
def test_what_is_still_on_its_way(tau, order):
    model = hc.Hawkes(hc.ExponentialKernel([[0, 0], [500, 0]], 1000, delay=0.05), 5).stationary()
    times, rate = np.linspace(0.005, 0.04, 15), order / tau
    observables = [hc.Potential(0, tau)(0)] * order + [hc.Potential(1, tau / 3)(times)]
    exact = 2500 * np.exp(rate * (times - 0.05)) / ((rate + 1000) * (rate + 3 / tau))
    assert hc.cumulant(model, observables) == approx(exact, rel=1e-10)


def test_weights_whose_ratio_is_past_the_range_of_a_double():
    model = hc.Hawkes(hc.ExponentialKernel([[20, 10], [10, 20]], 100), 5).stationary()
    x, y = hc.Potential(0, 0.01), hc.Potential(1, 0.01)
    times = np.linspace(0, 0.1, 20)
    expected = 1e100 * hc.covariance(model, x(0), y(times))
    assert hc.covariance(model, x(0), (1e-270 * x + 1e100 * y)(times)) == approx(
        expected, rel=2e-10
    )
