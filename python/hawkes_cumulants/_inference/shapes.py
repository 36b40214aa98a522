"""The free parameters of the kernels' shapes, as the coordinates of a search."""

import numpy as np

from .._arguments import Array
from .layout import Flags, Indices, Layout

#: For each, its value in a typical shape that lasts a time 1, and the power of time in its unit.
SHAPES = {"decay": (1.0, -1), "rise": (0.25, 1), "scale": (1.0, 1), "exponent": (2.0, 0)}
#: Past these a power law is a constant, or an exponential.
_EXPONENTS = (0.01, 100.0)


def typical(name: str, time: float) -> float:
    """Its value in a shape that lasts about so long."""
    factor, power = SHAPES[name]
    return factor * time**power


class Shapes:
    """The coordinates are the logarithms of `vector[entries]`.

    The likelihood is a sum over target neurons, and a pair's own shape changes only one term. So
    one *direction* moves a coordinate of every target at once, `index[target, direction]`, as in
    the sparse Jacobians of Curtis, Powell and Reid (1974). It is −1 where a target has no more.
    Targets that share no coordinate are *groups* of their own, each with its own search.
    """

    def __init__(self, layout: Layout, free: Flags, shortest: float, longest: float) -> None:
        """No shape will last less than `shortest`, or more than `longest`."""
        self.layout, self.free = layout, free
        self.entries: Indices = np.flatnonzero(free & layout.flags(*SHAPES))
        owners, size = layout.targets[self.entries], layout.model.size
        shared = np.flatnonzero(owners < 0)
        rows = [np.r_[shared, np.flatnonzero(owners == i)] for i in range(size)]
        self.index: Indices = np.full((size, max(map(len, rows))), -1)
        for i, row in enumerate(rows):
            self.index[i, : len(row)] = row
        self.group_of_target: Indices = np.arange(size) * (not len(shared))
        self.group_of_entry: Indices = self.group_of_target[layout.targets]
        self.group: Indices = self.group_of_entry[self.entries]
        self.members = [np.flatnonzero(self.group == g) for g in np.unique(self.group_of_target)]

        limits = np.empty((2, len(free)))
        for slot in layout.named(*SHAPES):
            power = SHAPES[slot.name][1]
            ends = sorted([shortest**power, longest**power]) if power else _EXPONENTS
            limits[:, slot.entries] = np.c_[list(ends)]
        self.lowest, self.highest = limits[:, self.entries]

    @property
    def directions(self) -> list[Flags]:
        """Which coordinates each moves."""
        return [np.isin(np.arange(len(self.entries)), column) for column in self.index.T]

    def totals(self, by_target: Array) -> Array:
        """The sum over each group."""
        return np.asarray(np.bincount(self.group_of_target, by_target), float)

    def placed(self, vector: Array, values: Array) -> Array:
        """The vector with those shapes, and free weights that keep their effect."""
        placed = vector.copy()
        placed[self.entries] = values
        ratios = self.layout.widths(vector) / self.layout.widths(placed)
        return np.where(self.free, placed * ratios, placed)

    def moved(self, vector: Array, step: Array) -> Array:
        """The same after a step in the coordinates. """
        return self.placed(vector, vector[self.entries] * np.exp(step))

    def room(self, vector: Array) -> tuple[Array, Array]:
        """The lowest and the highest step that stay within the limits."""
        values = vector[self.entries]
        return np.log(self.lowest / values).clip(max=0), np.log(self.highest / values).clip(min=0)

    def lasting(self, vector: Array, which: Flags, time: float) -> Array:
        """The vector in which those coordinates are of a typical shape that lasts so long."""
        values = vector.copy()
        for slot in self.layout.named(*SHAPES):
            values[slot.entries] = typical(slot.name, time)
        return self.placed(vector, np.where(which, values[self.entries], vector[self.entries]))

    def of_terms(self) -> list[Flags]:
        """The coordinates of each kernel that has any."""
        terms = [self.layout.entries_of(slot.term) for slot in self.layout.named("weights")]
        return [which for own in terms if (which := np.isin(self.entries, own)).any()]
