"""The names of the neurons, and the rules by which other names are matched to them."""

import functools
import re
from collections.abc import Iterable, Sequence

from .._arguments import describe
from .._errors import warn

_NUMBER = re.compile(r"-?\d+(\.\d*)?")


def _folded(name: str) -> str:
    """What is left of a name without its outer spaces, its case and its Unicode form."""
    if not name.isascii():
        from unicodedata import normalize

        name = normalize("NFKC", normalize("NFKC", name).casefold())
    name = name.strip().lower()
    # A column that was read as floats has 1.0 where it means 1.
    return name[:-2] if name.endswith(".0") and _NUMBER.fullmatch(name) else name


def is_numbering(names: Sequence[int | str]) -> bool:
    """Whether they read 0, 1, 2, as the default index of pandas does."""
    return all(name in (str(k), f"{k}.0") for k, name in enumerate(names))


def are_words(names: Iterable[int | str]) -> bool:
    """Whether none could be taken for a position or a numeric id."""
    return not any(_NUMBER.fullmatch(str(name).strip()) for name in names)


class Labels:
    """So many neurons, with or without names. `what` is what messages call the names."""

    def __init__(self, names: tuple[str, ...] | int, what: str = "labels") -> None:
        self.names = None if isinstance(names, int) else names
        self.size = names if isinstance(names, int) else len(names)
        self._exact = dict(zip(self.names or (), range(self.size), strict=False))
        if self.names and len(self._exact) < self.size:
            twice = next(name for k, name in enumerate(self.names) if self._exact[name] != k)
            raise ValueError(f"{twice!r} is twice in {what}, but each must be distinct")
        # Digits have one form only, and a table may number a million trials.
        text = "".join(self._exact)
        if not (text.isascii() and text.isdigit()) and len(self._alike) < len(self._exact):
            first, second, *_ = next(alike for alike in self._alike.values() if len(alike) > 1)
            warn(
                f"{first!a} and {second!a} in {what} differ only in their spaces, case or form, "
                "but are kept apart: if they mean the same, clean the names, as with "
                ".str.strip().str.lower().str.normalize('NFKC')"
            )

    @functools.cached_property
    def _alike(self) -> dict[str, list[str]]:
        alike: dict[str, list[str]] = {}
        for name in self._exact:
            alike.setdefault(_folded(name), []).append(name)
        return alike

    def find(self, name: int | str) -> int | None:
        """The position of that label, or else of the only one like it. An integer is a position."""
        if isinstance(name, int):
            return name if 0 <= name < self.size else None
        if name in self._exact:
            return self._exact[name]
        alike = self._alike.get(_folded(name), ())
        if len(alike) > 1:
            raise ValueError(
                f"{name!a} is no label, and could mean any of {alike!a}: spell it as one of them"
            )
        return self._exact[alike[0]] if alike else None

    def has(self, names: Iterable[int | str]) -> bool:
        """Whether all are among the labels."""
        return all(self.find(str(name)) is not None for name in names)

    def lacks(self, names: Iterable[int | str]) -> bool:
        """Whether none is."""
        return all(self.find(str(name)) is None for name in names)

    @functools.cached_property
    def plain(self) -> frozenset[int | str]:
        """The labels and positions that `spelled` has nothing to say about."""
        positions = (k for k in range(self.size) if self._other_labelled(k) is None)
        return frozenset((*self._exact, *positions))

    def spellings(self, neurons: Iterable[int | str]) -> dict[int | str, str]:
        """The labels that inexact names stand for. It warns of a position that is in doubt."""
        listed = list(neurons)
        self._warn_of_collisions((k for k in listed if isinstance(k, int)), "the call")
        found = {x: self.find(x) for x in listed if isinstance(x, str) and x not in self._exact}
        return {name: self.names[k] for name, k in found.items() if k is not None and self.names}

    def spelled(self, neuron: int | str) -> int | str:
        """A neuron as the core knows it. One that is not known at all is left for it to refuse."""
        is_plain = not self.names or neuron in self.plain
        return neuron if is_plain else self.spellings([neuron]).get(neuron, neuron)

    def _other_labelled(self, position: int) -> str | None:
        alike = self._alike.get(str(position))
        if alike and self.names and 0 <= position < self.size and self.names[position] not in alike:
            return alike[0]
        return None

    def _warn_of_collisions(self, positions: Iterable[int], what: str) -> None:
        """Warns once if any is another neuron's label."""
        for position in positions:
            if self.names and (other := self._other_labelled(position)):
                warn(
                    f"{what} goes by the position {position}, which is the neuron labelled "
                    f"{self.names[position]!r} and not the one labelled {other!r}: to leave no "
                    "doubt, give labels as strings"
                )
                return

    def order_of(
        self,
        keys: Sequence[int | str],
        what: str,
        remedy: str,
        *,
        partial: bool = False,
        strict: bool = False,
    ) -> list[int]:
        """Where each neuron stands among the keys: integers are positions, and strings are names.

        With `partial`, a neuron may be left out, and stands at −1. Unless `strict`, names that read
        0, 1, 2 and are not labels are positions, and where there are no labels order decides.
        """
        if not strict and all(isinstance(key, str) for key in keys) and not self.has(keys):
            if is_numbering(keys):
                keys = range(len(keys))
            elif len(keys) == self.size and self._say_nothing_of(keys):
                if {_folded(str(key)) for key in keys} == set(map(str, range(self.size))):
                    warn(
                        f"{what} has the names {describe(list(keys))}, but is taken in the order "
                        "given, since the neurons have no labels: label them, or sort it by name"
                    )
                return list(range(self.size))

        order, unknown = [-1] * self.size, []
        for place, key in enumerate(keys):
            position = self.find(key)
            if position is None:
                unknown.append(key)
            elif order[position] >= 0:
                raise ValueError(
                    f"{what} names a neuron twice, as {keys[order[position]]!r} and as {key!r}, "
                    "but must have one entry for it"
                )
            else:
                order[position] = place
        known: Sequence[int | str] = self.names or range(self.size)
        missing = [] if partial else [known[k] for k, place in enumerate(order) if place < 0]
        if unknown or missing:
            found = (("has", unknown), ("lacks", missing))
            faults = " and ".join(f"{verb} {describe(some)}" for verb, some in found if some)
            whose = f"the labels {describe(list(known))}"
            if not self.names:
                whose = f"the positions 0 to {self.size - 1}, which have no labels"
            raise ValueError(
                f"{what} must name the same neurons as {whose}, but it {faults}: {remedy}"
            )
        self._warn_of_collisions((key for key in keys if isinstance(key, int)), what)
        return order

    def _say_nothing_of(self, keys: Sequence[int | str]) -> bool:
        return not self.names or (is_numbering(self.names) and are_words(keys))

    def order_if_same(self, other: "Labels") -> list[int] | None:
        """Where each neuron stands in `other`, if that has just these names."""
        found = [self.find(name) for name in other.names or ()]
        if None in found or not len(found) == len(set(found)) == self.size:
            return None
        return sorted(range(self.size), key=lambda place: found[place] or 0)

    def order_or_renaming(self, other: "Labels", what: str) -> list[int] | None:
        """The same; or None if these names replace those in turn, which should move none."""
        order = self.order_if_same(other)
        if order is None and self.names and other.names and not is_numbering(other.names):
            for place, (new, old) in enumerate(zip(self.names, other.names, strict=False)):
                if self.find(old) not in (None, place):
                    warn(
                        f"the names of {what} are only partly those given, so they are replaced in "
                        f"order, which takes {old!r} for {new!r}: give the same names, or all new"
                    )
                    break
        return order
