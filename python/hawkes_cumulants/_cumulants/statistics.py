"""The familiar statistics, from the exact cumulants κₙ."""

from collections.abc import Callable

from .. import _core
from .._arguments import Values
from .._models import Hawkes, core_model
from .._observables import Observable, as_observable, broadcast
from .._options import RTOL, Job, Progress
from .._results import compute, values_of


def _statistic(
    function: Callable[..., _core.Result], model: Hawkes, job: Job, **named: Observable
) -> Values:
    core = core_model(model)
    observables = [as_observable(x, name) for name, x in named.items()]
    listed, shape = broadcast(observables, model._labels, job.max_memory)
    return values_of(compute(function, (core, *listed), shape, job), shape)


def mean(
    model: Hawkes,
    x: Observable,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """E[x] = κ₁.

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> round(hc.mean(poisson, hc.Count(0)(1)), 9)
    4.0
    """
    return _statistic(_core.mean, model, Job(rtol, threads, progress, max_memory), x=x)


def variance(
    model: Hawkes,
    x: Observable,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """Var(x) = κ₂. Inhibition can make it negative, with a `RectificationWarning`.

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> round(hc.variance(poisson, hc.Count(0)(1)), 9)
    4.0
    """
    return _statistic(_core.variance, model, Job(rtol, threads, progress, max_memory), x=x)


def std(
    model: Hawkes,
    x: Observable,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """The standard deviation √κ₂: NaN, with a `RectificationWarning`, where κ₂ is negative.

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> round(hc.std(poisson, hc.Count(0)(1)), 9)
    2.0
    """
    return _statistic(
        _core.standard_deviation, model, Job(rtol, threads, progress, max_memory), x=x
    )


def skewness(
    model: Hawkes,
    x: Observable,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """κ₃ / κ₂^(3/2), or NaN where κ₂ is not positive.

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> round(hc.skewness(poisson, hc.Count(0)(1)), 9)
    0.5
    """
    return _statistic(_core.skewness, model, Job(rtol, threads, progress, max_memory), x=x)


def kurtosis(
    model: Hawkes,
    x: Observable,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """The excess kurtosis κ₄ / κ₂², as in SciPy, or NaN where κ₂ is 0.

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> round(hc.kurtosis(poisson, hc.Count(0)(1)), 9)
    0.25
    """
    return _statistic(_core.kurtosis, model, Job(rtol, threads, progress, max_memory), x=x)


def fano_factor(
    model: Hawkes,
    x: Observable,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """κ₂ / κ₁, or NaN where the mean is 0.

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> round(hc.fano_factor(poisson, hc.Count(0)(1)), 9)
    1.0
    """
    return _statistic(_core.fano_factor, model, Job(rtol, threads, progress, max_memory), x=x)


def covariance(
    model: Hawkes,
    x: Observable,
    y: Observable,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """Cov(x, y) = κ(x, y). The times of x and y broadcast together.

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> round(hc.covariance(poisson, hc.Count(0)(1), hc.Count(0)(4)), 9)
    4.0
    """
    return _statistic(_core.covariance, model, Job(rtol, threads, progress, max_memory), x=x, y=y)


def correlation(
    model: Hawkes,
    x: Observable,
    y: Observable,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """Cov(x, y) / √(Var(x) · Var(y)), or NaN where a variance is not positive.

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> round(hc.correlation(poisson, hc.Count(0)(1), hc.Count(0)(4)), 9)
    0.5
    """
    return _statistic(_core.correlation, model, Job(rtol, threads, progress, max_memory), x=x, y=y)
