"""What `fit` says of data that cannot tell a model, and of slips in its arguments."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hawkes_cumulants as hc
from networks import exponential, poisson
from test_fit import LINEAR, SPIKES, TWO, WEIGHTS, wave
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error")


def test_a_weight_on_its_bound_has_no_error():
    spikes = hc.simulate(exponential([[15, -10], [20, 8]], 50, [12, 4]), 200, seed=1)
    found = hc.fit(spikes, exponential([[15, -10], [20, 8]], 50, 1))
    assert found.model.kernel.weights[0, 1] == 0
    assert_array_equal(np.isnan(found.stderr.weights), [[False, True], [False, False]])


@pytest.mark.parametrize("inhibition", [False, True])
def test_a_silent_neuron_changes_nothing_for_the_others(inhibition):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the data cannot tell (weights|baseline)")
        found = hc.fit(hc.Spikes([[*SPIKES[0], []]], until=200), inhibition=inhibition)
    weights, without = found.model.kernel.weights, hc.fit(SPIKES, inhibition=inhibition)
    assert_allclose(weights[:2, :2], without.model.kernel.weights, rtol=1e-5)
    assert not weights[2].any() and not weights[:, 2].any() and found.model.baseline[2] == 0
    assert not np.isfinite(found.stderr.weights[:, 2]).any()


@pytest.mark.parametrize("times", [[], [2.0], [2.0] * 3, [0.0], [5.0]], ids=str)
def test_too_few_spikes_give_a_poisson_process_and_a_warning(times):
    with pytest.warns(UserWarning, match="cannot tell") as caught:
        found = hc.fit(hc.Spikes([[times]], until=5))
    assert "decay" in str(caught[0].message)
    assert found.model.baseline == approx([len(times) / 5], abs=1e-9)
    assert found.model.kernel.weights == 0 and math.isnan(found.stderr.decay)


@pytest.mark.parametrize("seed", range(4))
def test_poisson_spikes_cannot_tell_a_decay(seed):
    with pytest.warns(UserWarning, match="cannot tell decay"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*unstable")
        found = hc.fit(hc.simulate(poisson(10), 200, seed=seed))
    assert abs(found.model.baseline[0] - 10) < 3 * found.stderr.baseline[0]


def test_a_decay_that_runs_to_0_is_held_and_the_model_is_called_unstable():
    with pytest.warns(UserWarning) as caught:
        found = hc.fit(hc.Spikes([[np.log(np.arange(1, 400))]], until=6))
    assert ["cannot tell decay" in str(x.message) for x in caught] == [True, False]
    assert "unstable" in str(caught[1].message) and not found.model.is_stable
    assert math.isnan(found.stderr.decay) and found.model.kernel.weights == approx(1, rel=0.05)


def test_a_likelihood_with_no_maximum_raises_with_the_best_fit():
    """After each spike the neuron is dead for a time 1, by when the shape has all but gone."""
    times = np.cumsum(1 + np.random.default_rng(2).exponential(size=300))
    spikes = hc.Spikes([[times]], until=times[-1])
    with pytest.raises(hc.AccuracyError, match="no maximum.*weights") as caught:
        hc.fit(spikes, exponential(0, 100, 1), free=LINEAR, inhibition=True)
    best = caught.value.value
    assert best.log_likelihood == approx(hc.log_likelihood(best.model, spikes))
    assert best.log_likelihood > hc.log_likelihood(poisson(0.5), spikes)


def test_a_clock_with_no_start_brings_a_warning():
    times = 1.7e9 + np.random.default_rng(0).uniform(0, 100, 500)
    like = hc.Hawkes(hc.ExponentialKernel(0, 1), 1)
    with pytest.warns(UserWarning, match="give Spikes that start"):
        late = hc.fit(hc.Spikes([[times]], until=1.7e9 + 100), like, free=["baseline"])
    assert late.model.baseline == approx(500 / (1.7e9 + 100))


def test_what_the_recording_does_not_cover_brings_a_warning():
    with pytest.warns(UserWarning, match="pieces of a longer recording"):
        hc.fit(SPIKES.split(10))
    steps = hc.Hawkes(TWO.kernel, hc.StepBaseline([0, 10, 500], [1, 1, 1]))
    with pytest.warns(UserWarning, match=r"steps at \[0.0, 500.0\]"):
        hc.fit(SPIKES, steps, since=10)
    with pytest.warns(UserWarning, match="no like"):
        hc.fit(SPIKES, free=LINEAR)
    with pytest.raises(ValueError, match="before until"):
        hc.fit(SPIKES, since=SPIKES.until)


def test_an_infinite_error_is_not_propagated_in_silence():
    with pytest.warns(UserWarning, match="error is infinite"):
        twins = hc.fit(hc.Spikes([[SPIKES[0][0]] * 2], until=SPIKES.until))
    with pytest.warns(UserWarning, match="draws leave out"):
        twins.propagate(lambda model: hc.Estimate(model.spectral_radius, 0, 1), draws=2, seed=1)


def test_too_many_pairs_are_refused_before_the_work():
    with pytest.raises(MemoryError, match="10,000,100,000 parameters.*mask"):
        hc.fit(hc.Spikes([[[]] * 100_000], until=1))


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"like": TWO.kernel}, TypeError, r"like is .*Hawkes\(kernel, baseline\)"),
        ({"like": poisson(1)}, ValueError, r"like has 1 neurons.*zeros\(\(2, 2\)\)"),
        ({"like": TWO.cluster(0)}, ValueError, "like comes from .cluster"),
        (
            {"like": exponential(WEIGHTS, 1, 1, labels=["a", "c"])},
            ValueError,
            "has .'c'. and lacks",
        ),
        ({"like": exponential(WEIGHTS, 1, wave, labels=["b", "a"])}, ValueError, "one order"),
        ({"free": ["delay"]}, ValueError, "free has 'delay'.*'decay'"),
        ({"free": "exponent"}, ValueError, "free has 'exponent'"),
        ({"like": exponential(WEIGHTS, 1, wave), "free": LINEAR}, ValueError, "has 'baseline'"),
        ({"like": exponential(WEIGHTS, 1, 0), "free": "weights"}, ValueError, "rate is 0"),
        ({"like": exponential(WEIGHTS, 1, 0), "free": "decay"}, ValueError, "rate is 0"),
        ({"mask": np.ones((3, 3))}, ValueError, r"mask has shape \(3, 3\)"),
        ({"mask": WEIGHTS}, ValueError, r"mask\[0, 0\] is 15.0.*mask != 0"),
        ({"mask": pd.DataFrame(True, ["a", "c"], ["a", "c"])}, ValueError, "mask must name"),
        ({"inhibition": "no"}, TypeError, "inhibition is 'no'"),
        ({"l1": -1}, ValueError, "l1 is -1"),
        ({"since": 300}, ValueError, "since is 300"),
        ({"executor": 4}, TypeError, "executor is 4"),
        ({"max_memory": 100}, MemoryError, "max_memory"),
    ],
)
def test_a_slip_gets_a_helpful_message(keywords, error, words):
    with pytest.raises(error, match=words):
        hc.fit(SPIKES, **keywords)
