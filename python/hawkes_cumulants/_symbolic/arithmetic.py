"""The numbers that a formula is worked in: rounded to many digits, or exact."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
from mpmath.libmp import mpf_neg
from sympy import QQ, QQ_I

Number: TypeAlias = Any
#: What the user gave: a `Fraction`, or a SymPy expression.
Quantity: TypeAlias = Any
Pairs: TypeAlias = Sequence[tuple[Number, Number]]

_Raw: TypeAlias = tuple[int, int, int, int]  # Sign, odd mantissa, exponent, mantissa's bits.
_ZERO: _Raw = (0, 0, 0, 0)

MAX_WORK = 5_000_000  # Multiplications of real numbers: about half a minute.
GUARD_DIGITS = 40  # The last digits of a rounded number, which may be noise.


def too_large(reason: str, remedy: str | None = None) -> ValueError:
    remedy = remedy or "use cumulant or moment for its values"
    return ValueError(f"the formula is too large: {reason}; {remedy}")


class Numbers(ABC):
    """Arithmetic that counts its work, and that gives equal exponents one label.

    Label 0 is the number 0. Resonance is then a sum of labels that comes to 0.
    """

    digits = 0  # How many are kept, if not all.
    remedy: str | None = None  # For a formula that is too large.

    def __init__(self, is_complex: bool, most_work: float = MAX_WORK) -> None:
        self.one = self.real(Fraction(1))
        self.values: list[Number] = []
        self.work = 0.0
        self._is_complex = is_complex
        self._limit = most_work / (3 if is_complex else 1)
        self._labels: dict[object, int] = {}
        self._sums: dict[tuple[int, int], int] = {}
        self.label(self.real(Fraction(0)))

    @abstractmethod
    def real(self, value: Quantity) -> Number: ...

    @abstractmethod
    def dot(self, pairs: Pairs) -> Number:
        """The sum of the pairs' products, which is exactly 0 if they cancel."""

    @abstractmethod
    def exp(self, exponent: Number) -> tuple[Number, int]:
        """The exponential, as a factor and the label of an exponent that is left unevaluated."""

    @abstractmethod
    def _fingerprint(self, value: Number) -> object: ...

    def reciprocal(self, value: Number) -> Number:
        return self.one / value

    def label(self, value: Number) -> int:
        label = self._labels.setdefault(self._fingerprint(value), len(self.values))
        if label == len(self.values):
            self.values.append(value)
        return label

    def add(self, first: int, second: int) -> int:
        """The label of the sum of two labelled numbers."""
        if not (first and second):
            return first or second
        label = self._sums.get((first, second))
        if label is None:
            label = self._sums[first, second] = self.label(self.values[first] + self.values[second])
        return label

    def foresee(self, multiplications: float) -> None:
        """Gives up now if that much more work would be too much."""
        if multiplications > self._limit - self.work:
            raise too_large("it has too many terms to work out", self.remedy)

    def spend(self, multiplications: float) -> None:
        self.foresee(multiplications)
        self.work += multiplications


class Rounded(Numbers):
    """mpmath's numbers, in a context of their own. Exponents are compared in units of `rate`."""

    def __init__(self, digits: int, rate: Fraction, is_complex: bool) -> None:
        self.context = mpmath.MPContext()
        self.context.dps = self.digits = digits
        self._bits: int = self.context.prec
        self._trusted_bits = round((digits - GUARD_DIGITS) * math.log2(10))
        self._rate = self.real(rate)
        self._resolution = self.context.ldexp(1 / self._rate, self._trusted_bits)
        #: The most digits that one division by a small difference of rates has cost.
        self.resonance = 0.0
        super().__init__(is_complex)
        self._limit /= max(1.0, digits / 300) ** 1.5

    def real(self, value: Fraction | int) -> Number:
        return self.context.mpf(value.numerator) / value.denominator

    def dot(self, pairs: Pairs) -> Number:
        # This is most of the work, and several times quicker on mpmath's raw parts than by fdot.
        context = self.context
        if not self._is_complex:
            return context.make_mpf(self._raw_dot([(a._mpf_, b._mpf_) for a, b in pairs]))
        real, imag = [], []
        for a, b in pairs:
            x, y = getattr(a, "_mpc_", None) or (a._mpf_, _ZERO)
            u, v = getattr(b, "_mpc_", None) or (b._mpf_, _ZERO)
            real += [(x, u), (mpf_neg(y), v)]
            imag += [(x, v), (y, u)]
        return context.make_mpc((self._raw_dot(real), self._raw_dot(imag)))

    def _raw_dot(self, pairs: Sequence[tuple[_Raw, _Raw]]) -> _Raw:
        products = [
            (m * n if s == z else -m * n, e + f, e + f + b + c)
            for (s, m, e, b), (z, n, f, c) in pairs
            if m and n
        ]
        if not products:
            return _ZERO
        unit = max([top for _, _, top in products]) - self._bits
        total = sum([m >> (unit - e) if unit > e else m << (e - unit) for m, e, _ in products])
        size = total.bit_length()
        if size < self._bits - self._trusted_bits:
            return _ZERO
        zeros = (total & -total).bit_length() - 1
        return int(total < 0), abs(total) >> zeros, unit + zeros, size - zeros

    def exp(self, exponent: Number) -> tuple[Number, int]:
        self.spend(30)
        return self.context.exp(exponent), 0

    def reciprocal(self, value: Number) -> Number:
        result = 1 / value
        self.resonance = max(self.resonance, self.context.mag(result * self._rate) * math.log10(2))
        return result

    def parts(self, value: Number) -> tuple[Number, Number]:
        """The real and the imaginary part. One that is only noise beside the other is 0."""
        noise = self.context.ldexp(abs(value), -self._trusted_bits)
        real, imag = (x if abs(x) > noise else self.context.zero for x in (value.real, value.imag))
        return real, imag

    def _fingerprint(self, value: Number) -> object:
        scaled = value * self._resolution
        return int(self.context.nint(scaled.real)), int(self.context.nint(scaled.imag))


class Exact(Numbers):
    """SymPy's rationals, real or complex. The exponentials of fixed times stay unevaluated."""

    def __init__(self, is_complex: bool) -> None:
        self.field = QQ_I if is_complex else QQ
        super().__init__(is_complex)

    def real(self, value: Fraction | int) -> Number:
        rational = QQ(value.numerator, value.denominator)
        return rational if self.field is QQ else QQ_I(rational)

    def complex(self, real: Fraction, imag: Fraction) -> Number:
        return self.real(real) + self.real(imag) * QQ_I(0, 1) if imag else self.real(real)

    def dot(self, pairs: Pairs) -> Number:
        return sum((a * b for a, b in pairs), self.field.zero)

    def exp(self, exponent: Number) -> tuple[Number, int]:
        return self.one, self.label(exponent)

    def parts(self, value: Number) -> tuple[Number, Number]:
        """The real and the imaginary part, as SymPy's numbers."""
        real, imag = self.field.to_sympy(value).as_real_imag()
        return real, imag

    def _fingerprint(self, value: Number) -> object:
        return value
