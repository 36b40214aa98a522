"""The core's flat derivatives, shaped as their parameters."""

import math
from collections.abc import Iterable

import numpy as np

from .. import _core
from .._arguments import Array, Values
from .._models import AlphaKernel, ExponentialKernel, Hawkes, core_model
from .._observables import Observable, as_observables, broadcast
from .._options import RTOL, Job, Progress
from .._results import compute
from .._value import Call, Value, public


@public
class KernelGradient(Value):
    """The derivatives by one kernel's parameters: see `gradient`."""

    __slots__ = ("_decay", "_rise", "_weights")

    def __init__(self, weights: Values, decay: Values, *, rise: Values = math.nan) -> None:
        self._weights, self._decay = _as_values(weights), _as_values(decay)
        self._rise = _as_values(rise)

    @property
    def weights(self) -> Values:
        """Shaped as the weights; if those are sparse, the stored entries in canonical CSR order."""
        return self._weights

    @property
    def decay(self) -> Values:
        """Shaped as the decay."""
        return self._decay

    @property
    def rise(self) -> Values:
        """Shaped as the rise, and from above at 0. An `AlphaKernel` has none, and gets 0."""
        return self._rise

    def _call(self) -> Call:
        return Call(type(self), self._weights, self._decay, **_unless_nan(rise=self._rise))


@public
class Gradient(Value):
    """A cumulant and its derivatives: see `gradient`. The axes of the times come last in each."""

    __slots__ = ("_baseline", "_kernels", "_signal_rise", "_tau", "_time", "_value")

    def __init__(
        self,
        value: Values,
        kernels: Iterable[KernelGradient],
        baseline: Array,
        tau: Array,
        time: Values,
        *,
        signal_rise: Array | None = None,
    ) -> None:
        self._value, self._kernels, self._time = _as_values(value), tuple(kernels), _as_values(time)
        self._baseline, self._tau = _read_only(baseline), _read_only(tau)
        self._signal_rise = _read_only(self._tau * math.nan if signal_rise is None else signal_rise)

    @property
    def value(self) -> Values:
        """The cumulant itself."""
        return self._value

    @property
    def kernels(self) -> tuple[KernelGradient, ...]:
        """`weights`, `decay` and `rise` for each kernel of a sum, in the order of adding."""
        return self._kernels

    @property
    def weights(self) -> Values:
        """Shaped as the weights; if those are sparse, the stored entries in canonical CSR order."""
        return self._only_kernel("weights").weights

    @property
    def decay(self) -> Values:
        """Shaped as the decay."""
        return self._only_kernel("decay").decay

    @property
    def rise(self) -> Values:
        """Shaped as the rise, and from above at 0. An `AlphaKernel` has none, and gets 0."""
        return self._only_kernel("rise").rise

    @property
    def baseline(self) -> Array:
        """`[i]` is for a constant added to the baseline of neuron i. It is 0 for a cluster."""
        return self._baseline

    @property
    def tau(self) -> Array:
        """`[k]` is for an amount added to every tau of the k-th listed observable alone."""
        return self._tau

    @property
    def signal_rise(self) -> Array:
        """`[k]` is the same for the rise of every `Potential` in it, and from above at 0.

        It is NaN where a first rise makes the cumulant jump: in a mean that is read at the very
        time of a known spike.
        """
        return self._signal_rise

    @property
    def time(self) -> Values:
        """For all observation times moving later together. At a kink it is from the right."""
        return self._time

    def _only_kernel(self, name: str) -> KernelGradient:
        if len(self._kernels) > 1:
            raise AttributeError(
                f"the kernel is a sum of {len(self._kernels)}, each with its own {name}: use "
                f"kernels[k].{name}"
            )
        return self._kernels[0]

    def _call(self) -> Call:
        fields = self._value, self._kernels, self._baseline, self._tau, self._time
        return Call(type(self), *fields, **_unless_nan(signal_rise=self._signal_rise))


def _unless_nan(**fields: Values) -> dict[str, Values]:
    """NaN is the default, as in a result that was pickled before it had the field."""
    return {name: x for name, x in fields.items() if not (np.size(x) and np.isnan(x).all())}


def _read_only(values: Values) -> Array:
    view = np.asarray(values, dtype=float).view()
    view.flags.writeable = False
    return view


def _as_values(values: Values) -> Values:
    return _read_only(values) if np.ndim(values) else float(values)


def gradient(
    model: Hawkes,
    observables: Iterable[Observable],
    *,
    rtol: float = RTOL,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> Gradient:
    """A joint cumulant and its exact derivatives by every parameter, from the adjoint of its sweep.

    With A the observables, M_S(x, i) the joint moment of a subset S over the cluster of a spike of
    i at time x, and u_T(y, j) dy the joint cumulant of a subset T with the spikes of j in dy,

        ∂κ(A) / ∂weights[i, j] = Σ_S ∬ M_S(x, i) · shape(x − y) · u_{A∖S}(y, j) dx dy.

    So all the derivatives together, those by weights that are 0 included, cost a few cumulants.

    Args:
        model: With undelayed exponential or alpha kernels, in any regime.
        observables: As for `cumulant`, and so are the keywords. `rtol` is relative to the
            largest entry of each field.

    Returns:
        `value`, `weights`, `decay`, `rise`, `baseline`, `tau`, `signal_rise` and `time`. A sum of
        kernels has `kernels[k].weights`, `kernels[k].decay` and `kernels[k].rise`.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1).stationary()
    >>> slopes = hc.gradient(model, [hc.Count(0)(1)])  # Of baseline / (1 − weights / decay).
    >>> round(slopes.value, 9), round(slopes.weights, 9), round(slopes.decay, 9)
    (2.0, 4.0, -2.0)
    """
    core = core_model(model)
    listed, shape = broadcast(as_observables(observables), model._labels, max_memory)
    found = compute(_core.gradient, (core, listed), shape, Job(rtol, threads, progress, max_memory))
    kernels = []
    for term, flat in zip(model.kernel._terms, found.kernels, strict=True):
        assert isinstance(term, (ExponentialKernel, AlphaKernel))
        stored = term._weights.core
        axes = stored.values.shape if stored.is_sparse else np.shape(term.weights)
        weights = flat.weights.reshape(axes + shape)
        decay = flat.decay.reshape(np.shape(term.decay) + shape)
        rises = np.shape(term.rise) if isinstance(term, ExponentialKernel) else ()
        kernels.append(KernelGradient(weights, decay, rise=flat.rise.reshape(rises + shape)))
    return Gradient(
        found.value.reshape(shape),
        kernels,
        found.baseline.reshape((model.size, *shape)),
        found.tau.reshape((len(listed), *shape)),
        found.time.reshape(shape),
        signal_rise=found.signal_rise.reshape((len(listed), *shape)),
    )
