"""The marks of a fit: their laws, and what the exponent does to their gains."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Array, Values
from .._models import Marks
from .._models.marks import ModelMarks, by_neuron
from .._sampling import Spikes

_BINS = 128
#: Gains stay within this factor of 1, so that their squares and the weights' variances are doubles.
_MOST_GAIN = 1e100
#: A mark of 0 needs a positive exponent. It stays so many units above 0, since a climb's
#: differences reach past its limits.
_LEAST_EXPONENT = 0.02


def exponent_of(marks: Marks | tuple[Marks | None, ...]) -> Values:
    """One number if all laws agree on it. Otherwise each neuron's, which is 0 without a law."""
    laws = by_neuron(marks, 1)
    distinct = {law.exponent for law in laws if law}
    return (
        np.array([x.exponent if x else 0.0 for x in laws]) if len(distinct) > 1 else distinct.pop()
    )


def with_exponent(marks: ModelMarks, exponent: Values) -> ModelMarks:
    """No law is made again that has it already, or that was made for another neuron."""
    made: dict[tuple[int, float], Marks] = {}

    def changed(law: Marks | None, power: float) -> Marks | None:
        if law is None or law.exponent == power:
            return law
        if (key := (id(law), power)) not in made:
            made[key] = Marks(law.law, law.probabilities, exponent=power)
        return made[key]

    if not isinstance(marks, tuple):
        return changed(marks, float(exponent))
    return tuple(map(changed, marks, np.broadcast_to(exponent, len(marks)).tolist()))


class Laws(NamedTuple):
    """The laws that a fit gives its model."""

    marks: ModelMarks
    #: The likelihood takes only the exponent from a law, so a search has these, which cost nothing.
    stand_ins: ModelMarks
    #: The neurons that have two different marks above 0. Of others, a weight does all that the
    #: exponent could.
    vary: NDArray[np.bool_]


def observed_laws(guess: ModelMarks, recordings: Sequence[Spikes]) -> Laws:
    """Each neuron's marks, with the exponent of the guess. A silent one keeps the guess's law."""
    size, has_marks = recordings[0].size, [x._core.has_marks for x in recordings]
    vary = np.zeros(size, bool)
    if not any(has_marks):
        return Laws(guess, guess, vary)
    if not all(has_marks):
        raise ValueError(
            f"spikes[{has_marks.index(False)}] has no marks and spikes[{has_marks.index(True)}] "
            "has, but a fit needs them in all recordings or in none"
        )
    plain = Marks([1.0], exponent=0)
    laws = list(by_neuron(guess or plain, size))
    for i, law in enumerate(laws):
        own = np.concatenate([x._core.marks(k, i) for x in recordings for k in range(x.trials)])
        if law and len(own):
            laws[i], vary[i] = Marks(own, exponent=law.exponent), (own[own > 0] < own.max()).any()
    if size == 1 and not isinstance(guess, tuple):
        return Laws(laws[0], plain, vary)
    return Laws(tuple(laws), tuple(law and plain for law in laws), vary)


class Magnitudes:
    """A histogram of the logarithms of each neuron's marks, for what need not be exact.

    A distribution counts as the mark 1: only a neuron with no observed mark can have one.
    """

    def __init__(self, marks: ModelMarks, size: int) -> None:
        laws = by_neuron(marks, size)
        self._logs, self._shares = np.zeros((2, size, _BINS))
        self._zeros = np.zeros(size)
        for i, law in enumerate(laws):
            values, shares = _atoms(law)
            self._zeros[i] = shares[values == 0].sum()
            logs, shares = np.log(values[values > 0]), shares[values > 0]
            if len(logs):
                bins = ((logs - logs.min()) / (np.ptp(logs) or 1) * (_BINS - 1)).astype(np.intp)
                self._shares[i] = totals = np.bincount(bins, shares, _BINS)
                sums = np.bincount(bins, shares * logs, _BINS)
                np.divide(sums, totals, out=self._logs[i], where=totals > 0)

    def mean_gains(self, exponent: Values) -> Array:
        """Each neuron's, or 1 if all its gains are 0."""
        powers = np.exp(self._logs * np.reshape(exponent, (-1, 1)))
        means = (self._shares * powers).sum(axis=1) + self._zeros * (exponent == 0)
        return np.where(means > 0, means, 1.0)

    def ranges(self, is_shared: bool) -> "Ranges":
        """Those of each neuron's exponent, or of the one that they share."""
        weights = self._shares / np.maximum(self._shares.sum(axis=1, keepdims=True), 1e-300)
        deviations = self._logs - (weights * self._logs).sum(axis=1, keepdims=True)
        found = [np.sqrt((weights * deviations**2).sum(axis=1)), np.abs(self._logs).max(axis=1)]
        spread, reach, zeros = (
            x.max(keepdims=True) if is_shared else x for x in (*found, self._zeros)
        )
        unit = 1 / np.where(spread > 0, spread, 1)
        highest = math.log(_MOST_GAIN) / np.where(reach > 0, reach, 1)
        return Ranges(
            unit,
            np.where(zeros > 0, np.minimum(_LEAST_EXPONENT * unit, highest), -highest),
            highest,
        )


class Ranges(NamedTuple):
    """Of exponents. One `unit` gives the logarithms of the gains a standard deviation of 1."""

    unit: Array
    lowest: Array
    highest: Array


def _atoms(law: Marks | None) -> tuple[Array, Array]:
    values = law.law if law and isinstance(law.law, np.ndarray) else np.ones(1)
    shares = law.probabilities if law else None
    return values, np.full(len(values), 1 / len(values)) if shares is None else shares
