"""What is to be fitted: the arguments `like`, `free` and `mask`."""

from collections.abc import Set
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Values, as_list, describe, entry_name, is_sparse
from .._errors import warn
from .._inputs import Labels, Square, as_square
from .._models import CustomBaseline, ExponentialKernel, Hawkes, Kernel, StepBaseline
from .._models.marks import ModelMarks
from .gains import exponent_of, observed_laws
from .layout import (
    BASELINE,
    MARK_EXPONENT,
    Flags,
    Layout,
    Parameters,
    parameters_of,
    with_parameters,
)
from .recordings import Recordings
from .result import Fit
from .shapes import SEARCHED, SHAPES, typical

LINEAR = ("weights", "baseline")


class Form(NamedTuple):
    """The first guess, which of its entries may move, the core's mask, and its laws of marks."""

    layout: Layout
    free: Flags
    mask: Flags | None
    stand_ins: ModelMarks


def as_form(
    like: Any, free: Any, mask: Any, inhibition: bool, data: Recordings, rate: float
) -> Form:
    """For those recordings, whose neurons have about that rate."""
    labels, size = data.labels, data.labels.size
    if is_default := like is None:
        like = Hawkes(ExponentialKernel(np.zeros((size, size)), rate), np.full(size, rate))
    guess, marks = _in_order(_checked(like, size), labels)
    laws = observed_laws(marks, data.spikes)
    if laws.marks is not None:
        guess[MARK_EXPONENT] = exponent_of(laws.marks)
    labels = labels if labels.names else like._labels
    names, allowed = (
        _free_names(free, like, guess, data.spikes[0].marks is not None),
        _as_mask(mask, labels),
    )
    if is_default and (held := [x for x in (*LINEAR, "decay") if x not in names]):
        warn(f"free leaves out {held}, but there is no like to give their values: pass one")
    for (term, name), value in guess.items():
        if name == "rise" and free is not None and name in names:
            guess[term, name] = _some_rise(value, guess[term, "decay"])
    if "baseline" in names and size > 1:
        guess[BASELINE] = np.broadcast_to(guess[BASELINE], _by_neuron(like))

    layout = Layout(with_parameters(like, guess, labels.names, laws.marks))
    vector, is_weight = layout.vector, layout.flags("weights")
    acts = _acting(layout, allowed, laws.vary)
    movable = layout.flags(*names) & acts & ~(layout.flags("rise") & (vector == 0))
    is_zero = is_weight & (~acts | (movable & (vector < 0) & (not inhibition)))
    start = layout.model_at(np.where(is_zero, 0.0, vector))
    return Form(Layout(start), movable, allowed, laws.stand_ins)


def _acting(layout: Layout, allowed: Flags | None, marks_vary: Flags) -> Flags:
    """All entries but the weights that the mask forbids, the shapes that have no weight, and the
    exponents of marks that have no weight or are all alike."""
    acts = np.ones(len(layout.vector), bool)
    for weights in layout.named("weights"):
        if allowed is not None:
            acts[weights.entries] = allowed[weights.places].ravel()
        linked = acts[weights.entries]
        for slot in layout.named(*SHAPES):
            if slot.term == weights.term:
                own = np.zeros(np.shape(slot.value), bool)
                own[weights.places if own.ndim else ()] = linked if own.size > 1 else linked.any()
                acts[slot.entries] = own.ravel()
    for slot in layout.named("mark_exponent"):
        sends = np.zeros(len(marks_vary), bool)
        for weights in layout.named("weights"):
            sends[np.ravel(weights.places[1:] or 0)[acts[weights.entries]]] = True
        told = sends & marks_vary
        acts[slot.entries] = told if np.ndim(slot.value) else told.any()
    return acts


def _by_neuron(like: Hawkes) -> tuple[int, ...]:
    """The shape of its baseline, if each neuron has its own."""
    steps = like.baseline.times.shape if isinstance(like.baseline, StepBaseline) else ()
    return like.size, *steps


def _checked(like: Any, size: int) -> Hawkes:
    if not isinstance(like, Hawkes):
        advice = ": pass Hawkes(kernel, baseline)" if isinstance(like, Kernel) else ""
        advice = ": pass the fit's model" if isinstance(like, Fit) else advice
        raise TypeError(f"like is {describe(like)}, but must be a Hawkes model or None{advice}")
    if like._regime in ("cluster", "given"):
        raise ValueError(
            f"like comes from .{like._regime}(), but must be a model with no known spikes: pass "
            "the model itself, and mark a history in the recording with since"
        )
    if like.size != size:
        raise ValueError(
            f"like has {like.size} neurons, but must have the {size} of the spikes: give its "
            f"kernel the weights numpy.zeros(({size}, {size})), say"
        )
    return like


def _in_order(like: Hawkes, labels: Labels) -> tuple[Parameters, ModelMarks]:
    """Its parameters and its marks, in the order of the spikes."""
    guess, marks = parameters_of(like), like.marks
    guess.pop(MARK_EXPONENT, None)
    if not (like.labels and labels.names):
        return guess, marks
    remedy = "give like the labels of the spikes, or none to go by position"
    order = labels.order_of(like.labels, "like", remedy)
    if order == sorted(order):
        return guess, marks
    if isinstance(like.baseline, CustomBaseline):
        raise ValueError(
            f"like has the labels {describe(like.labels)} and the spikes have "
            f"{describe(labels.names)}, but with a custom baseline both need one order: pass "
            "spikes.select(neurons=like.labels)"
        )
    for key, value in guess.items():
        if key != BASELINE:
            guess[key] = Square(value).taken(order).values
        elif np.shape(value) == _by_neuron(like):
            guess[key] = value[order]
    return guess, tuple(marks[k] for k in order) if isinstance(marks, tuple) else marks


def _free_names(free: Any, like: Hawkes, guess: Parameters, has_marks: bool) -> list[str]:
    present = {name for _, name in guess}
    if isinstance(like.baseline, CustomBaseline):
        present.remove("baseline")
    possible = [name for name in (*LINEAR, *SEARCHED) if name in present]
    if free is None:
        return [name for name in possible if name != "mark_exponent" or like.marks]
    if isinstance(free, (str, Set)):
        free = [free] if isinstance(free, str) else list(free)
    names = as_list(free, "free", "parameters' names")
    for name in names:
        if isinstance(name, str) and name == "mark_exponent" and not has_marks:
            raise ValueError(
                "free has 'mark_exponent', but spikes has no marks to fit it to: pass "
                "Spikes(..., marks=...), or leave it out of free"
            )
        if not isinstance(name, str) or name not in possible:
            raise ValueError(
                f"free has {describe(name)}, but may list only what this model can fit: "
                f"{', '.join(map(repr, possible))}. Delays and functions stay as they are in like"
            )
    return names


def _some_rise(rise: Values, decay: Values) -> Values:
    """A search on a log scale cannot start from 0."""
    return np.where(np.equal(rise, 0), typical("rise", 1 / float(np.mean(decay))), rise)


def _as_mask(mask: Any, labels: Labels) -> Flags | None:
    shape = (labels.size,) * 2
    if mask is None:
        return None
    values = as_square(mask.toarray() if is_sparse(mask) else mask, "mask")
    if np.shape(values.values) != shape and (labels.size, np.size(values.values)) != (1, 1):
        if values.labels and labels.names:
            values.matched(labels, "mask")  # Its error lists the names.
        raise ValueError(
            f"mask has shape {np.shape(values.values)}, but must have shape {shape}, with a row "
            "for each target and a column for each source"
        )
    matrix = np.reshape(values.matched(labels, "mask").values, shape)
    if (unclear := (matrix != 0) & (matrix != 1)).any():
        first = int(unclear.argmax())
        raise ValueError(
            f"{entry_name('mask', first, shape)} is {matrix.flat[first]}, but must be true or "
            "false: for a matrix of strengths, pass mask != 0"
        )
    return np.asarray(matrix == 1)
