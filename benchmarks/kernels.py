"""Delays, power laws, custom shapes and the stationary regime."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator

import numpy as np

import hawkes_cumulants as hc
from harness import Row, best_times, costs, duration
from workloads import DECAY, END, PRINTED, RATE, TAU, random_weights

PATIENCE = 10.0
WEIGHTS = PRINTED.T
DELAYS = np.random.default_rng(0).uniform(0.001, 0.003, (4, 4))
PLAIN = hc.ExponentialKernel(WEIGHTS, DECAY)
KERNELS = {
    "a 2 ms delay": hc.ExponentialKernel(WEIGHTS, DECAY, delay=0.002),
    "a delay for each pair": hc.ExponentialKernel(WEIGHTS, DECAY, delay=DELAYS),
    "a power law": hc.PowerLawKernel(WEIGHTS, 0.01, 1.5),
    "a custom shape": hc.CustomKernel(WEIGHTS, lambda u: np.exp(-DECAY * u)),
}
# Against the plain kernel, and for ten times the horizon.
TARGETS = dict(zip(KERNELS, [(8, 13), (170, 1.8), (19, 20), (9, 11)], strict=True))


def call(model: hc.Hawkes, observables: list[hc.Observable]) -> Callable[[], object]:
    """The call for one cumulant. It gives up after PATIENCE seconds, which no target allows."""

    def run() -> None:
        deadline = time.perf_counter() + PATIENCE

        def watch(_: float) -> None:
            if time.perf_counter() > deadline:
                raise TimeoutError

        with contextlib.suppress(TimeoutError):
            hc.cumulant(model, observables, threads=1, progress=watch)

    return run


def potentials(t: float) -> list[hc.Observable]:
    return [hc.Potential(i, TAU)(t) for i in range(4)]


def waves(t: float) -> list[hc.Observable]:
    """A signal that never settles, so that panels cannot grow."""
    return [hc.SpikeSum(0, lambda s: np.sin(60 * s), t)] * 2


def horizons(name: str, model: hc.Hawkes) -> Row:
    """The worst step among horizons from 0.1 s to 100 s."""
    steps = []
    for observe, ends in [(potentials, [0.1, 1, 10, 100]), (waves, [1, 10, 100])]:
        if observe is potentials or name != "a delay for each pair":
            times = best_times(*(call(model, observe(end)) for end in ends), budget=3)
            steps += zip(times[1:], times, strict=False)
    longer, shorter = max(steps, key=lambda step: step[0] / step[1])
    work = f"Ten times the horizon, with {name}"
    if longer >= PATIENCE:
        return Row(
            work, f"given up after {duration(longer)}", f"at most {TARGETS[name][1]}×", False
        )
    return costs(work, longer, shorter, TARGETS[name][1])


def rows() -> Iterator[Row]:
    models = {name: hc.Hawkes(kernel, RATE) for name, kernel in KERNELS.items()}
    calls = [call(model, potentials(END)) for model in [hc.Hawkes(PLAIN, RATE), *models.values()]]
    plain, *others = best_times(*calls)
    for name, seconds in zip(models, others, strict=True):
        work = f"Fourth joint cumulant with {name}, against without"
        yield costs(work, seconds, plain, TARGETS[name][0])
    for name, model in models.items():
        yield horizons(name, model)

    for name, delay in [("no delay", 0), ("a delay", 0.002)]:
        kernels = [hc.ExponentialKernel(r * DECAY, DECAY, delay=delay) for r in (0.999, 0.5)]
        fourth = [hc.Potential(0, TAU)(0)] * 4
        times = best_times(*(call(hc.Hawkes(k, RATE).stationary(), fourth) for k in kernels))
        work = f"Stationary, with {name}: branching ratio 0.999 against 0.5"
        yield costs(work, *times, 2)

    large = hc.Hawkes(hc.ExponentialKernel(random_weights(100_000, 100), DECAY, delay=0.002), RATE)
    (seconds,) = best_times(large.stationary, budget=1)
    yield Row("Stability and stationary rates, 100,000 sparse neurons", duration(seconds))
