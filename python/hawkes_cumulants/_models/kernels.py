"""Kernels: how much a spike of source j raises the rate of target i at a lag u afterwards."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import (
    Values,
    as_breaks,
    as_number,
    as_parameter,
    as_resolution,
    describe,
    is_sparse,
)
from .._callables import TimeFunction, as_function
from .._inputs import Labels, Square, as_square
from .._value import Call, Value, public, unless_default
from .weights import Weights


@public
class Kernel(Value):
    """Any kernel, or a sum of kernels made with `+`. Use it in annotations and `isinstance`.

    >>> hc.ExponentialKernel(2, decay=10) + hc.AlphaKernel(-1, decay=5)
    ExponentialKernel(2.0, 10.0) + AlphaKernel(-1.0, 5.0)
    >>> (hc.ExponentialKernel(2, decay=10) + hc.AlphaKernel(-1, decay=5)).terms[1].decay
    5.0
    """

    __slots__ = ("_core", "_labels")
    _core: _core.Kernel
    _labels: Labels | None

    def __init__(self) -> None:
        raise TypeError("Kernel is only a base class: make an ExponentialKernel, say")

    @property
    def terms(self) -> tuple["Kernel", ...]:
        """The kernels that were added up, in order; or just this one."""
        return self._terms

    @property
    def _terms(self) -> tuple["KernelTerm", ...]:
        raise NotImplementedError

    def _in_order(self, labels: Labels, order: Sequence[int] | None) -> "Kernel":
        """For a network with those labels, whose neurons stand here as `order` says, or in turn."""
        if order is not None and all(place == k for k, place in enumerate(order)):
            order = None
        terms = [term._rearranged(labels, order) for term in self._terms]
        if all(map(operator.is_, terms, self._terms)):
            return self
        return functools.reduce(_Sum, terms[1:], cast(Kernel, terms[0]))

    def __add__(self, other: "Kernel") -> "Kernel":
        if not isinstance(other, Kernel):
            raise TypeError(f"{describe(other)} is no kernel, but only kernels can be added to one")
        return _Sum(self, other)

    def __radd__(self, other: Any) -> "Kernel":
        """Lets `sum` start from its 0."""
        return self if isinstance(other, int) and other == 0 else self + other

    def __mul__(self, other: object) -> NoReturn:
        raise TypeError(
            "kernels can only be added: to scale or subtract one, scale or negate its weights"
        )

    __rmul__ = __truediv__ = __sub__ = __mul__


class _Sum(Kernel):
    __slots__ = ("_summands",)

    def __init__(self, left: Kernel, right: Kernel) -> None:
        self._core = left._core.plus(right._core)  # Checks their sizes.
        self._labels = labels = left._labels or right._labels
        if labels:
            order = None
            if left._labels and right._labels:
                remedy = "use second.reindex_like(first)"
                order = labels.order_of(right._labels.names or (), "the kernel added", remedy)
            left, right = left._in_order(labels, None), right._in_order(labels, order)
            self._core = left._core.plus(right._core)
        self._summands = left._terms + right._terms

    @property
    def _terms(self) -> tuple["KernelTerm", ...]:
        return self._summands

    def _call(self) -> Call:
        first, *rest = self._summands
        return Call(operator.add, first, *rest) if len(rest) == 1 else Call(sum, rest, first)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._summands))


class KernelTerm(Kernel):
    """Weights times one kind of shape."""

    __slots__ = ("_weights",)

    def __init__(self, weights: Any) -> None:
        self._weights = Weights(weights)
        self._labels = self._weights.labels

    @property
    def _terms(self) -> tuple["KernelTerm", ...]:
        return (self,)

    def _rearranged(self, labels: Labels, order: Sequence[int] | None) -> "KernelTerm":
        if order is None:
            return self
        call = self._call()
        term: KernelTerm = call.function(self._weights.taken(order), *call.args[1:], **call.kwargs)
        return term

    @property
    def weights(self) -> Any:
        """`[i, j]` is the effect of source j on target i: a float, an array or a `csr_array`."""
        return self._weights.value()


class _DecayingKernel(KernelTerm):
    __slots__ = ("_timings",)
    _make: ClassVar[Callable[..., _core.Kernel]]

    def __init__(self, weights: Any, **timings: ArrayLike) -> None:
        """`timings` are the decay and then the times, each for all pairs or for each."""
        super().__init__(weights)
        self._timings: dict[str, Square] = {}
        names = None  # The first to bring names of its own sets the order of the others.
        for name, value in timings.items():
            pairs = _for_each_pair(value, name, self._labels)
            if names and pairs.labels:
                pairs = _for_each_pair(
                    pairs.matched(names, name)._replace(labels=names), name, None
                )
            names = names or pairs.labels
            self._timings[name] = pairs
        values = [pairs.values for pairs in self._timings.values()]
        self._core = type(self)._make(self._weights.core, *values)

    def _rearranged(self, labels: Labels, order: Sequence[int] | None) -> KernelTerm:
        if order is None and not (labels.names and any(x.labels for x in self._timings.values())):
            return self

        def arranged(pairs: Square, name: str) -> Any:
            if pairs.labels is None:
                return pairs.taken(order)
            return Square(pairs.values).taken(labels.order_or_renaming(pairs.labels, name))

        timings = {name: arranged(pairs, name) for name, pairs in self._timings.items()}
        return type(self)(self._weights.taken(order), **timings)

    @property
    def decay(self) -> Values:
        """The rate of decay: one number, or one for each pair."""
        return cast(Values, self._timings["decay"].values)

    @property
    def delay(self) -> Values:
        """The lag before a spike has any effect: one number, or one for each pair."""
        return cast(Values, self._timings["delay"].values)

    def _call(self) -> Call:
        times = {name: (pairs.argument(), 0) for name, pairs in self._timings.items()}
        decay, _ = times.pop("decay")
        return Call(type(self), self._weights.argument(), decay, **unless_default(**times))


def _for_each_pair(value: Any, name: str, labels: Labels | None) -> Square:
    """In the order of the weights if those have labels. Otherwise it keeps any names of its own."""
    if type(value) is float:
        return Square(value)
    if is_sparse(value):
        raise TypeError(
            f"{name} is sparse, but must be a number or a dense matrix: in a large network, add up "
            f"one sparse kernel for each distinct {name}"
        )
    pairs = as_square(value, name)
    if np.ndim(pairs.values) < 2:
        pairs = Square(pairs.values)
    elif labels:
        pairs = pairs.matched(labels, name)
    return pairs._replace(values=as_parameter(pairs.values, name))


@public
class ExponentialKernel(_DecayingKernel):
    """`weights[i, j] · exp(−decay · u)`, where u ≥ 0 is the lag less the delay.

    Args:
        weights: `[i, j]` is the jump in the rate of target i at a spike of source j, so that
            `weights / decay` is the mean number of offspring. A number, a square array, a SciPy
            sparse matrix or a pandas frame, whose labels become the model's.
        decay: A positive number, or a matrix with one for each pair.
        delay: A number that is not negative, or a matrix with one for each pair.
        rise: A time, likewise. It convolves the exponential with `exp(−u / rise) / rise`, which
            keeps its integral and gives `(exp(−decay · u) − exp(−u / rise)) / (1 − decay · rise)`.
            At `1 / decay` that is the alpha shape.

    >>> kernel = hc.ExponentialKernel([[0, 0], [25, 0]], decay=50)  # 0 excites 1
    >>> hc.Hawkes(kernel, baseline=1).branching_matrix
    array([[0. , 0. ],
           [0.5, 0. ]])
    """

    __slots__ = ()
    _make = _core.Kernel.exponential

    def __init__(
        self, weights: Any, decay: ArrayLike, *, delay: ArrayLike = 0.0, rise: ArrayLike = 0.0
    ) -> None:
        super().__init__(weights, decay=decay, delay=delay, rise=rise)

    @property
    def rise(self) -> Values:
        """The rise time: one number, or one for each pair."""
        return cast(Values, self._timings["rise"].values)


@public
class AlphaKernel(_DecayingKernel):
    """`weights[i, j] · decay · u · exp(−decay · u)`, where u ≥ 0 is the lag less the delay.

    It peaks at u = 1 / decay, and its integral is `weights / decay`. The arguments are those of
    `ExponentialKernel`, with the rise time tied to `1 / decay`.

    >>> hc.Hawkes(hc.AlphaKernel(25, decay=50, delay=0.002), baseline=1).spectral_radius
    0.5
    """

    __slots__ = ()
    _make = _core.Kernel.alpha

    def __init__(self, weights: Any, decay: ArrayLike, *, delay: ArrayLike = 0.0) -> None:
        super().__init__(weights, decay=decay, delay=delay)


@public
class PowerLawKernel(KernelTerm):
    """`weights[i, j] · (1 + u / scale) ** −exponent` at the lag u.

    Its integral is `weights · scale / (exponent − 1)`, and infinite unless the exponent exceeds 1.

    >>> hc.Hawkes(hc.PowerLawKernel(1, scale=0.25, exponent=1.5), baseline=1).spectral_radius
    0.5
    """

    __slots__ = ("_exponent", "_scale")

    def __init__(self, weights: Any, scale: float, exponent: float) -> None:
        super().__init__(weights)
        self._scale = as_number(scale, "scale")
        self._exponent = as_number(exponent, "exponent")
        self._core = _core.Kernel.power_law(self._weights.core, self._scale, self._exponent)

    @property
    def scale(self) -> float:
        """The lag at which the power law takes over."""
        return self._scale

    @property
    def exponent(self) -> float:
        """How steeply the tail falls."""
        return self._exponent

    def _call(self) -> Call:
        return Call(type(self), self._weights.argument(), self._scale, self._exponent)


@public
class CustomKernel(KernelTerm):
    """`weights[i, j] · shape(u)` at lags u up to `support`, and 0 beyond.

    `shape` may be written for arrays or for numbers. Listing its jumps and kinks in
    `breaks` saves work. A pulse narrower than the model's time scales can be missed, unless its
    ends are listed or `resolution` is given: the width of the narrowest feature. With no `support`,
    that holds for the first 1,600,000 such widths, or 200,000 for a function of single numbers.

    >>> triangle = hc.CustomKernel(1, lambda u: 1 - u, support=1)
    >>> round(hc.Hawkes(triangle, baseline=1).spectral_radius, 9)
    0.5
    """

    __slots__ = ("_breaks", "_function", "_resolution", "_shape", "_support")

    def __init__(
        self,
        weights: Any,
        shape: TimeFunction,
        *,
        support: float = math.inf,
        breaks: ArrayLike = (),
        resolution: float | None = None,
    ) -> None:
        super().__init__(weights)
        self._shape, self._function = shape, as_function(shape, "shape")
        self._support, self._breaks = as_number(support, "support"), as_breaks(breaks)
        self._resolution = as_resolution(resolution)
        self._core = _core.Kernel.custom(
            self._weights.core, self._function.core, self._support, self._breaks, self._resolution
        )

    @property
    def shape(self) -> TimeFunction:
        """The function of the lag."""
        return self._shape

    @property
    def support(self) -> float:
        """The longest lag at which a spike has an effect."""
        return self._support

    @property
    def breaks(self) -> tuple[float, ...]:
        """The lags at which the shape is not smooth."""
        return self._breaks

    @property
    def resolution(self) -> float | None:
        """The width of the shape's narrowest feature, if that was given."""
        return self._resolution

    def _call(self) -> Call:
        keywords = unless_default(
            support=(self._support, math.inf),
            breaks=(self._breaks, ()),
            resolution=(self._resolution, None),
        )
        return Call(type(self), self._weights.argument(), self._shape, **keywords)
