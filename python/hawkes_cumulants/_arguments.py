"""Arguments as the types that the core takes. Whether their values are allowed is for the core."""

import operator
import reprlib
from collections.abc import Iterable, Mapping, Set
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
#: A float for scalar times, and otherwise an array whose last axes are those of the times.
Values: TypeAlias = float | Array
Neuron: TypeAlias = int | np.integer[Any] | str

_PLAIN = frozenset({float, int, np.float64})
_MOST_AXES = 32


def describe(value: object) -> str:
    """The value, briefly, for a message."""
    brief = reprlib.Repr()
    brief.maxother = 60
    text = brief.repr(value)
    if "\n" in text and hasattr(value, "shape"):
        return f"<{type(value).__name__} of shape {value.shape}>"
    return text


def _refuse_units(name: str) -> NoReturn:
    raise TypeError(
        f"{name} carries units, but must be plain numbers in the one time unit that you use "
        "throughout: pass x.rescale('s').magnitude (quantities) or x.m_as('s') (pint), say"
    )


def _refuse_annotated(value: Any, name: str, depth: int = 0) -> None:
    """Refuses the units and masks that NumPy would drop in silence, at any depth of a list."""
    kind = type(value)
    if kind is np.ndarray:
        if value.dtype.kind == "O" and depth < _MOST_AXES:
            _refuse_annotated(value.ravel().tolist(), name, depth + 1)
    elif isinstance(value, (list, tuple)):
        if depth >= _MOST_AXES:
            raise ValueError(f"{name} is nested too deeply to be an array")
        if not _PLAIN.issuperset(map(type, value)):
            for item in value:
                _refuse_annotated(item, name, depth + 1)
    elif any(hasattr(kind, mark) for mark in ("units", "unit", "dimensions", "total_seconds")):
        _refuse_units(name)
    elif hasattr(kind, "filled") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: drop them, or fill them with .filled()")


def as_array(value: Any, name: str, *, max_axes: int = _MOST_AXES) -> Array:
    """Real numbers as a float64 array, which may share the argument's memory."""
    if type(value) not in _PLAIN:
        _refuse_annotated(value, name)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged, but its rows must have one length") from None
    if array.dtype != np.float64:
        array = _as_doubles(array, value, name)
    if array.ndim > max_axes:
        needed = {0: "one number", 1: "a number or a flat list", 2: "a number or a matrix"}
        raise ValueError(
            f"{name} has shape {array.shape}, but must be {needed.get(max_axes, 'flatter')}"
        )
    return array


def _as_doubles(array: NDArray[Any], value: Any, name: str) -> Array:
    kind = array.dtype.kind
    if kind in "mM":
        _refuse_units(name)
    if kind in "fiub" or (kind == "O" and all(map(_is_real, array.flat))):
        try:
            return array.astype(np.float64)
        except OverflowError:
            raise ValueError(f"{name} holds a number past the range of a double") from None
    advice = (
        ": compute a statistic of it, such as mean(model, x)" if hasattr(value, "_combine") else ""
    )
    raise TypeError(
        f"{name} is {describe(value)}, but must be a real number or hold only such{advice}"
    )


def _is_real(item: object) -> bool:
    """Whether it converts to a float with no loss of meaning, as a fraction does."""
    if isinstance(item, (str, bytes, np.complexfloating)):
        return False
    try:
        float(item)  # type: ignore[arg-type]
    except TypeError:
        return False
    except OverflowError:
        pass
    return True


def as_number(value: Any, name: str) -> float:
    """One real number."""
    if type(value) is float:
        return value
    return float(as_array(value, name, max_axes=0))


def as_integer(value: Any, name: str, *, bits: int = 32) -> int:
    """A whole number that fits a signed C++ integer of so many bits."""
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} is {describe(value)}, but must be an integer")
    if number.bit_length() >= bits:
        raise ValueError(f"{name} is {describe(number)}, which is far out of range")
    return number


def as_label(value: object) -> str:
    """A name, as text that the core can hold: a stray surrogate raises UnicodeEncodeError."""
    return str(value).encode().decode()


def as_neuron(value: Any, name: str = "neuron") -> int | str:
    """A position or a label."""
    if isinstance(value, str):
        return as_label(value)
    try:
        return as_integer(value, name, bits=64)
    except TypeError:
        several = ": for a population, use sum(Count(i) for i in neurons), say"
        raise TypeError(
            f"{name} is {describe(value)}, but must be one position (an integer from 0) or one "
            f"label (a string){several if isinstance(value, Iterable) else ''}"
        ) from None


def as_list(values: Any, name: str, of: str) -> list[Any]:
    """The items of a collection that has an order. `of` says what they should be."""
    unfit = isinstance(values, (str, bytes, Mapping, set, frozenset))
    if unfit or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise TypeError(f"{name} is {describe(values)}, but must be a list of {of}")
    return list(values)


def as_labels(labels: Any, name: str = "labels") -> tuple[str, ...]:
    """Names for neurons, as strings."""
    return tuple(map(as_label, as_list(labels, name, "names, one for each neuron")))


def frozen(array: Array) -> Array:
    """A copy that cannot be made writable."""
    return np.ndarray(array.shape, np.float64, array.tobytes())


def as_parameter(value: Any, name: str, *, max_axes: int = _MOST_AXES) -> Values:
    """A float, or a frozen array, for an immutable value to keep."""
    if type(value) is float:
        return value
    array = as_array(value, name, max_axes=max_axes)
    return frozen(array) if array.ndim else float(array)


def as_breaks(breaks: Any) -> tuple[float, ...]:
    """The points at which a callable is not smooth."""
    listed = sorted(breaks) if isinstance(breaks, Set) else breaks
    return tuple(as_array(listed, "breaks", max_axes=1).ravel().tolist())
