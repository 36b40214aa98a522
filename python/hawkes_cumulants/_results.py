"""The core's results, with the axes of the user's times."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from . import _core
from ._arguments import Array, Values
from ._errors import AccuracyError, warn_rectified
from ._options import Job

_Found = TypeVar("_Found", _core.Result, _core.Gradient, _core.Spectrum)


def with_times(array: Array, shape: tuple[int, ...]) -> Values:
    """Unfolds the last axis, of points, into `shape`. What then has no axis is a float."""
    unfolded = array.reshape(array.shape[:-1] + shape)
    return unfolded if unfolded.ndim else float(unfolded)


def compute(
    function: Callable[..., _Found], args: tuple[Any, ...], shape: tuple[int, ...], job: Job
) -> _Found:
    """Calls `function(*args, options)` for times of this shape, and warns if it is rectified."""
    try:
        with job as options:
            result = function(*args, options)
    except AccuracyError as failure:
        if np.ndim(failure.value):
            failure.value = with_times(failure.value, shape)
            failure.error = with_times(failure.error, shape)
        else:
            failure.value = with_times(np.full(np.prod(shape, dtype=int), failure.value), shape)
            failure.error = with_times(np.full(np.prod(shape, dtype=int), failure.error), shape)
        raise
    if result.rectified:
        warn_rectified()
    return result


def values_of(result: _core.Result, shape: tuple[int, ...]) -> Values:
    """A result that is one number at each time."""
    return result.values.reshape(shape) if shape else result.value


def errors_of(result: _core.Result, shape: tuple[int, ...]) -> Values:
    """The error estimates of a result that is one number at each time."""
    return result.errors.reshape(shape) if shape else result.error


def array_of(result: _core.Result, shape: tuple[int, ...]) -> Array:
    """A result that is an array at each time."""
    return np.asarray(with_times(result.values, shape))
