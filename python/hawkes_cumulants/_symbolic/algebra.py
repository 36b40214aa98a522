"""Exponential polynomials in a spike's time x and the formula's time t.

Sums of terms c · x^p · t^q · exp(a·x + b·t + k) stay so under products, integrals over x, and
putting t or a fixed time for x. That is all that the recursion needs.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Literal, TypeAlias

from .arithmetic import Number, Numbers, Quantity

#: (p, a, q, b, k), with a, b and k as labels.
Key: TypeAlias = tuple[int, int, int, int, int]
Poly: TypeAlias = dict[Key, Number]
Time: TypeAlias = Fraction | Literal["t"]

#: Entry n holds for x between edges n − 1 and n. The function is 0 past the last edge.
Piecewise: TypeAlias = list[Poly]

_Product: TypeAlias = tuple[Key, Number, Number]


class Algebra:
    """The operations on such sums. None changes its arguments.

    `symbolic_times` has the expression for which a fixed time stands, if it stands for one.
    """

    def __init__(self, numbers: Numbers, symbolic_times: Mapping[Fraction, Quantity]) -> None:
        self.numbers = numbers
        self._symbolic_times = symbolic_times
        self._values_at: dict[tuple[int, int, Fraction], tuple[Number, int]] = {}
        self._integrals: dict[tuple[int, int], list[tuple[int, Number]]] = {}

    def constant(self, value: Quantity) -> Poly:
        return {(0, 0, 0, 0, 0): self.numbers.real(value)} if value else {}

    def pulse(self, power: int, decay: Quantity, *ends: Time | Literal["x"]) -> Poly:
        """u^power · exp(−decay · u), where u is the first end less the second."""
        numbers = self.numbers
        result, lag = self.constant(Fraction(1)), []
        for end, sign in zip(ends, (1, -1), strict=True):
            rate = numbers.label(numbers.real(-sign * decay))
            factor = {(0, rate, 0, 0, 0): numbers.one}
            time = {(1, 0, 0, 0, 0): numbers.real(sign)}
            if end != "x":
                factor, time = self.at(factor, end), self.at(time, end)
            result = self.product(result, factor)
            lag.append(time)
        for _ in range(power):
            result = self.product(result, self.sum(lag))
        return result

    def combine(self, parts: Iterable[tuple[Number, Poly]]) -> Poly:
        """Σ weight · part."""
        return self._collect((key, c, w) for w, part in parts for key, c in part.items())

    def sum(self, parts: Iterable[Poly]) -> Poly:
        present = [part for part in parts if part]
        if len(present) == 1:
            return present[0]
        return self.combine((self.numbers.one, part) for part in present)

    def difference(self, left: Poly, right: Poly) -> Poly:
        return self.combine([(self.numbers.one, left), (-self.numbers.one, right)])

    def product(self, left: Poly, right: Poly) -> Poly:
        return self.products([(1, left, right)])

    def products(self, parts: Sequence[tuple[int, Poly, Poly]]) -> Poly:
        """Σ weight · left · right."""
        numbers, add = self.numbers, self.numbers.add
        numbers.foresee(sum(len(left) * len(right) for _, left, right in parts))

        def terms() -> Iterator[_Product]:
            for weight, left, right in parts:
                for (p, a, q, b, k), c in left.items():
                    scaled = c if weight == 1 else c * numbers.real(weight)
                    for (p2, a2, q2, b2, k2), c2 in right.items():
                        yield (p + p2, add(a, a2), q + q2, add(b, b2), add(k, k2)), scaled, c2

        return self._collect(terms())

    def at(self, poly: Poly, time: Time) -> Poly:
        """The sum with that time put for x."""
        add = self.numbers.add

        def terms() -> Iterator[_Product]:
            for (p, a, q, b, k), c in poly.items():
                if time == "t":
                    yield (0, 0, p + q, add(a, b), k), c, self.numbers.one
                else:
                    factor, exponent = self._value_at(p, a, time)
                    yield (0, 0, q, b, add(k, exponent)), c, factor

        return self._collect(terms())

    def derivative(self, poly: Poly) -> Poly:
        """The derivative in t."""

        def terms() -> Iterator[_Product]:
            for (p, a, q, b, k), c in poly.items():
                if b:
                    yield (p, a, q, b, k), c, self.numbers.values[b]
                if q:
                    yield (p, a, q - 1, b, k), c, self.numbers.real(q)

        return self._collect(terms())

    def filtered(self, function: Piecewise, edges: Sequence[Time], rate: Number) -> Piecewise:
        """∫ function(x + y) · exp(rate · y) dy over y > 0."""
        numbers = self.numbers
        forth, back = numbers.label(rate), numbers.label(-rate)
        result: Piecewise = []
        later: Poly = {}  # ∫ function(y) · exp(rate · y) dy from x on, in the interval after.
        for part, edge in zip(reversed(function), reversed(edges), strict=True):
            primitive = self._falling_primitive(self._times_exp(part, forth))
            constant = self.difference(self.at(later, edge), self.at(primitive, edge))
            later = self.sum([constant, primitive])
            result.append(self._times_exp(later, back))
        return result[::-1]

    def _times_exp(self, poly: Poly, rate: int) -> Poly:
        add = self.numbers.add
        return {(p, add(a, rate), q, b, k): c for (p, a, q, b, k), c in poly.items()}

    def _falling_primitive(self, poly: Poly) -> Poly:
        """−∫ poly dx."""
        return self._collect(
            ((power, a, q, b, k), c, factor)
            for (p, a, q, b, k), c in poly.items()
            for power, factor in self._integral(p, a)
        )

    def _integral(self, p: int, a: int) -> list[tuple[int, Number]]:
        """−∫ x^p · exp(a·x) dx, as the powers and factors of the polynomial before exp(a·x)."""
        if (p, a) not in self._integrals:
            numbers = self.numbers
            if a:
                inverse = numbers.reciprocal(numbers.values[a])
                terms = [(p, -inverse)]
                for power in range(p, 0, -1):
                    terms.append((power - 1, terms[-1][1] * inverse * numbers.real(-power)))
            else:
                terms = [(p + 1, numbers.real(Fraction(-1, p + 1)))]
            self._integrals[p, a] = terms
        return self._integrals[p, a]

    def _value_at(self, p: int, a: int, time: Fraction) -> tuple[Number, int]:
        if (p, a, time) not in self._values_at:
            x = self.numbers.real(self._symbolic_times.get(time, time))
            factor, exponent = self.numbers.exp(self.numbers.values[a] * x)
            self._values_at[p, a, time] = math.prod([x] * p, start=factor), exponent
        return self._values_at[p, a, time]

    def _collect(self, products: Iterable[_Product]) -> Poly:
        groups: defaultdict[Key, list[tuple[Number, Number]]] = defaultdict(list)
        for key, first, second in products:
            groups[key].append((first, second))
        numbers, result = self.numbers, {}
        numbers.spend(sum(map(len, groups.values())))
        for key, pairs in groups.items():
            if len(pairs) == 1 and pairs[0][1] is numbers.one:
                result[key] = pairs[0][0]
            elif total := numbers.dot(pairs):
                result[key] = total
        return result
