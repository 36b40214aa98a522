"""Arguments that broadcast against a law's times, as with SciPy's frozen distributions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Array, Values, as_array, require_room
from .._results import with_times


def with_points(
    argument: NDArray[Any], name: str, shape: tuple[int, ...]
) -> tuple[NDArray[Any], NDArray[np.intp], tuple[int, ...]]:
    """Flat arrays of the argument and of the point that each entry goes with, and their shape."""
    try:
        joint = np.broadcast_shapes(argument.shape, shape)
    except ValueError:
        raise ValueError(
            f"{name} has shape {argument.shape}, but must broadcast against the times, of shape "
            f"{shape}. For every {name} at every time, pass {name}[:{', None' * len(shape)}]"
        ) from None
    require_room(3 * math.prod(joint), f"{name} at the times, of shape {joint},")
    if not shape:
        return argument.ravel(), np.zeros(argument.size, np.intp), joint
    spread, points = np.broadcast_arrays(argument, np.arange(math.prod(shape)).reshape(shape))
    return spread.ravel(), points.ravel(), joint


def evaluate(
    method: Callable[[Array, NDArray[np.intp]], Array],
    argument: ArrayLike,
    shape: tuple[int, ...],
    name: str = "x",
) -> Values:
    """A method of the core's law, whose times have this shape."""
    values, points, joint = with_points(as_array(argument, name), name, shape)
    return with_times(method(values, points), joint)
