"""One trial of a `Spikes`, and the marks that lie beside the times."""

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

    @property
    def _marks(self) -> list[Array] | None:
        marks = self._spikes.marks
        return None if marks is None else list(marks[self._trial])

    def _train(self, neuron: int | str) -> Array:
        return self._spikes._core.train(self._trial, neuron)

    def _trains(self, neurons: Iterable[int | str]) -> Iterator[Array]:
        return map(self._train, neurons)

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
        return self._train(found)

    def __iter__(self) -> Iterator[Array]:
        return self._trains(range(len(self)))

    def __reversed__(self) -> Iterator[Array]:
        return self._trains(reversed(range(len(self))))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence) or len(other) != len(self):
            return False
        pairs = zip(self, other, strict=True)
        if isinstance(other, Trial) and self._marks and other._marks:
            pairs = zip([*self, *self._marks], [*other, *other._marks], strict=True)
        return all(np.array_equal(*pair) for pair in pairs)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._spikes.labels is None and self._marks is None:
            return Call(list, list(self)).__reduce__()
        return operator.getitem, (self._whole()[self._trial : self._trial + 1], 0)

    def _whole(self) -> "Spikes | SpikeMarks":
        return self._spikes

    def __repr__(self) -> str:
        return shown(list(self))


class TrialMarks(Trial):
    """The marks of one trial's trains, by position or by label."""

    __slots__ = ()

    @property
    def _marks(self) -> None:
        return None

    def _train(self, neuron: int | str) -> Array:
        return self._spikes._core.marks(self._trial, neuron)

    def _whole(self) -> "SpikeMarks":
        return SpikeMarks(self._spikes)


class SpikeMarks(Sequence[TrialMarks]):
    """The marks of each trial."""

    __slots__ = ("_spikes",)

    def __init__(self, spikes: "Spikes") -> None:
        self._spikes = spikes

    def __len__(self) -> int:
        return self._spikes.trials

    @overload
    def __getitem__(self, trial: int | np.integer[Any]) -> TrialMarks: ...
    @overload
    def __getitem__(self, trial: slice) -> "SpikeMarks": ...
    def __getitem__(self, trial: int | np.integer[Any] | slice) -> "TrialMarks | SpikeMarks":
        if isinstance(trial, slice):
            return SpikeMarks(self._spikes[trial])
        return TrialMarks(self._spikes, as_position(trial, "trial", len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence) or len(other) != len(self):
            return False
        return all(map(operator.eq, self, other))

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._spikes, "marks")

    def __repr__(self) -> str:
        return f"{self._spikes!r}.marks"


def as_position(index: Any, name: str, count: int) -> int:
    """An index that may count from the end."""
    position = as_integer(index, name, bits=64)
    if not -count <= position < count:
        raise IndexError(f"{name} is {position}, but must be a position below {count}")
    return position % count
