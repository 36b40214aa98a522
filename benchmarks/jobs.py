"""Short jobs from all over the library, which beside.py times in two releases.

They use only the interface of release 0.1.0. Each entry builds its job, and returns the call.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

import hawkes_cumulants as hc
from core import lag_curve
from distributions import exact
from growth import counts
from kernels import KERNELS, potentials, waves
from plots import PLOTS, Plot
from shapes import SMOOTH
from workloads import DECAY, END, PRINTED, RATE, TAU, distinct, model_of, ours, random_weights

Call = Callable[[], object]

WEEK = 604_800.0
TIMES = np.linspace(0.001, END, 100)
PAPER = hc.paper.network()
V, N = hc.Potential(3, TAU), hc.Count(0)


def job(function: Callable[..., object], *arguments: object) -> Call:
    return partial(function, *arguments, threads=1, progress=False)


def with_kernel(name: str, observables: list[hc.Observable]) -> Call:
    return job(hc.cumulant, hc.Hawkes(KERNELS[name], RATE), observables)


def covariance_matrix(size: int) -> Call:
    observables = [hc.Potential(i, TAU)(END) for i in range(size)]
    return job(hc.cumulant_tensor, model_of(random_weights(size)), observables, 2)


def chain(size: int) -> Call:
    model = model_of(0.9 * DECAY * np.eye(size, k=-1))
    return job(hc.cumulants, model, hc.Potential(size - 1, TAU)(1.0), 3)


def near_critical() -> Call:
    model = hc.Hawkes(hc.ExponentialKernel(0.999 * DECAY, DECAY), RATE).stationary()
    return job(hc.cumulant, model, [hc.Potential(0, TAU)(0)] * 4)


def forecast() -> Call:
    history = np.sort(np.random.default_rng(0).uniform(0, 1, (4, 250)))
    return job(hc.cumulants, PAPER.given(list(history), 1.0), N(1 + TIMES) - N(1), 2)


def count_law() -> Call:
    law = job(hc.distribution, PAPER, N(END))
    return lambda: law().pmf(np.arange(100))


def density(model: hc.Hawkes) -> Call:
    return job(hc.covariance_density, model, np.linspace(-END, END, 101))


def from_scratch(model: hc.Hawkes) -> object:
    observables = [hc.Potential(neuron, TAU)(END) for neuron in range(4)]
    return hc.cumulant(model, observables, threads=1, progress=False)


#: The jobs that should be faster than in release 0.1.0. The others should be no slower.
GAINS = {
    "Fourth joint cumulant, with making its observables": Plot(
        partial(from_scratch, model_of(PRINTED)), 1.3
    ),
    "The same in paper.network()": Plot(partial(from_scratch, PAPER), 1.3),
    "Order 12, distinct": Plot(ours(PRINTED, distinct(12)), 1.25),
    "Order 18, distinct": Plot(ours(PRINTED, distinct(18)), 1.2),
    **PLOTS,
}

JOBS: dict[str, Callable[[], Call]] = {
    **{name: partial(lambda call: call, plot.call) for name, plot in GAINS.items()},
    "A mean": lambda: job(hc.mean, PAPER, V(END)),
    "Fourth joint cumulant": lambda: ours(PRINTED, distinct(4)),
    "Fourth joint cumulant at 100 times": lambda: ours(PRINTED, distinct(4), TIMES),
    "Third joint cumulant at 100 lags": lambda: lag_curve()[0],
    "Order 20 of one potential": lambda: ours(PRINTED, [(3, TAU)] * 20),
    "Order 8, distinct": lambda: ours(PRINTED, distinct(8)),
    "Order 4, 30 neurons, dense": lambda: ours(random_weights(30), distinct(4)),
    "Order 4, 300 neurons, dense": lambda: ours(random_weights(300), distinct(4)),
    "Order 4, 1,000 neurons, dense": lambda: ours(random_weights(1000), distinct(4)),
    "Order 4, 3,000 neurons, sparse": lambda: ours(random_weights(3000, 100), distinct(4)),
    "Covariance of 200 potentials": lambda: covariance_matrix(200),
    "A feed-forward chain of 30 neurons": lambda: chain(30),
    "Four counts over a week": lambda: counts(PRINTED, WEEK),
    "Four counts of 100 neurons over 100 s": lambda: counts(random_weights(100), 100),
    "Stationary, branching ratio 0.999": near_critical,
    "Stationary correlogram": lambda: job(hc.correlation, PAPER.stationary(), V(0), V(TIMES)),
    "A forecast at 100 times": forecast,
    "A function of the spike times": lambda: job(hc.cumulant, PAPER, waves(1)),
    **{f"Kernel with {name}": partial(with_kernel, name, potentials(END)) for name in KERNELS},
    "Kernel with a 2 ms delay, over 100 s": lambda: with_kernel("a 2 ms delay", potentials(100)),
    "gradient, 4 neurons": lambda: job(hc.gradient, PAPER, potentials(END)),
    "gradient, 100 neurons": lambda: job(
        hc.gradient, model_of(random_weights(100)), potentials(END)
    ),
    "log_mgf at 20 complex points": lambda: job(hc.log_mgf, PAPER, V(END), 1j * np.arange(1, 21)),
    "covariance_density": lambda: density(PAPER),
    "covariance_density with a delay": lambda: density(hc.Hawkes(KERNELS["a 2 ms delay"], RATE)),
    "The law of a count": count_law,
    "The law of a potential": lambda: partial(exact, PAPER, V(0.02)),
    **{f"Smooth: {name}": partial(lambda call: call, call) for name, call in SMOOTH.items()},
}
