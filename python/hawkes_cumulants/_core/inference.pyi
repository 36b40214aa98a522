from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Array
from .models import Hawkes
from .runtime import Options
from .sampling import Spikes

class Fitting:
    """`mask` is None, or a square matrix that is 0 where all kernels' weights are kept at 0."""

    def __init__(
        self,
        free_weights: bool,
        free_baseline: bool,
        mask: ArrayLike | None,
        inhibition: bool,
        l1: float,
        since: float | None,
        /,
    ) -> None: ...

class TargetFit:
    """One neuron's part of a `Profile`. Different neurons' estimates are independent."""

    @property
    def target(self) -> int: ...
    @property
    def spikes(self) -> int:
        """Those that are scored."""
    @property
    def log_likelihood(self) -> float:
        """−inf if no allowed parameters give each spike a positive rate."""
    @property
    def objective(self) -> float:
        """The log-likelihood less the penalty."""
    @property
    def converged(self) -> bool: ...
    @property
    def passes(self) -> int: ...
    @property
    def free(self) -> int:
        """The parameters that count in the AIC: the free ones, but no weight that l1 set to 0."""
    @property
    def unbounded(self) -> NDArray[np.uintp]:
        """The places in `Profile.values` of weights that were stopped on their way to −inf."""
    @property
    def places(self) -> NDArray[np.uintp]:
        """The places in `Profile.values` of the parameters that are free and off their bounds."""
    @property
    def covariance(self) -> Array:
        """The inverse observed information of `places`, a finite square matrix, if asked for.

        Of parameters that cannot be told apart it holds some fixed, with rows of 0.
        """

class Profile:
    """The maximum over weights and baseline, at fixed shapes."""

    @property
    def values(self) -> Array:
        """Each kernel's stored weights, as in `Weights.values`, and then the baseline.

        That is `[neuron, step]`, even if `like` shares its rates, and is absent if it is custom.
        """
    @property
    def errors(self) -> Array:
        """Standard errors: NaN if fixed or on a bound, inf if the data cannot tell the value."""
    @property
    def targets(self) -> list[TargetFit]: ...

def log_likelihood(
    model: Hawkes, spikes: Sequence[Spikes], since: float | None, options: Options, /
) -> float: ...
def residuals(
    model: Hawkes, spikes: Sequence[Spikes], since: float | None, options: Options, /
) -> list[Array]: ...

class Scope:
    def __init__(
        self,
        targets: Sequence[int],
        with_covariance: bool,
        sinces: Sequence[float],
        is_rough: bool,
        /,
    ) -> None: ...

def profile(
    spikes: Sequence[Spikes],
    like: Hawkes,
    fitting: Fitting,
    scope: Scope,
    options: Options,
    /,
) -> Profile:
    """Starts from the numbers of `like`, or from a plain guess if that is better.

    It fits only the `targets`, or all if there are none; the others keep their numbers. Without
    `with_covariance`, `errors` is all NaN. Nothing is sorted or merged beforehand.
    """
