"""Exact joint cumulants, of any order, of multivariate Hawkes processes."""

from . import paper, plot
from ._combinatorics import *
from ._cumulants import *
from ._distributions import *
from ._errors import AccuracyError, RectificationWarning, UnstableError
from ._gradient import *
from ._longrun import *
from ._models import (
    AlphaKernel,
    CustomBaseline,
    CustomKernel,
    ExponentialKernel,
    Hawkes,
    Kernel,
    PowerLawKernel,
    StepBaseline,
)
from ._observables import (
    AlphaPotential,
    Count,
    Filtered,
    Intensity,
    Observable,
    Potential,
    Signal,
    SpikeSum,
)
from ._sampling import *
from ._symbolic import *

__version__ = "0.1.0"
