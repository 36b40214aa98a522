"""Weights, from and to the forms that users hold them in."""

import sys
from typing import Any

import numpy as np

from .. import _core
from .._arguments import as_array, as_labels
from .._value import Call
from .labels import as_square, is_pandas


def is_sparse(value: object) -> bool:
    """Whether it is a SciPy sparse matrix or array, without importing SciPy."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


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

    def __init__(self, weights: Any) -> None:
        self.labels = as_labels(weights.index) if is_pandas(weights) else None
        if is_sparse(weights):
            self.core, self._is_number = _from_sparse(weights), False
        else:
            dense = as_square(weights, "weights", self.labels)
            self.core, self._is_number = _core.Weights(dense), dense.ndim == 0

    def value(self) -> Any:
        return float(self.core.values[0]) if self._is_number else to_matrix(self.core)

    def argument(self) -> Any:
        """What stands for the weights in the call that makes their kernel."""
        if self.core.is_sparse:
            return _sparse_call(self.core)
        if self.labels is None:
            return self.value()
        from pandas import DataFrame

        return Call(DataFrame, self.value(), list(self.labels), list(self.labels))
