"""The values of a sum of terms, in as many digits as their cancellation needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np
from numpy.typing import NDArray

from .algebra import Poly
from .arithmetic import GUARD_DIGITS, Number, Rounded
from .problem import decimal

_TOLERANCE = 1e-12  # Of a bound on the error of double precision, which is seldom reached.


class Term(NamedTuple):
    """coefficient · t**power · exp(rate · t), in mpmath's numbers.

    They keep all their digits and have no limit of range. Complex terms come in conjugate pairs.
    """

    coefficient: Number
    power: int
    rate: Number


def terms_of(poly: Poly, numbers: Rounded) -> tuple[Term, ...]:
    """A rounded sum's terms, the slowest to decay first."""

    def exported(value: Number, may_be_complex: bool = True) -> Number:
        real, imag = numbers.parts(value)
        if imag and may_be_complex:
            return mpmath.mp.make_mpc((real._mpf_, imag._mpf_))
        return mpmath.mp.make_mpf(real._mpf_)

    terms = []
    for (_, _, power, label, _), coefficient in poly.items():
        rate = exported(numbers.values[label])
        terms.append(Term(exported(coefficient, bool(rate.imag)), power, rate))
    return tuple(sorted(terms, key=lambda term: (-term.rate.real, term.rate.imag, term.power)))


def evaluate(
    terms: Sequence[Term], times: NDArray[np.float64], origin: Fraction, digits: int
) -> NDArray[np.float64]:
    """The sum at each time. The terms are good to `digits`, and of modest size near `origin`.

    It is NaN where all those digits cancel.
    """
    context = mpmath.MPContext()
    values, errors = _in_doubles(context, terms, times, origin)
    for k in np.flatnonzero(~(errors < _TOLERANCE * np.abs(values))) if terms else ():
        total, _ = sum_and_loss(context, terms, decimal(times[k]), digits)
        values[k] = float(total) if total else math.nan
        if math.isinf(values[k]):
            raise OverflowError(f"the formula's value at t = {times[k]} is past double range")
    return values


def sum_and_loss(
    context: mpmath.MPContext, terms: Sequence[Term], time: Fraction, digits: int
) -> tuple[Number, float]:
    """The sum at one time, and how many digits cancel in it. It is 0 if all of them do."""
    for context.dps in (60, digits - GUARD_DIGITS):
        t = context.mpf(time.numerator) / time.denominator
        parts, reach = [], 0
        for coefficient, power, rate in terms:
            if rate.imag >= 0:
                exponent = t * rate
                reach = max(reach, context.mag(exponent))
                part = (context.exp(exponent) * t**power * coefficient).real
                parts.append(2 * part if rate.imag else part)
        total = context.fsum(parts)
        if total:
            lost = (max(map(context.mag, parts)) - context.mag(total)) * math.log10(2)
            if max(lost, 0) + reach * math.log10(2) + 20 < context.dps:
                return total, lost
    return context.zero, 0


def _in_doubles(
    context: mpmath.MPContext, terms: Sequence[Term], times: NDArray[np.float64], origin: Fraction
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The sum and a bound on its error. Either may be NaN."""
    context.dps = 40
    shift = context.mpf(origin.numerator) / origin.denominator
    values, errors = np.zeros(len(times)), np.zeros(len(times))
    tiny = np.finfo(float).tiny
    with np.errstate(all="ignore"):
        for coefficient, power, rate in terms:
            factor = context.exp(shift * rate) * coefficient
            exponent = complex(rate) * (times - float(origin))
            part = complex(factor) * np.exp(exponent) * times**power
            values += part.real
            errors += abs(part) * (len(terms) ** 0.5 + 2 + power + abs(exponent)) * 2.0**-52
            # Either factor may have underflowed.
            errors += (
                tiny * (1 + np.exp(exponent.real) + float(abs(factor))) * (1 + abs(times)) ** power
            )
    return values, errors
