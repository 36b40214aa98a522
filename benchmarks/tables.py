"""From a table of spikes to `Spikes`, against the sort that would put its rows in order."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import hawkes_cumulants as hc
from harness import Row, best_times, costs

ROWS, NEURONS, TRIALS = 10_000_000, 300, 100


def rows() -> Iterator[Row]:
    random = np.random.default_rng(0)
    times = np.sort(random.uniform(0, 600, ROWS))
    neurons, trials = random.integers(0, NEURONS, ROWS), random.integers(0, TRIALS, ROWS)
    names = np.array([f"unit {k}" for k in range(NEURONS)], object)[neurons]

    def read(ids: np.ndarray, count: int = ROWS) -> hc.Spikes:
        return hc.Spikes.from_table(times[:count], ids[:count], trials[:count], until=600)

    numbered, named, tenth, sort = best_times(
        lambda: read(neurons),
        lambda: read(names),
        lambda: read(neurons, ROWS // 10),
        lambda: np.argsort(trials * NEURONS + neurons, kind="stable"),
        budget=15,
    )
    yield costs("Ten million rows with numbered neurons, against the sort", numbered, sort, 0.4)
    yield costs("The same with named neurons", named, sort, 1.1)
    yield costs("Ten million rows, against one million", numbered, tenth, 15)
