"""The simulator beside hawkes-rs and tick, on two threads, and in large networks."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import sparse

import hawkes_cumulants as hc
from harness import Row, best_times, costs, duration, faster

PAPER = hc.paper.network()
FOURTH_JOINT = [hc.Potential(i, tau=0.01)(0.1) for i in range(4)]

# hawkes-rs allows no inhibition. Both peers take the branching matrix, weights / decay.
WEIGHTS = abs(PAPER.kernel.weights) / 2
DECAY = 50.0
BASELINE = np.full(4, 250.0)

#: Makes a call that simulates so many trials of that length, and returns all of their trains.
Simulator = Callable[[int, float], Callable[[], object]]


def ours(trials: int, until: float) -> Callable[[], object]:
    model = hc.Hawkes(hc.ExponentialKernel(WEIGHTS, DECAY), BASELINE)
    return partial(hc.simulate, model, until, trials=trials, seed=1, threads=1, progress=False)


def hawkes_rs(trials: int, until: float) -> Callable[[], object]:
    from hawkes import multivariate

    parameters = multivariate.Parameters(BASELINE, np.ascontiguousarray(WEIGHTS / DECAY), DECAY)
    return lambda: [multivariate.simulate(parameters, until, seed) for seed in range(trials)]


def tick(trials: int, until: float) -> Callable[[], object]:
    from tick.hawkes import SimuHawkesExpKernels

    simulator = SimuHawkesExpKernels(
        WEIGHTS / DECAY, DECAY, baseline=BASELINE, end_time=until, seed=1, verbose=False
    )

    def trial() -> object:
        simulator.reset()
        simulator.simulate()
        return simulator.timestamps

    return lambda: [trial() for _ in range(trials)]


def beside_peers(work: str, trials: int, until: float, target: float) -> Iterator[Row]:
    peers: list[tuple[str, str, Simulator]] = [
        ("hawkes-rs", "hawkes", hawkes_rs),
        ("tick", "tick", tick),
    ]
    for name, module, peer in peers:
        title = f"Simulating {work}, beside {name}"
        if find_spec(module) is None:
            yield Row(title, f"not measured: pip install {name}")
            continue
        row = faster(title, *best_times(ours(trials, until), peer(trials, until)), target)
        yield row if peer is hawkes_rs else Row(row.work, row.measured)


def on_two_threads() -> Row:
    work = "monte_carlo on two threads, against one"
    if (os.cpu_count() or 1) < 2:
        return Row(work, "not measured: there is one core")
    run = partial(hc.monte_carlo, PAPER, FOURTH_JOINT, trials=50_000, seed=1, progress=False)
    return faster(work, *best_times(partial(run, threads=2), partial(run, threads=1)), 1.7)


def sparse_run(size: int, inputs: int = 100, spikes: float = 2e6) -> Callable[[], hc.Spikes]:
    """About that many spikes, in a random network of which a fifth is inhibitory."""
    rng = np.random.default_rng(size)
    sources = np.concatenate([rng.choice(size, inputs, replace=False) for _ in range(size)])
    values = np.where(sources % 5 == 0, -1.0, 0.5)
    weights = sparse.csr_array((values, sources, np.arange(size + 1) * inputs), (size, size))
    model = hc.Hawkes(hc.ExponentialKernel(weights, DECAY), 10)
    rate = 10 / (1 - values.mean() * inputs / DECAY)
    return partial(hc.simulate, model, spikes / size / rate, seed=1, threads=1, progress=False)


def in_a_large_network() -> Row:
    runs = sparse_run(10_000), sparse_run(1_000)
    counts = [sum(map(len, run()[0])) for run in runs]
    large, small = np.divide(best_times(*runs), counts).tolist()
    return costs(
        "A spike among 10,000 neurons, against 1,000, with 100 inputs each", large, small, 2.1
    )


def trials_for_one_percent() -> Row:
    """The standard error falls as the root of the number of trials."""
    pilot = 100_000
    run = partial(hc.monte_carlo, PAPER, FOURTH_JOINT, trials=pilot, seed=1, progress=False)
    exact = partial(hc.cumulant, PAPER, FOURTH_JOINT, threads=1)
    trials = pilot * (run().stderr / (0.01 * exact())) ** 2
    pilot_time, exact_time = best_times(partial(run, threads=1), exact, budget=0)
    hours = pilot_time * trials / pilot / 3600
    return Row(
        "Monte Carlo for the paper's fourth joint cumulant, to a standard error of 1%",
        f"{trials:.1e} trials, or {hours:.2g} hours on one thread (exact: {duration(exact_time)})",
    )


def rows() -> Iterator[Row]:
    yield from beside_peers("50,000 trials of 0.1 s", 50_000, 0.1, 1.5)
    yield from beside_peers("one run of 1,000 s", 1, 1000.0, 1.2)
    yield on_two_threads()
    yield in_a_large_network()
    yield trials_for_one_percent()
