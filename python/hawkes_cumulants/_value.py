"""Immutable values, each described by the public call that makes it."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

_T = TypeVar("_T")
_MOST_SHOWN = 36


def public(definition: _T) -> _T:
    """Gives a class its public address, which is the one that pickles and tracebacks hold."""
    definition.__module__ = "hawkes_cumulants"
    return definition


class Call:
    """`function(*args, **kwargs)`, not yet made. It unpickles as the call's result."""

    __slots__ = ("args", "function", "kwargs")

    def __init__(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> None:
        self.function, self.args, self.kwargs = function, args, kwargs

    def __reduce__(self) -> tuple[Any, ...]:
        kwargs = {name: _portable(value) for name, value in self.kwargs.items()}
        function = functools.partial(self.function, **kwargs) if kwargs else self.function
        return function, _portable(self.args)

    def __repr__(self) -> str:
        name = self.function.__name__
        if isinstance(owner := getattr(self.function, "__self__", None), Value):
            name = f"{owner!r}.{name}"
        keywords = (f"{key}={shown(value)}" for key, value in self.kwargs.items())
        return f"{name}({', '.join([*map(shown, self.args), *keywords])})"


class Value:
    """Gets `repr`, `==`, `hash` and pickling from `_call`."""

    __slots__ = ("__weakref__",)
    __array_ufunc__ = None  # NumPy then leaves operators to us, and `==` gives one bool.

    def _call(self) -> Call:
        """The public call that makes an equal value."""
        raise NotImplementedError

    def _key(self) -> Hashable:
        return key_of(self._call())

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Value) and self._key() == other._key())

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return repr(self._call())

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call().__reduce__()

    def __copy__(self: _T) -> _T:
        return self

    def __deepcopy__(self: _T, memo: object) -> _T:
        return self


def unless_default(**keywords: tuple[Any, Any]) -> dict[str, Any]:
    """Of keywords given as (value, default), those that a call must spell out."""
    return {
        name: value
        for name, (value, default) in keywords.items()
        if isinstance(value, np.ndarray) or value != default
    }


def key_of(value: Any) -> Hashable:
    """What is compared: arrays by their contents, and a user's callables by identity."""
    if value is None or isinstance(value, (int, float, str)):
        return value
    if isinstance(value, Value):
        return value._key()
    if isinstance(value, np.ndarray):
        return value.shape, (value + 0).tobytes()  # Adding 0 turns -0.0 into 0.0.
    if isinstance(value, (tuple, list)):
        return tuple(map(key_of, value))
    if isinstance(value, Call):
        owner = getattr(value.function, "__self__", None)
        made_by = (owner, value.function.__name__) if isinstance(owner, Value) else value.function
        return key_of((made_by, value.args, tuple(value.kwargs.items())))
    return "identity", id(value)


def _portable(value: Any) -> Any:
    """NumPy's own pickles name its private modules, which differ from release to release."""
    if isinstance(value, np.ndarray):
        if 0 < value.size <= _MOST_SHOWN:
            return value.tolist()
        return Call(np.ndarray, value.shape, value.dtype.str, value.tobytes())
    if type(value) in (tuple, list):
        return type(value)(map(_portable, value))
    return value


def shown(value: Any) -> str:
    """A repr that stays short however large the value is."""
    if isinstance(value, np.ndarray):
        small = value.size <= _MOST_SHOWN
        return repr(value.tolist()) if small else f"<array of shape {value.shape}>"
    if isinstance(value, (tuple, list)):
        if len(value) > _MOST_SHOWN:
            return f"[{', '.join(map(shown, value[:3]))}, ... {len(value) - 3} more]"
        return f"[{', '.join(map(shown, value))}]"
    return repr(value)
