"""Observables: random numbers, or arrays of them over times."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Values, as_breaks, as_parameter, as_resolution
from .._callables import TimeFunction, as_function
from .._core import Observable as CoreObservable
from .._inputs import Neuron, as_neuron
from .._value import Call, key_of, public, shown, unless_default
from .linear import Combination, Linear, merged

if TYPE_CHECKING:
    from .signals import ElementarySignal, Signal

Shape: TypeAlias = tuple[int, ...]


class Term(NamedTuple):
    """`scale · source(time)`. A `SpikeSum` is its own source, and its time is its `until`."""

    scale: float
    source: "ElementarySignal | SpikeSum"
    time: Values


def common_shape(first: Shape, second: Shape) -> Shape:
    """The shape to which two shapes of times broadcast."""
    if first == second or not second:
        return first
    if not first:
        return second
    try:
        return np.broadcast_shapes(first, second)
    except ValueError:
        raise ValueError(
            f"times of shapes {first} and {second} do not broadcast together: for every pair of "
            "times, read one signal at t[:, None]"
        ) from None


@public
class Observable(Linear["Observable"]):
    """A random number: a constant plus a sum over spikes.

    A signal read at a time is one, and read at an array of times, an array of them. Observables
    add, subtract and scale, and their times broadcast. Use this class in annotations and
    `isinstance`.

    >>> N = hc.Count(0)
    >>> (N(1.5) - N(1.0)) / 0.5
    2.0 * Count(0)(1.5) - 2.0 * Count(0)(1.0)
    """

    __slots__ = ("_core", "_found_neurons", "_shape")
    _core: CoreObservable | None  # For its own times, once it has been made.
    _found_neurons: frozenset[int | str]
    _shape: Shape

    def __init__(self) -> None:
        raise TypeError("Observable is only a base class: read a signal, as in Count(0)(1.0)")

    @property
    def shape(self) -> Shape:
        """The shape of its times."""
        return self._shape

    def _terms(self) -> tuple[list[Term], float]:
        """What it is the sum of, and the constant."""
        raise NotImplementedError

    def _neurons(self) -> frozenset[int | str]:
        """The positions and names by which it knows its neurons."""
        if not hasattr(self, "_found_neurons"):
            self._found_neurons = frozenset(term.source.neuron for term in self._terms()[0])
        return self._found_neurons

    def _renamed(self, names: Mapping[int | str, int | str]) -> "Observable":
        """The same, with those of its neurons known by other names."""
        terms, constant = self._terms()
        parts = []
        for scale, source, time in terms:
            made = source._of(names.get(source.neuron, source.neuron))
            parts.append((scale, made if isinstance(made, SpikeSum) else made(time)))
        return _Sum(tuple(parts), constant)

    def _make_core(self, shape: Shape) -> CoreObservable:
        raise NotImplementedError

    def _core_at(self, shape: Shape) -> CoreObservable:
        """The core's form, with a point for each time of `shape`, or one that serves for all."""
        if self._shape and self._shape != shape:
            return self._make_core(shape)
        if self._core is None:
            self._core = self._make_core(self._shape)
        return self._core

    def _copies_at(self, shape: Shape) -> int:
        """How many arrays of that shape `_core_at` makes."""
        is_made = not self._shape or (self._core is not None and self._shape == shape)
        return 0 if is_made else 1

    def _combine(self, parts: tuple[tuple[float, Any], ...], constant: float) -> "Observable":
        return _Sum(parts, constant)

    def _key(self) -> Hashable:
        terms, constant = self._terms()
        times = {id(term.time): term.time for term in terms}
        keys = {identity: key_of(time) for identity, time in times.items()}
        scaled = [(scale, (key_of(x._call()), keys[id(time)])) for scale, x, time in terms]
        return "observable", merged(scaled), constant


class _Sum(Combination[Observable], Observable):
    __slots__ = ("_offset", "_parts")

    def __init__(self, parts: tuple[tuple[float, Any], ...], constant: float) -> None:
        self._parts, self._offset, self._core, self._shape = parts, constant, None, ()
        for _, part in parts:
            if not isinstance(part, Observable):
                refuse_mixed_sum(part)
            self._shape = common_shape(self._shape, part._shape)

    def _terms(self) -> tuple[list[Term], float]:
        leaves, constant = self._flattened()
        terms = []
        for outer, leaf in leaves:
            inner, offset = leaf._terms()
            terms += [Term(outer * scale, source, time) for scale, source, time in inner]
            constant += outer * offset
        return terms, constant

    def _copies_at(self, shape: Shape) -> int:
        if not super()._copies_at(shape):
            return 0
        return sum(leaf._copies_at(shape) for _, leaf in self._flattened()[0])

    def _make_core(self, shape: Shape) -> CoreObservable:
        leaves, constant = self._flattened()
        return CoreObservable.combination([(k, x._core_at(shape)) for k, x in leaves], constant)


def refuse_mixed_sum(signal: object) -> None:
    raise TypeError(
        f"a signal and an observable cannot be added: read {signal!r} at a time first, as signal(t)"
    )


class Reading(Observable):
    """A signal read at a time, or at many."""

    __slots__ = ("_signal", "_time")

    def __init__(self, signal: "Signal", time: ArrayLike) -> None:
        self._signal = signal
        self._time = time = as_parameter(time, "time")
        if isinstance(time, float):
            self._shape, self._core = (), signal._as_core().at_time(time)
        else:
            self._shape, self._core = time.shape, signal._as_core().at_times(time)

    def _terms(self) -> tuple[list[Term], float]:
        terms, constant = self._signal._terms()
        return [Term(scale, source, self._time) for scale, source in terms], constant

    def _neurons(self) -> frozenset[int | str]:
        neuron = getattr(self._signal, "_neuron", None)  # A combination has none.
        return super()._neurons() if neuron is None else frozenset((neuron,))

    def _make_core(self, shape: Shape) -> CoreObservable:
        return self._signal._as_core().at_times(np.broadcast_to(self._time, shape))

    def _call(self) -> Call:
        return Call(self._signal, self._time)

    def __repr__(self) -> str:
        signal = f"({self._signal})" if isinstance(self._signal, Combination) else self._signal
        return f"{signal}({shown(self._time)})"


@public
class SpikeSum(Observable):
    """Σ `function(s)` over the neuron's spike times s in `[0, until]`.

    Args:
        neuron: A position or a label.
        function: Of the spike's time, not of its lag; written for arrays or for numbers.
        until: A time, or an array of them.
        breaks: Times of jumps and kinks. Listing them saves work.
        resolution: The width of its narrowest feature: no longer stretch goes unsampled. Without
            it, a pulse narrower than the model's time scales can be missed, unless its ends are
            among the breaks.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=3)
    >>> round(hc.mean(poisson, hc.SpikeSum(0, lambda s: s**2, until=2)), 9)
    8.0
    """

    __slots__ = ("_breaks", "_function", "_neuron", "_resolution", "_sampled", "_until")

    def __init__(
        self,
        neuron: Neuron,
        function: TimeFunction,
        until: ArrayLike,
        *,
        breaks: ArrayLike = (),
        resolution: float | None = None,
    ) -> None:
        self._neuron = as_neuron(neuron)
        self._function, self._sampled = function, as_function(function, "function")
        self._until, self._breaks = as_parameter(until, "until"), as_breaks(breaks)
        self._resolution = as_resolution(resolution)
        self._shape = np.shape(self._until)
        self._core = self._make_core(self._shape)

    @property
    def neuron(self) -> int | str:
        """Whose spikes are summed over."""
        return self._neuron

    @property
    def function(self) -> TimeFunction:
        """The function of a spike's time."""
        return self._function

    @property
    def until(self) -> Values:
        """The end of the window."""
        return self._until

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which the function is not smooth."""
        return self._breaks

    @property
    def resolution(self) -> float | None:
        """The width of the function's narrowest feature, if that was given."""
        return self._resolution

    def _terms(self) -> tuple[list[Term], float]:
        return [Term(1.0, self, self._until)], 0.0

    def _unweighted(self) -> "SpikeSum":
        return self

    def _of(self, neuron: int | str) -> "SpikeSum":
        return SpikeSum(neuron, self._function, self._until, **self._call().kwargs)

    def _make_core(self, shape: Shape) -> CoreObservable:
        until = np.broadcast_to(self._until, shape)
        return CoreObservable.spike_sum(
            self._neuron, self._sampled.core, until, self._breaks, self._resolution
        )

    def _call(self) -> Call:
        keywords = unless_default(breaks=(self._breaks, ()), resolution=(self._resolution, None))
        return Call(type(self), self._neuron, self._function, self._until, **keywords)
