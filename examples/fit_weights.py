"""Recovers a network's weights and baselines from its simulated means and covariances."""

import itertools

import numpy as np
from scipy.optimize import least_squares

import hawkes_cumulants as hc

WEIGHTS = np.array([[10.0, 0, 15], [25, 0, 0], [0, 20, 5]])
BASELINE = np.array([30.0, 10, 20])
DECAY = 50

# Covariances at a lag are what tell i → j from j → i.
V = [hc.Potential(i, tau=0.01) for i in range(3)]
STATISTICS = [[v(0.2)] for v in V] + [
    [early(0.2), late([0.21, 0.23])] for early, late in itertools.product(V, V)
]


def network(parameters: np.ndarray) -> hc.Hawkes:
    return hc.Hawkes(hc.ExponentialKernel(parameters[:9].reshape(3, 3), DECAY), parameters[9:])


def main() -> np.ndarray:
    truth = np.concatenate([WEIGHTS.ravel(), BASELINE])
    spikes = hc.simulate(network(truth), 0.23, trials=100_000, seed=1)
    estimates = [hc.sample_cumulant([spikes.observe(x) for x in xs]) for xs in STATISTICS]
    measured = np.hstack([estimate.value for estimate in estimates])
    errors = np.hstack([estimate.stderr for estimate in estimates])

    def residuals(parameters: np.ndarray) -> np.ndarray:
        model = network(parameters)
        return (np.hstack([hc.cumulant(model, xs) for xs in STATISTICS]) - measured) / errors

    def jacobian(parameters: np.ndarray) -> np.ndarray:
        model = network(parameters)
        slopes = [hc.gradient(model, xs) for xs in STATISTICS]
        blocks = [np.vstack([s.weights.reshape(9, -1), s.baseline.reshape(3, -1)]) for s in slopes]
        return (np.hstack(blocks) / errors).T

    fit = least_squares(residuals, np.full(12, 5.0), jacobian, bounds=(0, np.inf))
    names = [f"weights[{i}, {j}]" for i, j in np.ndindex(3, 3)]
    names += [f"baseline[{i}]" for i in range(3)]
    print(f"{'':14}{'True':>6}{'Fitted':>8}")
    for name, true, fitted in zip(names, truth, fit.x, strict=True):
        print(f"{name:14}{true:6.1f}{fitted:8.1f}")
    return fit.x


if __name__ == "__main__":
    main()
