"""From a model and its observables to the problem that the recursion solves."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from .._models import AlphaKernel, CustomBaseline, ExponentialKernel, Hawkes, StepBaseline
from .._observables import AlphaPotential, Count, Intensity, Observable, Potential, Signal
from .algebra import Time
from .arithmetic import Quantity, too_large
from .problem import MAX_STATES, Filter, Link, Problem, Variable, decimal
from .symbols import Symbols, quantity

#: The scale, the signal, and the time at which it is read, which is None for t.
_Term: TypeAlias = tuple[float, Potential | AlphaPotential | Count | Intensity, float | None]

_ZERO = Fraction(0)

# A symbolic time comes just after its number, and so apart from a step or a spike at that number.
# No two floats are this close.
_INSTANT = Fraction(1, 10**400)


def read_problem(
    model: Hawkes, listed: Sequence[Signal | Observable], is_moment: bool, symbols: Symbols
) -> Problem:
    """Only the neurons that can affect the observables are kept, and are numbered anew."""
    network = _Network(model, symbols)
    terms = [_terms(x, f"observables[{k}]") for k, x in enumerate(listed)]
    _check_numbers(symbols, [term for part, _ in terms for term in part])
    variables = Counter(_variable(*part, network, symbols) for part in terms)
    links = network.all_links()
    start, history = _past(model)
    return Problem(
        size=len(network.neurons),
        links=links,
        steps=_steps(model, network.neurons, symbols),
        start=start,
        history=[[decimal(time) for time in history.get(j, ())] for j in network.neurons],
        variables=list(variables),
        repeats=tuple(variables.values()),
        is_moment=is_moment,
        symbolic_times={_fixed(t, symbols): quantity(x) for t, x in symbols.times.items()},
        sizes=symbols.sizes,
    )


def _no_closed_form(subject: str) -> ValueError:
    return ValueError(f"{subject} has no closed form: use cumulant or moment for its values")


def _shape(decay: Quantity, rise: Quantity | None) -> list[tuple[Quantity, int, Quantity]]:
    """The terms factor · u^power · exp(−rate · u) of an exponential with a rise time, or with None
    of the alpha shape."""
    if rise is None or decay * rise == 1:
        return [(decay, 1, decay)]
    factor = 1 / (1 - decay * rise)
    return [(factor, 0, decay), (-factor, 0, 1 / rise)] if rise else [(factor, 0, decay)]


class _Network:
    """Numbers the model's neurons in the order in which they are met."""

    def __init__(self, model: Hawkes, symbols: Symbols) -> None:
        self.neurons: list[int] = []
        self._model = model
        self._symbols = symbols
        self._kernels: list[ExponentialKernel | AlphaKernel] = []
        if model.marks is not None:
            raise _no_closed_form("a model with marks")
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
        given = zip(self._kernels, self._symbols.weights, self._symbols.decay, strict=True)
        for kernel, weights, decay in given:
            decays = np.broadcast_to(kernel.decay, (size, size))[row]
            rises = np.broadcast_to(getattr(kernel, "rise", 0.0), (size, size))[row]
            for j, weight in _row(kernel, weights, row):
                rate = decimal(decays[j])
                rise = 1 / rate if rises[j] == 1 / decays[j] else decimal(rises[j])
                if decay is not None:
                    rate = quantity(decay[row, j] if decay.is_Matrix else decay)
                terms = _shape(rate, None if isinstance(kernel, AlphaKernel) else rise)
                for factor, *shape in terms:
                    yield Link(target, self.number(j), quantity(weight) * factor, *shape)

    def all_links(self) -> list[Link]:
        """The links into the neurons met so far, into their sources, and so on."""
        links: list[Link] = []
        for target, _ in enumerate(self.neurons):  # It grows meanwhile.
            links += self.inputs(target)
        return links


def _row(kernel: ExponentialKernel | AlphaKernel, symbols: Any, row: int) -> list[tuple[int, Any]]:
    """The sources of a target, and their weights."""
    if symbols is not None:
        return sorted((j, x) for (_, j), x in symbols.row(row).todok().items())
    weights = kernel._weights.core
    if weights.is_sparse:
        stored = slice(*weights.row_starts[row : row + 2])
        sources, values = weights.columns[stored], weights.values[stored]
    else:
        sources = np.arange(weights.size, dtype=np.uint32)
        values = weights.values.reshape(weights.size, weights.size)[row]
    return [(int(sources[k]), values[k]) for k in np.flatnonzero(values)]


def _terms(x: Signal | Observable, name: str) -> tuple[list[_Term], float]:
    """Its terms and its constant."""
    terms: list[tuple[float, Any, float | None]]
    if isinstance(x, Signal):
        moving, constant = x._terms()
        terms = [(scale, signal, None) for scale, signal in moving]
    elif x.shape:
        raise ValueError(
            f"{name} is read at an array of times, but must be read at one: to vary a time, pass "
            "the bare signal and call the formula on the array"
        )
    else:
        fixed, constant = x._terms()
        terms = [(scale, signal, float(time)) for scale, signal, time in fixed]
    for _, signal, _ in terms:
        if signal._unweighted() is not signal:
            raise _no_closed_form(f"{name}, which is weighted by marks,")
        if not isinstance(signal, (Potential, AlphaPotential, Count, Intensity)):
            raise _no_closed_form(f"{name}, which holds a {type(signal).__name__},")
    return terms, constant


def _check_numbers(symbols: Symbols, terms: Sequence[_Term]) -> None:
    """A number that no observable has is a slip, which would leave the right one a number."""
    taus = {x.tau for _, x, _ in terms if isinstance(x, (Potential, AlphaPotential))}
    times = {time for _, _, time in terms if time is not None}
    for key, given, held in (("tau", symbols.tau, taus), ("times", symbols.times, times)):
        for number in given.keys() - held:
            raise ValueError(
                f"symbols[{key!r}] has the number {number}, but must have only the observables' "
                f"own, which are {sorted(held)}"
            )


def _fixed(time: float, symbols: Symbols) -> Fraction:
    is_symbolic = time in symbols.times and not symbols.times[time].is_number
    return decimal(time) + _INSTANT * is_symbolic


def _variable(
    terms: Sequence[_Term], constant: float, network: _Network, symbols: Symbols
) -> Variable:
    filters, baselines = [], []
    for factor, signal, reading in terms:
        time: Time = "t" if reading is None else _fixed(reading, symbols)
        neuron, scale = network.number(signal.neuron), decimal(factor)
        if isinstance(signal, Count):
            filters.append(Filter(neuron, scale, 0, _ZERO, time))
            filters.append(Filter(neuron, -scale, 0, _ZERO, _ZERO, strict=True))
        elif isinstance(signal, Intensity):
            baselines.append((neuron, scale, time))
            for _, source, weight, power, decay in network.inputs(neuron):
                filters.append(Filter(source, scale * weight, power, decay, time, strict=True))
        else:
            tau = quantity(symbols.tau.get(signal.tau, signal.tau))
            rise = decimal(signal.rise) if isinstance(signal, Potential) else None
            for weight, power, decay in _shape(1 / tau, rise):
                filters.append(Filter(neuron, scale * weight, power, decay, time))

    scales: dict[Filter, Quantity] = {}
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


def _steps(
    model: Hawkes, neurons: list[int], symbols: Symbols
) -> list[tuple[Fraction | None, list[Quantity]]]:
    baseline = model.baseline
    if isinstance(baseline, CustomBaseline):
        raise _no_closed_form("a model with a CustomBaseline")
    if isinstance(baseline, StepBaseline):
        times, rates = baseline.times, baseline.rates
    else:
        times, rates = np.zeros(1), np.reshape(baseline, (-1, 1))
    if symbols.baseline is not None:
        rates = np.array(symbols.baseline.tolist(), dtype=object)
    columns = np.broadcast_to(rates, (model.size, len(times)))[neurons].T
    # Of the steps up to time 0, the last holds.
    levels = {
        max(decimal(t), _ZERO): [*map(quantity, c)] for t, c in zip(times, columns, strict=True)
    }
    changes = itertools.pairwise([[_ZERO] * len(neurons), *levels.values()])
    jumps = ([new - old for old, new in zip(*change, strict=True)] for change in changes)
    steps = zip(levels, jumps, strict=True)
    return [(None if model._regime == "stationary" else t, jump) for t, jump in steps if any(jump)]
