"""A function over a grid of parameters."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import as_list, describe
from .._options import Progress, Reporter
from .._value import public
from .executors import Workers, as_executor, running


@public
class SweepError(RuntimeError):
    """Points of a `sweep` failed. The error of the first is this one's `__cause__`.

    Attributes:
        point: The keywords of the first point that failed.
        partial: The sweep's array, with NaN at each point that has no result.
        finished: For each point of the grid, whether it has one.
    """

    point: dict[str, Any]
    partial: NDArray[Any]
    finished: NDArray[np.bool_]


def sweep(
    function: Callable[..., Any],
    axes: Mapping[str, Iterable[Any]],
    *,
    executor: "Workers | None" = None,
    progress: Progress = None,
) -> NDArray[Any]:
    """`function(**point)` at every point of a grid, as one array with the grid's axes first.

    Args:
        function: Returns a number, or an array of the same shape at every point.
        axes: The values that each keyword takes.
        executor: A `concurrent.futures.Executor` or a Dask `Client`, to run the points on.
        progress: As for `cumulant`.

    Raises:
        SweepError: If a point fails, once all others have been tried. It carries their results as
            `partial`, and so does the `KeyboardInterrupt` of Ctrl-C.

    >>> def rate(weight, baseline):
    ...     model = hc.Hawkes(hc.ExponentialKernel(weight, decay=1), baseline)
    ...     return hc.mean(model.stationary(), hc.Count(0)(1))
    >>> hc.sweep(rate, {"weight": [0, 0.5], "baseline": [1, 2, 3]}).round(6)
    array([[1., 2., 3.],
           [2., 4., 6.]])
    """
    if not callable(function):
        raise TypeError(f"function is {describe(function)}, but must be callable")
    grid = _Grid(axes)
    tasks = [functools.partial(function, **point) for point in grid.points]
    try:
        with Reporter(progress) as report:
            if executor is None:
                for position, task in enumerate(tasks):
                    grid.record(position, task)
                    report((position + 1) / len(tasks))
            else:
                with running(as_executor(executor), tasks, report) as ended:
                    for position, future in ended:
                        grid.record(position, future.result)
    except KeyboardInterrupt as interrupt:
        vars(interrupt).update(grid.so_far())
        raise
    return grid.result()


class _Grid:
    """The points of a sweep, and what has come of each."""

    def __init__(self, axes: Mapping[str, Iterable[Any]]) -> None:
        if not isinstance(axes, Mapping) or not all(isinstance(name, str) for name in axes):
            raise TypeError(
                f"axes is {describe(axes)}, but must map each keyword of the function to its "
                'values, as in {"decay": [25, 50]}'
            )
        listed = {name: as_list(axes[name], f"axes[{name!r}]", "values") for name in axes}
        for name, values in listed.items():
            if not values:
                raise ValueError(f"axes[{name!r}] is empty, but must hold at least one value")
        self.shape = tuple(map(len, listed.values()))
        self.points = [
            dict(zip(listed, values, strict=True)) for values in itertools.product(*listed.values())
        ]
        self._results: dict[int, NDArray[Any]] = {}
        self._errors: dict[int, Exception] = {}

    def record(self, position: int, outcome: Callable[[], Any]) -> None:
        try:
            self._results[position] = np.array(outcome())
        except Exception as error:
            self._errors[position] = error

    def result(self) -> NDArray[Any]:
        """The whole array, or the error that names what is missing from it."""
        self._set_misfits_aside()
        if not self._errors:
            return self._unfolded([self._results[k] for k in range(len(self.points))])
        first = min(self._errors)
        cause = self._errors[first]
        failure = SweepError(
            f"the sweep failed at {self._name(first)} with {type(cause).__name__}: {cause}. "
            f"{len(self._results)} of its {len(self.points)} points finished, and are in this "
            "error's `partial`"
        )
        vars(failure).update(self.so_far(), point=self.points[first])
        raise failure from cause

    def so_far(self) -> dict[str, NDArray[Any]]:
        """The attributes that an error carries."""
        self._set_misfits_aside()
        some = next(iter(self._results.values()), np.array(0.0))
        gap = np.full(some.shape, math.nan, float if some.dtype.kind in "biufc" else object)
        positions = range(len(self.points))
        return {
            "partial": self._unfolded([self._results.get(k, gap) for k in positions]),
            "finished": np.reshape([k in self._results for k in positions], self.shape),
        }

    def _set_misfits_aside(self) -> None:
        """A result whose shape is not that of the first one is a failure of its point."""
        positions = sorted(self._results)
        for k in positions[1:]:
            shape, needed = self._results[k].shape, self._results[positions[0]].shape
            if shape != needed:
                del self._results[k]
                self._errors[k] = ValueError(
                    f"its result has shape {shape}, but must have the shape {needed} of that at "
                    f"{self._name(positions[0])}"
                )

    def _unfolded(self, results: list[NDArray[Any]]) -> NDArray[Any]:
        return np.stack(results).reshape(self.shape + results[0].shape)

    def _name(self, position: int) -> str:
        return ", ".join(
            f"{name}={describe(value.item() if isinstance(value, np.generic) else value)}"
            for name, value in self.points[position].items()
        )
