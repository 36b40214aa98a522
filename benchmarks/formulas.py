"""The paper's nine formulas, formulas in the parameters, and a whole gradient beside its value."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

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


def in_the_parameters() -> Iterator[Row]:
    """One run of each, up to its SymPy expression, on SymPy's polynomials or python-flint's."""
    import sympy

    b, tau, sigma, s, alpha = sympy.symbols("b tau sigma s alpha")
    v, u, count = hc.Potential(0, 0.4), hc.Potential(1, 0.3), hc.Count(0)

    def network(weights: Any) -> tuple[hc.Hawkes, dict[str, object]]:
        model = hc.Hawkes(hc.ExponentialKernel(weights, 2), 3)
        size = model.size
        matrix = sympy.Matrix(
            size, size, lambda i, j: sympy.Symbol(f"w{i}{j}") if weights[i][j] else 0
        )
        return model, {"weights": matrix, "decay": b, "baseline": sympy.symbols(f"nu:{size}")}

    one, two, chain = network([[0.7]]), network([[0.5, 0.2], [0.3, 0.1]]), network(np.eye(5, k=1))
    paper = hc.paper.network(), {"weights": alpha * hc.paper.network().kernel.weights}
    taus = {"tau": {0.4: tau}}
    for work, (model, symbols), listed, more, target in [
        ("One neuron, a potential to order 4", one, [v] * 4, taus, 3),
        ("The same at two times", one, [v(1), v(1), v, v], taus | {"times": {1: s}}, 3),
        ("One neuron, a count to order 6", one, [count] * 6, {}, 30),
        ("Two neurons, a covariance", two, [v, u], {"tau": {0.4: tau, 0.3: sigma}}, 30),
        ("A chain of five, to order 3", chain, [v] * 3, taus, 30),
        ("The paper's network in α, to order 2", paper, [V4] * 2, {}, 30),
    ]:
        start = time.perf_counter()
        hc.closed_form(model, listed, symbols=symbols | more).to_sympy()
        seconds = time.perf_counter() - start
        yield Row(f"In symbols: {work}", duration(seconds), f"under {target} s", seconds < target)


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
    yield from in_the_parameters()
    yield whole_gradient(100)
