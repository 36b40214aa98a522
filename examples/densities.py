"""Draws the Gaussian, Gram-Charlier, exact and simulated densities of the paper's V₄, and prints
the largest distance from each distribution function to the simulated one.

    python examples/densities.py docs/images/densities.png
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import hawkes_cumulants as hc

TIMES = (0.01, 0.02, 0.1)
BATCHES, TRIALS = 20, 100_000

model, v = hc.paper.network(), hc.Potential("I", tau=0.01)
batches = (hc.simulate(model, TIMES[-1], trials=TRIALS, seed=seed) for seed in range(BATCHES))
simulated = np.sort(np.concatenate([spikes.observe(v(TIMES)) for spikes in batches]).T)

figure = Figure(figsize=(13, 3.6), layout="constrained")
x = np.linspace(-2, 12, 14_001).round(3)
for ax, time, samples in zip(figure.subplots(1, 3), TIMES, simulated, strict=True):
    laws = {
        "exact": hc.distribution(model, v(time)),
        "Gaussian": hc.gram_charlier(model, v(time), order=2),
        "Gram-Charlier": hc.gram_charlier(model, v(time), order=4),
    }
    hc.plot.density(laws, samples, xlabel=f"V₄ at {1e3 * time:g} ms", ax=ax)
    empirical = np.searchsorted(samples, x, side="right") / samples.size
    for name, law in laws.items():
        distance = abs(law.cdf(x) - empirical).max()
        print(f"{time:5} {name:14} distance {distance:.4f}  negative mass {law.negative_mass:.4f}")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "densities.png", dpi=80)
