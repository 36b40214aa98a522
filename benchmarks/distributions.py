"""The exact law of the paper's V₄, against the simulation that would be as accurate."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import hawkes_cumulants as hc
from harness import Row, best_times, faster

TRIALS = 10**6
TRIALS_FOR_ATOL = 10**8  # The empirical cdf then errs by about 1e-4.
GRID = np.linspace(0, 12, 1201)


def exact(model: hc.Hawkes, x: hc.Observable, atol: float = 1e-4) -> object:
    return hc.distribution(model, x, atol=atol, threads=1, progress=False).cdf(GRID)


def simulated(model: hc.Hawkes, x: hc.Observable) -> object:
    """A mean keeps no spikes and sorts nothing, so no simulated cdf could cost less."""
    return hc.monte_carlo(model, [x], trials=TRIALS, seed=1, threads=1, progress=False)


def rows() -> Iterator[Row]:
    model = hc.paper.network()
    for time, target in [(0.01, 4500), (0.02, 3500), (0.1, 7000)]:
        x = hc.Potential(3, tau=0.01)(time)
        ours, theirs = best_times(partial(exact, model, x), partial(simulated, model, x))
        work = f"cdf of V₄ at {1e3 * time:g} ms"
        theirs *= TRIALS_FOR_ATOL / TRIALS
        yield faster(f"{work}, against 10⁸ trials", ours, theirs, target)
        error = np.abs(np.subtract(exact(model, x), exact(model, x, 2e-6))).max()
        yield Row(f"{work}: error", f"{error:.1e}", "at most 1e-4", bool(error <= 1e-4))
