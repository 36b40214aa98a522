"""Events on a line, as a lattice of neurons whose spacing is extrapolated to 0.

Events come at the rate 1 per unit of length. Each has half a child, after an exponential time of
mean 1 and at a standard Gaussian distance.
"""

import numpy as np
from scipy import sparse, stats

import hawkes_cumulants as hc

CIRCLE = 40  # The line is bent into a ring that no cluster gets round.
REACH = 8  # No child lands further off.


def lattice(spacing: float) -> hc.Hawkes:
    """A neuron for each cell of that length."""
    cells, steps = round(CIRCLE / spacing), round(REACH / spacing)
    offsets = np.arange(-steps, steps + 1)
    targets = np.repeat(np.arange(cells), len(offsets))
    sources = (targets + np.tile(offsets, cells)) % cells
    weights = np.tile(0.5 * spacing * stats.norm.pdf(spacing * offsets), cells)
    kernel = hc.ExponentialKernel(sparse.csr_array((weights, (targets, sources))), decay=1)
    return hc.Hawkes(kernel, baseline=spacing).stationary()


def count_cumulants(spacing: float) -> np.ndarray:
    """Of the events in a stretch of length 2, during a time 3."""
    stretch = sum(hc.Count(cell) for cell in range(round(2 / spacing)))
    return hc.cumulants(lattice(spacing), stretch(3), order=4)


def main() -> np.ndarray:
    spacings = 0.5 ** np.arange(1, 5)
    values = np.array([count_cumulants(spacing) for spacing in spacings])
    # The error is a series in the square of the spacing, so a polynomial in that is read at 0.
    limit = np.polynomial.polynomial.polyfit(spacings**2, values, len(spacings) - 1)[0]
    for spacing, cumulants in zip([*spacings, 0], [*values, limit], strict=True):
        print(f"spacing {spacing:<6g}", *(f"{value:12.7f}" for value in cumulants))
    return limit


if __name__ == "__main__":
    main()
