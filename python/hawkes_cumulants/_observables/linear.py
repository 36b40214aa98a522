"""The arithmetic that signals and observables share."""

import math
import operator
from collections.abc import Sequence
from typing import Any, Generic, NoReturn, TypeVar

from .._arguments import as_array, as_number
from .._value import Call, Value

T = TypeVar("T", bound="Linear[Any]")
_MOST_TERMS_SHOWN = 8


class Linear(Value, Generic[T]):
    """Something to add, subtract and scale, which gives a T."""

    __slots__ = ()

    def _combine(self, parts: tuple[tuple[float, Any], ...], constant: float) -> T:
        """constant + Σ scale · part."""
        raise NotImplementedError

    def _plus(self, sign: float, other_sign: float, other: Any) -> T:
        if isinstance(other, Linear):
            return self._combine(((sign, self), (other_sign, other)), 0.0)
        return self._combine(((sign, self),), other_sign * _finite(other, "a constant"))

    def __add__(self, other: T | float) -> T:
        return self._plus(1.0, 1.0, other)

    def __radd__(self, other: float) -> T:
        return self._plus(1.0, 1.0, other)

    def __sub__(self, other: T | float) -> T:
        return self._plus(1.0, -1.0, other)

    def __rsub__(self, other: float) -> T:
        return self._plus(-1.0, 1.0, other)

    def __mul__(self, factor: float) -> T:
        return self._combine(((_finite(factor, "a factor"), self),), 0.0)

    def __rmul__(self, factor: float) -> T:
        return self * factor

    def __truediv__(self, divisor: float) -> T:
        number = _finite(divisor, "a divisor")
        if number == 0:
            raise ValueError("a divisor is 0, but must not be")
        return self * (1 / number)

    def __neg__(self) -> T:
        return self * -1.0

    def __pos__(self) -> T:
        return self * 1.0

    def __pow__(self, exponent: object) -> NoReturn:
        _refuse_product()

    def __rtruediv__(self, dividend: object) -> NoReturn:
        _refuse_product()

    def __float__(self) -> NoReturn:
        raise TypeError(f"{self!r} is random, not a number: ask for mean(model, x), say")

    def __gt__(self, other: object) -> NoReturn:
        raise TypeError(
            f"{self!r} is random, and cannot be compared: for the chance that it exceeds a level, "
            "use distribution(model, x).sf(level)"
        )

    __ge__ = __lt__ = __le__ = __gt__


def _refuse_product() -> NoReturn:
    raise TypeError(
        "signals and observables can be multiplied and divided only by numbers: for the mean of a "
        "product, use moment(model, [x, y])"
    )


def _finite(value: Any, name: str) -> float:
    if isinstance(value, Linear):
        _refuse_product()
    if getattr(value, "ndim", 0) or isinstance(value, (list, tuple)):
        as_array(value, name)  # Units are the graver fault.
        raise ValueError(
            f"{name} is an array, but must be one number: to weight several signals, use "
            "sum(w * x for w, x in zip(weights, signals)); to scale each time, scale the result"
        )
    number = as_number(value, name)
    if not math.isfinite(number):
        raise ValueError(f"{name} is {number}, but must be finite")
    return number


class Combination(Linear[T]):
    """A sum that only points to its parts, so that adding n terms one by one costs n steps."""

    __slots__ = ()
    _parts: tuple[tuple[float, Any], ...]
    _offset: float

    def _flattened(self) -> tuple[list[tuple[float, Any]], float]:
        """The scaled parts that are no combinations, from left to right, and the constant."""
        # Parts can be shared and nested deeply, so visit each once, and do not recurse.
        order: list[Linear[T]] = []
        scales: dict[int, float] = {}
        stack: list[tuple[Linear[T], bool]] = [(self, False)]
        while stack:
            node, finished = stack.pop()
            if finished:
                order.append(node)
            elif id(node) not in scales:
                scales[id(node)] = 0.0
                stack.append((node, True))
                if isinstance(node, Combination):
                    stack.extend([(part, False) for _, part in reversed(node._parts)])

        scales[id(self)] = 1.0
        constant = 0.0
        for node in reversed(order):
            if isinstance(node, Combination):
                outer = scales[id(node)]
                constant += outer * node._offset
                for scale, part in node._parts:
                    scales[id(part)] += outer * scale
        leaves = [(scales[id(x)], x) for x in order if not isinstance(x, Combination)]
        if not all(map(math.isfinite, [constant, *scales.values()])):
            raise OverflowError("a factor or constant of this sum is past the range of a double")
        return leaves, constant

    def _call(self) -> Call:
        leaves, constant = self._flattened()
        terms = [x if scale == 1 else Call(operator.mul, scale, x) for scale, x in leaves]
        return Call(sum, terms, constant)

    def __repr__(self) -> str:
        leaves, constant = self._flattened()
        if len(leaves) > _MOST_TERMS_SHOWN:
            text = f"{_written(leaves[:3])} + ... {len(leaves) - 4} more ...{_written(leaves[-1:])}"
        else:
            text = _written(leaves)
        if constant:
            return f"{constant!r}{text}"
        return text[3:] if text.startswith(" + ") else f"-{text[3:]}"


def _written(terms: Sequence[tuple[float, object]]) -> str:
    """Each term with its sign before it."""
    return "".join(
        (" - " if scale < 0 else " + ")
        + ("" if abs(scale) == 1 else f"{abs(scale)!r} * ")
        + repr(x)
        for scale, x in terms
    )


def merged(terms: Sequence[tuple[float, Any]]) -> frozenset[tuple[Any, float]]:
    """Scaled keys as a set, in which neither the order nor the grouping of a sum shows."""
    scales: dict[Any, float] = {}
    for scale, key in terms:
        scales[key] = scales.get(key, 0.0) + scale
    return frozenset(scales.items())
