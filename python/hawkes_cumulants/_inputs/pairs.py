"""A number for each pair of neurons."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Array, as_array, first_not_real, is_instance
from .._value import Call
from .frames import is_frame, is_pandas, with_names
from .labels import Labels, are_words, is_numbering
from .names import as_labels

_REINDEX = "reindex each axis with the list of all neurons, or pass .to_numpy() to go by position"


class Square(NamedTuple):
    """One number or a matrix, and the names that its rows and columns share, if it has any."""

    values: Any
    labels: Labels | None = None

    def taken(self, order: Sequence[int] | None) -> "Square":
        """With its neurons in that order."""
        if order is None or np.shape(self.values) != (len(order), len(order)):
            return self
        names = self.labels and self.labels.names
        labels = Labels(tuple(names[k] for k in order)) if names else None
        return Square(self.values[order][:, order], labels)

    def matched(self, labels: Labels, name: str) -> "Square":
        """In the order of those labels, and so in no more need of its own."""
        if not self.labels or not self.labels.names:
            return self
        return Square(self.values).taken(labels.order_of(self.labels.names, name, _REINDEX))

    def argument(self) -> Any:
        """What stands for it in a public call."""
        if not self.labels or not self.labels.names:
            return self.values
        from pandas import DataFrame

        return Call(DataFrame, self.values, list(self.labels.names), list(self.labels.names))


def as_square(value: Any, name: str) -> Square:
    """A number or a dense matrix. A frame's columns are put in the order of its rows."""
    if isinstance(value, Square):
        return value
    value = with_names(value)
    if isinstance(value, Mapping):
        raise TypeError(
            f"{name} is a mapping, which does not say whether its keys are targets or sources: "
            "pass a frame with targets as rows, as pandas.DataFrame({source: {target: ...}}) is"
        )
    if is_frame(value):
        _check_frame(value, name)
    array = as_array(value, name, max_axes=2)
    if array.ndim == 1 and array.size != 1:
        raise ValueError(
            f"{name} has shape {array.shape}, but must be one number or a square matrix, with a "
            "row for each target and a column for each source"
        )
    if is_frame(value):
        return _of_frame(value, array, name)
    return Square(array, Labels(as_labels(value.index)) if is_pandas(value) else None)


def _of_frame(frame: Any, array: Array, name: str) -> Square:
    rows, columns = (as_labels(axis, f"the names of {name}") for axis in frame.axes)
    if not array.size:
        raise ValueError(f"{name} is a frame of shape {array.shape}, but must be a square one")
    labels = Labels(rows, f"the rows of {name}")
    if len(rows) == len(columns) and not labels.has(columns):
        if _is_unnamed(frame.index, columns):
            return Square(array, Labels(columns, f"the columns of {name}"))
        if _is_unnamed(frame.columns, rows):
            return Square(array, labels)
    order = labels.order_of(columns, f"the header of {name}", _REINDEX, strict=True)
    return Square(array[:, order], labels)


def _is_unnamed(axis: Any, others: Sequence[str]) -> bool:
    """Whether 0, 1, 2 are positions. In a pivot of numbered edges, they are only some neurons."""
    default = is_instance(axis, "pandas", "RangeIndex") and axis.name is None
    return is_numbering(as_labels(axis)) and (default or are_words(others))


def _check_frame(frame: Any, name: str) -> None:
    """The two slips on the way from a list of edges to a matrix."""
    for position, (column, dtype) in enumerate(frame.dtypes.items()):
        if dtype.kind not in "OU":
            continue
        entries = frame.iloc[:, position].tolist()
        row = first_not_real(entries)
        if row is not None and isinstance(entries[row], str):
            raise TypeError(
                f"{name} has the text {entries[row]!r} in row {str(frame.index[row])!r} of its "
                f"column {column!r}, but must hold only numbers: make the names its index, "
                "pivot a list of edges with targets as rows; or if it is a slip, mend that entry"
            )
    missing = frame.isna().to_numpy()
    if missing.any():
        row, column = np.argwhere(missing)[0]
        raise ValueError(
            f"{name} has no entry in row {str(frame.index[row])!r} and column "
            f"{str(frame.columns[column])!r}, but needs a number for each pair: use .fillna(), "
            "with a weight of 0 where there is no connection"
        )
