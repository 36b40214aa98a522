"""Observables as the arguments of a computation."""

import math
from collections.abc import Sequence
from typing import Any

from .. import _core
from .._arguments import as_list, describe, require_room
from .._inputs import Labels
from .observable import Observable, Shape, common_shape
from .signals import Signal


def as_observable(x: object, name: str = "x") -> Observable:
    """The argument, if it is an observable; otherwise an error that says what to do."""
    if isinstance(x, Observable):
        return x
    if isinstance(x, Signal):
        raise TypeError(
            f"{name} is the signal {x!r}, which has no time: read it at one, as in signal(0.1)"
        )
    if isinstance(x, (list, tuple)):
        raise TypeError(
            f"{name} is a {type(x).__name__}, but must be one observable: for several times, read "
            "one signal at an array of them; for several observables, use "
            "cumulant_tensor, whose order 1 gives their means and order 2 their covariances"
        )
    raise TypeError(
        f"{name} is {describe(x)}, but must be an observable: a signal read at a time, such as "
        "Count(0)(1.0)"
    )


def as_observables(observables: Any, name: str = "observables") -> list[Observable]:
    """The argument as a list of observables; otherwise an error that says what to do."""
    if type(observables) is not list:
        if isinstance(observables, Signal):
            raise TypeError(
                f"{name} is a lone signal with no time, but must be a list of observables: read "
                "it at a time and put it in a list, as in [signal(0.1)]"
            )
        if isinstance(observables, Observable):
            raise TypeError(
                f"{name} is a lone observable, but must be a list of them: pass [x], or [x] * n "
                "for order n"
            )
        observables = as_list(observables, name, "observables")
    for position, x in enumerate(observables):
        if not isinstance(x, Observable):
            as_observable(x, f"{name}[{position}]")
    listed: list[Observable] = observables
    return listed


def spelled(observables: Sequence[Observable], labels: Labels) -> Sequence[Observable]:
    """With each neuron named exactly as in `labels`. It warns of a position that is in doubt."""
    if not labels.names or all(x._neurons() <= labels.plain for x in observables):
        return observables
    odd = frozenset().union(*(x._neurons() for x in observables)) - labels.plain
    names = labels.spellings(sorted(odd, key=repr))
    distinct = {id(x): x for x in observables if not x._neurons().isdisjoint(names)}
    renamed = {key: x._renamed(names) for key, x in distinct.items()}
    return [renamed.get(id(x), x) for x in observables]


class CoreObservables(list[_core.Observable]):
    """The core's observables, with their `sources`, which keep the user's functions alive."""

    __slots__ = ("sources",)
    sources: Sequence[Observable]


def broadcast(
    observables: Sequence[Observable],
    labels: Labels,
    max_memory: float | None,
    shape: Shape = (),
) -> tuple[CoreObservables, Shape]:
    """The core's observables, with their times flattened, and the shape of those times."""
    observables = spelled(observables, labels)
    for x in observables:
        if x._shape:
            shape = common_shape(shape, x._shape)
    if shape:
        copies = sum(x._copies_at(shape) for x in observables) + 2  # With values and errors.
        require_room(math.prod(shape) * copies, f"reading at times of shape {shape}", max_memory)
    cores = CoreObservables([x._core_at(shape) for x in observables])
    cores.sources = observables
    return cores, shape
