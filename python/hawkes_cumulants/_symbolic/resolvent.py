"""The network's response to one spike, over all generations, as a sum of modes.

The kernel is a linear state space, so the response is h(u) = C · exp(F·u) · B. Its modes come from
the partial fractions of C (z − F)⁻¹ B. The multiplicity of each eigenvalue is found exactly, and no
eigenvector is needed, so repeated and defective eigenvalues are no special case.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from .arithmetic import Exact, Number, Numbers, Rounded, too_large
from .problem import MAX_STATES, Link


class Mode(NamedTuple):
    """Its part in h_ij(u) is Σ weights[n][j][i] · uⁿ/n! · exp(rate · u). Zeros are left out."""

    rate: Number
    weights: list[list[dict[int, Number]]]


class Resolvent:
    """Held in integers: every rate is multiplied by the common denominator, `_unit`."""

    def __init__(self, links: Sequence[Link], size: int) -> None:
        self._size = size
        self._unit = math.lcm(*(x.denominator for link in links for x in (link.weight, link.decay)))
        self._feedback, self._inputs, self._outputs = self._state_space(links)
        order = len(self._feedback)
        matrix = DomainMatrix(self._feedback.tolist(), (order, order), sympy.ZZ)
        self._characteristic = [int(c) for c in matrix.charpoly()]
        self._factors = sympy.Poly(self._characteristic, sympy.Dummy()).sqf_list()[1]

        #: The eigenvalues and their multiplicities, if their real and imaginary parts are rational.
        self.rational_roots: list[tuple[Fraction, Fraction, int]] | None = []
        self.is_complex = False
        bound = max((abs(entry) for entry in self._feedback.flat), default=0) * order
        self._radius = 1 << bound.bit_length()
        self._guesses: dict[int, list[Number]] = {}
        for factor, root, multiplicity in self._roots(self._radius.bit_length() + 80):
            self.is_complex |= bool(root.imag)
            real, imag = (int(root.context.nint(part)) for part in (root.real, root.imag))
            if self.rational_roots is not None and _is_root(factor, real, imag, root):
                parts = Fraction(real, self._unit), Fraction(imag, self._unit)
                self.rational_roots.append((*parts, multiplicity))
            else:
                self.rational_roots = None

    @property
    def order(self) -> int:
        return len(self._feedback)

    def modes(self, numbers: Numbers) -> list[Mode]:
        numbers.spend((self.order * self._size) ** 2)
        if isinstance(numbers, Rounded):
            context = numbers.context
            roots = [(context.convert(z) / self._unit, n) for _, z, n in self._roots(context.prec)]
        else:
            assert isinstance(numbers, Exact) and self.rational_roots is not None
            roots = [(numbers.complex(real, imag), n) for real, imag, n in self.rational_roots]

        markov = []  # [k][j][i] is entry (i, j) of C Fᵏ B.
        state = self._inputs
        for k in range(self.order):
            scale = self._unit ** (k + 1)
            columns = (self._outputs @ state).T
            markov.append([[numbers.real(Fraction(x, scale)) for x in row] for row in columns])
            state = self._feedback @ state

        def column(j: int, factors: Sequence[Number]) -> dict[int, Number]:
            entries = {}
            for i in range(self._size):
                pairs = [
                    (m[j][i], f) for m, f in zip(markov, factors, strict=True) if m[j][i] and f
                ]
                if pairs and (entry := numbers.dot(pairs)):
                    entries[i] = entry
            return entries

        # With χ the characteristic polynomial, (z − F)⁻¹ = Σ Fᵏ q_k(z) / χ(z), where q_k is the
        # polynomial part of χ(z) / zᵏ⁺¹. Those are the steps of Horner's rule for χ.
        scaled = enumerate(self._characteristic[:-1])
        coefficients = [numbers.real(Fraction(c, self._unit**k)) for k, c in scaled]
        modes = []
        for index, (rate, multiplicity) in enumerate(roots):
            series = horner_series(numbers, coefficients, roots, index)
            parts = [[q[n] for q in reversed(series)] for n in reversed(range(multiplicity))]
            modes.append(Mode(rate, [[column(j, f) for j in range(self._size)] for f in parts]))
        return modes

    def _state_space(self, links: Sequence[Link]) -> tuple[Any, Any, Any]:
        """F, B and C. State (j, decay, n) is Σ uⁿ · exp(−decay · u) over the spikes of j."""
        states = sorted({(x.source, x.decay, n) for x in links for n in range(x.power + 1)})
        if len(states) > MAX_STATES:
            raise too_large(f"the kernel has {len(states)} states, and the limit is {MAX_STATES}")
        own = np.zeros((len(states), len(states)), object)
        inputs = np.zeros((len(states), self._size), object)
        outputs = np.zeros((self._size, len(states)), object)
        for k, (source, decay, power) in enumerate(states):
            own[k, k] = int(-decay * self._unit)
            if power:
                own[k, k - 1] = self._unit
            else:
                inputs[k, source] = 1
        for link in links:
            state = states.index((link.source, link.decay, link.power))
            outputs[link.target, state] += int(link.weight * self._unit)
        return own + inputs @ outputs, inputs, outputs

    def _roots(self, bits: int) -> list[tuple[sympy.Poly, Number, int]]:
        """Each eigenvalue, with its square-free factor and its multiplicity."""
        context = mpmath.MPContext()
        context.prec = bits
        roots = []
        for factor, multiplicity in self._factors:
            integers = [int(c) for c in factor.all_coeffs()]
            if not integers[-1]:
                roots.append((factor, context.zero, multiplicity))
                integers.pop()
            with context.workprec(3 * bits):
                scaled = [context.mpf(c) / self._radius**k for k, c in enumerate(integers)]
            guess = self._guesses.get(multiplicity)
            start = guess and [context.convert(root) for root in guess]
            found = context.polyroots(scaled, 4 * bits, extraprec=2 * bits, roots_init=start)
            self._guesses[multiplicity] = found
            roots += [(factor, root * self._radius, multiplicity) for root in found]
        return roots


def horner_series(
    numbers: Numbers,
    coefficients: Sequence[Number],
    roots: Sequence[tuple[Number, int]],
    index: int,
) -> list[list[Number]]:
    """For each step q of Horner's rule on the coefficients, the principal part at one of the roots
    of q(z) / Π (z − root)^multiplicity: the factors of its poles, from the highest."""
    root, multiplicity = roots[index]
    zero = numbers.values[0]
    rest = [numbers.one] + [zero] * (multiplicity - 1)  # The Taylor series of the other factors.
    for other, count in (*roots[:index], *roots[index + 1 :]):
        inverse = numbers.reciprocal(root - other)
        for _ in range(count):
            for n in range(multiplicity):
                rest[n] = numbers.dot([(rest[n], inverse), (-rest[n - 1] if n else zero, inverse)])
    series = [[zero] * multiplicity]
    for c in coefficients:
        terms = zip([zero, *series[-1]], series[-1], rest, strict=False)
        series.append([numbers.dot([(a, numbers.one), (b, root), (r, c)]) for a, b, r in terms])
    return series[1:]


def _is_root(factor: sympy.Poly, real: int, imag: int, near: Number) -> bool:
    """Whether this complex integer is the root of the polynomial that was found as `near`."""
    if abs(near - near.context.mpc(real, imag)) > 1e-20:
        return False
    value = sympy.ZZ_I.zero
    for c in factor.all_coeffs():
        value = value * sympy.ZZ_I(real, imag) + int(c)
    return not value
