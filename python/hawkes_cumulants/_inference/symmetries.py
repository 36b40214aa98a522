"""Of the ways to write one model, that whose times are in the order of the first guess."""

import numpy as np

from .._arguments import Array
from .layout import Slot
from .shapes import Shapes


def as_guessed(shapes: Shapes, vector: Array) -> Array:
    """A rise can trade places with 1 / decay, and a kernel of a sum with another of its form."""
    layout = shapes.layout
    if not shapes.free[layout.flags("weights")].any():
        return vector
    for rise in layout.named("rise"):
        vector = _with_rise_in_order(shapes, vector, rise, layout.slots[rise.term, "decay"])
    for first, second in shapes.twins:
        vector = _with_kernels_in_order(shapes, vector, first, second)
    return vector


def _with_rise_in_order(shapes: Shapes, vector: Array, rise: Slot, decay: Slot) -> Array:
    if np.shape(rise.value) != np.shape(decay.value):
        return vector
    r, d, traded = rise.entries, decay.entries, vector.copy()
    is_crossed = (vector[r] * vector[d] > 1) != (np.ravel(rise.value * decay.value) > 1)
    trades = is_crossed & shapes.free[r] & shapes.free[d]
    traded[r][trades], traded[d][trades] = 1 / vector[d][trades], 1 / vector[r][trades]
    return shapes.placed(vector, traded[shapes.entries])


def _with_kernels_in_order(shapes: Shapes, vector: Array, first: Slot, second: Slot) -> Array:
    """The slots are those of two kernels' weights."""
    layout = shapes.layout
    a, b = layout.entries_of(first.term), layout.entries_of(second.term)

    def is_slower(numbers: Array) -> bool:
        widths = np.log(layout.widths(numbers))
        return bool(widths[first.entries].sum() > widths[second.entries].sum())

    traded = vector.copy()
    if is_slower(vector) != is_slower(layout.vector):
        traded[a], traded[b] = vector[b], vector[a]
    return traded
