"""Neurons by name, and the pandas objects that name them."""

import sys
from collections.abc import Sequence
from typing import Any

from .._arguments import Array, as_array, as_labels, describe


def is_pandas(value: object) -> bool:
    """Whether it is a frame or a series, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.DataFrame, pandas.Series))


def order_of(found: Sequence[str], labels: Sequence[str], what: str) -> list[int]:
    """Where each of `labels` stands in `found`, which must hold just those, once each."""
    positions = {label: position for position, label in enumerate(found)}
    if len(positions) < len(found):
        twice = next(label for k, label in enumerate(found) if positions[label] != k)
        raise ValueError(f"{what} hold {twice!r} twice, but each neuron needs its own label")
    if odd := sorted(positions.keys() ^ set(labels)):
        padded = any(label != label.strip() for label in odd)
        raise ValueError(
            f"{what} must name the same neurons as the rows of weights, but {describe(odd)} are in "
            f"only one of them: {'strip the spaces from the names, ' if padded else ''}"
            "reindex each axis with the list of all neurons, or pass .to_numpy() to go by position"
        )
    return [positions[label] for label in labels]


def row_labels(value: Any) -> tuple[str, ...] | None:
    """The names of the rows of a pandas object, unless they are just its default numbering."""
    if not is_pandas(value):
        return None
    numbering = sys.modules["pandas"].RangeIndex(len(value))
    unnamed = isinstance(value.index, type(numbering)) and value.index.equals(numbering)
    return None if unnamed else as_labels(value.index)


def _check_frame(frame: Any, name: str) -> None:
    """The two slips on the way from a list of edges to a matrix."""
    for column, dtype in frame.dtypes.items():
        if dtype.kind == "O" and len(frame) and isinstance(frame[column].iloc[0], str):
            raise TypeError(
                f"{name} has text in its column {column!r}, but must hold only numbers: make the "
                "names its index, or pivot a list of edges with targets as rows"
            )
    if frame.isna().to_numpy().any():
        raise ValueError(
            f"{name} has missing entries, but needs a number for each pair: use .fillna(), with a "
            "weight of 0 where there is no connection"
        )


def as_square(value: Any, name: str, labels: Sequence[str] | None) -> Array:
    """A number or a matrix. A frame's rows and columns are put in the order of `labels`."""
    if is_pandas(value) and value.ndim == 2:
        _check_frame(value, name)
    array = as_array(value, name, max_axes=2)
    if array.ndim == 1 and array.size != 1:
        raise ValueError(
            f"{name} has shape {array.shape}, but must be one number or a square matrix, with a "
            "row for each target and a column for each source"
        )
    if not is_pandas(value) or array.ndim != 2:
        return array
    rows = as_labels(value.index)
    labels = labels or rows
    array = array[order_of(rows, labels, f"the rows of {name}")]
    return array[:, order_of(as_labels(value.columns), labels, f"the columns of {name}")]
