"""Signals, and the observables that they give when read at a time."""

from .arguments import as_observable, as_observables, broadcast, spelled
from .observable import Observable, SpikeSum, common_shape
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
    "common_shape",
    "spelled",
]
