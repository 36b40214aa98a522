"""Users' own functions: pulses, late humps, heavy tails and poles."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import hawkes_cumulants as hc
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error")
N = hc.Count(0)


def poisson(baseline=1, decay=100):
    return hc.Hawkes(hc.ExponentialKernel(0, decay), baseline)


STEADY = poisson().stationary()


def train(width, period=10, level=5):
    return lambda t: level + 50 * ((t % period > 3) & (t % period < 3 + width))


def one_by_one(function):
    return lambda t: float(function(float(t)))


def response(function, **keywords):
    return hc.Filtered(0, function, **keywords)


def branching_ratio(shape, **keywords):
    return hc.Hawkes(hc.CustomKernel(1, shape, **keywords), 1).branching_matrix[0, 0]


# Each is the integral of the function from 0 to a time.
ROLES = {
    "baseline": lambda f, t, **k: hc.mean(poisson(hc.CustomBaseline(f, **k)), N(t)),
    "response": lambda f, t, **k: hc.mean(poisson(), response(f, **k)(t)),
    "sum": lambda f, t, **k: hc.mean(poisson(), hc.SpikeSum(0, f, t, **k)),
    "kernel": lambda f, t, **k: hc.mean(
        hc.Hawkes(hc.CustomKernel([[0, 0], [1, 0]], f, **k) + silent_pair(), 0).cluster(0),
        hc.Count(1)(t),
    ),
}


def silent_pair():
    """It gives the model a time scale of 10 ms, and no spikes."""
    return hc.ExponentialKernel([[0, 1], [0, 0]], 100) + hc.ExponentialKernel(
        [[0, -1], [0, 0]], 100
    )


@pytest.mark.parametrize(("width", "until"), [(0.1, 100), (1, 3600), (0.01, 3600)])
def test_a_train_of_pulses_needs_no_breaks(width, until):
    assert hc.mean(poisson(train(width)), N(until)) == approx(5 * until * (1 + width), rel=1e-10)


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("form", [lambda f: f, one_by_one])
def test_every_role_finds_its_pulses(role, form):
    assert ROLES[role](form(train(0.01, level=0)), 100) == approx(5, rel=1e-10)


def test_smooth_bumps_for_an_hour():
    model = poisson(lambda t: 5 + 50 * np.exp(-0.5 * ((t % 10 - 3) / 0.05) ** 2))
    assert hc.mean(model, N(3600)) == approx(18000 + 900 * np.sqrt(2 * np.pi), rel=1e-10)


def test_40_hz_for_an_hour():
    model = poisson(lambda t: 10 + 8 * np.sin(80 * np.pi * t))
    assert hc.mean(model, N(3600), rtol=1e-9) == approx(36000, rel=1e-9)


def test_an_observable_lends_its_time_scale():
    model = poisson(lambda t: 1000 * ((t > 37) & (t < 37.001)), decay=1e-3)
    x = N(100) + hc.Potential(0, tau=0.001)(100)
    assert hc.mean(model, x) == approx(1, rel=1e-10)


def test_a_custom_kernel_lends_its_time_scale():
    kernel = hc.CustomKernel(50, lambda u: np.exp(-100 * u))
    model = hc.Hawkes(kernel, lambda t: 100 * ((t > 37) & (t < 37.01)))
    assert hc.mean(model, N(100)) == approx(2, rel=1e-10)


def test_one_pulse_that_is_found_leads_to_the_others():
    assert hc.mean(poisson(train(0.01), decay=1e-3), N(1000)) == approx(5050, rel=1e-10)


@pytest.mark.parametrize("role", ROLES)
def test_a_resolution_finds_what_is_narrower_than_the_model(role):
    def flash(t):
        return 1e4 * ((t >= 0.7) & (t < 0.7001))

    assert ROLES[role](flash, 2, resolution=1e-4) == approx(1, rel=1e-10)


def test_a_resolution_serves_with_no_support():
    def echo(u):
        return np.exp(-u) + 1e3 * ((u >= 200) & (u < 200 + 2**-10))

    assert branching_ratio(echo, resolution=2**-10) == approx(1 + 1e3 / 1024, rel=1e-10)


@pytest.mark.parametrize("role", ROLES)
def test_too_fine_a_resolution_is_refused_before_any_search(role):
    sizes = []

    def flat(t):
        sizes.append(np.size(t))
        return 1 + 0 * t

    with pytest.raises(ValueError, match=r"resolution is 1e-09.*at most.*breaks"):
        ROLES[role](flat, 3600, resolution=1e-9)
    assert sum(sizes) < 100


@pytest.mark.parametrize(("form", "until"), [(lambda f: f, 1e6), (one_by_one, 3600)])
def test_a_horizon_past_the_budget_works_with_a_warning(form, until):
    ramp = form(lambda t: 1 + t / until)
    with pytest.warns(UserWarning, match="baseline .* resolution") as caught:
        assert hc.mean(poisson(ramp), N(until)) == approx(1.5 * until, rel=1e-10)
    assert caught[0].filename == __file__
    smooth = hc.CustomBaseline(ramp, resolution=until / 10)
    assert hc.mean(poisson(smooth), N(until)) == approx(1.5 * until, rel=1e-10)


@pytest.mark.parametrize(
    ("function", "breaks", "integral"),
    [
        (lambda t: 1 + np.tanh((t - 0.3) / 1e-9), [], 1.4),
        (lambda t: np.sqrt(np.abs(t - 0.36)), [], (0.6**3 + 0.8**3) / 1.5),
        (lambda t: 2**30 * ((t >= 0.25) & (t < 0.25 + 2**-30)), [0.25, 0.25 + 2**-30], 1),
    ],
)
def test_a_step_a_cusp_or_a_declared_pulse_brings_no_warning(function, breaks, integral):
    assert ROLES["baseline"](function, 1, breaks=breaks) == approx(integral, rel=1e-10)


def test_a_true_resolution_brings_no_warning():
    baseline = one_by_one(train(0.01))
    assert ROLES["baseline"](baseline, 300, resolution=0.01) == approx(1515, rel=1e-10)


@pytest.mark.parametrize("until", [1000, 3650, 1e5])
def test_a_kernel_that_sets_the_only_time_scale_does_not_vanish_over_a_long_horizon(until):
    model = hc.Hawkes(hc.CustomKernel([[0, 0], [1, 0]], stats.uniform(5, 2).pdf), [1, 0])
    assert hc.mean(model, hc.Count(1)(until)) == approx(until - 6, rel=1e-10)


def test_a_window_in_a_recording_is_found_with_no_model():
    window = hc.SpikeSum(0, lambda s: (s > 777) & (s < 778), 3600)
    assert hc.Spikes([[[777.9]]], until=3600).observe(window) == approx([1], rel=1e-12)


def test_the_simulator_finds_the_pulses():
    estimate = hc.monte_carlo(poisson(train(0.1, level=0)), [N(100)], trials=2000, seed=1)
    assert abs(estimate.value - 50) < 4 * estimate.stderr


def acute_or_persistent(days):
    """A density: half at 3 days, half at 10 ± 2 years."""
    return 0.5 * stats.gamma.pdf(days, 3) + 0.5 * stats.gamma.pdf(days, 25, scale=146)


def test_a_second_hump_counts_in_the_long_run():
    model = hc.Hawkes(hc.CustomKernel(0.8, acute_or_persistent), 1)
    assert hc.stationary_rates(model) == approx([5], rel=1e-11)
    assert hc.mean(model.stationary(), N(1)) == approx(5, rel=1e-10)
    assert hc.spectrum(model, [0])[0, 0, 0].real == approx(125, rel=1e-11)
    assert not hc.Hawkes(hc.CustomKernel(1.5, acute_or_persistent), 1).is_stable


@pytest.mark.parametrize("form", [lambda f: f, one_by_one])
@pytest.mark.parametrize("lag", [300, 1e7, 1e30, 1e100])
def test_a_hump_is_found_at_any_lag(form, lag):
    def shape(u):
        return np.exp(-u) + np.exp(-0.5 * (10 * (u / lag - 1)) ** 2) * 10 / lag

    assert branching_ratio(form(shape)) == approx(1 + np.sqrt(2 * np.pi), rel=1e-12)


def test_a_fading_train_of_echoes_is_followed_to_its_end():
    def echoes(u):
        return 0.9 ** np.floor(u / 8) * (u % 8 < 0.125)

    assert hc.mean(poisson(decay=1e-3).stationary(), response(echoes)(0)) == approx(1.25, rel=1e-10)


@pytest.mark.parametrize(
    ("shape", "integral"),
    [
        (lambda u: u**2 * np.exp(-u), 2),
        (lambda u: u**40 * np.exp(-u) / math.factorial(40), 1),
        (lambda u: np.exp(u) / (1 + np.exp(u)) ** 2, 0.5),
        (lambda u: 1 / math.cosh(u), np.pi / 2),
        (lambda u: math.exp(-u) * math.cos(u) ** 2 * u**3, 3 + 3 * ((1 + 2j) ** -4).real),
        (lambda u: np.exp(-np.arange(1000.0))[u.astype(int)], 1 / (1 - np.exp(-1))),
        (lambda u: np.take([0.2, 0.5, 0.3, 0], u.astype(int), mode="clip"), 1),
        (lambda u: np.take([2, 5, 0], (1000 * u).astype(np.int32), mode="clip"), 0.007),
        (lambda u: (1 + u**2) ** -0.51, special.beta(0.5, 0.01) / 2),
        (lambda u: u**5 / (1 + u**6.2), np.pi / 6.2 / np.sin(6 * np.pi / 6.2)),
        (lambda u: np.exp(-u * 1e20) * 1e20, 1),
    ],
)
def test_a_formula_may_fail_at_absurd_lags(shape, integral):
    assert branching_ratio(shape) == approx(integral, rel=1e-10)


def test_a_failure_where_the_function_matters_is_reported():
    with pytest.raises(ValueError, match=r"shape\(.*\) is nan"):
        branching_ratio(lambda u: np.exp(-u) * np.sqrt(5 - u))
    with pytest.raises(ValueError, match="math domain error|nonnegative"):
        branching_ratio(lambda u: math.exp(-u) * math.sqrt(5 - u))


def test_ctrl_c_at_an_absurd_lag_is_no_failure_of_the_function():
    def interrupted(u):
        if u.max() > 1e30:
            raise KeyboardInterrupt
        return np.exp(-u)

    with pytest.raises(KeyboardInterrupt):
        branching_ratio(interrupted)


def test_a_covariance_reads_a_response_past_the_end_of_its_integral():
    x = response(lambda u: np.exp(-u))
    assert hc.covariance(STEADY, x(0), x(200)) == approx(np.exp(-200) / 2, rel=1e-10)


def slow(exponent):
    return response(lambda u: (1 + u) ** -exponent)(0)


@pytest.mark.parametrize(("exponent", "order"), [(1.1, 1), (1.02, 1), (0.55, 2), (0.26, 4), (3, 2)])
def test_a_heavy_tail_is_right_at_each_order_that_has_a_value(exponent, order):
    value, error = hc.cumulant(STEADY, [slow(exponent)] * order, return_error=True)
    assert abs(value - 1 / (order * exponent - 1)) <= error <= 1e-10 * value


@pytest.mark.parametrize(("exponent", "order"), [(0.5, 2), (1, 1), (0.7, 1), (0.25, 4), (0, 1)])
def test_a_tail_can_make_a_cumulant_infinite(exponent, order):
    with pytest.raises(hc.AccuracyError, match="infinite.*tail"):
        hc.cumulant(STEADY, [slow(exponent)] * order, rtol=1e-4)


def test_a_faint_tail_can_too():
    with pytest.raises(hc.AccuracyError, match="infinite.*tail"):
        hc.mean(STEADY, response(lambda u: np.exp(-u) + 1e-24 * (1 + u) ** -0.5)(0))


def test_a_growing_response_keeps_a_light_tail_alive():
    growing = response(lambda u: (1 + u) ** 1.5)(0)
    assert hc.covariance(STEADY, growing, slow(3)) == approx(2, rel=1e-10)


def test_heavy_tails_in_a_network():
    model = hc.Hawkes(hc.ExponentialKernel(50, 100), 5).stationary()
    assert hc.mean(model, slow(1.05)) == approx(10 / 0.05, rel=1e-10)

    # The covariance density of the spikes is 750 exp(−50 |lag|).
    def overlap(lag):
        return special.hyp2f1(0.6, 0.2, 1.2, -lag) / 0.2

    pairs = integrate.quad(lambda lag: 1500 * np.exp(-50 * lag) * overlap(lag), 0, 2, epsrel=1e-12)
    assert hc.variance(model, slow(0.6)) == approx(10 / 0.2 + pairs[0], rel=1e-10)


def test_the_generating_function_takes_in_the_tail():
    terms = [(-0.5) ** n / math.factorial(n) / (1.05 * n - 1) for n in range(1, 25)]
    assert hc.log_mgf(STEADY, slow(1.05), -0.5) == approx(sum(terms), rel=1e-10)


def logarithmic(u):
    """Its integral is 1, of which 0.3% lies past 1e150."""
    return 1 / ((np.e + u) * np.log(np.e + u) ** 2)


def test_a_tail_that_is_no_power_law_is_refused_with_a_true_error():
    model = hc.Hawkes(hc.CustomKernel(0.5, logarithmic), 1)
    for job, right in [
        (lambda: hc.mean(STEADY, response(logarithmic)(0)), 1),
        (lambda: hc.stationary_rates(model), 2),
    ]:
        with pytest.raises(hc.AccuracyError, match="tail") as caught:
            job()
        assert abs(caught.value.value - right) <= caught.value.error < 0.1
    assert model.is_stable
    with pytest.raises(hc.AccuracyError, match="tail"):
        _ = hc.Hawkes(hc.CustomKernel(1.001, logarithmic), 1).is_stable


@pytest.mark.parametrize("shape", [0.5, 0.25, 0.05])
def test_a_kernel_may_have_a_pole(shape):
    model = hc.Hawkes(hc.CustomKernel(0.8, stats.gamma(shape, scale=10).pdf), 2)
    assert hc.integrated_cumulant(model, [0, 0]) == approx(250, rel=1e-10)
    # Generation n of a spike arrives after a gamma time of n times the shape.
    n = np.arange(1, 400)
    waits = 3 * special.gammainc(n * shape, 0.3) - 10 * n * shape * special.gammainc(
        n * shape + 1, 0.3
    )
    assert hc.mean(model, N(3)) == approx(2 * (3 + 0.8**n @ waits), rel=1e-10)


def test_a_pole_of_the_kernel_is_one_of_the_intensity_and_of_the_covariance_density():
    model = hc.Hawkes(hc.CustomKernel([[0, 0], [1, 0]], lambda u: u**-0.25, support=1), [1, 0])
    assert hc.cumulants(model, hc.Intensity(1)(2), 3) == approx([4 / 3, 2, 4], rel=1e-10)
    assert hc.covariance_density(model, [0.0625])[1, 0] == approx([2], rel=1e-10)
    with pytest.raises(ValueError, match="infinite at lag 0.0.*pole"):
        hc.covariance_density(model, [0, 0.5])


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize(
    ("exponent", "until"), [(0.5, 2), (0.9, 2), (0.9, np.nextafter(2, 3)), (0.8, 1.7)]
)
def test_every_role_may_have_a_pole(role, exponent, until):
    right = until ** (1 - exponent) / (1 - exponent)
    assert ROLES[role](lambda u: u**-exponent, until) == approx(right, rel=1e-10)


@pytest.mark.parametrize("role", ROLES)
def test_a_pole_with_no_integral_is_refused(role):
    with pytest.raises((ValueError, hc.AccuracyError), match="infinite.*pole|pole.*infinite"):
        ROLES[role](lambda u: 1 / u, 2)


def test_a_pole_is_judged_at_the_order_of_the_result():
    x = response(lambda u: u**-0.3, support=1)(5)
    assert hc.cumulants(poisson(), x, 3) == approx([1 / 0.7, 1 / 0.4, 10], rel=1e-10)
    with pytest.raises(hc.AccuracyError, match="infinite.*pole"):
        hc.cumulant(poisson(), [x] * 4, rtol=1e-4)


@pytest.mark.parametrize("breaks", [[], [0.3]])
def test_a_pole_at_a_later_lag_has_only_the_digits_of_that_lag(breaks):
    x = response(lambda u: (np.abs(u - 0.3) + 1e-300) ** -0.5, support=1, breaks=breaks)(1)
    assert hc.mean(poisson(), x, rtol=1e-6) == approx(2 * (0.3**0.5 + 0.7**0.5), rel=1e-6)
    with pytest.raises(hc.AccuracyError, match="infinite.*pole"):
        hc.variance(poisson(), x, rtol=1e-4)


def test_a_delayed_pole_is_right_once_it_is_a_break():
    assert branching_ratio(stats.gamma(0.5, loc=1).pdf, breaks=[1]) == approx(1, rel=1e-10)


def test_a_known_spike_cannot_be_read_at_a_pole():
    with pytest.raises(hc.AccuracyError, match="pole"):
        hc.mean(poisson().given([[1.0]], 1.0), response(lambda u: u**-0.5)(1.0))
    with pytest.raises(ValueError, match="pole"):
        hc.Spikes([[[1.0]]], until=2).observe(response(lambda u: u**-0.5)([1.0, 2.0]))


def test_a_gradient_does_not_drop_a_tail():
    model = hc.Hawkes(hc.ExponentialKernel(50, 100), 5).stationary()
    assert hc.gradient(model, [slow(1.5)]).baseline == approx([4], rel=1e-10)
    with pytest.raises(hc.AccuracyError, match="tail"):
        hc.gradient(model, [slow(1.02)])


@pytest.mark.parametrize(
    "boxcar",
    [response(lambda u: 1, support=0.1), response(lambda u: 1.0 * (u < 0.1))],
)
def test_a_boxcar_has_the_law_of_a_count(boxcar):
    law = hc.distribution(poisson(20), boxcar(1))
    assert law.pmf(np.arange(10)) == approx(stats.poisson(2).pmf(np.arange(10)), abs=1e-10)


def test_a_response_with_other_few_values_points_to_counts():
    with pytest.raises(ValueError, match="counts"):
        hc.distribution(poisson(20), response(lambda u: 0.3, support=0.1)(1))


def test_a_response_with_a_pole_has_a_law():
    """One spike adds at least 1, and below 2 only one can have come."""
    law = hc.distribution(poisson(), response(lambda u: u**-0.3, support=1)(1))
    assert law.cdf(1.5) == approx(np.exp(-1) * (2 - 1.5 ** (-1 / 0.3)), abs=1e-4)
