"""The exact law of an observable."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arguments import Array, Values, as_array, as_number
from .._errors import AccuracyError, warn_rectified
from .._models import Hawkes, core_model
from .._observables import Observable, as_observable, broadcast
from .._options import RTOL, Job, Progress
from .._results import with_times
from .._value import Call, Value, public, unless_default
from .frozen import with_points

_ATOL = 1e-4
_Method: TypeAlias = Callable[[Array, NDArray[np.intp], _core.Options], Array]


@public
class Distribution(Value):
    """The exact law of an observable, as `distribution` returns it.

    A whole-number combination of counts has `pmf`. Any other observable has `pdf` and one `atom`.
    Arguments broadcast against the observable's times. Parts of the law are computed when they are
    first asked for, under the `threads`, `progress` and `max_memory` that `distribution` was given.
    """

    __slots__ = ("_core", "_keywords", "_made_by", "_shape")
    _core: _core.Distribution
    _keywords: tuple[int | None, Progress, float | None]
    _made_by: Call
    _shape: tuple[int, ...]

    def __init__(self) -> None:
        raise TypeError("a Distribution is made by hc.distribution(model, x)")

    def _call(self) -> Call:
        return self._made_by

    def _ask(self, method: _Method, argument: ArrayLike, name: str = "x") -> Values:
        values, points, shape = with_points(as_array(argument, name), name, self._shape)
        try:
            with Job(RTOL, *self._keywords) as options:
                return with_times(method(values, points, options), shape)
        except AccuracyError as failure:
            if np.ndim(failure.value):
                failure.value = with_times(failure.value, shape)
                failure.error = with_times(failure.error, shape)
            raise

    def cdf(self, x: ArrayLike) -> Values:
        """P(X ≤ x), to within `atol`."""
        return self._ask(self._core.cdf, x)

    def sf(self, x: ArrayLike) -> Values:
        """P(X > x). With no negative weight it keeps three digits down to 1e-12."""
        return self._ask(self._core.sf, x)

    def ppf(self, q: ArrayLike) -> Values:
        """The least x at which `cdf` reaches q."""
        return self._ask(self._core.ppf, q, "q")

    def pmf(self, x: ArrayLike) -> Values:
        """P(X = x), to within 1e-12, for a discrete law."""
        return self._ask(self._core.pmf, x)

    def pdf(self, x: ArrayLike) -> Values:
        """The density of all but the atom, for a law that is not discrete."""
        return self._ask(self._core.pdf, x)

    @property
    def is_discrete(self) -> bool:
        """Whether the law has `pmf`, and not `pdf`."""
        return self._core.is_discrete()

    @property
    def atom(self) -> Values:
        """The probability that no random spike contributes."""
        return with_times(self._core.atom(), self._shape)

    @property
    def atom_location(self) -> Values:
        """The observable's value when no random spike contributes."""
        return with_times(self._core.atom_location(), self._shape)

    @property
    def negative_mass(self) -> Values:
        """The mass of the law's negative part, which only inhibition gives it."""
        return with_times(self._core.negative_mass(), self._shape)


@public
def distribution(
    model: Hawkes,
    x: Observable,
    *,
    atol: float = _ATOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Distribution:
    """The exact law of x, by Fourier inversion of E exp(θx): see `log_mgf`.

    `atol` bounds the error of `cdf`, or `AccuracyError` is raised. The other keywords are those of
    `cumulant`. A law with several atoms that is not on whole numbers is a `ValueError`, and so is
    one that inhibition has made impossible to invert.

    >>> law = hc.distribution(hc.paper.network(), hc.Potential("I", tau=0.01)(0.01))
    >>> round(law.atom, 3), round(law.sf(4.0), 3)
    (0.099, 0.009)
    """
    core, x, atol = core_model(model), as_observable(x), as_number(atol, "atol")
    (observable,), _ = broadcast([x], model._labels, max_memory)
    law = object.__new__(Distribution)
    with Job(RTOL, threads, progress, max_memory) as options:
        law._core = _core.distribution(core, observable, atol, options)
    # Most questions take no time, so a bar is shown only for those that turn out slow.
    law._keywords = (threads, progress if callable(progress) or not progress else None, max_memory)
    law._made_by = Call(distribution, model, x, **unless_default(atol=(atol, _ATOL)))
    law._shape = x._shape
    if law._core.rectified():
        warn_rectified("a mean rate is negative, or the law's negative mass exceeds atol")
    return law
