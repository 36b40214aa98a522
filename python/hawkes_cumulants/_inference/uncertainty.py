"""The joint covariance of a fit, as independent factors.

With C the covariance of the weights and rates at fixed shapes, S the inverse information of the
profile, and J the derivative of the best vector by the shapes, it is C + J S Jᵀ: the inverse of
the whole information, by blocks (Richards, 1961).
"""

import math

import numpy as np

from .._arguments import Array
from .climb import FINE, Peak
from .layout import Flags
from .profile import Point, Profile, Solution
from .propagation import Factor
from .shapes import Shapes

#: A combination of the shapes' logarithms with less information is held fixed. Its standard
#: error would be a factor of over 20, where the normal law means nothing.
_LEAST_INFORMATION = 0.1
_TIED = 0.3  # The least share of a coordinate in such a combination, for it to be lost too.
#: A shape is vague if ten times or a tenth of it lies in its 95% likelihood interval.
_TENFOLD, _INTERVAL = math.log(10), 1.92
#: With more information, a standard error below 10%, that is not tried.
_AMPLE_INFORMATION = 100.0
#: The level of the test for any kernel at all. It is strict, since a search tries many shapes.
_CHANCE = 1e-3


def linear_factors(solution: Solution) -> list[Factor]:
    """C, with a block for each target."""
    return [Factor(x.places, _root(x.covariance)) for x in solution.targets if len(x.places)]


def _root(covariance: Array) -> Array:
    """Scaled, since rates and weights may differ by many orders. The matrix may be singular."""
    errors = np.sqrt(covariance.diagonal())
    scales = np.where(errors > 0, errors, 1)
    values, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    return np.asarray(errors[:, None] * (axes * np.sqrt(values.clip(min=0))) @ axes.T)


def shape_factors(shapes: Shapes, peak: Peak, solution: Solution) -> tuple[list[Factor], Array]:
    """J S Jᵀ, with a factor for each group, and the errors of the coordinates.

    An error is NaN where a coordinate is held, and infinite where it is tied to one that is.
    """
    information, targets = peak.slopes.information, shapes.layout.targets
    moves = np.zeros(len(targets), bool)
    for target in solution.targets:
        moves[target.places] = target.covariance.diagonal() > 0
    down, up = shapes.room(peak.point.vector)
    is_inside = np.minimum(-down, up) > FINE.step
    factors, errors = [], np.full(len(shapes.entries), np.nan)
    for group, members in enumerate(shapes.members):
        k, tied = members[is_inside[members]], []
        while len(k):
            values, axes = np.linalg.eigh(information[np.ix_(k, k)])
            if values[0] > _LEAST_INFORMATION:
                break
            tied += k[np.abs(axes[:, 0]) > _TIED].tolist()
            k = np.delete(k, np.abs(axes[:, 0]).argmax())
        if not len(k):
            continue
        root = np.zeros((len(errors) + 1, len(k)))  # A spare row, for the index −1.
        root[k] = (axes / np.sqrt(values)) @ axes.T
        errors[k] = np.where(np.isin(k, tied), np.inf, np.linalg.norm(root[k], axis=1))
        moves[shapes.entries[k]] = True
        entries = np.flatnonzero(moves & (shapes.group_of_entry == group))
        matrix = np.zeros((len(entries), len(k)))
        for slope, coordinates in zip(peak.slopes.jacobian.T, shapes.index.T, strict=True):
            matrix += slope[entries, None] * root[coordinates[targets[entries]]]
        factors.append(Factor(entries, matrix))
    return factors, errors


def vague_shapes(profile: Profile, shapes: Shapes, peak: Peak, errors: Array) -> Flags:
    """The coordinates that the data cannot tell. A low peak can be sharp, and so hide that."""
    point, vague = (
        peak.point,
        ~(errors < _TENFOLD / 2) | _may_be_chance(profile, shapes, peak.point),
    )
    doubtful = ~vague & (peak.slopes.information.diagonal() < _AMPLE_INFORMATION)
    for which in shapes.directions:
        if (tried := which & doubtful).any():
            steps = [np.clip(s * tried, *shapes.room(point.vector)) for s in (_TENFOLD, -_TENFOLD)]
            others = profile.at_each([shapes.moved(point.vector, step) for step in steps])
            for step, other in zip(steps, others, strict=True):
                losses = shapes.totals(point.objective - other.objective)
                # A shape's limit stands for all beyond it, but an exponent of 0 is a true end.
                is_far = ~shapes.of_marks | (np.abs(step) == _TENFOLD)
                vague |= tried & is_far & (losses[shapes.group] < _INTERVAL)
    return vague


def _may_be_chance(profile: Profile, shapes: Shapes, point: Point) -> Flags:
    """The coordinates of the groups in which a likelihood-ratio test finds no kernel at all."""
    from scipy.special import chdtri

    weights = shapes.free & shapes.layout.flags("weights")
    if not weights.any():
        return np.zeros(len(shapes.entries), bool)
    unlinked = profile._replace(problem=profile.problem._replace(free_weights=False))
    gains = shapes.totals(point.objective - unlinked.at(point.vector * ~weights).objective)
    used = weights & (point.vector != 0)
    used[shapes.entries] = True
    degrees = np.bincount(shapes.group_of_entry, used, len(gains))
    return np.asarray(2 * gains < chdtri(degrees, _CHANCE))[shapes.group]
