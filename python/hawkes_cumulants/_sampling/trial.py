"""One trial of a `Spikes`."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from .._arguments import Array, as_integer
from .._inputs import Labels, Neuron, as_neuron
from .._value import Call, shown

if TYPE_CHECKING:
    from .spikes import Spikes


class Trial(Sequence[Array]):
    """The trains of one trial, by position or by label."""

    __slots__ = ("_spikes", "_trial")

    def __init__(self, spikes: "Spikes", trial: int) -> None:
        self._spikes, self._trial = spikes, trial

    @property
    def _neuron_labels(self) -> Labels:
        return self._spikes._labels

    def _trains(self, neurons: Iterable[int | str]) -> Iterator[Array]:
        return (self._spikes._core.train(self._trial, neuron) for neuron in neurons)

    def __len__(self) -> int:
        return self._spikes.size

    @overload
    def __getitem__(self, neuron: Neuron) -> Array: ...
    @overload
    def __getitem__(self, neuron: slice) -> list[Array]: ...
    def __getitem__(self, neuron: Neuron | slice) -> Array | list[Array]:
        if isinstance(neuron, slice):
            return list(self._trains(range(len(self))[neuron]))
        named = self._neuron_labels.spelled(as_neuron(neuron))
        found = named if isinstance(named, str) else as_position(named, "neuron", len(self))
        return self._spikes._core.train(self._trial, found)

    def __iter__(self) -> Iterator[Array]:
        return self._trains(range(len(self)))

    def __reversed__(self) -> Iterator[Array]:
        return self._trains(reversed(range(len(self))))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence) or len(other) != len(self):
            return False
        return all(map(np.array_equal, self, other))

    def __reduce__(self) -> tuple[Any, ...]:
        if self._spikes.labels is None:
            return Call(list, list(self)).__reduce__()
        return operator.getitem, (self._spikes[self._trial : self._trial + 1], 0)

    def __repr__(self) -> str:
        return shown(list(self))


def as_position(index: Any, name: str, count: int) -> int:
    """An index that may count from the end."""
    position = as_integer(index, name, bits=64)
    if not -count <= position < count:
        raise IndexError(f"{name} is {position}, but must be a position below {count}")
    return position % count
