"""pynapple's groups, as lists of trials and the span of time that they share."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments import Array, describe
from .._errors import import_extra
from .._inputs import as_trains
from .spans import Recording, common_span

_DIGITS = 9  # The decimals of a second that pynapple keeps.
_GAP = 1e-6  # It takes this off an interval that touches the next, and off each one of a split.
_EVENTS = ("events", "ref_times")  # What compute_perievent calls them, now and before.


def read(source: Any, trials: Any) -> Recording:
    """From a TsGroup, which `trials` may cut up, a list of them, or those of compute_perievent."""
    nap = import_extra("pynapple", "pynapple")
    groups: Mapping[Any, Any] = {0: source}
    if trials is None and isinstance(source, (list, tuple, dict)):
        groups = source if isinstance(source, dict) else dict(enumerate(source))
    for group in groups.values():
        if not isinstance(group, nap.TsGroup):
            raise TypeError(f"group is {describe(group)}, but must be a pynapple TsGroup")
    if trials is not None:
        if not isinstance(trials, nap.IntervalSet):
            raise TypeError(f"trials is {describe(trials)}, but must be a pynapple IntervalSet")
        return _cut(source, trials)

    for group in groups.values():
        if len(group.time_support) != 1:
            raise ValueError(
                f"the group's time_support has {len(group.time_support)} intervals, but must be "
                "the one in which it was recorded: set it, or pass trials=group.time_support"
            )
    start, until = common_span(
        {f"group {key}": group.time_support.values[0] for key, group in groups.items()},
        "give all the same time_support",
    )
    if _was_trimmed(until - start):
        until = round(until + _GAP, _digits(until))
    if all(_events_of(group) is not None for group in groups.values()):
        return _by_event(groups, is_named=isinstance(source, dict)), start, until
    if isinstance(source, dict):
        raise TypeError(
            "group is a dict, but must be a TsGroup or what compute_perievent returns: if each of "
            "its groups is a trial, pass list(group.values())"
        )
    return list(groups.values()), start, until


def _events_of(group: Any) -> Any:
    """The events of a group whose members are one neuron around each of them, or else None."""
    columns = [name for name in _EVENTS if name in group.metadata_columns]
    if not columns or not group.time_support.start[0] <= 0 <= group.time_support.end[0]:
        return None
    events = np.asarray(group.get_info(columns[0]))
    return events if events.dtype.kind == "f" else None


def _by_event(groups: Mapping[Any, Any], *, is_named: bool) -> list[Any]:
    first, *others = groups
    for key in others:
        if not np.array_equal(_events_of(groups[key]), _events_of(groups[first])):
            raise ValueError(
                f"group {key} is aligned to other events than group {first}, but all must have the "
                "same: give compute_perievent one TsGroup, with one time_support"
            )
    trials = zip(*(group.values() for group in groups.values()), strict=True)
    return [dict(zip(groups, trial, strict=True)) if is_named else trial for trial in trials]


def _digits(time: float) -> int:
    """The decimals that a difference of such times has: on a Unix clock, only six."""
    return min(_DIGITS, math.floor(-math.log10(4 * np.spacing(max(abs(time), 1.0)))))


def _was_trimmed(length: float) -> bool:
    """Whether it is a round length, in tenths of a millisecond, less the gap."""
    tenths = 1e4 * (length + _GAP)
    return abs(tenths - round(tenths)) < 1e4 * _GAP / 2


def _cut(group: Any, trials: Any) -> Recording:
    if not len(trials):
        raise ValueError("trials is empty, but must hold at least one interval")
    digits = _digits(np.abs(trials.values).max())
    lengths = np.round(trials.end - trials.start, digits)
    if np.ptp(lengths) > 2 * _GAP:
        raise ValueError(
            f"trials last from {lengths.min()} to {lengths.max()}, but must be equally long: pass "
            "IntervalSet(trials.start, trials.start + duration)"
        )
    until = float(lengths.max())
    touches = np.abs(trials.start[1:] - trials.end[:-1] - _GAP) < _GAP / 2
    if _was_trimmed(until) or np.any(touches & (lengths[:-1] > until - _GAP / 2)):
        until = round(until + _GAP, digits)

    keys, trains = as_trains(group, "group", None, ())
    support = group.time_support
    listed = []
    for k, (start, end) in enumerate(trials.values):
        if not np.any((support.start <= start) & (end <= support.end + 2 * _GAP)):
            raise ValueError(
                f"trials[{k}] spans {start} to {end}, but must lie within the group's "
                "time_support, outside which nothing was recorded"
            )
        # A trimmed interval gets its gap back, but not its end, which is the next one's start.
        last = until - 10.0**-digits / 2 if lengths[k] < until - _GAP / 2 else until
        inside = (_since(start, last, train, digits) for train in trains)
        listed.append(dict(zip(keys or (), inside, strict=True)))
    return listed, 0.0, until


def _since(start: float, last: float, train: Array, digits: int) -> Array:
    """The times since `start` that lie from 0 to `last`, when rounded as pynapple's are."""
    first, end = np.searchsorted(train, [start - _GAP, start + last + _GAP])
    times: Array = np.round(train[first:end] - start, digits) + 0.0
    inside: Array = times[(times >= 0) & (times <= last)]
    return inside
