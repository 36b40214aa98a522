"""From a recording to a model: its likelihood, its residuals and the fit."""

from .fitting import fit
from .likelihood import log_likelihood, residuals
from .result import Fit

__all__ = ["Fit", "fit", "log_likelihood", "residuals"]
