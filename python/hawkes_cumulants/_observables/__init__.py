"""Signals, and the observables that they give when read at a time."""

from .arguments import as_observable, as_observables, broadcast
from .observable import Observable, SpikeSum
from .signals import AlphaPotential, Count, Filtered, Intensity, Potential, Signal

__all__ = [
    "AlphaPotential",
    "Count",
    "Filtered",
    "Intensity",
    "Observable",
    "Potential",
    "Signal",
    "SpikeSum",
    "as_observable",
    "as_observables",
    "broadcast",
]
