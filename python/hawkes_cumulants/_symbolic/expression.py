"""A formula as a real SymPy expression."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

import sympy

from .algebra import Poly
from .arithmetic import Number, Numbers
from .solution import Span

T = sympy.Symbol("t")


def piecewise(spans: Sequence[Span], convert: Callable[[Poly, int], sympy.Expr]) -> sympy.Expr:
    """The spans, the first of which is taken to reach back for ever. `convert` gets an index."""
    branches = []
    for n, span in enumerate(spans):
        if span.at_start is not None:
            branches.append((convert(span.at_start, n), _rational(span.start) >= T))
        condition = _rational(spans[n + 1].start) > T if n + 1 < len(spans) else True
        branches.append((convert(span.poly, n), condition))
    return branches[0][0] if len(branches) == 1 else sympy.Piecewise(*branches, evaluate=False)


def real_sum(poly: Poly, numbers: Numbers, digits: int) -> sympy.Expr:
    """Each pair of conjugate terms becomes a cosine and a sine."""

    def parts(value: Number) -> tuple[sympy.Expr, sympy.Expr]:
        real, imag = numbers.parts(value)
        return (_float(real, digits), _float(imag, digits)) if numbers.digits else (real, imag)

    terms = []
    for (_, _, power, rate, offset), coefficient in poly.items():
        growth, frequency = parts(numbers.values[rate])
        level, phase = parts(numbers.values[offset])
        real, imag = parts(coefficient)
        envelope = T**power * sympy.exp(growth * T + level)
        if not (frequency or phase):
            terms.append(real * envelope)
        elif (frequency or phase) > 0:
            angle = frequency * T + phase
            terms += [
                2 * real * envelope * sympy.cos(angle),
                -2 * imag * envelope * sympy.sin(angle),
            ]
    return sympy.Add(*terms)


def _float(value: Number, digits: int) -> sympy.Expr:
    return sympy.Float(value, digits) if value else sympy.S.Zero


def _rational(time: Fraction | None) -> sympy.Expr:
    assert time is not None
    return sympy.Rational(time.numerator, time.denominator)
