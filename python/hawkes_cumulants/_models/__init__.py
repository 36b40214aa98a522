"""Models, and the kernels and baselines that they are made of."""

from .baselines import CustomBaseline, StepBaseline
from .hawkes import Hawkes, core_model
from .kernels import AlphaKernel, CustomKernel, ExponentialKernel, Kernel, PowerLawKernel
from .marks import Marks

__all__ = [
    "AlphaKernel",
    "CustomBaseline",
    "CustomKernel",
    "ExponentialKernel",
    "Hawkes",
    "Kernel",
    "Marks",
    "PowerLawKernel",
    "StepBaseline",
    "core_model",
]
