"""Names in pictures. Matplotlib would read `$` as TeX, and hide a name that begins with `_`."""

import re
import weakref
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 30
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_named: "weakref.WeakSet[Any]" = weakref.WeakSet()  # The artists that were given a name here.


def name_ticks(axis: Any, count: int, names: Iterable[object] | None) -> None:
    """A tick for each neuron or trial, unless they are too many to read."""
    if count <= _MOST_TICKS:
        axis.set_ticks(range(count), list(map(str, names or range(count))), **PLAIN)
    else:
        axis.get_major_locator().set_params(integer=True)


def show_legend(ax: "Axes", named: Iterable[Any], **placing: Any) -> None:
    """Of these artists, and of all others on the axes that have a name."""
    _named.update(artist for artist in named if artist.get_label() != "_nolegend_")
    usual = ax.get_legend_handles_labels()[0]
    artists = [x for x in ax.get_children() if x in _named or x in usual]
    artists += [x for x in usual if x not in artists]
    legend = ax.legend(artists, ["name"] * len(artists), frameon=False, **placing)
    for text, artist in zip(legend.get_texts(), artists, strict=True):
        text.set_text(name := str(artist.get_label()))
        if artist in _named and not _is_formula(name):
            text.set(**PLAIN)


def _is_formula(name: str) -> bool:
    """Whether a curve's name is plainly meant as TeX, as "$V_4$" is and "$5 to $9" is not."""
    from matplotlib.mathtext import MathTextParser

    if not any(re.search(r"[\\^_]", part) for part in name.split("$")[1:-1:2]):
        return False
    try:
        MathTextParser("path").parse(name)
    except ValueError:
        return False
    return True
