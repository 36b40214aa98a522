"""The argument `symbols`: which of the numbers of a model and its observables are expressions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from .._arguments import as_number, describe, entry_name, is_sparse
from .._errors import warn
from .._inputs import as_square, in_model_order, is_frame, with_names
from .._models import CustomBaseline, Hawkes, StepBaseline
from .._value import Call
from .arithmetic import Quantity
from .problem import decimal

_KEYS = ("weights", "decay", "baseline", "tau", "times")


class Symbols(NamedTuple):
    """None keeps the model's numbers."""

    weights: list[sympy.MatrixBase | None]  # For each kernel of the sum.
    decay: list[sympy.MatrixBase | sympy.Expr | None]
    baseline: sympy.MatrixBase | None  # A row for each neuron, and a column for each step.
    tau: dict[float, sympy.Expr]
    times: dict[float, sympy.Expr]

    def argument(self) -> dict[str, Any]:
        """What stands for it in a public call. SymPy's matrices pickle their private parts."""

        def public(x: Any) -> Any:
            if isinstance(x, list):
                return None if all(entry is None for entry in x) else list(map(public, x))
            if isinstance(x, sympy.MatrixBase):
                return Call(sympy.SparseMatrix, *x.shape, x.todok())
            return None if x == {} else x

        given = {key: public(value) for key, value in self._asdict().items()}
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
    kernels = model.kernel._terms
    weights, decay = (
        [
            None if value is None else _pairs(value, name, model, key, getattr(kernel, key, 0.0))
            for kernel, (value, name) in zip(kernels, _by_kernel(symbols, key, model), strict=True)
        ]
        for key in ("weights", "decay")
    )
    baseline = _baseline(symbols.get("baseline"), model)
    return Symbols(weights, decay, baseline, *(_by_number(symbols, key) for key in _KEYS[3:]))


def _by_kernel(symbols: Mapping[str, Any], key: str, model: Hawkes) -> list[tuple[Any, str]]:
    """The value and the name for each kernel of the sum."""
    value, name, count = symbols.get(key), f"symbols[{key!r}]", len(model.kernel._terms)
    is_list = isinstance(value, (list, tuple)) and len(value) == count
    if value is None or (count == 1 and not is_list):
        return [(value, name)] * count
    if not is_list:
        raise ValueError(
            f"{name} is {describe(value)}, but the model's kernel is a sum of {count}, so it must "
            "be a list with an entry for each, in which None keeps a kernel's numbers"
        )
    return [(entry, f"{name}[{k}]") for k, entry in enumerate(value)]


def _pairs(value: Any, name: str, model: Hawkes, key: str, own: Any) -> Any:
    """A matrix, or one expression for the decay of all pairs."""
    size = model.size
    if is_frame(frame := with_names(value)):  # Its entries' places are sorted by name.
        places = type(frame)(np.arange(frame.size).reshape(frame.shape), *frame.axes)
        order = as_square(places, name).matched(model._labels, name).values
        value = frame.to_numpy().ravel()[order.astype(int)]
    if isinstance(value, sympy.MatrixBase):
        shape, entries = value.shape, value.todok()
    else:
        array = _as_objects(value, name)
        shape, entries = array.shape, dict(np.ndenumerate(array))
    if math.prod(shape) == 1 and (key == "decay" or size == 1):
        shared = _expression(next(iter(entries.values()), 0), name, key)
        _compare(shared, np.ravel(own.toarray() if is_sparse(own) else own), name)
        return shared if key == "decay" else sympy.ImmutableSparseMatrix([[shared]])
    if shape != (size, size):
        raise ValueError(
            f"{name} has shape {shape}, but must be {size} by {size}, with a row for each target "
            "and a column for each source: for a factor of all weights, pass symbol * weights"
        )
    own = own if is_sparse(own) else np.broadcast_to(own, shape)
    given = {}
    for place in sorted({*entries, *zip(*(x.tolist() for x in own.nonzero()), strict=True)}):
        entry = f"{name}{list(place)}"
        given[place] = _expression(entries.get(place, 0), entry, key)
        _compare(given[place], [own[place]], entry)
    return sympy.ImmutableSparseMatrix(size, size, given)


def _baseline(value: Any, model: Hawkes) -> sympy.MatrixBase | None:
    name, own = "symbols['baseline']", model.baseline
    if value is None or model._regime == "cluster" or isinstance(own, CustomBaseline):
        return None  # A cluster has no baseline, and the other no formula.
    if not isinstance(value, sympy.MatrixBase):
        value = in_model_order(value, model._labels, name)
    given = array = _as_objects(value, name)
    if isinstance(own, StepBaseline):
        shape, rates, needed = (model.size, len(own.times)), own.rates, "as the baseline's rates"
    else:
        shape, rates, needed = (model.size, 1), np.reshape(own, (-1, 1)), "one for each neuron"
        array = array.reshape(-1, 1) if array.size in (1, *array.shape) else array
    if array.size != 1 and array.shape not in (shape, shape[1:], (1, shape[1])):
        raise ValueError(f"{name} has shape {given.shape}, but must be one expression, or {needed}")
    names = [entry_name(name, k, given.shape) for k in range(given.size)]
    entries = list(map(_expression, array.flat, names))
    places = np.broadcast_to(np.arange(array.size).reshape(array.shape[-2:]), shape)
    for k, rate in zip(places.flat, np.broadcast_to(rates, shape).flat, strict=True):
        _compare(entries[k], [rate], names[k])
    return sympy.ImmutableMatrix(*shape, [entries[k] for k in places.flat])


def _by_number(symbols: Mapping[str, Any], key: str) -> dict[float, sympy.Expr]:
    value, name = symbols.get(key), f"symbols[{key!r}]"
    if value is None:
        return {}
    if not isinstance(value, Mapping) or any(map(_has_symbols, value)):
        raise TypeError(
            f"{name} is {describe(value)}, but must map each of the observables' numbers to its "
            f"expression, as {{0.01: sympy.Symbol('s')}} does"
        )
    found = {}
    for given, x in value.items():
        number = as_number(float(given) if isinstance(given, sympy.Expr) else given, name + " key")
        found[number] = _expression(x, f"{name}[{number}]", key)
        _compare(found[number], [number], f"{name}[{number}]")
    return found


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


def _expression(value: Any, name: str, key: str = "") -> sympy.Expr:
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


def _compare(x: sympy.Expr, own: Sequence[float] | NDArray[Any], name: str) -> None:
    for number in own if x.is_number else ():
        if not math.isclose(complex(x).real, number, rel_tol=1e-12):
            warn(
                f"{name} is {x}, but the model or observable has {number} there: to_sympy() has "
                "the first, and a call of the formula the second"
            )
            return
