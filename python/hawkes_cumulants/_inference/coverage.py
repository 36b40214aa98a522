"""Whether the recordings cover what a fit takes them to: its past, and the baseline's steps."""

from collections.abc import Sequence

import numpy as np

from .._errors import warn
from .._models import StepBaseline
from .._sampling import Spikes
from .form import Form

#: More than a few spikes do not all come by chance after this share of a trial.
_FEW, _LATE = 5, 0.9


def check_coverage(recordings: Sequence[Spikes], since: float | None, form: Form) -> None:
    if since is None:
        _warn_if_late(recordings[0])
        _warn_if_pieces(recordings)
    elif since == max(x.until for x in recordings):
        raise ValueError(f"since is {since}, but must be before until, to leave some time to fit")
    baseline = form.layout.model.baseline
    if isinstance(baseline, StepBaseline) and form.free[form.layout.flags("baseline")].any():
        _warn_of_idle_steps(recordings, since, baseline)


def _warn_if_late(spikes: Spikes) -> None:
    """Times on a clock are easily left with the default start of 0."""
    first = min((train[0] for train in spikes[0] if len(train) > _FEW), default=0)
    if not spikes.start and first > _LATE * spikes.until:
        warn(
            f"spikes is all but silent from its start of 0 until {first:.10g}, and the fit must "
            "explain that: if the recording began later, give Spikes that start"
        )


def _warn_if_pieces(recordings: Sequence[Spikes]) -> None:
    if any(ranks for _, ranks in (x._core.provenance for x in recordings)):
        warn(
            "the trials are pieces of a longer recording, but a fit starts each from silence, "
            "which raises its baselines: fit the whole recording, or pass a since of several "
            "times the kernel's duration"
        )


def _warn_of_idle_steps(
    recordings: Sequence[Spikes], since: float | None, baseline: StepBaseline
) -> None:
    starts, ends = np.r_[-np.inf, baseline.times[1:]], np.r_[baseline.times[1:], np.inf]
    is_idle = np.ones(len(starts), bool)
    for part in recordings:
        begin = part.start if since is None else max(part.start, since)
        is_idle &= np.minimum(ends, part.until) <= np.maximum(starts, begin)
    if is_idle.any():
        warn(
            f"the baseline's steps at {baseline.times[is_idle][:5].tolist()} hold at no time that "
            "is fitted, so they keep the rates of like: give the steps on the clock of the spikes"
        )
