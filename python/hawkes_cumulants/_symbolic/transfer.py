"""The modes of a network whose weights or decays are symbols.

With K(z) the Laplace transform of the kernel, that of the response is H = K + K² + …. Its poles
are the eigenvalues, and its partial fractions the modes.
"""

from __future__ import annotations

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import mpmath
import sympy

from .arithmetic import MAX_WORK, Number, Numbers
from .polynomials import Terms, coefficients
from .problem import Link, remedy_for
from .ratios import WORK_OF_A_TERM, Ratio, Ratios
from .resolvent import Mode, horner_series

# The digits of a root that no square root gives, and those that sums and products keep.
_ROOT_DIGITS, TRUSTED_DIGITS = 80, 60

_MOST_WORK = MAX_WORK / 10  # The recursion will take far more.

_Z = sympy.Dummy("z")


class _Entry(NamedTuple):
    """The polynomial in z with those coefficients, the highest first, over Π (z − root)."""

    coefficients: list[sympy.Expr]
    roots: list[sympy.Expr]


class Transfer:
    """H(z). If a root had to be rounded, `resolution` is the least difference that is no noise."""

    def __init__(self, links: Sequence[Link], size: int) -> None:
        self.resolution: Fraction | None = None
        self._size = size
        quantities = [x for link in links for x in (link.weight, link.decay)]
        self._field = Ratios([_Z, *quantities], remedy_for(quantities), _MOST_WORK)
        self._roots_of = functools.cache(self._roots)
        self._entries = {pair: self._entry(h) for pair, h in self._response(links).items() if h}

    @property
    def eigenvalues(self) -> list[sympy.Expr]:
        return list(dict.fromkeys(x for entry in self._entries.values() for x in entry.roots))

    @property
    def coefficients(self) -> list[sympy.Expr]:
        return [x for entry in self._entries.values() for x in entry.coefficients]

    def modes(self, numbers: Numbers) -> list[Mode]:
        found: defaultdict[int, list[list[dict[int, Number]]]] = defaultdict(list)
        for (i, j), entry in self._entries.items():
            labels = Counter(numbers.label(numbers.real(root)) for root in entry.roots)
            roots = [(numbers.values[label], count) for label, count in labels.items()]
            top = [numbers.real(c) for c in entry.coefficients]
            for index, label in enumerate(labels):
                series = horner_series(numbers, top, roots, index)[-1]
                weights = found[label]
                for n, weight in enumerate(reversed(series)):
                    if n == len(weights):
                        weights.append([{} for _ in range(self._size)])
                    if weight:
                        weights[n][j][i] = weight
        return [Mode(numbers.values[label], weights) for label, weights in found.items()]

    def _response(self, links: Sequence[Link]) -> dict[tuple[int, int], Ratio]:
        """By Kleene's algorithm: step k adds the paths that pass through neuron k."""
        field = self._field
        paths: defaultdict[tuple[int, int], Ratio] = defaultdict(lambda: field.values[0])
        for target, source, weight, power, decay in links:
            shape = sympy.factorial(power) / (_Z + decay) ** (power + 1)
            paths[target, source] += field.real(weight) * field.real(shape)
        for k in range(self._size):
            loops = field.reciprocal(field.one - paths[k, k])
            outward = [(i, h * loops) for (i, j), h in paths.items() if j == k and h]
            inward = [(j, h) for (i, j), h in paths.items() if i == k and h]
            for i, last in outward:
                for j, first in inward:
                    paths[i, j] = field.dot([(field.one, paths[i, j]), (last, first)])
        return paths

    def _entry(self, value: Ratio) -> _Entry:
        below, roots = sympy.Integer(value.divisor), []
        for k, power in value.poles.items():
            below *= self._expression(self._in_z(self._field.factors[k])[0]) ** power
            roots += self._roots_of(k) * power
        return _Entry([self._expression(c) / below for c in self._in_z(value)], roots)

    def _in_z(self, value: Ratio) -> list[Ratio]:
        """The coefficients of its top, the highest first."""
        terms = coefficients(value.top)
        parts: list[Terms] = [{} for _ in range(max(terms)[0] + 1)]
        for (power, *others), c in terms.items():
            parts[power][(0, *others)] = c
        return [self._field.of_terms(part) for part in reversed(parts)]

    def _expression(self, value: Ratio) -> sympy.Expr:
        field = self._field
        field.spend(len(value.top) * WORK_OF_A_TERM)
        terms = coefficients(value.top).items()
        top = sympy.Add(
            *(
                c * math.prod(x**n for x, n in zip(field.atoms, m, strict=True) if n)
                for m, c in terms
            )
        )
        poles = (self._expression(field.factors[k]) ** n for k, n in value.poles.items())
        return top / value.divisor / math.prod(poles)

    def _roots(self, factor: int) -> list[sympy.Expr]:
        """Those of the form centre + scale · number, which all of a quadratic's have.

        So have those of any numbers times one symbol, with one decay.
        """
        field = self._field
        pole = self._in_z(field.factors[factor])
        degree = len(pole) - 1
        if not degree:
            return []
        monic = [c * field.reciprocal(pole[0]) for c in pole]
        mean = monic[1] * field.real(Fraction(-1, degree))
        centre = sympy.expand(self._expression(mean))
        if degree == 1:
            return [centre]
        for last in range(degree, 0, -1):  # Taylor's shift to the centre, by Horner's rule.
            for k in range(1, last + 1):
                monic[k] += mean * monic[k - 1]
        scale, numbers = self._scaled(monic)
        return [centre + scale * root for root in self._numerical_roots(sympy.Poly(numbers, _Z))]

    def _scaled(self, centred: list[Ratio]) -> tuple[sympy.Expr, list[sympy.Expr]]:
        """A scale, and the numbers that make coefficient k its number times scaleᵏ."""
        factors, degree = self._field.factors, len(centred) - 1
        first = next(k for k in range(2, degree + 1) if centred[k])
        powers = self._powers_in(centred[first], first)
        common = math.lcm(*(power.q for power in powers.values()))
        numbers = []
        for k, c in enumerate(centred):
            scales = (factors[n] ** -int(k * power) for n, power in powers.items())
            numbers.append(self._expression(math.prod(scales, start=c)))
            if c and (k % common or not numbers[k].is_number):
                raise ValueError(
                    "the eigenvalues have no usable form, as the roots of a loop with "
                    f"{degree} states (a rise or an alpha shape takes two): "
                    f"{remedy_for(map(self._expression, centred))}"
                )
        bases = {self._expression(factors[n]): power for n, power in powers.items()}
        outside = math.prod(base ** (power // 1) for base, power in bases.items())
        inside = sympy.Mul(*(base ** (power % 1 * common) for base, power in bases.items()))
        if degree == 2 and inside.has(sympy.Add) and numbers[2].is_positive:
            inside, numbers[2] = -inside, -numbers[2]  # The discriminant keeps its own sign.
        return outside * sympy.root(inside, common), numbers

    def _powers_in(self, value: Ratio, degree: int) -> dict[int, sympy.Rational]:
        """The powers of the factors that are no numbers, in its root of that degree."""
        field = self._field
        powers = field.reciprocal(value).poles | {k: -n for k, n in value.poles.items()}
        held = (k for k in powers if not self._expression(field.factors[k]).is_number)
        return {k: sympy.Rational(powers[k], degree) for k in held}

    def _numerical_roots(self, polynomial: sympy.Poly) -> Iterator[sympy.Expr]:
        """Exact for a quadratic factor. Otherwise rounded, and then treated as exact: that gives
        the formula of a network which differs in its last digits."""
        for factor, power in polynomial.factor_list()[1]:
            if factor.degree() <= 2:
                yield from sympy.roots(factor, multiple=True) * power
                continue
            context = mpmath.MPContext()
            context.dps = 2 * _ROOT_DIGITS  # Its tolerance is absolute, and a root may be tiny.
            numbers = [context.convert(c.evalf(3 * context.dps)) for c in factor.all_coeffs()]
            roots = context.polyroots(numbers, 4 * context.prec, extraprec=2 * context.prec)
            magnitude = int(context.log10(min(1, *(abs(root) for root in roots if root))))
            steps = 10 ** (_ROOT_DIGITS - magnitude)
            noise = Fraction(10) ** (magnitude - TRUSTED_DIGITS)
            self.resolution = max(noise, self.resolution or noise)
            for root in roots * power:
                real, imag = (int(part * steps) for part in (root.real, root.imag))
                yield (real + imag * sympy.I) / steps
