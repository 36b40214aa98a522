"""The arguments `spikes` and `since`, as the core takes them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .. import _core
from .._arguments import as_number, describe
from .._inputs import Labels
from .._models import Hawkes
from .._sampling import Spikes
from .._sampling.trial import Trial


class Recordings(NamedTuple):
    """Recordings that list the same neurons in the same order."""

    spikes: list[Spikes]
    labels: Labels
    since: float | None

    @property
    def core(self) -> list[_core.Spikes]:
        return [part._core for part in self.spikes]


def as_recordings(
    spikes: Spikes | Sequence[Spikes], since: float | None, labels: Labels | None = None
) -> Recordings:
    """In the order of a model's `labels` if it has names, or else of the first that has some."""
    parts = _listed(spikes)
    whose = "the model" if labels else "spikes[0]"
    labels = labels or parts[0]._labels
    matched = []
    for k, part in enumerate(parts):
        name = "spikes" if isinstance(spikes, Spikes) else f"spikes[{k}]"
        if labels.names and part.labels and part.labels != labels.names:
            remedy = "give both the same labels, or pick neurons with spikes.select(neurons=...)"
            order = labels.order_of(part.labels, name, remedy)
            part = part._selected(range(part.trials), order, labels)
        if part.size != labels.size:
            raise ValueError(
                f"{name} has {part.size} neurons, but must have the {labels.size} of {whose}: "
                "list silent neurons in labels, or pick some with spikes.select(neurons=...)"
            )
        labels = labels if labels.names else part._labels
        matched.append(part)
    return Recordings(matched, labels, None if since is None else as_number(since, "since"))


def _listed(spikes: Any) -> list[Spikes]:
    if isinstance(spikes, Spikes):
        return [spikes]
    advice = "wrap times as Spikes([trains], until=...), or use Spikes.from_table"
    if isinstance(spikes, Trial):
        advice = "for one trial, pass a slice such as spikes[:1]"
    elif isinstance(spikes, Hawkes):
        advice = "check the order of the arguments"
    if not isinstance(spikes, (list, tuple)):
        raise TypeError(
            f"spikes is {describe(spikes)}, but must be a Spikes or a list of them: {advice}"
        )
    if not spikes:
        raise ValueError("spikes is empty, but must hold at least one Spikes")
    for k, part in enumerate(spikes):
        if not isinstance(part, Spikes):
            raise TypeError(f"spikes[{k}] is {describe(part)}, but must be a Spikes: {advice}")
    return list(spikes)
