"""The axes and the colours that all pictures share."""

from typing import TYPE_CHECKING, Any

from .._arguments import describe
from .._errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which suits the colour-blind. Lines differ in their dashes too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "0.8"


def as_axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        made: Axes = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        return made
    kind: type = import_extra("matplotlib.axes", "plot").Axes
    if not issubclass(type(ax), kind):
        raise TypeError(f"ax is {describe(ax)}, but must be one Matplotlib Axes, or None")
    return ax


def next_style(ax: "Axes") -> dict[str, Any]:
    drawn = len(ax.lines)
    return {"color": COLOURS[drawn % len(COLOURS)], "linestyle": DASHES[drawn % len(DASHES)]}
