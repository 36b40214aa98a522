"""Exact joint cumulants, of any order, of multivariate Hawkes processes."""

from ._combinatorics import *
from ._distributions import *
from ._gradient import *
from ._longrun import *
from ._sampling import *
from ._symbolic import *
