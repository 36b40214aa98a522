"""A model and its observables, in the rational numbers that the recursion starts from."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from .algebra import Time

MAX_STATES = 32


def decimal(number: float) -> Fraction:
    """The shortest decimal that reads back as the float: 1/50 for 0.02."""
    return Fraction(repr(float(number)))


class Link(NamedTuple):
    """A term weight · u^power · exp(−decay · u) of the kernel."""

    target: int
    source: int
    weight: Fraction
    power: int
    decay: Fraction


class Filter(NamedTuple):
    """Σ scale · u^power · exp(−decay · u) over the spikes at lags u ≥ 0, or u > 0 if `strict`."""

    neuron: int
    scale: Fraction
    power: int
    decay: Fraction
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
    steps: list[tuple[Fraction | None, list[Fraction]]]  # When the baselines jump, and how far.
    start: Fraction | None  # Random spikes come after this time.
    history: list[list[Fraction]]  # The known spikes of each neuron.
    variables: list[Variable]  # The distinct observables.
    repeats: tuple[int, ...]
    is_moment: bool

    @property
    def fastest_rate(self) -> Fraction:
        rates = [rate for link in self.links for rate in (link.decay, abs(link.weight))]
        rates += [term.decay for x in self.variables for term in x.filters]
        return max(rates, default=None) or Fraction(1)
