"""Matplotlib pictures. Each takes `ax=None`, returns the axes, and changes no global style."""

from ._correlograms import correlograms
from ._laws import curve, density
from ._networks import connectivity, raster
from ._residuals import residuals

__all__ = ["connectivity", "correlograms", "curve", "density", "raster", "residuals"]
