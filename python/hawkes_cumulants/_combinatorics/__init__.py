"""Set partitions and Bell polynomials, and moments to and from cumulants."""

from .partitions import (
    bell_polynomial,
    cumulants_from_moments,
    moments_from_cumulants,
    set_partitions,
)

__all__ = ["bell_polynomial", "cumulants_from_moments", "moments_from_cumulants", "set_partitions"]
