"""The profile likelihood: the core's maximum over weights and baseline, at given shapes."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _core
from .._arguments import Array
from .._models import Hawkes
from .._options import Job, Progress
from .._sampling import Spikes
from .._sampling.executors import running
from .form import Form
from .layout import BASELINE, Flags, Indices

if TYPE_CHECKING:
    from concurrent.futures import Executor

#: Fewer points than this are split by target, to keep an executor's workers busy.
_TASKS = 8


class Point(NamedTuple):
    """The best vector that has some shapes, and each target's penalised log-likelihood there."""

    vector: Array
    objective: Array

    def merged(self, other: "Point", targets: Flags, entries: Flags) -> "Point":
        """With those parts of the other."""
        return Point(
            np.where(entries, other.vector, self.vector),
            np.where(targets, other.objective, self.objective),
        )


class Target(NamedTuple):
    """The core's `TargetFit`, in a form that can travel from a worker."""

    log_likelihood: float
    objective: float
    converged: bool
    free: int
    unbounded: Indices
    places: Indices
    covariance: Array


class Solution(NamedTuple):
    """A point with all that the core says of it. Its places are entries of the vector."""

    point: Point
    targets: list[Target]
    untold: Indices


class Problem(NamedTuple):
    """All that the core needs beside a model."""

    recordings: Sequence[Spikes]
    free_weights: bool
    free_baseline: bool
    mask: Flags | None
    inhibition: bool
    l1: float
    since: float | None
    max_memory: float | None
    sinces: Sequence[float] = ()  #: For each recording, in place of `since`.
    is_rough: bool = False  #: Whether the core may give up early on a hard maximum.

    def solve(
        self,
        like: Hawkes,
        targets: Sequence[int],
        with_covariance: bool,
        threads: int | None = 1,
        progress: Progress = False,
    ) -> tuple[Array, Array, list[Target]]:
        """The core's values, errors and targets."""
        fitting = _core.Fitting(
            self.free_weights, self.free_baseline, self.mask, self.inhibition, self.l1, self.since
        )
        scope = _core.Scope(targets, with_covariance, self.sinces, self.is_rough)
        spikes = [recording._core for recording in self.recordings]
        with Job(threads=threads, progress=progress, max_memory=self.max_memory) as options:
            found = _core.profile(spikes, like._core, fitting, scope, options)
        parts = [Target(*(getattr(x, name) for name in Target._fields)) for x in found.targets]
        return found.values, found.errors, parts


class Pace:
    """One bar for a search whose length is not known, and which it therefore never quite fills."""

    def __init__(self, report: Callable[[float], None], expected: float) -> None:
        """Work counts in fits to all the spikes."""
        self._report, self._expected, self._done = report, expected, 0.0

    def next(self, work: float) -> Callable[[float], None]:
        """What reports the fraction done of the next piece of work."""
        before, self._done = self._done, self._done + work

        def report(fraction: float) -> None:
            done = (before + fraction * work) / self._expected
            self._report(0.99 * -math.expm1(-2 * done) if self._expected > 1 else done)

        return report


class Profile(NamedTuple):
    """Fits from the weights and rates of a vector, at its shapes.

    No fit of a batch starts from another's result, so an executor changes no bit.
    """

    problem: Problem
    form: Form
    executor: "Executor | None"
    threads: int | None
    pace: Pace
    share: float = 1.0  #: Of all the spikes.

    def at(self, vector: Array) -> Point:
        return self.at_each([vector])[0]

    def at_each(self, vectors: Sequence[Array]) -> list[Point]:
        return [solution.point for solution in self.solutions(vectors, with_covariance=False)]

    def solutions(self, vectors: Sequence[Array], with_covariance: bool) -> list[Solution]:
        layout = self.form.layout
        models = (layout.model_at(vector, self.form.stand_ins) for vector in vectors)
        everyone = np.arange(layout.model.size)
        if self.executor is None:
            parts = [everyone]
            found = [
                self.problem.solve(x, (), with_covariance, self.threads, self.pace.next(self.share))
                for x in models
            ]
        else:
            parts = np.array_split(everyone, min(len(everyone), math.ceil(_TASKS / len(vectors))))
            tasks = (
                functools.partial(self.problem.solve, x, part.tolist(), with_covariance)
                for x in models
                for part in parts
            )
            with running(self.executor, tasks, self.pace.next(self.share * len(vectors))) as ended:
                results = {position: future.result() for position, future in ended}
            found = [results[position] for position in sorted(results)]
        return [
            self._joined(vector, parts, found[k * len(parts) : (k + 1) * len(parts)])
            for k, vector in enumerate(vectors)
        ]

    def _joined(
        self,
        vector: Array,
        parts: Sequence[Indices],
        found: Sequence[tuple[Array, Array, list[Target]]],
    ) -> Solution:
        layout, free = self.form.layout, self.form.free
        slots = [*layout.named("weights")] + [layout.slots[BASELINE]] * self.problem.free_baseline
        entries = np.r_[tuple(slot.entries for slot in slots)].astype(np.intp)
        owners = layout.targets[entries].clip(min=0)
        vector, untold, targets = vector.copy(), np.zeros(len(vector), bool), []
        for part, (values, errors, own) in zip(parts, found, strict=True):
            places = np.flatnonzero(free[entries] & (part[0] <= owners) & (owners <= part[-1]))
            vector[entries[places]] = values[places]
            untold[entries[places]] = np.isinf(errors[places])
            targets += [
                x._replace(unbounded=entries[x.unbounded], places=entries[x.places]) for x in own
            ]
        objective = np.array([target.objective for target in targets])
        return Solution(Point(vector, objective), targets, np.flatnonzero(untold))
