"""Baselines: the rate of each neuron in the absence of earlier spikes."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, as_array, as_breaks, as_parameter, as_resolution, frozen
from .._callables import Sampler, TimeFunction, as_function
from .._inputs import (
    Labels,
    as_labels,
    entries_of,
    evidence,
    in_model_order,
    is_frame,
    is_numbering,
    keys_of,
    with_names,
)
from .._value import Call, Value, public, unless_default


@public
class StepBaseline(Value):
    """Rates that are constant between steps: `rates[neuron, k]` holds from `times[k]` on.

    Args:
        times: Rising, with `times[0] ≤ 0`.
        rates: Of shape `(size, len(times))`, or `(len(times),)` if all neurons share them. A
            frame, or a mapping to each neuron's rates, is matched to the model's labels by name.

    >>> pulse = hc.StepBaseline([0, 1, 1.5], [0, 10, 0])
    >>> model = hc.Hawkes(hc.ExponentialKernel(0, decay=1), pulse)
    >>> round(hc.mean(model, hc.Count(0)(2)), 9)
    5.0
    """

    __slots__ = ("_columns", "_core", "_keys", "_rates", "_times")

    def __init__(self, times: ArrayLike, rates: ArrayLike) -> None:
        self._times = frozen(np.atleast_1d(as_array(times, "times", max_axes=1)))
        table, self._columns = _steps_across(with_names(rates), self._times)
        keys = keys_of(table)
        array = np.atleast_1d(as_array(entries_of(table) if keys else table, "rates", max_axes=2))
        if array.shape == (len(self._times), 1) and not keys and len(array) > 1:
            array = array.ravel()
        elif array.ndim == 1 and isinstance(table, Mapping):
            if len(self._times) > 1:
                raise ValueError(
                    f"rates gives each neuron one number, but must give it {len(self._times)}: "
                    "one for each of the times"
                )
            array = array[:, None]
        self._rates, self._keys = frozen(array), keys if array.ndim == 2 else None
        self._core = _core.Baseline.steps(self._times, self._rates)

    def _in_order(self, labels: Labels) -> "StepBaseline":
        keys, rates = self._keys, self._rates
        if keys and self._columns and evidence(self._columns, labels) > evidence(keys, labels):
            keys, rates = self._columns, rates.T
        if keys is None or _is_for_all(keys, labels):
            return self
        order = labels.order_of(keys, "rates", "give it a row for each label, and no other")
        if not labels.names and order == sorted(order):
            return self  # Another model may have a use for its names.
        return StepBaseline(self._times, rates[order])

    @property
    def times(self) -> Array:
        """Where the steps start."""
        return self._times

    @property
    def rates(self) -> Array:
        """The rates, with the steps along the last axis."""
        return self._rates

    def _call(self) -> Call:
        rates: Any = self._rates
        if self._columns:
            from pandas import DataFrame

            rates = Call(DataFrame, rates, self._keys, self._columns)
        elif self._keys:
            rates = Call(dict, list(zip(self._keys, rates, strict=True)))
        return Call(type(self), self._times, rates)


def _steps_across(table: Any, times: Array) -> tuple[Any, tuple[str, ...] | None]:
    """A frame with a column for each step, and its columns' names if those may yet be the neurons.

    Of a square frame, only the times or a model's labels can tell which axis is which.
    """
    if not is_frame(table) or len(table) != len(times):
        return table, None
    if table.shape[1] == 1 < len(times):
        return table.to_numpy(), None
    down, across = (axis.dtype.kind == "f" and np.array_equal(axis, times) for axis in table.axes)
    if table.shape[1] != len(times) or (down and not across):
        return table.T, None
    columns = as_labels(table.columns)
    return table, None if across or is_numbering(columns) else columns


def _is_for_all(keys: tuple[int | str, ...], labels: Labels) -> bool:
    """Whether it is one entry whose name is no neuron's, as in a series of one number."""
    return len(keys) == 1 and isinstance(keys[0], str) and (is_numbering(keys) or not labels.names)


@public
class CustomBaseline(Value):
    """Any function of time that is never negative.

    Args:
        function: `function(t)` has shape `(size, len(t))`, or `(len(t),)` if all neurons share it.
            One written for a single time works too. A series, frame or mapping that it returns is
            matched to the model's labels by name.
        breaks: Times of jumps and kinks. Listing them saves work.
        resolution: The width of its narrowest feature: no longer stretch goes unsampled. Without
            it, a pulse narrower than the model's time scales can be missed, unless its ends are
            among the breaks.

    >>> ramp = hc.CustomBaseline(lambda t: min(t, 1), breaks=[1])
    >>> model = hc.Hawkes(hc.ExponentialKernel(0, decay=1), ramp)
    >>> round(hc.mean(model, hc.Count(0)(2)), 9)
    1.5
    """

    __slots__ = ("_breaks", "_function", "_resolution")

    def __init__(
        self, function: TimeFunction, *, breaks: ArrayLike = (), resolution: float | None = None
    ) -> None:
        self._function, self._breaks = function, as_breaks(breaks)
        self._resolution = as_resolution(resolution)
        core_baseline(self, Labels(1))  # Checks the arguments now.

    @property
    def function(self) -> TimeFunction:
        """The function of time."""
        return self._function

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which the function is not smooth."""
        return self._breaks

    @property
    def resolution(self) -> float | None:
        """The width of the function's narrowest feature, if that was given."""
        return self._resolution

    def _call(self) -> Call:
        keywords = unless_default(breaks=(self._breaks, ()), resolution=(self._resolution, None))
        return Call(type(self), self._function, **keywords)


Baseline: TypeAlias = float | Array | StepBaseline | CustomBaseline


def as_baseline(baseline: Any, labels: Labels) -> Baseline:
    """The argument as a model keeps it, with its neurons in the order of `labels`."""
    if isinstance(baseline, StepBaseline):
        return baseline._in_order(labels)
    if isinstance(baseline, CustomBaseline):
        return baseline
    if callable(baseline) and not isinstance(baseline, Value):
        return CustomBaseline(baseline)
    keys = keys_of(baseline)
    if keys is not None and not (
        getattr(baseline, "shape", None) == (1,) and _is_for_all(keys, labels)
    ):
        baseline = in_model_order(baseline, labels, "baseline")
    if isinstance(baseline, (list, tuple)) and any(map(callable, baseline)):
        raise TypeError(
            "baseline holds functions, but must be one function with a row for each neuron, such "
            "as lambda t: [f(t), g(t)]"
        )
    return as_parameter(baseline, "baseline", max_axes=1)


def core_baseline(baseline: Baseline, labels: Labels) -> tuple[_core.Baseline, Sampler | None]:
    """The core's form, and what must be kept for as long as that is used."""
    if isinstance(baseline, StepBaseline):
        return baseline._core, None
    if isinstance(baseline, CustomBaseline):
        sampler = as_function(baseline.function, "the baseline's function", labels)
        return _core.Baseline.custom(sampler.core, baseline.breaks, baseline.resolution), sampler
    return _core.Baseline.constant(baseline), None
