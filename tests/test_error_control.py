"""Jobs with noise, cancellation or far-apart scales: each is right, or refused if out of reach."""

import contextlib
import math
import re
import time

import numpy as np
import pytest
from scipy import integrate, special

import hawkes_cumulants as hc
from networks import exponential
from tolerance import approx

N, V = hc.Count(0), hc.Potential(0, 0.01)
LAGS = np.linspace(0, 2, 101)


@pytest.fixture
def in_time():
    """A `progress` that ends a job which is stuck."""
    deadline = time.process_time() + 30

    def watch(_):
        if time.process_time() > deadline:
            raise TimeoutError("no result in 30 s")

    return watch


def self_inhibited():
    """V is the kernel's own filter, so it forgets at the rate 120, though the kernel has 100."""
    return exponential(-20, 100, 20).stationary()


def self_inhibited_covariance(lag):
    """The rate is 20 / 1.2, and the variance of V is the rate over twice 120."""
    return 20 / 1.2 / 240 * np.exp(-120 * lag)


def test_a_far_tail_under_a_custom_kernel(in_time):
    model = hc.Hawkes(hc.CustomKernel(20, lambda u: np.exp(-50 * u)), 40)
    assert hc.distribution(model, V(0.1), progress=in_time).sf(12) == approx(1.03736e-10, rel=2e-3)


def test_log_mgf_refuses_a_tolerance_below_the_noise_of_a_function(in_time):
    single_precision = hc.SpikeSum(0, lambda s: np.float32(np.cos(s)).astype(float), 3)
    with pytest.raises(hc.AccuracyError):
        hc.log_mgf(exponential(0, 100, 2), single_precision, 0.5, rtol=1e-12, progress=in_time)


def test_a_count_law_with_time_scales_seven_decades_apart(in_time):
    kernel = hc.ExponentialKernel(4e3, 1e4) + hc.ExponentialKernel(4e-4, 1e-3)
    law = hc.distribution(hc.Hawkes(kernel, 0.1).stationary(), N(1), progress=in_time)
    counts = np.arange(200)
    assert law.pmf(counts) @ counts == approx(0.5, rel=1e-6)


def test_a_correlogram_under_self_inhibition(in_time):
    curve = hc.correlation(self_inhibited(), V(0), V(LAGS), progress=in_time)
    assert curve[1] == approx(np.exp(-2.4), rel=1e-9)
    assert curve == approx(np.exp(-120 * LAGS), abs=1e-9)


def test_the_errors_of_a_curve_cover_the_points_that_are_lost(in_time):
    pair = [V(0), V(LAGS)]
    curve, errors = hc.cumulant(self_inhibited(), pair, return_error=True, progress=in_time)
    exact = self_inhibited_covariance(LAGS)
    # The formula has its own rounding, most of it in the exponent.
    rounding = (4 + 120 * LAGS) * np.finfo(float).eps * exact
    np.testing.assert_array_less(abs(curve - exact), errors + rounding)
    np.testing.assert_array_less(errors, 1e-10 * exact.max())


def test_a_lone_covariance_that_is_lost_is_refused(in_time):
    with pytest.raises(hc.AccuracyError) as refusal:
        hc.covariance(self_inhibited(), V(0), V(2), progress=in_time)
    assert abs(refusal.value.value - self_inhibited_covariance(2)) <= refusal.value.error < np.inf


def test_the_density_of_a_stretched_exponential(in_time):
    model = hc.Hawkes(hc.CustomKernel(25, lambda u: np.exp(-np.sqrt(u / 0.01))), 5)
    density = hc.covariance_density(model, [0.005], rtol=1e-8, progress=in_time)
    assert density.item() == approx(183.828829286, rel=1e-8)


def test_the_law_of_two_alpha_potentials_of_a_cluster(in_time):
    x = 2.5 * hc.AlphaPotential(0, 0.02)(0.04) + hc.AlphaPotential(0, 0.01)(0.1)
    law = hc.distribution(exponential(24.15, 50, 1).cluster(0, 0.01), x, progress=in_time)
    assert law.cdf(1) == approx(0.6651, rel=1.5e-3)


def test_fifteen_decays_over_ten_decades(in_time):
    """They share 0.8 children, so the rate is 1."""
    kernel = sum(hc.ExponentialKernel(0.8 / 15 * b, b) for b in 1e3 / 5.0 ** np.arange(15))
    model = hc.Hawkes(kernel, 1 - 0.8).stationary()
    assert hc.mean(model, N(3600), progress=in_time) == approx(3600, rel=1e-9)


def test_a_difference_of_kernels_whose_decays_nearly_agree(in_time):
    """A spike has half a child, so the rate is 2."""
    weight = 0.5 / (10.001 - 10)
    kernel = hc.ExponentialKernel(weight, 1 / 10.001) + hc.ExponentialKernel(-weight, 1 / 10)
    model = hc.Hawkes(kernel, 1).stationary()
    assert hc.mean(model, N(100), progress=in_time) == approx(200, rel=1e-9)


def test_taus_one_rounding_apart_give_no_wrong_number(in_time):
    """The quotient stands for u · exp(−u / 10), whose variance at rate 8 is 2,000."""
    tau = np.nextafter(10, 11)
    x = (hc.Potential(0, tau) - hc.Potential(0, 10)) * (tau * 10 / (tau - 10))
    with contextlib.suppress(hc.AccuracyError):
        variance = hc.variance(exponential(0, 100, 8).stationary(), x(0), progress=in_time)
        assert variance == approx(2000, rel=1e-6)


def test_the_increment_of_a_slow_response(in_time):
    """By Campbell's theorem it is 2 (∫₀¹⁰ G² + ∫₀^∞ (G(u + 10) − G(u))²), though ∫ G² diverges."""
    buys, sells = (hc.Filtered(side, lambda u: (1 + u) ** -0.25) for side in (0, 1))
    model, price = exponential(np.zeros((2, 2)), 100, 1).stationary(), buys - sells
    variance = hc.variance(model, price(10) - price(0), rtol=1e-8, progress=in_time)
    assert variance == approx(10.123640306552, rel=1e-8)


@pytest.mark.parametrize(("rest", "expected"), [(N(199), 1990), (N(199) - N(200), -10)])
def test_a_function_that_cancels_a_count(rest, expected, in_time):
    """The sum of ones is N(200), so only the rest is left. The rate is 10."""
    x = hc.SpikeSum(0, lambda s: np.ones_like(s), 200) - N(200) + rest
    mean = hc.mean(exponential(50, 100, 5).stationary(), x, progress=in_time)
    assert mean == approx(expected, rel=1e-10)


def diamond(imbalance=0.0):
    """Neuron 0 excites 1 and 2, whose effects on neuron 3 cancel."""
    weights = [[0, 0, 0, 0], [5, 0, 0, 0], [5, 0, 0, 0], [0, 5, imbalance - 5, 0]]
    return hc.Hawkes(hc.ExponentialKernel(weights, 10), 5)


def test_paths_that_balance_leave_a_covariance_of_zero():
    source, target = hc.Count(0)(1), hc.Count(3)
    assert hc.correlation(diamond(), source, target([1, 2])) == approx([0, 0], abs=1e-14)
    with pytest.raises(hc.AccuracyError, match="cancel") as refusal:
        hc.covariance(diamond(), source, target(1))
    assert abs(refusal.value.value) <= refusal.value.error < 1e-11


def test_the_rtol_that_a_refusal_suggests_is_met():
    pair, imbalance = (hc.Count(0)(1), hc.Count(3)(1)), 2.0**-26
    with pytest.raises(hc.AccuracyError, match="Ask for rtol=") as refusal:
        hc.covariance(diamond(imbalance), *pair)
    rtol = float(re.search(r"rtol=([^,]+),", str(refusal.value))[1])
    exact = imbalance / 4 * (0.8 + 1.2 * np.exp(-10))
    assert rtol <= 1e-5
    assert hc.covariance(diamond(imbalance), *pair, rtol=rtol) == approx(exact, rel=rtol)


@pytest.mark.parametrize("links", [5, 19])
@pytest.mark.parametrize("slower", [10, 14.999])
def test_a_chain_of_differences_of_exponentials(links, slower):
    weights = 30 * np.eye(links + 1, k=-1)
    kernel = hc.ExponentialKernel(weights, slower) + hc.ExponentialKernel(-weights, 15)
    model = hc.Hawkes(kernel, 5 * np.eye(links + 1)[0]).stationary()
    gap = 15 - slower

    def convolved(u):
        rise = (30 * gap) ** links * u ** (2 * links - 1) / math.factorial(2 * links - 1)
        return rise * np.exp(-15 * u) * special.hyp1f1(links, 2 * links, gap * u)

    exact = 5 * integrate.quad(convolved, 1.2 - 1.01, 1.2 - 1, epsabs=0, epsrel=1e-13)[0]
    window = hc.Count(0)(1.01) - hc.Count(0)(1)
    assert hc.covariance(model, window, hc.Intensity(links)(1.2)) == approx(exact, rel=1e-10)


def test_a_faint_slow_tail_outlasts_the_last_breakpoint():
    kernel = hc.ExponentialKernel(5e3, 3e4) + hc.ExponentialKernel(1.65e-6, 3e-6)
    model = hc.Hawkes(kernel, 1).stationary()
    x = hc.Potential(0, 1e-4)(0) + 1e-30 * hc.Filtered(0, lambda u: np.exp(-u / 3e5))(0)
    assert hc.mean(model, x, rtol=1e-11) == approx(1e-4 / (1 - 1 / 6 - 0.55), rel=1e-11)


def test_a_characteristic_function_returns_to_one():
    poisson = hc.Hawkes(hc.ExponentialKernel(0, 1), 5)
    thetas = 1j * np.linspace(0, 2 * np.pi, 9)
    found = hc.log_mgf(poisson, hc.Count(0)(2), thetas)
    np.testing.assert_allclose(found, 10 * np.expm1(thetas), rtol=1e-10, atol=1e-13)
    assert abs(hc.log_mgf(poisson, hc.Count(0)(2), 2j * np.pi)) < 1e-13


def test_a_high_order_in_a_large_network():
    model = hc.Hawkes(hc.ExponentialKernel(np.eye(30, k=1), 2), 3)
    assert hc.cumulants(model, hc.Count(29)(0.5), 120)[-1] == approx(1.5, rel=1e-10)


def test_factors_that_are_lost_do_not_spoil_a_cumulant_that_is_not():
    # The mean of V(2) over a cluster of time 0 is lost, but its variance is not.
    found = hc.cumulant(self_inhibited(), [V(0), V(2), V(2)], rtol=1e-9)
    formula = hc.closed_form(self_inhibited(), [V(0), V, V])
    assert found == approx(formula(2), rel=1e-9)


@pytest.mark.parametrize("now", [159902.1692870112, 0.1, 1e5 / 3])
def test_the_children_of_a_known_spike_last_to_the_very_end_of_a_late_signal(now):
    """The spike's children come at the rate u · exp(−u) at u million seconds after it."""
    model = hc.Hawkes(hc.AlphaKernel([[0, 0], [1, 0]], 1e-6), 0).cluster(0, now)
    time, tau = 777404.3767797009, 1e-5
    u = 1e-6 * (time - now - tau)
    assert hc.mean(model, hc.Potential(1, tau)(time)) == approx(tau * u * np.exp(-u), rel=1e-10)
