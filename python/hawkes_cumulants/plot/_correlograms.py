"""A recording's covariance densities over a model's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import sample
from .._arguments import Array, as_array, describe
from .._errors import import_extra
from .._inference.recordings import as_recordings
from .._longrun import covariance_density
from .._models import Hawkes, core_model
from .._sampling import Spikes, as_spikes
from .._sampling.selection import chosen_neurons
from ._captions import PLAIN
from ._style import COLOURS, as_axes

_MOST_NEURONS = 5  # On a side, unless they are listed.
_MOST_VALUES = 10**7  # Of the model's density: a large network gets fewer in each bin.


def correlograms(
    model: Hawkes, spikes: Spikes, edges: ArrayLike, *, neurons: Any = None, ax: Any = None
) -> Any:
    """`sample.covariance_density`, with a band of two standard errors, over the model's.

    Both are means over each bin. Sources go across and targets down, so at a positive lag the row's
    neuron fires after the column's.

    Args:
        neurons: Those to show, as for `Spikes.select`. By default all, or the five whose pairs the
            model describes worst.
        ax: A square array of axes with one for each pair, or one axes to divide. It is returned.
            By default such an array is made, or for one neuron just one axes.

    >>> model = hc.Hawkes(hc.ExponentialKernel([[0, 0], [5, 0]], decay=10), baseline=4)
    >>> hc.plot.correlograms(model, hc.simulate(model, 100, seed=1), np.linspace(-1, 1, 21)).shape
    (2, 2)
    """
    core_model(model)
    (matched,), labels, _ = as_recordings(as_spikes(spikes), None, model._labels)
    shown = list(chosen_neurons(neurons, labels)[0])
    found = sample.covariance_density(matched.select(neurons=neurons), edges)
    lags = as_array(edges, "edges").ravel()
    values, errors = np.asarray(found.value), np.asarray(found.stderr)
    exact = _bin_means(model, lags)[np.ix_(shown, shown)]
    places, title = list(range(len(shown))), "covariance density"
    if neurons is None and model.size > _MOST_NEURONS:
        places = _worst(values - exact, errors)
        title += f" of the {len(places)} of {model.size} neurons that fit worst"

    axes, grid = _grid(ax, len(places))
    for (row, column), cell in np.ndenumerate(grid):
        pair = places[row], places[column]
        lower, upper = values[pair] - 2 * errors[pair], values[pair] + 2 * errors[pair]
        cell.axhline(0, color="0.6", linewidth=0.5)
        cell.stairs(upper, lags, baseline=lower, fill=True, color=COLOURS[0], alpha=0.25, lw=0)
        cell.stairs(values[pair], lags, baseline=None, color=COLOURS[0], label="recording ± 2 s.e.")
        cell.stairs(exact[pair], lags, baseline=None, color=COLOURS[1], lw=1.5, label="model")
        cell.use_sticky_edges = False
        cell.set_xlim(lags[0], lags[-1])
        cell.autoscale(axis="y")
    _caption(grid, [str((labels.names or range(model.size))[shown[k]]) for k in places])
    if ax is None and grid.size > 1:
        figure = grid[0, 0].figure
        figure.suptitle(title, x=0.01, ha="left", fontsize="medium")
        handles = grid[0, 0].get_legend_handles_labels()
        figure.legend(*handles, loc="upper right", ncols=2, frameon=False, borderaxespad=0)
    else:
        grid[0, -1].legend(frameon=False, fontsize="x-small" if grid.size > 1 else None)
    return axes


def _bin_means(model: Hawkes, edges: Array) -> Array:
    """By Gauss's rule, on each side of the jump at lag 0."""
    cuts = np.union1d(edges, np.clip(0, edges[0], edges[-1]))
    order = int(np.clip(_MOST_VALUES // (model.size**2 * len(cuts)), 1, 16))
    nodes, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(cuts) / 2
    lags = cuts[:-1, None] + halves[:, None] * (nodes + 1)
    integrals = covariance_density(model, lags, rtol=1e-5) @ weights * halves
    sums = np.add.reduceat(integrals, np.searchsorted(cuts, edges[:-1]), axis=-1)
    return np.asarray(sums / np.diff(edges))


def _worst(differences: Array, errors: Array) -> list[int]:
    """The neurons of the pairs with the largest χ², in their own order."""
    scores = np.divide(differences, errors, out=np.zeros_like(errors), where=errors > 0)
    pairs = np.argsort(-np.square(scores).sum(axis=-1), axis=None, kind="stable")
    neurons = np.column_stack(np.divmod(pairs, len(errors))).ravel()
    return sorted(list(dict.fromkeys(neurons.tolist()))[:_MOST_NEURONS])


def _grid(ax: Any, count: int) -> tuple[Any, NDArray[Any]]:
    """What to return, and the axes of each pair."""
    if ax is None:
        size = max(6.4, 2.0 * count), max(4.8, 1.6 * count)
        subplots = import_extra("matplotlib.pyplot", "plot").subplots
        ax = subplots(count, count, figsize=size, layout="constrained")[1]
    if isinstance(ax, (np.ndarray, list, tuple)):
        grid = np.array(ax, object)
        if grid.size != count**2 or any(cell is None for cell in grid.flat):
            raise ValueError(
                f"ax is {describe(ax)}, but must be {count} × {count} axes, or one to divide"
            )
        return ax, np.reshape(list(map(as_axes, grid.flat)), (count, count))
    whole = as_axes(ax)
    if count == 1:
        return ax, np.array([[whole]])
    whole.set_axis_off()
    corners = [(j + 0.25, count - 1 - i + 0.05) for i, j in np.ndindex(count, count)]
    cells = [
        whole.inset_axes((x / count, y / count, 0.75 / count, 0.85 / count)) for x, y in corners
    ]
    return ax, np.reshape(np.array(cells), (count, count))


def _caption(grid: NDArray[Any], names: list[str]) -> None:
    for (row, column), cell in np.ndenumerate(grid):
        cell.tick_params(labelbottom=row == len(grid) - 1, labelsize="small")
        if row == len(grid) - 1:
            cell.set_xlabel("lag")
        if len(grid) > 1 and row == 0:
            cell.set_title(f"source {names[column]}", fontsize="medium", **PLAIN)
        if column == 0:
            cell.set_ylabel(
                f"target {names[row]}" if len(grid) > 1 else "covariance density", **PLAIN
            )
