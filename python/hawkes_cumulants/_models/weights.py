"""Weights, from and to the forms that users hold them in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from .._arguments import as_array, is_sparse
from .._inputs import Labels, Square, as_square
from .._value import Call


def _from_sparse(matrix: Any) -> _core.Weights:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"weights has shape {matrix.shape}, but must be square")
    rows = matrix.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return _core.Weights(rows.shape[0], rows.indptr, rows.indices, as_array(rows.data, "weights"))


def _sparse_call(weights: _core.Weights) -> Call:
    from scipy.sparse import csr_array

    index = np.int32 if len(weights.values) < 2**31 else np.int64
    parts = weights.values, weights.columns.astype(index), weights.row_starts.astype(index)
    return Call(csr_array, parts, (weights.size, weights.size), "float64")


def to_matrix(weights: _core.Weights) -> Any:
    """A read-only array over the core's storage or, if that is sparse, a `csr_array` of its own."""
    if not weights.is_sparse:
        return weights.values.reshape(weights.size, weights.size)
    call = _sparse_call(weights)
    return call.function(*call.args, copy=True)


class Weights:
    """The core's copy of a `weights` argument, with what is needed to give it back."""

    __slots__ = ("_is_number", "core", "labels")
    labels: Labels | None

    def __init__(self, weights: Any) -> None:
        if is_sparse(weights):
            self.core, self._is_number, self.labels = _from_sparse(weights), False, None
        else:
            dense, self.labels = as_square(weights, "weights")
            self.core, self._is_number = _core.Weights(dense), dense.ndim == 0

    def value(self) -> Any:
        return float(self.core.values[0]) if self._is_number else to_matrix(self.core)

    def argument(self) -> Any:
        """What stands for the weights in the call that makes their kernel."""
        if self.core.is_sparse:
            return _sparse_call(self.core)
        return Square(self.value(), self.labels).argument()

    def taken(self, order: Sequence[int] | None) -> Any:
        """A `weights` argument that has these neurons in that order."""
        if self._is_number:
            return self.value()
        taken = Square(self.value(), self.labels).taken(order)
        return taken.values if self.core.is_sparse else taken
