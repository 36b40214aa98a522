"""How the cost of a cumulant grows with the order, the network and the horizon."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from numpy.typing import ArrayLike

import hawkes_cumulants as hc
from harness import Row, best_times, duration
from workloads import PRINTED, TAU, distinct, model_of, ours, random_weights


def series(work: str, sizes: Sequence[float], call: Callable[[float], Callable[[], object]]) -> Row:
    times = best_times(*map(call, sizes), budget=1)
    return Row(
        work.format(", ".join(f"{size:g}" for size in sizes)), ", ".join(map(duration, times))
    )


def counts(weights: ArrayLike, until: float) -> Callable[[], object]:
    model, observables = model_of(weights), [hc.Count(i)(until) for i in range(4)]
    return lambda: hc.cumulant(model, observables, threads=1, progress=False)


def rows() -> Iterator[Row]:
    yield series("Distinct, of order {}", [2, 6, 10, 14], lambda n: ours(PRINTED, distinct(n)))
    yield series("One potential, of order {}", [5, 10, 50], lambda n: ours(PRINTED, [(3, TAU)] * n))
    yield series(
        "Order 4, dense, {} neurons",
        [8, 30, 100, 300],
        lambda n: ours(random_weights(n), distinct(4)),
    )
    horizons = [1, 100, 1e4, 1e6]
    yield series("Four counts of 4 neurons, over {} s", horizons, lambda t: counts(PRINTED, t))
    yield series(
        "Four counts of 100 neurons, over {} s", horizons, lambda t: counts(random_weights(100), t)
    )
