"""Spike times as trains, and the refusal of what only looks like them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import (
    Array,
    as_array,
    as_list,
    as_number,
    as_unconverted,
    is_instance,
    is_sparse,
    is_vector,
)
from .._errors import warn
from .frames import evidence, is_frame, lone_column, with_names
from .labels import Labels, is_numbering
from .names import as_labels
from .neurons import Key, entries_of, keys_of

_LONG_ROW = 20  # Fewer whole numbers than this could well be times.
_TIME_SERIES = ("Ts", "Tsd", "TsdFrame", "TsdTensor")
_TRAINS = "trains, one for each neuron"


def as_trials(trains: Any, name: str, of: str = "times") -> list[Any]:
    """The trials of `trains[trial][neuron]`, each as `as_trains` takes it."""
    _refuse_sparse(trains, name)
    if is_instance(trains, "pynapple", "TsGroup", *_TIME_SERIES):
        raise TypeError(f"{name} is from pynapple, but must list trials: use Spikes.from_pynapple")
    if isinstance(trains, Mapping) or is_frame(trains):
        raise TypeError(
            f"{name} is a {type(trains).__name__}, but must be a list of trials: pass [{name}] if "
            "it is one trial, or use Spikes.from_table if it has a row for each spike"
        )
    if _is_cell(trains) and is_vector(trains) and all(map(_is_cell, trains.flat)):
        trains = trains.ravel()
    elif _is_cell(trains) and trains.ndim == 2:
        trains = list(map(_trains_in, trains))
    return as_list(trains, name, f"trials, each with a list of {of} for each neuron")


def as_trains(
    trial: Any, name: str, labels: Labels | None, ends: Sequence[float], *, padded: bool = False
) -> tuple[tuple[Key, ...] | None, list[Array]]:
    """The names that a trial has for its neurons, if any, and their trains in its own order.

    The labels tell which axis of a frame has the neurons, and `ends` are as for `as_times`. With
    `padded`, the NaN that pad a train stay on it.
    """
    keys = None
    if type(trial) not in (list, tuple):
        _refuse_sparse(trial, name)
        if is_instance(trial, "pynapple", *_TIME_SERIES):
            raise TypeError(
                f"{name} is a {type(trial).__name__}, but must hold {_TRAINS}: pass a TsGroup, or "
                "a list of Ts"
            )
        if is_frame(trial := with_names(trial)):
            trial = _neurons_as_rows(trial, name, labels)
        if (keys := keys_of(trial)) is not None:
            trial = trial.to_numpy() if is_frame(trial) else entries_of(trial)
        if type(trial) is np.ndarray and trial.ndim == 2 and trial.dtype.kind in "fiu":
            refuse_counts(trial, name)
            _warn_of_zero_padding(trial, name)
    listed = as_list(out_of_cells(trial), name, _TRAINS)
    places = keys or range(len(listed))
    trains = [_as_train(x, f"{name}[{k!r}]", ends) for k, x in zip(places, listed, strict=True)]
    return keys, trains if padded else list(map(without_padding, trains))


def without_padding(row: Array) -> Array:
    """Less the NaN that pad a row of a matrix."""
    if len(row) and row[-1] != row[-1]:
        return row[: np.flatnonzero(~np.isnan(row)).max(initial=-1) + 1]
    return row


def _as_train(value: Any, name: str, ends: Sequence[float]) -> Array:
    if type(value) not in (np.ndarray, list) and is_instance(value, "pynapple", *_TIME_SERIES[1:]):
        _refuse_binned_series(value, name)
    train = as_times(value, name, ends)
    if train.ndim == 0:
        advice = ", so pass [trains] for a single trial" if name.startswith("trains") else ""
        raise ValueError(
            f"{name} is {train}, but must be a list of times: a trial holds one such list for each "
            f"neuron{advice}"
        )
    refuse_counts(without_padding(train), name)
    return train


def as_times(value: Any, name: str, ends: Sequence[float]) -> Array:
    """Spike times as a flat array of doubles, which may share the argument's memory.

    A float32 that is the rounding of one of the record's `ends` becomes that end.
    """
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype == np.float64:
        return value
    if type(value) is not list:
        _refuse_sparse(value, name)
        if is_instance(value, "pynapple", *_TIME_SERIES):
            value = value.t  # Its array would be its values.
    given = as_unconverted(value, name)
    if given.ndim == 1 and given.dtype == np.float64:
        return given
    if given.size and given.ndim and isinstance(given.flat[0], (bool, np.bool_)):
        raise TypeError(
            f"{name} holds booleans, as a raster of bins does, but must hold spike times: for each "
            "row, pass np.flatnonzero(row) * bin_width"
        )
    times = as_array(given, name, max_axes=1)
    if given.dtype == np.float32:
        with np.errstate(over="ignore"):
            for end in ends:
                times[times == np.float32(end)] = end
    return times


def as_end(value: Any, name: str, *, outward: int) -> float:
    """An end of a record. A float32 also takes in the decimal that it stands for."""
    end = as_number(value, name)
    if getattr(value, "dtype", None) != np.float32:
        return end
    return outward * max(outward * end, outward * shortest_decimal(end))


def shortest_decimal(single: float) -> float:
    """The 0.7 that a float32 was meant to be. A whole number is taken to be exact."""
    return single if single.is_integer() else float(str(np.float32(single)))


def refuse_counts(rows: NDArray[Any], name: str) -> None:
    """Refuses spikes that are binned. Sorted numbers are times, however many are tied at 0."""
    if rows.size < _LONG_ROW or 2 * np.count_nonzero(rows) >= rows.size:
        return
    later, earlier = rows[..., 1:], rows[..., :-1]
    if _are_counts(rows) and np.any(later < earlier) and np.any(later > earlier):
        raise ValueError(
            f"{name} holds {rows.size} whole numbers that are mostly 0, as counts in bins are, but "
            "must hold spike times: for each row, pass np.repeat(bin_times, row). If they are "
            "times, sort them"
        )


def _are_counts(values: NDArray[Any]) -> bool:
    return not np.any((values < 0) | (values > np.floor(values)))


def _refuse_binned_series(series: Any, name: str) -> None:
    """The times of pynapple's `count` are the middles of its bins."""
    steps, values = np.diff(series.t), np.asarray(series.values)
    if len(steps) < _LONG_ROW or values.dtype.kind not in "fiub":
        return
    even = np.mean(np.isclose(steps, np.median(steps), rtol=1e-3, atol=0)) > 0.9  # But for gaps.
    if even and not values.all() and _are_counts(values.astype(float)):
        raise ValueError(
            f"{name} has whole numbers at evenly spaced times, as counts in bins do, but must hold "
            "spike times: pass the Ts that was counted, or .t if those are the times"
        )


def _refuse_sparse(value: object, name: str) -> None:
    if is_sparse(value):
        raise TypeError(
            f"{name} is a sparse matrix, as a raster of bins is, but must hold spike times: with "
            "neurons, bins = matrix.nonzero(), pass Spikes.from_table(bins * bin_width, neurons, "
            "until=...), and repeat each entry by its count"
        )


def _warn_of_zero_padding(matrix: NDArray[Any], name: str) -> None:
    if matrix.shape[1] < 2 or matrix[:, -1].all():
        return
    for k, row in enumerate(matrix):
        times = np.trim_zeros(row, "b")
        if 0 < len(times) < len(row) and times[-1] > 0 and np.all(times[1:] > times[:-1]):
            warn(
                f"{name}[{k}] ends in zeros, which count as spikes at time 0: if they are padding, "
                "make them NaN"
            )
            return


def _is_cell(value: Any) -> bool:
    """Whether it is an array of arrays, as SciPy makes of MATLAB's cells."""
    if not isinstance(value, np.ndarray) or value.dtype != object:
        return False
    return any(isinstance(cell, (np.ndarray, list)) for cell in value.flat)


def out_of_cells(trial: Any) -> Any:
    """The value; but a list if it is an array of arrays, one for each neuron."""
    return _trains_in(trial.ravel() if is_vector(trial) else trial) if _is_cell(trial) else trial


def _trains_in(cells: NDArray[Any]) -> list[Any]:
    """loadmat can squeeze a lone spike into a number."""
    return [[cell] if np.isscalar(cell) else cell for cell in cells]


def _neurons_as_rows(frame: Any, name: str, labels: Labels | None) -> Any:
    """A frame of padded trains, or of one column of whole trains as in an NWB table of units."""
    if frame.shape[1] == 1 and _is_cell(frame.to_numpy()):
        return lone_column(frame)
    if all(dtype.kind in "fiu" for dtype in frame.dtypes):
        frame = frame if frame.to_numpy().dtype != object else frame.astype(float)  # Of its NA.
        rows, columns = map(as_labels, frame.axes)
        down, across = (evidence(axis, labels) if labels else 0 for axis in (rows, columns))
        if across > max(down, 1):
            return frame.T
        if is_numbering(columns) and down > 1:
            return frame
        # With no labels to go by, a table of spikes must be ruled out.
        if is_numbering(rows) and not is_numbering(columns) and _look_like_trains(frame.T):
            return frame.T
        if is_numbering(columns) and not is_numbering(rows) and _look_like_trains(frame):
            return frame
    raise ValueError(
        f"{name} is a frame, but neither its rows nor its columns are plainly the neurons' trains: "
        "pass dict(frame) if each column is one, or use Spikes.from_table if each row is a spike"
    )


def _look_like_trains(frame: Any) -> bool:
    """Whether each row rises, and none is of whole numbers alone, as ids are."""
    rows = frame.to_numpy(float)
    could_be_ids = ~np.any(rows > np.floor(rows), axis=1) & ~np.isnan(rows).any(axis=1)
    return not (could_be_ids.any() or np.any(rows[:, 1:] < rows[:, :-1]))
