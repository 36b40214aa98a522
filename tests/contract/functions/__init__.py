"""For each function that takes rtol: a problem to give it, the call, and the right result.

A result is an array whose last axis runs over the points of the problem. So are the reference's
values, and the scales that docs/accuracy.md makes their tolerances relative to.
"""

from .cumulants import AllOrders, Cumulant, GramCharlier, Moment, Paper, Statistic, Table, Tensor
from .density import Density
from .generating import LogMgf
from .gradient import Gradient

FUNCTIONS = {
    "cumulant": Cumulant,
    "moment": Moment,
    "cumulants": AllOrders,
    "moments": AllOrders,
    "cumulant_table": Table,
    "cumulant_tensor": Tensor,
    **dict.fromkeys(Statistic.POWERS, Statistic),
    "gram_charlier": GramCharlier,
    "log_mgf": LogMgf,
    "covariance_density": Density,
    "gradient": Gradient,
    "paper.c": Paper,
    "paper.m": Paper,
}
