"""The Kolmogorov-Smirnov plot of rescaled times (Ogata, 1988; Brown and others, 2002)."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _inference
from .._arguments import Array
from .._inference.recordings import as_recordings
from .._models import Hawkes
from .._sampling import Spikes
from ._captions import show_legend
from ._style import COLOURS, DASHES, GREY, as_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 5
_MOST_POINTS = 2000


class _Curve(NamedTuple):
    """The empirical law of a neuron's residuals, each mapped to its probability under the model."""

    name: str
    expected: Array
    observed: Array
    distance: float
    band: float

    @classmethod
    def of(cls, name: str, residuals: Array) -> "_Curve":
        count = len(residuals)
        # Both corners of each step.
        expected = np.r_[0, np.repeat(-np.expm1(-np.sort(residuals)), 2), 1]
        observed = np.repeat(np.arange(count + 1) / count, 2)
        gaps = np.abs(observed - expected)
        even = np.linspace(0, len(gaps) - 1, _MOST_POINTS).astype(int)
        shown = np.union1d(even, [gaps.argmax()])
        band = 1.358 / (math.sqrt(count) + 0.12 + 0.11 / math.sqrt(count))  # Stephens, 1970.
        return cls(name, expected[shown], observed[shown], float(gaps.max()), band)

    def caption(self) -> str:
        side = "outside" if self.distance > self.band else "within"
        return f"{self.name}: {self.distance:.2g}, {side} ±{self.band:.2g}"


def residuals(
    model: Hawkes,
    spikes: Spikes | Sequence[Spikes],
    *,
    since: float | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The Kolmogorov-Smirnov plot of each neuron's `residuals`, with its 95% band.

    If the model is right, a curve stays in its band about the diagonal. The inset shows its
    distance from the diagonal in units of its band. Only the five worst neurons are named.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    >>> hc.plot.residuals(model, hc.simulate(model, 100, seed=1)).get_ylabel()
    'share of the residuals'
    """
    found = _inference.residuals(model, spikes, since=since)
    names = as_recordings(spikes, since, model._labels).labels.names or range(model.size)
    curves = [_Curve.of(str(name), own) for name, own in zip(names, found, strict=True) if len(own)]
    if not curves:
        raise ValueError("spikes has no spike to score, but the plot needs at least one")
    worst = sorted(curves, key=lambda curve: -curve.distance / curve.band)[:_MOST_NAMED]
    named = {curve.name for curve in worst}

    ax = as_axes(ax)
    inset = ax.inset_axes((0.64, 0.05, 0.34, 0.28))
    inset.axhspan(-1, 1, color=GREY, alpha=0.5, linewidth=0)
    drawn: list[Any] = []
    for curve in curves:
        style: dict[str, Any] = {"color": "0.6", "linewidth": 0.5, "zorder": 1.5}
        if curve.name in named:
            k = len(drawn)
            style = {"color": COLOURS[k], "linestyle": DASHES[k % len(DASHES)], "linewidth": 1.3}
            drawn += ax.plot(curve.expected, curve.observed, label=curve.caption(), **style)
            lower, upper = np.add.outer([-curve.band, curve.band], [0, 1])
            ax.fill_between([0, 1], lower, upper, color=COLOURS[k], alpha=0.12, linewidth=0)
        else:
            ax.plot(curve.expected, curve.observed, **style)
        inset.plot(curve.expected, (curve.observed - curve.expected) / curve.band, **style)
    ax.plot([0, 1], [0, 1], color="black", linewidth=0.5, zorder=1)

    inset.set(xlim=(0, 1), xticks=[])
    inset.set_title("distance / band", fontsize="small", pad=3)
    inset.tick_params(labelsize="x-small")
    inset.patch.set_alpha(0.8)
    outside = sum(curve.distance > curve.band for curve in curves)
    title = f"{outside} of {len(curves)} outside their 95% band" if model.size > 1 else ""
    if silent := model.size - len(curves):
        title += f", and {silent} with no spike"
    ax.set(xlim=(0, 1), ylim=(0, 1), title=title)
    ax.set(
        xlabel="probability under the model, 1 − exp(−residual)", ylabel="share of the residuals"
    )
    placing = {"loc": "upper left", "fontsize": "small", "title_fontsize": "small"}
    show_legend(ax, drawn, title="neuron: distance", alignment="left", **placing)
    return ax
