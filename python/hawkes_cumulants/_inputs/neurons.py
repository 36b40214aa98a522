"""Something for each neuron, in the order of the model."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from .._arguments import is_instance
from .._errors import warn
from .frames import is_frame, is_pandas, neurons_first, with_names
from .labels import Labels
from .names import as_label, as_labels

#: A position, or a name.
Key: TypeAlias = int | str

_REINDEX = "reindex it with the labels, or pass a plain list or array to go by position"


def keys_of(value: Any) -> tuple[Key, ...] | None:
    """What a value calls its entries, or a frame its rows. Only a dict has positions among them."""
    if type(value) in (list, tuple, np.ndarray, float):
        return None
    if is_pandas(value := with_names(value)):
        return as_labels(value.index)
    if is_instance(value, "pynapple", "TsGroup"):
        return as_labels(value.keys())
    if isinstance(value, Mapping):
        return tuple(
            int(key)
            if isinstance(key, (int, np.integer)) and type(key) is not bool
            else as_label(key)
            for key in value
        )
    labels = getattr(value, "_neuron_labels", None)  # Of a trial of `Spikes`.
    return labels.names if isinstance(labels, Labels) else None


def entries_of(value: Any) -> list[Any]:
    """What its keys stand for, in their order."""
    value = with_names(value)
    if is_frame(value):
        return list(value.to_numpy())
    return list(value.values() if isinstance(value, Mapping) else value)


def in_model_order(value: Any, labels: Labels, name: str) -> Any:
    """A list with the entry of each neuron if the value has names, and otherwise the value."""
    value = neurons_first(value, labels)
    keys = keys_of(value)
    if keys is None:
        return value
    entries = entries_of(value)
    return [entries[place] for place in labels.order_of(keys, name, _REINDEX)]


def warn_if_shuffled(values: Mapping[str, Any]) -> None:
    """Of arguments that are paired by position: warns if two have one index in two orders."""
    indexed = {name: x for name, value in values.items() if is_pandas(x := with_names(value))}
    for axis, kind in enumerate(("index", "columns")):
        seen: list[tuple[str, Any]] = []
        for name, value in indexed.items():
            if value.ndim <= axis or any(value.axes[axis].equals(other) for _, other in seen):
                continue
            index = value.axes[axis]
            for first, other in seen:
                if index.nlevels == other.nlevels and _hold_the_same(index, other):
                    warn(
                        f"{first} and {name} have the same {kind} in different orders, but are "
                        "paired by position: align them with .reindex_like(), or pass .to_numpy()"
                    )
                    return
            seen.append((name, index))


def _hold_the_same(index: Any, other: Any) -> bool:
    return bool(len(index) == len(other) and index.isin(other).all() and other.isin(index).all())
