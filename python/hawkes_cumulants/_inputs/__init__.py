"""The one way in for what users hold: names, values for each neuron or pair, and spike times."""

from .clock import Clock
from .frames import evidence, is_frame, lone_column, with_names
from .labels import Labels, are_words, is_numbering
from .marks import as_marks_of, marks_in_order
from .names import MISSING, Neuron, as_label, as_labels, as_names, as_neuron, unwrapped
from .neurons import Key, entries_of, in_model_order, keys_of, warn_if_shuffled
from .pairs import Square, as_square
from .trains import (
    as_end,
    as_times,
    as_trains,
    as_trials,
    refuse_counts,
    shortest_decimal,
    without_padding,
)

__all__ = [
    "MISSING",
    "Clock",
    "Key",
    "Labels",
    "Neuron",
    "Square",
    "are_words",
    "as_end",
    "as_label",
    "as_labels",
    "as_marks_of",
    "as_names",
    "as_neuron",
    "as_square",
    "as_times",
    "as_trains",
    "as_trials",
    "entries_of",
    "evidence",
    "in_model_order",
    "is_frame",
    "is_numbering",
    "keys_of",
    "lone_column",
    "marks_in_order",
    "refuse_counts",
    "shortest_decimal",
    "unwrapped",
    "warn_if_shuffled",
    "with_names",
    "without_padding",
]
