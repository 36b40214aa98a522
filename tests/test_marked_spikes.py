"""Marks stay beside their times, through every form of input and every change of trials."""

import pickle

import numpy as np
import pandas as pd
import pytest

import hawkes_cumulants as hc

NAN = np.nan
TIMES = [{"a": [0.7, 0.1, 0.4], "b": [0.2]}, {"b": [0.9, 0.3], "a": []}]
MARKS = [{"a": [7, 1, 4], "b": [2]}, {"b": [9, 3], "a": []}]
SPIKES = hc.Spikes(TIMES, until=1, marks=MARKS)


def lists(trials):
    return [[train.tolist() for train in trial] for trial in trials]


def coded(**keywords):
    """A long trial in which each mark is 100 plus its time."""
    rng = np.random.default_rng(1)
    times = [rng.uniform(0, 20, count) for count in (40, 0, 25)]
    return hc.Spikes([times], until=20, marks=[[100 + x for x in times]], **keywords)


def test_marks_are_sorted_with_their_times_and_read_by_position_or_label():
    assert lists(SPIKES.marks) == [[[1, 4, 7], [2]], [[], [3, 9]]]
    assert SPIKES.marks[-1]["b"].tolist() == [3, 9]
    assert not SPIKES.marks[0][0].flags.writeable
    assert SPIKES.marks[1:] == SPIKES[1:].marks == [[[], [3, 9]]]
    assert "with marks" in repr(SPIKES.marks)
    assert hc.Spikes(TIMES, until=1).marks is None


def test_ties_keep_their_order_also_on_a_grid():
    with pytest.warns(UserWarning, match="no multiple"):
        spikes = hc.Spikes([[[0.5, 0.21, 0.2]]], until=1, resolution=0.1, marks=[[[1, 3, 2]]])
    assert lists(spikes.marks) == [[[3, 2, 1]]]


def test_marks_count_in_equality():
    other = hc.Spikes(TIMES, until=1, marks=[MARKS[0], {"b": [3, 9], "a": []}])
    assert other != SPIKES != hc.Spikes(TIMES, until=1)
    assert other[0] == SPIKES[0]
    assert other[1] != SPIKES[1]


PADDED = np.array([[[0.7, 0.1, 0.4], [0.2, NAN, NAN]], [[NAN] * 3, [0.9, 0.3, NAN]]])
TENFOLD = np.round(10 * PADDED)
COLUMNS = [pd.DataFrame(x.T, columns=["a", "b"]) for x in PADDED]
FORMS = {
    "lists beside names": (TIMES, [list(trial.values()) for trial in MARKS]),
    "names in another order": (TIMES, [dict(reversed(trial.items())) for trial in MARKS]),
    "names beside lists": (lists(PADDED), MARKS),
    "series": (list(map(pd.Series, TIMES)), [pd.Series(trial).iloc[::-1] for trial in MARKS]),
    "padding": (PADDED, TENFOLD),
    "anything under the padding": (PADDED, np.nan_to_num(TENFOLD, nan=-1)),
    "padded marks alone": (lists(SPIKES), np.sort(TENFOLD)),
    "frames": (COLUMNS, [(10 * x).round()[["b", "a"]] for x in COLUMNS]),
    "nullable frames": (COLUMNS, [(10 * x).round().astype("Int64") for x in COLUMNS]),
    "matrices beside frames": (COLUMNS, [x.T for x in TENFOLD]),
    "trials": (list(SPIKES.select(neurons=["b", "a"])), None),
    "the marks of spikes": (lists(SPIKES), SPIKES.select(neurons=["b", "a"]).marks),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_spikes(form):
    trains, marks = FORMS[form]
    assert hc.Spikes(trains, until=1, labels=["a", "b"], marks=marks) == SPIKES


def test_named_trials_are_matched_by_name():
    trains = pd.Series(TIMES[::-1], index=["y", "x"])
    for marks in (MARKS[::-1], pd.Series(MARKS, index=["x", "y"])):
        assert hc.Spikes(trains, until=1, trial_ids=["x", "y"], marks=marks) == SPIKES


def test_marks_that_are_mostly_0_are_not_taken_for_bins_and_none_means_1():
    failures = np.arange(40) % 5 == 2
    spikes = hc.Spikes([[np.arange(40), [3, 4]]], until=40, marks=[[2 * failures, None]])
    assert lists(spikes.marks) == [[(2 * failures).tolist(), [1, 1]]]


def test_a_table_with_timestamps_and_dropped_rows():
    origin = pd.Timestamp("2020-01-01")
    rows = [
        (origin + pd.Timedelta(milliseconds=100 * z), name, k, z)
        for k, trial in enumerate(MARKS)
        for name in trial
        for z in [*trial[name], 5]
    ]
    table = pd.DataFrame(rows, columns=["t", "n", "k", "z"]).sample(frac=1, random_state=1)
    table = table[table.z != 5]
    clock = {"until": 1, "unit": "s", "origin": origin}
    assert hc.Spikes.from_table(table.t, table.n, table.k, marks=table.z, **clock) == SPIKES
    with pytest.warns(UserWarning, match="times and marks have the same index in different"):
        hc.Spikes.from_table(table.t, table.n, table.k, marks=table.z.sort_index(), **clock)


def test_cut_split_and_select_keep_each_mark_with_its_spike():
    spikes = coded()
    for made, origins in [
        (spikes.cut([9, 3, 4], 2, start=-1), [9, 3, 4]),
        (spikes.split(6), [0, 6, 12]),
        (spikes.select(trials=[0, 0], neurons=[2, 0]).split(8), [0, 8, 0, 8]),
    ]:
        for trial, marks, origin in zip(made, made.marks, origins, strict=True):
            assert sum(map(len, trial)) > 0
            for times, own in zip(trial, marks, strict=True):
                np.testing.assert_allclose(own, 100 + origin + times, rtol=1e-14)


@pytest.mark.parametrize("labels", [None, ["a", "b", "c"]])
def test_pickles_keep_marks_and_name_no_private_module(labels):
    spikes = coded(labels=labels)
    for value in (spikes, spikes[0], spikes.marks, spikes.marks[0]):
        assert pickle.loads(pickle.dumps(value)) == value
        assert b"hawkes_cumulants._" not in pickle.dumps(value)
    assert hc.Spikes([pickle.loads(pickle.dumps(spikes[0]))], until=20) == spikes


def test_a_forecast_reads_the_marks_of_a_trial():
    kernel = hc.ExponentialKernel(np.full((2, 2), 0.1), 1)
    model = hc.Hawkes(kernel, 1, labels=["b", "a"], marks=hc.Marks([1, 2]))
    forecast = model.given(TIMES[0], 1, marks=MARKS[0])
    assert model.given(SPIKES[0], 1) == forecast
    assert model.given(TIMES[0], 1, marks=MARKS[0]) != model.given(SPIKES[1], 1)


def test_neo_keeps_marks_as_an_array_annotation():
    pytest.importorskip("neo")
    trains = SPIKES.to_neo()
    assert trains[0][0].array_annotations["marks"].tolist() == [1, 4, 7]
    assert hc.Spikes.from_neo([trains[0], trains[1][::-1]]) == SPIKES
    del trains[0][1].array_annotations["marks"]
    with pytest.raises(ValueError, match="train 1 of trial 0 has no array annotation"):
        hc.Spikes.from_neo(trains)


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ([[[1, -2], [3]]], r"marks\[0\]\[0\]\[1\] is -2.0, but must be non-negative"),
        ([[[1, NAN], [3]]], r"marks\[0\]\[0\]\[1\] is nan"),
        ([[[1, 2], [np.inf]]], r"marks\[0\]\[1\]\[0\] is inf"),
        ([[[1], [3]]], r"marks\[0\]\[0\] .* each of the 2 times"),
        ([[[1, 2], [3, 4]]], r"marks\[0\]\[1\] .* each of the 1 times"),
        ([[[1, 2]]], r"marks\[0\] has 1 entries, .* 2 trains"),
        ([[1, 2], [3]], "marks has 2 entries, .* 1 trials"),
        ([{"a": [1, 2], "c": [3]}], r"marks\[0\] must name the same neurons"),
    ],
)
def test_marks_that_do_not_fit_are_refused(marks, message):
    with pytest.raises(ValueError, match=message):
        hc.Spikes([[[0.1, 0.2], [0.3]]], until=1, labels=["a", "b"], marks=marks)


def test_a_bad_column_of_marks_is_refused_by_its_row():
    with pytest.raises(ValueError, match=r"marks\[1\] is nan"):
        hc.Spikes.from_table([0.2, 0.1], [0, 0], until=1, marks=pd.Series([1, None], dtype="Int64"))
    with pytest.raises(ValueError, match="each of the 2 times"):
        hc.Spikes.from_table([0.2, 0.1], [0, 0], until=1, marks=[1, 2, 3])
    with pytest.raises(ValueError, match=r"trains\[1\] has no marks"):
        hc.Spikes([SPIKES[0], TIMES[1]], until=1)
