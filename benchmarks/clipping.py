"""`linearize` beside a simulation that is as accurate, and how its cost grows."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import hawkes_cumulants as hc
from clipping_errors import measured, predicted
from harness import Row, best_times, duration, faster
from workloads import balanced

STRENGTH, SECONDS = 0.9, 40_000
SIZES = [10, 30, 100, 300, 1000]


def linearized(model: hc.Hawkes) -> hc.Hawkes:
    return hc.linearize(model, threads=1, progress=False)


def rows() -> Iterator[Row]:
    model = balanced(100, STRENGTH, 0)
    simulated, simulation_time = measured(model, SECONDS)
    values, noise = simulated["covariances"]
    gap = np.linalg.norm(predicted(linearized(model), order=2)["covariances"] - values)
    error = np.sqrt(gap**2 - noise**2)  # The simulation's noise is independent of our error.
    (ours,) = best_times(partial(linearized, model))
    work = f"100 neurons, against simulating to {error / np.linalg.norm(values):.1%} in covariances"
    yield faster(work, ours, simulation_time * (noise / error) ** 2, 10)

    calls = [partial(linearized, balanced(size, STRENGTH, 0)) for size in SIZES]
    times = ", ".join(map(duration, best_times(*calls)))
    yield Row(f"{', '.join(map(str, SIZES))} neurons with 10 inputs or fewer", times)
