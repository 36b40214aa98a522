"""One kernel and one signal of each kind."""

import numpy as np

import hawkes_cumulants as hc

WEIGHTS = np.array([[20.0, 8.0], [30.0, 12.0]])
DECAYS = [[100, 60], [150, 80]]

KERNELS = {
    "exponential": hc.ExponentialKernel(WEIGHTS, DECAYS),
    "alpha": hc.AlphaKernel(WEIGHTS, 100),
    "sum": hc.ExponentialKernel(WEIGHTS, 200) + hc.AlphaKernel(WEIGHTS.T / 2, 80),
    "delay": hc.ExponentialKernel(WEIGHTS, 100, delay=0.004),
    "delays": hc.AlphaKernel(WEIGHTS, DECAYS, delay=[[0, 0.0031], [0.002, 0.0057]]),
    "rises": hc.ExponentialKernel(WEIGHTS, DECAYS, rise=[[0.002, 0], [0.02, 0.0125]]),
    "power law": hc.PowerLawKernel(WEIGHTS, 0.03, 4),
    "custom": hc.CustomKernel(WEIGHTS, lambda u: np.sin(100 * u), support=0.015),
    "mixed": hc.ExponentialKernel(WEIGHTS, 200) + hc.PowerLawKernel(WEIGHTS.T, 0.02, 5),
}

SIGNALS = {
    "potential": hc.Potential(1, 0.01),
    "alpha potential": hc.AlphaPotential(1, 0.005),
    "rising potential": hc.Potential(1, 0.01, rise=0.002),
    "filtered": hc.Filtered(1, lambda u: 1 - 40 * u, support=0.025),
    "count": hc.Count(1),
    "intensity": hc.Intensity(1),
}


def single(shape, ratio):
    """The kernel of one neuron with this branching ratio."""
    return {
        "exponential": hc.ExponentialKernel(ratio, 1),
        "delay": hc.ExponentialKernel(ratio, 1, delay=0.5),
        "alpha": hc.AlphaKernel(ratio, 1, delay=5),
        "box": hc.CustomKernel(ratio, np.ones_like, support=1),
        "power law": hc.PowerLawKernel(4 * ratio, 1, 5),
    }[shape]
