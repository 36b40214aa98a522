"""The logarithm of the moment generating function."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arguments import as_array
from .._errors import AccuracyError
from .._models import Hawkes, core_model
from .._observables import Observable, as_observable, broadcast
from .._options import RTOL, Job, Progress
from .._results import array_of, compute, values_of
from .frozen import with_points


def _as_theta(theta: Any) -> NDArray[Any]:
    try:
        return as_array(theta, "theta")
    except TypeError:
        if not np.iscomplexobj(theta):
            raise
    as_array(np.real(theta), "theta")
    return np.asarray(theta, dtype=np.complex128)


def _joined(parts: NDArray[np.float64]) -> Any:
    joined = parts[0] + 1j * parts[1]
    return joined if joined.ndim else complex(joined)


def log_mgf(
    model: Hawkes,
    x: Observable,
    theta: ArrayLike,
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Any:
    """log E exp(θx) = Σⱼ ∫ (exp(K) − 1) νⱼ ds, where K = θf + Γ(exp(K) − 1).

    Its derivatives at 0 are the cumulants. It is `inf` where the mean diverges. `theta` is real or
    complex, as the result then is, and broadcasts against the times. The keywords are those of
    `cumulant`.

    >>> poisson = hc.Hawkes(hc.ExponentialKernel(0, decay=1), baseline=3)
    >>> round(hc.log_mgf(poisson, hc.Count(0)(1.0), np.log(2)), 9)
    3.0
    """
    core, x = core_model(model), as_observable(x)
    thetas, _, shape = with_points(_as_theta(theta), "theta", x._shape)
    (observable,), _ = broadcast([x], model._labels, max_memory, shape)
    arguments = (core, observable, thetas)
    job = Job(rtol, threads, progress, max_memory)
    if thetas.dtype.kind != "c":
        return values_of(compute(_core.log_mgf, arguments, shape, job), shape)
    try:
        return _joined(array_of(compute(_core.complex_log_mgf, arguments, shape, job), shape))
    except AccuracyError as failure:
        if np.ndim(failure.value) > len(shape):
            failure.value, failure.error = _joined(failure.value), failure.error[0]
        raise
