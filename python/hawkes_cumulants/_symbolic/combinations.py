"""The numbers of a formula whose rates are irrational numbers, and hold no symbol.

Baselines and times are never divided by. So they only multiply the rounded numbers of the usual
formula, at about its cost, where exact ones would grow with every step.
"""

from __future__ import annotations

import functools
import operator
from collections import defaultdict
from fractions import Fraction

import sympy

from .arithmetic import Number, Numbers, Pairs, Quantity, Rounded
from .resolvent import Mode, Resolvent

_ONE = sympy.S.One


class Combination:
    """Σ number · product of symbols, without zeros."""

    __slots__ = ("field", "terms")

    def __init__(self, field: Combinations, terms: dict[sympy.Expr, Number]) -> None:
        self.field = field
        self.terms = {product: c for product, c in terms.items() if c}

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __neg__(self) -> Combination:
        return Combination(self.field, {product: -c for product, c in self.terms.items()})

    def __add__(self, other: Combination) -> Combination:
        return self.field.dot([(self, self.field.one), (other, self.field.one)])

    def __mul__(self, other: Combination) -> Combination:
        return self.field.dot([(self, other)])


class Combinations(Numbers):
    def __init__(self, ground: Rounded, is_complex: bool, remedy: str) -> None:
        self.ground = ground
        self.remedy = remedy
        self._times = functools.cache(operator.mul)
        super().__init__(is_complex)

    def modes(self, resolvent: Resolvent) -> list[Mode]:
        def lifted(column: dict[int, Number]) -> dict[int, Number]:
            return {i: self._constant(weight) for i, weight in column.items()}

        return [
            Mode(self._constant(rate), [list(map(lifted, matrix)) for matrix in weights])
            for rate, weights in resolvent.modes(self.ground)
        ]

    def real(self, value: Quantity) -> Combination:
        if isinstance(value, (int, Fraction)):
            return self._constant(self.ground.real(value))
        terms = sympy.expand(value).as_coefficients_dict().items()
        return Combination(self, {x: self.ground.real(Fraction(c.p, c.q)) for x, c in terms})

    def dot(self, pairs: Pairs) -> Combination:
        groups: defaultdict[sympy.Expr, list[tuple[Number, Number]]] = defaultdict(list)
        for a, b in pairs:
            self.spend(len(a.terms) * len(b.terms))
            for x, c in a.terms.items():
                for y, d in b.terms.items():
                    groups[self._times(x, y)].append((c, d))
        return Combination(self, {x: self.ground.dot(group) for x, group in groups.items()})

    def exp(self, exponent: Combination) -> tuple[Combination, int]:
        rest = dict(exponent.terms)
        factor, _ = self.ground.exp(rest.pop(_ONE, self.ground.values[0]))
        return self._constant(factor), self.label(Combination(self, rest))

    def reciprocal(self, value: Combination) -> Combination:
        return self._constant(self.ground.reciprocal(value.terms[_ONE]))

    def _constant(self, value: Number) -> Combination:
        return Combination(self, {_ONE: value})

    def _fingerprint(self, value: Combination) -> object:
        labels = ((product, self.ground.label(c)) for product, c in value.terms.items())
        return frozenset((product, label) for product, label in labels if label)
