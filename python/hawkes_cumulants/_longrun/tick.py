"""Models from the simulators and learners of tick, which is never imported here."""

import functools
from collections import defaultdict
from typing import Any

import numpy as np

from .._arguments import Array, describe
from .._errors import warn
from .._models import (
    CustomBaseline,
    CustomKernel,
    ExponentialKernel,
    Hawkes,
    Kernel,
    PowerLawKernel,
    StepBaseline,
)
from .tick_functions import Table, _PowerLaw, _Tabulated, table_of

_LEARNERS = {"HawkesExpKern", "HawkesSumExpKern", "HawkesADM4"}
_STEP_LEARNERS = {"HawkesEM", "HawkesBasisKernels"}
_SHAPES = {"HawkesKernelPowerLaw", "HawkesKernelTimeFunc"}


def from_tick(obj: object) -> Hawkes:
    """The model in one of tick's simulators or fitted learners.

    tick's kernel is `adjacency · decay · exp(−decay · u)`, with the same orientation as ours, so
    `weights = adjacency · decay`. Different shapes become a sum of kernels. tick ends a power law
    at its `support`, so that becomes a `CustomKernel` unless the rest is lost in rounding.

    Args:
        obj: Any `SimuHawkes`, or a `SimuHawkesMulti` of one; or a fitted `HawkesExpKern`,
            `HawkesSumExpKern`, `HawkesADM4`, `HawkesEM` or `HawkesBasisKernels`. Its baseline may
            be constant, periodic or a `TimeFunction`.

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
        kernels = _other_shapes(source.kernels)
        if adjacency.any() or not kernels:
            kernels = _exponentials(adjacency, decays) + kernels
    elif kinds & _LEARNERS:
        kernels = _exponentials(*_of_learner(source))
    elif kinds & _STEP_LEARNERS and getattr(source, "baseline", None) is not None:
        kernels = _of_step_learner(source, "HawkesEM" in kinds)
    else:
        raise TypeError(
            f"obj is {describe(obj)}, but must be one of tick's Hawkes simulators, or a fitted "
            "HawkesExpKern, HawkesSumExpKern, HawkesADM4, HawkesEM or HawkesBasisKernels"
        )
    return Hawkes(sum(kernels[1:], kernels[0]), _baseline(source))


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
    if kinds & {"HawkesKernel0", *_SHAPES}:
        return []
    raise ValueError(
        f"kernels{list(pair)} is a {type(kernel).__name__}, but must be one of tick's own kernels: "
        "build the model with CustomKernel instead"
    )


def _exponentials(adjacency: Array, decays: Array) -> list[Kernel]:
    return list(map(_kernel, np.moveaxis(adjacency, 2, 0), np.moveaxis(decays, 2, 0)))


def _kernel(adjacency: Array, decays: Array) -> Kernel:
    """In tick, a decay of 0 makes a kernel of 0. Such a pair takes another's decay."""
    weights = np.where(adjacency == 0, 0.0, adjacency * decays)
    decays = np.where((decays > 0) | (weights != 0), decays, next(iter(decays[decays > 0]), 1.0))
    shared = np.all(decays == decays[0, 0])
    return ExponentialKernel(weights, decays[0, 0] if shared else decays)


def _other_shapes(kernels: Any) -> list[Kernel]:
    """A kernel for each distinct power law and table."""
    laws: dict[tuple[float, ...], Array] = defaultdict(lambda: np.zeros(kernels.shape))
    tables: dict[Table, Array] = defaultdict(lambda: np.zeros(kernels.shape))
    for pair, kernel in np.ndenumerate(kernels):
        kinds = _tick_classes(kernel)
        if "HawkesKernelPowerLaw" in kinds and kernel.multiplier != 0:
            if (support := kernel.get_support()) > 0:
                laws[kernel.cutoff, kernel.exponent, support][pair] = kernel.multiplier
            else:
                warn(
                    f"kernels{list(pair)} has the support {support:g}, so it is 0 here as it is in "
                    "tick: give HawkesKernelPowerLaw a positive support"
                )
        elif "HawkesKernelTimeFunc" in kinds:
            if kernel.time_function.get_sampled_y() is None:
                raise ValueError(
                    f"kernels{list(pair)} is a constant TimeFunction, but must have times and "
                    "values, which tell where it ends"
                )
            tables[table_of(kernel.time_function)][pair] = 1
    return [_power_law(weights, *law) for law, weights in laws.items()] + [
        _tabulated(weights, table) for table, weights in tables.items()
    ]


def _power_law(multipliers: Array, cutoff: float, exponent: float, support: float) -> Kernel:
    """multiplier · (cutoff + u) ** −exponent, up to the support."""
    has_tail = cutoff > 0 and exponent > 1
    if has_tail and 1 - (1 + support / cutoff) ** (1 - exponent) == 1:
        return PowerLawKernel(multipliers * cutoff**-exponent, cutoff, exponent)
    return CustomKernel(multipliers, _PowerLaw(cutoff, exponent), support=support)


def _tabulated(weights: Array, table: Table) -> Kernel:
    *breaks, support = table.times
    if not breaks:  # It is 0 throughout.
        return ExponentialKernel(0 * weights, 1.0)
    return CustomKernel(weights, _Tabulated(table), support=support, breaks=breaks)


def _of_step_learner(learner: Any, is_em: bool) -> list[Kernel]:
    """Weights times step functions: the learner's basis, or else one for each pair or each bin."""
    if not is_em:
        weights, steps = np.moveaxis(learner.amplitudes, 2, 0), learner.basis_kernels
    elif (pairs := learner.n_nodes**2) < (bins := learner.kernel.shape[2]):
        weights = np.eye(pairs).reshape(pairs, learner.n_nodes, -1)
        steps = learner.kernel.reshape(pairs, bins)
    else:
        weights, steps = np.moveaxis(learner.kernel, 2, 0), np.eye(bins)
    tables = (Table.of_steps(learner.kernel_discretization, levels) for levels in steps)
    return list(map(_tabulated, weights, tables))


def _baseline(source: Any) -> list[float] | StepBaseline | CustomBaseline:
    """In the plainest form that holds it."""
    tables = [_rate(rate, source) for rate in source.baseline]
    times = sorted({0.0, *(time for table in tables for time in table.times)})
    if len(times) == 1:
        return [float(table.at(0)) for table in tables]
    gaps = [np.diff([0, *table.times]) for table in tables if table.after is None]
    if not gaps and not any(table.is_linear for table in tables):
        return StepBaseline(times, [table.at(times) for table in tables])

    breaks = functools.reduce(np.union1d, (table.breaks() for table in tables))
    resolution = min((float(gap[gap > 0].min()) for gap in gaps), default=None)
    return CustomBaseline(_Tabulated(*tables), breaks=breaks, resolution=resolution)


def _rate(rate: Any, source: Any) -> Table:
    if _tick_classes(rate):
        if not rate.is_constant:
            return table_of(rate._time_function, float(rate.original_t[-1]))
        rate = rate.value(0.0)
    levels = np.ravel(rate)
    period = source.period_length if len(levels) > 1 else 1
    return Table.of_steps(np.linspace(0, period, len(levels) + 1), levels, None)
