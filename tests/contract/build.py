"""A problem as the library's objects, in one of the forms that reach its different solvers.

| Form | The same problem, with |
| --- | --- |
| direct, delayed | built-in kernels and signals |
| custom | each kernel as a `CustomKernel` |
| filtered | each potential as a `Filtered` |
| padded | silent neurons added, to make a large network |
| copied | each neuron split into equal parts, to make a large network |
| looped | a chain of generations folded into the one neuron that it stands for |
"""

import numpy as np

import hawkes_cumulants as hc

from .problem import Rising

PADDING = 30
COPIES = 32  # A power of 2, so that dividing by it rounds nothing.
KERNELS = {"exponential": hc.ExponentialKernel, "alpha": hc.AlphaKernel}


def function_of(shape, decay):
    if shape == "alpha":
        return lambda u: decay * u * np.exp(-decay * u)
    return lambda u: np.exp(-decay * u)


def folded(network):
    ((shape, weights, decay),) = network.kernels
    steps = [(time, rates[:1]) for time, rates in network.steps]
    return network._replace(kernels=[(shape, [[weights[1][0]]], decay)], steps=steps)


def model(problem):
    form = problem.form
    network = folded(problem.network) if form == "looped" else problem.network
    copies = COPIES if form == "copied" else 1
    padding = PADDING if form == "padded" else 0

    def kernel(shape, weights, decay):
        weights = np.pad(np.kron(weights, np.full((copies, copies), 1 / copies)), (0, padding))
        if form == "custom":
            return hc.CustomKernel(weights, function_of(shape, decay))
        delay = [[0, 0], [network.delay, 0]] if form == "delayed" else network.delay
        if isinstance(shape, Rising):
            return hc.ExponentialKernel(weights, decay, delay=delay, rise=shape.rise)
        return KERNELS[shape](weights, decay, delay=delay)

    times = [max(time, 0) for time, _ in network.steps]
    rates = [np.pad(np.repeat(r, copies) / copies, (0, padding)) for _, r in network.steps]
    baseline = hc.StepBaseline(times, np.transpose(rates)) if len(times) > 1 else rates[0]
    built = hc.Hawkes(sum(kernel(*each) for each in network.kernels), baseline)
    if network.regime == "stationary":
        return built.stationary()
    if network.regime == "cluster":
        return built.cluster(0, network.now)
    if network.regime == "given":
        trains = [[t for t, j in network.spikes if j * copies == i] for i in range(built.size)]
        return built.given(trains, network.now)
    return built


def signal(term, form):
    def of(neuron):
        if term.signal in ("count", "intensity"):
            return (hc.Count if term.signal == "count" else hc.Intensity)(neuron)
        if form == "filtered":
            return hc.Filtered(neuron, function_of(term.signal, 1 / term.tau))
        if isinstance(term.signal, Rising):
            return hc.Potential(neuron, term.tau, rise=term.signal.rise)
        return (hc.AlphaPotential if term.signal == "alpha" else hc.Potential)(neuron, term.tau)

    copies = COPIES if form == "copied" else 1
    return sum(of(term.neuron * copies + k) for k in range(copies))


def over_points(values):
    """A curve's values as an array, and a lone one as a number."""
    return np.array(values) if len(values) > 1 else values[0]


def observables(problem):
    return [
        sum(
            same[0].factor * signal(same[0], problem.form)(over_points([t.time for t in same]))
            for same in zip(*curve, strict=True)
            if problem.form != "looped" or same[0].neuron == 0
        )
        for curve in zip(*problem.points, strict=True)
    ]
