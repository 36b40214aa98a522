"""The statistics of spikes: each estimates the exact function of its name, with a standard error.

Trials are taken to be independent, unless they are neighbours in time, as those of `split` are.
The keywords are those of `cumulant`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import as_array
from ._observables import Observable, as_observable, broadcast
from ._options import Job, Progress
from ._sampling import Estimate, Spikes, as_spikes
from ._sampling.estimate import estimate_of
from ._sampling.observing import check_burn_in

__all__ = [
    "correlation",
    "covariance",
    "covariance_density",
    "fano_factor",
    "mean",
    "rates",
    "variance",
]


def _over_trials(
    function: Callable[..., _core.Estimate], spikes: Spikes, job: Job, **named: Observable
) -> Estimate:
    core = as_spikes(spikes)._core
    observables = [as_observable(x, name) for name, x in named.items()]
    listed, shape = broadcast(observables, spikes._labels, job.max_memory)
    with job as options:
        found = function(core, *listed, options)
    for x in observables if all(shape) else ():
        check_burn_in(spikes, x)
    return estimate_of(found, shape)


def mean(
    spikes: Spikes,
    x: Observable,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Estimate:
    """The mean of x over the trials. With one trial, its error is infinite.

    >>> spikes = hc.Spikes([[[0.2]], [[0.1, 0.7]], [[0.1, 0.3, 0.4, 0.5, 0.6, 0.9]]], until=1)
    >>> round(hc.sample.mean(spikes, hc.Count(0)(1)).value, 6)
    3.0
    """
    job = Job(threads=threads, progress=progress, max_memory=max_memory)
    return _over_trials(_core.sample_mean, spikes, job, x=x)


def variance(
    spikes: Spikes,
    x: Observable,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Estimate:
    """The unbiased variance of x over the trials.

    >>> spikes = hc.Spikes([[[0.2]], [[0.1, 0.7]], [[0.1, 0.3, 0.4, 0.5, 0.6, 0.9]]], until=1)
    >>> round(hc.sample.variance(spikes, hc.Count(0)(1)).value, 6)
    7.0
    """
    job = Job(threads=threads, progress=progress, max_memory=max_memory)
    return _over_trials(_core.sample_variance, spikes, job, x=x)


def fano_factor(
    spikes: Spikes,
    x: Observable,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Estimate:
    """That variance over the mean, or NaN where the mean is 0.

    >>> spikes = hc.Spikes([[[0.2]], [[0.1, 0.7]], [[0.1, 0.3, 0.4, 0.5, 0.6, 0.9]]], until=1)
    >>> round(hc.sample.fano_factor(spikes, hc.Count(0)(1)).value, 6)
    2.333333
    """
    job = Job(threads=threads, progress=progress, max_memory=max_memory)
    return _over_trials(_core.sample_fano_factor, spikes, job, x=x)


def covariance(
    spikes: Spikes,
    x: Observable,
    y: Observable,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Estimate:
    """The unbiased covariance over the trials. The times of x and y broadcast together.

    >>> spikes = hc.Spikes([[[0.2]], [[0.1, 0.7]], [[0.1, 0.3, 0.4, 0.5, 0.6, 0.9]]], until=1)
    >>> round(hc.sample.covariance(spikes, hc.Count(0)(0.5), hc.Count(0)(1)).value, 6)
    4.5
    """
    job = Job(threads=threads, progress=progress, max_memory=max_memory)
    return _over_trials(_core.sample_covariance, spikes, job, x=x, y=y)


def correlation(
    spikes: Spikes,
    x: Observable,
    y: Observable,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Estimate:
    """Pearson's correlation over the trials, or NaN where a variance is 0.

    >>> spikes = hc.Spikes([[[0.2]], [[0.1, 0.7]], [[0.1, 0.3, 0.4, 0.5, 0.6, 0.9]]], until=1)
    >>> round(hc.sample.correlation(spikes, hc.Count(0)(0.5), hc.Count(0)(1)).value, 6)
    0.981981
    """
    job = Job(threads=threads, progress=progress, max_memory=max_memory)
    return _over_trials(_core.sample_correlation, spikes, job, x=x, y=y)


def rates(
    spikes: Spikes, *, progress: Progress = None, max_memory: float | None = None
) -> Estimate:
    """Each neuron's spikes per unit of time, over all trials, without a simulation's burn-in.

    It estimates `stationary_rates`. With fewer than 10 trials, the error comes from blocks of time.

    >>> hc.sample.rates(hc.Spikes([[[0.5, 1.5, 3.0], []]], until=4)).value
    array([0.75, 0.  ])
    """
    core = as_spikes(spikes)._core
    with Job(progress=progress, max_memory=max_memory) as options:
        return estimate_of(_core.sample_rates(core, options), (spikes.size,))


def covariance_density(
    spikes: Spikes,
    edges: ArrayLike,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Estimate:
    """`[i, j, bin]` is the mean of Cov(dNᵢ(t + lag), dNⱼ(t)) / dt² over a bin of lags.

    It is the density of pairs, corrected for each trial's ends, less the product of the `rates`.
    No spike is paired with itself, and a pair on an edge counts half on each side. The process is
    taken to be stationary, so rates that follow a stimulus show as covariance.

    Args:
        edges: The rising lags at which the bins begin and end, each shorter than a trial.

    >>> chain = hc.Hawkes(hc.ExponentialKernel([[0, 0], [5, 0]], decay=10), 4)  # 0 excites 1
    >>> found = hc.sample.covariance_density(hc.simulate(chain, 1e4, seed=1), [-0.1, 0, 0.1])
    >>> abs(found.value[1, 0] - [0, 12.64]) < 3 * found.stderr[1, 0]
    array([ True,  True])
    """
    core, lags = as_spikes(spikes)._core, np.atleast_1d(as_array(edges, "edges", max_axes=1))
    with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
        found = _core.sample_covariance_density(core, lags, options)
    return estimate_of(found, (spikes.size, spikes.size, len(lags) - 1))
