"""How well a model describes a recording."""

from collections.abc import Sequence

from .. import _core
from .._arguments import Array
from .._models import Hawkes, core_model
from .._options import Job, Progress
from .._sampling import Spikes
from .._value import public
from .recordings import as_recordings


@public
def log_likelihood(
    model: Hawkes,
    spikes: Spikes | Sequence[Spikes],
    *,
    since: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> float:
    """Σ log λ − ∫ λ over neurons and trials, with each rate λ clipped at 0 as the simulator's is.

    No spike precedes `spikes.start`, and the baseline holds from there, even before time 0. A spike
    sees only strictly earlier ones. One that falls where the rate is 0 makes the result `-inf`.
    One that falls on a jump of the baseline has the rate that holds from then on.

    Marks are taken as given, so of the model's law only the exponent counts. The spikes must have
    marks if a gain depends on them.

    Args:
        model: A stationary model counts as the one that it came from. In place of a forecast,
            pass the original model and `since`.
        spikes: A `Spikes`, or a list of them, which may differ in length. Their neurons are
            matched to the model's by name.
        since: Spikes before it are history only, and those from it on are scored. By default,
            `spikes.start`. The other keywords are those of `cumulant`.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    >>> round(hc.log_likelihood(model, hc.Spikes([[[1.0, 2.0]]], until=3)), 6)
    -3.579545
    """
    core = core_model(model)
    data = as_recordings(spikes, since, model._labels)
    with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
        return _core.log_likelihood(core, data.core, data.since, options)


@public
def residuals(
    model: Hawkes,
    spikes: Spikes | Sequence[Spikes],
    *,
    since: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
    max_memory: float | None = None,
) -> list[Array]:
    """For each neuron, ∫ λ up to its first scored spike and between the later ones.

    They are independent and unit exponential if the model is right. Trials are joined end to end,
    and the neurons come in the model's order. The arguments are those of `log_likelihood`.

    >>> model = hc.Hawkes(hc.ExponentialKernel(0.5, decay=1), baseline=1)
    >>> hc.residuals(model, hc.Spikes([[[1.0, 2.0]]], until=3))[0].round(6)
    array([1.     , 1.31606])
    """
    core = core_model(model)
    data = as_recordings(spikes, since, model._labels)
    with Job(threads=threads, progress=progress, max_memory=max_memory) as options:
        return _core.residuals(core, data.core, data.since, options)
