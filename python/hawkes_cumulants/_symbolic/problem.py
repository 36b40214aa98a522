"""A model and its observables, in the exact quantities that the recursion starts from."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from .algebra import Time
from .arithmetic import Quantity

MAX_STATES = 32


def decimal(number: float) -> Fraction:
    """The shortest decimal that reads back as the float: 1/50 for 0.02."""
    return Fraction(repr(float(number)))


def names_in(quantities: Iterable[Quantity]) -> str:
    """Their symbols, for a message."""
    names = sorted({str(s) for x in quantities for s in getattr(x, "free_symbols", ())})
    return ", ".join(names[:16]) + (f" and {len(names) - 16} more" if names[16:] else "")


def remedy_for(quantities: Iterable[Quantity]) -> str:
    names = names_in(quantities)
    which = "some of the symbols" if "," in names else "the symbol"
    return f"give up {which} {names}, or use cumulant and gradient"


class Link(NamedTuple):
    """A term weight · u^power · exp(−decay · u) of the kernel."""

    target: int
    source: int
    weight: Quantity
    power: int
    decay: Quantity


class Filter(NamedTuple):
    """Σ scale · u^power · exp(−decay · u) over the spikes at lags u ≥ 0, or u > 0 if `strict`."""

    neuron: int
    scale: Quantity
    power: int
    decay: Quantity
    time: Time
    strict: bool = False


class Variable(NamedTuple):
    """An observable. `baselines` holds the neuron, scale and time of each intensity in it."""

    filters: tuple[Filter, ...]
    baselines: tuple[tuple[int, Fraction, Time], ...]
    constant: Fraction


class Problem(NamedTuple):
    """A time of None is −∞."""

    size: int
    links: list[Link]
    steps: list[tuple[Fraction | None, list[Quantity]]]  # When the baselines jump, and how far.
    start: Fraction | None  # Random spikes come after this time.
    history: list[list[Fraction]]  # The known spikes of each neuron.
    variables: list[Variable]  # The distinct observables.
    repeats: tuple[int, ...]
    is_moment: bool
    symbolic_times: dict[Fraction, Quantity]  # The fixed times that only order an expression.
    sizes: dict[Quantity, float]  # Of the symbols in the model itself, where they are known.

    @property
    def decays(self) -> list[Quantity]:
        """Those of the observables' own responses."""
        return [term.decay for x in self.variables for term in x.filters]

    @property
    def rates(self) -> list[Quantity]:
        """All that the exponents are made of."""
        return [*(x.decay for x in self.links), *self.decays, *(x.weight for x in self.links)]

    @property
    def quantities(self) -> list[Quantity]:
        """All that may be expressions."""
        return [
            *self.rates,
            *(term.scale for x in self.variables for term in x.filters),
            *(jump for _, jumps in self.steps for jump in jumps),
            *self.symbolic_times.values(),
        ]

    @property
    def fastest_rate(self) -> Fraction:
        return max(map(abs, self.rates), default=None) or Fraction(1)
