"""The arguments of `cut`, `split` and `select`: events, and choices of trials and neurons."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._arguments import as_number, describe, is_instance
from .._inputs import (
    Clock,
    Labels,
    as_names,
    as_neuron,
    as_times,
    entries_of,
    in_model_order,
    is_numbering,
    lone_column,
    with_names,
)
from .ids import Id, as_ids
from .trial import as_position


def as_events(events: Any, clock: Clock) -> tuple[list[float], tuple[Id, ...] | None]:
    """Their times, and their names if each has its own. An index of timestamps names nothing."""
    events, ids = lone_column(with_names(events)), None
    if isinstance(events, Mapping):
        events, ids = entries_of(events), as_ids(list(events), "the keys of events")
    elif is_instance(events, "pandas", "Series") and events.index.dtype.kind not in "mM":
        ids = as_ids(events.index, "the index of events")
        ids = None if is_numbering(list(map(str, ids))) else ids
    times = as_times(clock.numbers(events, "events"), "events", ())
    return times.ravel().tolist(), ids if ids and len(set(map(str, ids))) == len(ids) else None


def as_length(value: Any, name: str, clock: Clock) -> float:
    """A number, or a duration in the clock's unit."""
    return as_number(clock.numbers(value, name, is_length=True), name)


def chosen_trials(choice: Any, count: int, ids: tuple[Id, ...] | None) -> Sequence[int]:
    """Their positions."""
    if choice is None:
        return range(count)
    known = Labels(tuple(map(str, ids)) if ids else count, "trial_ids")
    return _positions(choice, "trials", known, "trial_ids", lambda _: None)


def chosen_neurons(choice: Any, labels: Labels) -> tuple[Sequence[int], Labels]:
    """Their positions, and their labels."""
    if choice is None:
        return range(labels.size), labels
    positions = _positions(choice, "neurons", labels, "labels", labels.spellings)
    names = labels.names and tuple(labels.names[k] for k in positions)
    return positions, Labels(names or len(positions), "neurons")


def _positions(
    choice: Any,
    name: str,
    known: Labels,
    known_as: str,
    warn_of_doubt: Callable[[list[int | str]], object],
) -> Sequence[int]:
    if isinstance(choice, slice):
        return range(known.size)[choice]
    is_lone = isinstance(choice, str) or not isinstance(choice, Iterable)
    listed = [choice] if is_lone else as_names(choice, name, "positions, names or booleans")
    if not is_lone and listed and all(isinstance(x, (bool, np.bool_)) for x in listed):
        mask = in_model_order(choice if hasattr(choice, "index") else listed, known, name)
        if len(mask) != known.size:
            raise ValueError(
                f"{name} is a mask of {len(mask)} booleans, but must have one for each of the "
                f"{known.size} {name}"
            )
        return [k for k, is_kept in enumerate(mask) if is_kept]

    entries = [name] if is_lone else [f"{name}[{k}]" for k in range(len(listed))]
    keys = list(map(as_neuron, listed, entries))
    warn_of_doubt(keys)
    positions = []
    for key, entry in zip(keys, entries, strict=True):
        found = known.find(key) if isinstance(key, str) else as_position(key, entry, known.size)
        if found is None:
            names = f"or one of the {known_as}, {describe(known.names)}"
            raise ValueError(
                f"{entry} is {key!r}, but must be a position below {known.size}, "
                + (names if known.names else f"since there are no {known_as}")
            )
        positions.append(found)
    return positions
