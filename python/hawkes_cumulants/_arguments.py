"""Arguments as the types that the core takes. Whether their values are allowed is for the core."""

import operator
import reprlib
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core

Array: TypeAlias = NDArray[np.float64]
#: A float for scalar times, and otherwise an array whose last axes are those of the times.
Values: TypeAlias = float | Array


_PLAIN = frozenset({float, int, np.float64})
_ORDINARY = _PLAIN | {list, tuple, dict, np.ndarray}
_MOST_AXES = 32
_FEW = 2**22  # So many doubles are allocated in a moment, and the core can then speak for itself.


def describe(value: object) -> str:
    """The value, briefly, for a message."""
    brief = reprlib.Repr()
    brief.maxother = 60
    text = brief.repr(value)
    if "\n" in text and hasattr(value, "shape"):
        return f"<{type(value).__name__} of shape {value.shape}>"
    return text


def is_instance(value: object, package: str, *classes: str) -> bool:
    """Whether it is of one of those classes of a package, without importing that."""
    module = None if type(value) in _ORDINARY else sys.modules.get(package)
    return module is not None and any(isinstance(value, getattr(module, x, ())) for x in classes)


def is_sparse(value: object) -> bool:
    """Whether it is a SciPy sparse matrix or array, without importing SciPy."""
    sparse = None if type(value) in _ORDINARY else sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def _refuse_units(name: str) -> NoReturn:
    raise TypeError(
        f"{name} carries units, but must be plain numbers in the one time unit that you use "
        "throughout: pass x.rescale('s').magnitude (quantities), x.m_as('s') (pint) or "
        "x / np.timedelta64(1, 's'), say. Spikes.from_neo and Spikes.from_table convert spike times"
    )


def entry_name(name: str, index: int, shape: tuple[int, ...]) -> str:
    """The name of an array's entry, from its place in the flattened array."""
    return f"{name}{list(map(int, np.unravel_index(index, shape)))}" if shape else name


def refuse_masked(value: Any, name: str) -> None:
    """NumPy would take what lies under a mask."""
    if hasattr(type(value), "filled") and np.ma.is_masked(value):
        first = entry_name(name, int(np.ma.getmaskarray(value).argmax()), np.shape(value))
        raise ValueError(
            f"{first} is masked, but no entry may be missing: drop the masked entries, or fill "
            "them with .filled()"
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
    else:
        refuse_masked(value, name)


def as_unconverted(value: Any, name: str) -> NDArray[Any]:
    """An array of whatever type, if that loses nothing."""
    if type(value) not in _PLAIN:
        _refuse_annotated(value, name)
    if type(value) not in _ORDINARY and is_instance(value, "pynapple", "Ts"):
        value = value.t
    try:
        return np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is ragged, but its rows must have one length") from None


def as_array(value: Any, name: str, *, max_axes: int = _MOST_AXES) -> Array:
    """Real numbers as a float64 array, which may share the argument's memory.

    Where one number or a flat list is needed, axes of length 1 are dropped: MATLAB adds them.
    """
    array = as_unconverted(value, name)
    if 0 in array.strides:  # A broadcast view, which is about to be copied.
        require_room(3 * array.size, f"{name}, of shape {array.shape},")
    if array.dtype != np.float64:
        array = _as_doubles(array, value, name)
    if array.ndim > max_axes:
        if max_axes == 0 and array.size == 1:
            return array.reshape(())
        if max_axes == 1 and is_vector(array):
            return array.ravel()
        needed = {0: "one number", 1: "a number or a flat list", 2: "a number or a matrix"}
        raise ValueError(
            f"{name} has shape {array.shape}, but must be {needed.get(max_axes, 'flatter')}"
        )
    return array


def is_vector(array: NDArray[Any]) -> bool:
    """Whether at most one axis is longer than 1, as in a row or a column."""
    return sum(length > 1 for length in array.shape) <= 1


def _as_doubles(array: NDArray[Any], value: Any, name: str) -> Array:
    kind = array.dtype.kind
    if kind in "mM":
        _refuse_units(name)
    if kind in "fiub" or (kind == "O" and all(map(_is_real, array.flat))):
        try:
            return array.astype(np.float64)
        except OverflowError:
            raise ValueError(f"{name} holds a number past the range of a double") from None
    entries = np.asarray(value, object).ravel().tolist()
    if array.ndim and (first := first_not_real(entries)) is not None:
        name, value = entry_name(name, first, array.shape), entries[first]
    advice = ""
    if hasattr(value, "_combine"):
        advice = ": compute a statistic of it, such as mean(model, x)"
    elif isinstance(value, str) and array.ndim:
        advice = ": convert text with pandas.to_numeric or to_datetime, or read_csv(decimal=',')"
    raise TypeError(
        f"{name} is {describe(value)}, but must be a real number or hold only such{advice}"
    )


def first_not_real(entries: Sequence[Any]) -> int | None:
    """Its position. One stray word makes a whole column text, so such a word comes first."""
    first = None
    for position, item in enumerate(entries):
        if not _is_real(item):
            first = position if first is None else first
            try:
                float(item if isinstance(item, str) else "")
            except ValueError:
                return position
    return first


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


def as_list(values: Any, name: str, of: str) -> list[Any]:
    """The items of a collection that has an order. `of` says what they should be."""
    unfit = isinstance(values, (str, bytes, Mapping, set, frozenset))
    if unfit or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise TypeError(f"{name} is {describe(values)}, but must be a list of {of}")
    return list(values)


def frozen(array: Array) -> Array:
    """A copy that cannot be made writable."""
    return np.ndarray(array.shape, np.float64, array.tobytes())


def as_parameter(value: Any, name: str, *, max_axes: int = _MOST_AXES) -> Values:
    """A float, or a frozen array, for an immutable value to keep."""
    if type(value) is float:
        return value
    array = as_array(value, name, max_axes=max_axes)
    return frozen(array) if array.ndim else float(array)


def as_byte_count(max_memory: float | None) -> int:
    """The core's form of `max_memory`, in which 0 stands for the default."""
    if max_memory is None:
        return 0
    count = as_number(max_memory, "max_memory")
    if not count >= 1:
        raise ValueError(f"max_memory is {max_memory}, but must be a positive number of bytes")
    return int(min(count, sys.maxsize))


def require_room(doubles: int, what: str, max_memory: float | None = None) -> None:
    """Raises the core's MemoryError if `what` needs more numbers than fit. Call it beforehand."""
    if doubles > _FEW:
        _core.require_memory(8.0 * doubles, what, as_byte_count(max_memory))


def as_resolution(value: Any) -> float | None:
    """The width of a function's narrowest feature, if one is given."""
    return None if value is None else as_number(value, "resolution")


def as_breaks(breaks: Any) -> tuple[float, ...]:
    """The points at which a callable is not smooth."""
    listed = sorted(breaks) if isinstance(breaks, Set) else breaks
    return tuple(as_array(listed, "breaks", max_axes=1).ravel().tolist())
