"""What people plot, each as a whole call that also makes its model and observables.

They use only the interface of release 0.1.0, beside which beside.py times them.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

import hawkes_cumulants as hc

QUIET: dict[str, Any] = {"threads": 1, "progress": False}
N = hc.Count(0)
LAGS = np.linspace(-0.1, 0.1, 101)
LEVELS = np.linspace(0.02, 4, 200)


class Plot(NamedTuple):
    """`gain` is how many times faster than release 0.1.0 it should be.

    The two must agree to `tolerance` times the largest value.
    """

    call: Callable[[], ArrayLike]
    gain: float
    tolerance: float = 2e-10


def potential(neuron: int) -> hc.Signal:
    return hc.Potential(neuron, 0.02)


def population(size: int) -> hc.Signal:
    return sum(map(hc.Count, range(size)))


def cortex(size: int, delay: ArrayLike = 0.0) -> hc.Hawkes:
    """Stationary and excitatory, with ten inputs to a neuron and a branching ratio near 0.6."""
    rng = np.random.default_rng(0)
    weights = rng.random((size, size)) * (rng.random((size, size)) < 10 / size)
    weights *= 60 / weights.sum(axis=1).mean()
    kernel = hc.ExponentialKernel(weights, 100, delay=delay)
    return hc.Hawkes(kernel, rng.uniform(1, 8, size)).stationary()


def neuron(delay: float = 0.0) -> hc.Hawkes:
    return hc.Hawkes(hc.ExponentialKernel(50, 100, delay=delay), 5).stationary()


def correlogram() -> NDArray:
    return hc.covariance(cortex(300), potential(0)(0), potential(1)(LAGS), **QUIET)


def third_order_map() -> NDArray:
    lags = np.linspace(-0.05, 0.05, 50)
    observables = [potential(0)(0), potential(1)(lags[:, None]), potential(2)(lags)]
    return hc.cumulant(cortex(100), observables, **QUIET)


def fano_curve() -> NDArray:
    return hc.fano_factor(cortex(1000), population(1000)(np.geomspace(1e-3, 10, 50)), **QUIET)


def covariance_of_bins() -> NDArray:
    bins = [N(end) - N(start) for start, end in pairwise(np.arange(501) / 100)]
    return hc.cumulant_tensor(neuron(), bins, 2, **QUIET)


def under_a_stimulus(
    statistic: Callable[..., NDArray], signal: hc.Signal, steps: int = 3000, rate: float = 1000
) -> NDArray:
    """The statistic in the middle of each step, of which there are `rate` in a second."""
    starts = np.arange(steps) / rate
    stimulus = hc.StepBaseline(starts, np.random.default_rng(3).uniform(1, 20, steps))
    model = hc.Hawkes(hc.ExponentialKernel(50, 100), stimulus)
    return statistic(model, signal(starts + 0.5 / rate), **QUIET)


def average_of_samples(count: int = 10_000) -> NDArray:
    average = sum(potential(0)(k / 1000) for k in range(count)) / count
    return hc.cumulants(neuron(), average, 3, **QUIET)


def logarithmic_bins(count: int = 14) -> float:
    edges = np.r_[0, np.logspace(-5, 0, count)]
    heights = 0.6 / (count * np.diff(edges))

    def shape(lags: NDArray) -> NDArray:
        return heights[np.searchsorted(edges[1:-1], lags, "right")]

    model = hc.Hawkes(hc.CustomKernel(1, shape, support=1, breaks=edges), 1).stationary()
    return hc.variance(model, N(10), rtol=1e-6, **QUIET)


def outbreaks(children: float = 0.9) -> NDArray:
    model = hc.Hawkes(hc.ExponentialKernel(children, 1), 0).cluster(0)
    return hc.distribution(model, N(1e4), **QUIET).pmf(np.arange(1, 20))


def cdf(model: hc.Hawkes, x: hc.Observable, levels: NDArray = LEVELS) -> NDArray:
    return hc.distribution(model, x, **QUIET).cdf(levels)


def law_with_a_zero_baseline() -> NDArray:
    late = hc.ExponentialKernel([[24, 14], [15, 13]], 100, delay=0.0025)
    early = hc.ExponentialKernel([[2, 20], [12, 0]], 100, delay=0.001)
    law = hc.distribution(hc.Hawkes(late + early, [0, 20]), hc.Count(1)(0.1), **QUIET)
    return law.pmf(np.arange(10))


def correlograms_with_pair_delays() -> NDArray:
    delays = np.random.default_rng(2).uniform(0.001, 0.005, (12, 12))
    return hc.covariance_density(cortex(12, delays), LAGS, rtol=1e-6, **QUIET)


def power_law_forecast() -> NDArray:
    now = 2e4
    past = np.sort(np.random.default_rng(4).uniform(0, now, 200_000))
    model = hc.Hawkes(hc.PowerLawKernel(25, 0.01, 1.5), 5).given([past], now)
    return hc.cumulants(model, N(now + np.linspace(0.05, 1, 20)) - N(now), 2, **QUIET)


def power_law_simulation() -> NDArray:
    model = hc.Hawkes(hc.PowerLawKernel([[30, -5], [10, 10]], 0.01, 1.5), 5)
    return hc.simulate(model, 2000, seed=1, **QUIET).observe(N(2000))


PSTH = partial(under_a_stimulus, hc.mean, hc.Intensity(0))
LAW = 2e-4  # Each release is within its default atol.

PLOTS = {
    "Correlogram at 101 lags, 300 neurons": Plot(correlogram, 20),
    "Third cumulant at 50 × 50 lags, 100 neurons": Plot(third_order_map, 10),
    "Fano factor of 1,000 neurons in 50 windows": Plot(fano_curve, 5),
    "Covariance of 500 bins": Plot(covariance_of_bins, 10),
    "Rate under a stimulus of 3,000 steps": Plot(PSTH, 100),
    "Variance of a potential under it": Plot(
        partial(under_a_stimulus, hc.variance, potential(0)), 20
    ),
    "Three cumulants of an average of 10,000 readings": Plot(average_of_samples, 10),
    "Variance under a kernel on 14 logarithmic bins": Plot(logarithmic_bins, 5, 2e-6),
    "Law of small outbreaks": Plot(outbreaks, 10, LAW),
    "Law of one neuron's potential": Plot(lambda: cdf(neuron(), potential(0)(0)), 20, LAW),
    "Law of that with a delay": Plot(lambda: cdf(neuron(0.002), potential(0)(0)), 20, LAW),
    "Law of an alpha potential": Plot(
        lambda: cdf(neuron(), hc.AlphaPotential(0, 0.01)(0), np.linspace(0.02, 2, 200)), 20, LAW
    ),
    "Law of a potential among 100 neurons": Plot(
        lambda: cdf(cortex(100), potential(0)(0)), 10, LAW
    ),
    "Law of their population count": Plot(
        lambda: cdf(cortex(100), population(100)(1), np.arange(700, 1700, 5)), 10, LAW
    ),
    "Law of a count with delays and a zero baseline": Plot(law_with_a_zero_baseline, 100, LAW),
    "Correlograms of 12 neurons with a delay for each pair": Plot(
        correlograms_with_pair_delays, 5, 2e-6
    ),
    "Forecast from 200,000 spikes under a power law": Plot(power_law_forecast, 20),
    # Two runs share only their law, and the count's standard deviation is under 2%.
    "Simulating 2,000 s of a power law with inhibition": Plot(power_law_simulation, 50, 0.1),
}
