"""Measures the errors of `linearize` against long simulations, for the tables of docs/clipping.md.

Errors are relative, in the 2-norm, and include the simulation's noise, which is given in brackets.
"""

from __future__ import annotations

import argparse
import time
import warnings

import numpy as np
from numpy.typing import NDArray

import hawkes_cumulants as hc
from workloads import DECAY, balanced

WINDOW = 0.1
RUN, BURN_IN = 1000, 5  # In seconds. The spread between runs gives the noise.
FEW = 10  # The neurons whose third and fourth cumulants are compared.
NETWORKS = [(10, 0.6, 1), (40, 0.8, 3), (100, 0.9, 0), (100, 1, 5), (10, 1, 2), (40, 1.5, 4)]
SMALL_SIZES, SMALL_STRENGTH = [10, 11, 16], 0.9
FAILURES = {  # Weights and baselines, with the decay 50.
    "Two neurons compete, and take turns to silence each other": ([[0, -200], [-200, 0]], 100),
    "Inhibition comes in long bursts": ([[45, 0], [-30, 0]], [1, 10]),
    "A spike silences its own neuron for five time constants": (-3000, 20),
}
NAMES = ["rates", "covariances", "variances", "third", "fourth"]


def statistics(means: NDArray, matrix: NDArray, *higher: NDArray) -> dict[str, NDArray]:
    between = matrix[np.triu_indices(len(matrix), 1)]
    return dict(zip(NAMES, [means, between, matrix.diagonal(), *higher], strict=False))


def predicted(model: hc.Hawkes, order: int = 4) -> dict[str, NDArray]:
    """The cumulants of a stationary model's counts in one window, up to order 2 or 4."""
    counts = [hc.Count(i)(WINDOW) for i in range(model.size)]
    matrix = hc.cumulant_tensor(model, counts, 2, rtol=1e-4)
    higher = [hc.cumulants(model, x, order, rtol=1e-4)[2:] for x in counts[:FEW] if order > 2]
    return statistics(hc.stationary_rates(model) * WINDOW, matrix, *np.transpose(higher))


def measured(model: hc.Hawkes, seconds: int) -> tuple[dict[str, tuple[NDArray, float]], float]:
    """The same by simulation, each with the norm of its noise; and the time spent simulating."""
    runs, spent = [], 0.0
    edges = BURN_IN + WINDOW * np.arange(round(RUN / WINDOW) + 1)
    for seed in range(seconds // RUN):
        start = time.perf_counter()
        trains = hc.simulate(model, edges[-1], seed=seed, threads=1, progress=False)[0]
        spent += time.perf_counter() - start
        counts = np.diff([np.searchsorted(train, edges) for train in trains])
        few = counts[:FEW] - counts[:FEW].mean(1, keepdims=True)
        squares = few * few
        third, fourth = (squares * few).mean(1), (squares**2).mean(1) - 3 * squares.mean(1) ** 2
        runs.append(statistics(counts.mean(1), np.atleast_2d(np.cov(counts)), third, fourth))
    found = {}
    for name in NAMES:
        values = np.array([run[name] for run in runs])
        found[name] = values.mean(0), np.sqrt(values.var(0, ddof=1).sum() / len(runs))
    return found, spent


def errors(ours: dict[str, NDArray], simulated: dict[str, tuple[NDArray, float]]) -> NDArray:
    """A row for each of our statistics, with its error and the noise, in percent."""
    rows = []
    for name, values in ours.items():
        truth, noise = simulated[name]
        rows.append(np.array([np.linalg.norm(values - truth), noise]) / np.linalg.norm(truth))
    return 100 * np.array(rows)


def shown(percent: float) -> str:
    return f"{percent:,.0f}%" if percent >= 20 else f"{percent:.1f}%"


def print_networks(seconds: int) -> None:
    print("| Size, strength, seed | Linear formulas |", " | ".join(NAMES).title(), "|")
    print("| --- " * (2 + len(NAMES)) + "|")
    for network in NETWORKS:
        model = balanced(*network)
        simulated, _ = measured(model, seconds)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hc.RectificationWarning)
            linear = errors(predicted(model.stationary(), order=2), simulated)
        ours = errors(predicted(hc.linearize(model)), simulated)
        cells = [", ".join(map(str, network)), f"{shown(linear[0, 0])} / {shown(linear[1, 0])}"]
        cells += [f"{shown(error)} ({shown(noise)})" for error, noise in ours]
        print("|", " | ".join(cells), "|", flush=True)


def print_small_networks(seconds: int, seeds: int) -> None:
    print("| Size | Rates: median | Worst | Covariances: median | Worst |")
    print("| --- " * 5 + "|")
    for size in SMALL_SIZES:
        models = [balanced(size, SMALL_STRENGTH, seed) for seed in range(seeds)]
        found = np.array(
            [errors(predicted(hc.linearize(m), order=2), measured(m, seconds)[0]) for m in models]
        )
        cells = [str(size)]
        for error, noise in found[:, :2].transpose(1, 2, 0):
            worst = error.argmax()
            cells.append(f"{shown(np.median(error))} ({shown(np.median(noise))})")
            cells.append(f"{shown(error[worst])} ({shown(noise[worst])}), seed {worst}")
        print("|", " | ".join(cells), "|", flush=True)


def print_failures(seconds: int) -> None:
    print("| Network | Weights; baselines | Rates | Variances |")
    print("| --- " * 4 + "|")
    for name, (weights, baseline) in FAILURES.items():
        model = hc.Hawkes(hc.ExponentialKernel(weights, DECAY), baseline)
        ours = predicted(hc.linearize(model), order=2)
        del ours["covariances"]
        found = errors(ours, measured(model, seconds)[0])
        cells = [f"{shown(error)} ({shown(noise)})" for error, noise in found]
        print(f"| {name} | `{weights}`; `{baseline}` |", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=40_000, help="small networks get half")
    parser.add_argument("--seeds", type=int, default=20, help="of each size of small network")
    arguments = parser.parse_args()
    print_networks(arguments.seconds)
    print()
    print_small_networks(arguments.seconds // 2, arguments.seeds)
    print()
    print_failures(arguments.seconds // 2)


if __name__ == "__main__":
    main()
