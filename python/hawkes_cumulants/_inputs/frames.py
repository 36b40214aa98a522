"""Tables of other packages, and which of their axes has the neurons."""

import importlib.util
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arguments import is_instance
from .._errors import warn
from .labels import Labels, are_words, is_numbering
from .names import as_labels


def is_frame(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame")


def is_pandas(value: object) -> bool:
    return is_instance(value, "pandas", "Series", "DataFrame")


def with_names(value: Any) -> Any:
    """The value; but whatever amounts to a series or a frame of pandas, as that."""
    if type(value) in (list, tuple, dict, np.ndarray, float):
        return value
    if is_instance(value, "xarray", "DataArray") and value.indexes and value.ndim <= 2:
        return value.to_pandas()
    if is_instance(value, "pynapple", "TsdFrame"):
        return value.as_dataframe()
    if is_instance(value, "pandas.core.groupby", "SeriesGroupBy"):
        return value.agg(list)
    if is_instance(value, "polars", "DataFrame") or is_instance(value, "pyarrow", "Table"):
        return _of_columns(value)
    return value


def _of_columns(table: Any) -> Any:
    names = getattr(table, "column_names", table.columns)
    if names == [f"column_{k}" for k in range(len(names))]:  # What polars calls nameless ones.
        return np.asarray(table)
    if importlib.util.find_spec("pandas") is None:
        warn("a table is taken by position, since pandas is needed to match its names: install it")
        return np.asarray(table)
    import pandas

    return pandas.DataFrame({name: np.asarray(table[name]) for name in names})


def lone_column(value: Any) -> Any:
    """The value; but a frame of one column as that column."""
    return value.iloc[:, 0] if is_frame(value) and value.shape[1] == 1 else value


def evidence(axis: Sequence[int | str], labels: Labels) -> int:
    """How plainly an axis names the neurons. From 2 up, it can hardly be anything else.

    A default index has the labels 0, 1, 2 by chance, and times may have some numeric ones.
    """
    if labels.has(axis):
        return 1 if is_numbering(axis) else 3
    return 2 if are_words(axis) and not labels.lacks(axis) else 0


def neurons_first(value: Any, labels: Labels) -> Any:
    """The value; but a frame whose columns are the neurons is transposed."""
    if not is_frame(value := with_names(value)):
        return value
    rows, columns = (int(len(axis) == labels.size) for axis in value.axes)
    if rows == columns:
        rows, columns = (evidence(as_labels(axis), labels) for axis in value.axes)
    return value.T if columns > rows else value
