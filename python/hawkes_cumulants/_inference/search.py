"""The search over the shapes: scans of time scales, climbs from their peaks, and a last climb."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arguments import Array
from .._sampling import Spikes
from .climb import FINE, ROUGH, Peak, climb, higher
from .excerpts import Scales, decimated, excerpt
from .layout import Flags, Layout
from .profile import Point, Profile
from .shapes import Shapes
from .symmetries import as_guessed

_PEAKS = 3  # Of one scan, from which to climb.
_ROUNDS = 4  # Of scans of each kernel in turn.
#: A first excerpt has so many spikes, and so many for each free parameter.
_EXCERPT, _PER_PARAMETER = 20_000, 100
_GROWTH = 4  # From one excerpt to the next.
#: A peak that leads by this much in log-likelihood on an excerpt is taken to lead on all the data.
_CLEAR_LEAD = 30.0
_FORGOTTEN = 10.0  # So many of a shape's durations are history enough.
#: A weight below minus so many mean rates is a dead time. One that fills the shortest gap from a
#: source to a target gains about 1 by chance, at the fastest shapes and for every pair at once. So
#: that this does not outweigh a true peak, each counts this much less where peaks are compared.
_DEAD_TIME, _HANDICAP = 1000.0, 3.0


def is_dead_time(layout: Layout, vector: Array, scales: Scales) -> Flags:
    return layout.flags("weights") & (vector * layout.gains(vector) < -_DEAD_TIME * scales.rate)


def first_stride(count: int, free: Flags) -> int:
    """The first excerpt has one in so many of the `count` spikes."""
    return max(count // max(_EXCERPT, _PER_PARAMETER * int(free.sum())), 1)


def expected_work(shapes: Shapes, stride: int) -> float:
    """About how many fits to all the spikes a search takes, for its progress bar."""
    directions = len(shapes.directions)
    step = directions * (directions + 1) + 1
    exploring = len(shapes.of_terms()) ** 2 * (15 + 8 * step)
    return 1 + (exploring / (stride if stride >= _GROWTH else 1) + 2 * step) * (step > 1)


def search(
    profile: Profile, shapes: Shapes, scales: Scales, guess: Array
) -> tuple[Shapes, Array, Peak | None]:
    """The shapes that were left free, the best vector that is found, and its peak if any were.

    A mark of 0 has the gain 1 at the exponent 0, and 0 at any above. No climb can cross that jump,
    so such an exponent is tried at 0, and is held there if that is better.
    """
    if not len(shapes.entries):
        return shapes, guess, None
    peak = _highest_peak(profile, shapes, scales, guess)
    vector = peak.point.vector
    for entry in shapes.entries[shapes.of_marks & (shapes.lowest > 0)]:
        rival = profile.at(
            shapes.placed(vector, vector[shapes.entries] * (shapes.entries != entry))
        )
        if rival.objective.sum() > peak.point.objective.sum():
            free = shapes.free & (np.arange(len(vector)) != entry)
            return search(profile, Shapes(shapes.layout, free, scales), scales, rival.vector)
    return shapes, vector, peak


def _highest_peak(profile: Profile, shapes: Shapes, scales: Scales, guess: Array) -> Peak:
    """It explores on the least excerpt that leaves no doubt."""
    whole = profile.problem
    within = np.clip(guess[shapes.entries], shapes.lowest, shapes.highest)
    guess = shapes.apart(shapes.placed(guess, within))
    stride = first_stride(scales.spikes, profile.form.free)
    while True:
        recordings, sinces = excerpt(whole.recordings, whole.since, stride * (stride >= _GROWTH))
        is_whole = recordings is whole.recordings
        part = profile if is_whole else _on(profile, recordings, 1 / stride, sinces)
        best, lead = _Explorer(part, shapes, scales, scales.scan(recordings)).explore(guess)
        if is_whole or lead > _CLEAR_LEAD:
            break
        stride //= _GROWTH
    peak = climb(profile, shapes, as_guessed(shapes, best.vector), FINE)
    if not sinces:
        return peak

    # Stretches cannot show a shape that outlasts their history, but thinned trains can.
    shortest = min(x.until - since for x, since in zip(recordings, sinces, strict=True))
    times = scales.scan(whole.recordings)
    thin = profile  # Fixed weights or rates would not suit fewer spikes.
    if whole.free_weights and whole.free_baseline:
        thin = _on(profile, decimated(whole.recordings, stride), 1 / stride)
    screen = _Explorer(thin, shapes, scales, times[times > shortest / _FORGOTTEN])
    best = _Explorer(profile, shapes, scales, times).with_slow_rivals(
        peak.point, lead * stride, screen
    )
    if best is peak.point:
        return peak
    return climb(profile, shapes, as_guessed(shapes, best.vector), FINE)


def _on(
    profile: Profile, recordings: Sequence[Spikes], share: float, sinces: Sequence[float] = ()
) -> Profile:
    """The same for that share of the spikes."""
    whole = profile.problem
    since = None if sinces else whole.since
    part = whole._replace(recordings=recordings, since=since, sinces=sinces, l1=whole.l1 * share)
    return profile._replace(problem=part, share=share)


class _Explorer(NamedTuple):
    profile: Profile
    shapes: Shapes
    scales: Scales
    times: Array

    def explore(self, guess: Array) -> tuple[Point, float]:
        """The best point, and the least lead that a peak had over its rivals in the last scans."""
        shapes, terms = self.shapes, self.shapes.of_terms()
        marks = [shapes.of_marks] if shapes.of_marks.any() else []
        best = self._climbed(self._with_best_exponent(guess) if marks else guess)
        sources = shapes.directions if len(shapes.members) > 1 else []
        for _ in range(_ROUNDS):
            before, leads = best, []
            for which in terms:
                best, lead = self._from_peaks(best, which)
                leads.append(lead)
            for which in marks:
                best, _ = self._from_peaks(best, which)
            if len(terms + marks) == 1 or not self._gains(before, best):
                break
        before = best
        for which in sources:  # Each pair's own shape has peaks of its own.
            points, heights = self._scan(best.vector, which)
            leads.append(_lead(heights))
            for point in points:
                best = higher(shapes, best, point, ROUGH.gain)
        if self._gains(before, best):
            best = higher(shapes, before, self._climbed(best.vector))
        return best, min(leads, default=math.inf)

    def with_slow_rivals(self, best: Point, lead: float, screen: "_Explorer") -> Point:
        """Climbs from the screen's best time for each kernel, unless that is hopeless here.

        Each kernel of `best` gains at least the `lead`. A climb adds less than half to a gain.
        """
        shapes = self.shapes
        for which in shapes.of_terms():
            _, heights = screen._scan(best.vector, which)
            gains = np.ptp(heights, axis=0) / screen.profile.share
            if 2 * gains.max() < lead:
                continue
            time = screen.times[heights.sum(axis=1).argmax()]
            rival = self.profile.at(shapes.lasting(best.vector, which, time))
            if (shapes.totals(rival.objective) + gains / 2 > shapes.totals(best.objective)).any():
                before = self._handicapped(best)
                after = higher(shapes, before, self._climbed(rival.vector))
                if self._gains(before, after):
                    best = self.profile.at(after.vector)
        return best

    def _with_best_exponent(self, guess: Array) -> Array:
        """Where one spike's gain dwarfs the others, no slope leads back. So the marks' exponent is
        scanned first, and of points that are about as high, the nearest to 0 is taken."""
        shapes = self.shapes

        def height(point: Point) -> float:
            steps = shapes.step_to(point.vector, np.zeros(len(shapes.entries)))[shapes.of_marks]
            return float(point.objective.sum() - ROUGH.gain * np.abs(steps).max())

        points, _ = self._scan(guess, shapes.of_marks)
        return max(self._handicapped(self.profile.at(guess)), *points, key=height).vector

    def _handicapped(self, point: Point) -> Point:
        layout = self.shapes.layout
        dead = layout.targets[is_dead_time(layout, point.vector, self.scales)]
        counts = np.bincount(dead.clip(min=0), minlength=len(point.objective))
        return point._replace(objective=point.objective - _HANDICAP * counts)

    def _climbed(self, start: Array) -> Point:
        return self._handicapped(climb(self.profile, self.shapes, start, ROUGH).point)

    def _gains(self, before: Point, after: Point) -> bool:
        return bool(after.objective.sum() > before.objective.sum() + 10 * ROUGH.gain)

    def _scan(self, vector: Array, which: Flags) -> tuple[list[Point], Array]:
        """A point for each time or exponent, and its height by `[point, group]`."""
        vectors = self.shapes.scanned(vector, which, self.times)
        rough = self.profile._replace(problem=self.profile.problem._replace(is_rough=True))
        points = list(map(self._handicapped, rough.at_each(vectors)))
        return points, np.array([self.shapes.totals(x.objective) for x in points])

    def _from_peaks(self, best: Point, which: Flags) -> tuple[Point, float]:
        """Scans those coordinates, and climbs from the highest peaks that `best` is not on."""
        shapes, spacing = self.shapes, math.log(self.times[1] / self.times[0])
        points, heights = self._scan(best.vector, which)
        ranked = np.where(_is_peak(heights), heights, -np.inf)
        # A climb gains far less than the upper half of a peak's height. The very lowest points are
        # no measure of that, since their dead times count against them.
        floor = heights.max(axis=0) / 2 + np.quantile(heights, 0.25, axis=0, method="lower") / 2 - 1
        for row in np.argsort(-ranked, axis=0, kind="stable")[:_PEAKS]:
            start, groups = best, range(len(row))
            for k, g in zip(row, groups, strict=True):
                step = shapes.step_to(best.vector, points[k].vector[shapes.entries])
                is_close = np.abs(step[shapes.members[g]]) < spacing
                is_known = is_close.all() and heights[k, g] <= shapes.totals(best.objective)[g]
                if ranked[k, g] > floor[g] and not is_known:
                    targets, entries = shapes.group_of_target == g, shapes.group_of_entry == g
                    start = start.merged(points[k], targets, entries)
            if start is not best:
                best = higher(shapes, best, self._climbed(start.vector), ROUGH.gain)
        return best, _lead(heights)


def _is_peak(heights: Array) -> Flags:
    """Of a level stretch, only the first point is one."""
    padded = np.pad(heights, ((1, 1), (0, 0)), constant_values=-np.inf)
    return (heights > padded[:-2] + FINE.gain) & (heights + FINE.gain >= padded[2:])


def _lead(heights: Array) -> float:
    """The least, over groups, by which the top exceeds the other peaks and both ends."""
    rivals = _is_peak(heights)
    rivals[heights.argmax(axis=0), range(heights.shape[1])] = False
    rivals[[0, -1]] = True
    if np.isinf(heights.max(axis=0)).any():
        return 0.0
    return float(np.min(heights.max(axis=0) - np.where(rivals, heights, -np.inf).max(axis=0)))
