"""High orders and large networks."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import timeit

import numpy as np

import hawkes_cumulants as hc
from harness import Row, best_times, costs, duration, faster, in_new_process, race
from workloads import END, PRINTED, TAU, distinct, model_of, ours, random_weights, theirs

ORDER_16 = 3.7757163265175e-2
PANEL_PRODUCTS = 3**20 / 2 * 4 * 16  # Of order 20: splits × neurons × nodes.


def order_20() -> list[float]:
    """The time of the whole job, and of one with so short a horizon that it takes one panel."""
    return [timeit(ours(PRINTED, distinct(20), t), number=1) for t in (END, 1e-4)]


def peak_rate() -> float:
    with TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("peak.cpp"), Path(folder, "peak")
        flags = ["-std=c++20", "-O2", "-march=native", "-ffp-contract=fast"]
        subprocess.run([os.environ.get("CXX", "c++"), *flags, source, "-o", program], check=True)
        return float(subprocess.check_output([program]))


def sparse_pair() -> list[float]:
    calls = [ours(random_weights(size, 100), distinct(4)) for size in (100_000, 10_000)]
    return best_times(*calls, budget=15)


def high_orders() -> Iterator[Row]:
    twelve, baseline = race(ours(PRINTED, distinct(12)), theirs(PRINTED, distinct(12)))
    yield faster("Order 12, distinct", twelve, baseline, 170)

    one, two = (ours(PRINTED, distinct(16), threads=threads) for threads in (1, 2))
    np.testing.assert_allclose([one(), two()], ORDER_16, rtol=1e-10)
    one_time, two_time = best_times(one, two, budget=8)
    yield costs("Order 16, distinct, against the baseline's order 12", one_time, baseline, 0.22)
    yield faster("Order 16 on two threads, against one", two_time, one_time, 1.6)

    repeated = [ours(PRINTED, [(3, TAU)] * order) for order in (100, 20)]
    yield costs("Order 100 of one potential, against order 20", *best_times(*repeated), 21)


def large_networks() -> Iterator[Row]:
    weights = random_weights(1000)
    times = race(ours(weights, distinct(4)), theirs(weights, distinct(4)))
    yield faster("Fourth joint cumulant, 1,000 neurons, dense", *times, 3)

    model, potentials = model_of(weights), [hc.Potential(i, TAU)(END) for i in range(1000)]
    times = best_times(
        lambda: hc.cumulant_tensor(model, potentials, 2, threads=1, progress=False),
        lambda: weights @ weights,
        budget=8,
    )
    yield costs("Covariance of 1,000 potentials, against a NumPy product", *times, 160)


def rows() -> Iterator[Row]:
    yield from high_orders()
    yield from large_networks()

    times, peak = in_new_process(sparse_pair)
    yield costs("Fourth joint cumulant, 100,000 sparse neurons, against 10,000", *times, 20)
    yield Row("Its memory, with the network's", f"{peak:.2f} GiB", "1.1 GiB", peak <= 1.1)

    (seconds, panel), peak = in_new_process(order_20)
    yield Row(
        "Order 20, distinct", f"{duration(seconds)} in {peak:.2f} GiB", "1.6 GiB", peak <= 1.6
    )
    rates = PANEL_PRODUCTS / panel / 1e9, peak_rate() / 1e9
    yield Row(
        "Its rate on one panel", "{:.1f} GFMA/s, where the core peaks at {:.1f}".format(*rates)
    )
