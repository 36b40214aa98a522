"""The library's own errors and its warning."""

import importlib
import math
import sys
import warnings
from types import FrameType
from typing import Any

from ._value import public


@public
class UnstableError(ValueError):
    """A long-run quantity was asked of an unstable model. Finite times are always allowed."""


@public
class AccuracyError(ArithmeticError):
    """`rtol` or `atol` was not met, or an iteration did not converge.

    Attributes:
        value: The best result found, or NaN if the job did not get that far.
        error: The estimate of its absolute error.
    """

    def __init__(self, message: str, value: Any = math.nan, error: Any = math.inf) -> None:
        super().__init__(message)
        self.value = value
        self.error = error


@public
class RectificationWarning(UserWarning):
    """Inhibition has made a mean rate, a variance or a probability negative.

    The result is that of the linear equations, which then describe no spike train. `linearize`
    gives a linear model that stands for the process whose rates are clipped at 0.
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issues a warning, at the line that called into the library."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("hawkes_cumulants."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_rectified(cause: str = "a mean rate or a variance is negative") -> None:
    """Issues a RectificationWarning."""
    warn(
        f"{cause}: this is the result of the linear model, which is no spike train here. For rates "
        "that are clipped at 0, pass linearize(model), which is approximate, or use monte_carlo",
        RectificationWarning,
    )


def import_extra(module: str, extra: str) -> Any:
    """Imports an optional package, or says which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}, which could not be imported: "
            f"pip install 'hawkes-cumulants[{extra}]'",
            name=package,
        ) from error
