"""A distribution of SciPy's, as a law of marks."""

import functools
import importlib
import operator
import sys
import warnings
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from .. import _core
from .._arguments import Array, as_array, is_instance
from .._callables import Sampler
from .._value import Call, Value

_MOST_WHOLE_VALUES = 2**22


class Frozen(Value):
    """One of SciPy's own distributions, by its name and parameters. Those have no `==` or repr,
    and their pickles hold SciPy's private state."""

    __slots__ = ("_args", "_keywords", "_name")

    def __init__(self, name: str, args: tuple[Any, ...], keywords: dict[str, Any]) -> None:
        self._name, self._args = name, [np.asarray(x, float).tolist() for x in args]
        self._keywords = {key: np.asarray(x, float).tolist() for key, x in keywords.items()}

    @classmethod
    def of(cls, law: Any) -> "Frozen | None":
        family = getattr(law, "dist", None)
        name = getattr(family, "name", "")
        known = getattr(sys.modules.get("scipy.stats"), str(name), None)
        is_known = known is not None and type(family) is type(known)
        return cls(name, law.args, law.kwds) if is_known else None

    def _call(self) -> Call:
        freeze = operator.methodcaller(self._name, *self._args, **self._keywords)
        return Call(freeze, Call(importlib.import_module, "scipy.stats"))

    def _key(self) -> Hashable:
        return repr(self)

    def __repr__(self) -> str:
        keywords = (f"{key}={value!r}" for key, value in sorted(self._keywords.items()))
        return f"stats.{self._name}({', '.join([*map(repr, self._args), *keywords])})"


def is_distribution(law: Any) -> bool:
    return hasattr(law, "support") and (hasattr(law, "ppf") or hasattr(law, "icdf"))


def core_marks(law: Any, exponent: float) -> _core.Marks:
    if is_instance(law, "scipy.stats", "rv_continuous", "rv_discrete") and law.numargs:
        raise TypeError(
            f"law is a family, but must be frozen: call it, as in {law.name}({law.shapes})"
        )
    least, most = (as_array(end, "the law's support") for end in law.support())
    if least.ndim:
        raise ValueError(
            "law has arrays of parameters, but must be one law: pass the model a list of Marks, "
            "one for each neuron"
        )
    if not least >= 0:
        raise ValueError(
            "law has parameters that SciPy does not allow"
            if np.isnan(least)
            else f"law reaches down to {least}, but marks must not be negative: shift it, or cut "
            "it off at 0"
        )
    family = getattr(law, "dist", law)
    if _is_discrete(law):
        values = family.xk + (least - family.xk[0]) if hasattr(family, "xk") else None
        if values is not None:
            return _core.Marks(values, family.pk, exponent)
        return _core.Marks(*_whole_values(law, float(least), float(most)), exponent)
    lower, upper = (Sampler(_quietly(x), "the law's quantile") for x in _quantiles(law, family))
    return _core.Marks.from_quantile(lower.core, exponent, upper.core)


def _is_discrete(law: Any) -> bool:
    """SciPy's newer classes all have both a `pdf` and a `pmf`."""
    kinds = [kind.__name__ for kind in type(law).__mro__]
    return "DiscreteDistribution" in kinds or (hasattr(law, "pmf") and not hasattr(law, "pdf"))


def _quantiles(law: Any, family: Any) -> tuple[Callable[[Array], Any], ...]:
    """The mark that has some probability below it, and the one that has it above.

    Where a family leaves them out, SciPy solves for each mark by itself, which takes seconds in
    all, or rounds 1 − p, which loses the upper tail.
    """
    if not hasattr(law, "ppf"):
        return law.icdf, law.iccdf

    def lacks(method: str) -> bool:
        generic = getattr(getattr(sys.modules.get("scipy.stats"), "rv_continuous", None), method, 0)
        return getattr(type(family), method, None) is generic

    lower = _inverse(law, law.cdf) if lacks("_ppf") and not lacks("_cdf") else law.ppf
    if lacks("_sf") or not hasattr(law, "sf"):
        return lower, law.isf
    return lower, _inverse(law, law.sf) if lacks("_isf") else functools.partial(_checked_isf, law)


def _checked_isf(law: Any, tails: Array) -> Array:
    """NaN where `isf` overshoots, as that of `invgauss` does far out."""
    marks = law.isf(tails)
    return (
        marks
        if np.isfinite(law.support()[1])
        else np.where(law.sf(marks) > tails / 2, marks, np.nan)
    )


def _inverse(law: Any, tail: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The inverse of `law.cdf` or `law.sf`, by bisection for many probabilities at once."""
    least, most = law.support()
    grid = np.minimum(least + (law.median() - least) * 2.0 ** np.arange(-256, 256), most)
    rising = 1 if tail == law.cdf else -1
    with np.errstate(all="ignore"):
        values = rising * _quietly(tail)(grid)
    # From the median outward, so that values that have broken down far out are never chosen.
    values = np.r_[np.fmin.accumulate(values[256::-1])[::-1], np.fmax.accumulate(values[256:])[1:]]

    def inverse(probabilities: Array) -> Array:
        place = np.searchsorted(values, rising * probabilities)
        below, above = np.r_[least, grid][place], np.r_[grid, most][place]
        for _ in range(53):
            middle = (below + above) / 2
            is_below = rising * tail(middle) < rising * probabilities
            below, above = np.where(is_below, middle, below), np.where(is_below, above, middle)
        return np.asarray(above)

    return inverse


def _quietly(quantile: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """The core looks far into the tails, and sees for itself where SciPy's values give out."""

    def call(probabilities: Array) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return quantile(probabilities)

    return call


def _whole_values(law: Any, least: float, most: float) -> tuple[Array, Array]:
    """The values of a discrete law, and their probabilities, up to where those underflow."""
    middle, last = round(float(law.median()) - least), most - least
    beyond = np.array([middle + _MOST_WHOLE_VALUES], float)
    is_short = beyond[0] > last or not _unshifted_pmf(law, least, beyond).any()
    reach = 32
    while is_short and 2 * reach <= _MOST_WHOLE_VALUES:
        steps = np.arange(max(middle - reach, 0), min(middle + reach, last) + 1.0)
        chances = _unshifted_pmf(law, least, steps)
        # A law may have gaps, so one value that is impossible does not show its end.
        is_whole = len(steps) > last or not chances[np.abs(steps - middle) > reach / 2].any()
        if is_whole and chances.sum() > 1 - 1e-6:
            return least + steps, chances
        reach *= 4
    raise ValueError(
        "law has millions of possible values, and its moments may be infinite: "
        "cut it off, and pass its values and their probabilities"
    )


def _unshifted_pmf(law: Any, least: float, steps: Array) -> Array:
    """SciPy subtracts a shift again, which need not leave a whole number."""
    if least.is_integer():
        return as_array(law.pmf(least + steps), "law.pmf")
    return as_array(law.cdf(least + steps + 0.5) - law.cdf(least + steps - 0.5), "law.cdf")
