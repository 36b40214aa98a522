"""A rational function as a SymPy expression in the user's own symbols, simplified for reading."""

from __future__ import annotations

import functools
import math
import operator
from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction

import sympy

from .arithmetic import MAX_WORK
from .polynomials import Terms, coefficients, factor_list
from .ratios import WORK_OF_A_TERM, Ratio, Ratios, as_power
from .transfer import TRUSTED_DIGITS

# Nobody reads more terms than these in a whole formula and in one numerator, and factoring is slow.
MOST_READ, _LONGEST_READ = 600, 30


class Readable:
    """Rewrites a field's values without its sums of symbols, and without the squares of its roots.

    `terms` counts those of all the formula's numerators. Where the field's roots were rounded, the
    numbers are floats with that many `digits`, and the symbols' `sizes` show which are only noise.
    """

    def __init__(
        self, field: Ratios, terms: int, digits: int, sizes: Mapping[sympy.Expr, float]
    ) -> None:
        self._field = field
        self._plain = Ratios(field.atoms, field.remedy, 2 * MAX_WORK)
        self._digits = digits if field.resolution else None
        self._should_factor = terms <= MOST_READ and not self._digits
        self._sizes = [abs(atom.xreplace(sizes)) for atom in field.atoms] if self._digits else []
        self._roots = [k for k, atom in enumerate(field.atoms) if as_power(atom)[2] == 2]
        self._imaginary = field.atoms.index(sympy.I) if sympy.I in field.atoms else None
        self._reciprocal = functools.cache(self._plain_reciprocal)
        self._raised = functools.cache(lambda base, power: self._plain.real(base) ** power)
        self._powers: dict[object, sympy.Expr] = {}  # They recur, and SymPy is slow to make them.
        self._monomial = functools.cache(lambda powers: math.prod(map(pow, field.atoms, powers)))

    def parts(self, value: Ratio) -> tuple[sympy.Expr, sympy.Expr]:
        """The real and the imaginary part, if the symbols and their roots are taken to be real."""
        plain = self._as_plain(value)
        real: Terms = {}
        imag: Terms = {}
        k = self._imaginary
        for powers, c in self._without_noise(coefficients(plain.top)).items():
            if k is not None and powers[k]:
                imag[(*powers[:k], 0, *powers[k + 1 :])] = c
            else:
                real[powers] = c
        return self._expression(real, plain), self._expression(imag, plain)

    def _without_noise(self, terms: Terms) -> Terms:
        """Those that would cancel if the roots were exact are left out."""
        if not (
            terms and self._sizes and all(sympy.sympify(x).is_number and x for x in self._sizes)
        ):
            return terms
        logs = [math.log10(x) for x in self._sizes]
        digits = {m: math.log10(abs(c)) + sum(map(operator.mul, m, logs)) for m, c in terms.items()}
        least = max(digits.values()) - TRUSTED_DIGITS
        return {m: c for m, c in terms.items() if digits[m] > least}

    def _as_plain(self, value: Ratio) -> Ratio:
        """Two factors that differ in the sign of a square root make one that has none. For the
        root of −1, a missing partner is supplied."""
        field, left = self._field, Counter(value.poles)
        top = Ratio(field, value.top, value.probe, 1, {})
        bottom = self._plain.real(Fraction(1, value.divisor))
        while left := +left:
            k = min(left)
            left[k] -= 1
            polynomial, factors = field.factors[k].top, [k]
            held = [root for root in self._roots if polynomial.degrees()[root]]
            partners = [field.conjugate(k, root) for root in held]
            if self._imaginary in held:
                factors.append(partners[held.index(self._imaginary)])
            else:
                factors += [partner for partner in partners if left[partner]][:1]
            for partner in factors[1:]:
                if not left[partner]:
                    top *= field.factors[partner]
                left[partner] -= 1
            bottom *= self._reciprocal(*factors)
        return self._substituted(coefficients(top.top)) * bottom

    def _plain_reciprocal(self, *factors: int) -> Ratio:
        """That of the product of some of the field's factors."""
        product = math.prod((self._field.factors[k] for k in factors), start=self._field.one)
        return self._plain.reciprocal(self._substituted(coefficients(product.top)))

    def _substituted(self, terms: Terms) -> Ratio:
        plain = self._plain
        whole = {}  # For each sum and each root, the least power that is put in, and its value.
        for k, generator in enumerate(self._field.generators):
            base, _, degree = as_power(generator)
            if generator.is_Add or degree > 1:
                whole[k] = degree, base
        groups: defaultdict[tuple[int, ...], Terms] = defaultdict(dict)
        for powers, c in terms.items():
            kept = tuple(n % whole[k][0] if k in whole else n for k, n in enumerate(powers))
            groups[tuple(powers[k] // degree for k, (degree, _) in whole.items())][kept] = c
        pairs = []
        for powers, group in groups.items():
            factors = map(self._raised, (base for _, base in whole.values()), powers)
            pairs.append((plain.of_terms(group), math.prod(factors, start=plain.one)))
        return plain.dot(pairs)

    def _expression(self, top: Terms, value: Ratio) -> sympy.Expr:
        """That top over the value's denominator."""
        if not top:
            return sympy.S.Zero
        shared = tuple(map(min, zip(*top, strict=True)))
        top = {tuple(n - m for n, m in zip(x, shared, strict=True)): c for x, c in top.items()}
        factors = [(top, 1)]
        scale = Fraction(1, value.divisor)
        if self._should_factor and len(top) <= _LONGEST_READ:
            content, factors = factor_list(top)
            scale *= content
        factors.append(({shared: 1}, 1))
        for k, power in value.poles.items():
            factors.append((coefficients(self._plain.factors[k].top), -power))
        product = []
        for terms, power in factors:
            unit = terms[max(terms)] if self._digits else math.gcd(*terms.values())
            scale *= Fraction(unit) ** power
            product.append(self._power({m: Fraction(c, unit) for m, c in terms.items()}, power))
        return sympy.Mul(self._number(scale), *product)

    def _power(self, terms: dict[tuple[int, ...], Fraction], power: int) -> sympy.Expr:
        key = frozenset(terms.items()), power
        if key not in self._powers:
            self._plain.spend(len(terms) * WORK_OF_A_TERM)
            summands = (self._number(c) * self._monomial(m) for m, c in terms.items())
            self._powers[key] = sympy.Add(*summands) ** power
        return self._powers[key]

    def _number(self, value: Fraction) -> sympy.Expr:
        exact = sympy.Rational(value.numerator, value.denominator)
        return exact.evalf(self._digits) if self._digits and abs(value) != 1 else exact
