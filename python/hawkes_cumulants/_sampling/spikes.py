"""Spike trains, simulated or recorded."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, describe
from .._inputs import Clock, Labels, warn_if_shuffled
from .._models import Hawkes, core_model
from .._observables import Observable, as_observable, broadcast
from .._options import Job, Progress
from .._value import public
from . import neo, pynapple, tables
from .observing import check_burn_in, matched
from .plan import as_seed
from .selection import as_events, as_length, chosen_neurons, chosen_trials
from .stored import Stored
from .tables import Packed, Record
from .trial import SpikeMarks, Trial, as_position

_NUMBERS = Clock(None, None)


@public
class Spikes(Stored):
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
        marks: The sizes of the spikes, each ≥ 0, laid out as `trains`. What has names is matched by
            them, and a neuron with `None` has marks of 1. Trials of a `Spikes` bring their own.

    >>> spikes = hc.Spikes([[[0.3, 0.1], []], [[0.2], [0.4]]], until=1, labels=["a", "b"])
    >>> spikes[0]["a"]
    array([0.1, 0.3])
    """

    __slots__ = ()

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
        marks: Iterable[Iterable[ArrayLike | None] | Mapping[Any, ArrayLike | None]] | None = None,
    ) -> None:
        record = Record.of(start, until, resolution)
        self._core, self._labels, self._trial_ids = tables.from_lists(
            trains, labels, trial_ids, record, marks
        )
        self._seed, self._default_burn_in = None if seed is None else as_seed(seed), False
        self._clock = _NUMBERS

    @classmethod
    def _of(
        cls,
        packed: Packed,
        seed: int | None = None,
        default_burn_in: bool = False,
        clock: Clock = _NUMBERS,
    ) -> "Spikes":
        spikes = object.__new__(cls)
        spikes._core, spikes._labels, spikes._trial_ids = packed
        spikes._seed, spikes._default_burn_in, spikes._clock = seed, default_burn_in, clock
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
        marks: ArrayLike | None = None,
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
            marks: A column with the size of each spike, which is ≥ 0.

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
        warn_if_shuffled({"times": times, "neurons": neurons, "trials": trials, "marks": marks})
        packed = tables.from_columns(numbers, neurons, trials, labels, trial_ids, record, marks)
        return cls._of(packed, clock=clock)

    @classmethod
    def from_neo(cls, trains: Any, *, unit: str = "s", resolution: float | None = None) -> "Spikes":
        """From Neo's spike trains, in any unit of time, which are converted to `unit`.

        `trains` is a `Block`, or a list with a `Segment` or a list of `SpikeTrain` for each trial,
        or just one such trial, or a `Group` for each neuron. All trains need the same `t_start` and
        `t_stop`. Their names become the labels, if each has its own. `resolution` is in `unit`.
        Their array annotation `marks` becomes the marks.

        >>> import neo
        >>> hc.Spikes.from_neo([neo.SpikeTrain([250, 500], units="ms", t_stop=1000)])[0][0]
        array([0.25, 0.5 ])
        """
        (listed, start, until), marks = neo.read(trains, unit)
        return cls(listed, until=until, start=start, resolution=resolution, marks=marks)

    def to_neo(self, *, unit: str = "s") -> list[list[Any]]:
        """A `neo.SpikeTrain` for each trial and neuron. `unit` is the one that the times are in.

        Marks become the array annotation `marks`.

        >>> hc.Spikes([[[0.25]]], until=1).to_neo()[0][0].rescale("ms").magnitude
        array([250.])
        """
        return neo.write(self, self.marks, self.labels, self.start, self.until, unit)

    @classmethod
    def from_pynapple(
        cls, group: Any, trials: Any = None, *, resolution: float | None = None
    ) -> "Spikes":
        """From a pynapple `TsGroup`, in seconds. Its keys become the labels.

        The group's time support is the one trial. Or `trials` is an `IntervalSet` of equally long
        trials, whose times then count from the start of each. A list of groups gives a trial each.
        What `compute_perievent` returns gives a trial for each event. The values of a `Tsd` are not
        read: to have them as marks, pass `marks=` to `Spikes` or to `from_table`.

        >>> import pynapple as nap
        >>> group = nap.TsGroup({7: nap.Ts([0.5, 2.25])}, time_support=nap.IntervalSet(0, 3))
        >>> hc.Spikes.from_pynapple(group, nap.IntervalSet([0, 2], [1, 3]))[1]["7"]
        array([0.25])
        """
        listed, start, until = pynapple.read(group, trials)
        return cls(listed, until=until, start=start, resolution=resolution)

    @property
    def marks(self) -> SpikeMarks | None:
        """`marks[trial][neuron]` has the mark of each time in `spikes[trial][neuron]`, or is None.

        >>> hc.Spikes([[[0.3, 0.1]]], until=1, marks=[[[5, 2]]]).marks[0][0]
        array([2., 5.])
        """
        return SpikeMarks(self) if self._core.has_marks else None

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
        must be these, in any order if both have labels. A weighted signal needs marks, and so does
        an `Intensity` if the model has them. The keywords are those of `cumulant`.

        >>> N = hc.Count(0)
        >>> hc.Spikes([[[0.5, 1.0, 1.5]]], until=2).observe(N([1, 2]) - N([0, 1]))
        array([[2., 1.]])
        """
        x = as_observable(x)
        core = None if model is None else core_model(model)
        spikes, labels = (self, self._labels) if model is None else matched(self, model._labels, x)
        (observable,), shape = broadcast([x], labels, max_memory)
        with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
            values = spikes._core.observe(observable, core, options)
        if values.size:
            check_burn_in(self, x)
        return values.reshape(self.trials, *shape)

    def cut(
        self,
        events: ArrayLike | Mapping[Any, Any],
        until: Any,
        *,
        start: Any = 0.0,
        progress: Progress = None,
        max_memory: float | None = None,
    ) -> "Spikes":
        """From one long trial, a trial from `start` to `until` around each event, which is time 0.

        Both ends are included, and each window must lie in the recording. The keys of a mapping of
        events, or the index of a series, become `trial_ids`. If `from_table` was given a `unit` and
        an `origin`, the events may be timestamps, and the ends durations.

        >>> hc.Spikes([[[0.5, 2.25, 3]]], until=4).cut([2, 1], 1, start=-0.5)[0][0]
        array([0.25, 1.  ])
        """
        times, ids = as_events(events, self._clock)
        last, first = as_length(until, "until", self._clock), as_length(start, "start", self._clock)
        with Job(progress=progress, max_memory=max_memory) as options:
            core = self._core.cut(times, last, first, options)
        return self._of(Packed(core, self._labels, ids), clock=self._clock.of_lengths())

    def split(
        self, length: Any, *, progress: Progress = None, max_memory: float | None = None
    ) -> "Spikes":
        """Back-to-back trials of that length, each with its own time 0, from each trial in turn.

        They begin at `start`, or at 0 where a simulation ran a burn-in. A spike on an edge is in
        the earlier one, and a last, short piece is left out.

        >>> hc.Spikes([[[0.1, 0.3, 0.4, 0.9, 1]]], until=1).split(0.3).observe(hc.Count(0)(0.3))
        array([2., 1., 1.])
        """
        with Job(progress=progress, max_memory=max_memory) as options:
            core = self._core.split(as_length(length, "length", self._clock), options)
        return self._of(Packed(core, self._labels, None), clock=self._clock.of_lengths())

    def select(self, *, trials: Any = None, neurons: Any = None) -> "Spikes":
        """Those trials and neurons, in that order.

        Each is a list, a slice, a mask of booleans or just one. An integer is a position, and a
        string is one of the `trial_ids` or `labels`. A trial taken twice drops the ids.

        >>> spikes = hc.Spikes([[[0.1], [0.2]], [[0.3], []]], until=1, labels=["a", "b"])
        >>> spikes.select(trials=[1], neurons=["b", "a"])
        Spikes(<1 trials of 2 neurons>, until=1.0, labels=['b', 'a'])
        """
        chosen = chosen_trials(trials, self.trials, self._trial_ids)
        return self._selected(chosen, *chosen_neurons(neurons, self._labels))

    def _selected(self, trials: Sequence[int], neurons: Sequence[int], labels: Labels) -> "Spikes":
        with Job(progress=False) as options:
            core = self._core.select(trials, neurons, labels.names or (), options)
        ids = self._trial_ids if len(set(trials)) == len(trials) else None
        packed = Packed(core, labels, ids and tuple(ids[k] for k in trials))
        return self._of(packed, None, self._default_burn_in, self._clock)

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


def as_spikes(spikes: object) -> Spikes:
    """The argument, if it is a `Spikes`; otherwise an error that says what to do."""
    if not isinstance(spikes, Spikes):
        raise TypeError(
            f"spikes is {describe(spikes)}, but must be Spikes, as hc.simulate returns and "
            "hc.Spikes(trains, until=...) makes"
        )
    return spikes
