"""A user's function of time, as the vectorised function that the core samples."""

import weakref
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._arguments import Array, as_array, describe, is_instance
from ._inputs import Labels, in_model_order, is_frame, with_names

#: Takes an array of times, or just one.
TimeFunction: TypeAlias = Callable[[Any], Any]

# What code written for numbers raises when given an array, and the other way round.
_WRONG_KIND = (TypeError, AttributeError, IndexError)
_MAY_WANT_NUMBERS = (*_WRONG_KIND, ValueError, AssertionError)


class Sampler:
    """Calls the function with an array of times or, if it cannot take one, with each in turn.

    With `labels`, the function may return a row for each of those neurons.
    """

    def __init__(self, function: TimeFunction, name: str, labels: Labels | None = None) -> None:
        self._function, self._name, self._labels = function, name, labels
        self._rows = labels.size if labels else 1
        self._takes_arrays = False
        #: The core's form, which works only while the sampler lives. Python's collector cannot see
        #: into the core, so a strong reference there would keep a cycle through it for ever.
        self.core = _core.Function(weakref.proxy(self))

    def __call__(self, times: Array) -> Array:
        # Only with another number of times does a result's shape tell times from neurons.
        count = len(times)
        while len(times) in (1, self._rows):
            times = np.append(times, times[-1])
        # The core looks at absurd lags too, and reports a value that is not finite if it matters.
        with np.errstate(all="ignore"):
            return self._sample(times)[..., :count] if count else times

    @property
    def is_fast(self) -> bool:
        """Whether the function has proved to work on whole arrays, so that samples are cheap."""
        return self._takes_arrays and not isinstance(self._function, np.vectorize)

    def _sample(self, times: Array) -> Array:
        try:
            returned = self._function(times.copy())
        except _MAY_WANT_NUMBERS as error:
            if self._takes_arrays:
                raise
            return self._one_by_one(times, error)
        returned = self._by_neuron(returned, len(times))
        if isinstance(returned, (list, tuple)) and len({np.shape(row) for row in returned}) > 1:
            return self._one_by_one(times)
        values = as_array(returned, f"the result of {self._name}")
        if values.shape in ((), (self._rows,), (self._rows, 1)):
            return self._one_by_one(times)
        if values.shape == (len(times), 1):
            values = values.T
        if values.shape not in (times.shape, (1, len(times)), (self._rows, len(times))):
            each = f" or {(self._rows, len(times))}" if self._rows > 1 else ""
            raise ValueError(
                f"{self._name} returned shape {values.shape} for {len(times)} times, but must "
                f"return shape {times.shape}{each}"
            )
        self._takes_arrays = True
        return values

    def _one_by_one(self, times: Array, array_error: Exception | None = None) -> Array:
        try:
            returned = [self._function(time) for time in times.tolist()]
        except _WRONG_KIND:
            # Both ways failed: the error to show is the one that is not about the argument's kind.
            if array_error and not any(word in str(array_error) for word in ("ambig", "scalar")):
                raise array_error from None
            raise
        if self._labels is not None and set(map(type, returned)) - {float, int, np.float64}:
            returned = [self._by_neuron(result, 1) for result in returned]
        values = as_array(returned, f"the result of {self._name}").reshape(len(times), -1)
        if values.shape[1] not in (1, self._rows):
            each = f", or {self._rows}: one for each neuron" if self._rows > 1 else ""
            raise ValueError(
                f"{self._name} returned {values.shape[1]} values for one time, but must return "
                f"one{each}"
            )
        return values.T

    def _by_neuron(self, result: Any, count: int) -> Any:
        """The result for `count` times, in the model's order if it has names for the neurons."""
        if self._labels is None or type(result) in (float, np.ndarray):
            return result
        result = with_names(result)
        # One entry for each time serves all neurons, unless what it is called is a label.
        called = None
        if is_frame(result) and sorted(result.shape) == [1, count]:
            called = result.columns if result.shape[1] == 1 else result.index
        elif is_instance(result, "pandas", "Series") and len(result) == count:
            called = result.index
        if called is not None and (called.dtype.kind != "O" or self._labels.lacks(called)):
            return result
        return in_model_order(result, self._labels, f"the result of {self._name}")


# The core samples equal functions once, so a callable that many signals share is wrapped once.
# Each entry keeps its callable and its labels alive, and so the ids in its key unique.
_wrapped: "weakref.WeakValueDictionary[tuple[int, str, int], Sampler]"
_wrapped = weakref.WeakValueDictionary()


def as_function(function: TimeFunction, name: str, labels: Labels | None = None) -> Sampler:
    """The sampler of a callable. Whatever holds its `core` must hold the sampler too."""
    if not callable(function):
        raise TypeError(f"{name} is {describe(function)}, but must be a function of time")
    key = id(function), name, id(labels)
    wrapped = _wrapped.get(key)
    if wrapped is None:
        wrapped = _wrapped[key] = Sampler(function, name, labels)
    return wrapped
