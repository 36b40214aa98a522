"""The paper's network, and the two commands of its Maple and Mathematica listings."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import (
    Array,
    Values,
    as_array,
    as_integer,
    as_list,
    as_number,
    describe,
    require_room,
)
from ._callables import Sampler, TimeFunction
from ._cumulants import cumulant, moment
from ._inputs import Square, as_square, entries_of, in_model_order, keys_of
from ._models import ExponentialKernel, Hawkes
from ._observables import Observable, SpikeSum, common_shape
from ._options import RTOL, Progress

__all__ = ["c", "m", "network"]

_Response = Callable[[Any, float], Any]
_Rates = float | TimeFunction | Iterable[float | TimeFunction]

# As printed, and as the listings read it: [source, target].
_PRINTED_WEIGHTS = [[10, 0, 10, 0], [0, 10, 10, -8], [10, 10, 0, -8], [10, 10, 10, -10]]


def network() -> Hawkes:
    """The paper's four neurons, E1, E2, E3 and I, with decay 50 and baseline 250.

    The weights are the transpose of the printed matrix, which is how its listings compute.

    >>> hc.paper.network().labels
    ('E1', 'E2', 'E3', 'I')
    """
    kernel = ExponentialKernel(np.transpose(_PRINTED_WEIGHTS), decay=50)
    return Hawkes(kernel, baseline=250, labels=["E1", "E2", "E3", "I"])


def c(
    W: ArrayLike,
    b: float,
    g: Iterable[_Response],
    l: Iterable[int],
    t: Iterable[ArrayLike],
    mu: _Rates,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """The paper's joint cumulant of the sums Σ `g[k](x, t[k])` over spikes x ≤ `t[k]` of `l[k]`.

    Args:
        W: `W[source, target]`, the transpose of this library's `weights`.
        b: The decay.
        g: For each observable, a function of the spike's time and the time of observation.
        l: For each observable, a neuron, numbered from 1.
        t: For each observable, a time or an array of times, in any order.
        mu: For each neuron, its baseline: a number or a function of time. Or one for all.

    The keywords are those of `cumulant`.

    >>> W = [[10, 0, 10, 0], [0, 10, 10, -8], [10, 10, 0, -8], [10, 10, 10, -10]]
    >>> g = lambda x, t: np.exp(-(t - x) / 0.01)
    >>> round(hc.paper.c(W, 50, [g], [4], [0.1], [250] * 4), 9)
    0.945999247
    """
    options = {"rtol": rtol, "threads": threads, "progress": progress, "max_memory": max_memory}
    return _command(cumulant, _model(W, b, mu), g, l, t, options)


def m(
    W: ArrayLike,
    b: float,
    g: Iterable[_Response],
    l: Iterable[int],
    t: Iterable[ArrayLike],
    mu: _Rates,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """The paper's joint moment: the mean of the product of the sums that `c` describes.

    >>> one = lambda x, t: 1
    >>> round(hc.paper.m([[0]], 1, [one, one], [1, 1], [1, 2], [4]), 9)  # 4 + 4 · 8
    36.0
    """
    options = {"rtol": rtol, "threads": threads, "progress": progress, "max_memory": max_memory}
    return _command(moment, _model(W, b, mu), g, l, t, options)


def _model(weights: ArrayLike, decay: float, mu: Any) -> Hawkes:
    matrix, labels = as_square(weights, "W")
    kernel = ExponentialKernel(Square(matrix.T, labels), as_number(decay, "b"))
    if keys_of(mu) and any(map(callable, entries_of(mu))):
        mu = in_model_order(mu, Hawkes(kernel, 0)._labels, "mu")
    if not (isinstance(mu, (list, tuple)) and any(map(callable, mu))):
        return Hawkes(kernel, mu)
    rows = [
        Sampler(rate, f"mu[{k}]") if callable(rate) else as_number(rate, f"mu[{k}]")
        for k, rate in enumerate(mu)
    ]

    def baseline(times: Array) -> Array:
        return np.vstack([x(times) if callable(x) else np.full(len(times), x) for x in rows])

    model = Hawkes(kernel, baseline)
    if len(rows) != model.size:
        raise ValueError(f"mu has {len(rows)} entries, but W has {model.size} neurons")
    return model


def _command(
    statistic: Callable[..., Any],
    model: Hawkes,
    responses: Any,
    neurons: Any,
    times: Any,
    options: dict[str, Any],
) -> Values:
    responses = as_list(responses, "g", "functions g(x, t), one for each observable")
    neurons = as_list(neurons, "l", "neurons, one for each observable")
    neurons = [as_integer(neuron, f"l[{k}]") for k, neuron in enumerate(neurons)]
    times = as_list(times, "t", "times, one for each observable")
    if not len(responses) == len(neurons) == len(times):
        raise ValueError(
            f"g, l and t have {len(responses)}, {len(neurons)} and {len(times)} entries, but must "
            "have one each for every observable"
        )
    for k, (response, neuron) in enumerate(zip(responses, neurons, strict=True)):
        if not callable(response):
            raise TypeError(f"g[{k}] is {describe(response)}, but must be a function g(x, t)")
        if not 1 <= neuron <= model.size:
            raise ValueError(f"l[{k}] is {neuron}, but the paper numbers neurons 1 to {model.size}")

    # The paper's numbers are places, whatever the labels of a frame.
    named: list[int | str] = [model.labels[k - 1] if model.labels else k - 1 for k in neurons]
    arrays = [as_array(time, f"t[{k}]") for k, time in enumerate(times)]
    shape = functools.reduce(common_shape, (array.shape for array in arrays), tuple[int, ...]())
    require_room(math.prod(shape), f"reading at times of shape {shape}", options["max_memory"])
    grids, values = np.broadcast_arrays(*arrays), np.empty(shape)
    for point in np.ndindex(values.shape):
        observables = _spike_sums(responses, named, [float(grid[point]) for grid in grids])
        values[point] = statistic(model, observables, **options)
    return values if values.ndim else float(values)


def _spike_sums(
    responses: list[_Response], neurons: list[int | str], times: list[float]
) -> list[Observable]:
    """Equal arguments give one and the same observable, whose repeats are cheap."""

    def spike_sum(response: _Response, neuron: int | str, time: float) -> Observable:
        return SpikeSum(neuron, lambda x: response(x, time), time)

    made: dict[tuple[int, int | str, float], Observable] = {}
    return [
        made.setdefault((id(response), neuron, time), spike_sum(response, neuron, time))
        for response, neuron, time in zip(responses, neurons, times, strict=True)
    ]
