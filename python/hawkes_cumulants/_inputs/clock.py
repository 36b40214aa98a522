"""Timestamps and durations, as numbers of a unit since an origin."""

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import describe, entry_name, is_instance, refuse_masked
from .frames import lone_column

_NANOSECONDS = {
    ("ns", "nanosecond"): 1.0,
    ("us", "µs", "μs", "microsecond"): 1e3,
    ("ms", "millisecond"): 1e6,
    ("s", "sec", "second"): 1e9,
    ("min", "m", "minute"): 60e9,
    ("h", "hour"): 3600e9,
    ("day", "d", "D"): 86400e9,
    ("week", "W"): 7 * 86400e9,
}
_ISO = r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d(?::\d\d){0,2}(?:\.\d+)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?"
_KINDS = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
_DURATION, _NAIVE, _ZONED = "a duration", "a timestamp with no time zone", "a timestamp with a zone"


class _Times(NamedTuple):
    """In two parts, since 64 bits of nanoseconds overflow in silence after three centuries."""

    kind: str
    seconds: NDArray[np.int64]
    nanoseconds: NDArray[np.float64]

    def plain(self) -> tuple[str, int, float]:
        return self.kind, int(self.seconds), float(self.nanoseconds)


class Clock:
    """The `unit` and `origin` of a table's times. Either may be None until it is needed."""

    def __init__(self, unit: Any, origin: Any) -> None:
        self._unit = None if unit is None else _nanoseconds_in(unit)
        self._origin = None if origin is None else _read(origin, "origin")
        if origin is not None and (self._origin is None or self._origin.seconds.ndim):
            raise TypeError(
                f"origin is {describe(origin)}, but must be one timestamp or duration: from times "
                "that are numbers, subtract it yourself"
            )

    def state(self) -> tuple[Any, ...]:
        """Plain numbers and text, for a pickle; empty if it has no unit."""
        origin = self._origin and self._origin.plain()
        return () if self._unit is None else (self._unit, origin)

    @classmethod
    def from_state(cls, state: Sequence[Any]) -> "Clock":
        clock = cls(None, None)
        clock._unit, origin = state or (None, None)
        clock._origin = origin and _Times(origin[0], np.array(origin[1]), np.array(origin[2]))
        return clock

    def of_lengths(self) -> "Clock":
        """The same unit, for times that no longer count from the origin."""
        return self.from_state((self._unit, None))

    def numbers(self, value: Any, name: str, *, is_length: bool = False) -> Any:
        """Timestamps and durations as numbers, and anything else as it is."""
        times = None if is_length and isinstance(value, str) else _read(value, name)
        if times is None:
            return value
        origin = None if is_length else self._origin
        if times.kind != _DURATION and is_length:
            raise TypeError(f"{name} is {times.kind}, but must be a number or a duration")
        if self._unit is None or (times.kind != _DURATION and origin is None):
            stamp = "" if times.kind == _DURATION else ", and origin, the moment that is time 0"
            raise TypeError(
                f"{name} holds {times.kind}, which must become a number: give unit, such as 's' or "
                f"'day'{stamp}, to Spikes.from_table"
            )
        seconds, nanoseconds = times.seconds, times.nanoseconds
        if origin is not None and origin.kind == times.kind:
            seconds, nanoseconds = seconds - origin.seconds, nanoseconds - origin.nanoseconds
        elif origin is not None and times.kind != _DURATION:
            raise TypeError(
                f"{name} holds {times.kind}, but origin is {origin.kind}: make them alike, as with "
                "pandas' tz_localize, or by ending the text in '+01:00' or 'Z'"
            )
        return (seconds * 1e9 + nanoseconds) / self._unit  # One rounding, as a typed number has.


def _nanoseconds_in(unit: Any) -> float:
    if isinstance(unit, str):
        for names, nanoseconds in _NANOSECONDS.items():
            if unit in names or (len(unit) > 3 and unit.removesuffix("s") in names):
                return nanoseconds
    elif (span := _read(unit, "unit")) and span.kind == _DURATION and not span.seconds.ndim:
        length = float(span.seconds * 1e9 + span.nanoseconds)
        if length > 0:
            return length
    raise ValueError(
        f"unit is {describe(unit)}, but must be one of {[names[0] for names in _NANOSECONDS]}, or "
        "a positive duration such as timedelta(days=365.25)"
    )


def _read(value: Any, name: str) -> _Times | None:
    """None unless it holds timestamps or durations, or is one written as ISO 8601."""
    if isinstance(value, str):
        return _parsed(value, name)
    value = lone_column(value)
    dtype, first = getattr(value, "dtype", None), _first_of(value)
    is_typed = getattr(dtype, "kind", None) in ("m", "M")
    if not is_typed and not isinstance(first, _KINDS):
        return None
    refuse_masked(value, name)
    zoned = getattr(dtype, "tz", None) is not None or getattr(first, "tzinfo", None) is not None
    if zoned and is_typed and is_instance(value, "pandas", "Series", "Index"):
        import pandas

        value = pandas.DatetimeIndex(value).tz_convert(None)  # NumPy would box each entry.
    array = np.asarray(value)
    if array.dtype.kind not in "mM":
        array = _unboxed(np.asarray(value, object), name)
    return _split(array, name, zoned)


def _first_of(value: Any, depth: int = 2) -> Any:
    """The first entry that is not None, as Python's own object."""
    if hasattr(value, "as_py"):
        return value.as_py()
    if depth == 0 or isinstance(value, str) or not isinstance(value, Iterable):
        return value
    if getattr(value, "ndim", 1) == 0 or not hasattr(value, "__len__"):
        return value
    entries = (_first_of(entry, depth - 1) for entry in value)
    return next((entry for entry in entries if entry is not None), None)


def _parsed(text: str, name: str) -> _Times:
    try:
        if not (parts := re.fullmatch(_ISO, text.strip())):
            raise ValueError(text)
        day, time, zone = parts.groups()
        moment = np.array(np.datetime64(f"{day}T{time or '00'}"))
    except ValueError:
        raise ValueError(
            f"{name} is {describe(text)}, but text must be a timestamp of ISO 8601, such as "
            "'2020-01-31 12:00:00' or '2020-01-31T12:00+01:00'"
        ) from None
    if zone and zone[0] in "+-":
        minutes = 60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0)
        moment = moment - np.timedelta64(int(f"{zone[0]}{minutes}"), "m")
    return _split(np.asarray(moment), name, zoned=bool(zone))


def _unboxed(array: NDArray[Any], name: str) -> NDArray[Any]:
    """Objects of one kind, as NumPy's own type. Those with a zone are in UTC."""
    entries, kinds = [], []
    for k, item in enumerate(array.flat):
        if not isinstance(item, _KINDS) or item != item:
            entry = entry_name(name, k, array.shape)
            raise ValueError(f"{entry} is {describe(item)}, but must be a time: drop that row")
        offset = item.utcoffset() if isinstance(item, datetime.datetime) else None
        is_duration = isinstance(item, (datetime.timedelta, np.timedelta64))
        kinds.append(_DURATION if is_duration else _NAIVE if offset is None else _ZONED)
        if kinds[k] != kinds[0]:
            entry = entry_name(name, k, array.shape)
            raise TypeError(
                f"{entry} is {item}, {kinds[k]}, but must be {kinds[0]} as the first is"
            )
        plain: Any = item
        if hasattr(plain, "to_numpy"):  # pandas keeps nanoseconds, and gives UTC.
            plain = plain.to_numpy()
        elif offset is not None:
            plain = np.datetime64(plain.replace(tzinfo=None)) - np.timedelta64(offset)
        entries.append(np.timedelta64(plain) if is_duration else np.datetime64(plain))
    return np.array(entries, None if entries else "m8[s]").reshape(array.shape)


def _split(array: NDArray[Any], name: str, zoned: bool) -> _Times:
    if (missing := np.isnat(array)).any():
        entry = entry_name(name, int(missing.argmax()), array.shape)
        raise ValueError(f"{entry} is NaT, but no time may be missing: drop that row")
    is_duration = array.dtype.kind == "m"
    if is_duration and np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(
            f"{name} is of the type {array.dtype}, which has no fixed length: give it in days"
        )
    whole = array.astype(f"{array.dtype.kind}8[s]")
    kind = _DURATION if is_duration else _ZONED if zoned else _NAIVE
    return _Times(kind, whole.astype(np.int64), (array - whole) / np.timedelta64(1, "ns"))
