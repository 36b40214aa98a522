"""The paper's nine formulas in closed form, and a whole gradient beside its value."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import hawkes_cumulants as hc
from harness import Row, best_times, costs, duration

V1, V2, V3, V4 = V = [hc.Potential(i, tau=0.01) for i in range(4)]

# The tables list t < 0.05 and t > 0.05 apart, though one formula here has both pieces.
TABLES = [
    ([V2], 0.1),
    ([V4] * 2, 0.1),
    ([V2(0.05), V4], 0.03),
    ([V2(0.05), V4], 0.07),
    ([V4] * 3, 0.1),
    ([V1(0.05), V1(0.05), V4], 0.03),
    ([V1(0.05), V1(0.05), V4], 0.07),
    ([V4] * 4, 0.1),
    (V, 0.1),
]


def closed_forms() -> Row:
    """One run, with the import of SymPy if nothing has needed it yet."""
    model = hc.paper.network()
    start = time.perf_counter()
    values = [hc.closed_form(model, listed)(t) for listed, t in TABLES]
    seconds = time.perf_counter() - start
    for value, (listed, t) in zip(values, TABLES, strict=True):
        read = [x(t) if isinstance(x, hc.Signal) else x for x in listed]
        np.testing.assert_allclose(value, hc.cumulant(model, read), rtol=1e-9)
    return Row("The paper's nine formulas in t", duration(seconds), "under 3 s", seconds < 3)


def whole_gradient(size: int) -> Row:
    weights = np.random.default_rng(0).uniform(0, 50 / size, (size, size))
    model = hc.Hawkes(hc.ExponentialKernel(weights, 50), 10)
    calls = [
        partial(function, model, [v(0.1) for v in V], threads=1, progress=False)
        for function in (hc.gradient, hc.cumulant)
    ]
    work = f"Gradient of a fourth joint cumulant, {size} neurons, against its value"
    return costs(work, *best_times(*calls), target=4)


def rows() -> Iterator[Row]:
    yield closed_forms()
    yield whole_gradient(100)
