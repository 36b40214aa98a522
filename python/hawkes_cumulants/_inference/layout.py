"""A model's parameters as one flat vector."""

import functools
import math
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arguments import Array, is_sparse
from .._models import CustomBaseline, CustomKernel, Hawkes, StepBaseline
from .._models.marks import ModelMarks
from .gains import Magnitudes, Ranges, exponent_of, with_exponent

Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
#: The position of a kernel in its sum, or None for the model itself, and a parameter's name.
Key: TypeAlias = tuple[int | None, str]
#: Each is a number, an array or a `csr_array`.
Parameters: TypeAlias = dict[Key, Any]

BASELINE: Key = (None, "baseline")
#: It follows all kernels.
MARK_EXPONENT: Key = (None, "mark_exponent")
#: Pickles of a `Fit` count entries in this order, after the baseline: add names at its end.
_OF_KERNELS = ("weights", "decay", "delay", "rise", "scale", "exponent")


def parameters_of(model: Hawkes) -> Parameters:
    """A baseline that is a function has no parameter, which reads NaN."""
    baseline = model.baseline
    if isinstance(baseline, (StepBaseline, CustomBaseline)):
        baseline = baseline.rates if isinstance(baseline, StepBaseline) else math.nan
    found = {BASELINE: baseline}
    for k, term in enumerate(model.kernel._terms):
        for name in _OF_KERNELS:
            if (value := getattr(term, name, None)) is not None:
                found[k, name] = value
    if model.marks is not None:
        found[MARK_EXPONENT] = exponent_of(model.marks)
    return found


def with_parameters(
    model: Hawkes, parameters: Parameters, labels: Any, marks: ModelMarks
) -> Hawkes:
    """A model of the same form, with those numbers and those laws of marks."""
    terms = []
    for k, term in enumerate(model.kernel._terms):
        own = {name: value for (whose, name), value in parameters.items() if whose == k}
        if isinstance(term, CustomKernel):
            own |= term._call().kwargs | {"shape": term.shape}
        terms.append(type(term)(**own))
    baseline = model.baseline
    if isinstance(baseline, StepBaseline):
        baseline = StepBaseline(baseline.times, parameters[BASELINE])
    elif not isinstance(baseline, CustomBaseline):
        baseline = parameters[BASELINE]
    marks = with_exponent(marks, parameters.get(MARK_EXPONENT, 0.0))
    return Hawkes(functools.reduce(operator.add, terms), baseline, labels=labels, marks=marks)


class Slot(NamedTuple):
    """Where one parameter lies in the vector. Of a sparse matrix, that holds the stored entries."""

    term: int | None
    name: str
    value: Any
    entries: slice

    @property
    def places(self) -> tuple[Indices, ...]:
        """Each entry's index along each of the parameter's axes."""
        if is_sparse(self.value):
            stored = self.value.tocoo()
            return stored.row, stored.col
        return tuple(axis.ravel() for axis in np.indices(np.shape(self.value)))

    def of(self, vector: Array) -> Any:
        """Its part of a vector, in the parameter's own form."""
        own = vector[self.entries]
        if is_sparse(self.value):
            parts = own, self.value.indices, self.value.indptr
            return type(self.value)(parts, self.value.shape, copy=True)
        return own.reshape(self.value.shape) if np.ndim(self.value) else float(own[0])


class Layout:
    """The order of a model's numbers in a vector, for all models of its form."""

    def __init__(self, model: Hawkes) -> None:
        parameters = parameters_of(model)
        parts = [x.data if is_sparse(x) else np.ravel(x) for x in parameters.values()]
        self.model = model
        self.vector: Array = np.concatenate(parts)
        self.slots: dict[Key, Slot] = {}
        #: The neuron whose rate each entry acts on, or −1 if it acts on all.
        self.targets: Indices = np.full(len(self.vector), -1)
        first = 0
        for (key, value), part in zip(parameters.items(), parts, strict=True):
            self.slots[key] = slot = Slot(*key, value, slice(first, first + len(part)))
            if np.shape(value) and self._is_by_neuron(slot) and key != MARK_EXPONENT:
                self.targets[slot.entries] = slot.places[0]
            first += len(part)

    def _is_by_neuron(self, slot: Slot) -> bool:
        """Whether its first axis runs over neurons, and not over steps that they share."""
        is_steps = slot.name == "baseline" and isinstance(self.model.baseline, StepBaseline)
        return not is_steps or np.ndim(slot.value) == 2

    def named(self, *names: str) -> Iterator[Slot]:
        """The slots of those names, in every kernel."""
        return (slot for slot in self.slots.values() if slot.name in names)

    def flags(self, *names: str) -> Flags:
        """Which entries have one of those names."""
        flags = np.zeros(len(self.vector), bool)
        for slot in self.named(*names):
            flags[slot.entries] = True
        return flags

    def entries_of(self, term: int | None) -> Indices:
        """All those of one kernel."""
        own = [slot.entries for slot in self.slots.values() if slot.term == term]
        return np.arange(own[0].start, own[-1].stop)

    def model_at(self, vector: Array, marks: ModelMarks = None) -> Hawkes:
        """The model with those numbers, and with any `marks` in place of its own laws."""
        parameters = {key: slot.of(vector) for key, slot in self.slots.items()}
        return with_parameters(self.model, parameters, self.model.labels, marks or self.model.marks)

    @functools.cached_property
    def _magnitudes(self) -> Magnitudes:
        return Magnitudes(self.model.marks, self.model.size)

    def exponent_ranges(self) -> Ranges:
        """For each entry of the marks' exponent."""
        return self._magnitudes.ranges(is_shared=not np.ndim(self.slots[MARK_EXPONENT].value))

    def gains(self, vector: Array) -> Array:
        """At each weight about the mean gain of its source, and elsewhere 1."""
        gains = np.ones(len(vector))
        for slot in self.named("mark_exponent"):
            means = self._magnitudes.mean_gains(slot.of(vector))
            for weights in self.named("weights"):
                gains[weights.entries] = means[weights.places[1:]]
        return gains

    def widths(self, vector: Array) -> Array:
        """At each weight the time for which its shape lasts, times its mean gain; elsewhere 1.

        The data tell a weight times its width far better than either, so that product is what
        should stay the same when a shape changes.
        """
        widths = self.gains(vector)
        for slot in self.named("decay", "scale", "exponent"):
            weights, values = self.slots[slot.term, "weights"], slot.of(vector)
            values = values[weights.places] if np.ndim(values) else values
            widths[weights.entries] *= values if slot.name == "scale" else 1 / values
        return widths

    def title(self, entry: int) -> str:
        """What a user calls an entry, as `decay` or `kernels[1].weights[a, b]`."""
        slot = next(slot for slot in self.slots.values() if entry < slot.entries.stop)
        names = [str(axis[entry - slot.entries.start]) for axis in slot.places]
        if self.model.labels and self._is_by_neuron(slot):
            neurons = 1 if slot.term is None else 2
            names[:neurons] = [self.model.labels[int(k)] for k in names[:neurons]]
        is_of_sum = slot.term is not None and len(self.model.kernel._terms) > 1
        whole = f"kernels[{slot.term}].{slot.name}" if is_of_sum else slot.name
        return f"{whole}[{', '.join(names)}]" if names else whole
