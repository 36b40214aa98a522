"""cut, split and select, against counts in whole numbers of samples."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hawkes_cumulants as hc
from networks import pair

N = hc.Count(0)
UNIX = 1_700_000_000
NAMED = hc.Spikes(
    [[[0.1], [0.2], []], [[0.3], [], [0.4]], [[], [0.5], [0.6]]],
    until=1,
    labels=["a", "b", "c"],
    trial_ids=[7, "late", 9],
    resolution=0.1,
)


def lists(spikes):
    return [[train.tolist() for train in trial] for trial in spikes]


@pytest.mark.parametrize("resolution", [None, 0.1])
@pytest.mark.parametrize("origin", [0, -2.3, UNIX])
@pytest.mark.parametrize("samples", [1, 3, 7, 300])
@pytest.mark.parametrize("time_of", [lambda k: k / 10, lambda k: k * 0.1])
def test_split_counts_a_spike_on_an_edge_once(time_of, samples, origin, resolution):
    times = origin + time_of(np.arange(301))
    whole = hc.Spikes([[times]], start=origin, until=times[-1], resolution=resolution)
    for length in (samples / 10, samples * 0.1):
        pieces = whole.split(length)
        assert (pieces.start, pieces.until, pieces.resolution) == (0, length, resolution)
        assert pieces.observe(N(length)).tolist() == [samples + 1] + [samples] * (
            300 // samples - 1
        )
        assert pieces[-1][0][-1] == (samples / 10 if resolution else length)


@pytest.mark.parametrize("resolution", [None, 0.1])
@pytest.mark.parametrize("origin", [0, UNIX])
def test_cut_includes_both_ends(origin, resolution):
    times = origin + np.arange(101) / 10
    whole = hc.Spikes([[times]], start=origin, until=times[-1], resolution=resolution)
    trials = whole.cut(origin + 0.1 * np.arange(97, 1, -1), 0.3, start=-0.2)
    assert (trials.start, trials.until, trials.resolution) == (-0.2, 0.3, resolution)
    assert_allclose(lists(trials), [[[-0.2, -0.1, 0, 0.1, 0.2, 0.3]]] * 96, atol=5e-7)
    assert set(trials.observe(N(0.3))) == {4}


def test_a_microsecond_tells_on_a_unix_clock():
    whole = hc.Spikes([[UNIX + np.array([0.3, 0.300001])]], start=UNIX, until=UNIX + 0.6)
    assert whole.split(0.3).observe(N(0.3)).tolist() == [1, 1]


def test_times_0_off_the_grid_move_no_spike():
    whole = hc.Spikes([[[0.2, 0.3, 0.5]]], until=1, resolution=0.1)
    trials, pieces = whole.cut([0.25], 0.1), whole.split(0.25)
    assert trials.resolution is pieces.resolution is None
    assert_allclose(trials[0][0], [0.05])
    assert_allclose(pieces[1][0], [0.05, 0.25])


def test_split_takes_each_trial_in_turn():
    pieces = NAMED.split(0.4)
    assert pieces.observe(hc.Count("c")(0.4)).tolist() == [0, 0, 1, 0, 0, 1]
    assert (pieces.labels, pieces.trial_ids, pieces.seed) == (NAMED.labels, None, None)


def test_a_burn_in_is_left_out_however_the_spikes_have_travelled():
    run = hc.simulate(pair().stationary(), 1, trials=2, seed=1)
    counts = run.observe(N([0.5, 1]) - N([0, 0.5])).ravel()
    for same in (run, run[:], run.select(neurons=[0]), pickle.loads(pickle.dumps(run[:]))):
        assert_array_equal(same.split(0.5).observe(N(0.5)), counts)
        assert hc.sample.rates(same).value[0] == counts.sum() / 2
    recorded = hc.Spikes([[[-0.75, 0.25]]], start=-1, until=1)
    assert lists(recorded.split(1)) == [[[0.25]], [[0.25]]]


def test_events_give_their_names():
    whole = hc.Spikes([[[1.5, 3.25]]], until=5)
    for events in ({"go": 3, "stop": 1}, pd.Series([3, 1], ["go", "stop"])):
        trials = whole.cut(events, 1)
        assert (trials.trial_ids, lists(trials)) == (("go", "stop"), [[[0.25]], [[0.5]]])
    for events in (pd.Series([3, 1]), pd.Series([3, 1], ["go", "go"]), [[3], [1]], 3):
        assert whole.cut(events, 1).trial_ids is None


def test_events_may_be_timestamps():
    noon, minute = pd.Timestamp("2020-01-01 12:00", tz="UTC"), pd.Timedelta(1, "min")
    stamps = pd.Series([noon + 1.5 * minute, noon + 3.25 * minute])
    whole = hc.Spikes.from_table(stamps, [0, 0], until=300, unit="s", origin=noon)
    for same in (whole, pickle.loads(pickle.dumps(whole.select(neurons=0)))):
        trials = same.cut([noon + minute, noon + 3 * minute], minute, start=-minute)
        assert lists(trials) == [[[30]], [[15]]]
        assert len(trials.split(minute)) == 4
    with pytest.raises(TypeError, match="events holds a timestamp.*from_table"):
        trials[:1].cut([noon], 1)


@pytest.mark.parametrize(
    "trials",
    [[2, 0], [-1, "7"], np.array([2, 0]), slice(None, None, -2), iter(["9", 0]), pd.Index([2, 0])],
)
def test_select(trials):
    chosen = NAMED.select(trials=trials, neurons=["C", 0])
    assert lists(chosen) == [[[0.6], []], [[], [0.1]]]
    assert (chosen.labels, chosen.trial_ids, chosen.resolution) == (("c", "a"), (9, 7), 0.1)


def test_select_by_mask_or_just_one():
    assert NAMED.select() == NAMED
    assert NAMED.select(trials=np.array([False, True, True])) == NAMED[1:]
    assert NAMED.select(neurons=pd.Series({"c": True, "a": False, "b": False})).labels == ("c",)
    assert lists(NAMED.select(trials="late", neurons=2)) == [[[0.4]]]
    twice = NAMED.select(trials=[1, 1])
    assert pickle.loads(pickle.dumps(twice)) == twice and twice.trial_ids is None


def test_a_position_that_is_another_label_warns():
    with pytest.warns(UserWarning, match="position 1"):
        hc.Spikes([[[], []]], until=1, labels=[1, 2]).select(neurons=[1])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: NAMED.cut([0.5], 0.1), ValueError, "3 trials.*select"),
        (lambda: NAMED[:1].cut([0.5, 0.8], 0.3), ValueError, r"events\[1\] is 0.8.*to 1.1"),
        (lambda: NAMED[:1].cut([0.1], 0.3, start=-0.2), ValueError, r"events\[0\] is 0.1"),
        (lambda: NAMED[:1].cut([np.nan], 0.3), ValueError, r"events\[0\] is nan"),
        (lambda: NAMED[:1].cut([], 0.3), ValueError, "events is empty"),
        (lambda: NAMED[:1].cut([0.5], -0.1), ValueError, "until is -0.1"),
        (lambda: NAMED.split(1.5), ValueError, "no longer than the recording"),
        (lambda: NAMED.split(0), ValueError, "length is 0"),
        (lambda: hc.Spikes([[[]]], until=1).split(1e-13), MemoryError, "trials"),
        (lambda: NAMED.select(trials=[3]), IndexError, r"trials\[0\] is 3"),
        (lambda: NAMED.select(trials=["early"]), ValueError, "'early'.*trial_ids"),
        (lambda: NAMED.select(trials=[]), ValueError, "at least one"),
        (lambda: NAMED.select(trials=[True]), ValueError, "mask of 1"),
        (lambda: NAMED.select(neurons=["a", 0]), ValueError, "'a' is twice in neurons"),
    ],
)
def test_slips(call, error, words):
    with pytest.raises(error, match=words):
        call()
