"""What the checks of all functions share."""

import numpy as np

import hawkes_cumulants as hc

from .. import affine, build
from ..affine import mp
from ..families import FAMILIES

STEP = mp.mpf(10) ** -50  # Of the differences that stand for derivatives.


class Function:
    """One function on one problem, which it draws."""

    families = tuple(FAMILIES)

    def __init__(self, name, family, rng):
        self.name, self.rng = name, rng
        self.problem = self.draw(family)

    def draw_orders(self, family, orders, **choices):
        self.orders = tuple(orders)
        states = 2 if sum(orders) > 3 else 3 if sum(orders) == 3 else 4
        return family(self.rng, states, **choices).problem(len(orders))

    def listed(self):
        pairs = zip(build.observables(self.problem), self.orders, strict=True)
        return [x for x, copies in pairs for _ in range(copies)]

    def call(self, **options):
        """The result, or the result and its estimated error."""
        return getattr(hc, self.name)(build.model(self.problem), *self.arguments(), **options)

    def reference(self, problem):
        """For each point, a Scaled for each entry of the result."""
        return [
            self.entries(affine.cumulants(problem.network, observables, self.orders))
            for observables in problem.points
        ]

    def scales(self, values, scales):
        """A point of a curve may instead be held to the curve's largest value."""
        return np.fmax(scales, np.fmax.reduce(abs(values), axis=-1, keepdims=True))

    def refused(self, failure):
        """The value and the error that an AccuracyError holds, shaped as the result."""
        return failure.value, failure.error
