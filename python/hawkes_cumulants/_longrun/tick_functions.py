"""tick's functions of time, as values that compare and pickle, and that outlive tick's objects."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array
from .._value import Call, Value, public

_TICK_SLACK = 1e-10  # tick takes times so close to be the same.
_MOST_BREAKS = 2**16  # Later ones are searched for, which takes a hundred times as long.


class Table(NamedTuple):
    """A function that is 0 before its first time, and constant or linear between its times."""

    times: tuple[float, ...]
    values: tuple[float, ...]  #: At each time if it is linear, and otherwise up to the next.
    after: float | None = 0.0  #: Its value from the last time on. With None, all since 0 repeats.

    @classmethod
    def of_steps(cls, times: ArrayLike, values: ArrayLike, after: float | None = 0.0) -> "Table":
        """Without the times at which nothing changes."""
        edges, levels = np.asarray(times, float), np.asarray(values, float)
        if edges[0] == 0 and np.all(levels == levels[0]) and after in (None, levels[0]):
            return cls((0.0,), (), float(levels[0]))
        changes = np.diff(levels, prepend=np.nan) != 0
        return cls(
            tuple(edges[np.r_[changes, True]].tolist()), tuple(levels[changes].tolist()), after
        )

    @classmethod
    def of_lines(cls, times: Array, values: Array, after: float | None) -> "Table":
        """Without the times at which the slope changes by rounding alone."""
        bends = np.abs(np.diff(np.diff(values) / np.diff(times))) * np.diff(times)[1:]
        kept = np.r_[True, bends > 1e-13 * np.abs(values[1:-1]), True]
        return cls(tuple(times[kept].tolist()), tuple(values[kept].tolist()), after)

    @property
    def is_linear(self) -> bool:
        return len(self.values) == len(self.times)

    def breaks(self) -> Array:
        """Its times, in as many periods as are worth listing."""
        periods = -(-_MOST_BREAKS // len(self.times)) if self.after is None else 1
        starts = self.times[-1] * np.arange(periods + 1)
        within = np.add.outer(starts[:-1], self.times[:-1]).ravel()
        return np.append(within, starts)

    def at(self, t: ArrayLike) -> Array:
        end = self.times[-1]
        when = np.mod(t, end) if self.after is None else np.maximum(t, 0.0)
        if self.is_linear:
            return np.asarray(np.interp(when, self.times, self.values, 0.0, self.after))
        levels = np.array(
            [0.0, *self.values, self.values[-1] if self.after is None else self.after]
        )
        return np.asarray(levels[np.searchsorted(self.times, when, "right")])


def table_of(function: Any, end: float | None = None) -> Table:
    """Of the object behind a `TimeFunction`, whose last given time is `end`.

    tick keeps the given points only as samples on an even grid, which may reach past the end.
    """
    samples = np.array(function.get_sampled_y(), float)
    grid = function.get_t0() + function.get_dt() * np.arange(len(samples))
    end = _end_of(function, grid) if end is None else end
    times = np.append(grid[grid < end - _TICK_SLACK], end)
    border, mode = function.get_border_type().name, function.get_inter_mode().name
    after = None if border == "Cyclic" else function.get_border_value()
    if mode == "InterLinear":
        return Table.of_lines(times, np.interp(times, grid, samples), after)
    levels = samples[1:] if mode == "InterConstLeft" else samples  # Which takes the next sample.
    return Table.of_steps(times, levels[: len(times) - 1], after)


def _end_of(function: Any, grid: Array) -> float:
    """A kernel does not tell where its last interval drops to 0, so that is found by bisection."""
    inside, outside = float(grid[-2]), float(grid[-1]) - 2 * _TICK_SLACK
    if function.value(outside) != 0:
        return float(grid[-1])
    while inside < (middle := (inside + outside) / 2) < outside:
        inside, outside = (middle, outside) if function.value(middle) != 0 else (inside, middle)
    end = inside - _TICK_SLACK
    return end if end > grid[-2] + _TICK_SLACK else float(grid[max(len(grid) - 2, 1)])


@public
class _Tabulated(Value):
    """A function of time with a row for each table."""

    __slots__ = ("_tables",)

    def __init__(self, *tables: tuple[Any, ...]) -> None:
        self._tables = [Table(*table) for table in tables]

    def __call__(self, t: ArrayLike) -> Array:
        rows = [table.at(t) for table in self._tables]
        return rows[0] if len(rows) == 1 else np.array(rows)

    def _call(self) -> Call:
        return Call(type(self), *map(tuple, self._tables))


@public
class _PowerLaw(Value):
    """(cutoff + u) ** −exponent."""

    __slots__ = ("_cutoff", "_exponent")

    def __init__(self, cutoff: float, exponent: float) -> None:
        self._cutoff, self._exponent = cutoff, exponent

    def __call__(self, u: ArrayLike) -> Array:
        return np.asarray(np.power(np.add(self._cutoff, u), -self._exponent))

    def _call(self) -> Call:
        return Call(type(self), self._cutoff, self._exponent)
