"""Neo's spike trains, as lists of trials and the span of time that they share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._arguments import Array, as_list, describe
from .._errors import import_extra
from .._inputs import as_times, shortest_decimal
from .spans import Recording, common_span

#: Each train of a trial, after its name.
_Trial = list[tuple[Any, Any]]


def read(source: Any, unit: str) -> tuple[Recording, list[list[Any]] | None]:
    """From a Block, a list of trials or of neurons, or one of either. The marks come second."""
    trials = _trials(import_extra("neo", "neo"), source)
    scales: dict[str, float] = {}

    def converted(train: Any, name: str) -> tuple[Array, Array]:
        """Its times and its ends."""
        own = train.dimensionality.string
        if own not in scales:
            scales[own] = _scale(train.units, unit)
        ends = [float(_in_units_of(train, end)) for end in (train.t_start, train.t_stop)]
        if train.dtype == np.float32:
            ends = list(map(shortest_decimal, ends))
        times = as_times(train.magnitude, name, ends)
        return _scaled(times, scales[own]), _scaled(np.array(ends), scales[own])

    listed: list[Any] = []
    spans = {}
    for k, trial in enumerate(trials):
        trains = []
        for i, (_, train) in enumerate(trial):
            place = f"train {i} of trial {k}"
            times, spans[place] = converted(train, place)
            trains.append(times)
        names = [name for name, _ in trial]
        listed.append(dict(zip(names, trains, strict=True)) if _are_distinct(names) else trains)
    _check_order(trials, next((list(x) for x in listed if isinstance(x, dict)), []))
    single = any(train.dtype == np.float32 for trial in trials for _, train in trial)
    remedy = "align them with time_shift, and cut them with time_slice"
    return (listed, *common_span(spans, remedy, single=single)), _marks_of(trials)


def _marks_of(trials: list[_Trial]) -> list[list[Any]] | None:
    marks = [[train.array_annotations.get("marks") for _, train in trial] for trial in trials]
    if all(own is None for trial in marks for own in trial):
        return None
    for k, trial in enumerate(trials):
        for i, (_, train) in enumerate(trial):
            if len(train) and marks[k][i] is None:
                raise ValueError(
                    f"train {i} of trial {k} has no array annotation 'marks', but others have: "
                    "give it one, as with train.array_annotate(marks=np.ones(len(train)))"
                )
    return marks


def _check_order(trials: list[_Trial], labels: list[Any]) -> None:
    """A trial that is only partly named goes by position, so its names must agree with that."""
    places = {label: place for place, label in enumerate(labels)}
    for k, trial in enumerate(trials):
        names = [name for name, _ in trial]
        moved = [name for place, name in enumerate(names) if places.get(name, place) != place]
        if moved and not _are_distinct(names):
            raise ValueError(
                f"trial {k} has {moved[0]!r} in another place than the others do, but has the "
                f"names {describe(names)}: each train must have its own, to be matched by it"
            )


def _are_distinct(names: Sequence[Any]) -> bool:
    return None not in names and len(set(names)) == len(names)


def _trials(neo: Any, source: Any) -> list[_Trial]:
    if isinstance(source, (neo.SpikeTrain, neo.Segment)) or (
        isinstance(source, neo.Group) and len(source.spiketrains)
    ):
        source = [source]
    items = as_list(getattr(source, "segments", source), "trains", "Neo spike trains, or of trials")
    if items and isinstance(items[0], neo.SpikeTrain):
        trains = _trains_of(neo, items)
        homes = _segments_of(trains)
        if not homes or _are_distinct([train.name for train in trains]):
            return [_named(trains)]
        return [_named(x for x in trains if x.segment is home) for home in homes]

    rows = [(item, _trains_of(neo, item)) for item in items]
    are_groups = bool(items) and all(isinstance(item, neo.Group) for item in items)
    if are_groups:
        rows = [(group, trains) for group, trains in rows if trains]  # Others hold signals.
    homes = _segments_of([train for _, trains in rows for train in trains])
    once_in_each = sorted(map(id, homes))
    if len(homes) > (0 if are_groups else 1) and all(
        sorted(id(train.segment) for train in trains) == once_in_each for _, trains in rows
    ):
        return _by_neuron(rows, homes)
    trials = [_named(trains) for _, trains in rows]
    if are_groups and not _are_plainly_trials(trials):
        raise ValueError(
            "trains holds groups, which may be trials or may be neurons: pass their Block; or "
            "else [g.spiketrains for g in groups] if each is a trial, and "
            "list(zip(*(g.spiketrains for g in groups))) if each is one neuron over many trials"
        )
    return trials


def _trains_of(neo: Any, holder: Any) -> list[Any]:
    trains = as_list(getattr(holder, "spiketrains", holder), "a trial", "Neo spike trains")
    for train in trains:
        if not isinstance(train, neo.SpikeTrain):
            advice = ": load() a lazy one first" if hasattr(train, "load") else ""
            raise TypeError(
                f"trains holds {describe(train)}, but must hold Neo spike trains{advice}"
            )
    return trains


def _named(trains: Iterable[Any]) -> _Trial:
    return [(train.name, train) for train in trains]


def _segments_of(trains: list[Any]) -> list[Any]:
    """Those that the trains lie in, in the order of their block; or none, if any lies in none."""
    segments = list({id(train.segment): train.segment for train in trains}.values())
    if any(segment is None for segment in segments):
        return []
    block = segments[0].block if segments else None
    places = {id(segment): k for k, segment in enumerate(() if block is None else block.segments)}
    return sorted(segments, key=lambda segment: places.get(id(segment), len(places)))


def _by_neuron(rows: list[tuple[Any, list[Any]]], segments: list[Any]) -> list[_Trial]:
    """From rows that are each one neuron, with a train in every segment."""
    names = [getattr(holder, "name", None) for holder, _ in rows]
    if not _are_distinct(names):
        names = [trains[0].name for _, trains in rows]
    homes = [{id(train.segment): train for train in trains} for _, trains in rows]
    return [[(name, own[id(x)]) for name, own in zip(names, homes, strict=True)] for x in segments]


def _are_plainly_trials(trials: list[_Trial]) -> bool:
    """Whether each has a segment of its own, or all have the same names for several neurons."""
    homes = [_segments_of([train for _, train in trial]) for trial in trials]
    if all(homes) and len({id(home) for own in homes for home in own}) > 1:
        return sum(map(len, homes)) == len({id(own[0]) for own in homes})
    names = [[name for name, _ in trial] for trial in trials]
    return all(_are_distinct(own) and set(own) == set(names[0]) for own in names)


def _in_units_of(train: Any, end: Any) -> Any:
    """An end that was set later keeps its own unit. Rescaling is slow."""
    return end if end.dimensionality == train.dimensionality else end.rescale(train.units)


def _scale(own: Any, unit: str) -> float:
    try:
        return float(own.rescale(unit))
    except (ValueError, LookupError, TypeError, SyntaxError):
        raise ValueError(
            f"unit is {describe(unit)}, but must be a unit of time, such as 's' or 'ms'"
        ) from None


def _scaled(times: Array, scale: float) -> Array:
    """6140 / 1000 is the 6.14 of a window's edge, but 6140 * 0.001 is the next double."""
    whole = round(max(scale, 1 / scale))
    if not math.isclose(whole, max(scale, 1 / scale), rel_tol=1e-12):
        return times * scale
    return times / whole if scale < 1 else times * whole


def write(
    trials: Iterable[Iterable[Array]],
    marks: Sequence[Sequence[Array]] | None,
    labels: tuple[str, ...] | None,
    start: float,
    until: float,
    unit: str,
) -> list[list[Any]]:
    """A SpikeTrain for each train, with its own copy of the times."""
    make = import_extra("neo", "neo").SpikeTrain
    return [
        [
            make(
                train.copy(),
                units=unit,
                t_start=start,
                t_stop=until,
                name=labels and labels[i],
                array_annotations=None if marks is None else {"marks": marks[k][i].copy()},
            )
            for i, train in enumerate(trial)
        ]
        for k, trial in enumerate(trials)
    ]
