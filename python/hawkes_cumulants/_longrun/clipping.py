"""The linear model that stands for a process whose rates are clipped at 0."""

from typing import Any

import numpy as np

from .. import _core
from .._models import (
    AlphaKernel,
    CustomKernel,
    ExponentialKernel,
    Hawkes,
    Kernel,
    PowerLawKernel,
    core_model,
)
from .._models.weights import to_matrix
from .._options import RTOL, Job, Progress


def linearize(
    model: Hawkes,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Hawkes:
    """A stationary linear model with about the rates and covariances of the clipped process.

    That process, whose rates are clipped at 0, is the one that `simulate` runs and `fit` fits.
    Without inhibition the result is `model.stationary()`. Otherwise it is an approximation, the
    library's only one, so there is no `rtol`: the manual's page on clipped rates gives its errors,
    and `monte_carlo` on `model` checks it. The keywords are those of `cumulant`.

    The result has the same labels, marks and links. Its kernel has the given terms with new
    weights, and then a quicker copy of each that is not custom, which reshapes the response.

    Raises:
        UnstableError: The clipped process has no stable state.
        AccuracyError: The iteration did not converge.

    >>> model = hc.Hawkes(hc.ExponentialKernel([[0, 0], [-70, 0]], decay=50), baseline=10)
    >>> hc.stationary_rates(hc.linearize(model)).round(1)  # The linear formula gives 10 and −4.
    array([10. ,  5.5])
    """
    core = core_model(model)
    with Job(RTOL, threads, progress, max_memory) as options:
        found = _core.linearize(core, options)
    if not found.terms:
        return model if model._origin else model._in_regime("stationary", found.model)
    given = model.kernel.terms
    first, *rest = map(_term_like, [given[k] for k in found.origins], found.terms)
    linear = Hawkes(sum(rest, first), found.baseline, labels=model.labels, marks=model.marks)
    return linear._in_regime("stationary", found.model)


def _term_like(given: Any, term: _core.KernelTerm) -> Kernel:
    """The core's term, which is of the given one's kind."""
    weights = (
        term.weights.values[0] if isinstance(given.weights, float) else to_matrix(term.weights)
    )
    if isinstance(given, PowerLawKernel):
        return PowerLawKernel(weights, given.scale, term.exponent)
    if isinstance(given, CustomKernel):
        return CustomKernel(
            weights,
            given.shape,
            support=given.support,
            breaks=given.breaks,
            resolution=given.resolution,
        )
    decay = np.reshape(term.decay, np.shape(given.decay))
    if isinstance(given, AlphaKernel):
        return AlphaKernel(weights, decay, delay=given.delay)
    rise = np.reshape(term.rise, np.shape(given.rise))
    return ExponentialKernel(weights, decay, delay=given.delay, rise=rise)
