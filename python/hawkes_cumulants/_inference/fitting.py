"""Maximum likelihood."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, as_number, describe, require_room
from .._errors import AccuracyError, warn
from .._models import Hawkes, PowerLawKernel
from .._options import Job, Progress, Reporter
from .._sampling import Spikes
from .._sampling.executors import Workers, as_executor
from .coverage import check_coverage
from .excerpts import Scales
from .form import as_form
from .layout import Indices, Layout
from .profile import Pace, Problem, Profile, Solution
from .recordings import as_recordings
from .result import Fit
from .search import expected_work, first_stride, is_dead_time, search
from .shapes import Shapes
from .uncertainty import linear_factors, shape_factors, vague_shapes

#: About so many copies of the parameters, and of their covariance, are held at once.
_VECTORS, _COVARIANCES = 32, 3
_MOST_NAMED = 3
#: From entries of the vector to their names and estimates.
_Lister: TypeAlias = Callable[[Indices], str]


def fit(
    spikes: Spikes | Sequence[Spikes],
    like: Hawkes | None = None,
    *,
    free: Iterable[str] | None = None,
    mask: ArrayLike | None = None,
    inhibition: bool = False,
    l1: float = 0.0,
    since: float | None = None,
    executor: "Workers | None" = None,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Fit:
    """The model of the form of `like` that has the highest `log_likelihood`, and its errors.

    Args:
        spikes: A `Spikes`, or a list of them, which may differ in length.
        like: A model whose numbers are a first guess; the data's own time scales are tried too.
            By default it has one exponential kernel with one decay, and a constant baseline. Of
            sparse weights, only the stored ones are fitted.
        free: Which of "weights", "baseline", "decay", "rise", "scale", "exponent" and
            "mark_exponent" may move. By default all that `like` has, but for a rise of 0. Each
            neuron gets a baseline of its own, and a `StepBaseline` keeps its times. Delays and
            functions never move.
        mask: `mask[i, j]` false keeps the weights from j to i at 0. A frame is matched by name.
        inhibition: Whether weights may be negative. Rates are then clipped at 0.
        l1: This times the sum of the absolute branching matrix is taken off the log-likelihood.
        since: Spikes before it are history only.
        executor: A `concurrent.futures.Executor` or a Dask `Client`. It changes no result.

    If the spikes have marks, each neuron's become its law in the model. Their exponent is 0 unless
    `like` has marks. Neurons share one exponent if all theirs are equal in `like`.

    The other keywords are those of `cumulant`. A `UserWarning` says if the estimate is unstable,
    or if the data cannot tell a parameter. A search that does not converge raises `AccuracyError`,
    whose `value` is the best `Fit`.

    >>> model = hc.Hawkes(hc.ExponentialKernel([[0, 0], [25, 0]], decay=50), baseline=10)
    >>> found = hc.fit(hc.simulate(model, 1000, seed=1))
    >>> found.model.branching_matrix.round(1)
    array([[0. , 0. ],
           [0.5, 0. ]])
    """
    recordings, labels, since = data = as_recordings(spikes, since)
    if not isinstance(inhibition, (bool, np.bool_)):
        raise TypeError(f"inhibition is {describe(inhibition)}, but must be True or False")
    job = Job(threads=threads, progress=False, max_memory=max_memory)
    scales = Scales(recordings)
    if like is None and mask is None:  # Before its dense weights are made.
        _require_memory(np.full(labels.size, labels.size + 1), max_memory)
    form = as_form(like, free, mask, inhibition, data, scales.rate)
    layout = form.layout
    check_coverage(recordings, since, form)
    _require_memory(np.bincount(layout.targets[form.free] + 1)[1:], max_memory)
    problem = Problem(
        recordings,
        bool(form.free[layout.flags("weights")].any()),
        bool(form.free[layout.flags("baseline")].any()),
        form.mask,
        bool(inhibition),
        as_number(l1, "l1"),
        since,
        max_memory,
    )
    workers = None if executor is None else as_executor(executor)
    shapes = Shapes(layout, form.free, scales)
    searched = len(shapes.entries)

    with Reporter(progress) as report:
        pace = Pace(report, expected_work(shapes, first_stride(scales.spikes, form.free)))
        profile = Profile(problem, form, workers, threads, pace)
        shapes, best, peak = search(profile, shapes, scales, layout.vector)
        (solution,) = profile.solutions([best], True)
        _require_possible(layout, solution)
        factors, untold, vague = linear_factors(solution), solution.untold, np.empty(0, np.intp)
        if peak:
            more, errors = shape_factors(shapes, peak, solution)
            factors, untold = factors + more, np.r_[untold, shapes.entries[np.isinf(errors)]]
            vague = shapes.entries[vague_shapes(profile, shapes, peak, errors)]

    found = Fit(
        layout.model_at(solution.point.vector),
        math.fsum(target.log_likelihood for target in solution.targets),
        sum(target.free for target in solution.targets) + searched,
        factors,
        inhibition=inhibition,
        untold=untold,
    )
    listed = functools.partial(_listed, layout, solution.point.vector)
    _require_converged(found, solution, peak is None or peak.converged, listed)
    _warn_of_doubts(solution.untold, vague, listed)
    _warn_of_extremes(solution.point.vector, shapes, scales, listed)
    _warn_if_unstable(found.model, job)
    return found


def _require_memory(counts: Indices, max_memory: float | None) -> None:
    """For targets with so many free parameters each. The core answers for the spikes."""
    doubles = counts @ (_VECTORS + _COVARIANCES * counts.astype(float))
    what = f"a fit of {counts.sum():,} parameters, which a mask or sparse weights would make fewer,"
    require_room(int(doubles), what, max_memory)


def _require_possible(layout: Layout, solution: Solution) -> None:
    for neuron, target in enumerate(solution.targets):
        if not math.isfinite(target.log_likelihood):
            name = layout.model.labels[neuron] if layout.model.labels else neuron
            raise ValueError(
                f"neuron {name!r} has a spike where its rate is 0, whatever the free parameters "
                "are, but each spike needs a positive rate: free the baseline or raise it, or use "
                "since to make the first spikes history"
            )


def _require_converged(found: Fit, solution: Solution, has_peak: bool, listed: _Lister) -> None:
    unbounded = np.concatenate([target.unbounded for target in solution.targets])
    if len(unbounded):
        cause = (
            f"the likelihood has no maximum within reach, since it still rises as "
            f"{listed(unbounded)} falls, which happens if a target never fires soon after "
            "its source: mask that weight, leave out a rare neuron, or give l1=1"
        )
    elif not (has_peak and all(target.converged for target in solution.targets)):
        cause = (
            "the fit did not converge: free fewer parameters, give l1=1, or pass the best "
            "model as like to go on from there"
        )
    else:
        return
    raise AccuracyError(f"{cause}. The best Fit that was found is this error's value", found)


def _warn_of_doubts(untold: Indices, vague: Indices, listed: _Lister) -> None:
    if len(vague):
        warn(
            f"the data cannot tell {listed(vague)}: far different values fit about as "
            "well, so do not trust its error, and where that is NaN the other errors take it as "
            "fixed. Leave it out of free, or fit more data or a simpler model"
        )
    if len(untold):
        warn(
            f"the data cannot tell {listed(untold)}, whose error is infinite: there are "
            "too few spikes, or two neurons or kernels are alike. Leave those out, or mask their "
            "weights"
        )


def _warn_of_extremes(vector: Array, shapes: Shapes, scales: Scales, listed: _Lister) -> None:
    layout = shapes.layout
    if len(merging := shapes.merging(vector)) and (vector[layout.flags("weights")] < 0).any():
        warn(
            f"{listed(merging)} would merge, with weights that cancel, so only the sum of "
            "those kernels means something: fit one with a rise, or an AlphaKernel, in their place"
        )
    if len(dead := np.flatnonzero(shapes.free & is_dead_time(layout, vector, scales))):
        warn(
            f"{listed(dead)} is so far below 0 that it acts as a dead time. The errors "
            "then mean little, and the linear model's statistics nothing: mask that weight, or "
            "give l1=1"
        )


def _warn_if_unstable(model: Hawkes, job: Job) -> None:
    """Where that cannot be judged, it is for the functions of the long run to say so."""
    try:
        with job as options:
            if model._core.is_stable(options):
                return
            radius = model._core.spectral_radius(options)
    except (ValueError, ArithmeticError):
        return
    has_tail = any(isinstance(term, PowerLawKernel) for term in model.kernel._terms)
    tail = ". So can a power law's tail, at lags that the recording never reaches"
    warn(
        f"the fitted model is unstable, with the spectral radius {radius:.4g}, so it has "
        "statistics at finite times only. A rate that drifts or follows a stimulus can cause "
        f"that: try a StepBaseline in like{tail if has_tail else ''}"
    )


def _listed(layout: Layout, vector: Array, entries: Indices) -> str:
    named = ", ".join(f"{layout.title(k)} = {vector[k]:.3g}" for k in entries[:_MOST_NAMED])
    return named + (f" and {len(entries) - _MOST_NAMED} more" if len(entries) > _MOST_NAMED else "")
