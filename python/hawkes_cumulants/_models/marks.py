"""The random sizes of spikes."""

import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, as_array, as_list, as_number, describe, frozen, is_instance
from .._callables import Sampler
from .._inputs import Labels, entries_of, in_model_order, keys_of, warn_if_shuffled, without_padding
from .._value import Call, Value, key_of, public, unless_default

_MOST_WHOLE_VALUES = 2**22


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
        if _is_distribution(law):
            if probabilities is not None:
                raise TypeError(
                    "probabilities are given, but law is a distribution: leave them out"
                )
            self._law, self._core = law, _of_distribution(law, self._exponent)
            return
        if callable(law) or isinstance(law, (Mapping, Value)):
            raise TypeError(
                f"law is {describe(law)}, but must be a frozen SciPy distribution, such as "
                "scipy.stats.gamma(2, scale=0.5), or a list of values"
            )
        warn_if_shuffled({"law": law, "probabilities": probabilities})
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
        return Call(type(self), self._law, *given, **unless_default(exponent=(self._exponent, 1)))

    def _key(self) -> Hashable:
        return key_of(
            ("marks", _by_name(self._law) or self._law, self._probabilities, self._exponent)
        )

    def __repr__(self) -> str:
        named = _by_name(self._law)
        return super().__repr__().replace(repr(self._law), named) if named else super().__repr__()


def _is_distribution(law: Any) -> bool:
    return hasattr(law, "support") and (hasattr(law, "ppf") or hasattr(law, "icdf"))


def _by_name(law: Any) -> str | None:
    """One of SciPy's own distributions, as the call that makes it. Those have no `==` or repr."""
    family = getattr(law, "dist", None)
    name = getattr(family, "name", "")
    if not type(family).__module__.startswith("scipy.") or type(family).__name__ != f"{name}_gen":
        return None
    numbers = [repr(float(x)) for x in law.args] + [
        f"{k}={float(x)!r}" for k, x in law.kwds.items()
    ]
    return f"{name}({', '.join(numbers)})"


def _of_distribution(law: Any, exponent: float) -> _core.Marks:
    if is_instance(law, "scipy.stats", "rv_continuous", "rv_discrete") and law.numargs:
        raise TypeError(
            f"law is a family, but must be frozen: call it, as in {law.name}({law.shapes})"
        )
    least, most = (as_array(end, "the law's support") for end in law.support())
    if least.ndim:
        raise ValueError(
            "law has arrays of parameters, but must be one law: pass the model a list of Marks, one for each neuron"
        )
    if not least >= 0:
        raise ValueError(
            "law has parameters that SciPy does not allow"
            if np.isnan(least)
            else f"law reaches down to {least}, but marks must not be negative: shift it, or cut it off at 0"
        )
    family = getattr(law, "dist", law)
    if hasattr(law, "pmf") and (not hasattr(law, "pdf") or law.pmf(law.median()) > 0):
        values = family.xk + (least - family.xk[0]) if hasattr(family, "xk") else None
        if values is not None:
            return _core.Marks(values, family.pk, exponent)
        return _core.Marks(*_whole_values(law, float(least), float(most)), exponent)
    names = ("ppf", "isf") if hasattr(law, "ppf") else ("icdf", "iccdf")
    lower, upper = (Sampler(_quietly(getattr(law, name)), f"law.{name}") for name in names)
    return _core.Marks.from_quantile(lower.core, exponent, upper.core)


def _quietly(quantile: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """The core looks far into the tails, and sees for itself where SciPy's values give out."""

    def call(probabilities: Array) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return quantile(probabilities)

    return call


def _whole_values(law: Any, least: float, most: float) -> tuple[Array, Array]:
    """The values of a discrete law, and their probabilities, up to where those underflow."""
    count = 64
    while count <= _MOST_WHOLE_VALUES:
        steps = np.arange(min(count, most - least + 1))
        # SciPy subtracts the shift again, which need not leave a whole number.
        chances = _unshifted_pmf(law, least, steps)
        if steps[-1] >= most - least or (chances[-1] == 0 and chances.sum() > 0.5):
            return least + steps, chances
        count *= 4
    raise ValueError(
        f"law has more than {_MOST_WHOLE_VALUES} possible values, and its moments may be infinite: "
        "cut it off, and pass its values and their probabilities"
    )


def _unshifted_pmf(law: Any, least: float, steps: Array) -> Array:
    if least.is_integer():
        return as_array(law.pmf(least + steps), "law.pmf")
    return as_array(law.cdf(least + steps + 0.5) - law.cdf(least + steps - 0.5), "law.cdf")


#: The marks as a model keeps them.
ModelMarks: TypeAlias = Marks | tuple[Marks | None, ...] | None


def as_marks(marks: Any, labels: Labels) -> ModelMarks:
    """The argument as a model keeps it, with its neurons in the order of `labels`."""
    if marks is None or isinstance(marks, Marks):
        return marks
    if _is_distribution(marks):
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


def each_law(marks: ModelMarks) -> tuple[Marks | None, ...]:
    """None, one for all neurons, or one for each."""
    return () if marks is None else (marks,) if isinstance(marks, Marks) else marks


def known_marks(
    spikes: Any, marks: Any, order: list[int] | None, labels: Labels, laws: ModelMarks
) -> list[Array]:
    """The marks of a history, in the model's order. `order` is that of `spikes`, if it has names."""
    if laws is None and marks is not None:
        raise ValueError(
            "marks are given, but the model has no law of marks, so they would have no effect: "
            "pass Hawkes(..., marks=Marks(law))"
        )
    if marks is None and (laws is None or (marks := getattr(spikes, "_marks", None)) is None):
        return []
    if (keys := keys_of(marks)) is not None:
        order = labels.order_of(keys, "marks", "name them as the spikes are", partial=True)
        marks = entries_of(marks)
    lists = as_list(marks, "marks", "lists of marks, one for each neuron")
    expected = labels.size if order is None else max(order) + 1
    if len(lists) != expected:
        raise ValueError(
            f"marks has {len(lists)} entries, but must have a list for each of the {expected} "
            "trains of spikes"
        )
    lists = lists if order is None else [lists[place] if place >= 0 else None for place in order]
    return [_as_list_of_marks(own, f"marks[{k}]") for k, own in enumerate(lists)]


def _as_list_of_marks(marks: Any, name: str) -> Array:
    values = np.empty(0) if marks is None else as_array(marks, name, max_axes=1).ravel()
    return without_padding(values)
