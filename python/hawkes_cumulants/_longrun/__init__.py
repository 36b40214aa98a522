"""The statistics of spike trains in the long run, and models from tick."""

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
    "spectrum",
    "stationary_rates",
]
