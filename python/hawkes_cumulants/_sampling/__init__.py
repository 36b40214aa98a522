"""Simulation, recorded spikes, sample cumulants, and work spread over an executor."""

from .estimate import Estimate, sample_cumulant
from .grid import SweepError, sweep
from .simulation import monte_carlo, negative_rate_probability, simulate
from .spikes import Spikes, as_spikes

__all__ = [
    "Estimate",
    "Spikes",
    "SweepError",
    "as_spikes",
    "monte_carlo",
    "negative_rate_probability",
    "sample_cumulant",
    "simulate",
    "sweep",
]
