"""The time scales of recordings, and parts of them on which a search can begin."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._arguments import Array
from .._sampling import Spikes
from .._sampling.tables import Packed, Record, pack

#: An excerpt has at least about so many pieces, spread over the recordings to see any drift.
_PIECES = 16
#: The scan of time scales starts at this quantile of the gaps between spikes.
_SHORT_GAPS = 0.01
_SCAN_RATIO = 3.0
_MOST_SCANNED = 40
#: The gaps are taken from about so many spikes.
_ENOUGH = 50_000
#: A shape may last from the shortest gap over this, to the longest trial times it.
_REACH = 100.0


def _trains(recording: Spikes, trial: int) -> list[Array]:
    return [recording._core.train(trial, neuron) for neuron in range(recording.size)]


def _part(recording: Spikes, kept: dict[int, list[slice]], start: float, until: float) -> Spikes:
    """Those trials, and of each a slice of every neuron's spikes, with their marks."""

    def cut(read: Callable[[int, int], Array]) -> list[list[Array]]:
        return [[read(k, i)[x] for i, x in enumerate(slices)] for k, slices in kept.items()]

    whole, labels = recording._core, recording._labels
    marks = cut(whole.marks) if whole.has_marks else None
    core = pack(cut(whole.train), labels, Record(start, until, None), marks)
    return Spikes._of(Packed(core, labels, None))


def _spike_count(recordings: Sequence[Spikes]) -> int:
    return sum(sum(map(len, _trains(x, k))) for x in recordings for k in range(x.trials))


class Excerpt(NamedTuple):
    """`sinces` says where each recording's history ends, if they are stretches of longer ones."""

    recordings: Sequence[Spikes]
    sinces: Sequence[float] = ()


def excerpt(recordings: Sequence[Spikes], since: float | None, stride: int) -> Excerpt:
    """About one spike in `stride`: whole trials, or else stretches of them. A stretch has as much
    history again, without which all but the fastest shapes would seem to fit badly."""
    if stride <= 1:
        return Excerpt(recordings)
    trials = [(recording, k) for recording in recordings for k in range(recording.trials)]
    if len(trials) >= _PIECES * stride:
        firsts = -np.cumsum([0] + [recording.trials for recording in recordings]) % stride
        pairs = zip(recordings, firsts.tolist(), strict=False)
        return Excerpt([x[first::stride] for x, first in pairs if first < x.trials])

    cuts, pieces, sinces = math.ceil(_PIECES * stride / len(trials)), [], []
    for position in range(stride // 2, cuts * len(trials), stride):
        (recording, k), piece = trials[position // cuts], position % cuts
        trains = _trains(recording, k)
        begin = recording.start if since is None else max(since, recording.start)
        # Equal numbers of spikes, and not equal times, so that a burst is not missed.
        busiest = max(trains, key=len)
        times = busiest[np.searchsorted(busiest, begin) :]
        first, last = (edge * len(times) // cuts for edge in (piece, piece + 1))
        start = times[first] if first else begin
        until = times[last] if last < len(times) else recording.until
        if start < until:
            early = max(start - (until - start), recording.start)
            slices = [slice(*np.searchsorted(x, [early, until])) for x in trains]
            pieces.append(_part(recording, {k: slices}, early, until))
            sinces.append(start)
    return Excerpt(pieces, sinces) if pieces else Excerpt(recordings)


def decimated(recordings: Sequence[Spikes], stride: int) -> list[Spikes]:
    """Each neuron's every `stride`-th spike, which keeps the slow changes of its rate."""
    slices = [slice(stride // 2, None, stride)] * recordings[0].size
    return [_part(x, dict.fromkeys(range(x.trials), slices), x.start, x.until) for x in recordings]


class Scales:
    """Times that the data set, so that a search is the same in any unit and from any origin."""

    def __init__(self, recordings: Sequence[Spikes]) -> None:
        duration = sum(x.trials * (x.until - x.start) for x in recordings)
        if not 0 < duration < math.inf:
            raise ValueError(
                f"spikes lasts {duration:g} over all its trials, but a fit needs a positive and "
                "finite time: give it trials, and an until that is after its start"
            )
        self._recordings, self._length = recordings, _longest(recordings)
        self.spikes = _spike_count(recordings)
        #: A neuron's, as if it had at least one spike.
        self.rate = max(self.spikes / recordings[0].size, 1) / duration

    @functools.cached_property
    def _gaps(self) -> Array:
        part, _ = excerpt(self._recordings, None, self.spikes // _ENOUGH)
        trials = [np.concatenate(_trains(x, k)) for x in part for k in range(x.trials)]
        return np.concatenate([[self._length], *(np.diff(np.unique(times)) for times in trials)])

    def limits(self) -> tuple[float, float]:
        """The least and the most time that a shape may last."""
        return float(self._gaps.min()) / _REACH, self._length * _REACH

    def scan(self, recordings: Sequence[Spikes]) -> Array:
        """The durations of shapes that are worth a try on those parts of the data."""
        shortest = float(np.quantile(self._gaps, _SHORT_GAPS))
        longest = max(_longest(recordings), shortest)
        # The half keeps a round ratio from turning on its rounding, which differs between units.
        count = int(math.log(longest / shortest, _SCAN_RATIO) + 2.5)
        return np.geomspace(shortest, longest, min(count, _MOST_SCANNED))


def _longest(recordings: Sequence[Spikes]) -> float:
    return max(recording.until - recording.start for recording in recordings)
