"""How the cost of everyday plots grows, and the memory that they need."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from harness import Row, best_times, costs, duration, in_new_process
from plots import PLOTS, PSTH, average_of_samples, logarithmic_bins, outbreaks


def all_plots() -> list[float]:
    return [best_times(plot.call, budget=0)[0] for plot in PLOTS.values()]


def rows() -> Iterator[Row]:
    few, base, longer, finer = best_times(
        partial(PSTH, 300), PSTH, partial(PSTH, 30_000), partial(PSTH, 30_000, 10_000), budget=5
    )
    yield costs("A stimulus of 3,000 steps, read in each, against 300", base, few, 15)
    yield costs("Ten times as long again", longer, base, 15)
    yield costs("Ten times as fine instead", finer, base, 15)
    times = best_times(partial(average_of_samples, 30_000), partial(average_of_samples, 3000))
    yield costs("Ten times the readings in a sum", *times, 15)

    (seconds,) = best_times(partial(logarithmic_bins, 50))
    yield Row("A kernel on 50 logarithmic bins", duration(seconds), "under 10 s", seconds < 10)
    times = best_times(*(partial(outbreaks, children) for children in (0.9, 0.99, 2.5)))
    yield Row(
        "Small outbreaks, with 0.9, 0.99, 2.5 children a case", ", ".join(map(duration, times))
    )

    _, peak = in_new_process(all_plots)
    yield Row("Memory of a process that makes all the plots", f"{peak:.2f} GiB", "1 GiB", peak <= 1)
