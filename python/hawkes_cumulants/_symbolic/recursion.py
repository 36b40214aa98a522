"""The cluster recursion, run on exponential polynomials.

For a set S of observables, κ_S(x, j) and M_S(x, j) are the joint cumulant and moment over the
cluster of a spike of j at time x. With h the resolvent and R_S = Σ κ_T · M_{S∖T}:

    κ_S = f_S + h ⋆ (f_S + R_S),    M_S = κ_S + R_S,    cumulant(S) = Σ_j ∫ M_S(x, j) ν_j(x) dx.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TypeAlias

from .algebra import Algebra, Piecewise, Poly, Time
from .problem import Variable
from .resolvent import Mode

#: How many times a set holds each of the distinct observables.
Subset: TypeAlias = tuple[int, ...]

#: A function of x for each neuron.
Field: TypeAlias = list[Piecewise]


def subsets(whole: Subset) -> list[Subset]:
    """All but the empty one, the smaller first."""
    return sorted(itertools.product(*(range(n + 1) for n in whole)), key=sum)[1:]


def splits(whole: Subset) -> Iterator[tuple[int, Subset, Subset]]:
    """Each proper block that holds the first element: its number of ways, itself and the rest."""
    first = next(k for k, n in enumerate(whole) if n)
    others = tuple(n - (k == first) for k, n in enumerate(whole))
    for rest in subsets(others):
        ways = math.prod(map(math.comb, others, rest))
        yield ways, tuple(n - r for n, r in zip(whole, rest, strict=True)), rest


class Table:
    """M_S for every subset S, while t keeps its place among the `edges`, the observation times."""

    def __init__(
        self, algebra: Algebra, modes: Sequence[Mode], size: int, edges: Sequence[Time]
    ) -> None:
        self.edges = edges
        self.moments: dict[Subset, Field] = {}
        self._cumulants: dict[Subset, Field] = {}
        self._algebra = algebra
        self._modes = modes
        self._size = size

    def fill(self, variables: Sequence[Variable], whole: Subset, tables_left: int) -> None:
        numbers = self._algebra.numbers
        levels = [list(level) for _, level in itertools.groupby(subsets(whole), key=sum)]
        earlier = math.inf
        for order, level in enumerate(levels, 1):
            before = numbers.work
            for subset in level:
                self._fill_entry(subset, variables)

            # The cost of an entry grows at least as a power of its order, so give up early.
            cost = (numbers.work - before + 1) / len(level)
            growth = math.log(cost / earlier, order / (order - 1)) if cost > earlier else 0
            later = enumerate(levels[order:], order + 1)
            ahead = sum(len(entries) * cost * (n / order) ** min(growth, 8) for n, entries in later)
            numbers.foresee(ahead * tables_left / 2)
            earlier = cost

    def _fill_entry(self, subset: Subset, variables: Sequence[Variable]) -> None:
        if sum(subset) == 1:
            own = self._own(variables[subset.index(1)])
            self._cumulants[subset] = self.moments[subset] = self._add(own, self._respond(own))
        else:
            products = self._products(subset)
            self._cumulants[subset] = self._respond(products)
            self.moments[subset] = self._add(self._cumulants[subset], products)

    def _own(self, variable: Variable) -> Field:
        """f: what the spike itself adds to the observable."""
        algebra = self._algebra
        own: Field = [[{} for _ in self.edges] for _ in range(self._size)]
        for term in variable.filters:
            if term.time in self.edges:
                pulse = algebra.pulse(term.power, term.decay, term.time, "x")
                part = algebra.product(algebra.constant(term.scale), pulse)
                for n in range(self.edges.index(term.time) + 1):
                    own[term.neuron][n] = algebra.sum([own[term.neuron][n], part])
        return own

    def _products(self, subset: Subset) -> Field:
        """R_S."""
        pairs = [
            (w, self._cumulants[block], self.moments[rest]) for w, block, rest in splits(subset)
        ]
        return [
            [
                self._algebra.products([(w, a[j][n], b[j][n]) for w, a, b in pairs])
                for n in range(len(self.edges))
            ]
            for j in range(self._size)
        ]

    def _respond(self, source: Field) -> Field:
        """h ⋆ source. Filtering n + 1 times by exp(rate · u) is filtering by uⁿ/n! times that."""
        algebra = self._algebra
        sizes = [sum(map(len, function)) for function in source]
        columns = (column for mode in self._modes for matrix in mode.weights for column in matrix)
        algebra.numbers.foresee(sum(sizes[i] for column in columns for i in column))

        def respond(j: int, mode: Mode) -> Piecewise:
            result: Piecewise = [{} for _ in self.edges]
            for matrix in reversed(mode.weights):
                mixed = [
                    algebra.combine(
                        [
                            (algebra.numbers.one, part),
                            *((w, source[i][n]) for i, w in matrix[j].items()),
                        ]
                    )
                    for n, part in enumerate(result)
                ]
                result = algebra.filtered(mixed, self.edges, mode.rate)
            return result

        field = []
        for j in range(self._size):
            parts = [respond(j, mode) for mode in self._modes]
            field.append([algebra.sum(part[n] for part in parts) for n in range(len(self.edges))])
        return field

    def _add(self, left: Field, right: Field) -> Field:
        rows = zip(left, right, strict=True)
        return [[self._algebra.sum(parts) for parts in zip(*row, strict=True)] for row in rows]

    def integral(
        self, subset: Subset, drive: Sequence[Poly], onset: Fraction | None, interval: int
    ) -> Poly:
        """Σ_j ∫ M_S(x, j) · drive[j](x) dx from the onset, in that interval, or from −∞."""
        algebra, edges = self._algebra, self.edges[interval:]
        if not edges:
            return {}
        rows = list(zip(self.moments[subset], drive, strict=True))
        integrand = [
            algebra.products([(1, moment[n], rate) for moment, rate in rows])
            for n in range(interval, len(self.edges))
        ]
        tail = algebra.filtered(integrand, edges, algebra.numbers.values[0])[0]
        if onset is None:  # The model is stable, so whatever depends on x dies out.
            return {key: c for key, c in tail.items() if key[:2] == (0, 0)}
        return algebra.at(tail, onset)
