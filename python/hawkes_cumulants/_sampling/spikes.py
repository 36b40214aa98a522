"""Spike trains, simulated or recorded."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, describe
from .._errors import warn
from .._inputs import Clock, Labels, is_numbering, warn_if_shuffled
from .._models import Hawkes, core_model
from .._observables import AlphaPotential, Observable, Potential, as_observable, broadcast
from .._options import Job, Progress
from .._value import Call, Value, public, shown, unless_default
from . import neo, pynapple, tables
from .ids import Id
from .plan import as_seed
from .tables import Packed, Record
from .trial import Trial, as_position

_TAUS_TO_FORGET = 7  # A potential then lacks less than 1% of its mean.


@public
class Spikes(Value):
    """The spike times of some neurons in some trials, all known from `start` to `until`.

    `spikes[trial][neuron]` is a read-only array of rising times; the neuron is a position or a
    label. `len(spikes)` counts the trials, and a slice of them is again a `Spikes`.

    Args:
        trains: `trains[trial][neuron]` is a list of times, in any order, and empty for a silent
            neuron. A trial that has names, as a mapping, a series or a `TsGroup` does, is matched
            by name. The rows of a matrix may be padded with NaN.
        until: The end of the recording, and `start` its beginning. No spike may lie outside them.
        labels: A name for each neuron.
        trial_ids: A name or number for each trial.
        seed: The seed that simulated them, for the record.
        resolution: The sampling step, if times lie on a grid. Spikes and the edges of windows are
            then compared on that grid, so that `3 * 0.1` is `0.3`.

    >>> spikes = hc.Spikes([[[0.3, 0.1], []], [[0.2], [0.4]]], until=1, labels=["a", "b"])
    >>> spikes[0]["a"]
    array([0.1, 0.3])
    """

    __slots__ = ("_core", "_default_burn_in", "_labels", "_seed", "_trial_ids")
    _seed: int | None

    def __init__(
        self,
        trains: Iterable[Iterable[ArrayLike] | Mapping[Any, ArrayLike]],
        *,
        until: float,
        start: float = 0.0,
        labels: Iterable[object] | None = None,
        trial_ids: Iterable[object] | None = None,
        seed: int | None = None,
        resolution: float | None = None,
    ) -> None:
        record = Record.of(start, until, resolution)
        self._core, self._labels, self._trial_ids = tables.from_lists(
            trains, labels, trial_ids, record
        )
        self._seed, self._default_burn_in = None if seed is None else as_seed(seed), False

    @classmethod
    def _of(
        cls, packed: Packed, seed: int | None = None, default_burn_in: bool = False
    ) -> "Spikes":
        spikes = object.__new__(cls)
        spikes._core, spikes._labels, spikes._trial_ids = packed
        spikes._seed, spikes._default_burn_in = seed, default_burn_in
        return spikes

    @classmethod
    def from_table(
        cls,
        times: ArrayLike,
        neurons: ArrayLike,
        trials: ArrayLike | None = None,
        *,
        until: Any,
        start: Any = 0.0,
        labels: Iterable[object] | None = None,
        trial_ids: Iterable[object] | None = None,
        resolution: Any = None,
        unit: Any = None,
        origin: Any = None,
    ) -> "Spikes":
        """From columns with one row for each spike, in any order.

        `labels` and `trial_ids` list all that were recorded, silent ones too, in the order wanted.
        By default they are the sorted values present. Neurons' numbers become labels: with neurons
        numbered from 1, `Count("1")` and `Count(0)` are both the first.

        Times may be timestamps or durations, of NumPy, pandas or `datetime`. They become numbers
        of `unit` since `origin`. `start`, `until` and `resolution` are then such numbers, or are
        converted too.

        Args:
            unit: "ns", "us", "ms", "s", "min", "h", "day", "week", or a duration.
            origin: A timestamp, or its text in ISO 8601. It has a time zone if the times have one.

        >>> spikes = hc.Spikes.from_table([0.5, 0.2], [1, 1], [1, 3], until=1, trial_ids=[1, 2, 3])
        >>> spikes.observe(hc.Count("1")(1))
        array([1., 0., 1.])
        """
        clock = Clock(unit, origin)
        numbers = clock.numbers(times, "times")
        record = Record.of(
            clock.numbers(start, "start"),
            clock.numbers(until, "until"),
            clock.numbers(resolution, "resolution", is_length=True),
        )
        warn_if_shuffled({"times": times, "neurons": neurons, "trials": trials})
        return cls._of(tables.from_columns(numbers, neurons, trials, labels, trial_ids, record))

    @classmethod
    def from_neo(cls, trains: Any, *, unit: str = "s", resolution: float | None = None) -> "Spikes":
        """From Neo's spike trains, in any unit of time, which are converted to `unit`.

        `trains` is a `Block`, or a list with a `Segment` or a list of `SpikeTrain` for each trial,
        or just one such trial, or a `Group` for each neuron. All trains need the same `t_start` and
        `t_stop`. Their names become the labels, if each has its own. `resolution` is in `unit`.

        >>> import neo
        >>> hc.Spikes.from_neo([neo.SpikeTrain([250, 500], units="ms", t_stop=1000)])[0][0]
        array([0.25, 0.5 ])
        """
        listed, start, until = neo.read(trains, unit)
        return cls(listed, until=until, start=start, resolution=resolution)

    def to_neo(self, *, unit: str = "s") -> list[list[Any]]:
        """A `neo.SpikeTrain` for each trial and neuron. `unit` is the one that the times are in.

        >>> hc.Spikes([[[0.25]]], until=1).to_neo()[0][0].rescale("ms").magnitude
        array([250.])
        """
        return neo.write(self, self.labels, self.start, self.until, unit)

    @classmethod
    def from_pynapple(
        cls, group: Any, trials: Any = None, *, resolution: float | None = None
    ) -> "Spikes":
        """From a pynapple `TsGroup`, in seconds. Its keys become the labels.

        The group's time support is the one trial. Or `trials` is an `IntervalSet` of equally long
        trials, whose times then count from the start of each. A list of groups gives a trial each.
        What `compute_perievent` returns gives a trial for each event.

        >>> import pynapple as nap
        >>> group = nap.TsGroup({7: nap.Ts([0.5, 2.25])}, time_support=nap.IntervalSet(0, 3))
        >>> hc.Spikes.from_pynapple(group, nap.IntervalSet([0, 2], [1, 3]))[1]["7"]
        array([0.25])
        """
        listed, start, until = pynapple.read(group, trials)
        return cls(listed, until=until, start=start, resolution=resolution)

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

    def observe(
        self,
        x: Observable,
        model: Hawkes | None = None,
        *,
        threads: int | None = None,
        progress: Progress = None,
        max_memory: float | None = None,
    ) -> Array:
        """The value of x in each trial, with shape `(trials, *times)`.

        Its times must lie in `[start, until]`. Only an `Intensity` needs the model, whose neurons
        must be these, in any order if both have labels. The keywords are those of `cumulant`.

        >>> N = hc.Count(0)
        >>> hc.Spikes([[[0.5, 1.0, 1.5]]], until=2).observe(N([1, 2]) - N([0, 1]))
        array([[2., 1.]])
        """
        x = as_observable(x)
        core = None if model is None else core_model(model)
        spikes, labels = (self, self._labels) if model is None else self._matched(model._labels, x)
        (observable,), shape = broadcast([x], labels, max_memory)
        with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
            values = spikes._core.observe(observable, core, options)
        if self._default_burn_in and values.size:
            self._check_burn_in(x)
        return values.reshape(self.trials, *shape)

    def _matched(self, labels: Labels, x: Observable) -> tuple["Spikes", Labels]:
        """These spikes in the order of a model's labels, and the labels that x is written in."""
        own = self._labels
        if not (labels.names and own.names) or labels.size != own.size:
            return self, own if own.names else labels
        order = labels.order_if_same(own)
        if order is None:
            are_positions = is_numbering(own.names) or is_numbering(labels.names)
            if not (are_positions and labels.lacks(own.names)):
                warn(
                    f"the spikes have the labels {describe(own.names)} and the model has "
                    f"{describe(labels.names)}, so they are paired in order: give both the same"
                )
            return self, own
        for neuron in x._neurons():
            if isinstance(neuron, int) and 0 <= neuron < own.size and order[neuron] != neuron:
                raise ValueError(
                    f"neuron {neuron} is {own.names[neuron]!r} in the spikes but "
                    f"{labels.names[neuron]!r} in the model: name it by its label, or give both "
                    "the same labels in the same order"
                )
        if labels.names == own.names:
            return self, own
        return self._selected(range(self.trials), order, labels), labels

    def _selected(self, trials: Sequence[int], neurons: Sequence[int], labels: Labels) -> "Spikes":
        trains = [[self._core.train(k, i) for i in neurons] for k in trials]
        core = tables.pack(trains, labels, Record(self.start, self.until, self.resolution))
        ids = self._trial_ids and tuple(self._trial_ids[k] for k in trials)
        return self._of(Packed(core, labels, ids))

    def _check_burn_in(self, x: Observable) -> None:
        """The run could not know how slow a potential would be read from it."""
        for _, source, time in x._terms()[0]:
            if not isinstance(source, (Potential, AlphaPotential)):
                continue
            memory = max(source.tau, source.rise if isinstance(source, Potential) else 0)
            if 0 <= np.min(time) < self.start + _TAUS_TO_FORGET * memory:
                warn(
                    f"{source!r} remembers more than the burn-in of {-self.start:.3g}, so it is "
                    f"not yet stationary: simulate with burn_in={10 * memory:.3g}",
                    RuntimeWarning,
                )
                return

    def __len__(self) -> int:
        return self.trials

    @overload
    def __getitem__(self, trial: int | np.integer[Any]) -> Trial: ...
    @overload
    def __getitem__(self, trial: slice) -> "Spikes": ...
    def __getitem__(self, trial: int | np.integer[Any] | slice) -> "Trial | Spikes":
        if not isinstance(trial, slice):
            return Trial(self, as_position(trial, "trial", self.trials))
        return self._selected(range(self.trials)[trial], range(self.size), self._labels)

    def __iter__(self) -> Iterator[Trial]:
        return (Trial(self, k) for k in range(self.trials))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spikes) and self._core.equals(other._core)

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> Hashable:
        return self.trials, self.size, self.start, self.until, self.labels

    def __repr__(self) -> str:
        keywords = ", ".join(f"{name}={shown(value)}" for name, value in self._keywords().items())
        return f"Spikes(<{self.trials} trials of {self.size} neurons>, {keywords})"

    def _call(self) -> Call:
        return Call(type(self), [list(trial) for trial in self], **self._keywords())

    def _keywords(self) -> dict[str, Any]:
        return {"until": self.until} | unless_default(
            start=(self.start, 0.0),
            labels=(self.labels, None),
            trial_ids=(self._trial_ids, None),
            seed=(self._seed, None),
            resolution=(self.resolution, None),
        )
