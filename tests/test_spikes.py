"""Recorded spikes, and observing them."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hawkes_cumulants as hc
from tolerance import approx

N = hc.Count(0)
T = np.array([0.7, 0.0, 0.25, 1.0, 0.5, 0.25])
TRAIN = np.array([-0.4, 0.0, 0.1, 0.25, 0.25, 0.61, 1.0])
ONE = hc.Spikes([[TRAIN[::-1]]], until=1, start=-1)


def filtered(response, t=T):
    lags = t[:, None] - TRAIN
    return (response(abs(lags)) * (lags >= 0)).sum(1)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (hc.Potential(0, 0.3)(T), filtered(lambda u: np.exp(-u / 0.3))),
        (hc.AlphaPotential(0, 0.3)(T), filtered(lambda u: u / 0.3 * np.exp(-u / 0.3))),
        (hc.Filtered(0, np.cos)(T), filtered(np.cos)),
        (hc.Filtered(0, np.cos, support=0.3)(T), filtered(lambda u: np.cos(u) * (u < 0.3))),
        (N(T), [5, 1, 4, 6, 4, 4]),
        (N([-0.5, -0.4]), [-1, 0]),
        (hc.SpikeSum(0, np.exp, 0.5), np.exp(TRAIN[1:5]).sum()),
        (3 - 2 * N(T) + N(0.1), [-5, 3, -3, -7, -3, -3]),
    ],
)
def test_observing_is_summing_over_spikes(x, expected):
    assert ONE.observe(x)[0] == approx(expected, rel=1e-11)


def test_an_intensity_is_read_just_before_its_time():
    kernel = hc.ExponentialKernel(-3, 2) + hc.AlphaKernel(5, 4, delay=0.1)
    lags = T[:, None] - TRAIN
    late = np.maximum(lags - 0.1, 0)
    expected = 7 + (-3 * np.exp(-2 * lags) * (lags > 0) + 20 * late * np.exp(-4 * late)).sum(1)
    assert ONE.observe(hc.Intensity(0)(T), hc.Hawkes(kernel, 7))[0] == approx(expected)
    with pytest.raises(ValueError, match="depends on the model"):
        ONE.observe(hc.Intensity(0)(T))
    with pytest.raises(ValueError, match="model has 4 neurons"):
        ONE.observe(hc.Intensity(0)(T), hc.paper.network())


def test_a_spike_on_an_edge_is_in_exactly_one_window():
    edges = np.arange(101) / 100
    counts = hc.Spikes([[edges[1:]]], until=1).observe(N(edges[1:]) - N(edges[:-1]))
    assert counts.tolist() == [[1] * 100]


def test_time_axes_come_last():
    spikes = hc.Spikes([[[1, 2]], [[3]]], until=4)
    assert spikes.observe(N(2)).tolist() == [2, 0]
    assert spikes.observe(N([[1], [3]]) - N([0, 1, 2])).shape == (2, 2, 3)
    assert spikes.observe(N([])).shape == (2, 0)


@pytest.mark.parametrize("time", [1.01, -1.01])
def test_no_time_outside_the_record_is_observed(time):
    with pytest.raises(ValueError, match=f"read at time {time}"):
        ONE.observe(N([0.5, time]))


def test_trains_are_sorted_copies_that_cannot_change():
    times = np.array([3.0, 1, 1])
    spikes = hc.Spikes([[times, []]], until=3, labels=["a", 5])
    times[0] = 0
    assert spikes[0]["a"].tolist() == [1, 1, 3]
    assert spikes[-1]["5"].size == 0
    assert (len(spikes), spikes.size, spikes.labels) == (1, 2, ("a", "5"))
    with pytest.raises(ValueError, match="read-only"):
        spikes[0][0][0] = 2
    with pytest.raises(IndexError, match="trial is 1"):
        spikes[1]
    with pytest.raises(ValueError, match="nobody"):
        spikes[0]["nobody"]


def test_trials_may_be_mappings():
    spikes = hc.Spikes([{"a": [1], "b": [2]}, {"b": [3], "a": []}], until=3)
    assert spikes == hc.Spikes([[[1], [2]], [[], [3]]], until=3, labels=["a", "b"])


@pytest.mark.parametrize(
    ("trains", "message"),
    [
        ([[[0.5, 1.5]]], "spike at 1.5.*until, 1"),
        ([[[-0.5]]], "spike at -0.5"),
        ([[[0.1, np.nan, 0.2]]], "spike at nan"),
        ([[[0.1], []], [[0.2]]], "trial 1 has 1 trains"),
        ([[0.1, 0.2]], r"pass \[trains\]"),
        ([{"a": []}, {"b": []}], "a train for each label"),
        ([], "no trial"),
        ([[]], "no train"),
    ],
)
def test_bad_trains_are_named(trains, message):
    with pytest.raises(ValueError, match=message):
        hc.Spikes(trains, until=1)


def test_a_table_may_be_numbered_from_1_and_have_gaps():
    spikes = hc.Spikes.from_table([4, 2, 2, 1], [10, 2, 2, 1.0], [5, 1, 1, 5], until=4)
    assert (spikes.labels, spikes.trial_ids) == (("1", "2", "10"), (1, 5))
    assert list(spikes) == [[[], [2, 2], []], [[1], [], [4]]]


@pytest.mark.parametrize(
    ("least", "gap", "dtype"),
    [(-100, 200, np.int8), (2**64 - 3, 2, np.uint64), (0, 10**12, np.int64)],
)
def test_ids_may_be_integers_of_any_type_and_range(least, gap, dtype):
    ids = np.array([least + gap] + [least] * 299, dtype)
    spikes = hc.Spikes.from_table(np.ones(300), ids, until=1)
    assert spikes.labels == (str(least), str(least + gap))
    assert list(map(len, spikes[0])) == [299, 1]


def test_an_absent_trial_is_not_a_silent_one():
    columns = [0.1, 0.2], ["x", "x"], [1, 3]
    absent = hc.Spikes.from_table(*columns, until=1)
    silent = hc.Spikes.from_table(*columns, until=1, trial_ids=[1, 2, 3], labels=["y", "x"])
    assert absent.observe(hc.Count("x")(1)).tolist() == [1, 1]
    assert silent.observe(hc.Count("x")(1)).tolist() == [1, 0, 1]
    assert silent.observe(hc.Count(0)(1)).tolist() == [0, 0, 0]
    assert hc.Spikes.from_table([], [], [], until=1, labels=[1], trial_ids=[1, 2]).trials == 2


@pytest.mark.parametrize("dtype", ["object", "string", "string[pyarrow]", "category"])
def test_a_table_may_be_a_frame(dtype):
    frame = pd.DataFrame({"t": [0.3, 0.1, 0.2], "cell": ["b", "a", "b"]}, index=[9, 4, 7])
    spikes = hc.Spikes.from_table(frame.t, frame.cell.astype(dtype), until=1)
    assert spikes == hc.Spikes([{"a": [0.1], "b": [0.2, 0.3]}], until=1)
    ids = frame.cell.sort_values().astype(dtype)
    assert list(hc.Spikes.from_table([1, 2, 3], ids, ids, until=3)) == [[[1], []], [[], [2, 3]]]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"neurons": [1]}, "one entry for each of the 2 times"),
        ({"neurons": [1, np.nan]}, "missing"),
        ({"neurons": ["a", None]}, "missing"),
        ({"labels": [1]}, "neurons holds 2"),
        ({"labels": [1, 2, 2]}, "twice"),
        ({"trials": [1, 2], "trial_ids": [0, 1]}, "trials holds 2"),
        ({"trial_ids": [0, 1]}, "trials must say"),
        ({"until": 0.15}, "neuron '2' has a spike at 0.2"),
    ],
)
def test_bad_tables_are_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        hc.Spikes.from_table(**{"times": [0.1, 0.2], "neurons": [1, 2], "until": 1} | keywords)


def stored_values():
    trains = [[np.arange(50) / 64, []], [[-0.5], [0.25, 0.25]]]
    return [
        hc.Spikes(trains, until=1, start=-1, labels=["a", "b"], trial_ids=[3, "late"], seed=9),
        hc.Estimate([1.5, 2.5], [0.25, 0.5], trials=100, seed=9),
    ]


def test_pickles_of_the_first_release_still_load():
    loaded = pickle.loads((Path(__file__).parent / "pickles" / "spikes-0.1.0.pickle").read_bytes())
    assert loaded == stored_values()
    assert (loaded[0].trial_ids, loaded[0].seed) == ((3, "late"), 9)


def test_pickles_name_nothing_private():
    values = [*stored_values(), hc.simulate(hc.paper.network(), 0.1, trials=3)]
    stored = pickle.dumps(values)
    assert pickle.loads(stored) == values
    assert b"hawkes_cumulants._" not in stored and b"numpy._" not in stored
