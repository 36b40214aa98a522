"""The Gram-Charlier expansions of the paper's section 4."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, Values, as_array, as_integer, frozen
from .._cumulants import cumulants as exact_cumulants
from .._models import Hawkes
from .._observables import Observable
from .._options import RTOL, Progress
from .._results import with_times
from .._value import Call, Value, public, unless_default
from .frozen import evaluate


@public
class GramCharlier(Value):
    """The density φ(z) Σ cₙ Hₙ(z) / √κ₂, where z = (x − κ₁) / √κ₂. It may dip below 0.

    Two cumulants give the Gaussian, a third adds H₃, a fourth H₄ and H₆, and more go on in
    Edgeworth's grouping. Cumulants that are not given count as 0.

    Args:
        cumulants: κ₁, κ₂, … along the first axis. Further axes are times, against which the
            methods' arguments broadcast; a time whose variance is not positive gives NaN.
        hermite_degree: Take the plain series instead, cut after this polynomial.

    >>> round(hc.GramCharlier([16, 16, 16, 16]).pdf(12), 6)
    0.066059
    """

    __slots__ = ("_core", "_cumulants", "_degree", "_shape")

    def __init__(self, cumulants: ArrayLike, *, hermite_degree: int | None = None) -> None:
        self._cumulants = frozen(np.atleast_1d(as_array(cumulants, "cumulants")))
        self._shape = self._cumulants.shape[1:]
        self._degree = (
            None if hermite_degree is None else as_integer(hermite_degree, "hermite_degree")
        )
        self._core = _core.GramCharlier(self._cumulants, self._degree)

    def _call(self) -> Call:
        keywords = unless_default(hermite_degree=(self._degree, None))
        return Call(GramCharlier, self._cumulants, **keywords)

    def pdf(self, x: ArrayLike) -> Values:
        """The density, not clipped at 0."""
        return evaluate(self._core.pdf, x, self._shape)

    def cdf(self, x: ArrayLike) -> Values:
        """The density's integral up to x."""
        return evaluate(self._core.cdf, x, self._shape)

    def sf(self, x: ArrayLike) -> Values:
        """The density's integral from x on."""
        return evaluate(self._core.sf, x, self._shape)

    @property
    def coefficients(self) -> Array:
        """The cₙ that are used, from c₀ = 1, along the first axis."""
        rows = [self._core.coefficients(point) for point in range(math.prod(self._shape))]
        return np.array(rows).T.reshape((len(rows[0]) if rows else 0, *self._shape))

    @property
    def negative_mass(self) -> Values:
        """The integral of the density's negative part, as a positive number."""
        return with_times(self._core.negative_mass(), self._shape)


def gram_charlier(
    model: Hawkes,
    x: Observable,
    order: int = 4,
    *,
    hermite_degree: int | None = None,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> GramCharlier:
    """The `GramCharlier` expansion of x, from its exact cumulants up to `order`.

    The other keywords are those of `cumulant`.

    >>> law = hc.gram_charlier(hc.paper.network(), hc.Potential("I", tau=0.01)(0.02))
    >>> round(float(law.coefficients[3]) * 6, 3)  # The skewness.
    0.632
    """
    if as_integer(order, "order") < 2:
        raise ValueError(f"order is {order}, but must be at least 2, which gives the Gaussian")
    values = exact_cumulants(
        model, x, order, rtol=rtol, threads=threads, progress=progress, max_memory=max_memory
    )
    return GramCharlier(values, hermite_degree=hermite_degree)
