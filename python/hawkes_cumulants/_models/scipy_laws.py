"""A distribution of SciPy's, as a law of marks."""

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
        self._name, self._args = name, tuple(map(float, args))
        self._keywords = {key: float(value) for key, value in keywords.items()}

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
    if hasattr(law, "pmf") and (not hasattr(law, "pdf") or law.pmf(law.median()) > 0):
        values = family.xk + (least - family.xk[0]) if hasattr(family, "xk") else None
        if values is not None:
            return _core.Marks(values, family.pk, exponent)
        return _core.Marks(*_whole_values(law, float(least), float(most)), exponent)
    lower, upper = (Sampler(_quietly(x), "the law's quantile") for x in _quantiles(law, family))
    return _core.Marks.from_quantile(lower.core, exponent, upper.core)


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

    return (
        _inverse(law, law.cdf) if lacks("_ppf") and not lacks("_cdf") else law.ppf,
        _inverse(law, law.sf) if lacks("_isf") and not lacks("_sf") else law.isf,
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
