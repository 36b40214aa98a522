"""A model and its observables as plain numbers, for the library and the reference alike."""

import math
from typing import NamedTuple


class Rising(NamedTuple):
    """The shape of an exponential kernel or a potential that has a rise time."""

    rise: float


class Kernel(NamedTuple):
    shape: str | Rising  # "exponential" or "alpha"
    weights: tuple  # [target][source]
    decay: float


class Network(NamedTuple):
    kernels: tuple
    steps: tuple  # The baseline: (time, rates) from that time on. The first time is −∞.
    regime: str = "silence"  # Or "stationary", "cluster" or "given".
    now: float = 0.0  # Where the random spikes start, unless it is stationary.
    spikes: tuple = ()  # The known ones, as (time, neuron).
    # The delay from each neuron to the next. With no link back and no baseline of its own, the
    # next does just what it would do with no delay, but that much later.
    delay: float = 0.0

    @property
    def size(self):
        return len(self.kernels[0].weights)

    @property
    def start(self):
        return -math.inf if self.regime == "stationary" else self.now

    def baseline(self, time):
        return [rates for since, rates in self.steps if since <= time][-1]


class Term(NamedTuple):
    """An observable is a tuple of these, which add up."""

    signal: str | Rising  # "potential", "alpha", "count" or "intensity"
    neuron: int
    time: float
    tau: float = 1.0
    factor: float = 1.0


class Problem(NamedTuple):
    network: Network
    points: tuple  # The observables, at each point of a curve. A lone value has one point.
    form: str = "direct"  # How the library is given it: see `build`.


def has_signs(network, observables):
    """Whether a weight or a factor is negative."""
    weights = [w for kernel in network.kernels for row in kernel.weights for w in row]
    return min(weights + [term.factor for x in observables for term in x]) < 0
