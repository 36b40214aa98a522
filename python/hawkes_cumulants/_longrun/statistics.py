"""Rates, integrated cumulants, covariance densities and spectra of the stationary process."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arguments import Array, as_array, as_integer, as_list
from .._inputs import Neuron, as_neuron
from .._models import Hawkes, core_model
from .._options import RTOL, Job, Progress
from .._results import array_of, compute


def stationary_rates(
    model: Hawkes,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Array:
    """Each neuron's mean rate in the long run: (I − G)⁻¹ · baseline, with G the branching matrix.

    Like every long-run function, it needs a constant baseline, and raises `UnstableError` unless
    the model is stable. The keywords are those of `cumulant`.

    >>> kernel = hc.ExponentialKernel([[0, 0], [25, 0]], decay=50)
    >>> hc.stationary_rates(hc.Hawkes(kernel, baseline=[10, 1]))
    array([10.,  6.])
    """
    job = Job(RTOL, threads, progress, max_memory)
    return compute(_core.stationary_rates, (core_model(model),), (), job).values


def integrated_cumulant(
    model: Hawkes,
    neurons: Iterable[Neuron],
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> float:
    """The limit of κ(N_i₁(T), …, N_iₙ(T)) / T: a joint cumulant of counts, per unit time.

    It is Σⱼ baselineⱼ · E[Π counts in a whole cluster of j], so it depends on the kernel only
    through the branching matrix. Neurons may repeat. The keywords are those of `cumulant`.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    >>> [hc.integrated_cumulant(model, [0] * n) for n in (1, 2, 3, 4)]
    [2.0, 8.0, 64.0, 832.0]
    """
    core = core_model(model)
    listed = as_list(neurons, "neurons", "positions or labels")
    given = [as_neuron(neuron, f"neurons[{k}]") for k, neuron in enumerate(listed)]
    spellings = model._labels.spellings(given)
    named = [spellings.get(neuron, neuron) for neuron in given]
    job = Job(RTOL, threads, progress, max_memory)
    return compute(_core.integrated_cumulant, (core, named), (), job).value


def integrated_cumulant_tensor(
    model: Hawkes,
    order: int,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Array:
    """`[i₁, …, iₙ]` is `integrated_cumulant(model, [i₁, …, iₙ])`, for n = `order`.

    Order 2 is R · diag(rates) · Rᵀ, with R = (I − G)⁻¹. The keywords are those of `cumulant`.

    >>> kernel = hc.ExponentialKernel([[0, 0], [25, 0]], decay=50)
    >>> hc.integrated_cumulant_tensor(hc.Hawkes(kernel, baseline=[10, 1]), 2)
    array([[10. ,  5. ],
           [ 5. ,  8.5]])
    """
    args = core_model(model), as_integer(order, "order")
    job = Job(RTOL, threads, progress, max_memory)
    return compute(_core.integrated_cumulant_tensor, args, (), job).values


def covariance_density(
    model: Hawkes,
    lags: ArrayLike,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Array:
    """`[i, j]` is Cov(dNᵢ(t + lag), dNⱼ(t)) / dt² in the long run, without a spike's own delta.

    The axes of the lags come last. At a jump, as at lag 0 or at a delay, it is the mean of both
    sides. `rtol` is relative to the largest entry near each lag, or to kernel × rate where
    inhibition makes that larger. The other keywords are those of `cumulant`.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    >>> hc.covariance_density(model, [-2, 0, 2])[0, 0].round(5)  # 1.5 exp(−|lag| / 2)
    array([0.55182, 1.5    , 0.55182])
    """
    core, points = core_model(model), as_array(lags, "lags")
    job = Job(rtol, threads, progress, max_memory)
    found = compute(_core.covariance_density, (core, points), points.shape, job)
    return array_of(found, points.shape)


def spectrum(
    model: Hawkes,
    frequencies: ArrayLike,
    *,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> NDArray[np.complex128]:
    """The cross-spectral density `[i, j]`, in the long run. The frequencies' axes come last.

    It is the transform of `covariance_density`, with the delta, by exp(−2πi · f · lag). That is
    R · diag(rates) · R*, where R is the inverse of I less the kernel's transform, so a Poisson
    train gives its rate. The keywords are those of `cumulant`.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    >>> hc.spectrum(model, [0, 0.1, 1000])[0, 0].real.round(5)
    array([8.     , 4.32636, 2.     ])
    """
    core, points = core_model(model), as_array(frequencies, "frequencies")
    found = compute(_core.spectrum, (core, points), (), Job(RTOL, threads, progress, max_memory))
    return found.values.reshape((model.size, model.size, *points.shape))
