"""Spike trains, simulated or recorded."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, as_labels, as_number
from .._models import Hawkes, core_model
from .._observables import AlphaPotential, Observable, Potential, as_observable, broadcast
from .._options import Job, Progress
from .._value import Call, Value, public, shown, unless_default
from . import formats, tables
from .plan import as_seed
from .tables import Id
from .trial import Trial, as_position

_TAUS_TO_FORGET = 7  # A potential then lacks less than 1% of its mean.


@public
class Spikes(Value):
    """The spike times of some neurons in some trials, all known from `start` to `until`.

    `spikes[trial][neuron]` is a read-only array of rising times; the neuron is a position or a
    label. `len(spikes)` counts the trials, and a slice of them is again a `Spikes`.

    Args:
        trains: `trains[trial][neuron]` is a list of times, in any order, and empty for a silent
            neuron. A trial may also be a mapping from labels to such lists.
        until: The end of the recording, and `start` its beginning. No spike may lie outside them.
        labels: A name for each neuron.
        trial_ids: A name or number for each trial.
        seed: The seed that simulated them, for the record.

    >>> spikes = hc.Spikes([[[0.3, 0.1], []], [[0.2], [0.4]]], until=1, labels=["a", "b"])
    >>> spikes[0]["a"]
    array([0.1, 0.3])
    """

    __slots__ = ("_core", "_default_burn_in", "_labels", "_seed", "_trial_ids")

    def __init__(
        self,
        trains: Iterable[Iterable[ArrayLike] | Mapping[Any, ArrayLike]],
        *,
        until: float,
        start: float = 0.0,
        labels: Iterable[object] | None = None,
        trial_ids: Iterable[object] | None = None,
        seed: int | None = None,
    ) -> None:
        packed = tables.from_lists(trains, None if labels is None else as_labels(labels), trial_ids)
        self._unpack(packed, until, start)
        self._seed = None if seed is None else as_seed(seed)

    def _unpack(self, packed: tables.Packed, until: float, start: float) -> None:
        times, lengths, sizes, self._labels, self._trial_ids = packed
        span = as_number(until, "until"), as_number(start, "start")
        self._core = _core.Spikes(times, lengths, sizes, *span, self._labels or ())
        self._seed, self._default_burn_in = None, False

    @classmethod
    def _of(
        cls, core: _core.Spikes, labels: tuple[str, ...] | None, seed: int, default_burn_in: bool
    ) -> "Spikes":
        spikes = object.__new__(cls)
        spikes._core, spikes._labels, spikes._trial_ids = core, labels, None
        spikes._seed, spikes._default_burn_in = seed, default_burn_in
        return spikes

    @classmethod
    def from_table(
        cls,
        times: ArrayLike,
        neurons: ArrayLike,
        trials: ArrayLike | None = None,
        *,
        until: float,
        start: float = 0.0,
        labels: Iterable[object] | None = None,
        trial_ids: Iterable[object] | None = None,
    ) -> "Spikes":
        """From columns with one row for each spike, in any order.

        `labels` and `trial_ids` list all that were recorded, silent ones too, in the order wanted.
        By default they are the sorted values present. Neurons' numbers become labels: with neurons
        numbered from 1, `Count("1")` and `Count(0)` are both the first.

        >>> spikes = hc.Spikes.from_table([0.5, 0.2], [1, 1], [1, 3], until=1, trial_ids=[1, 2, 3])
        >>> spikes.observe(hc.Count("1")(1))
        array([1., 0., 1.])
        """
        spikes = object.__new__(cls)
        spikes._unpack(tables.from_columns(times, neurons, trials, labels, trial_ids), until, start)
        return spikes

    @classmethod
    def from_neo(cls, trains: Any, *, unit: str = "s") -> "Spikes":
        """From Neo's spike trains, in any unit of time, which are converted to `unit`.

        `trains` is a `Block`, or a list with a `Segment` or a list of `SpikeTrain` for each trial,
        or just one such trial. All trains need the same `t_start` and `t_stop`. Their names become
        the labels, if each has its own.

        >>> import neo
        >>> hc.Spikes.from_neo([neo.SpikeTrain([250, 500], units="ms", t_stop=1000)])[0][0]
        array([0.25, 0.5 ])
        """
        listed, start, until = formats.read_neo(trains, unit)
        return cls(listed, until=until, start=start)

    def to_neo(self, *, unit: str = "s") -> list[list[Any]]:
        """A `neo.SpikeTrain` for each trial and neuron. `unit` is the one that the times are in.

        >>> hc.Spikes([[[0.25]]], until=1).to_neo()[0][0].rescale("ms").magnitude
        array([250.])
        """
        return formats.write_neo(self, self._labels, self.start, self.until, unit)

    @classmethod
    def from_pynapple(cls, group: Any, trials: Any = None) -> "Spikes":
        """From a pynapple `TsGroup`, in seconds. Its keys become the labels.

        The group's time support is the one trial. Or `trials` is an `IntervalSet` of equally long
        trials, whose times then count from the start of each. A list of groups gives a trial each.

        >>> import pynapple as nap
        >>> group = nap.TsGroup({7: nap.Ts([0.5, 2.25])}, time_support=nap.IntervalSet(0, 3))
        >>> hc.Spikes.from_pynapple(group, nap.IntervalSet([0, 2], [1, 3]))[1]["7"]
        array([0.25])
        """
        listed, start, until = formats.read_pynapple(group, trials)
        return cls(listed, until=until, start=start)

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
        return self._labels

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
        must be these, in the same order. The keywords are those of `cumulant`.

        >>> N = hc.Count(0)
        >>> hc.Spikes([[[0.5, 1.0, 1.5]]], until=2).observe(N([1, 2]) - N([0, 1]))
        array([[2., 1.]])
        """
        (core,), shape = broadcast([as_observable(x)])
        with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
            values = self._core.observe(core, None if model is None else core_model(model), options)
        if self._default_burn_in and values.size:
            self._check_burn_in(x)
        return values.reshape(self.trials, *shape)

    def _check_burn_in(self, x: Observable) -> None:
        """The run could not know how slow a potential would be read from it."""
        for _, source, time in x._terms()[0]:
            if not isinstance(source, (Potential, AlphaPotential)):
                continue
            if 0 <= np.min(time) < self.start + _TAUS_TO_FORGET * source.tau:
                warnings.warn(
                    f"{source!r} remembers more than the burn-in of {-self.start:.3g}, so it is "
                    f"not yet stationary: simulate with burn_in={10 * source.tau:.3g}",
                    RuntimeWarning,
                    stacklevel=3,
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
            return Trial(self._core, as_position(trial, "trial", self.trials))
        return type(self)(
            [self[k] for k in range(self.trials)[trial]],
            until=self.until,
            start=self.start,
            labels=self._labels,
            trial_ids=self._trial_ids and self._trial_ids[trial],
        )

    def __iter__(self) -> Iterator[Trial]:
        return (Trial(self._core, k) for k in range(self.trials))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spikes) and self._core.equals(other._core)

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> Hashable:
        return self.trials, self.size, self.start, self.until, self._labels

    def __repr__(self) -> str:
        keywords = ", ".join(f"{name}={shown(value)}" for name, value in self._keywords().items())
        return f"Spikes(<{self.trials} trials of {self.size} neurons>, {keywords})"

    def _call(self) -> Call:
        return Call(type(self), [list(trial) for trial in self], **self._keywords())

    def _keywords(self) -> dict[str, Any]:
        return {"until": self.until} | unless_default(
            start=(self.start, 0.0),
            labels=(self._labels, None),
            trial_ids=(self._trial_ids, None),
            seed=(self._seed, None),
        )
