"""What `closed_form` returns."""

from __future__ import annotations

import math
import operator
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from .._arguments import Values, as_array, as_integer
from .._value import Call
from .algebra import Poly
from .arithmetic import Exact, Rounded
from .combinations import Combinations
from .evaluation import Term, evaluate, sum_and_loss, terms_of
from .expression import combined, in_floats, piecewise, real_sum
from .problem import Problem, names_in
from .ratios import Ratios
from .readable import MOST_READ, Readable
from .resolvent import Resolvent
from .solution import (
    DIGITS,
    MOST_DIGITS,
    Solution,
    Span,
    size_of,
    solve_exactly,
    solve_rounded,
    solve_symbolically,
)


class Piece(NamedTuple):
    """The formula is the sum of the `terms` from `start` up to `end`.

    A piece holds at its start and not at its end. Where an intensity jumps, a piece whose start is
    its end comes first, and gives the value at that one time.
    """

    start: float
    end: float
    terms: tuple[Term, ...]


class ClosedForm:
    """A cumulant or a moment as a function of time: see `closed_form`."""

    def __init__(
        self, problem: Problem, symbolic: Problem | None, call: Call, of: ClosedForm | None = None
    ) -> None:
        """`symbolic` is the problem with the user's symbols, and `call` makes the formula again.
        With `of`, it is the derivative of that one."""
        self._problem = problem
        self._call = call
        self._of = of
        self._symbolic = symbolic
        self._general: Solution[Ratios] | Solution[Combinations] | None = None
        if of and of._general:
            self._general = of._general.derivative()
        elif symbolic:  # First, since it is the likelier to be refused.
            self._general = solve_symbolically(symbolic, lambda: self._rounded.numbers.digits)
        self._numbers = self._rounded.numbers
        self._spans = _shown(problem, self._rounded.spans)

    def __call__(self, t: ArrayLike) -> Values:
        """The value at each time, good to about twelve digits however much the terms cancel."""
        times = as_array(t, "t")
        if not np.isfinite(times).all():
            raise ValueError(f"t holds {times[~np.isfinite(times)][0]}, but must be finite")
        flat = times.ravel()
        values = _values(self._rounded, flat)
        # A formula often vanishes where a piece starts. Elsewhere, look closer before saying so.
        unsure = np.isnan(values) & ~np.isin(flat, _starts(self._rounded))
        if unsure.any():
            values[unsure] = _values(self._precise, flat[unsure])
        values[np.isnan(values)] = 0.0
        return values.reshape(times.shape) if times.ndim else float(values[0])

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        """The intervals between the fixed times, each with its terms, from the model's start."""
        spans, pieces = self._spans, []
        ends = [*(_as_float(span.start) for span in spans[1:]), math.inf]
        for span, end in zip(spans, ends, strict=True):
            start = _as_float(span.start)
            if span.at_start is not None:
                pieces.append(Piece(start, start, terms_of(span.at_start, self._numbers)))
            pieces.append(Piece(start, end, terms_of(span.poly, self._numbers)))
        return tuple(pieces)

    def diff(self) -> ClosedForm:
        """The derivative in t. At a fixed time it is the derivative from the right.

        For the derivative by a symbol, use ``to_sympy().diff(symbol)``.
        """
        call = Call(operator.methodcaller("diff"), self)
        return ClosedForm(self._problem, self._symbolic, call, self)

    def to_sympy(self, *, digits: int = 50) -> sympy.Expr:
        """The formula in ``t`` and any `symbols`, as a `Piecewise` if it has several pieces.

        It is exact if the real and imaginary parts of the eigenvalues are rational, or if some rate
        is a symbol and square roots give them. Otherwise its numbers have `digits` digits, and as
        many more as its terms lose by cancelling. To keep them, substitute a `Rational` for ``t``,
        or use ``evalf(subs=...)``. That ``t`` is ``sympy.Symbol("t")``, with no assumptions.
        """
        if not 1 <= as_integer(digits, "digits") <= 100:
            raise ValueError(f"digits is {digits}, but must be from 1 to 100")
        if self._symbolic:
            return self._general_form(digits)
        if self._resolvent.rational_roots is None:
            return self._decimal_form(digits)
        numbers, spans = self._exact.numbers, _shown(self._problem, self._exact.spans)
        return piecewise(spans, lambda poly, _: real_sum(poly, numbers, numbers.parts), {})

    def to_latex(self, *, digits: int = 12) -> str:
        """`to_sympy` as LaTeX, without dollar signs."""
        return str(sympy.latex(self.to_sympy(digits=digits)))

    def _repr_latex_(self) -> str | None:
        general = self._general
        if general and isinstance(general.numbers, Ratios) and size_of(general.spans) > MOST_READ:
            return None  # A notebook would stall on it, and shows the repr instead.
        try:
            return f"$\\displaystyle {self.to_latex()}$"
        except ValueError:  # The exact form is too large.
            return f"$\\displaystyle {sympy.latex(self._decimal_form(12))}$"

    def __repr__(self) -> str:
        if self._symbolic and (names := names_in(self._symbolic.quantities)):
            return f"<closed form in t, {names}>"
        count = sum(len(piece.terms) for piece in self.pieces)
        if count > 12:
            return f"<closed form in t: {count} terms in {len(self.pieces)} piece(s)>"
        return f"<closed form {sympy.sstr(self._decimal_form(6), full_prec=False)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call.__reduce__()

    @cached_property
    def _resolvent(self) -> Resolvent:
        if self._of:
            return self._of._resolvent
        return Resolvent(self._problem.links, self._problem.size)

    @cached_property
    def _rounded(self) -> Solution[Rounded]:
        if self._of:
            return self._of._rounded.derivative()
        return solve_rounded(self._problem, self._resolvent, DIGITS)

    @cached_property
    def _precise(self) -> Solution[Rounded]:
        if self._of:
            return self._of._precise.derivative()
        return solve_rounded(self._problem, self._resolvent, MOST_DIGITS)

    @cached_property
    def _exact(self) -> Solution[Exact]:
        if self._of:
            return self._of._exact.derivative()
        return solve_exactly(self._problem, self._resolvent)

    def _general_form(self, digits: int) -> sympy.Expr:
        assert self._symbolic and self._general
        numbers, spans = self._general.numbers, _shown(self._symbolic, self._general.spans)
        if isinstance(numbers, Combinations) or numbers.resolution:
            digits += max(self._loss(span.poly, n) for n, span in enumerate(self._spans))
        if isinstance(numbers, Combinations):
            parts = combined(in_floats(numbers.ground, digits))
        else:
            parts = Readable(numbers, size_of(spans), digits, self._symbolic.sizes).parts
        times = self._symbolic.symbolic_times
        return piecewise(spans, lambda poly, _: real_sum(poly, numbers, parts), times)

    def _decimal_form(self, digits: int) -> sympy.Expr:
        def convert(poly: Poly, n: int) -> sympy.Expr:
            parts = in_floats(self._numbers, digits + self._loss(poly, n))
            return real_sum(poly, self._numbers, parts)

        return piecewise(self._spans, convert, {})

    def _loss(self, poly: Poly, n: int) -> int:
        """How many digits the terms of a span lose by cancelling, soon after it starts."""
        spans = self._spans
        time, step = _origin(spans, n), 1 / self._problem.fastest_rate
        if spans[n].start is None:
            step = -step
        elif n + 1 < len(spans):
            step = min(step, (_origin(spans, n + 1) - time) / 2)
        terms = terms_of(poly, self._numbers)
        _, lost = sum_and_loss(mpmath.MPContext(), terms, time + step, self._numbers.digits)
        return max(0, round(lost))


def _shown(problem: Problem, spans: list[Span]) -> list[Span]:
    """The spans without the time before the model starts."""
    if problem.start is None:
        return spans
    first = min(Fraction(0), problem.start, *(s[0] for s in problem.history if s))
    later = [span for span in spans if span.start is not None and span.start >= first]
    if later and later[0].start == first:
        return later
    return [Span(first, spans[-len(later) - 1].poly), *later]


def _values(solution: Solution[Rounded], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The value at each time; NaN where all the digits cancel."""
    numbers, spans, starts = solution.numbers, solution.spans, _starts(solution)
    places = np.searchsorted(starts, times, side="right") - 1
    values = np.empty(times.shape)
    for n in np.unique(places):
        for poly, where in [(spans[n].poly, places == n), (spans[n].at_start, times == starts[n])]:
            if poly is not None:
                terms = terms_of(poly, numbers)
                values[where] = evaluate(terms, times[where], _origin(spans, n), numbers.digits)
    return values


def _starts(solution: Solution[Rounded]) -> NDArray[np.float64]:
    return np.array([_as_float(span.start) for span in solution.spans])


def _as_float(time: Fraction | None) -> float:
    return -math.inf if time is None else float(time)


def _origin(spans: list[Span], n: int) -> Fraction:
    """A finite end of a span."""
    return next((span.start for span in spans[n : n + 2] if span.start is not None), Fraction(0))
