"""Models from the simulators and learners of tick, which is never imported here."""

from typing import Any

import numpy as np

from .._arguments import Array, describe
from .._models import ExponentialKernel, Hawkes, Kernel

_LEARNERS = {"HawkesExpKern", "HawkesSumExpKern", "HawkesADM4"}


def from_tick(obj: object) -> Hawkes:
    """The model in one of tick's simulators or fitted learners.

    tick's kernel is `adjacency · decay · exp(−decay · u)`, with the same orientation as ours, so
    `weights = adjacency · decay`. A sum of exponentials becomes a sum of kernels.

    Args:
        obj: A `SimuHawkesExpKernels`, a `SimuHawkesSumExpKernels`, a `SimuHawkes` with such
            kernels or a `SimuHawkesMulti` of any of them; or a fitted `HawkesExpKern`,
            `HawkesSumExpKern` or `HawkesADM4`. Its baseline must be constant.

    >>> from tick.hawkes import SimuHawkesExpKernels  # doctest: +SKIP
    >>> hc.from_tick(SimuHawkesExpKernels([[0.5]], 4.0, baseline=[1.0]))  # doctest: +SKIP
    Hawkes(ExponentialKernel([[2.0]], 4.0), [1.0])
    """
    source: Any = obj
    kinds = _tick_classes(source)
    if "SimuHawkesMulti" in kinds:
        return from_tick(source.hawkes_simu)
    if "SimuHawkes" in kinds:
        adjacency, decays = _of_simulator(source)
    elif kinds & _LEARNERS:
        adjacency, decays = _of_learner(source)
    else:
        raise TypeError(
            f"obj is {describe(obj)}, but must be one of tick's Hawkes simulators, or a fitted "
            "HawkesExpKern, HawkesSumExpKern or HawkesADM4"
        )
    first, *rest = map(_kernel, np.moveaxis(adjacency, 2, 0), np.moveaxis(decays, 2, 0))
    return Hawkes(sum(rest, first), _constant(source.baseline))


def _tick_classes(obj: object) -> set[str]:
    return {kind.__name__ for kind in type(obj).__mro__ if kind.__module__.startswith("tick.")}


def _of_learner(learner: Any) -> tuple[Array, Array]:
    """The adjacency and the decays, each as [target, source, term]."""
    # Before a fit, one learner has None and the others raise a ValueError that says so.
    if learner.adjacency is None:
        raise ValueError(f"the {type(learner).__name__} has no model yet: call its fit() first")
    adjacency = np.asarray(learner.adjacency, dtype=float)
    decays = learner.decays if hasattr(learner, "decays") else learner.decay
    return np.atleast_3d(adjacency), np.atleast_3d(np.broadcast_to(decays, adjacency.shape))


def _of_simulator(simulator: Any) -> tuple[Array, Array]:
    """Likewise, from its kernels, which `set_kernel` changes without changing its adjacency."""
    terms = {pair: _terms(kernel, pair) for pair, kernel in np.ndenumerate(simulator.kernels)}
    shape = (*simulator.kernels.shape, max(1, *map(len, terms.values())))
    adjacency, decays = np.zeros(shape), np.full(shape, np.nan)
    for pair, own in terms.items():
        for k, (intensity, decay) in enumerate(own):
            adjacency[pair][k], decays[pair][k] = intensity, decay
    # A pair with no kernel has the decay that the simulator was given for it, if any.
    given = np.asarray(getattr(simulator, "decays", np.nan), dtype=float)
    for layer in np.moveaxis(decays, 2, 0):
        missing = np.isnan(layer)
        if given.ndim != 1:
            layer[missing] = np.broadcast_to(given, layer.shape)[missing]
    return adjacency, decays


def _terms(kernel: Any, pair: tuple[int, ...]) -> list[tuple[float, float]]:
    kinds = _tick_classes(kernel)
    if "HawkesKernelExp" in kinds:
        return [(kernel.intensity, kernel.decay)]
    if "HawkesKernelSumExp" in kinds:
        return list(zip(kernel.intensities, kernel.decays, strict=True))
    if "HawkesKernel0" in kinds:
        return []
    raise ValueError(
        f"kernels{list(pair)} is a {type(kernel).__name__}, but must be exponential or a sum of "
        "exponentials: build the model with PowerLawKernel or CustomKernel instead"
    )


def _kernel(adjacency: Array, decays: Array) -> Kernel:
    """In tick, a decay of 0 makes a kernel of 0. Such a pair takes another's decay."""
    weights = np.where(adjacency == 0, 0.0, adjacency * decays)
    decays = np.where((decays > 0) | (weights != 0), decays, next(iter(decays[decays > 0]), 1.0))
    shared = np.all(decays == decays[0, 0])
    return ExponentialKernel(weights, decays[0, 0] if shared else decays)


def _constant(baseline: Any) -> list[float]:
    if any(np.size(rate) != 1 or _tick_classes(rate) for rate in baseline):
        raise ValueError(
            "the baseline is periodic or a TimeFunction, but must be constant: build the model "
            "with a StepBaseline or a CustomBaseline that covers the times you need"
        )
    return [np.asarray(rate, dtype=float).item() for rate in baseline]
