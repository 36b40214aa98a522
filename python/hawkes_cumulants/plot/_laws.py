"""Exact curves and laws, over their samples."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, as_array, as_integer, describe, is_vector
from .._distributions import Distribution, GramCharlier
from .._inputs import warn_if_shuffled
from .._sampling import Estimate
from ._captions import show_legend
from ._style import GREY, as_axes, next_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Law: TypeAlias = Distribution | GramCharlier

_LARGEST = 1e300
_MOST_BINS = 100_000
_VISIBLE = 5e-4  # The least probability that a picture shows.


def curve(
    times: ArrayLike,
    values: ArrayLike,
    estimate: Estimate | None = None,
    *,
    label: str | None = None,
    xlabel: str = "time",
    ylabel: str = "value",
    ax: "Axes | None" = None,
) -> "Axes":
    """An exact curve, with a band of two standard errors about a Monte Carlo `estimate` of it.

    Each further curve on the same axes takes the next colour.

    >>> t = np.linspace(0, 0.1, 21)
    >>> mean = hc.mean(hc.paper.network(), hc.Count(0)(t))
    >>> hc.plot.curve(t, mean, ylabel="mean count").get_xlabel()
    'time'
    """
    t = np.atleast_1d(as_array(times, "times", max_axes=1))
    exact = _one_for_each(values, "values", t)
    warn_if_shuffled({"times": times, "values": values})
    if not isinstance(estimate, Estimate | None):
        raise TypeError(
            f"estimate is {describe(estimate)}, but must be what monte_carlo or sample_cumulant "
            "returns"
        )
    middle = None if estimate is None else _one_for_each(estimate.value, "estimate", t)
    ax = as_axes(ax)
    style, drawn = next_style(ax), list[Any]()
    if estimate is not None and middle is not None:
        spread = 2 * np.asarray(estimate.stderr)
        name = f"{label}, simulated" if label else "simulated"
        band = {"color": style["color"], "alpha": 0.3, "linewidth": 0, "label": f"{name} ± 2 s.e."}
        drawn.append(ax.fill_between(t, middle - spread, middle + spread, **band))
    drawn += ax.plot(t, exact, label=label or ("exact" if estimate is not None else None), **style)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if label or estimate is not None:
        show_legend(ax, drawn)
    return ax


def density(
    laws: _Law | Iterable[_Law] | Mapping[str, _Law],
    samples: ArrayLike | None = None,
    *,
    bins: int = 80,
    xlabel: str = "value",
    ax: "Axes | None" = None,
) -> "Axes":
    """Laws at one time, over a histogram of `samples`. A mapping gives them their names.

    An atom is an arrow that says its probability, and the histogram leaves its samples out. A
    discrete law shows its `pmf`.

    >>> model, x = hc.paper.network(), hc.Potential("I", tau=0.01)(0.01)
    >>> hc.plot.density([hc.distribution(model, x), hc.gram_charlier(model, x)]).get_ylabel()
    'density'
    """
    named = _named(laws)
    data = np.empty(0) if samples is None else as_array(samples, "samples", max_axes=1).ravel()
    if not np.all(np.abs(data) < _LARGEST):
        raise ValueError("samples holds a value that is not finite, or too large to draw")
    if not 1 <= as_integer(bins, "bins") <= _MOST_BINS:
        raise ValueError(f"bins is {bins}, but must be at least 1 and at most {_MOST_BINS}")
    exact = [law for _, law in named if isinstance(law, Distribution)]
    discrete = any(law.is_discrete for law in exact)
    low, high = _extent([law for _, law in named], data)
    ax = as_axes(ax)

    if data.size:
        if discrete:
            first = float(exact[0].atom_location)
            edges = first + np.arange(math.floor(low - first), math.ceil(high - first) + 2) - 0.5
        else:
            edges = np.linspace(low, high, bins + 1)
        atoms = [float(law.atom_location) for law in exact if not discrete]
        counts = np.histogram(data[~np.isin(data, atoms)], edges)[0]
        heights = counts / (data.size * np.diff(edges))
        ax.stairs(heights, edges, fill=True, color=GREY, label="simulated")

    margin = 0.04 * (high - low)
    x = np.linspace(low - margin, high + margin, 1201)
    drawn = []
    for name, law in named:
        style = next_style(ax)
        if isinstance(law, Distribution) and law.is_discrete:
            at = law.atom_location + np.unique(np.round(x - law.atom_location))
            drawn += ax.plot(at, law.pmf(at), "o", markersize=4, color=style["color"], label=name)
            continue
        drawn += ax.plot(x, law.pdf(x), label=name, **style)
        if isinstance(law, Distribution) and law.atom > _VISIBLE:
            _show_atom(ax, float(law.atom_location), float(law.atom), style["color"])
    ax.set(xlabel=xlabel, ylabel="probability" if discrete else "density", xlim=(x[0], x[-1]))
    show_legend(ax, drawn)
    return ax


def _one_for_each(values: ArrayLike, name: str, times: Array) -> Array:
    array = np.atleast_1d(as_array(values, name))
    array = array.ravel() if is_vector(array) else array
    if array.shape != times.shape:
        raise ValueError(
            f"{name} has shape {array.shape}, but must have one entry for each of the "
            f"{times.size} times"
        )
    return array


def _named(laws: Any) -> list[tuple[str, _Law]]:
    if isinstance(laws, Mapping):
        named = [(str(name), law) for name, law in laws.items()]
    else:
        listed = laws if isinstance(laws, Iterable) else [laws]
        named = [("exact" if isinstance(x, Distribution) else "Gram-Charlier", x) for x in listed]
    if not named:
        raise ValueError("laws is empty, but must hold at least one")
    for _, law in named:
        if not isinstance(law, Distribution | GramCharlier):
            raise TypeError(
                f"laws holds {describe(law)}, but must hold what distribution or gram_charlier "
                "returns"
            )
        if law._shape:
            raise ValueError(f"a law is at times of shape {law._shape}, but must be at one time")
    return named


def _extent(laws: list[_Law], samples: Array) -> tuple[float, float]:
    """Where the exact laws and the samples lie, or failing those the expansions."""
    ends = [law.ppf([_VISIBLE, 1 - _VISIBLE]) for law in laws if isinstance(law, Distribution)]
    if samples.size:
        ends.append(np.quantile(samples, [_VISIBLE, 1 - _VISIBLE]))
    spreads = [law._cumulants[:2] for law in laws if isinstance(law, GramCharlier)]
    reach = np.array([-2.5, 2.5] if ends else [-4, 4])
    ends += [mean + reach * math.sqrt(variance) for mean, variance in spreads]
    low, high = float(np.array(ends).min()), float(np.array(ends).max())
    return (low, high) if low < high else (low - 1, high + 1)


def _show_atom(ax: "Axes", location: float, mass: float, colour: str) -> None:
    place = ax.get_xaxis_transform()
    arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.5, "shrinkA": 0}
    ax.annotate("", (location, 0.8), (location, 0), place, "data", arrowprops=arrow)
    beside: dict[str, Any] = {
        "xytext": (-4, 0),
        "textcoords": "offset points",
        "ha": "right",
        "va": "top",
    }
    ax.annotate(f"atom\n{mass:.1%}", (location, 0.8), xycoords=place, color=colour, **beside)
