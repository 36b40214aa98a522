"""Spike times as people hold them, and what only looks like them."""

import datetime
import io
import itertools
import pickle
import zoneinfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pynapple as nap
import pytest
import scipy.io
import scipy.sparse

import hawkes_cumulants as hc
from networks import exponential, pair, poisson
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N, UNIX = hc.Count(0), 1.7e9
RANDOM = np.random.default_rng(0)
RASTER, BINNED = RANDOM.random((4, 2, 1000)) < 0.01, RANDOM.poisson(0.1, (4, 2, 1000))
TAKERS = [
    pytest.param(lambda trial: hc.Spikes([trial], until=10), id="Spikes"),
    pytest.param(lambda trial: pair().given(trial, 10), id="given"),
]


def test_a_column_vector_is_a_column():
    times = np.array([[300], [4500]], np.uint64) / 30000
    for neurons in ([0, 0], np.zeros((2, 1), np.int32), pd.DataFrame({"unit": [0, 0]})):
        assert hc.Spikes.from_table(times, neurons, until=1)[0] == [[0.01, 0.15]]
    assert pair(np.c_[[90, 30]]) == pair([[90, 30]]) == pair()
    assert hc.StepBaseline([[0], [1]], [[2], [3]]) == hc.StepBaseline([0, 1], [2, 3])


@pytest.mark.parametrize("squeeze", [False, True])
def test_matlab_cells(squeeze):
    trains = [[[0.1, 0.2], [], [0.3]], [[0.4], [0.5, 0.6, 0.7], []]]
    table, nested = np.empty((2, 3), object), np.empty(2, object)
    for k, i in np.ndindex(2, 3):
        table[k, i] = np.array(trains[k][i])
    nested[0], nested[1] = table
    file = io.BytesIO()
    contents = {"table": table, "nested": nested, "names": np.array(list("abc"), object), "T": 1.0}
    scipy.io.savemat(file, contents, oned_as="column")
    saved = scipy.io.loadmat(file, squeeze_me=squeeze)
    for name in ("table", "nested"):
        spikes = hc.Spikes(saved[name], until=saved["T"], labels=saved["names"])
        assert spikes == hc.Spikes(trains, until=1, labels=list("abc"))


def test_a_cell_whose_lone_spikes_were_squeezed():
    cells = np.array([[np.array([0.1, 0.2]), 0.3], [0.4, 0.5]], object)
    assert list(hc.Spikes(cells, until=1)) == [[[0.1, 0.2], [0.3]], [[0.4], [0.5]]]


def test_rows_may_be_padded_with_nan():
    padded = np.array([[0.1, 0.2], [0.5, np.nan], [np.nan, np.nan]])
    assert hc.Spikes([padded], until=1)[0] == [[0.1, 0.2], [0.5], []]
    assert hc.Spikes([[[0.1, np.nan]]], until=1)[0] == [[0.1]]
    with pytest.raises(ValueError, match=r"spikes\[0\]\[0\] is nan"):
        pair().given([[np.nan, 0.1], []], 1)
    with pytest.warns(UserWarning, match=r"trains\[0\]\[1\] ends in zeros"):
        hc.Spikes([np.nan_to_num(padded)], until=1)


def test_a_frame_is_a_trial_only_if_its_neurons_are_plain():
    wide = pd.DataFrame({"a": [0.1, 0.2], "b": [0.5, np.nan]})
    expected = hc.Spikes([{"a": [0.1, 0.2], "b": [0.5]}], until=1)
    assert hc.Spikes([wide], until=1) == hc.Spikes([wide.T], until=1) == expected
    long = pd.DataFrame({"time": [0.1, 0.2, 0.5], "unit": list("aab")})
    grouped = long.groupby("unit").time
    for trial in (wide.convert_dtypes(), grouped, grouped.agg(list).to_frame()):
        assert hc.Spikes([trial], until=1) == expected
    for unit, labels in itertools.product(([0, 1, 0], [0.0, 1, 1]), (None, range(3))):
        with pytest.raises(ValueError, match="from_table"):
            hc.Spikes([long.assign(unit=unit)], until=1, labels=labels)
    with pytest.raises(TypeError, match="from_table"):
        hc.Spikes(wide, until=1)


@pytest.mark.parametrize("take", TAKERS)
@pytest.mark.parametrize(
    ("trial", "error", "message"),
    [
        (RASTER[0], TypeError, "booleans.*flatnonzero"),
        (RASTER[0].tolist(), TypeError, "booleans"),
        ([pd.Series(row, dtype="boolean") for row in RASTER[0]], TypeError, "booleans"),
        (scipy.sparse.csr_array(RASTER[0]), TypeError, "sparse.*from_table"),
        (list(scipy.sparse.csr_matrix(BINNED[0])), TypeError, "sparse"),
        (BINNED[0], ValueError, "mostly 0.*np.repeat"),
        (BINNED[0].T, ValueError, "mostly 0"),
        (BINNED[0].astype(float).tolist(), ValueError, "mostly 0"),
        (RASTER[0].astype(np.uint8), ValueError, "mostly 0"),
        ([nap.Tsd(np.arange(1000) / 100, row) for row in BINNED[0]], ValueError, "counts in bins"),
        (nap.TsdFrame(np.arange(1000) / 100, BINNED[0].T), TypeError, "TsdFrame"),
        ([np.ma.masked_equal([1, 2], 2), []], ValueError, r"\[0\]\[1\] is masked"),
        ([np.ones((2, 2)), []], ValueError, "shape"),
    ],
)
def test_what_is_not_spike_times_is_refused(take, trial, error, message):
    with pytest.raises(error, match=message):
        take(trial)


def test_bins_are_refused_whole_and_as_a_table():
    with pytest.raises(TypeError, match="booleans"):
        hc.Spikes(RASTER, until=1)
    with pytest.raises(ValueError, match="mostly 0"):
        hc.Spikes(BINNED, until=10)
    with pytest.raises(TypeError, match="booleans"):
        hc.Spikes.from_table(RASTER[0].ravel(), np.repeat([0, 1], 1000), until=1)
    with pytest.raises(ValueError, match="mostly 0"):
        hc.Spikes.from_table(BINNED[0].ravel(), np.repeat([0, 1], 1000), until=10)


@pytest.mark.parametrize(
    "days", [RANDOM.integers(0, 5, 1000), [0] * 900 + [1, 1, 4], [0, 3, 0, 0], np.zeros(100, int)]
)
def test_whole_and_tied_times_are_times(days):
    spikes = hc.Spikes([[days]], until=5)
    assert spikes.observe(N(5)) == len(days) == hc.mean(poisson(1).given([days], 5), N(5))
    assert pickle.loads(pickle.dumps(spikes)) == spikes


def test_outbreaks_that_are_mostly_one_case_at_time_0_are_times():
    outbreak = np.r_[np.arange(100), 3, 3]
    spikes = hc.Spikes.from_table([2, 1] + [0] * 100, [0] * 102, outbreak[::-1], until=5)
    assert np.bincount(spikes.observe(N(5)).astype(int)).tolist() == [0, 99, 0, 1]


@pytest.mark.parametrize(
    ("times", "neurons", "message"),
    [
        ([0.1, 0.2], np.ma.array([1, 7], mask=[0, 1]), r"neurons\[1\] is masked"),
        ([0.1, 0.2], pd.Series([1, np.ma.masked], dtype=object), r"neurons\[1\] is"),
        ([0.1, 0.2, 0.3], [1, np.nan, np.nan], r"neurons\[1\] is nan"),
        ([0.1, 0.2], pd.Series([1, None], dtype="Int64"), r"neurons\[1\] is <NA>"),
        ([0.1, 0.2], pd.Categorical(["a", None]), r"neurons\[1\] is nan"),
        ([0.1, 0.2], np.array(["a", np.nan]), r"neurons\[1\] is 'nan'"),
        ([0.1, 0.2], ["a", " "], r"neurons\[1\] is ' '"),
        ([0.1, 0.2], [1, [2, 3]], r"neurons\[1\] is \[2, 3\]"),
        (pd.Series(["0.1", "0,25"]), [0, 0], r"times\[1\] is '0,25'"),
        (["0.1", "0.2"], [0, 0], r"times\[0\] is '0.1'.*to_numeric"),
        ([0.1, None], [0, 0], r"times\[1\] is None"),
        ([0.1, np.nan], [0, 0], r"times\[1\] is nan"),
        ([0.1, 7, 5], [0, 1, 0], r"times\[1\] is 7"),
        (np.ma.array([0.1, 0.2], mask=[0, 1]), [0, 0], r"times\[1\] is masked"),
    ],
)
def test_the_first_bad_entry_of_a_column_is_named(times, neurons, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hc.Spikes.from_table(times, neurons, until=1)


def test_declared_names_take_in_those_that_are_like_them():
    spikes = hc.Spikes.from_table([1, 2, 3], ["A ", "A ", ""], until=3, labels=["a", ""])
    assert spikes[0] == [[1, 2], [3]]
    with pytest.warns(UserWarning, match="'a' and 'A' in neurons.*taken for the same"):
        assert hc.Spikes.from_table([1, 2], ["a", "A"], until=3, labels=["a"])[0] == [[1, 2]]


def test_categories_with_no_spike_warn_unless_the_ids_are_declared():
    times, some = [0.1, 0.2, 0.3], pd.Series(pd.Categorical([1, 1, 3], categories=[1, 2, 3]))
    with pytest.warns(UserWarning, match=r"trials has the categories \[2\].*trial_ids"):
        assert hc.Spikes.from_table(times, ["a"] * 3, some, until=1).trials == 2
    with pytest.warns(UserWarning, match=r"neurons has the categories \[2\].*labels"):
        hc.Spikes.from_table(times, some.array, until=1)
    spikes = hc.Spikes.from_table(times, ["a"] * 3, some, until=1, trial_ids=some.cat.categories)
    assert spikes.observe(N(1)).tolist() == [2, 0, 1]


NOON = pd.Timestamp("2020-01-01 12:00")
STAMPS = pd.Series(NOON + pd.to_timedelta([4000, 6140], "ms"))
PARIS = STAMPS.dt.tz_localize("Europe/Paris")


def table(times, **keywords):
    return hc.Spikes.from_table(times, [0] * len(times), **{"until": 10, "unit": "s"} | keywords)


@pytest.mark.parametrize(
    ("times", "origin"),
    [
        (STAMPS, "2020-01-01 12:00:00"),
        (STAMPS.to_frame(), "2020-01-01T12"),
        (pd.DatetimeIndex(STAMPS), NOON),
        (STAMPS.to_numpy("M8[ms]")[:, None], np.datetime64("2020-01-01T12:00")),
        (STAMPS.astype("category"), NOON),
        (list(STAMPS), NOON.to_pydatetime()),
        ([x.to_pydatetime() for x in STAMPS], NOON),
        (PARIS, "2020-01-01T11:00Z"),
        (PARIS, "2020-01-01 05:30-05:30"),
        (PARIS.array, NOON.tz_localize("Europe/Paris").tz_convert("Asia/Tokyo")),
        ([PARIS[0].tz_convert("UTC"), PARIS[1].to_pydatetime()], "2020-01-01 12:00+01:00"),
        (pl.from_pandas(PARIS), "2020-01-01T11:00Z"),
        (pa.array(PARIS), "2020-01-01T11:00Z"),
        (STAMPS - NOON, None),
        ((STAMPS - NOON).to_numpy("m8[ms]"), NOON),
        ([datetime.timedelta(seconds=x) for x in (5, 7.14)], datetime.timedelta(seconds=1)),
    ],
)
def test_timestamps_and_durations_become_the_numbers_that_a_user_would_type(times, origin):
    assert table(times, origin=origin)[0] == [[4, 6.14]]
    assert table(times, origin=origin, unit="ms", until=1e4)[0] == [[4000, 6140]]


def test_the_ends_and_the_resolution_may_be_of_either_kind():
    ends = {"start": "2020-01-01 11:59:59", "until": pd.Timedelta("1min"), "origin": NOON}
    spikes = table(STAMPS, resolution=np.timedelta64(1, "ms"), **ends)
    assert (spikes.start, spikes.until, spikes.resolution) == (-1, 60, 0.001)


def test_a_change_of_the_clocks_is_no_time():
    zone = zoneinfo.ZoneInfo("Europe/Paris")
    midnight, noon = (datetime.datetime(2021, 3, 28, hour, tzinfo=zone) for hour in (0, 12))
    for times in ([noon], pd.Series([noon])):
        assert table(times, origin=midnight, unit="h", until=24)[0] == [[11]]


def test_dates_may_be_centuries_apart():
    days = (datetime.date(2020, 1, 1) - datetime.date(1500, 1, 1)).days
    for times in ([datetime.date(2020, 1, 1)], np.array(["2020-01-01"], "M8[ns]")):
        assert table(times, origin="1500-01-01", unit="days", until=1e6)[0] == [[days]]
    year = datetime.timedelta(days=365.25)
    assert table(times, origin="1500-01-01", unit=year, until=600)[0] == [[days / 365.25]]


@pytest.mark.parametrize(
    ("times", "keywords", "message"),
    [
        (STAMPS, {}, "give unit.*and origin"),
        (STAMPS - NOON, {"unit": None}, "duration.*give unit"),
        (STAMPS, {"origin": NOON, "unit": "month"}, "unit is 'month'"),
        (STAMPS, {"origin": "01/02/2020"}, "ISO 8601"),
        (STAMPS, {"origin": UNIX}, "origin is 1700000000.0"),
        (PARIS, {"origin": NOON}, "with a zone, but origin is.*no time zone"),
        (STAMPS, {"origin": PARIS[0]}, "no time zone, but origin"),
        ([STAMPS[0], PARIS[1]], {"origin": NOON}, r"times\[1\].*as the first is"),
        (STAMPS.where([True, False]), {"origin": NOON}, r"times\[1\] is NaT"),
        ([None, STAMPS[0]], {"origin": NOON}, r"times\[0\] is None"),
        (np.array([1], "m8[M]"), {}, "no fixed length"),
        (STAMPS.astype(str), {"origin": NOON}, r"times\[0\] is '2020.*to_datetime"),
    ],
)
def test_bad_timestamps_are_named(times, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        table(times, **keywords)


@pytest.mark.parametrize("origin", [0, -0.5, UNIX])
@pytest.mark.parametrize("edges", [np.arange(1001) / 1000, np.r_[0, np.cumsum([0.001] * 1000)]])
def test_each_spike_on_a_grid_is_in_the_bin_that_it_ends(origin, edges):
    times, edges = origin + np.arange(10, 10001, 10) * 1e-4, origin + edges
    spikes = hc.Spikes([[times]], start=origin, until=origin + 1, resolution=1e-4)
    assert spikes.observe(N(edges[1:]) - N(edges[:-1])).tolist() == [[1] * 1000]


def test_every_signal_is_read_on_the_grid():
    """In whole steps nothing is rounded, so that is the reference."""
    steps, reads = np.array([0, 1, 3, 3, 6, 7, 12]), np.arange(13)

    def read(times, t, step, **keywords):
        model = hc.Hawkes(hc.ExponentialKernel(1, 0.5 / step, delay=2 * step), 1)
        spikes = hc.Spikes([[times]], until=times[-1], **keywords)
        signals = [N, hc.Potential(0, 2 * step), hc.AlphaPotential(0, step), hc.Intensity(0)]
        signals.append(hc.Filtered(0, np.ones_like, support=3 * step))
        observables = [*(x(t) for x in signals), hc.SpikeSum(0, lambda s: 1 + s / step, t)]
        return np.array([spikes.observe(x, model) for x in observables])

    expected = read(steps, reads, 1)
    for times, t in [(steps * 0.1, reads / 10), (steps / 10, reads * 0.1)]:
        assert read(times, t, 0.1, resolution=0.1) == approx(expected, rel=1e-12, abs=1e-15)
        assert read(times, t, 0.1) != approx(expected, rel=1e-3)


def test_a_time_between_samples_is_read_where_it_is():
    spikes = hc.Spikes([[[3 * 0.1]]], until=1, resolution=0.1)
    assert spikes.observe(N([0.25, 0.29, 0.3, 0.35])).tolist() == [[0, 0, 1, 1]]
    assert spikes.observe(hc.Potential(0, 1)(0.303)) == approx([np.exp(-0.003)], rel=1e-12)


def test_the_resolution_stays_with_the_spikes():
    spikes = hc.Spikes([[[3 * 0.1]], [[]]], until=0.3, resolution=0.1)
    assert spikes[0] == [[0.3]]
    assert pickle.loads(pickle.dumps(spikes)) == spikes != hc.Spikes(spikes, until=0.3)
    assert spikes[:1].resolution == 0.1
    assert repr(spikes).endswith("resolution=0.1)")
    with pytest.warns(UserWarning, match="0.27 is no multiple of resolution"):
        assert hc.Spikes([[[0.27]]], until=1, resolution=0.1)[0] == [[0.3]]
    for step in (0, -1, 30000):
        with pytest.raises(ValueError, match=f"resolution is {step}"):
            hc.Spikes.from_table([0.1], [0], until=1, resolution=step)


@pytest.mark.parametrize("end", [0.3, 0.7, 1000.1])
def test_an_end_may_differ_by_the_rounding_of_float32(end):
    single, start = np.float32([end]), int(end)
    assert hc.Spikes([[single]], start=start, until=end).observe(N(end)) == 1
    assert hc.Spikes.from_table(single, [0], start=start, until=end).observe(N(end)) == 1
    assert hc.Spikes([[[end]]], start=start, until=single[0]).observe(N(end)) == 1
    assert hc.Spikes([[[0.1]]], until=end).observe(N(single)) == 1
    assert hc.mean(exponential(1, 2, 1).given([single], end), N(end)) == 1


def test_a_unix_clock_excuses_nothing():
    with pytest.raises(ValueError, match="known only"):
        hc.Spikes([[[]]], start=UNIX, until=UNIX + 60).observe(N(UNIX + 60.001))
    with pytest.raises(ValueError, match="has a spike at"):
        hc.Spikes([[[UNIX]]], start=UNIX + 1, until=UNIX + 60)
