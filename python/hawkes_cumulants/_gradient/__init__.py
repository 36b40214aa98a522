"""Exact derivatives of a cumulant by every parameter."""

from .derivatives import Gradient, KernelGradient, gradient

__all__ = ["Gradient", "KernelGradient", "gradient"]
