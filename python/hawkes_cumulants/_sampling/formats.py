"""Neo's and pynapple's spike trains, as lists of trials and the span of time that they share."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from .._arguments import Array, as_list, describe
from .._errors import import_extra

#: The trials, each a list of trains or a mapping from labels to them; then start and until.
Recording: TypeAlias = tuple[list[Any], float, float]

_PYNAPPLE_DIGITS = 9  # It rounds all times to these decimals.
_PYNAPPLE_GAP = 1e-6  # It takes this off an interval that touches the next.


def read_neo(source: Any, unit: str) -> Recording:
    """From a Block, a list of trials, or one trial."""
    neo = import_extra("neo", "neo")
    trials = _neo_trials(neo, source)
    scales: dict[str, float] = {}

    def plain(times: Any) -> Array:
        name = times.dimensionality.string
        if name not in scales:
            scales[name] = float(times.units.rescale(unit))
        return _scaled(np.asarray(times.magnitude, np.float64), scales[name])

    spans = [[(plain(x.t_start), plain(x.t_stop)) for x in trial] for trial in trials]
    start, until = _common_span(
        {f"train {i} of trial {k}": s for k, row in enumerate(spans) for i, s in enumerate(row)},
        "align them with time_shift, and cut them with time_slice",
    )
    names = [[train.name for train in trial] for trial in trials]
    if all(None not in row and len(set(row)) == len(row) for row in names):
        return [{train.name: plain(train) for train in trial} for trial in trials], start, until
    return [list(map(plain, trial)) for trial in trials], start, until


def _neo_trials(neo: Any, source: Any) -> list[list[Any]]:
    def trains_of(trial: Any) -> list[Any]:
        listed = as_list(getattr(trial, "spiketrains", trial), "a trial", "Neo spike trains")
        for train in listed:
            if not isinstance(train, neo.SpikeTrain):
                raise TypeError(f"trains holds {describe(train)}, but must hold Neo spike trains")
        return listed

    if isinstance(source, (neo.SpikeTrain, neo.Segment)):
        source = [source]
    items = as_list(getattr(source, "segments", source), "trains", "Neo spike trains, or of trials")
    one_trial = items and isinstance(items[0], neo.SpikeTrain)
    return [trains_of(trial) for trial in ([items] if one_trial else items)]


def _scaled(times: Array, scale: float) -> Array:
    """6140 / 1000 is the 6.14 of a window's edge, but 6140 * 0.001 is the next double."""
    whole = round(max(scale, 1 / scale))
    if not math.isclose(whole, max(scale, 1 / scale), rel_tol=1e-12):
        return times * scale
    return times / whole if scale < 1 else times * whole


def _common_span(spans: dict[str, Any], remedy: str) -> tuple[float, float]:
    """The span of all, which may differ by rounding alone: a time not recorded is not silence."""
    if not spans:
        raise ValueError("there is no spike train, but there must be at least one")
    names, table = list(spans), np.array(list(spans.values()), np.float64)
    differs = np.abs(table - table[0]).max(axis=1) > 2e-7 * np.abs(table[0]).max()  # Of float32.
    if differs.any():
        other = int(differs.argmax())
        raise ValueError(
            f"{names[other]} spans {table[other].tolist()}, but must span {table[0].tolist()} as "
            f"{names[0]} does: {remedy}"
        )
    return float(table[:, 0].min()), float(table[:, 1].max())


def write_neo(
    trials: Iterable[Iterable[Array]],
    labels: tuple[str, ...] | None,
    start: float,
    until: float,
    unit: str,
) -> list[list[Any]]:
    """A SpikeTrain for each train, with its own copy of the times."""
    make = import_extra("neo", "neo").SpikeTrain
    return [
        [
            make(train.copy(), units=unit, t_start=start, t_stop=until, name=labels and labels[i])
            for i, train in enumerate(trial)
        ]
        for trial in trials
    ]


def read_pynapple(source: Any, trials: Any) -> Recording:
    """From a TsGroup, which `trials` may cut up, or from a list of them."""
    nap = import_extra("pynapple", "pynapple")
    groups = source if isinstance(source, (list, tuple)) and trials is None else [source]
    for group in groups:
        if not isinstance(group, nap.TsGroup):
            raise TypeError(f"group is {describe(group)}, but must be a pynapple TsGroup")
    if trials is not None:
        if not isinstance(trials, nap.IntervalSet):
            raise TypeError(f"trials is {describe(trials)}, but must be a pynapple IntervalSet")
        return _cut(source, trials)
    for group in groups:
        if len(group.time_support) != 1:
            raise ValueError(
                f"the group's time_support has {len(group.time_support)} intervals, but must be "
                "the one in which it was recorded: set it, or pass trials=group.time_support"
            )
    start, until = _common_span(
        {f"group {k}": group.time_support.values[0] for k, group in enumerate(groups)},
        "give all the same time_support",
    )
    return [{key: train.t for key, train in group.items()} for group in groups], start, until


def _cut(group: Any, trials: Any) -> Recording:
    lengths = np.round(trials.end - trials.start, _PYNAPPLE_DIGITS)
    if not len(lengths):
        raise ValueError("trials is empty, but must hold at least one interval")
    if np.ptp(lengths) > 2 * _PYNAPPLE_GAP:
        raise ValueError(
            f"trials last from {lengths.min()} to {lengths.max()}, but must be equally long: pass "
            "IntervalSet(trials.start, trials.start + duration)"
        )
    trains = {key: train.t for key, train in group.items()}
    support = group.time_support
    listed = []
    for k, (start, end) in enumerate(trials.values):
        if not np.any((support.start <= start) & (end <= support.end + 2 * _PYNAPPLE_GAP)):
            raise ValueError(
                f"trials[{k}] spans {start} to {end}, but must lie within the group's "
                "time_support, outside which nothing was recorded"
            )
        inside = {
            key: t[np.searchsorted(t, start) : np.searchsorted(t, end, "right")]
            for key, t in trains.items()
        }
        listed.append({key: np.round(t - start, _PYNAPPLE_DIGITS) for key, t in inside.items()})
    return listed, 0.0, float(lengths.max())
