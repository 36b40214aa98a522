"""One trial of a `Spikes`."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from .. import _core
from .._arguments import Array, Neuron, as_integer, as_neuron
from .._value import Call, shown


class Trial(Sequence[Array]):
    """The trains of one trial, by position or by label."""

    __slots__ = ("_spikes", "_trial")

    def __init__(self, spikes: _core.Spikes, trial: int) -> None:
        self._spikes, self._trial = spikes, trial

    def __len__(self) -> int:
        return self._spikes.size

    @overload
    def __getitem__(self, neuron: Neuron) -> Array: ...
    @overload
    def __getitem__(self, neuron: slice) -> list[Array]: ...
    def __getitem__(self, neuron: Neuron | slice) -> Array | list[Array]:
        if isinstance(neuron, slice):
            return [self[k] for k in range(len(self))[neuron]]
        named = as_neuron(neuron)
        found = named if isinstance(named, str) else as_position(named, "neuron", len(self))
        return self._spikes.train(self._trial, found)

    def __iter__(self) -> Iterator[Array]:
        return (self._spikes.train(self._trial, k) for k in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence) or len(other) != len(self):
            return False
        return all(map(np.array_equal, self, other))

    def __reduce__(self) -> tuple[Any, ...]:
        return Call(list, list(self)).__reduce__()

    def __repr__(self) -> str:
        return shown(list(self))


def as_position(index: Any, name: str, count: int) -> int:
    """An index that may count from the end."""
    position = as_integer(index, name, bits=64)
    if not -count <= position < count:
        raise IndexError(f"{name} is {position}, but must be a position below {count}")
    return position % count
