"""Baselines: the rate of each neuron in the absence of earlier spikes."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, as_array, as_breaks, as_parameter, frozen
from .._callables import TimeFunction, as_function
from .._value import Call, Value, public, unless_default
from .labels import order_of, row_labels


@public
class StepBaseline(Value):
    """Rates that are constant between steps: `rates[neuron, k]` holds from `times[k]` on.

    Args:
        times: Rising, with `times[0] ≤ 0`.
        rates: Of shape `(size, len(times))`, or `(len(times),)` if all neurons share them.

    >>> pulse = hc.StepBaseline([0, 1, 1.5], [0, 10, 0])
    >>> model = hc.Hawkes(hc.ExponentialKernel(0, decay=1), pulse)
    >>> round(hc.mean(model, hc.Count(0)(2)), 9)
    5.0
    """

    __slots__ = ("_core", "_labels", "_rates", "_times")

    def __init__(self, times: ArrayLike, rates: ArrayLike) -> None:
        self._times = frozen(np.atleast_1d(as_array(times, "times", max_axes=1)))
        self._rates = frozen(np.atleast_1d(as_array(rates, "rates", max_axes=2)))
        self._labels = row_labels(rates) if self._rates.ndim == 2 else None
        self._core = _core.Baseline.steps(self._times, self._rates)

    @property
    def times(self) -> Array:
        """Where the steps start."""
        return self._times

    @property
    def rates(self) -> Array:
        """The rates, with the steps along the last axis."""
        return self._rates

    def _call(self) -> Call:
        if self._labels is None:
            return Call(type(self), self._times, self._rates)
        from pandas import DataFrame

        return Call(type(self), self._times, Call(DataFrame, self._rates, list(self._labels)))


@public
class CustomBaseline(Value):
    """Any function of time that is never negative.

    Args:
        function: `function(t)` has shape `(size, len(t))`, or `(len(t),)` if all neurons share it.
            One written for a single time works too.
        breaks: The function is taken to be smooth between these times. List every jump and kink,
            and both ends of a narrow pulse, which sampling can miss.

    >>> ramp = hc.CustomBaseline(lambda t: min(t, 1), breaks=[1])
    >>> model = hc.Hawkes(hc.ExponentialKernel(0, decay=1), ramp)
    >>> round(hc.mean(model, hc.Count(0)(2)), 9)
    1.5
    """

    __slots__ = ("_breaks", "_function")

    def __init__(self, function: TimeFunction, *, breaks: ArrayLike = ()) -> None:
        self._function, self._breaks = function, as_breaks(breaks)
        self._core_for(1)  # Checks the arguments now.

    def _core_for(self, size: int) -> _core.Baseline:
        function = as_function(self._function, "the baseline's function", rows=size)
        return _core.Baseline.custom(function, self._breaks)

    @property
    def function(self) -> TimeFunction:
        """The function of time."""
        return self._function

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which the function is not smooth."""
        return self._breaks

    def _call(self) -> Call:
        return Call(type(self), self._function, **unless_default(breaks=(self._breaks, ())))


Baseline: TypeAlias = float | Array | StepBaseline | CustomBaseline


def as_baseline(baseline: Any, labels: Sequence[str] | None) -> Baseline:
    """The argument as a model keeps it, with rates that pandas names in the order of `labels`."""
    if isinstance(baseline, StepBaseline):
        if not (labels and baseline._labels):
            return baseline
        order = order_of(baseline._labels, labels, "the rows of rates")
        return StepBaseline(baseline.times, baseline.rates[order])
    if isinstance(baseline, CustomBaseline):
        return baseline
    if callable(baseline) and not isinstance(baseline, Value):
        return CustomBaseline(baseline)
    if isinstance(baseline, Mapping):
        raise TypeError(
            "baseline is a mapping, but must list the rates in the order of the neurons: to match "
            "them to labels by name, pass pandas.Series(baseline)"
        )
    if isinstance(baseline, (list, tuple)) and any(map(callable, baseline)):
        raise TypeError(
            "baseline is a list of functions, but must be one function with a row for each neuron, "
            "such as lambda t: [f(t), g(t)]"
        )
    rates = as_array(baseline, "baseline", max_axes=1)
    if labels and (names := row_labels(baseline)):
        rates = rates[order_of(names, labels, "the labels of baseline")]
    return as_parameter(rates, "baseline")


def core_baseline(baseline: Baseline, size: int) -> _core.Baseline:
    if isinstance(baseline, StepBaseline):
        return baseline._core
    if isinstance(baseline, CustomBaseline):
        return baseline._core_for(size)
    return _core.Baseline.constant(baseline)
