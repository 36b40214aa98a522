"""Sample cumulants."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, Values, as_array, as_integer, as_list, as_parameter, require_room
from .._errors import warn
from .._inputs import is_frame, warn_if_shuffled
from .._options import Job, Progress
from .._results import with_times
from .._value import Call, Value, public, unless_default
from .plan import as_seed


@public
class Estimate(Value):
    """A measured value with its error, as from `sample_cumulant`, `monte_carlo` or `hc.sample`.

    >>> estimate = hc.sample_cumulant([[1, 3]])
    >>> estimate.value, estimate.stderr, estimate.trials
    (2.0, 1.0, 2)
    """

    __slots__ = ("_seed", "_stderr", "_trials", "_value")

    def __init__(
        self, value: ArrayLike, stderr: ArrayLike, trials: int, seed: int | None = None
    ) -> None:
        self._value = as_parameter(value, "value")
        self._stderr = as_parameter(stderr, "stderr")
        self._trials = as_integer(trials, "trials", bits=64)
        self._seed = None if seed is None else as_seed(seed)

    @property
    def value(self) -> Values:
        """A float, or an array whose last axes are those of the times."""
        return self._value

    @property
    def stderr(self) -> Values:
        """Its standard error. It is infinite if no trial can be spared to tell it."""
        return self._stderr

    @property
    def trials(self) -> int:
        """The number of trials behind it."""
        return self._trials

    @property
    def seed(self) -> int | None:
        """The seed that repeats it, if it was simulated."""
        return self._seed

    def _call(self) -> Call:
        seed = unless_default(seed=(self._seed, None))
        return Call(type(self), value=self._value, stderr=self._stderr, trials=self._trials, **seed)


def estimate_of(core: _core.Estimate, shape: tuple[int, ...], seed: int | None = None) -> Estimate:
    """The core's estimate, with the axes of the user's times."""
    return Estimate(
        with_times(core.values, shape), with_times(core.errors, shape), core.trials, seed
    )


def sample_cumulant(
    samples: Iterable[ArrayLike],
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Estimate:
    """Fisher's joint k-statistic: the unbiased estimate of κ(X₁, …, Xₙ) from independent trials.

    For two variables it is Σ (x − x̄)(y − ȳ) / (trials − 1). Its standard error is that of the
    jackknife which leaves out one trial at a time.

    Args:
        samples: One array for each variable, with a row for each trial, as `Spikes.observe` gives.
            Their other axes broadcast together. Repeat an array to raise the order.

    The other keywords are those of `cumulant`.

    >>> x = [0, 0, 1, 1, 2, 3, 7]
    >>> round(hc.sample_cumulant([x] * 3).value, 9)
    25.2
    """
    listed = _variables(samples)
    arrays = [_as_sample(sample, f"samples[{k}]") for k, sample in enumerate(listed)]
    try:
        shape = np.broadcast_shapes(*(array.shape[1:] for array in arrays))
    except ValueError:
        raise ValueError(
            f"samples have shapes {[array.shape for array in arrays]}, but the axes after the "
            "first, which counts the trials, must broadcast together"
        ) from None
    distinct = {id(sample): array for sample, array in zip(listed, arrays, strict=True)}
    spread = [x for x in distinct.values() if x.shape[1:] != shape and math.prod(x.shape[1:]) > 1]
    points = sum(map(len, spread)) * math.prod(shape)
    require_room(points, f"spreading the samples to times of shape {shape}", max_memory)
    tables = {key: _as_table(array, shape) for key, array in distinct.items()}
    with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
        core = _core.sample_cumulant([tables[id(sample)] for sample in listed], options)
    return estimate_of(core, shape)


def _variables(samples: Any) -> list[Any]:
    if is_frame(samples):
        raise TypeError(
            "samples is a frame, but must be a list with an array for each variable: pass "
            "[frame[column] for column in frame], or [frame] * n if the columns are times"
        )
    listed = as_list(samples, "samples", "arrays, one for each variable")
    if getattr(samples, "ndim", 1) > 1:
        warn(
            f"samples is one array of shape {samples.shape}, so its rows are taken for the "
            f"{len(listed)} variables of a joint cumulant: if they are trials, pass [x] * n for "
            "order n, and otherwise list(x)"
        )
    warn_if_shuffled({f"samples[{k}]": sample for k, sample in enumerate(listed)})
    return listed


def _as_sample(sample: ArrayLike, name: str) -> Array:
    array = as_array(sample, name)
    if array.ndim == 0:
        raise ValueError(
            f"{name} is the number {array}, but must be an array with a row for each trial: for "
            "the cumulant of order n of one array x, pass [x] * n"
        )
    return array


def _as_table(array: Array, shape: tuple[int, ...]) -> Array:
    """A row for each trial, and a column for each point or just one for all."""
    trials, *own = array.shape
    if math.prod(own) == 1:
        return array.reshape(trials, 1)
    padded = array.reshape(trials, *[1] * (len(shape) - len(own)), *own)
    spread = np.broadcast_to(padded, (trials, *shape))
    return np.ascontiguousarray(spread).reshape(trials, math.prod(shape))
