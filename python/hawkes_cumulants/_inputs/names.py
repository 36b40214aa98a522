"""A neuron, or a list of names, as the types that the core takes."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from .._arguments import as_integer, as_list, describe, is_instance, is_vector, refuse_masked

Neuron: TypeAlias = int | np.integer[Any] | str

#: How missing values print.
MISSING = frozenset({"nan", "<NA>", "NaT", "None", "--"})


def unwrapped(value: Any) -> Any:
    """A name or number out of NumPy's types, or out of the array that a MATLAB cell keeps it in."""
    if isinstance(value, np.generic) or (type(value) is np.ndarray and value.size == 1):
        return value.item()
    return value


def as_label(value: object) -> str:
    """A name, as text that the core can hold: a stray surrogate raises UnicodeEncodeError."""
    if type(value) is np.ndarray:
        value = unwrapped(value)
    text = value if isinstance(value, bytes) else str(value).encode()
    return text.decode(errors="backslashreplace")


def as_neuron(value: Any, name: str = "neuron") -> int | str:
    """A position or a label."""
    if type(value) is int and 0 <= value < 2**63:
        return value
    if isinstance(value, str):
        return as_label(value)
    try:
        return as_integer(value, name, bits=64)
    except TypeError:
        several = ": for a population, use sum(Count(i) for i in neurons), say"
        raise TypeError(
            f"{name} is {describe(value)}, but must be one position (an integer from 0) or one "
            f"label (a string){several if isinstance(value, Iterable) else ''}"
        ) from None


def as_names(values: Any, name: str, of: str) -> list[Any]:
    """The items of a list of names, which may be a row or a column."""
    refuse_masked(values, name)
    if is_instance(values, "pandas", "DataFrame") and values.shape[1] == 1 and len(values) > 1:
        values = values.iloc[:, 0]
    is_matrix = isinstance(values, np.ndarray) and values.ndim > 1 and is_vector(values)
    return as_list(values.ravel() if is_matrix else values, name, of)


def as_labels(labels: Any, name: str = "the list of names") -> tuple[str, ...]:
    """Names for neurons, as strings."""
    listed = as_names(labels, name, "names, one for each neuron")
    texts = tuple(map(as_label, listed))
    if not MISSING.isdisjoint(texts):
        for k, text in enumerate(texts):
            if text in MISSING and not isinstance(listed[k], str):
                raise ValueError(f"{name} has {text} as entry {k}, but no name may be missing")
    return texts
