"""Joint cumulants and moments of any order."""

from collections.abc import Iterable
from typing import Literal, overload

from .. import _core
from .._arguments import Array, Values, as_integer, as_list
from .._inputs import warn_if_shuffled
from .._models import Hawkes, core_model
from .._observables import Observable, as_observable, as_observables, broadcast
from .._options import RTOL, Job, Progress
from .._results import array_of, compute, errors_of, values_of


@overload
def cumulant(
    model: Hawkes,
    observables: Iterable[Observable],
    *,
    return_error: Literal[False] = ...,
    rtol: float = ...,
    threads: int | None = ...,
    progress: Progress = ...,
    max_memory: float | None = ...,
) -> Values: ...
@overload
def cumulant(
    model: Hawkes,
    observables: Iterable[Observable],
    *,
    return_error: Literal[True],
    rtol: float = ...,
    threads: int | None = ...,
    progress: Progress = ...,
    max_memory: float | None = ...,
) -> tuple[Values, Values]: ...
def cumulant(
    model: Hawkes,
    observables: Iterable[Observable],
    *,
    return_error: bool = False,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values | tuple[Values, Values]:
    """The joint cumulant κ(X₁, …, Xₙ) = ∂ⁿ log E exp(Σ θₖ Xₖ) / ∂θ₁ … ∂θₙ at θ = 0.

    It is Σⱼ ∫ M(x, j) νⱼ(x) dx, where ν is the baseline and M(x, j) the joint moment over the
    cluster that descends from a spike of j at time x. The cost grows as 3ⁿ in distinct observables,
    but only as n² in repeats of one.

    Args:
        model: The process.
        observables: Signals read at times, which broadcast together.
        return_error: Whether to return `(value, estimate of its absolute error)`.
        rtol: The error allowed, relative to Σⱼ ∫ |M νⱼ| dx. Missing it raises `AccuracyError`.
        threads: The most threads to use; by default the usable cores. It never changes a result.
        progress: By default, a bar after two seconds on a terminal or in a notebook. Or `True`,
            `False`, or a callable that is given the fraction done.
        max_memory: The bytes allowed; by default most of what the process may use.

    Returns:
        A float for scalar times, and otherwise an array of the times' shape.

    >>> V = [hc.Potential(i, tau=0.01) for i in range(4)]
    >>> round(hc.cumulant(hc.paper.network(), [V[3](0.1)] * 2), 9)
    0.453051899
    """
    core = core_model(model)
    listed, shape = broadcast(as_observables(observables), model._labels, max_memory)
    result = compute(
        _core.cumulant, (core, listed), shape, Job(rtol, threads, progress, max_memory)
    )
    value = values_of(result, shape)
    return (value, errors_of(result, shape)) if return_error else value


def moment(
    model: Hawkes,
    observables: Iterable[Observable],
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Values:
    """The joint moment E[X₁ ⋯ Xₙ]: over all set partitions, the sum of Π κ(block).

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> N = hc.Count(0)
    >>> round(hc.moment(poisson, [N(1), N(2)]), 9)  # 4 + 4 · 8
    36.0
    """
    core = core_model(model)
    listed, shape = broadcast(as_observables(observables), model._labels, max_memory)
    job = Job(rtol, threads, progress, max_memory)
    return values_of(compute(_core.moment, (core, listed), shape, job), shape)


def cumulants(
    model: Hawkes,
    x: Observable,
    order: int,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Array:
    """The cumulants κ₁ to κₙ of x, for n = `order`, along the first axis.

    The keywords are those of `cumulant`.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    >>> hc.cumulants(model.cluster(0), hc.Count(0)(200), 4).round(6)  # the Borel law
    array([  2.,   4.,  32., 416.])
    """
    core = core_model(model)
    (observable,), shape = broadcast([as_observable(x)], model._labels, max_memory)
    args = core, observable, as_integer(order, "order")
    job = Job(rtol, threads, progress, max_memory)
    return array_of(compute(_core.cumulants, args, shape, job), shape)


def moments(
    model: Hawkes,
    x: Observable,
    order: int,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Array:
    """The raw moments E[x] to E[xⁿ], for n = `order`, along the first axis.

    The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> hc.moments(poisson, hc.Count(0)(0.25), 4).round(6)  # the Bell numbers
    array([ 1.,  2.,  5., 15.])
    """
    core = core_model(model)
    (observable,), shape = broadcast([as_observable(x)], model._labels, max_memory)
    args = core, observable, as_integer(order, "order")
    job = Job(rtol, threads, progress, max_memory)
    return array_of(compute(_core.moments, args, shape, job), shape)


def cumulant_table(
    model: Hawkes,
    observables: Iterable[Observable],
    orders: Iterable[int],
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Array:
    """Every joint cumulant up to the given orders, from one run.

    `table[k1, …, kp]` repeats observable i `ki` times, for every `ki ≤ orders[i]`, and
    `table[0, …, 0]` is 0. The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> N = hc.Count(0)
    >>> hc.cumulant_table(poisson, [N(1), N(2)], [1, 2]).round(6)
    array([[0., 8., 8.],
           [4., 4., 4.]])
    """
    core = core_model(model)
    listed, shape = broadcast(as_observables(observables), model._labels, max_memory)
    warn_if_shuffled({"observables": observables, "orders": orders})
    given = as_list(orders, "orders", "integers, one for each observable")
    args = core, listed, [as_integer(order, f"orders[{k}]") for k, order in enumerate(given)]
    job = Job(rtol, threads, progress, max_memory)
    return array_of(compute(_core.cumulant_table, args, shape, job), shape)


def cumulant_tensor(
    model: Hawkes,
    observables: Iterable[Observable],
    order: int,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Array:
    """`tensor[i1, …, in]` = κ(X_i1, …, X_in), for every choice of n = `order` observables.

    Order 2 is the covariance matrix. The keywords are those of `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=4)
    >>> N = hc.Count(0)
    >>> hc.cumulant_tensor(poisson, [N(1), N(2)], 2).round(6)
    array([[4., 4.],
           [4., 8.]])
    """
    core = core_model(model)
    listed, shape = broadcast(as_observables(observables), model._labels, max_memory)
    args = core, listed, as_integer(order, "order")
    job = Job(rtol, threads, progress, max_memory)
    return array_of(compute(_core.cumulant_tensor, args, shape, job), shape)
