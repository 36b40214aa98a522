"""What is checked when an observable is read off spikes."""

from typing import TYPE_CHECKING

import numpy as np

from .._arguments import describe
from .._errors import warn
from .._inputs import Labels, is_numbering
from .._observables import AlphaPotential, Observable, Potential

if TYPE_CHECKING:
    from .spikes import Spikes

_TAUS_TO_FORGET = 7  # A potential then lacks less than 1% of its mean.


def matched(spikes: "Spikes", labels: Labels, x: Observable) -> tuple["Spikes", Labels]:
    """The spikes in the order of a model's labels, and the labels that x is written in."""
    own = spikes._labels
    if not (labels.names and own.names) or labels.size != own.size:
        return spikes, own if own.names else labels
    order = labels.order_if_same(own)
    if order is None:
        are_positions = is_numbering(own.names) or is_numbering(labels.names)
        if not (are_positions and labels.lacks(own.names)):
            warn(
                f"the spikes have the labels {describe(own.names)} and the model has "
                f"{describe(labels.names)}, so they are paired in order: give both the same"
            )
        return spikes, own
    for neuron in x._neurons():
        if isinstance(neuron, int) and 0 <= neuron < own.size and order[neuron] != neuron:
            raise ValueError(
                f"neuron {neuron} is {own.names[neuron]!r} in the spikes but "
                f"{labels.names[neuron]!r} in the model: name it by its label, or give both "
                "the same labels in the same order"
            )
    if labels.names == own.names:
        return spikes, own
    return spikes._selected(range(spikes.trials), order, labels), labels


def check_burn_in(spikes: "Spikes", x: Observable) -> None:
    """A run with the default burn-in could not know how slow a potential would be read from it."""
    for _, signal, time in x._terms()[0] if spikes._default_burn_in else ():
        source = signal._unweighted()
        if not isinstance(source, (Potential, AlphaPotential)):
            continue
        memory = max(source.tau, source.rise if isinstance(source, Potential) else 0)
        if 0 <= np.min(time) < spikes.start + _TAUS_TO_FORGET * memory:
            warn(
                f"{signal!r} remembers more than the burn-in of {-spikes.start:.3g}, so it is "
                f"not yet stationary: simulate with burn_in={10 * memory:.3g}",
                RuntimeWarning,
            )
            return
