"""The free parameters of the kernels' shapes and of the marks, as the coordinates of a search."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._arguments import Array
from .excerpts import Scales
from .layout import Flags, Indices, Layout, Slot

#: For each, its value in a typical shape that lasts a time 1, and the power of time in its unit.
SHAPES = {"decay": (1.0, -1), "rise": (0.25, 1), "scale": (1.0, 1), "exponent": (2.0, 0)}
#: All that the likelihood is not concave in.
SEARCHED = (*SHAPES, "mark_exponent")
#: The marks' exponents that a scan tries, in their units. At the ends a few spikes do all.
_SCANNED_EXPONENTS = (-3.0, -2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 3.0)
#: Past these a power law is a constant, or an exponential.
_EXPONENTS = (0.01, 100.0)
#: Two kernels whose decays merge mimic a rise, with weights that cancel and grow without end. So
#: the logarithms of those decays stay this far apart, which costs next to no likelihood.
_GAP = 0.05


def typical(name: str, time: float) -> float:
    """Its value in a shape that lasts about so long."""
    factor, power = SHAPES[name]
    return factor * time**power


class Shapes:
    """The coordinates are the logarithms of `vector[entries]`. A mark's exponent, which may be 0 or
    less, is its own coordinate, in a unit that the spread of the marks sets.

    The likelihood is a sum over target neurons, and a pair's own shape changes only one term. So
    one *direction* moves a coordinate of every target at once, `index[target, direction]`, as in
    the sparse Jacobians of Curtis, Powell and Reid (1974). It is −1 where a target has no more.
    Targets that share no coordinate are *groups* of their own, each with its own search.
    """

    def __init__(self, layout: Layout, free: Flags, scales: Scales) -> None:
        self.layout, self.free = layout, free
        self.entries: Indices = np.flatnonzero(free & layout.flags(*SEARCHED))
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

        limits, units = np.empty((2, len(free))), np.ones(len(free))
        for slot in layout.named(*SHAPES):
            if free[slot.entries].any():
                power = SHAPES[slot.name][1]
                ends = np.power(scales.limits(), power) if power else _EXPONENTS
                limits[:, slot.entries] = np.sort(ends)[:, None]
        for slot in layout.named("mark_exponent"):
            if free[slot.entries].any():
                units[slot.entries], *limits[:, slot.entries] = layout.exponent_ranges()
        self.lowest, self.highest = limits[:, self.entries]
        self.of_marks: Flags = layout.flags("mark_exponent")[self.entries]
        self._units = units[self.entries]
        #: The weights of each two kernels that could trade places.
        self.twins = [
            x for x in itertools.combinations(layout.named("weights"), 2) if self._are_twins(*x)
        ]

    def _are_twins(self, first: Slot, second: Slot) -> bool:
        layout, free, kernels = self.layout, self.free, self.layout.model.kernel._terms
        a, b = layout.entries_of(first.term), layout.entries_of(second.term)
        return (
            type(kernels[first.term or 0]) is type(kernels[second.term or 0])
            and bool(free[first.entries].any() and np.isin(a, self.entries).any())
            and np.array_equal(first.places, second.places)
            and np.array_equal(layout.targets[a], layout.targets[b])
            and np.array_equal(free[a], free[b])
            and np.array_equal(layout.vector[a][~free[a]], layout.vector[b][~free[b]])
        )

    def _twin_decays(self) -> Iterator[tuple[Indices, Indices]]:
        """The coordinates of twins that have no other free shape."""
        is_decay = self.layout.flags("decay")[self.entries]
        for twins in self.twins:
            a, b = (np.flatnonzero(self._of_term(slot)) for slot in twins)
            if is_decay[a].all():
                yield a, b

    def _of_term(self, slot: Slot) -> Flags:
        return np.isin(self.entries, self.layout.entries_of(slot.term))

    def apart(self, vector: Array) -> Array:
        """The nearest vector in which no twins have merged."""
        values = vector[self.entries]
        for a, b in self._twin_decays():
            gaps = np.log(values[b] / values[a])
            push = np.exp(np.copysign((_GAP - np.abs(gaps)).clip(min=0), gaps) / 2)
            values[a], values[b] = values[a] / push, values[b] * push
        return self.placed(vector, values)

    def merging(self, vector: Array) -> Indices:
        """The entries of the decays that only `apart` has kept from merging."""
        values, found = vector[self.entries], np.zeros(len(self.entries), bool)
        for a, b in self._twin_decays():
            found[np.r_[a, b]] |= np.tile(np.abs(np.log(values[b] / values[a])) < 1.1 * _GAP, 2)
        return self.entries[found]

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
        with np.errstate(all="ignore"):
            scaled = placed * (self.layout.widths(vector) / self.layout.widths(placed))
        return np.where(self.free & np.isfinite(scaled), scaled, placed)

    def moved(self, vector: Array, step: Array) -> Array:
        """The same after a step in the coordinates."""
        values = vector[self.entries]
        return self.placed(
            vector, np.where(self.of_marks, values + step * self._units, values * np.exp(step))
        )

    def step_to(self, vector: Array, values: Array) -> Array:
        """The step after which the vector has those shapes."""
        own = vector[self.entries]
        with np.errstate(all="ignore"):
            return np.where(self.of_marks, (values - own) / self._units, np.log(values / own))

    def room(self, vector: Array) -> tuple[Array, Array]:
        """The lowest and the highest step that stay within the limits."""
        down, up = self.step_to(vector, self.lowest), self.step_to(vector, self.highest)
        return down.clip(max=0), up.clip(min=0)

    def scanned(self, vector: Array, which: Flags, times: Array) -> list[Array]:
        """Vectors in which those coordinates run through the times, or the marks' exponents."""
        if not (which & self.of_marks).any():
            return [self.lasting(vector, which, time) for time in times]
        rows = np.clip(np.outer(_SCANNED_EXPONENTS, self._units), self.lowest, self.highest)
        return [self.placed(vector, x) for x in np.where(which, rows, vector[self.entries])]

    def lasting(self, vector: Array, which: Flags, time: float) -> Array:
        """The vector in which those coordinates are of a typical shape that lasts so long."""
        values = vector.copy()
        for slot in self.layout.named(*SHAPES):
            values[slot.entries] = typical(slot.name, time)
        return self.apart(
            self.placed(vector, np.where(which, values[self.entries], vector[self.entries]))
        )

    def of_terms(self) -> list[Flags]:
        """The coordinates of each kernel that has any."""
        return [which for which in map(self._of_term, self.layout.named("weights")) if which.any()]
