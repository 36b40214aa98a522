"""Sums over set partitions. Lists start at order 1, along the first axis."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, Values, as_array, as_integer
from .._results import with_times


def _by_point(values: ArrayLike, name: str) -> tuple[Array, tuple[int, ...]]:
    """A row of all orders for each point, and the shape of the points."""
    array = as_array(values, name)
    if array.ndim == 0:
        raise ValueError(f"{name} is {array}, but must be a list that starts at order 1")
    return array.reshape(len(array), math.prod(array.shape[1:])).T, array.shape[1:]


def _by_order(results: Array, rows: Array, shape: tuple[int, ...]) -> Array:
    return np.ascontiguousarray(results.reshape(rows.shape).T).reshape(rows.shape[1], *shape)


def set_partitions(n: int) -> Iterator[tuple[tuple[int, ...], ...]]:
    """The partitions of `range(n)`, lazily, each as a tuple of blocks.

    Elements rise within a block, and blocks come in the order of their first elements.

    >>> list(hc.set_partitions(3))
    [((0, 1, 2),), ((0, 1), (2,)), ((0, 2), (1,)), ((0,), (1, 2)), ((0,), (1,), (2,))]
    """
    return _core.SetPartitions(as_integer(n, "n"))


def bell_polynomial(values: ArrayLike, k: int | None = None) -> Values:
    """The Bell polynomial of x₁, …, xₙ, where n is `len(values)`:

        Σ_{partitions of n elements} Π_{blocks} x_{size of the block}.

    With `k`, it is the partial polynomial, over the partitions into `k` blocks. Further axes of
    `values` are those of the result.

    >>> hc.bell_polynomial([1, 1, 1, 1]), hc.bell_polynomial([1, 1, 1, 1], k=2)
    (15.0, 7.0)
    """
    rows, shape = _by_point(values, "values")
    return with_times(_core.bell_polynomial(rows, None if k is None else as_integer(k, "k")), shape)


def moments_from_cumulants(k: ArrayLike) -> Array:
    """The raw moments mₙ = Bₙ(κ₁, …, κₙ), where Bₙ is the complete Bell polynomial.

    Orders run from 1 along the first axis, and further axes are kept.

    >>> hc.moments_from_cumulants([0, 1, 0, 0]).tolist()  # A standard Gaussian.
    [0.0, 1.0, 0.0, 3.0]
    """
    rows, shape = _by_point(k, "k")
    return _by_order(_core.moments_from_cumulants(rows), rows, shape)


def cumulants_from_moments(m: ArrayLike) -> Array:
    """The cumulants κₙ = mₙ − Σ_{j<n} C(n − 1, j − 1) κⱼ mₙ₋ⱼ of the raw moments m.

    Orders run from 1 along the first axis, and further axes are kept. The sum cancels where the
    mean dwarfs the spread, so take a model's cumulants from `cumulants`, not from its moments.

    >>> hc.cumulants_from_moments([2, 6, 22]).tolist()  # A Poisson count of mean 2.
    [2.0, 2.0, 2.0]
    """
    rows, shape = _by_point(m, "m")
    return _by_order(_core.cumulants_from_moments(rows), rows, shape)
