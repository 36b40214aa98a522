"""What the benchmarks share: a row of the table, the timer, and the peak of memory."""

from __future__ import annotations

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

GIB = 2**30


class Row(NamedTuple):
    """One line of the table. `met` is None where a figure is only recorded."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def best_times(*calls: Callable[[], object], budget: float = 2.0) -> list[float]:
    """The shortest run of each call, in seconds. They take turns, to share any drift in speed."""
    best = [float("inf")] * len(calls)
    end = time.perf_counter() + budget
    while True:
        for k, call in enumerate(calls):
            turn_end = time.perf_counter() + 0.05
            while (start := time.perf_counter()) < turn_end:
                call()
                best[k] = min(best[k], time.perf_counter() - start)
        if time.perf_counter() > end:
            return best


def race(ours: Callable[[], ArrayLike], theirs: Callable[[], ArrayLike]) -> list[float]:
    """The best times of two ways to the same values, after checking that they agree."""
    expected = np.ravel(theirs())
    np.testing.assert_allclose(np.ravel(ours()), expected, atol=1e-7 * np.abs(expected).max())
    return best_times(ours, theirs)


def duration(seconds: float) -> str:
    """A time to three digits, in a unit that suits it."""
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}"


def faster(work: str, ours: float, theirs: float, target: float) -> Row:
    """A row for work that should be `target` times faster than another's."""
    ratio = theirs / ours
    measured = f"{ratio:,.1f}× faster ({duration(ours)} against {duration(theirs)})"
    return Row(work, measured, f"{target:g}× faster", ratio >= target)


def costs(work: str, ours: float, unit: float, target: float) -> Row:
    """A row for work that should cost at most `target` times another."""
    ratio = ours / unit
    measured = f"{ratio:.3g}× ({duration(ours)} against {duration(unit)})"
    return Row(work, measured, f"at most {target:.3g}×", ratio <= target)


def with_peak_memory(work: Callable[[], list[float]]) -> tuple[list[float], float]:
    result = work()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, peak * (1 if sys.platform == "darwin" else 1024) / GIB


def in_new_process(work: Callable[[], list[float]]) -> tuple[list[float], float]:
    """What the work returns, and the GiB that its process needed at most."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(with_peak_memory, work).result()
