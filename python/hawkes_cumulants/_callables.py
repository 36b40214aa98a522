"""A user's function of time, as the vectorised function that the core samples."""

import weakref
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._arguments import Array, as_array, describe

#: Takes an array of times, or just one.
TimeFunction: TypeAlias = Callable[[Any], Any]

# What code written for numbers raises when given an array, and the other way round.
_WRONG_KIND = (TypeError, AttributeError, IndexError)
_MAY_WANT_NUMBERS = (*_WRONG_KIND, ValueError, AssertionError)


class Sampler:
    """Calls the function with an array of times or, if it cannot take one, with each in turn."""

    def __init__(self, function: TimeFunction, name: str, rows: int = 1) -> None:
        self._function, self._name, self._rows = function, name, rows
        self._takes_arrays = False

    def __call__(self, times: Array) -> Array:
        # Only with another number of times does a result's shape tell times from neurons.
        count = len(times)
        while len(times) in (1, self._rows):
            times = np.append(times, times[-1])
        return self._sample(times)[..., :count] if count else times

    def _sample(self, times: Array) -> Array:
        try:
            returned = self._function(times.copy())
        except _MAY_WANT_NUMBERS as error:
            if self._takes_arrays:
                raise
            return self._one_by_one(times, error)
        if isinstance(returned, (list, tuple)) and len({np.shape(row) for row in returned}) > 1:
            return self._one_by_one(times)
        values = as_array(returned, f"the result of {self._name}")
        if values.shape in ((), (self._rows,), (self._rows, 1)):
            return self._one_by_one(times)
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
        values = as_array(returned, f"the result of {self._name}").reshape(len(times), -1)
        if values.shape[1] not in (1, self._rows):
            each = f", or {self._rows}: one for each neuron" if self._rows > 1 else ""
            raise ValueError(
                f"{self._name} returned {values.shape[1]} values for one time, but must return "
                f"one{each}"
            )
        return values.T


# The core samples equal functions once, so a callable that many signals share is wrapped once.
# Each entry keeps its callable alive, and so the id in its key unique.
_wrapped: "weakref.WeakValueDictionary[tuple[int, str, int], _core.Function]"
_wrapped = weakref.WeakValueDictionary()


def as_function(function: TimeFunction, name: str, *, rows: int = 1) -> _core.Function:
    """The core's form of a callable that returns one value for each time, or `rows` of them."""
    if not callable(function):
        raise TypeError(f"{name} is {describe(function)}, but must be a function of time")
    key = id(function), name, rows
    wrapped = _wrapped.get(key)
    if wrapped is None:
        wrapped = _wrapped[key] = _core.Function(Sampler(function, name, rows))
    return wrapped
