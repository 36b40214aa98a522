"""Random mixtures of pulses, humps, tails and poles, against Campbell's theorem.

Over a Poisson process of rate 1, cumulant n of a sum of f is the integral of fⁿ. The parts of a
mixture do not overlap, so that is a sum of closed forms.
"""

import math

import numpy as np
import pytest

import hawkes_cumulants as hc

TAU = 0.01
POISSON = hc.Hawkes(hc.ExponentialKernel(0, 1 / TAU), 1)


def power_integral(exponent):
    """Of u to that power from 0 to 1."""
    return 1 / (exponent + 1) if exponent > -1 else math.inf


def pole(rng):
    """On lags below 1."""
    height, width, power = 10 ** rng.uniform(-2, 2), rng.uniform(0.01, 1), rng.uniform(0, 0.7)
    return (
        lambda u: np.where(u < width, height * (u / width) ** -power, 0),
        lambda n: height**n * width * power_integral(-n * power),
    )


def pulses(rng):
    """From lag 1 to 10."""
    height, width, count = 10 ** rng.uniform(-2, 2), TAU * rng.uniform(1, 20), rng.integers(1, 9)
    start = rng.uniform(1, 1.5)
    return (
        lambda u: height * ((u > start) & (u < start + count) & ((u - start) % 1 < width)),
        lambda n: height**n * width * count,
    )


def hump(rng):
    """From lag 10 to a million."""
    height, lag = 10 ** rng.uniform(-4, 0), 10 ** rng.uniform(1.5, 5.5)
    width = lag * rng.uniform(0.002, 0.05)
    return (
        lambda u: height * np.exp(-0.5 * ((u - lag) / width) ** 2),
        lambda n: height**n * width * math.sqrt(2 * math.pi / n),
    )


def tail(rng):
    height, start, power = 10 ** rng.uniform(-6, -1), 10 ** rng.uniform(6, 8), rng.uniform(0.3, 2)
    return (
        lambda u: np.where(u > start, height * (u / start) ** -power, 0),
        lambda n: height**n * start * power_integral(n * power - 2),
    )


def mixture(rng, kinds):
    parts = [kind(rng) for kind in kinds if rng.random() < 0.7] or [pulses(rng)]
    return lambda u: sum(f(u) for f, _ in parts), lambda n: sum(total(n) for _, total in parts)


def check(seed):
    """Returns whether a finite value was refused."""
    rng = np.random.default_rng(seed)
    order, rtol = rng.integers(1, 5), 10.0 ** -rng.integers(4, 11)
    role = ["response", "response", "sum", "baseline", "kernel"][seed % 5]
    far = [hump, tail] if role in ("response", "kernel") else []
    function, integral = mixture(rng, [pole, pulses, *far])
    right = integral(order if role in ("response", "sum") else 1)
    jobs = {
        "response": (POISSON.stationary(), hc.Filtered(0, function)(0)),
        "sum": (POISSON, hc.SpikeSum(0, function, 100)),
        "baseline": (hc.Hawkes(POISSON.kernel, function), hc.Count(0)(100)),
    }
    try:
        if role == "kernel":
            kernel = hc.CustomKernel([[0, 0], [1, 0]], function)
            kernel += hc.ExponentialKernel([[1, 0], [0, 0]], 1 / TAU)
            value = hc.Hawkes(kernel, 1).branching_matrix[1, 0]
            assert value == right or abs(value - right) <= 1e-10 * right < math.inf
        else:
            model, x = jobs[role]
            value, error = hc.cumulant(model, [x] * order, rtol=rtol, return_error=True)
            assert abs(value - right) <= error <= rtol * value
    except hc.AccuracyError as refusal:
        assert ("infinite" in str(refusal)) == (right == math.inf)
        return right < math.inf
    return False


@pytest.mark.filterwarnings("error")
def test_no_mixture_is_missed_in_silence_and_few_are_refused():
    assert sum(map(check, range(400, 500))) <= 3
