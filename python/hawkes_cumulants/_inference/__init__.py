"""From a recording to a model: its likelihood, its residuals and the fit."""

from .likelihood import log_likelihood, residuals

__all__ = ["log_likelihood", "residuals"]
