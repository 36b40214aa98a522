"""Spikes in lists or in columns, packed as the core takes them."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Array, as_array, as_labels, as_list, describe

Id: TypeAlias = int | float | str


class Packed(NamedTuple):
    """All trains end to end, the spikes in each train, the trains in each trial, and the names."""

    times: Array
    lengths: ArrayLike
    sizes: ArrayLike
    labels: tuple[str, ...] | None
    trial_ids: tuple[Id, ...] | None


def from_lists(trains: Any, labels: tuple[str, ...] | None, trial_ids: Any) -> Packed:
    """From `trains[trial][neuron]`."""
    trials = as_list(trains, "trains", "trials, each with a list of times for each neuron")
    if labels == ():
        raise ValueError("labels is empty, but must name each neuron, or be None")
    if labels is None and trials and isinstance(trials[0], Mapping):
        labels = as_labels(list(trials[0]))
    listed = [_trains_of(trial, f"trains[{k}]", labels) for k, trial in enumerate(trials)]
    ids = None if trial_ids is None else _declared(trial_ids, "trial_ids")
    if ids is not None and len(ids) != len(trials):
        raise ValueError(f"trial_ids has {len(ids)} entries, but there are {len(trials)} trials")
    flat = [train for trial in listed for train in trial]
    times = np.concatenate(flat) if flat else np.empty(0)
    return Packed(times, list(map(len, flat)), list(map(len, listed)), labels, ids)


def _trains_of(trial: Any, name: str, labels: tuple[str, ...] | None) -> list[Array]:
    if isinstance(trial, Mapping):
        by_label = {str(label): train for label, train in trial.items()}
        if odd := sorted(by_label.keys() ^ set(labels or ())):
            raise ValueError(
                f"{name} must have a train for each label and no other, but differs in "
                f"{describe(odd)}: a silent neuron has an empty train"
            )
        trial = [by_label[label] for label in labels or ()]
    trains = []
    for k, times in enumerate(as_list(trial, name, "trains, one for each neuron")):
        train = as_array(times, f"{name}[{k}]", max_axes=1)
        if train.ndim == 0:
            raise ValueError(
                f"{name}[{k}] is {train}, but must be a list of times: the layout is "
                "trains[trial][neuron], so pass [trains] for a single trial"
            )
        trains.append(train)
    return trains


def from_columns(times: Any, neurons: Any, trials: Any, labels: Any, trial_ids: Any) -> Packed:
    """From one row for each spike."""
    column = as_array(times, "times", max_axes=1).ravel()
    names, neuron = _coded(neurons, "neurons", len(column), labels, "labels")
    if trials is None:
        ids = None if trial_ids is None else _declared(trial_ids, "trial_ids")
        if ids is not None and len(ids) != 1:
            raise ValueError(f"trial_ids has {len(ids)} entries, so trials must say which is whose")
        train = neuron
    else:
        ids, trial = _coded(trials, "trials", len(column), trial_ids, "trial_ids")
        train = trial * len(names) + neuron
    count = len(ids) if ids else 1
    lengths = np.bincount(train, minlength=count * len(names))
    ordered = column[np.argsort(train, kind="stable")]
    return Packed(ordered, lengths, [len(names)] * count, as_labels(names), ids)


def _coded(
    values: Any, name: str, rows: int, declared: Any, declared_name: str
) -> tuple[tuple[Id, ...], NDArray[np.intp]]:
    """All the names of a column, and the position among them of each row's."""
    column = np.asarray(values)
    if column.shape != (rows,):
        raise ValueError(
            f"{name} has shape {column.shape}, but must have one entry for each of the {rows} times"
        )
    if column.dtype.kind in "iufb":
        distinct, codes = np.unique(column, return_inverse=True)
    else:  # Text, or a mixture, for which NumPy's sort is slow or fails, and hides NaN as "nan".
        places: dict[Any, int] = {}
        codes = np.array([places.setdefault(value, len(places)) for value in values], np.intp)
        distinct = np.fromiter(places, object, len(places))
    present = [_as_id(value, name) for value in distinct.tolist()]

    if declared is not None:
        ids = _declared(declared, declared_name)
    else:
        once = {str(value): value for value in present}.values()
        ids = tuple(sorted(once, key=lambda value: (isinstance(value, str), value)))
    if not ids:
        raise ValueError(f"the table has no {name}, so {declared_name} must list those recorded")
    positions = {str(value): position for position, value in enumerate(ids)}
    for value in present:
        if str(value) not in positions:
            raise ValueError(
                f"{name} holds {value!r}, but {declared_name} is {describe(list(ids))}: it must "
                f"list every value of {name}, as it is written there"
            )
    return ids, np.array([positions[str(value)] for value in present], np.intp)[codes]


def _declared(values: Any, name: str) -> tuple[Id, ...]:
    ids = tuple(_as_id(value, name) for value in as_list(values, name, "names or numbers"))
    seen = set()
    for value in ids:
        if str(value) in seen:
            raise ValueError(f"{name} holds {value!r} twice, but each must be distinct")
        seen.add(str(value))
    return ids


def _as_id(value: Any, name: str) -> Id:
    """A plain number or string. A file read as floats has 1.0 where it means 1."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT")):
        raise ValueError(f"{name} holds {value}, but no entry may be missing: drop those rows")
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, bytes):
        return value.decode()
    return value if isinstance(value, int) else str(value)
