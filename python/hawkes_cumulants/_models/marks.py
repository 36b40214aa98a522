"""The random sizes of spikes."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, as_array, as_list, as_number, describe, frozen, is_instance
from .._errors import warn
from .._inputs import Key, Labels, as_marks_of, in_model_order, marks_in_order, warn_if_shuffled
from .._value import Call, Value, public, unless_default
from .scipy_laws import Frozen, core_marks, is_distribution

_TALLIES = ("count", "proportion")  # What `value_counts` calls its result.


@public
class Marks(Value):
    """The random sizes of spikes. Each spike draws an independent mark ≥ 0, and its kernel is
    multiplied by its gain, `mark ** exponent`.

    Args:
        law: A frozen SciPy distribution, or a list of values.
        probabilities: Of those values, which are otherwise equally likely.
        exponent: At 0 the marks leave the rates alone, and matter only to `signal.weighted`.

    >>> failures = hc.Marks([0, 2], [0.5, 0.5])
    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1, marks=failures)
    >>> round(hc.variance(model.cluster(0), hc.Count(0)(200)), 9)  # 4 without marks
    6.0
    """

    __slots__ = ("_core", "_exponent", "_law", "_probabilities")

    def __init__(
        self, law: Any, probabilities: ArrayLike | None = None, *, exponent: float = 1.0
    ) -> None:
        self._exponent = as_number(exponent, "exponent")
        self._probabilities: Array | None = None
        if is_distribution(law):
            if probabilities is not None:
                raise TypeError(
                    "probabilities are given, but law is a distribution: leave them out"
                )
            self._law, self._core = law, core_marks(law, self._exponent)
            return
        if callable(law) or isinstance(law, (Mapping, Value)):
            raise TypeError(
                f"law is {describe(law)}, but must be a frozen SciPy distribution, such as "
                "scipy.stats.gamma(2, scale=0.5), or a list of values"
            )
        warn_if_shuffled({"law": law, "probabilities": probabilities})
        if probabilities is None and is_instance(law, "pandas", "Series") and law.name in _TALLIES:
            warn(
                f"law is a series named {law.name!r}, whose entries are taken as the marks: if "
                "they are frequencies, pass Marks(law.index, law / law.sum())"
            )
        self._law = frozen(as_array(law, "law", max_axes=1).ravel())
        if probabilities is not None:
            self._probabilities = frozen(
                as_array(probabilities, "probabilities", max_axes=1).ravel()
            )
            if not len(self._probabilities):
                raise ValueError("probabilities is empty, but must have an entry for each value")
        chances = () if self._probabilities is None else self._probabilities
        self._core = _core.Marks(self._law, chances, self._exponent)

    @property
    def law(self) -> Any:
        """The distribution, or an array of the values."""
        return self._law

    @property
    def probabilities(self) -> Array | None:
        """Those of the values, if they were given."""
        return self._probabilities

    @property
    def exponent(self) -> float:
        """The power of a mark that multiplies the kernel."""
        return self._exponent

    def _call(self) -> Call:
        given = () if self._probabilities is None else (self._probabilities,)
        law = Frozen.of(self._law) or self._law
        return Call(type(self), law, *given, **unless_default(exponent=(self._exponent, 1)))


#: The marks as a model keeps them.
ModelMarks: TypeAlias = Marks | tuple[Marks | None, ...] | None


def as_marks(marks: Any, labels: Labels) -> ModelMarks:
    """The argument as a model keeps it, with its neurons in the order of `labels`."""
    if marks is None or isinstance(marks, Marks):
        return marks
    if is_distribution(marks):
        raise TypeError("marks is a distribution, but must be a Marks: pass Marks(law)")
    laws = as_list(in_model_order(marks, labels, "marks"), "marks", "Marks, one for each neuron")
    for k, law in enumerate(laws):
        if law is not None and not isinstance(law, Marks):
            raise TypeError(
                f"marks[{k}] is {describe(law)}, but must be a Marks or None: pass Marks(law) for "
                "a distribution or a list of values"
            )
    if len(laws) != labels.size:
        raise ValueError(
            f"marks has {len(laws)} entries, but must be one Marks, or have one (or None) for each "
            f"of the {labels.size} neurons"
        )
    return None if all(law is None for law in laws) else tuple(laws)


def by_neuron(marks: ModelMarks, size: int) -> tuple[Marks | None, ...]:
    """Each neuron's law. What serves for all is repeated `size` times."""
    return marks if isinstance(marks, tuple) else (marks,) * size


def known_marks(
    marks: Any,
    trial: Any,
    keys: tuple[Key, ...] | None,
    order: list[int],
    trains: list[Array],
    labels: Labels,
) -> list[Array]:
    """The marks of a history's padded trains, as for `marks_in_order`. Those left out are empty."""
    entries = marks_in_order(marks, "marks", trial, keys, order, labels, partial=True)
    return [
        np.empty(0) if entry is None else as_marks_of(times, entry, name)
        for times, (name, entry) in zip(trains, entries, strict=True)
    ]
