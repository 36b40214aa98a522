"""The columns of a table that say whose spike each row is, and in which trial."""

from collections.abc import Collection
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from .._arguments import describe, is_instance, is_vector, refuse_masked
from .._errors import warn
from .._inputs import MISSING, Labels, as_label, as_names, lone_column, unwrapped

Id: TypeAlias = int | float | str


class Column(NamedTuple):
    """All the ids of a column, the same as labels, and a new array of each row's position."""

    ids: tuple[Id, ...]
    labels: Labels
    codes: NDArray[np.intp]


def read_column(values: Any, name: str, rows: int, declared: Any, declared_name: str) -> Column:
    """The ids are those `declared`, or by default the sorted ones that are present."""
    distinct, codes = _factorized(values, name, rows)
    present = distinct if set(map(type, distinct)) == {int} else list(map(_as_id, distinct))
    texts = list(map(str, present))

    def first_row(bad: list[int]) -> int:
        return int(np.isin(codes, bad).argmax())

    # A blank cell, or a missing value that has been made text, is a name only if it is declared.
    listed = None if declared is None else as_ids(declared, declared_name)
    blanks = {"", *MISSING} - {x.strip() for x in listed or () if isinstance(x, str)}
    if bad := [k for k, text in enumerate(texts) if present[k] is None or text.strip() in blanks]:
        row = first_row(bad)
        raise ValueError(
            f"{name}[{row}] is {describe(unwrapped(distinct[codes[row]]))}, but no entry may be "
            f"missing: drop those rows, or if that is a name, list it in {declared_name}"
        )

    once = dict(zip(texts, cast(list[Id], present), strict=True))
    ids = _sorted(once.values()) if listed is None else listed
    if not ids:
        raise ValueError(f"the table has no {name}, so {declared_name} must list those recorded")
    labels = Labels(tuple(map(str, ids)), name if listed is None else declared_name)
    positions = list(map(labels.find, texts))
    if None in positions:
        row = first_row([k for k, position in enumerate(positions) if position is None])
        raise ValueError(
            f"{name} holds {present[codes[row]]!r}, first as {name}[{row}], but {declared_name} is "
            f"{describe(list(ids))}: it must list every value of {name}"
        )
    if listed is None:
        _warn_of_unused_categories(values, name, labels, declared_name)
    elif len(set(positions)) < len(once):
        _warn_of_merging(dict(zip(texts, positions, strict=True)), name, declared_name)
    is_in_order = positions == list(range(len(positions)))
    return Column(ids, labels, codes if is_in_order else np.array(positions, np.intp)[codes])


def _sorted(ids: Collection[Id]) -> tuple[Id, ...]:
    """Numbers come before text."""
    numbers = sorted(x for x in ids if not isinstance(x, str))
    return (*numbers, *sorted(x for x in ids if isinstance(x, str)))


def _warn_of_merging(positions: dict[str, int | None], name: str, declared_name: str) -> None:
    seen: dict[int | None, str] = {}
    second = next(text for text, at in positions.items() if seen.setdefault(at, text) != text)
    warn(
        f"{seen[positions[second]]!a} and {second!a} in {name} differ only in their spaces, case "
        f"or form, and are taken for the same: if they are not, list both in {declared_name}"
    )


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
    if not isinstance(value, str) and str(value) in MISSING:
        return None
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    return value if isinstance(value, int) else as_label(value)


def _factorized(values: Any, name: str, rows: int) -> tuple[list[Any], NDArray[np.intp]]:
    """The distinct values of a column, and the position among them of each row's."""
    refuse_masked(values, name)
    values = lone_column(values)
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
            return distinct.tolist(), codes
        if column.dtype.kind in "iufb":
            return _by_value(column)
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


def _by_value(column: NDArray[Any]) -> tuple[list[Any], NDArray[np.intp]]:
    """Whole numbers with few gaps, as most ids are, take no sort."""
    if column.dtype.kind in "iu" and len(column):
        least = int(column.min())
        if int(column.max()) - least <= len(column):
            wide = column.astype(f"{column.dtype.kind}8", copy=False)
            offsets = (wide - wide.dtype.type(least)).astype(np.intp, copy=False)
            is_present = np.bincount(offsets) > 0
            ids = [least + offset for offset in np.flatnonzero(is_present).tolist()]
            return ids, offsets if is_present.all() else (np.cumsum(is_present) - 1)[offsets]
    distinct, codes = np.unique(column, return_inverse=True)
    return distinct.tolist(), codes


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
