"""A fit's uncertainty, carried into a function of its model by Monte Carlo."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Array, as_array, describe
from .._errors import warn
from .._inputs import Labels, entries_of, is_frame, keys_of, with_names
from .._models import Hawkes
from .._options import Progress, Reporter
from .._sampling import Estimate
from .._sampling.plan import Seed, as_count, as_seed
from .layout import Flags, Layout
from .shapes import SEARCHED, SHAPES

_RESULT = "the function's result"
_ROUNDING = 1e-9  # Of a standard error: what is closer to its bound is on it.


class Factor(NamedTuple):
    """An independent part of the error: `matrix @ standard normals`, in those entries."""

    entries: NDArray[np.integer[Any]]
    matrix: Array


def propagated(
    function: Callable[[Hawkes], Any],
    layout: Layout,
    factors: list[Factor],
    inhibition: bool,
    draws: int,
    seed: Seed,
    progress: Progress,
) -> Estimate:
    """See `Fit.propagate`."""
    if not callable(function):
        raise TypeError(
            f"function is {describe(function)}, but must be a function of a model, such as "
            "lambda model: mean(model, x)"
        )
    count, seed = as_count(draws, "draws", least=2), as_seed(seed)
    with Reporter(progress) as report:
        first = function(layout.model)
        value = _as_numbers(first, first).copy()
        judged = np.isfinite(value)
        kept, mean, squares = 0, np.zeros(value.shape), np.zeros(value.shape)
        refused: Counter[str] = Counter()
        vectors = _vectors(layout, factors, inhibition, seed)
        for done in range(count):
            report(done / count)
            try:
                result = function(layout.model_at(next(vectors)))
            except (ValueError, ArithmeticError) as refusal:
                refused[f"raised {type(refusal).__name__}"] += 1
                continue
            numbers = _as_numbers(result, first)
            if numbers.shape != value.shape:
                raise ValueError(
                    f"{_RESULT} has shape {numbers.shape} for a drawn model, but must keep the "
                    f"shape {value.shape} that it has for the fitted one"
                )
            if not np.isfinite(numbers[judged]).all():
                refused["gave NaN or infinity"] += 1
                continue
            kept += 1  # Welford's (1962) update.
            change = np.where(judged, numbers, 0) - mean
            mean = mean + change / kept
            squares = squares + change**2 * (1 - 1 / kept)
    if refused:
        reasons = ", ".join(f"{times} {reason}" for reason, times in refused.most_common())
        warn(
            f"the function refused {count - kept} of {count} draws ({reasons}), so the error is "
            f"the spread of the other {kept} and may be far too small: fit more data or fewer "
            "parameters, or ask for what every model has, such as a statistic at a finite time"
        )
    spread = np.sqrt(squares / (kept - 1)) if kept > 1 else math.inf
    return Estimate(value, np.where(judged, spread, math.nan), kept, seed)


def _vectors(layout: Layout, factors: list[Factor], inhibition: bool, seed: int) -> Iterator[Array]:
    """Draws without end. To first order they have the covariance of the factors."""
    rng, best = np.random.default_rng(seed), layout.vector
    is_shape, is_logged = layout.flags(*SEARCHED), layout.flags(*SHAPES)
    widths = layout.widths(best)
    exponents = [(x.entries, layout.exponent_ranges()) for x in layout.named("mark_exponent")]
    is_bounded = ~(layout.flags("weights") & inhibition)
    of_targets = [factor for factor in factors if not is_shape[factor.entries].any()]
    while True:
        error = np.zeros(len(best))
        for entries, matrix in factors:
            error[entries] += matrix @ rng.standard_normal(matrix.shape[1])
        moves, drawn = error != 0, best.copy()
        logged, linear = moves & is_logged, moves & ~is_shape
        drawn[logged] *= np.exp(error[logged] / best[logged])
        for own, (_, lowest, highest) in exponents:
            drawn[own] = np.where(moves[own], (best + error)[own].clip(lowest, highest), best[own])
        # The normal law is that of a weight times its width, on which stability depends.
        widening = layout.widths(drawn) / widths
        drawn[linear] = (best * (1 + np.log(widening)) + error)[linear]
        for entries, matrix in of_targets:
            drawn[entries] = _within_bounds(drawn[entries], matrix, is_bounded[entries])
        yield np.where(linear, drawn / widening, drawn)


def _within_bounds(drawn: Array, matrix: Array, is_bounded: Flags) -> Array:
    """The nearest point in the metric of the covariance, which is where a fit would end.

    Clipping each entry by itself would raise the sum of a target's weights, which the data tell far
    better than any of them. This is least distance programming (Lawson and Hanson, 1974, ch. 23).
    """
    if not (drawn[is_bounded] < 0).any():
        return drawn
    from scipy.optimize import nnls

    errors = np.linalg.norm(matrix, axis=1)
    rows = is_bounded & (errors > 0)
    system = np.c_[matrix, -drawn][rows].T / errors[rows]
    unit = np.r_[np.zeros(len(system) - 1), 1]
    residual = system @ nnls(system, unit, maxiter=30 * len(system))[0] - unit
    nearest = drawn - matrix @ residual[:-1] / residual[-1]
    return np.where(is_bounded & (nearest < _ROUNDING * errors), 0, nearest)


def _as_numbers(result: Any, first: Any) -> Array:
    """Where both have names, in the order of the first result."""
    result, first = (with_names(x.value if isinstance(x, Estimate) else x) for x in (result, first))
    keys, wanted = keys_of(result), keys_of(first)
    if keys is None:
        return as_array(result, _RESULT)
    if is_frame(result) and is_frame(first) and not result.columns.equals(first.columns):
        result = result.reindex(columns=first.columns)
    entries = entries_of(result)
    if wanted and keys != wanted:
        remedy = "return the same names for every model"
        labels = Labels(tuple(map(str, wanted)))
        entries = [entries[k] for k in labels.order_of(list(map(str, keys)), _RESULT, remedy)]
    return as_array(entries, _RESULT)
