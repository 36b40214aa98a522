"""Fits to a million spikes beside hawkes-rs and tick, their growth, and their memory."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.optimize import minimize

import hawkes_cumulants as hc
from harness import Row, best_times, costs, duration, faster, in_new_process

DECAY = 50.0
BASELINE = 10.0
BRANCHING = 0.5
ROUNDING = 1e-12  # Of a log-likelihood, relative to it.

fit = partial(hc.fit, threads=1, progress=False)


def recording(size: int, spikes: float) -> hc.Spikes:
    """About that many, in one run of a network in which each neuron has at most five inputs."""
    rng, weights = np.random.default_rng(size), np.zeros((size, size))
    for row in weights:
        inputs = rng.choice(size, min(size, 5), replace=False)
        row[inputs] = rng.dirichlet(np.full(len(inputs), 4.0)) * BRANCHING * DECAY
    model = hc.Hawkes(hc.ExponentialKernel(weights, DECAY), BASELINE)
    until = spikes / size * (1 - BRANCHING) / BASELINE
    return hc.simulate(model, until, seed=1, progress=False)


def at_fixed_decay(spikes: hc.Spikes) -> Callable[[], hc.Fit]:
    like = hc.Hawkes(hc.ExponentialKernel(np.zeros((spikes.size,) * 2), DECAY), 1)
    return partial(fit, spikes, like, free=["weights", "baseline"])


def hawkes_rs(spikes: hc.Spikes) -> float:
    """The log-likelihood that its own fit reaches."""
    from hawkes import univariate

    return -univariate.fit(spikes[0][0], spikes.until).negative_log_likelihood


def tick(spikes: hc.Spikes) -> float:
    """The same for L-BFGS-B on tick's likelihood and gradient, with SciPy's default tolerances.

    It starts from half of each rate. The baselines are in units of the rates, which saves it steps.
    """
    from tick.hawkes import ModelHawkesExpKernLogLik

    trains, size = [np.array(train) for train in spikes[0]], spikes.size
    counts = np.array([len(train) for train in trains])
    model = ModelHawkesExpKernLogLik(DECAY, n_threads=1).fit(trains, end_times=spikes.until)
    units = np.r_[counts / spikes.until, np.ones(size**2)]

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = model.loss_and_grad(x * units)
        return value, gradient * units

    start = np.r_[np.full(size, 0.5), np.full(size**2, 0.5 / size)]
    bounds = [(1e-6, None)] * size + [(0, None)] * size**2
    best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds)
    # Its loss is for one spike, and is measured from a Poisson process of rate 1.
    return -best.fun * counts.sum() - size * spikes.until


def beside(
    work: str, ours: Callable[[], hc.Fit], theirs: Callable[[], float], target: float
) -> Row:
    """Our time includes the standard errors, which neither peer gives."""
    reached = []
    times = best_times(ours, budget=3) + best_times(lambda: reached.append(theirs()), budget=10)
    lead = ours().log_likelihood - max(reached)
    if not -ROUNDING * abs(reached[0]) <= lead < 1e-4 * abs(reached[0]):
        raise AssertionError(f"{work}: our log-likelihood less the peer's is {lead}")
    row = faster(work, *times, target)
    return row._replace(measured=f"{row.measured}, log-likelihood {lead:+.1g}")


def beside_peers() -> Iterator[Row]:
    work = "One neuron, a million spikes, decay free, beside hawkes-rs"
    if find_spec("hawkes") is None:
        yield Row(work, "not measured: pip install hawkes-rs")
    else:
        spikes = recording(1, 1e6)
        yield beside(work, partial(fit, spikes), partial(hawkes_rs, spikes), 50)
    work = "Ten neurons, a million spikes, decay fixed, beside tick under L-BFGS-B"
    if find_spec("tick") is None:
        yield Row(work, "not measured: pip install tick")
    else:
        import tick.hawkes as _  # noqa: F401  # Its import is not timed.

        spikes = recording(10, 1e6)
        yield beside(work, at_fixed_decay(spikes), partial(tick, spikes), 8)


def growth() -> Iterator[Row]:
    calls = [partial(fit, recording(1, spikes)) for spikes in (1e7, 1e6)]
    yield costs("Ten times the spikes: one neuron, decay free", *best_times(*calls, budget=6), 12)
    calls = [at_fixed_decay(recording(10, spikes)) for spikes in (1e7, 1e6)]
    yield costs("Ten times the spikes: ten neurons, decay fixed", *best_times(*calls, budget=6), 12)


def large_network() -> list[float]:
    call = at_fixed_decay(recording(100, 1e7))
    start = time.perf_counter()
    found = call()
    np.testing.assert_allclose(found.model.spectral_radius, BRANCHING, rtol=0.15)
    return [time.perf_counter() - start]


def rows() -> Iterator[Row]:
    yield from beside_peers()
    yield from growth()
    (seconds,), peak = in_new_process(large_network)
    yield Row(
        "100 neurons, ten million spikes, decay fixed, with their simulation's memory",
        f"{duration(seconds)} in {peak:.2f} GiB",
        "2 GiB",
        peak <= 2,
    )
