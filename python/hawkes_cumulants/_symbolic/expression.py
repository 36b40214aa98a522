"""A formula as a real SymPy expression."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import sympy

from .algebra import Poly
from .arithmetic import Number, Numbers, Quantity, Rounded
from .combinations import Combination
from .solution import Span

T = sympy.Symbol("t")

#: Gives a number's real and imaginary part.
Parts: TypeAlias = Callable[[Number], tuple[sympy.Expr, sympy.Expr]]


def piecewise(
    spans: Sequence[Span],
    convert: Callable[[Poly, int], sympy.Expr],
    symbolic_times: Mapping[Fraction, Quantity],
) -> sympy.Expr:
    """The spans, the first of which is taken to reach back for ever. `convert` gets an index."""

    def start(span: Span) -> sympy.Expr:
        assert span.start is not None
        return sympy.sympify(symbolic_times.get(span.start, span.start))

    branches = []
    for n, span in enumerate(spans):
        if span.at_start is not None:
            branches.append((convert(span.at_start, n), start(span) >= T))
        condition = start(spans[n + 1]) > T if n + 1 < len(spans) else True
        branches.append((convert(span.poly, n), condition))
    return branches[0][0] if len(branches) == 1 else sympy.Piecewise(*branches, evaluate=False)


def real_sum(poly: Poly, numbers: Numbers, parts: Parts) -> sympy.Expr:
    """Each pair of conjugate terms becomes a cosine and a sine."""
    terms = []
    for (_, _, power, rate, offset), coefficient in poly.items():
        growth, frequency = map(sympy.expand, parts(numbers.values[rate]))
        level, phase = parts(numbers.values[offset])
        envelope = T**power * sympy.exp(growth * T + level)
        if not (frequency or phase):
            terms.append(parts(coefficient)[0] * envelope)
        elif not sympy.expand(frequency or phase).could_extract_minus_sign():
            real, imag = parts(coefficient)
            angle = frequency * T + phase
            terms += [
                2 * real * envelope * sympy.cos(angle),
                -2 * imag * envelope * sympy.sin(angle),
            ]
    return sympy.Add(*terms)


def in_floats(numbers: Rounded, digits: int) -> Parts:
    def parts(value: Number) -> tuple[sympy.Expr, sympy.Expr]:
        real, imag = (sympy.Float(x, digits) if x else sympy.S.Zero for x in numbers.parts(value))
        return real, imag

    return parts


def combined(of_number: Parts) -> Parts:
    def parts(value: Combination) -> tuple[sympy.Expr, sympy.Expr]:
        terms = [(x, of_number(c)) for x, c in value.terms.items()]
        real, imag = (sympy.Add(*(c[k] * x for x, c in terms)) for k in (0, 1))
        return real, imag

    return parts
