"""Exact laws, hard networks, and the statistics that are made of cumulants."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hawkes_cumulants as hc
from networks import exponential, pair, poisson
from tolerance import approx

N, V = hc.Count(0), hc.Potential(0, 0.01)
WEEK = 7 * 86400.0


def test_campbell_to_order_50():
    orders = np.arange(1, 51)
    expected = 200 * 0.01 / orders * -np.expm1(-orders * 3)
    assert_allclose(hc.cumulants(poisson(200), V(0.03), 50), expected, rtol=1e-10)


@pytest.mark.parametrize("mu", [0.1, 0.5, 0.99])
def test_borel_law_of_the_size_of_a_cluster(mu):
    tops = np.array([1, mu, mu * (1 + 2 * mu), mu * (1 + 8 * mu + 6 * mu**2)])
    got = hc.cumulants(exponential(mu, 1, 0).cluster(0), N(1e5), 4)
    assert_allclose(got, tops / (1 - mu) ** np.array([1, 3, 5, 7]), rtol=1e-9)


def test_counts_over_a_long_window_grow_at_the_known_rates():
    at = hc.cumulants(exponential(25, 50, 1), N([WEEK / 2, WEEK]), 4)
    assert_allclose((at[:, 1] - at[:, 0]) / (WEEK / 2), [2, 8, 64, 832], rtol=1e-9)


def test_a_short_window_after_a_week_is_stationary():
    window = 2.0**-10
    late = hc.cumulants(pair(), N(WEEK + window) - N(WEEK), 4)
    assert_allclose(late, hc.cumulants(pair().stationary(), N(window), 4), rtol=1e-9)


def test_a_curve_from_a_microsecond_to_a_week():
    t = np.geomspace(1e-6, WEEK, 30)
    expected = 10 * (1 - np.expm1(-25 * t))
    assert_allclose(hc.mean(exponential(25, 50, 10), hc.Intensity(0)(t)), expected, rtol=1e-10)


@pytest.mark.parametrize("t", [1e-3, 1.0, WEEK])
def test_critical_network(t):
    assert hc.mean(exponential(2, 2, 3), N(t)) == approx(3 * (t + t * t), rel=1e-10)


@pytest.mark.parametrize("t", [1.0, 30.0, 600.0])
def test_explosive_network(t):
    expected = 3 * math.expm1(t) - 2 * t
    assert hc.mean(exponential(3, 2, 1), N(t)) == approx(expected, rel=1e-10)


@pytest.mark.parametrize("size", [3, 12, 60])
def test_defective_chain(size):
    """The last of a chain, at lag u after a spike of the first, has the rate of an Erlang law."""
    model = exponential(np.eye(size, k=-1), 1, 0).cluster(0)
    u = np.array([0.5, 1.0, 2.0]) * size
    expected = u ** (size - 2) * np.exp(-u) / float(math.factorial(size - 2))
    assert_allclose(hc.mean(model, hc.Intensity(size - 1)(u)), expected, rtol=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        lambda: hc.mean(exponential(3, 2, 1), N(1000)),
        lambda: hc.variance(exponential(3, 2, 1), N([1, WEEK])),
        lambda: hc.cumulants(exponential(0.5, 1, 1), N(100), 200),
        lambda: hc.moments(poisson(1e100), N(1), 4),
        lambda: hc.variance(poisson(1), 1e200 * N(1)),
    ],
)
def test_a_value_past_double_range_is_an_error(call):
    with pytest.raises(OverflowError):
        call()


def test_statistics_are_made_of_the_cumulants():
    t = np.array([0.02, 0.1])
    x, y = V(t), hc.Count(1)(0.05)
    k1, k2, k3, k4 = (hc.cumulant(pair(), [x] * n) for n in (1, 2, 3, 4))
    for statistic, expected in [
        (hc.mean, k1),
        (hc.variance, k2),
        (hc.std, k2**0.5),
        (hc.skewness, k3 / k2**1.5),
        (hc.kurtosis, k4 / k2**2),
        (hc.fano_factor, k2 / k1),
    ]:
        assert_allclose(statistic(pair(), x), expected, rtol=1e-9)
    joint = hc.cumulant(pair(), [x, y])
    assert_allclose(hc.covariance(pair(), x, y), joint, rtol=1e-9)
    expected = joint / np.sqrt(k2 * hc.variance(pair(), y))
    assert_allclose(hc.correlation(pair(), x, y), expected, rtol=1e-9)
    assert_allclose(hc.moments(pair(), x, 2), [k1, k2 + k1**2], rtol=1e-9)


def test_a_ratio_is_nan_where_its_denominator_is_0():
    x = N([0, 1])
    for ratio in (hc.skewness, hc.kurtosis, hc.fano_factor):
        assert np.isnan(ratio(pair(), x)).tolist() == [True, False]
    assert np.isnan(hc.correlation(pair(), x, V(1))).tolist() == [True, False]
    assert hc.std(pair(), x)[0] == 0


def test_a_constant_moves_only_the_mean():
    plain = hc.cumulants(pair(), V(0.1), 3)
    assert_allclose(hc.cumulants(pair(), (V - 65)(0.1), 3), plain - [65, 0, 0], rtol=1e-12)
    assert hc.cumulants(pair(), V(0.1) - V(0.1) + 2, 3).tolist() == [2, 0, 0]


def test_nothing_happens_before_time_0():
    for signal in (N, V, hc.Intensity(0)):
        assert not hc.cumulants(pair(), signal(-1), 3).any()


def test_times_broadcast_and_come_last():
    s, t = np.array([[0.01], [0.05]]), np.array([0.02, 0.04, 0.06])
    grid, error = hc.cumulant(pair(), [V(s), N(t)], return_error=True)
    assert grid.shape == error.shape == (2, 3)
    assert grid[1, 2] == approx(hc.covariance(pair(), V(0.05), N(0.06)), rel=1e-9)
    assert hc.cumulants(pair(), N(t) - N(s), 4).shape == (4, 2, 3)
    assert hc.mean(pair(), N([0.1])).shape == (1,)
    assert type(hc.mean(pair(), N(np.array(0.1)))) is float
    assert hc.moments(pair(), N(np.empty((0, 2))), 3).shape == (3, 0, 2)
    assert hc.correlation(pair(), N([]), V(1)).shape == (0,)


def test_a_negative_mean_rate_warns_at_the_callers_line():
    model = exponential([[0, -0.5], [0, 0]], 1, [1, 10])
    assert hc.mean(model, N(0.1)) > 0
    with pytest.warns(hc.RectificationWarning, match="linear model") as caught:
        value = hc.mean(model, N(2))
    assert value == approx(-8 - 5 * math.expm1(-2), rel=1e-10)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_rate_that_was_negative_earlier_or_elsewhere_warns_too():
    baseline = hc.StepBaseline([0, 1], [[1, 1], [10, 0]])
    with pytest.warns(hc.RectificationWarning):
        hc.mean(exponential([[0, -0.5], [0, 0]], 1, baseline), hc.Count(1)(50))


def test_a_negative_variance_has_no_root():
    model = exponential([[0, -0.5], [0, 0]], 1, [1, 10])
    with pytest.warns(hc.RectificationWarning):
        assert hc.variance(model, N(9)) < 0
    with pytest.warns(hc.RectificationWarning):
        assert math.isnan(hc.std(model, N(9)))


def test_a_tolerance_that_cannot_be_met_is_an_error_with_the_best_value():
    with pytest.raises(hc.AccuracyError, match="rtol") as caught:
        hc.variance(pair(), V([[0.05, 0.1]]), rtol=1e-17)
    assert_allclose(caught.value.value, hc.variance(pair(), V([[0.05, 0.1]])), rtol=1e-9)
    assert caught.value.error.shape == (1, 2)
