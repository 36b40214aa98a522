"""The model, and its regimes."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import as_number, describe, frozen
from .._callables import TimeFunction
from .._inputs import Labels, Neuron, as_end, as_labels, as_neuron, as_trains, without_padding
from .._options import Job
from .._value import Call, Value, public, unless_default
from .baselines import Baseline, as_baseline, core_baseline
from .kernels import Kernel
from .marks import Marks, ModelMarks, as_marks, by_neuron, known_marks
from .weights import to_matrix

Regime = Literal["from_silence", "cluster", "given", "stationary"]


@public
class Hawkes(Value):
    """A linear Hawkes process, silent before time 0. Neuron i fires at the rate

        baseline_i(t) + Σ_j Σ_{spikes s < t of j} gain(s) · kernel_ij(t − s),

    where a spike's gain is 1 unless its neuron has marks.

    Args:
        kernel: An `ExponentialKernel`, any other kernel, or a sum of them.
        baseline: A number, one for each neuron, a `StepBaseline`, a `CustomBaseline`, or a bare
            function of time. A series or a mapping is matched to the labels by name.
        labels: A name for each neuron, to use in place of its position. By default, those of
            weights that are a pandas frame. The frame's own names put it in their order, and
            other names replace them.
        marks: One `Marks` for all neurons, or one (or `None`) for each. A series or a mapping is
            matched to the labels by name.

    >>> kernel = hc.ExponentialKernel([[0, 0], [25, 0]], decay=50)
    >>> model = hc.Hawkes(kernel, baseline=[10, 0], labels=["in", "out"])
    >>> round(hc.mean(model, hc.Count("out")(1.0)), 9)
    4.9
    """

    __slots__ = (
        "_baseline",
        "_core",
        "_kernel",
        "_labels",
        "_marks",
        "_origin",
        "_regime",
        "_regime_args",
        "_regime_marks",
        "_sampler",
    )

    def __init__(
        self,
        kernel: Kernel,
        baseline: ArrayLike | Baseline | TimeFunction,
        *,
        labels: Iterable[object] | None = None,
        marks: Marks | Iterable[Marks | None] | Mapping[Any, Marks | None] | None = None,
    ) -> None:
        if not isinstance(kernel, Kernel):
            raise TypeError(
                f"kernel is {describe(kernel)}, but must be a kernel: for a matrix of weights, "
                "pass ExponentialKernel(weights, decay)"
            )
        self._kernel, self._labels = _labelled(kernel, labels)
        self._baseline = as_baseline(baseline, self._labels)
        rates, self._sampler = core_baseline(self._baseline, self._labels)
        self._marks = as_marks(marks, self._labels)
        laws = [None if law is None else law._core for law in by_neuron(self._marks, 1)]
        self._core = _core.Hawkes(self._kernel._core, rates, self._labels.names or (), laws)
        # A model in another regime is `getattr(_origin, _regime)(*_regime_args, **_regime_marks)`.
        self._origin: Hawkes | None = None
        self._regime: Regime = "from_silence"
        self._regime_args: tuple[Any, ...] = ()
        self._regime_marks: dict[str, Any] = {}

    @property
    def kernel(self) -> Kernel:
        """The effect of a spike on later rates."""
        return self._kernel

    @property
    def baseline(self) -> Baseline:
        """A float, an array, a `StepBaseline` or a `CustomBaseline`. It is 0 for a cluster."""
        return self._baseline

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The neurons' names, if they have any."""
        return self._labels.names

    @property
    def marks(self) -> ModelMarks:
        """One `Marks` for all neurons, a tuple with one (or `None`) for each, or `None`."""
        return self._marks

    @property
    def size(self) -> int:
        """The number of neurons."""
        return self._labels.size

    @property
    def branching_matrix(self) -> Any:
        """`[i, j]` is the mean number of children in i of a spike of j.

        It is the kernel's integral, times the mean gain of j if that has marks. It is an array, or
        a SciPy `csr_array` if all weights are sparse.
        """
        weights = self._core.branching_matrix()
        return to_matrix(weights) if weights.is_sparse else to_matrix(weights).copy()

    @property
    def spectral_radius(self) -> float:
        """The largest modulus of an eigenvalue of the branching matrix."""
        with Job() as options:
            return self._core.spectral_radius(options)

    @property
    def is_stable(self) -> bool:
        """Whether the linear response dies out, which strong inhibition allows at any radius."""
        with Job() as options:
            return self._core.is_stable(options)

    def cluster(self, neuron: Neuron, time: float = 0.0, *, mark: float | None = None) -> "Hawkes":
        """One spike of `neuron` at `time` and its descendants, with no baseline.

        Its cumulants are the paper's conditional cumulants. The first spike counts too. If the
        neuron has marks, that spike draws one, unless its `mark` is given.

        >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
        >>> round(hc.mean(model.cluster(0), hc.Count(0)(100)), 9)  # 1 / (1 − 0.5)
        2.0
        """
        source = self._labels.spelled(as_neuron(neuron))
        start, known = as_number(time, "time"), None if mark is None else as_number(mark, "mark")
        core = self._core.cluster(source, start, known)
        return self._in_regime("cluster", core, source, start, **unless_default(mark=(known, None)))

    def given(
        self,
        spikes: Iterable[ArrayLike] | Mapping[Any, ArrayLike],
        now: float,
        *,
        marks: Iterable[ArrayLike | None] | Mapping[Any, ArrayLike] | None = None,
    ) -> "Hawkes":
        """The forecast from a complete history: `spikes[neuron]` holds its times up to `now`.

        `spikes` is a list with an entry for each neuron. Or it has names, as a mapping, a series, a
        trial of `Spikes` and a `TsGroup` do, and may then leave out silent neurons. These spikes
        count in every observable, as constants. A model with marks needs theirs: `marks` is laid
        out as `spikes`, and a trial of `Spikes` brings its own.

        >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
        >>> N = hc.Count(0)
        >>> round(hc.mean(model.given([[0.0]], now=0), N(1) - N(0)), 5)
        1.60653
        """
        if _is_recording(spikes):
            raise TypeError("spikes holds whole trials, but must be one of them: pass spikes[0]")
        end = as_end(now, "now", outward=1)
        keys, trains = as_trains(spikes, "spikes", self._labels, [end], padded=True)
        order = list(range(len(trains)))
        if keys is not None:
            remedy = "leave out neurons that the model lacks, or pass a list to go by position"
            order = self._labels.order_of(keys, "spikes", remedy, partial=True)
            trains = [trains[place] if place >= 0 else np.empty(0) for place in order]
        if marks is not None and self._marks is None:
            raise ValueError(
                "marks are given, but the model has no law of marks, so they would have no effect: "
                "pass Hawkes(..., marks=Marks(law))"
            )
        if marks is None and self._marks is not None:
            marks = getattr(spikes, "_marks", None)
        known = (
            [] if marks is None else known_marks(marks, spikes, keys, order, trains, self._labels)
        )
        trains = list(map(without_padding, trains))
        core = self._core.given(trains, end, known)
        if not known:
            return self._in_regime("given", core, [frozen(np.sort(x)) for x in trains], end)
        by_time = [np.argsort(train, kind="stable") for train in trains]
        trains = [frozen(x[k]) for x, k in zip(trains, by_time, strict=True)]
        known = [frozen(x[k] if len(x) else x) for x, k in zip(known, by_time, strict=True)]
        return self._in_regime("given", core, trains, end, marks=known)

    def stationary(self) -> "Hawkes":
        """The process that has run since for ever, so that times may be negative.

        It needs a constant baseline, and raises `UnstableError` unless the model is stable.

        >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
        >>> round(hc.mean(model.stationary(), hc.Count(0)(1)), 9)
        2.0
        """
        with Job() as options:
            return self._in_regime("stationary", self._core.stationary(options))

    def _in_regime(self, regime: Regime, core: _core.Hawkes, *args: Any, **marks: Any) -> "Hawkes":
        model = object.__new__(Hawkes)
        model._core, model._kernel, model._labels = core, self._kernel, self._labels
        model._marks, model._regime_marks = self._marks, marks
        model._baseline = 0.0 if regime == "cluster" else self._baseline
        model._origin, model._regime, model._regime_args = self, regime, args
        return model

    def _position(self, neuron: int | str) -> int:
        """Where a neuron stands."""
        position = self._labels.find(neuron)
        if position is None:
            (self._origin or self)._core.cluster(neuron, 0.0, None)  # Raises the core's own error.
        return position or 0

    def _call(self) -> Call:
        if self._origin is not None:
            return Call(
                getattr(self._origin, self._regime), *self._regime_args, **self._regime_marks
            )
        own = self._kernel._labels
        keywords = unless_default(
            labels=(self.labels, own and own.names), marks=(self._marks, None)
        )
        return Call(type(self), self._kernel, self._baseline, **keywords)


def _labelled(kernel: Kernel, given: Any) -> tuple[Kernel, Labels]:
    """The kernel in the order of the model's labels, and those."""
    size = kernel._terms[0]._weights.core.size
    if given is None:
        return kernel, kernel._labels or Labels(size)
    labels = Labels(as_labels(given, "labels"))
    if labels.size != size:
        raise ValueError(
            f"labels has {labels.size} entries, but must name each of the {size} neurons"
        )
    order = labels.order_or_renaming(kernel._labels, "weights") if kernel._labels else None
    return kernel._in_order(labels, order), labels


def _is_recording(value: object) -> bool:
    """Whether it is a `Spikes`, whose module depends on this one."""
    return isinstance(value, Value) and hasattr(value, "observe")


def core_model(model: Hawkes) -> _core.Hawkes:
    """The core's form of a `model` argument."""
    if not isinstance(model, Hawkes):
        advice = ": pass Hawkes(kernel, baseline)" if isinstance(model, Kernel) else ""
        if _is_recording(model):
            advice = ": for spikes, use sample_cumulant([spikes.observe(x), ...])"
        if isinstance(getattr(model, "__self__", None), Hawkes):
            advice = ": call it first, as in model.stationary()"
        raise TypeError(f"model is {describe(model)}, but must be a Hawkes model{advice}")
    return model._core
