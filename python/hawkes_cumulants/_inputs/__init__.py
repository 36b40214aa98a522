"""The one way in for what users hold: names, values for each neuron or pair, and spike times."""

from .clock import Clock
from .labels import Labels, are_words, is_numbering
from .neurons import (
    Key,
    entries_of,
    in_model_order,
    is_frame,
    keys_of,
    warn_if_shuffled,
    with_names,
)
from .pairs import Square, as_square
from .trains import as_end, as_times, as_trains, as_trials, refuse_counts, shortest_decimal

__all__ = [
    "Clock",
    "Key",
    "Labels",
    "Square",
    "are_words",
    "as_end",
    "as_square",
    "as_times",
    "as_trains",
    "as_trials",
    "entries_of",
    "in_model_order",
    "is_frame",
    "is_numbering",
    "keys_of",
    "refuse_counts",
    "shortest_decimal",
    "warn_if_shuffled",
    "with_names",
]
