"""The example of events on a line, against the process in continuous space."""

import runpy
from pathlib import Path

import numpy as np
from scipy import integrate

from tolerance import approx


def variance():
    """The spectrum of the stationary process over that of the window, in space and time.

    At the wave number k the branching ratio is m = exp(−k² / 2) / 2, and the covariance density is
    2 · m (2 − m) / (2 (1 − m)) · exp(−(1 − m) |lag|).
    """

    def at(k):
        m = np.exp(-(k**2) / 2) / 2
        in_time = 2 * m * (2 - m) / (1 - m) ** 2 * (3 + np.expm1(-3 * (1 - m)) / (1 - m))
        return 4 * np.sinc(k / np.pi) ** 2 * in_time / np.pi

    return 12 + integrate.quad(at, 0, 12, epsabs=0, epsrel=1e-12)[0]


def test_a_lattice_extrapolates_to_the_line():
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "space.py"))
    found = example["main"]()
    assert variance() == approx(20.952989681208678, rel=1e-11)
    assert found[:2] == approx([12, variance()], rel=1e-9)
    assert found[2:] == approx([53.1134961, 194.81522], rel=3e-8)
