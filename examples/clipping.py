"""Draws the linear, linearized and simulated rates and correlograms under strong inhibition.

python examples/clipping.py docs/images/clipping.png
"""

import sys
import warnings

import numpy as np
from matplotlib.figure import Figure

import hawkes_cumulants as hc

SIZE, SECONDS = 15, 2000

# One neuron in five inhibits, five times as strongly as the others excite.
rng = np.random.default_rng(1)
weights = (rng.random((SIZE, SIZE)) < 0.5) * rng.uniform(3, 8, (SIZE, SIZE))
weights[:, ::5] *= -5
model = hc.Hawkes(hc.ExponentialKernel(weights, decay=50), baseline=10)

edges = np.linspace(-0.1, 0.1, 21)
lags = np.linspace(-0.1, 0.1, 400)
spikes = hc.simulate(model, SECONDS, seed=1)
rates, densities = hc.sample.rates(spikes).value, hc.sample.covariance_density(spikes, edges).value

figure = Figure(figsize=(13, 3.6), layout="constrained")
of_rates, *of_pairs = figure.subplots(1, 4)
of_rates.axline((0, 0), slope=1, color="0.6", label="simulated")
of_rates.set(xlabel="simulated rate (Hz)", ylabel="predicted rate (Hz)")
strongest = weights - np.diag(weights.diagonal())
inhibition = np.minimum(weights, 0) @ np.minimum(weights, 0).T * (weights == 0) * (weights.T == 0)
pairs = {
    "inhibitory link": np.unravel_index(strongest.argmin(), weights.shape),
    "excitatory link": np.unravel_index(strongest.argmax(), weights.shape),
    "shared inhibition": np.unravel_index(np.triu(inhibition, 1).argmax(), weights.shape),
}
for ax, (title, (i, j)) in zip(of_pairs, pairs.items(), strict=True):
    ax.stairs(densities[i, j], 1e3 * edges, fill=True, color="0.8")
    ax.set(title=title, xlabel=f"lag of {i} after {j} (ms)", ylabel="covariance density (Hz²)")

warnings.simplefilter("ignore", hc.RectificationWarning)  # The linear formulas deserve it.
for name, linear in {"linear": model, "linearized": hc.linearize(model)}.items():
    predicted, density = hc.stationary_rates(linear), hc.covariance_density(linear, lags, rtol=1e-6)
    of_rates.plot(rates, predicted, "o", markersize=4, label=name)
    for ax, pair in zip(of_pairs, pairs.values(), strict=True):
        ax.plot(1e3 * lags, density[pair])
    error = np.linalg.norm(predicted - rates) / np.linalg.norm(rates)
    print(f"{name:10} rates are off by {error:.1%}")
of_rates.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "clipping.png", dpi=80)
