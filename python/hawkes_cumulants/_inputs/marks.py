"""The marks of spikes, which are laid out as their times."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arguments import Array, as_array, as_list, describe
from .frames import is_frame, is_pandas, lone_column, neurons_first, with_names
from .labels import Labels
from .names import as_labels
from .neurons import Key, entries_of, keys_of
from .trains import out_of_cells, without_padding


def marks_in_order(
    marks: Any,
    name: str,
    trial: Any,
    keys: tuple[Key, ...] | None,
    order: Sequence[int],
    labels: Labels,
    *,
    partial: bool = False,
) -> list[tuple[str, Any]]:
    """Each neuron's entry in the marks of a trial, after what errors call it.

    The trial has those `keys`, and neuron i of `labels` is its train number `order[i]`. Marks that
    have names are matched by them, and others lie as the trial's trains do. With `partial`, a
    neuron may be left out of either, as −1 in `order` says, and its entry is then None.
    """
    marks, trial = with_names(marks), with_names(trial)
    if is_frame(marks):
        are_lists = marks.shape[1] == 1 and marks.dtypes.iloc[0].kind == "O"
        named = labels if keys is None else Labels(tuple(map(str, keys)))
        marks = lone_column(marks) if are_lists else _with_nan(neurons_first(marks, named))
    elif is_frame(trial) and isinstance(marks, np.ndarray) and keys != as_labels(trial.index):
        marks = marks.T  # The frame's columns are its neurons.
    own = keys_of(marks)
    listed = as_list(
        out_of_cells(marks) if own is None else entries_of(marks),
        name,
        "lists of marks, one for each neuron",
    )
    if own is None:
        if len(listed) != (count := sum(place >= 0 for place in order)):
            raise ValueError(
                f"{name} has {len(listed)} entries, but must have a list of marks for each of the "
                f"{count} trains"
            )
        places = list(order)
    elif keys is not None and sorted(map(str, own)) == sorted(map(str, keys)):
        found = {str(key): place for place, key in enumerate(own)}
        places = [found[str(keys[place])] if place >= 0 else -1 for place in order]
    else:
        places = labels.order_of(own, name, "name the marks as the trains are", partial=partial)
    called = own or range(len(listed))
    return [(f"{name}[{called[k]!r}]", listed[k]) if k >= 0 else (name, None) for k in places]


def as_marks_of(times: Array, marks: Any, name: str) -> Array:
    """A mark for each time but the NaN that pad them. `None` gives each the mark 1."""
    count = len(without_padding(times))
    if marks is None:
        return np.ones(count)
    values = as_array(_with_nan(marks), name, max_axes=1).ravel()
    if len(values) != len(times) and not len(without_padding(values)) <= count <= len(values):
        raise ValueError(
            f"{name} is {describe(marks)}, but must have one mark for each of the {count} times"
        )
    values = values[:count]
    if count and not (values.min() >= 0 and values.max() < np.inf):
        k = int(((values >= 0) & (values < np.inf)).argmin())
        advice = ": for a magnitude M, pass exp(M − M₀)" if values[k] < 0 else ""
        raise ValueError(f"{name}[{k}] is {values[k]}, but must be non-negative and finite{advice}")
    return values


def _with_nan(marks: Any) -> Any:
    """The value; but with NaN for the NA that pandas has in columns of whole numbers."""
    are_numbers = is_pandas(marks) and all(x.kind in "fiub" for x in np.ravel(marks.dtypes))
    return marks.astype(float) if are_numbers else marks
