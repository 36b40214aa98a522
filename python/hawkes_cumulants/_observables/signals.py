"""Signals: random functions of time."""

import math
from collections.abc import Callable, Hashable
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from .._arguments import as_breaks, as_number, as_resolution, describe
from .._callables import TimeFunction, as_function
from .._core import Signal as CoreSignal
from .._inputs import Neuron, as_neuron
from .._value import Call, Value, key_of, public, unless_default
from .linear import Combination, Linear, merged
from .observable import Observable, Reading, refuse_mixed_sum


@public
class Signal(Linear["Signal"]):
    """A random function of time: any signal, or a linear combination of signals and a constant.

    `signal(t)` reads it at a time, or at an array of times, and is an `Observable`. Use this class
    in annotations and `isinstance`.

    >>> -65 + 0.5 * hc.Potential(0, tau=0.01) - hc.Potential(3, tau=0.02)
    -65.0 + 0.5 * Potential(0, 0.01) - Potential(3, 0.02)
    """

    __slots__ = ()

    def __init__(self) -> None:
        raise TypeError("Signal is only a base class: make a Potential or a Count, say")

    def __call__(self, time: ArrayLike) -> Observable:
        """The signal read at one time, or at each of an array of times in any order."""
        return Reading(self, time)

    def weighted(self, function: TimeFunction | None = None, *, breaks: ArrayLike = ()) -> "Signal":
        """The signal in which each spike counts `function(mark)` times, or by default its mark.

        `function` may be written for arrays or for numbers. List its jumps and kinks in `breaks`:
        a narrow pulse can be missed otherwise. A neuron with no marks has the mark 1. A constant,
        and the baseline in an `Intensity`, stay as they are.

        >>> sizes = hc.Marks([1, 20], [0.9, 0.1], exponent=0)
        >>> model = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=5, marks=sizes)
        >>> large = hc.Count(0).weighted(lambda z: z >= 10, breaks=[10])
        >>> round(hc.mean(model, large(2)), 9)
        1.0
        """
        if function is not None and (not callable(function) or isinstance(function, Value)):
            raise TypeError(f"function is {describe(function)}, but must be a function of the mark")
        terms, constant = self._terms()
        parts = tuple((scale, Weighted(x, function, as_breaks(breaks))) for scale, x in terms)
        return parts[0][1] if isinstance(self, ElementarySignal) else _Sum(parts, constant)

    def _terms(self) -> tuple[list[tuple[float, "ElementarySignal"]], float]:
        """The scaled signals that it is the sum of, and the constant."""
        raise NotImplementedError

    def _as_core(self) -> CoreSignal:
        raise NotImplementedError

    def _combine(self, parts: tuple[tuple[float, Any], ...], constant: float) -> "Signal":
        if isinstance(parts[-1][1], Observable):
            refuse_mixed_sum(self)
        return _Sum(parts, constant)

    def _key(self) -> Hashable:
        terms, constant = self._terms()
        return "signal", merged([(scale, key_of(x._call())) for scale, x in terms]), constant


class _Sum(Combination[Signal], Signal):
    __slots__ = ("_core", "_offset", "_parts")

    def __init__(self, parts: tuple[tuple[float, Any], ...], constant: float) -> None:
        self._parts, self._offset = parts, constant
        self._core: CoreSignal | None = None

    def _terms(self) -> tuple[list[tuple[float, "ElementarySignal"]], float]:
        return self._flattened()

    def _as_core(self) -> CoreSignal:
        if self._core is None:
            terms, constant = self._terms()
            self._core = CoreSignal.combination([(k, x._core) for k, x in terms], constant)
        return self._core


class ElementarySignal(Signal):
    """One kind of signal of one neuron."""

    __slots__ = ("_core", "_neuron")
    _core: CoreSignal
    _make: ClassVar[Callable[..., CoreSignal]]

    def __init__(self, neuron: Neuron) -> None:
        self._start(neuron)

    def _start(self, neuron: Neuron, *parameters: object) -> None:
        self._neuron = as_neuron(neuron)
        self._core = type(self)._make(self._neuron, *parameters)

    @property
    def neuron(self) -> int | str:
        """Whose signal it is: a position or a label."""
        return self._neuron

    def _terms(self) -> tuple[list[tuple[float, "ElementarySignal"]], float]:
        return [(1.0, self)], 0.0

    def _as_core(self) -> CoreSignal:
        return self._core

    def _call(self) -> Call:
        return Call(type(self), self._neuron)

    def _unweighted(self) -> "ElementarySignal":
        """The signal in which each spike counts once."""
        return self

    def _of(self, neuron: int | str) -> "ElementarySignal":
        """The same signal of another neuron."""
        call = self._call()
        return type(self)(neuron, *call.args[1:], **call.kwargs)


class Weighted(ElementarySignal):
    """What `weighted` returns."""

    __slots__ = ("_breaks", "_function", "_sampled", "_signal")

    def __init__(
        self, signal: ElementarySignal, function: TimeFunction | None, breaks: tuple[float, ...]
    ) -> None:
        self._signal, self._neuron = signal, signal._neuron
        self._function, self._breaks = function, breaks
        self._sampled = None if function is None else as_function(function, "function")
        self._core = signal._core.weighted(self._sampled.core if self._sampled else None, breaks)

    def _unweighted(self) -> ElementarySignal:
        return self._signal._unweighted()

    def _of(self, neuron: int | str) -> ElementarySignal:
        return Weighted(self._signal._of(neuron), self._function, self._breaks)

    def _call(self) -> Call:
        given = () if self._function is None else (self._function,)
        return Call(self._signal.weighted, *given, **unless_default(breaks=(self._breaks, ())))


class _DecayingSignal(ElementarySignal):
    __slots__ = ("_tau",)
    _tau: float

    @property
    def tau(self) -> float:
        """The time constant."""
        return self._tau

    def _call(self) -> Call:
        return Call(type(self), self._neuron, self._tau)


@public
class Potential(_DecayingSignal):
    """The paper's membrane potential: Σ `exp(−u / tau)` over the neuron's spikes at lags u ≥ 0.

    A `rise` time convolves that shape with `exp(−u / rise) / rise`, which keeps its integral and
    gives `(exp(−u / tau) − exp(−u / rise)) / (1 − rise / tau)`. At `tau` that is the alpha shape.

    >>> V = hc.Potential("I", tau=0.01)
    >>> round(hc.mean(hc.paper.network(), V(0.1)), 9)
    0.945999247
    """

    __slots__ = ("_rise",)

    def __init__(self, neuron: Neuron, tau: float, *, rise: float = 0.0) -> None:
        self._rise = rise = as_number(rise, "rise")
        self._tau = tau = as_number(tau, "tau")
        self._neuron = neuron = as_neuron(neuron)
        self._core = CoreSignal.potential(neuron, tau, rise)

    @property
    def rise(self) -> float:
        """The rise time."""
        return self._rise

    def _call(self) -> Call:
        return Call(type(self), self._neuron, self._tau, **unless_default(rise=(self._rise, 0)))


@public
class AlphaPotential(_DecayingSignal):
    """Σ `(u / tau) · exp(−u / tau)` over the neuron's spikes at lags u ≥ 0.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=100).stationary()
    >>> round(hc.mean(poisson, hc.AlphaPotential(0, tau=0.02)(0)), 9)  # rate · tau
    2.0
    """

    __slots__ = ()
    _make = CoreSignal.alpha_potential

    def __init__(self, neuron: Neuron, tau: float) -> None:
        self._tau = as_number(tau, "tau")
        self._start(neuron, self._tau)


@public
class Count(ElementarySignal):
    """The number of spikes in `[0, t]`, signed so that `N(b) − N(a)` always counts `(a, b]`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=3)
    >>> N = hc.Count(0)
    >>> round(hc.variance(poisson, N(7) - N(5)), 9)
    6.0
    """

    __slots__ = ()
    _make = CoreSignal.count


@public
class Intensity(ElementarySignal):
    """The neuron's linear rate just before t: its baseline, plus the kernel over earlier spikes.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    >>> hc.mean(model, hc.Intensity(0)([0, 1, 100])).round(5)  # 2 − exp(−t / 2)
    array([1.     , 1.39347, 2.     ])
    """

    __slots__ = ()
    _make = CoreSignal.intensity


@public
class Filtered(ElementarySignal):
    """Σ `response(u)` over the neuron's spikes at lags u in `[0, support]`.

    `response` may be written for arrays or for numbers. Listing its jumps and kinks in
    `breaks` saves work. A pulse narrower than the model's time scales can be missed, unless its
    ends are listed or `resolution` is given: the width of the narrowest feature. With no `support`,
    that holds for the first 1,600,000 such widths, or 200,000 for a function of single numbers.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=3)
    >>> triangle = hc.Filtered(0, lambda u: 1 - u, support=1)
    >>> round(hc.variance(poisson, triangle(5)), 9)  # rate · ∫ response²
    1.0
    """

    __slots__ = ("_breaks", "_resolution", "_response", "_sampled", "_support")
    _make = CoreSignal.filtered

    def __init__(
        self,
        neuron: Neuron,
        response: TimeFunction,
        *,
        support: float = math.inf,
        breaks: ArrayLike = (),
        resolution: float | None = None,
    ) -> None:
        self._response, self._sampled = response, as_function(response, "response")
        self._support, self._breaks = as_number(support, "support"), as_breaks(breaks)
        self._resolution = as_resolution(resolution)
        self._start(neuron, self._sampled.core, self._support, self._breaks, self._resolution)

    @property
    def response(self) -> TimeFunction:
        """The function of the lag."""
        return self._response

    @property
    def support(self) -> float:
        """The longest lag at which a spike still counts."""
        return self._support

    @property
    def breaks(self) -> tuple[float, ...]:
        """The lags at which the response is not smooth."""
        return self._breaks

    @property
    def resolution(self) -> float | None:
        """The width of the response's narrowest feature, if that was given."""
        return self._resolution

    def _call(self) -> Call:
        keywords = unless_default(
            support=(self._support, math.inf),
            breaks=(self._breaks, ()),
            resolution=(self._resolution, None),
        )
        return Call(type(self), self._neuron, self._response, **keywords)
