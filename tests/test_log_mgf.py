"""The generating function, against the cumulants, closed forms and SciPy's ODE solver."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, optimize, special

import cases
import hawkes_cumulants as hc
from tolerance import approx

CASES = json.loads((Path(__file__).parent / "cases.json").read_text())
N = hc.Count(0)


def neuron(weight, baseline=1.0):
    return hc.Hawkes(hc.ExponentialKernel(weight, decay=1), baseline)


@pytest.mark.filterwarnings("ignore::hawkes_cumulants.RectificationWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_derivatives_at_zero_are_the_cumulants(case):
    model, x = cases.model(case["model"]), cases.observables(case["observables"])[0]
    kappa = hc.cumulants(model, x, 6)
    # Cauchy's formula, on a circle well inside the radius of convergence.
    radius = 0.1 / max(
        abs(kappa[n] / kappa[1] / math.factorial(n)) ** (1 / (n - 1)) for n in (2, 5)
    )
    values = hc.log_mgf(model, x, radius * np.exp(2j * np.pi * np.arange(12) / 12))
    taylor = [kappa[n - 1] * radius**n / math.factorial(n) for n in range(1, 7)]
    found = np.fft.fft(values)[1:7] / 12
    np.testing.assert_allclose(found, taylor, rtol=0, atol=1e-9 * abs(values).max())


@pytest.mark.parametrize("theta", [1.5, -40.0, 3j, 200j, 0.5 - 7j])
def test_the_papers_network_against_an_ode_solver(theta):
    model = hc.paper.network()

    def slope(s, state):
        exponent = np.transpose(model.kernel.weights) @ state[:4]
        exponent[3] += theta * math.exp(-s / 0.01)
        return [*(np.expm1(exponent) - 50 * state[:4]), 250 * np.expm1(exponent).sum()]

    solved = integrate.solve_ivp(
        slope, (0, 0.03), np.zeros(5, complex), "DOP853", rtol=1e-12, atol=1e-14
    )
    value = hc.log_mgf(model, hc.Potential(3, 0.01)(0.03), theta)
    assert type(value) is type(theta)
    assert value == approx(solved.y[4, -1], rel=1e-9)


def test_a_poisson_count_with_theta_broadcast_against_times():
    theta, times = np.array([[-1e6], [0], [1e-200], [2], [300]]), np.array([0, 1, 86400])
    found = hc.log_mgf(neuron(0, 3), 2 + N(times), theta)
    np.testing.assert_allclose(found, 2 * theta + 3 * times * np.expm1(theta), rtol=1e-12)


def test_a_large_negative_theta_sees_the_narrow_start_of_an_alpha_potential():
    def integrand(log_lag):
        lag = math.exp(log_lag)
        return lag * math.exp(-1e6 * lag * math.exp(-lag))

    expected = integrate.quad(integrand, -50, 0, points=[-16, -14, -12], epsabs=1e-16)[0] - 1
    found = hc.log_mgf(neuron(0), hc.AlphaPotential(0, 1)(1.0), -1e6)
    assert found == approx(expected, rel=1e-10)


def test_it_is_infinite_just_where_a_clusters_size_has_no_mean():
    cluster, edge = neuron(0.5).cluster(0), math.log(2) - 0.5
    inside = -2 * special.lambertw(-0.5 * math.exp(0.99 * edge - 0.5)).real
    found = hc.log_mgf(cluster, N(1e4), [0.99 * edge, 1.01 * edge, 50, 800])
    assert found.tolist() == [approx(math.log(inside), rel=1e-9), *[math.inf] * 3]
    assert hc.log_mgf(cluster, N(1e4), 1 + 3j) == math.inf
    assert np.isinf(hc.log_mgf(cluster, N([0.1, 10]), 1)).tolist() == [False, True]


@pytest.mark.filterwarnings("ignore::hawkes_cumulants.RectificationWarning")
def test_inhibition_tames_a_huge_theta():
    """K falls from θ at the rate slope(K), and has settled long before the end."""

    def slope(exponent):
        return exponent - 150 + 0.5 * math.expm1(exponent)

    value = hc.log_mgf(neuron(-0.5), N(1.0), 150)
    settled = optimize.brentq(slope, 0, 10)
    lag = integrate.quad(lambda k: (k - settled) / slope(k), settled, 150, epsabs=1e-13)[0]
    assert value == approx(2 * (2 * (150 - settled) - lag), rel=1e-9)


def test_a_neuron_that_never_fires_cannot_make_it_diverge():
    model = hc.Hawkes(hc.ExponentialKernel([[0, 1], [0, 5]], decay=1), baseline=[2, 0])
    assert hc.log_mgf(model, N(10.0), 1) == approx(20 * math.expm1(1), rel=1e-12)


def test_threads_change_no_bit():
    arguments = hc.paper.network(), hc.Potential(3, 0.01)(0.1), 1j * np.arange(20)
    assert (hc.log_mgf(*arguments, threads=1) == hc.log_mgf(*arguments, threads=3)).all()


def test_bad_input_is_named():
    with pytest.raises(OverflowError, match="smaller theta"):
        hc.log_mgf(neuron(0), N(1.0), 800)
    with pytest.raises(ValueError, match="theta holds nan"):
        hc.log_mgf(neuron(0), N(1.0), [0, math.nan])
    with pytest.raises(ValueError, match="theta has shape"):
        hc.log_mgf(neuron(0), N([1, 2]), [1, 2, 3])
    with pytest.raises(TypeError, match="theta is 'one'"):
        hc.log_mgf(neuron(0), N(1.0), "one")
