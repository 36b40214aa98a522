"""Rational functions of the user's symbols, as the numbers that a formula is worked in.

A field of fractions spends its time on greatest common divisors. Here a denominator is only ever a
product of a few known polynomials, the sums of rates. So it is kept in factors, and cancelling is
trial division.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import sympy

from .arithmetic import Numbers, Pairs, Quantity, too_large
from .polynomials import Polynomial, Terms, coefficients, factor_list, polynomial_ring, quotient

_MOST_FACTORED = 120  # Terms. Past that, SymPy may take minutes to factor a polynomial.
_QUICK_BITS = 1500  # A product of two integers of this length is one unit of work.
WORK_OF_A_TERM = 100  # Of making it a SymPy expression.


class Ratio:
    """top / (divisor · Π factors[k] ** poles[k]). `probe` is the top at one fixed point."""

    __slots__ = ("divisor", "field", "poles", "probe", "top")

    def __init__(
        self, field: Ratios, top: Polynomial, probe: int, divisor: int, poles: dict[int, int]
    ) -> None:
        self.field, self.top, self.probe = field, top, probe
        self.divisor, self.poles = divisor, poles

    def __bool__(self) -> bool:
        return bool(len(self.top))

    def __neg__(self) -> Ratio:
        return Ratio(self.field, -self.top, -self.probe, self.divisor, self.poles)

    def __add__(self, other: Ratio) -> Ratio:
        return self.field.sum([self, other])

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        return self.field.dot([(self, other)])

    def __pow__(self, power: int) -> Ratio:
        factor = self if power >= 0 else self.field.reciprocal(self)
        return math.prod(itertools.repeat(factor, abs(power)), start=self.field.one)


class Ratios(Numbers):
    """The field that holds those quantities. Whatever is no sum, product or whole power in them,
    such as a square root, is one more unknown.

    Symbols that enter the `rates` only through one sum, as a and b do through a − b, make way for
    that sum as a generator. Denominators then have far fewer terms. Rates that agree to within the
    `resolution` are equal.
    """

    def __init__(
        self,
        quantities: Iterable[Quantity],
        remedy: str | None,
        most_work: float,
        rates: Sequence[Quantity] = (),
        resolution: Fraction | None = None,
    ) -> None:
        found = (atom for x in quantities for atom in _atoms(sympy.sympify(x)))
        atoms = list(dict.fromkeys(found)) or [sympy.Dummy()]
        self.atoms = atoms
        self.remedy = remedy
        self.resolution = resolution
        self.factors: list[Ratio] = []  # The irreducible polynomials met so far.
        self._ring, self._cost = polynomial_ring(len(atoms))
        self._point = random.Random(0).sample(range(2**30, 2**31), len(atoms))
        self._numbered: dict[frozenset[Any], int] = {}
        self._reciprocals: dict[object, Ratio] = {}
        self._known: dict[Quantity, Ratio] = {}
        self._constant = (0,) * len(atoms)
        super().__init__(is_complex=False, most_work=most_work)

        #: What each generator of the polynomials stands for.
        self.generators: list[sympy.Expr] = list(atoms)
        for k, atom in enumerate(atoms):
            self._known[atom] = self.of_terms({tuple(int(n == k) for n in range(len(atoms))): 1})
        for pivot, total in _sums(rates, atoms):
            self.generators[pivot] = total
            self._known[atoms[pivot]] -= self.real(total - atoms[pivot])

    def real(self, value: Quantity) -> Ratio:
        if value not in self._known:
            self._known[value] = self._convert(sympy.sympify(value))
        return self._known[value]

    def of_terms(self, terms: Terms, divisor: int = 1) -> Ratio:
        probe = sum(c * math.prod(map(pow, self._point, powers)) for powers, c in terms.items())
        return Ratio(self, self._ring.from_dict(terms), probe, divisor, {})

    def dot(self, pairs: Pairs) -> Ratio:
        return self.sum([self._product(a, b) for a, b in pairs])

    def sum(self, parts: Iterable[Ratio]) -> Ratio:
        """The parts with the most alike denominators are added first, which keeps all small."""
        left = [part for part in parts if part]
        if len(left) < 2:
            return self._cancelled(left[0]) if left else self.values[0]
        groups: dict[frozenset[tuple[int, int]], Ratio] = {}
        for part in left:
            key = frozenset(part.poles.items())
            groups[key] = self._plus(groups[key], part) if key in groups else part
        left = [self._cancelled(part) for part in groups.values() if part]
        while len(left) > 1:
            self.spend(sum(len(part.poles) for part in left) / 10)
            left.sort(key=lambda part: -sum(part.poles.values()))
            first = left.pop(0)
            other = min(left, key=lambda part: _distance(first.poles, part.poles))
            left.remove(other)
            if total := self._plus(first, other):
                left.append(self._cancelled(total))
        return left[0] if left else self.values[0]

    def exp(self, exponent: Ratio) -> tuple[Ratio, int]:
        return self.one, self.label(exponent)

    def reciprocal(self, value: Ratio) -> Ratio:
        key = self._fingerprint(value)
        if key not in self._reciprocals:
            content, poles = self._factored(coefficients(value.top))
            inverse = self.real(Fraction(value.divisor, content))
            inverse = self._over(inverse, inverse.divisor, value.poles)
            self._reciprocals[key] = Ratio(self, inverse.top, inverse.probe, inverse.divisor, poles)
        return self._reciprocals[key]

    def label(self, value: Ratio) -> int:
        if self.resolution:  # What is only noise must not show, as a frequency say.
            least = self.resolution * value.divisor
            top = self.of_terms(
                {m: c for m, c in coefficients(value.top).items() if abs(c) > least}
            )
            value = Ratio(self, top.top, top.probe, value.divisor, value.poles)
        return super().label(value)

    def conjugate(self, factor: int, generator: int) -> int:
        """The factor that the other sign of that generator makes of this one."""
        terms = coefficients(self.factors[factor].top)
        sign = (-1) ** max(terms)[generator]
        return self._number({m: sign * (-1) ** m[generator] * c for m, c in terms.items()})

    def _convert(self, x: sympy.Expr) -> Ratio:
        if x.is_Rational:
            return self.of_terms({self._constant: int(x.p)} if x else {}, int(x.q))
        if x.is_Add:
            return self.sum(map(self.real, x.args))
        if x.is_Mul:
            return math.prod(map(self.real, x.args), start=self.one)
        base, power, degree = as_power(x)
        return (self.real(base) if degree == 1 else self._known[sympy.root(base, degree)]) ** power

    def _spend(self, count: float, a: Ratio, b: Ratio) -> None:
        """For that many products of their terms. The probes show how long their integers are."""
        length = a.probe.bit_length() * b.probe.bit_length() / _QUICK_BITS**2
        self.spend(2 + count * (self._cost + length))

    def _product(self, a: Ratio, b: Ratio) -> Ratio:
        self._spend(len(a.top) * len(b.top), a, b)
        poles = a.poles
        if b.poles:
            poles = poles | {k: n + poles.get(k, 0) for k, n in b.poles.items()}
        return Ratio(self, a.top * b.top, a.probe * b.probe, a.divisor * b.divisor, poles)

    def _over(self, value: Ratio, divisor: int, poles: dict[int, int]) -> Ratio:
        """The same value over that multiple of its denominator."""
        scale = divisor // value.divisor
        for k, n in poles.items():
            for _ in range(n - value.poles.get(k, 0)):
                value = self._product(value, self.factors[k])
        top = value.top * scale if scale != 1 else value.top
        return Ratio(self, top, value.probe * scale, divisor, poles)

    def _plus(self, a: Ratio, b: Ratio) -> Ratio:
        divisor = math.lcm(a.divisor, b.divisor)
        poles = a.poles | {k: max(n, a.poles.get(k, 0)) for k, n in b.poles.items()}
        a, b = self._over(a, divisor, poles), self._over(b, divisor, poles)
        self._spend(len(b.top), b, self.one)
        return Ratio(self, a.top + b.top, a.probe + b.probe, divisor, poles)

    def _cancelled(self, value: Ratio) -> Ratio:
        """A factor can divide the top only if its probe divides the top's, which is seldom."""
        top, probe, divisor, poles = value.top, value.probe, value.divisor, {}
        for k, power in value.poles.items():
            factor = self.factors[k]
            while power and factor.probe and not probe % factor.probe:
                self._spend(2 * len(top) * len(factor.top), value, factor)
                if (divided := quotient(top, factor.top)) is None:
                    break
                top, probe, power = divided, probe // factor.probe, power - 1
            if power:
                poles[k] = power
        if (common := math.gcd(probe, divisor)) > 1:
            common = math.gcd(common, *map(int, top.coeffs()))
            top, probe, divisor = top / common, probe // common, divisor // common
        return Ratio(self, top, probe, divisor, poles)

    def _factored(self, terms: Terms) -> tuple[int, dict[int, int]]:
        """A polynomial's content, and the power of each of its factors, which join `factors`."""
        if not terms:
            raise ValueError("symbols has a hidden identity, which divides by 0: simplify them")
        if len(terms) > _MOST_FACTORED:
            raise too_large("its denominators have too many terms", self.remedy)
        content, found = factor_list(terms)
        return content, {self._number(factor): power for factor, power in found}

    def _number(self, factor: Terms) -> int:
        k = self._numbered.setdefault(frozenset(factor.items()), len(self.factors))
        if k == len(self.factors):
            self.factors.append(self.of_terms(factor))
        return k

    def _fingerprint(self, value: Ratio) -> object:
        terms = {m: Fraction(c, value.divisor) for m, c in coefficients(value.top).items()}
        if self.resolution:
            terms = {m: Fraction(round(c / self.resolution)) for m, c in terms.items()}
        if not any(terms.values()):
            return 0
        return frozenset(x for x in terms.items() if x[1]), frozenset(value.poles.items())


def _distance(first: dict[int, int], second: dict[int, int]) -> int:
    return sum(abs(first.get(k, 0) - second.get(k, 0)) for k in first | second)


def as_power(x: sympy.Expr) -> tuple[sympy.Expr, int, int]:
    """The base, and the numerator and denominator of a rational exponent."""
    base, exponent = x.as_base_exp() if x.is_Pow or x is sympy.I else (x, sympy.S.One)
    return (base, int(exponent.p), int(exponent.q)) if exponent.is_Rational else (x, 1, 1)


def _atoms(x: sympy.Expr) -> Iterator[sympy.Expr]:
    """Its unknowns, with those under its roots."""
    base, _, degree = as_power(x)
    if degree > 1:
        yield sympy.root(base, degree)
    if x.is_Add or x.is_Mul or base is not x:
        for part in x.args if base is x else [base]:
            yield from _atoms(part)
    elif not x.is_Rational:
        yield x


def _sums(rates: Sequence[Quantity], atoms: list[sympy.Expr]) -> list[tuple[int, sympy.Expr]]:
    """An echelon basis of the rates' linear parts: each sum, after the place of its first atom."""
    parts = [sympy.sympify(rate).as_coefficients_dict() for rate in dict.fromkeys(rates)]
    rows = [part.get(atom, 0) for part in parts for atom in atoms]
    echelon, pivots = sympy.Matrix(len(parts), len(atoms), rows).rref()
    sums = ((k, echelon.row(n).dot(atoms)) for n, k in enumerate(pivots))
    return [(k, total) for k, total in sums if total.is_Add]
