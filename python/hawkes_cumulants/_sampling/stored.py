"""What a `Spikes` holds, and how it compares, prints and pickles."""

from collections.abc import Callable, Hashable
from typing import Any

from .. import _core
from .._arguments import Array
from .._inputs import Clock, Labels
from .._value import Call, Value, shown, unless_default
from .ids import Id


class Stored(Value):
    """The base of `Spikes`."""

    __slots__ = ("_clock", "_core", "_default_burn_in", "_labels", "_seed", "_trial_ids")
    _clock: Clock
    _core: _core.Spikes
    _default_burn_in: bool
    _labels: Labels
    _seed: int | None
    _trial_ids: tuple[Id, ...] | None

    @property
    def trials(self) -> int:
        """The number of trials."""
        return self._core.trials

    @property
    def size(self) -> int:
        """The number of neurons."""
        return self._core.size

    @property
    def start(self) -> float:
        """The beginning of the record, which includes any burn-in and any given spikes."""
        return self._core.start

    @property
    def until(self) -> float:
        """The end of the record."""
        return self._core.until

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The neurons' names, if they have any."""
        return self._labels.names

    @property
    def resolution(self) -> float | None:
        """The sampling step, if the times lie on a grid."""
        return self._core.resolution

    @property
    def trial_ids(self) -> tuple[Id, ...] | None:
        """The trials' names or numbers, if they have any. Indexing always goes by position."""
        return self._trial_ids

    @property
    def seed(self) -> int | None:
        """The seed that repeats the run, if they were simulated."""
        return self._seed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stored) and self._core.equals(other._core)

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> Hashable:
        return self.trials, self.size, self.start, self.until, self.labels

    def __repr__(self) -> str:
        keywords = ", ".join(f"{name}={shown(value)}" for name, value in self._keywords().items())
        marked = ", with marks" if self._core.has_marks else ""
        return f"Spikes(<{self.trials} trials of {self.size} neurons{marked}>, {keywords})"

    def _call(self) -> Call:
        def listed(read: Callable[[int, int], Array]) -> list[list[Array]]:
            return [[read(k, i) for i in range(self.size)] for k in range(self.trials)]

        marks = {"marks": listed(self._core.marks)} if self._core.has_marks else {}
        return Call(type(self), listed(self._core.train), **self._keywords(), **marks)

    def __reduce__(self) -> tuple[Any, ...]:
        """The public call, and beside it what no argument can say, if there is any."""
        burn_in, ranks = self._core.provenance
        state = {"burn_in": burn_in, "ranks": ranks, "clock": self._clock.state()}
        return (*super().__reduce__(), state if any(state.values()) else None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._core = self._core.with_provenance(state["burn_in"], state["ranks"])
        self._clock = Clock.from_state(state["clock"])

    def _keywords(self) -> dict[str, Any]:
        return {"until": self.until} | unless_default(
            start=(self.start, 0.0),
            labels=(self.labels, None),
            trial_ids=(self._trial_ids, None),
            seed=(self._seed, None),
            resolution=(self.resolution, None),
        )
