"""From a model and its observables to the problem that the recursion solves."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from .._models import AlphaKernel, CustomBaseline, ExponentialKernel, Hawkes, StepBaseline
from .._observables import AlphaPotential, Count, Intensity, Observable, Potential, Signal
from .algebra import Time
from .arithmetic import too_large
from .problem import MAX_STATES, Filter, Link, Problem, Variable, decimal

_ZERO = Fraction(0)


def read_problem(model: Hawkes, listed: Sequence[Signal | Observable], is_moment: bool) -> Problem:
    """Only the neurons that can affect the observables are kept, and are numbered anew."""
    network = _Network(model)
    variables = Counter(_variable(x, f"observables[{k}]", network) for k, x in enumerate(listed))
    links = network.all_links()
    start, history = _past(model)
    return Problem(
        size=len(network.neurons),
        links=links,
        steps=_steps(model, network.neurons),
        start=start,
        history=[[decimal(time) for time in history.get(j, ())] for j in network.neurons],
        variables=list(variables),
        repeats=tuple(variables.values()),
        is_moment=is_moment,
    )


def _no_closed_form(subject: str) -> ValueError:
    return ValueError(f"{subject} has no closed form: use cumulant or moment for its values")


def _shape(decay: Fraction, rise: Fraction) -> list[tuple[Fraction, int, Fraction]]:
    """The terms factor · u^power · exp(−rate · u) of an exponential with a rise time."""
    if decay * rise == 1:
        return [(decay, 1, decay)]
    factor = 1 / (1 - decay * rise)
    return [(factor, 0, decay), (-factor, 0, 1 / rise)] if rise else [(factor, 0, decay)]


class _Network:
    """Numbers the model's neurons in the order in which they are met."""

    def __init__(self, model: Hawkes) -> None:
        self.neurons: list[int] = []
        self._model = model
        self._kernels: list[ExponentialKernel | AlphaKernel] = []
        for kernel in model.kernel._terms:
            if not isinstance(kernel, (ExponentialKernel, AlphaKernel)):
                raise _no_closed_form(f"a model with a {type(kernel).__name__}")
            if np.any(kernel.delay):
                raise _no_closed_form("a model with a delay")
            self._kernels.append(kernel)

    def number(self, neuron: int | str) -> int:
        position = self._model._position(neuron)
        if position not in self.neurons:
            if len(self.neurons) == MAX_STATES:
                raise too_large(f"it depends on more than {MAX_STATES} neurons")
            self.neurons.append(position)
        return self.neurons.index(position)

    def inputs(self, target: int) -> Iterator[Link]:
        row, size = self.neurons[target], self._model.size
        for kernel in self._kernels:
            weights = kernel._weights.core
            if weights.is_sparse:
                stored = slice(*weights.row_starts[row : row + 2])
                sources, values = weights.columns[stored], weights.values[stored]
            else:
                sources = np.arange(size, dtype=np.uint32)
                values = weights.values.reshape(size, size)[row]
            decays = np.broadcast_to(kernel.decay, (size, size))[row]
            is_alpha = isinstance(kernel, AlphaKernel)
            rises = np.broadcast_to(getattr(kernel, "rise", 0.0), (size, size))[row]
            for k in np.flatnonzero(values):
                j = int(sources[k])
                decay = decimal(decays[j])
                rise = 1 / decay if is_alpha or rises[j] == 1 / float(decay) else decimal(rises[j])
                for factor, power, rate in _shape(decay, rise):
                    yield Link(target, self.number(j), decimal(values[k]) * factor, power, rate)

    def all_links(self) -> list[Link]:
        """The links into the neurons met so far, into their sources, and so on."""
        links: list[Link] = []
        for target, _ in enumerate(self.neurons):  # It grows meanwhile.
            links += self.inputs(target)
        return links


def _variable(x: Signal | Observable, name: str, network: _Network) -> Variable:
    terms: list[tuple[float, object, Time]]
    if isinstance(x, Signal):
        moving, constant = x._terms()
        terms = [(scale, signal, "t") for scale, signal in moving]
    elif x.shape:
        raise ValueError(
            f"{name} is read at an array of times, but must be read at one: to vary a time, pass "
            "the bare signal and call the formula on the array"
        )
    else:
        fixed, constant = x._terms()
        terms = [(scale, signal, decimal(float(time))) for scale, signal, time in fixed]

    filters, baselines = [], []
    for factor, signal, time in terms:
        if not isinstance(signal, (Potential, AlphaPotential, Count, Intensity)):
            raise _no_closed_form(f"{name}, which holds a {type(signal).__name__},")
        neuron, scale = network.number(signal.neuron), decimal(factor)
        if isinstance(signal, Count):
            filters.append(Filter(neuron, scale, 0, _ZERO, time))
            filters.append(Filter(neuron, -scale, 0, _ZERO, _ZERO, strict=True))
        elif isinstance(signal, Intensity):
            baselines.append((neuron, scale, time))
            for _, source, weight, power, decay in network.inputs(neuron):
                filters.append(Filter(source, scale * weight, power, decay, time, strict=True))
        else:
            rise = signal.rise if isinstance(signal, Potential) else signal.tau
            for weight, power, decay in _shape(1 / decimal(signal.tau), decimal(rise)):
                filters.append(Filter(neuron, scale * weight, power, decay, time))

    scales: dict[Filter, Fraction] = {}
    for term in filters:
        unscaled = term._replace(scale=_ZERO)
        scales[unscaled] = scales.get(unscaled, _ZERO) + term.scale
    merged = tuple(term._replace(scale=scale) for term, scale in scales.items() if scale)
    return Variable(merged, tuple(baselines), decimal(constant))


def _past(model: Hawkes) -> tuple[Fraction | None, dict[int, Sequence[float]]]:
    """When random spikes start, and the known spikes by the position of their neuron."""
    if model._regime == "cluster":
        neuron, time = model._regime_args
        return decimal(time), {model._position(neuron): [time]}
    if model._regime == "given":
        history, now = model._regime_args
        return decimal(now), dict(enumerate(history))
    return None if model._regime == "stationary" else _ZERO, {}


def _steps(model: Hawkes, neurons: list[int]) -> list[tuple[Fraction | None, list[Fraction]]]:
    baseline = model.baseline
    if isinstance(baseline, CustomBaseline):
        raise _no_closed_form("a model with a CustomBaseline")
    if isinstance(baseline, StepBaseline):
        times, rates = baseline.times, baseline.rates
    else:
        times, rates = np.zeros(1), np.reshape(baseline, (-1, 1))
    columns = np.broadcast_to(rates, (model.size, len(times)))[neurons].T
    # Of the steps up to time 0, the last holds.
    levels = {
        max(decimal(t), _ZERO): [*map(decimal, c)] for t, c in zip(times, columns, strict=True)
    }
    changes = itertools.pairwise([[_ZERO] * len(neurons), *levels.values()])
    jumps = ([new - old for old, new in zip(*change, strict=True)] for change in changes)
    steps = zip(levels, jumps, strict=True)
    return [(None if model._regime == "stationary" else t, jump) for t, jump in steps if any(jump)]
