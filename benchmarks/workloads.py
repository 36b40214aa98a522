"""The networks and observables that the benchmarks share, in our form and in the baseline's."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

import baseline_scipy
import hawkes_cumulants as hc

DECAY = 50.0
RATE = 250.0
TAU = 0.01
END = 0.1
PRINTED = np.array([[10, 0, 10, 0], [0, 10, 10, -8], [10, 10, 0, -8], [10, 10, 10, -10.0]])

Potentials = Sequence[tuple[int, float]]  # The neuron and the tau of each.


def distinct(order: int) -> Potentials:
    """Potentials of the paper's four neurons, no two of which are the same."""
    return [(k % 4, TAU + 0.001 * (k // 4)) for k in range(order)]


def random_weights(size: int, inputs: int | None = None) -> NDArray | sparse.csr_array:
    """A network, dense or with so many inputs to each neuron, in which one in five inhibits."""
    rng = np.random.default_rng(size)
    sign = np.where(np.arange(size) % 5 == 4, -1.0, 1.0)
    if inputs is None:
        return rng.uniform(0, 1.6 * DECAY / size, (size, size)) * sign
    sources = rng.integers(size, size=size * inputs, dtype=np.int32)
    values = rng.uniform(0, 1.6 * DECAY / inputs, size * inputs) * sign[sources]
    starts = np.arange(size + 1, dtype=np.int32) * inputs
    return sparse.csr_array((values, sources, starts), shape=(size, size))


def balanced(size: int, strength: float, seed: int) -> hc.Hawkes:
    """One neuron in five inhibits, enough to clip the others' rates, which are about 12 Hz."""
    rng = np.random.default_rng(seed)
    links = rng.random((size, size)) < min(0.5, 10 / size)
    weights = links * rng.uniform(0.5, 1.5, (size, size)) * DECAY * strength / links.sum(1).mean()
    weights[:, ::5] *= -5
    return hc.Hawkes(hc.ExponentialKernel(weights, DECAY), 10)


def model_of(weights: NDArray | sparse.csr_array) -> hc.Hawkes:
    return hc.Hawkes(hc.ExponentialKernel(weights, DECAY), RATE)


def ours(
    weights: NDArray | sparse.csr_array,
    potentials: Potentials,
    t: ArrayLike = END,
    threads: int = 1,
) -> Callable[[], ArrayLike]:
    """The call for one joint cumulant. The model and the observables are made beforehand."""
    model = model_of(weights)
    observables = [hc.Potential(neuron, tau)(t) for neuron, tau in potentials]
    return lambda: hc.cumulant(model, observables, threads=threads, progress=False)


def theirs(weights: NDArray, potentials: Potentials, t: ArrayLike = END) -> Callable[[], NDArray]:
    """The baseline's call for the same."""
    rates = np.full(len(weights), RATE)
    read = [(neuron, tau, 0.0) for neuron, tau in potentials]
    return lambda: baseline_scipy.cumulant(weights, DECAY, rates, read, t)
