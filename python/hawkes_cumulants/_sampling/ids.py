"""The columns of a table that say whose spike each row is, and in which trial."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arguments import (
    as_label,
    as_names,
    describe,
    is_instance,
    is_vector,
    refuse_masked,
    unwrapped,
)
from .._errors import warn
from .._inputs import Labels

Id: TypeAlias = int | float | str

_MISSING = ("nan", "<NA>", "NaT", "None")  # As missing values print.


class Column(NamedTuple):
    """All the ids of a column, the same as labels, and the position among them of each row's."""

    ids: tuple[Id, ...]
    labels: Labels
    codes: NDArray[np.intp]


def read_column(values: Any, name: str, rows: int, declared: Any, declared_name: str) -> Column:
    """The ids are those `declared`, or by default the sorted ones that are present."""
    distinct, codes = _factorized(values, name, rows)
    present = [_as_id(value) for value in distinct]

    def first_row(is_bad: Callable[[Id | None], bool]) -> int | None:
        bad = [code for code, value in enumerate(present) if is_bad(value)]
        return int(np.isin(codes, bad).argmax()) if bad else None

    listed = None if declared is None else as_ids(declared, declared_name)
    # A blank cell, or a missing value that has been made text, is a name only if it is declared.
    blanks = {"", *_MISSING} - {str(value).strip() for value in listed or ()}
    if (row := first_row(lambda x: x is None or str(x).strip() in blanks)) is not None:
        raise ValueError(
            f"{name}[{row}] is {describe(unwrapped(distinct[codes[row]]))}, but no entry may be "
            f"missing: drop those rows, or if that is a name, list it in {declared_name}"
        )

    once = {str(value): value for value in present if value is not None}.values()
    ids = tuple(sorted(once, key=lambda x: (isinstance(x, str), x))) if listed is None else listed
    if not ids:
        raise ValueError(f"the table has no {name}, so {declared_name} must list those recorded")
    labels = Labels(tuple(map(str, ids)), name if listed is None else declared_name)
    if (row := first_row(lambda value: labels.find(str(value)) is None)) is not None:
        raise ValueError(
            f"{name} holds {present[codes[row]]!r}, first as {name}[{row}], but {declared_name} is "
            f"{describe(list(ids))}: it must list every value of {name}"
        )
    if listed is None:
        _warn_of_unused_categories(values, name, labels, declared_name)
    positions = np.array([labels.find(str(value)) for value in present], np.intp)
    return Column(ids, labels, positions[codes])


def as_ids(values: Any, name: str) -> tuple[Id, ...]:
    """A list of names or numbers, none of them missing."""
    ids = []
    for k, value in enumerate(as_names(values, name, "names or numbers")):
        if (plain := _as_id(value)) is None:
            raise ValueError(f"{name}[{k}] is {value}, but no entry may be missing")
        ids.append(plain)
    return tuple(ids)


def _as_id(value: Any) -> Id | None:
    """A plain number or string, or None if it is missing. A file of floats has 1.0 for 1."""
    value = unwrapped(value)
    if not isinstance(value, str) and str(value) in (*_MISSING, "--"):
        return None
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    return value if isinstance(value, int) else as_label(value)


def _factorized(values: Any, name: str, rows: int) -> tuple[list[Any], NDArray[np.intp]]:
    """The distinct values of a column, and the position among them of each row's."""
    refuse_masked(values, name)
    if is_instance(values, "pandas", "DataFrame") and values.shape[1] == 1:
        values = values.iloc[:, 0]
    is_pandas = is_instance(values, "pandas", "Series", "Index", "Categorical")
    column = values if is_pandas else _as_column(values)
    if column.shape != (rows,):
        raise ValueError(
            f"{name} has shape {column.shape}, but must have one entry for each of the {rows} times"
        )
    try:
        if is_pandas:
            import pandas

            codes, distinct = pandas.factorize(values, use_na_sentinel=False)
            return list(distinct), codes
        if column.dtype.kind in "iufb":
            distinct = np.unique(column)
            return distinct.tolist(), np.searchsorted(distinct, column)
        return _by_hash(column.tolist())
    except TypeError:  # MATLAB's cells hold each name in an array, which has no hash.
        entries = [unwrapped(value) for value in column]
    for row, value in enumerate(entries):
        if isinstance(value, (list, dict, set, np.ndarray)):
            raise TypeError(f"{name}[{row}] is {describe(value)}, but must be one name or number")
    return _by_hash(entries)


def _as_column(values: Any) -> NDArray[Any]:
    try:
        column = np.asarray(values)
    except ValueError:
        column = np.fromiter(values, object)
    if column.dtype.kind in "US" and isinstance(values, (list, tuple)):
        column = np.asarray(values, object)  # Numbers and NaN among text stay what they are.
    return column.ravel() if column.ndim > 1 and is_vector(column) else column


def _by_hash(entries: list[Any]) -> tuple[list[Any], NDArray[np.intp]]:
    codes = {value: code for code, value in enumerate(dict.fromkeys(entries))}
    return list(codes), np.fromiter(map(codes.__getitem__, entries), np.intp, len(entries))


def _warn_of_unused_categories(values: Any, name: str, labels: Labels, declared_name: str) -> None:
    dtype = getattr(values, "dtype", None)
    if is_instance(dtype, "pandas", "CategoricalDtype") or is_instance(dtype, "polars", "Enum"):
        members = map(_as_id, dtype.categories)  # type: ignore[union-attr]
        if unused := [member for member in members if not labels.has([str(member)])]:
            warn(
                f"{name} has the categories {describe(unused)} with no spike, which are left out: "
                f"list in {declared_name} all that were recorded, to keep the silent ones"
            )
