"""Spike trains in the long run, the linear model of clipped rates, and models from tick."""

from .clipping import linearize
from .statistics import (
    covariance_density,
    integrated_cumulant,
    integrated_cumulant_tensor,
    spectrum,
    stationary_rates,
)
from .tick import from_tick

__all__ = [
    "covariance_density",
    "from_tick",
    "integrated_cumulant",
    "integrated_cumulant_tensor",
    "linearize",
    "spectrum",
    "stationary_rates",
]
