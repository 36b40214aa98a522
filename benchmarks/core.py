"""The paper's network against the SciPy baseline, and the cost of importing."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

import baseline_scipy
import hawkes_cumulants as hc
from harness import Row, best_times, costs, faster, race
from workloads import DECAY, END, PRINTED, RATE, TAU, distinct, model_of, ours, theirs


def lag_curve() -> tuple[Callable[[], ArrayLike], Callable[[], ArrayLike]]:
    """The third joint cumulant of V₁(0.05), V₁(0.05) and V₄(t). The baseline solves each lag."""
    fixed, times = 0.05, np.linspace(0.001, END, 100)
    model, rates = model_of(PRINTED), np.full(4, RATE)
    first = hc.Potential(0, TAU)(fixed)
    observables = [first, first, hc.Potential(3, TAU)(times)]

    def point(t: float) -> float:
        last = max(t, fixed)
        read = [(0, TAU, last - fixed)] * 2 + [(3, TAU, last - t)]
        return float(baseline_scipy.cumulant(PRINTED, DECAY, rates, read, last)[0])

    return lambda: hc.cumulant(model, observables, threads=1), lambda: [point(t) for t in times]


def importing(module: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True)


def rows() -> Iterator[Row]:
    def against_baseline(*work: object) -> list[float]:
        return race(ours(PRINTED, *work), theirs(PRINTED, *work))

    times = np.linspace(0.001, END, 100)
    yield faster("Fourth joint cumulant", *against_baseline(distinct(4)), 200)
    yield faster("The same at 100 times", *against_baseline(distinct(4), times), 120)
    yield faster("Third joint cumulant at 100 lags", *race(*lag_curve()), 3000)
    yield faster("Order 20 of one potential", *against_baseline([(3, TAU)] * 20), 900)
    yield faster("Order 8, distinct", *against_baseline(distinct(8)), 100)
    imports = best_times(importing("hawkes_cumulants"), importing("numpy"), budget=20)
    yield costs("Starting Python and importing, against NumPy", *imports, 1.3)
