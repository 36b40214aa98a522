"""Models that many tests use."""

import hawkes_cumulants as hc

PRINTED = [[10, 0, 10, 0], [0, 10, 10, -8], [10, 10, 0, -8], [10, 10, 10, -10]]
PAIR = [[12, -5], [20, 7]]


def exponential(weights, decay, baseline, **keywords):
    return hc.Hawkes(hc.ExponentialKernel(weights, decay), baseline, **keywords)


def poisson(rate):
    return exponential(0, 1, rate)


def pair(baseline=(90, 30), **keywords):
    return exponential(PAIR, 40, baseline, **keywords)


def printed():
    return exponential(PRINTED, 50, 250)


def distinct(order):
    """Potentials of the four neurons of `printed`, no two alike."""
    return [hc.Potential(k % 4, 0.01 + 0.001 * (k // 4))(0.1) for k in range(order)]


def random_weights(rng, size):
    """Mostly excitatory, and stable at decay 40."""
    return rng.uniform(-3, 25, (size, size)) / size
