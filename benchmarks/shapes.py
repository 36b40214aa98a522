"""Jobs with smooth functions of the user's, which beside.py times, and the cost of a search."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType

import numpy as np

import hawkes_cumulants as hc
from harness import Row, best_times, duration
from workloads import DECAY, PRINTED, RATE, TAU, model_of

END = 50 * TAU
N = hc.Count(0)


def smooth_jobs(lib: ModuleType) -> dict[str, Callable[[], object]]:
    """With `math`, each function takes only single numbers."""
    model = model_of(PRINTED)
    drive = hc.Hawkes(model.kernel, lambda t: RATE * (1.5 + lib.sin(40 * t)))
    many = hc.ExponentialKernel(10 * np.eye(30), DECAY)
    drives = hc.Hawkes(many, lambda t: [2 + lib.sin(k + 10 * t) for k in range(30)])
    kernel = hc.Hawkes(hc.CustomKernel(20, lambda u: lib.exp(-DECAY * u)), RATE)
    heavy = hc.Hawkes(hc.CustomKernel(20, lambda u: 1 / lib.sqrt(1 + DECAY * u) ** 3), RATE)
    alpha = hc.Filtered(0, lambda u: u / TAU * lib.exp(-u / TAU))
    late = hc.Filtered(0, lambda u: lib.exp(-(((u - 5 * TAU) / TAU) ** 2)))
    variance = partial(hc.variance, threads=1, progress=False)
    return {
        "A baseline": partial(variance, drive, N(END)),
        "A baseline for each neuron": partial(variance, drives, N(END)),
        "A sum over spikes": partial(
            variance, model, hc.SpikeSum(0, lambda s: lib.cos(9 * s), END)
        ),
        "A response": partial(variance, model, alpha(END)),
        "A response, stationary": partial(variance, model.stationary(), alpha(0)),
        "A late response, stationary": partial(variance, model.stationary(), late(0)),
        "A kernel": partial(variance, kernel, N(END)),
        "A kernel, stationary": partial(variance, kernel.stationary(), N(END)),
        "A kernel's branching ratio": lambda: kernel.branching_matrix,
        "A heavy kernel's rate": partial(hc.stationary_rates, heavy),
        "A simulated baseline": partial(hc.simulate, drive, END, seed=1, progress=False),
    }


SMOOTH = {
    f"{name}, {kind}": call
    for kind, lib in [("of arrays", np), ("of single numbers", math)]
    for name, call in smooth_jobs(lib).items()
}


def rows() -> Iterator[Row]:
    hours = {
        "a smooth ramp": lambda t: 1 + t / 3600,
        "360 pulses": lambda t: 5 + 50 * (t % 10 < 1),
        "40 Hz": lambda t: 10 + 8 * np.sin(80 * np.pi * t),
    }
    for name, baseline in hours.items():
        model = hc.Hawkes(hc.ExponentialKernel(50, 100), baseline)
        (seconds,) = best_times(partial(hc.mean, model, N(3600), rtol=1e-9, progress=False))
        yield Row(f"Mean count over an hour, under {name}", duration(seconds))
