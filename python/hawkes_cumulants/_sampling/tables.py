"""Spikes in lists or in columns, packed as the core takes them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arguments import Array, as_number, is_instance, require_room
from .._errors import warn
from .._inputs import (
    Key,
    Labels,
    are_words,
    as_end,
    as_labels,
    as_marks_of,
    as_times,
    as_trains,
    as_trials,
    is_frame,
    is_numbering,
    keys_of,
    marks_in_order,
    refuse_counts,
    without_padding,
)
from .ids import Id, as_ids, read_column

_DOUBLES_PER_TRAIN = 7  # An empty one, and what the core needs to fill it.
_SLACK = 1 / 16  # The share of a step within which the core takes two times to be the same.
_EACH = "there must be a train for each label and no other, and a silent neuron has an empty one"


class Record(NamedTuple):
    """When the spikes were recorded, and on which grid."""

    start: float
    until: float
    resolution: float | None

    @classmethod
    def of(cls, start: Any, until: Any, resolution: Any) -> "Record":
        return cls(
            as_end(start, "start", outward=-1),
            as_end(until, "until", outward=1),
            None if resolution is None else as_number(resolution, "resolution"),
        )


class Packed(NamedTuple):
    """The core's spikes, and the names of their neurons and trials."""

    core: _core.Spikes
    labels: Labels
    trial_ids: tuple[Id, ...] | None


def pack(
    trials: Sequence[Sequence[Array]],
    labels: Labels | None,
    record: Record,
    marks: Sequence[Sequence[Array]] | None = None,
) -> _core.Spikes:
    """From trains that are in order already, and marks that are laid out as they are."""
    lengths = np.fromiter((len(train) for trial in trials for train in trial), np.intp)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    column = None if marks is None else _joined(marks)
    return _core_of(_joined(trials), owners, list(map(len, trials)), labels, record, column)


def _joined(trials: Sequence[Sequence[Array]]) -> Array:
    return np.concatenate([train for trial in trials for train in trial] or [np.empty(0)])


def _core_of(
    times: Array,
    owners: NDArray[np.intp],
    sizes: ArrayLike,
    labels: Labels | None,
    record: Record,
    marks: Array | None,
) -> _core.Spikes:
    start, until, step = record
    names = (labels and labels.names) or ()
    core = _core.Spikes(times, owners, sizes, until, start, names, step, marks)
    if step is not None and len(times):
        with np.errstate(all="ignore"):
            off = np.abs(times - step * np.rint(times / step))
        if (far := (off > _SLACK * step + 4 * np.spacing(np.abs(times))) & (off <= step)).any():
            warn(
                f"the spike at {times[far.argmax()]} is no multiple of resolution, {step}, and was "
                f"moved to the nearest one, as were {far.sum() - 1} more: give the true sampling "
                "step, and count times from one of the samples"
            )
    return core


def from_lists(
    trains: Any, given_labels: Any, trial_ids: Any, record: Record, marks: Any
) -> Packed:
    """From `trains[trial][neuron]`, and the same of `marks`."""
    trials = as_trials(trains, "trains")
    labels = None if given_labels is None else Labels(as_labels(given_labels, "labels"))
    if labels and not labels.names:
        raise ValueError("labels is empty, but must name each neuron, or be None")
    ids = _trial_ids(trial_ids)
    if ids is not None and len(ids) != len(trials):
        raise ValueError(f"trial_ids has {len(ids)} entries, but there are {len(trials)} trials")
    marked = _marks_of_trials(marks, trains, trials, ids)
    if ids is not None and (index := keys_of(trains)):
        found = Labels(tuple(map(str, index)), "the index of trains")
        order = Labels(tuple(map(str, ids))).order_or_renaming(found, "trains")
        trials = [trials[k] for k in order] if order else trials
        marked = [marked[k] for k in order] if order and marked else marked

    ends = record.start, record.until
    read = [
        as_trains(trial, f"trains[{k}]", labels, ends, padded=bool(marked))
        for k, trial in enumerate(trials)
    ]
    listed = [own_trains for _, own_trains in read]
    named = {k: keys for k, (keys, _) in enumerate(read) if keys is not None}
    own = _own_labels(trials, named, labels)
    orders: dict[tuple[Key, ...], list[int]] = {}
    if known := own or labels:
        # Between trials, 0 and 1 are ids like any others, of which a silent one may be missing.
        strict = own is not None and not are_words(own.names or ())
        for k, keys in named.items():
            if keys not in orders:  # Numbers that are labels are names here, even in a dict.
                meant = tuple(map(str, keys)) if strict or known.has(keys) else keys
                orders[keys] = known.order_of(meant, f"trains[{k}]", _EACH, strict=strict)
            listed[k] = [listed[k][place] for place in orders[keys]]
    for k, given in enumerate(marked):
        order = orders.get(named.get(k, ())) or list(range(len(listed[k])))
        names = labels or own or Labels(len(order))
        entries = marks_in_order(given, f"marks[{k}]", trials[k], named.get(k), order, names)
        pairs = zip(listed[k], entries, strict=False)  # The core refuses a wrong number of trains.
        marked[k] = [as_marks_of(times, entry, name) for times, (name, entry) in pairs]
        listed[k] = list(map(without_padding, listed[k]))
    core = pack(listed, labels or own, record, marked or None)
    return Packed(core, labels or own or Labels(core.size), ids)


def _marks_of_trials(
    marks: Any, trains: Any, trials: list[Any], ids: tuple[Id, ...] | None
) -> list[Any]:
    """An entry for each trial as it was given, or none. Trials of a `Spikes` bring their own."""
    if marks is None:
        own = [getattr(trial, "_marks", None) for trial in trials]
        if 0 < own.count(None) < len(own):
            raise ValueError(
                f"trains[{own.index(None)}] has no marks, but other trials have: pass marks for "
                "all, or list(trial) for each to leave them out"
            )
        return [] if None in own else own
    if isinstance(marks, Mapping) or is_frame(marks):
        raise TypeError(
            f"marks is a {type(marks).__name__}, but must be a list of trials, as trains is: pass "
            "[marks] if it is one trial"
        )
    listed = as_trials(marks, "marks", "marks")
    if len(listed) != len(trials):
        raise ValueError(
            f"marks has {len(listed)} entries, but must have one for each of the {len(trials)} "
            "trials, with a list of marks for each neuron"
        )
    if (index := keys_of(marks)) and (known := keys_of(trains) or ids):
        names = Labels(tuple(map(str, known)), "the index of trains")
        return [listed[k] for k in names.order_of(index, "marks", "index it as trains is")]
    return listed


def _own_labels(
    trials: list[Any], named: dict[int, tuple[Key, ...]], labels: Labels | None
) -> Labels | None:
    """The names of the first trial that has some, if no labels are given or those rename all."""
    for k, keys in named.items():
        if is_instance(trials[k], "pandas", "Series") and is_numbering(keys):
            continue
        if labels is None or (
            not isinstance(trials[k], Mapping) and len(keys) == labels.size and labels.lacks(keys)
        ):
            return Labels(tuple(map(str, keys)), f"trains[{k}]")
        break
    return None


def _trial_ids(values: Any) -> tuple[Id, ...] | None:
    if values is None:
        return None
    ids = as_ids(values, "trial_ids")
    Labels(tuple(map(str, ids)), "trial_ids")  # Checks that they are distinct.
    return ids


def from_columns(
    times: Any, neurons: Any, trials: Any, labels: Any, trial_ids: Any, record: Record, marks: Any
) -> Packed:
    """From one row for each spike."""
    column = as_times(times, "times", (record.start, record.until)).ravel()
    _, names, owners = read_column(neurons, "neurons", len(column), labels, "labels")
    _check_times(column, record, lambda row: (names.names or ())[owners[row]])
    sizes = None if marks is None else as_marks_of(column, marks, "marks")
    if trials is None:
        ids = _trial_ids(trial_ids)
        if ids is not None and len(ids) != 1:
            raise ValueError(f"trial_ids has {len(ids)} entries, so trials must say which is whose")
    else:
        ids, _, trial = read_column(trials, "trials", len(column), trial_ids, "trial_ids")
        trial *= names.size
        owners += trial
    count = len(ids) if ids else 1
    what = f"a table of {count} trials and {names.size} neurons"
    require_room(_DOUBLES_PER_TRAIN * count * names.size, what)
    if 2 * np.count_nonzero(column) < len(column):
        longest = np.bincount(owners).argmax()
        refuse_counts(column[owners == longest], "times, for one neuron and trial,")
    return Packed(_core_of(column, owners, [names.size] * count, names, record, sizes), names, ids)


def _check_times(column: Array, record: Record, label_at: Callable[[int], str]) -> None:
    """The core checks them too, but no longer knows their rows."""
    margin = (record.resolution or 0) / 2
    first, last = record.start - margin, record.until + margin
    if (
        len(column)
        and margin >= 0
        and first <= last
        and not first <= column.min() <= column.max() <= last
    ):
        row = int(((column >= first) & (column <= last)).argmin())
        raise ValueError(
            f"times[{row}] is {column[row]}, so neuron {label_at(row)!r} has a spike at "
            f"{column[row]}, but spikes must lie between start, {record.start}, and until, "
            f"{record.until}: drop such rows, or check that all are in one unit"
        )
