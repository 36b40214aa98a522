"""From one start to a peak of the profile likelihood, by Newton's method."""

import itertools
from typing import NamedTuple

import numpy as np

from .._arguments import Array
from .layout import Flags
from .profile import Point, Profile
from .shapes import Shapes

# Steps are in the coordinates of the shapes, and gains in the log-likelihood.
_MOST_STEPS = 100
_LONGEST_STEP = 1.5
#: Differences span this share of a standard error. Their bias is then about its square, while
#: they stay far above the rounding of the likelihood.
_SPAN = 0.02
_FIRST_SPAN, _WIDEST_SPAN = 1e-3, 1e-2
#: A smaller curvature may be rounding.
_FLAT = 1e-3
#: A rough climb leaves out the mixed derivatives of more directions, whose cost is the square.
_FEW_DIRECTIONS = 6


class Tolerance(NamedTuple):
    """A climb ends with a step that promises less than `gain`, or is shorter than `step`."""

    gain: float
    step: float


ROUGH, FINE = Tolerance(1e-2, 1e-2), Tolerance(1e-8, 3e-4)


class Slopes(NamedTuple):
    """The derivatives of the profile by the coordinates, by central differences."""

    gradient: Array
    information: Array  #: Minus the Hessian.
    jacobian: Array  #: Of the best vector, by `[entry, direction]`.


class Peak(NamedTuple):
    """Where a climb ended. The slopes are from before its last, short step."""

    point: Point
    slopes: Slopes
    converged: bool


def climb(profile: Profile, shapes: Shapes, start: Array, tolerance: Tolerance) -> Peak:
    """Projected Newton steps with a line search (Nocedal and Wright, 2006, sections 3.4, 16.7)."""
    point, spans = profile.at(start), np.full(len(shapes.entries), _FIRST_SPAN)
    climbing = np.ones(len(shapes.members), bool)
    mixed = tolerance is FINE or shapes.index.shape[1] <= _FEW_DIRECTIONS
    for _ in range(_MOST_STEPS):
        slopes = _slopes(profile, shapes, point, spans, mixed)
        spans = np.minimum(
            _SPAN / np.sqrt(np.abs(slopes.information.diagonal()) + _FLAT), _WIDEST_SPAN
        )
        step = _newton_step(shapes, point, slopes) * climbing[shapes.group]
        gains = step * (slopes.gradient - slopes.information @ step / 2)
        promised = np.array([gains[k].sum() for k in shapes.members])
        length = np.array([np.abs(step[k]).max(initial=0) for k in shapes.members])
        is_last = (np.abs(promised) < tolerance.gain) | (length < tolerance.step)
        point, gained = _line_search(profile, shapes, point, step, promised, is_last, tolerance)
        climbing &= ~is_last & (gained > 0)
        if not climbing.any():
            break
    return Peak(point, slopes, not climbing.any())


def higher(shapes: Shapes, point: Point, other: Point, margin: float | Array = 0.0) -> Point:
    """For each group `point`, unless the other is higher by more than the margin."""
    wins = shapes.totals(other.objective) > shapes.totals(point.objective) + margin
    return point.merged(other, wins[shapes.group_of_target], wins[shapes.group_of_entry])


def _slopes(profile: Profile, shapes: Shapes, point: Point, spans: Array, mixed: bool) -> Slopes:
    moves = [spans * direction for direction in shapes.directions]
    count, index = len(moves), shapes.index
    pairs = list(itertools.combinations(range(count), 2)) if mixed else []
    moves += [moves[d] + moves[e] for d, e in pairs]
    found = profile.at_each([shapes.moved(point.vector, s * x) for x in moves for s in (1, -1)])
    with np.errstate(invalid="ignore"):
        changes = np.array([x.objective - point.objective for x in found])
    changes[~np.isfinite(changes)] = 0  # A rate of 0 at a spike gives no slope to follow.
    odd, even = (changes[::2] - changes[1::2]).T / 2, (changes[::2] + changes[1::2]).T

    second = np.zeros((len(index), count, count))
    second[:, range(count), range(count)] = even[:, :count]
    for k, (d, e) in enumerate(pairs, count):
        second[:, d, e] = second[:, e, d] = (even[:, k] - even[:, d] - even[:, e]) / 2
    spans = np.r_[spans, 1]  # A spare coordinate, for the index −1.
    gradient, hessian = np.zeros(len(spans)), np.zeros((len(spans),) * 2)
    np.add.at(gradient, index, odd[:, :count])
    np.add.at(hessian, (index[:, :, None], index[:, None, :]), second)
    shifts = np.transpose([found[2 * d].vector - found[2 * d + 1].vector for d in range(count)])
    return Slopes(
        (gradient / spans)[:-1],
        (-hessian / np.outer(spans, spans))[:-1, :-1],
        shifts / (2 * spans[index[shapes.layout.targets]]),
    )


def _newton_step(shapes: Shapes, point: Point, slopes: Slopes) -> Array:
    """The top of a concave quadratic model of each group, within the limits."""
    from scipy.optimize import lsq_linear

    down, up = np.clip(shapes.room(point.vector), -_LONGEST_STEP, _LONGEST_STEP)
    may_move = np.where(slopes.gradient > 0, up, -down) > FINE.step
    step = np.zeros(len(may_move))
    for members in shapes.members:
        if len(k := members[may_move[members]]):
            curvatures, axes = np.linalg.eigh(slopes.information[np.ix_(k, k)])
            pull = slopes.gradient[k] @ axes
            # Where two shapes can trade places, their tie is a saddle with no slope to leave by.
            least = np.where(curvatures < -_FLAT, -curvatures * _WIDEST_SPAN, 0)
            pull = np.copysign(np.maximum(np.abs(pull), least), pull)
            roots = np.sqrt(np.maximum(np.abs(curvatures), _FLAT))
            step[k] = lsq_linear((axes * roots).T, pull / roots, (down[k], up[k]), "bvls").x
    return step


def _line_search(
    profile: Profile,
    shapes: Shapes,
    start: Point,
    step: Array,
    promised: Array,
    is_last: Flags,
    tolerance: Tolerance,
) -> tuple[Point, Array]:
    """Each group shortens a step that loses, and doubles one that gains more than it promised."""
    best, room, base = start, shapes.room(start.vector), shapes.totals(start.objective)
    scale, gained = np.ones(len(base)), np.zeros(len(base))
    trying = np.bincount(shapes.group, step != 0, len(base)) > 0
    while trying.any():
        tried = np.clip(step * (scale * trying)[shapes.group], *room)
        point = profile.at(shapes.apart(shapes.moved(start.vector, tried)))
        with np.errstate(invalid="ignore"):
            gain = shapes.totals(point.objective) - base
        # A last step is too short for the likelihood's own digits to judge.
        margin = np.where(is_last, -tolerance.gain, 0)
        best = higher(shapes, best, point, np.where(trying, margin, np.inf))
        # On a slope that levels off exponentially, a Newton step gains 1.26 times its promise.
        is_far = (scale >= 1) & (gain > np.maximum(1.2 * promised, gained + tolerance.gain))
        gained = np.where(trying, np.fmax(gained, gain), gained)
        is_short = np.bincount(shapes.group, np.abs(tried) > tolerance.step, len(base)) == 0
        trying &= ~is_last & (is_far | ((gained == 0) & ~is_short))
        scale *= np.where(is_far, 2, 0.25)
    return best, gained
