"""The argument `symbols`: which of the numbers of a model and its observables are expressions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy
from numpy.typing import NDArray

from .._arguments import as_number, describe, entry_name, is_sparse, is_vector
from .._errors import warn
from .._inputs import as_square, in_model_order, is_frame, keys_of, with_names
from .._models import CustomBaseline, Hawkes, StepBaseline
from .._value import Call
from .arithmetic import Quantity
from .problem import decimal

_KEYS = ("weights", "decay", "baseline", "tau", "times")

#: The size of each symbol in the model itself, where that is plain to see.
Sizes: TypeAlias = dict[sympy.Expr, float]


class Symbols(NamedTuple):
    """None keeps the model's numbers."""

    weights: list[sympy.MatrixBase | None]  # For each kernel of the sum.
    decay: list[sympy.MatrixBase | sympy.Expr | None]
    baseline: sympy.MatrixBase | None  # A row for each neuron, and a column for each step.
    tau: dict[float, sympy.Expr]
    times: dict[float, sympy.Expr]
    sizes: Sizes

    def argument(self) -> dict[str, Any]:
        """What stands for it in a public call. SymPy's matrices pickle their private parts."""

        def public(x: Any) -> Any:
            if isinstance(x, list):
                return None if all(entry is None for entry in x) else list(map(public, x))
            if isinstance(x, sympy.MatrixBase):
                return Call(sympy.SparseMatrix, *x.shape, x.todok())
            return None if x == {} else x

        given = {key: public(value) for key, value in zip(_KEYS, self, strict=False)}
        return {key: value for key, value in given.items() if value is not None}


def quantity(x: sympy.Expr | float) -> Quantity:
    """A number of the model's, or an expression, as the recursion takes it."""
    if not isinstance(x, sympy.Expr):
        return decimal(x)
    return Fraction(int(x.p), int(x.q)) if x.is_Rational else x


def read_symbols(symbols: Any, model: Hawkes) -> Symbols:
    if not isinstance(symbols, Mapping):
        raise TypeError(
            f"symbols is {describe(symbols)}, but must be a mapping, such as "
            "{'weights': a, 'decay': b}"
        )
    for key in symbols:
        if not isinstance(key, str) or key not in _KEYS:
            raise ValueError(
                f"symbols has the key {describe(key)}, but may have only {', '.join(_KEYS)}"
            )
    reader = _Reader(model)
    weights, decay = (
        [
            None if value is None else reader.pairs(value, name, key, getattr(kernel, key))
            for kernel, (value, name) in zip(
                model.kernel._terms, _by_kernel(symbols, key, model), strict=True
            )
        ]
        for key in ("weights", "decay")
    )
    baseline = reader.baseline(symbols.get("baseline"))
    tau, times = (reader.by_number(symbols.get(key), key) for key in ("tau", "times"))
    return Symbols(weights, decay, baseline, tau, times, reader.sizes)


def _by_kernel(symbols: Mapping[str, Any], key: str, model: Hawkes) -> list[tuple[Any, str]]:
    """The value and the name for each kernel of the sum."""
    value, name, count = symbols.get(key), f"symbols[{key!r}]", len(model.kernel._terms)
    if count > 1 and isinstance(value, np.ndarray) and value.ndim:
        value = list(value)
    is_list = isinstance(value, (list, tuple)) and len(value) == count
    if value is None or (count == 1 and not is_list):
        return [(value, name)] * count
    if not is_list:
        raise ValueError(
            f"{name} is {describe(value)}, but the model's kernel is a sum of {count}, so it must "
            "be a list with an entry for each, in which None keeps a kernel's numbers"
        )
    return [(entry, f"{name}[{k}]") for k, entry in enumerate(value)]


class _Reader:
    """Holds each expression against the number that it stands for."""

    def __init__(self, model: Hawkes) -> None:
        self.sizes: Sizes = {}
        self._model = model

    def pairs(self, value: Any, name: str, key: str, own: Any) -> Any:
        """A matrix, or one expression for the decay of all pairs."""
        size = self._model.size
        if is_frame(frame := with_names(value)):  # Its entries' places are sorted by name.
            places = type(frame)(np.arange(frame.size).reshape(frame.shape), *frame.axes)
            order = as_square(places, name).matched(self._model._labels, name).values
            value = frame.to_numpy().ravel()[order.astype(int)]
        if isinstance(value, sympy.MatrixBase):
            shape, entries = value.shape, value.todok()
        else:
            array = _as_objects(value, name)
            shape, entries = array.shape, dict(np.ndenumerate(array))
        if math.prod(shape) == 1 and (key == "decay" or size == 1):
            numbers = np.unique(own.toarray() if is_sparse(own) else own)
            shared = self._entry(next(iter(entries.values()), 0), name, key, numbers)
            return shared if key == "decay" else sympy.ImmutableSparseMatrix([[shared]])
        if shape != (size, size):
            other = "one expression" if key == "decay" else "symbol * weights for a factor of all"
            raise ValueError(
                f"{name} has shape {shape}, but must be {size} by {size}, with a row for each "
                f"target and a column for each source: pass such a matrix, or {other}"
            )
        own = own if is_sparse(own) else np.broadcast_to(own, shape)
        linked = zip(*(axis.tolist() for axis in own.nonzero()), strict=True)
        given = {
            place: self._entry(entries.get(place, 0), f"{name}{list(place)}", key, [own[place]])
            for place in sorted({*entries, *linked})
        }
        return sympy.ImmutableSparseMatrix(size, size, given)

    def baseline(self, value: Any) -> sympy.MatrixBase | None:
        model, name, own = self._model, "symbols['baseline']", self._model.baseline
        if value is None or model._regime == "cluster" or isinstance(own, CustomBaseline):
            return None  # A cluster has no baseline, and the other no formula.
        rates = own.rates if isinstance(own, StepBaseline) else np.reshape(own, (-1, 1))
        shape = model.size, rates.shape[-1]
        given = _as_objects(in_model_order(value, model._labels, name), name)
        places: NDArray[np.intp] = np.arange(given.size).reshape(given.shape)
        if given.shape != shape and is_vector(given):
            by_neuron = shape[1] == 1 or keys_of(value) is not None  # And otherwise by step.
            places = places.reshape((-1, 1) if by_neuron else (1, -1))
        if places.shape not in (shape, (shape[0], 1), (1, shape[1]), (1, 1)):
            needed = f"have shape {shape}, as the rates" if shape[1] > 1 else "one for each neuron"
            raise ValueError(
                f"{name} has shape {given.shape}, but must be one expression, or {needed}"
            )
        places, rates = np.broadcast_to(places, shape), np.broadcast_to(rates, shape)
        entries = [
            self._entry(x, entry_name(name, k, given.shape), "baseline", rates[places == k])
            for k, x in enumerate(given.flat)
        ]
        return sympy.ImmutableMatrix(*shape, [entries[k] for k in places.flat])

    def by_number(self, value: Any, key: str) -> dict[float, sympy.Expr]:
        name = f"symbols[{key!r}]"
        if value is None:
            return {}
        if not isinstance(value, Mapping) or any(map(_has_symbols, value)):
            raise TypeError(
                f"{name} is {describe(value)}, but must map each of the observables' numbers to "
                f"its expression, as {{0.01: sympy.Symbol('s')}} does"
            )
        found = {}
        for given, x in value.items():
            number = as_number(
                float(given) if isinstance(given, sympy.Expr) else given, f"a key of {name}"
            )
            found[number] = self._entry(x, f"{name}[{number}]", key, [number])
        return found

    def _entry(self, value: Any, name: str, key: str, own: Iterable[float]) -> sympy.Expr:
        """The expression that stands for each of those numbers."""
        x = _expression(value, name, key)
        for number in own:
            if len(x.free_symbols) == 1 and number:
                (symbol,) = x.free_symbols
                factor, power = x.as_coeff_exponent(symbol)
                if factor.is_Rational and power in (1, -1):
                    self.sizes.setdefault(symbol, abs(number / float(factor)) ** int(power))
            elif x.is_number and not math.isclose(complex(x).real, number, rel_tol=1e-12):
                if key == "times":  # Its place among the other times would be the wrong one.
                    raise ValueError(f"{name} is {x}, but must hold a symbol, or be that time")
                warn(
                    f"{name} is {x}, but the model or observable has {number} there: to_sympy() "
                    "has the first, and a call of the formula the second"
                )
                break
        return x


def _has_symbols(x: object) -> bool:
    return isinstance(x, sympy.Basic) and not x.is_number


def _as_objects(value: Any, name: str) -> NDArray[Any]:
    if isinstance(value, Mapping):
        raise TypeError(f"{name} is a mapping, but must be an expression or a matrix of them")
    if isinstance(value, sympy.MatrixExpr):
        value = value.as_explicit()
    if isinstance(value, (sympy.MatrixBase, sympy.NDimArray)):
        value = value.tolist()
    return np.array(value.toarray() if is_sparse(value) else value, dtype=object)


def _expression(value: Any, name: str, key: str) -> sympy.Expr:
    """With each float as its shortest decimal. Text is refused: SymPy would run it as code."""
    if isinstance(value, (int, float, Fraction, np.integer, np.floating)):
        value = sympy.sympify(float(value) if isinstance(value, np.floating) else value)
    if not isinstance(value, sympy.Expr) or value.is_Matrix or not value.is_commutative:
        raise TypeError(
            f"{name} is {describe(value)}, but must be a number or a SymPy expression: make "
            "symbols with sympy.symbols('a b')"
        )
    if value.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo, sympy.I):
        raise ValueError(f"{name} is {value}, but must be real and finite")
    if any(str(symbol) == "t" for symbol in value.free_symbols):
        raise ValueError(f"{name} holds the symbol t, which is the formula's time: rename it")
    if key in ("decay", "tau") and value.is_positive is False:
        raise ValueError(f"{name} is {value}, but must be positive")
    floats = value.atoms(sympy.Float)
    return value.xreplace({x: sympy.sympify(decimal(float(x))) for x in floats})
