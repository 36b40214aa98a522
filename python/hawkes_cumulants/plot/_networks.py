"""Pictures with a row for each neuron: spikes and weights."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Array, as_integer, describe
from .._inputs import Neuron, as_neuron
from .._models import Hawkes, core_model
from .._sampling import Spikes, as_spikes
from ._captions import name_ticks
from ._style import COLOURS, as_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS = 1000


def raster(
    spikes: Spikes, trial: int = 0, *, neuron: Neuron | None = None, ax: "Axes | None" = None
) -> "Axes":
    """A tick for each spike: of every neuron in one trial, or of `neuron` in every trial.

    >>> hc.plot.raster(hc.simulate(hc.paper.network(), 0.1, seed=1)).get_ylabel()
    'neuron'
    """
    as_spikes(spikes)
    if neuron is None:
        rows = list(spikes[as_integer(trial, "trial")])
    else:
        position = _position(as_neuron(neuron), spikes)
        rows = [spikes._core.train(k, position) for k in range(spikes.trials)]
    ax = as_axes(ax)
    heights = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    times = np.concatenate([np.empty(0), *rows])
    ax.vlines(times, heights - 0.4, heights + 0.4, color=COLOURS[0], linewidth=0.8)
    ax.set(xlabel="time", ylabel="neuron" if neuron is None else "trial")
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    if spikes.until > spikes.start:
        ax.set_xlim(spikes.start, spikes.until)
    name_ticks(ax.yaxis, len(rows), spikes.labels if neuron is None else spikes.trial_ids)
    return ax


def connectivity(model: Hawkes, *, ax: "Axes | None" = None) -> "Axes":
    """The branching matrix: how many spikes of each target one spike of each source causes.

    Past 1,000 neurons, each cell shows the strongest entry of a block.

    >>> ax = hc.plot.connectivity(hc.paper.network())
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('source', 'target')
    """
    core_model(model)
    cells = _strongest(model.branching_matrix, model.size)
    limit = float(np.abs(cells[np.isfinite(cells)]).max(initial=0)) or 1.0
    ax = as_axes(ax)
    end = len(cells) * math.ceil(model.size / _MOST_CELLS) - 0.5
    shown = cells.clip(-limit, limit)
    image = ax.imshow(shown, cmap="RdBu_r", vmin=-limit, vmax=limit, extent=(-0.5, end, end, -0.5))
    ax.figure.colorbar(image, ax=ax, label="spikes of the target per spike of the source")
    ax.set(xlabel="source", ylabel="target")
    for axis in (ax.xaxis, ax.yaxis):
        name_ticks(axis, model.size, model.labels)
    if model.labels and sum(map(len, model.labels)) > 40:
        ax.tick_params(axis="x", labelrotation=90)
    return ax


def _position(neuron: int | str, spikes: Spikes) -> int:
    position = spikes._labels.find(spikes._labels.spelled(neuron))
    if position is not None:
        return position
    known = f", or one of {describe(spikes.labels)}" if spikes.labels else ""
    raise ValueError(f"neuron is {neuron!r}, but must be from 0 to {spikes.size - 1}{known}")


def _strongest(matrix: Any, size: int) -> Array:
    """The matrix, dense or sparse, with at most so many cells on a side."""
    block = math.ceil(size / _MOST_CELLS)
    targets, sources = matrix.nonzero()
    values = np.asarray(matrix[targets, sources]).ravel() if len(targets) else np.empty(0)
    highest, lowest = np.zeros((2, math.ceil(size / block), math.ceil(size / block)))
    np.maximum.at(highest, (targets // block, sources // block), values)
    np.minimum.at(lowest, (targets // block, sources // block), values)
    return np.where(highest >= -lowest, highest, lowest)
