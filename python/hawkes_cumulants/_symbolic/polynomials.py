"""Polynomials with integer coefficients: python-flint's where that is installed, or SymPy's."""

from __future__ import annotations

import bisect
import math
import random
from typing import Any, TypeAlias

import sympy

Polynomial: TypeAlias = Any
Terms: TypeAlias = dict[tuple[int, ...], int]  # The coefficients, by the powers of the generators.


def polynomial_ring(size: int) -> tuple[Any, float]:
    """A ring with `from_dict`, and the work of one product of terms, as `Numbers` counts it."""
    names = [f"x{k}" for k in range(size)]
    try:
        from flint import fmpz_mpoly_ctx

        return fmpz_mpoly_ctx.get(names, "lex"), 0.03 + size / 2000
    except (ImportError, AttributeError):  # It has that method from its release 0.7.
        return sympy.ring(names, sympy.ZZ)[0], 0.2 + size / 80


def coefficients(polynomial: Polynomial) -> Terms:
    return {tuple(map(int, powers)): int(c) for powers, c in polynomial.to_dict().items()}


def quotient(top: Polynomial, factor: Polynomial) -> Polynomial | None:
    """None if a remainder is left."""
    if not isinstance(top, dict):
        result, remainder = divmod(top, factor)
        return None if len(remainder) else result
    # SymPy's own long division searches all terms for each leading one. This keeps them sorted.
    ring, rest, queue = factor.ring, dict(top), sorted(top)
    (leading, lead), *others = factor.terms()
    result = ring.zero
    while queue:
        if c := rest.pop(monomial := queue.pop()):
            powers, (c, remainder) = ring.monomial_div(monomial, leading), divmod(c, lead)
            if powers is None or remainder:
                return None
            result[powers] = c
            for other, d in others:
                if (product := ring.monomial_mul(powers, other)) not in rest:
                    bisect.insort(queue, product)
                rest[product] = rest.get(product, 0) - c * d
    return result


def factor_list(terms: Terms) -> tuple[int, list[tuple[Terms, int]]]:
    """The content, and the irreducible factors with their powers."""
    size = len(next(iter(terms)))
    used = [k for k in range(size) if any(powers[k] for powers in terms)]
    if _is_irreducible(terms):
        content = math.gcd(*terms.values()) * (1 if terms[max(terms)] > 0 else -1)
        return content, [({m: c // content for m, c in terms.items()}, 1)] if used else []
    # SymPy factors in a dense form, whose cost grows with each generator, even an unused one.
    ring = sympy.ring([f"x{k}" for k in used], sympy.ZZ)[0]
    narrow = ring.from_dict({tuple(m[k] for k in used): c for m, c in terms.items()})
    content, factors = narrow.factor_list()

    def widened(factor: Polynomial) -> Terms:
        return {
            tuple(m[used.index(k)] if k in used else 0 for k in range(size)): c
            for m, c in coefficients(factor).items()
        }

    return int(content), [(widened(factor), power) for factor, power in factors]


def _is_irreducible(terms: Terms) -> bool:
    """Whether it is so on a random line, which proves it. SymPy's test tries small points, and can
    spend minutes on factors that hold only there."""
    degree = max(map(sum, terms))
    if degree <= 1:
        return True
    ring, x = sympy.ring("x", sympy.ZZ)
    draw = random.Random(0).randrange
    line = [draw(1, 1000) * x + draw(1, 1000) for _ in next(iter(terms))]
    values = (
        math.prod(y**n for y, n in zip(line, m, strict=True) if n) * c for m, c in terms.items()
    )
    _, factors = ring.add(*values).factor_list()
    return any(factor.degree() == degree for factor, _ in factors)
