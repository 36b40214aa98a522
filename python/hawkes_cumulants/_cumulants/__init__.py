"""Exact cumulants, moments and the statistics made of them."""

from .joint import cumulant, cumulant_table, cumulant_tensor, cumulants, moment, moments
from .statistics import (
    correlation,
    covariance,
    fano_factor,
    kurtosis,
    mean,
    skewness,
    std,
    variance,
)

__all__ = [
    "correlation",
    "covariance",
    "cumulant",
    "cumulant_table",
    "cumulant_tensor",
    "cumulants",
    "fano_factor",
    "kurtosis",
    "mean",
    "moment",
    "moments",
    "skewness",
    "std",
    "variance",
]
