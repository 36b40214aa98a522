"""Exact simulation of the process whose rates are clipped at 0."""

import functools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, as_array, as_number
from .._errors import warn
from .._inputs import Labels
from .._models import Hawkes, core_model
from .._observables import Observable, as_observables, broadcast
from .._options import Job, Progress, Reporter
from .estimate import Estimate, estimate_of
from .executors import Workers, as_executor, running
from .plan import Plan, Seed, as_plan
from .spikes import Spikes
from .tables import Packed


def simulate(
    model: Hawkes,
    until: float,
    *,
    trials: int = 1,
    seed: Seed = None,
    max_spikes: int | None = None,
    burn_in: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Spikes:
    """Spikes of the process whose rates are max(0, linear rate), by thinning, with no time step.

    Args:
        model: The process. The spikes of `given` and `cluster` are kept in every trial. If it has
            marks, each spike draws one, and they are in `spikes.marks`.
        until: The end of each trial.
        trials: The number of independent trials.
        seed: An integer, a `SeedSequence` or a `Generator`; by default a fresh one. `spikes.seed`
            repeats the run, and each trial is the same for any number of trials or threads.
        max_spikes: The most spikes of all trials together, past which `OverflowError` is raised.
            By default 250 million, or fewer if memory is short or a trial is seen to explode.
        burn_in: How long a stationary model has run at time 0; these spikes are kept. By default
            the network comes within about 1e-5 of its stationary state. A potential that is slower
            than the network needs ten times its `tau`. Where a heavy tail needs more, a
            `RuntimeWarning` says how much.

    The other keywords are those of `cumulant`.

    >>> spikes = hc.simulate(hc.paper.network(), 0.1, trials=1000, seed=1)
    >>> spikes.observe(hc.Potential("I", tau=0.01)([0.05, 0.1])).shape
    (1000, 2)
    """
    core, plan = core_model(model), as_plan(trials, seed, max_spikes, burn_in)
    with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
        spikes = _core.simulate(core, as_number(until, "until"), plan.core(), options)
    _warn_if_biased(model, [_core.Signal.count(0).at_time(spikes.until)] * 2, plan, threads)
    default_burn_in = model._regime == "stationary" and burn_in is None
    return Spikes._of(Packed(spikes, model._labels, None), plan.seed, default_burn_in)


def monte_carlo(
    model: Hawkes,
    observables: Iterable[Observable],
    *,
    trials: int,
    seed: Seed = None,
    executor: "Workers | None" = None,
    max_spikes: int | None = None,
    burn_in: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Estimate:
    """The `sample_cumulant` of the observables over simulated trials, of which it keeps no spikes.

    A seed gives the same bits for any threads or executor, and `estimate.seed` repeats the run.

    Args:
        executor: A `concurrent.futures.Executor` or a Dask `Client`, to run the trials on.
        max_spikes: The most spikes of one trial.
        burn_in: How long a stationary model has run at time 0, or at the first time read if that
            is earlier. By default the network and the observables have forgotten their start. For
            a window far after 0, the run begins this long before it, or the default if longer.

    The other arguments are those of `cumulant` and `simulate`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> third = hc.monte_carlo(poisson, [hc.Count(0)(1)] * 3, trials=10_000, seed=1)
    >>> abs(third.value - 4) < 3 * third.stderr
    True
    """
    core, plan = core_model(model), as_plan(trials, seed, max_spikes, burn_in)
    listed, shape = broadcast(as_observables(observables), model._labels, max_memory)
    _warn_if_biased(model, listed, plan, threads)
    if executor is None:
        with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
            return estimate_of(
                _core.monte_carlo(core, listed, plan.core(), options), shape, plan.seed
            )

    count = _core.monte_carlo_parts(listed, plan.core())
    run = functools.partial(_run_part, model, list(listed.sources), plan, max_memory)
    tasks = (functools.partial(run, part) for part in range(count))
    with (
        Job(threads=threads, progress=False, max_memory=max_memory) as options,
        Reporter(progress) as report,
        running(as_executor(executor), tasks, report) as ended,
    ):
        total = _merged((part, future.result()) for part, future in ended)
        return estimate_of(total.estimate(options), shape, plan.seed)


def _warn_if_biased(
    model: Hawkes,
    observables: list[_core.Observable],
    plan: Plan,
    threads: int | None,
    remedy: str = "pass burn_in={:g}",
) -> None:
    """Says so if a heavy tail remembers more than the burn-in, and the trials could show it."""
    if model._regime != "stationary":
        return
    with Job(threads=threads, progress=False) as options:
        bias = _core.burn_in_bias(model._core, observables, plan.core(), options)
    if bias is not None:
        enough = float(f"{1.05 * bias.burn_in:.2g}")  # Rounded up.
        longer = f"{remedy.format(enough)}, or " if math.isfinite(bias.burn_in) else ""
        warn(
            "the kernel's tail remembers more than the burn-in, so the run is not yet stationary, "
            f"and its statistics may be off by up to about {bias.share:.1%}: {longer}use the exact "
            "functions, such as cumulant, which need no burn-in",
            RuntimeWarning,
        )


def _run_part(
    model: Hawkes, observables: list[Observable], plan: Plan, max_memory: float | None, part: int
) -> Array:
    listed, _ = broadcast(observables, Labels(model.size), max_memory)  # Names were matched before.
    with Job(threads=1, progress=False, max_memory=max_memory) as options:
        return _core.monte_carlo_part(model._core, listed, plan.core(), part, options).state()


def _merged(states: Iterable[tuple[int, Array]]) -> _core.RunningCumulant:
    """Parts come in any order, but are merged in their own, so that the rounding is the same."""
    early: dict[int, _core.RunningCumulant] = {}
    merged = 1
    for part, state in states:
        early[part] = _core.RunningCumulant(state)
        while 0 in early and merged in early:
            early[0].merge(early.pop(merged))
            merged += 1
    return early[0]


def negative_rate_probability(
    model: Hawkes,
    t: ArrayLike,
    *,
    trials: int | None = None,
    seed: Seed = 0,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Array:
    """For each neuron, about P(linear rate at t < 0), with shape `(size, *t.shape)`.

    The exact formulas describe the simulated process only while this is small. It is the share of
    simulated trials in which the rate is clipped, so a chance p is found to about √(p / trials).

    Args:
        trials: By default as many as make 30 million spikes, but from 100 to 200,000.

    The other keywords are those of `simulate`.

    >>> hc.negative_rate_probability(hc.paper.network(), 0.1, trials=20_000).round(3)
    array([0.   , 0.   , 0.   , 0.001])
    """
    core, times = core_model(model), as_array(t, "t")
    plan = as_plan(1 if trials is None else trials, seed, None, None)
    sampling = (plan._replace(trials=0) if trials is None else plan).core()
    with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
        shares = _core.negative_rate_probability(core, times, sampling, options)
    if times.size and np.any(shares):
        rates = [_core.Signal.intensity(0).at_times(times)] * 2
        remedy = "observe each Intensity in simulate(..., burn_in={:g})"
        _warn_if_biased(model, rates, plan, threads, remedy)
    return np.reshape(shares, (model.size, *times.shape))
