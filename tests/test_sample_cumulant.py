"""k-statistics and their standard errors."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import hawkes_cumulants as hc
from tolerance import approx

SKEWED = np.array([0, 0, 1, 1, 2, 3, 7])


@pytest.mark.parametrize("offset", [0, 1e6, -1e12])
def test_an_offset_changes_only_the_mean(offset):
    values = [hc.sample_cumulant([SKEWED + offset] * n).value for n in (1, 2, 3, 4)]
    assert values == approx([2 + offset, 6, 25.2, 113.6], rel=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_one_variable_agrees_with_scipy(order):
    x = np.random.default_rng(order).gamma(2, size=5000)
    assert hc.sample_cumulant([x] * order).value == approx(stats.kstat(x, order), rel=1e-10)


@pytest.mark.parametrize(
    "picks", ["00", "01", "012", "0112", "00000", "001122", "0101010", "00000000", "00011122"]
)
@pytest.mark.parametrize("spare", [0, 2])
def test_the_mean_over_all_samples_is_the_cumulant(picks, spare):
    """Every sample from a law with three outcomes, weighted by its chance."""
    outcomes = np.array([[0.0, 1, 3], [2, -1, 0], [1, 1, -2]])[[int(k) for k in picks]]
    chances, trials = np.array([0.5, 0.3, 0.2]), len(picks) + spare
    samples = np.array(list(itertools.combinations_with_replacement(range(3), trials)))
    weights = stats.multinomial(trials, chances).pmf([np.bincount(s, minlength=3) for s in samples])
    estimates = hc.sample_cumulant([row[samples.T] for row in outcomes]).value
    exact = sum(
        (-1) ** (len(blocks) - 1)
        * math.factorial(len(blocks) - 1)
        * math.prod(outcomes[list(block)].prod(0) @ chances for block in blocks)
        for blocks in hc.set_partitions(len(picks))
    )
    assert estimates @ weights == approx(exact, rel=1e-9)


@pytest.mark.parametrize("picks", ["0", "01", "000", "0123", "00112", "00000000"])
def test_the_error_is_the_jackknife(picks):
    table = np.random.default_rng(1).exponential(size=(4, 30))[[int(k) for k in picks]]
    without = [hc.sample_cumulant([*np.delete(table, k, axis=1)]).value for k in range(30)]
    assert hc.sample_cumulant([*table]).stderr == approx(np.std(without) * 29**0.5, rel=1e-8)


@pytest.mark.parametrize("picks", ["0", "01", "000", "0011", "000000", "00000000"])
def test_the_error_is_calibrated(picks):
    """Over 500 experiments, it is the spread of the estimates, and covers as often as it should."""
    shared, own = np.random.default_rng(2).uniform(size=(2, 2000, 500))
    estimate = hc.sample_cumulant([(shared, shared + own)[int(k)] for k in picks])
    exact = {1: 1 / 2, 2: 1 / 12, 3: 0, 4: -1 / 120, 6: 1 / 252, 8: -1 / 240}[len(picks)]
    scores = (estimate.value - exact) / estimate.stderr
    assert scores.std() == approx(1, abs=0.1)
    assert np.mean(abs(scores) < 1.96) == approx(0.95, abs=0.03)


def test_order_8_is_stable_far_from_zero_and_under_drift():
    x = np.sort(np.random.default_rng(3).poisson(5, 100_000))
    near, far = (hc.sample_cumulant([y] * 8) for y in (x - 5, x[::-1] + 1e9))
    assert far.value == approx(near.value, rel=1e-8)
    assert far.stderr == approx(near.stderr, rel=1e-8)


@pytest.mark.parametrize("scale", [1e-30, 1e-12, 1e15, 1e30])
def test_the_unit_does_not_matter(scale):
    x = np.random.default_rng(4).gamma(2, size=100)
    plain, scaled = hc.sample_cumulant([x] * 4), hc.sample_cumulant([x * scale] * 4)
    assert scaled.value / scale**4 == approx(plain.value, rel=1e-10)
    assert scaled.stderr / scale**4 == approx(plain.stderr, rel=1e-10)


def test_times_broadcast_behind_the_trials():
    rng = np.random.default_rng(5)
    x, y, z = rng.normal(size=(20, 3, 1)), rng.normal(size=(20, 4)), rng.normal(size=20)
    estimate = hc.sample_cumulant([x, y, z])
    assert estimate.value.shape == estimate.stderr.shape == (3, 4)
    assert estimate.value[2, 1] == hc.sample_cumulant([x[:, 2, 0], y[:, 1], z]).value


def test_degenerate_samples():
    constant = hc.sample_cumulant([[0.1] * 9] * 3)
    assert (constant.value, constant.stderr) == (0, 0)
    assert hc.sample_cumulant([[1, 3]] * 2).stderr == math.inf


@pytest.mark.parametrize(
    ("samples", "error", "message"),
    [
        ([], ValueError, "samples is empty"),
        ([[]], ValueError, "too few trials"),
        ([[1, 2]] * 3, ValueError, "there are 2.*at least 3"),
        ([[1, 2, 3], [1, np.nan, 2]], ValueError, r"samples\[1\] is nan in trial 1"),
        ([[1, np.inf]], ValueError, "inf"),
        ([[1, 2, 3], [1, 2]], ValueError, "has 2 trials"),
        ([1, 2, 3], ValueError, r"pass \[x\] \* n"),
        ([np.ones((5, 2)), np.ones((5, 3))], ValueError, "broadcast"),
        ([["a", "b"]], TypeError, "real number"),
        ([SKEWED * 1e200] * 2, OverflowError, "scale the samples"),
        ([*np.random.default_rng(0).normal(size=(30, 40))], MemoryError, "needs"),
    ],
)
def test_bad_samples_are_named(samples, error, message):
    with pytest.raises(error, match=message):
        hc.sample_cumulant(samples)
