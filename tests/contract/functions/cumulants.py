"""Cumulants, and the moments and ratios that inherit their errors."""

import itertools
import math

import numpy as np

import hawkes_cumulants as hc

from .. import affine, build
from ..affine import Scaled, mp
from ..problem import has_signs
from .base import Function


def power_product(*pairs):
    """Π valueᵖ over the (Scaled, p), with the scale that it inherits from them."""
    if any((p != int(p) and x.value < 0) or (p < 0 and x.value == 0) for x, p in pairs):
        return Scaled(math.nan, math.nan)
    value = mp.fprod(x.value**p for x, p in pairs)
    return Scaled(value, abs(value) * sum(abs(p * x.scale / x.value) for x, p in pairs if x.value))


def moments_of(cumulants):
    moments = {}
    for index, own in cumulants.items():
        terms = [own] + [
            Scaled(*(ways * part for part in power_product((cumulants[a], 1), (moments[b], 1))))
            for ways, a, b in affine.splits(index)
        ]
        moments[index] = Scaled(*map(mp.fsum, zip(*terms, strict=True)))
    return moments


class Cumulant(Function):
    def draw(self, family):
        choices = [(1,), (2,), (1, 1), (1, 1), (2, 1), (1, 1, 1), (3,), (2, 2)]
        return self.draw_orders(family, choices[self.rng.integers(len(choices))])

    def call(self, **options):
        return hc.cumulant(build.model(self.problem), self.listed(), return_error=True, **options)

    def entries(self, cumulants):
        return [cumulants[self.orders]]


class Moment(Function):
    draw = Cumulant.draw

    def arguments(self):
        return [self.listed()]

    def entries(self, cumulants):
        return [moments_of(cumulants)[self.orders]]


class AllOrders(Function):
    def draw(self, family):
        return self.draw_orders(family, [int(self.rng.integers(2, 5))])

    def arguments(self):
        return *build.observables(self.problem), *self.orders

    def entries(self, cumulants):
        return list((moments_of(cumulants) if self.name == "moments" else cumulants).values())


class GramCharlier(AllOrders):
    """An expansion is its cumulants, and needs a positive variance."""

    families = ("plain", "near-critical", "ten-decades", "long-horizon")

    def call(self, **options):
        return super().call(**options)._cumulants


class Table(Function):
    def draw(self, family):
        return self.draw_orders(family, (int(self.rng.integers(1, 3)), 1))

    def arguments(self):
        return build.observables(self.problem), self.orders

    def entries(self, cumulants):
        return [Scaled(0, 0), *cumulants.values()]


class Tensor(Function):
    """Of two observables. If no sign is negative, sums of them make it a large tensor."""

    def draw(self, family):
        self.order = int(self.rng.integers(2, 4))
        problem = family(self.rng, 5 - self.order).problem(2)
        self.mixtures = [(1, 0), (0, 1)]
        if not has_signs(problem.network, problem.points[0]):
            self.mixtures += [(1, 2.0**k) for k in range(-5, 5)]
        return problem

    def arguments(self):
        x, y = build.observables(self.problem)
        return [x, y, *(x + b * y for _, b in self.mixtures[2:])], self.order

    def reference(self, problem):
        found = []
        for observables in problem.points:
            table = affine.cumulants(problem.network, observables, [self.order] * 2, self.order)
            corners = itertools.product([0, 1], repeat=self.order)
            tensor = np.array([table[c.count(0), c.count(1)] for c in corners], object)
            for _ in range(self.order):
                tensor = np.dot(self.mixtures, tensor.reshape(2, -1, 2).swapaxes(0, 1)).swapaxes(
                    0, 1
                )
            found.append(tensor.reshape(-1, 2))
        return found


class Statistic(Function):
    """A product of powers of cumulants."""

    POWERS = {  # noqa: RUF012
        "mean": {(1,): 1},
        "variance": {(2,): 1},
        "std": {(2,): 0.5},
        "skewness": {(3,): 1, (2,): -1.5},
        "kurtosis": {(4,): 1, (2,): -2},
        "fano_factor": {(2,): 1, (1,): -1},
        "covariance": {(1, 1): 1},
        "correlation": {(1, 1): 1, (2, 0): -0.5, (0, 2): -0.5},
    }

    def draw(self, family):
        powers = self.POWERS[self.name]
        self.orders, self.total = tuple(map(max, zip(*powers, strict=True))), max(map(sum, powers))
        return family(self.rng, min(4, 6 - self.total)).problem(len(self.orders))

    def arguments(self):
        return build.observables(self.problem)

    def reference(self, problem):
        powers = self.POWERS[self.name].items()
        tables = (
            affine.cumulants(problem.network, observables, self.orders, self.total)
            for observables in problem.points
        )
        return [[power_product(*((table[k], p) for k, p in powers))] for table in tables]

    def scales(self, values, scales):
        scales = super().scales(values, scales)
        return np.fmax(scales, 1) if self.name == "correlation" and values.size > 1 else scales


class Paper(Function):
    """The paper's commands take one exponential kernel, and functions of the spike times."""

    families = ("plain", "inhibition")

    def draw(self, family):
        choices = {"regimes": ["silence"], "forms": ["direct"], "signals": ["potential"]}
        return self.draw_orders(family, [1] * self.rng.integers(1, 4), simple=True, **choices)

    def call(self, **options):
        network, points, _ = self.problem
        ((_, weights, decay),) = network.kernels
        terms = [term for (term,) in points[0]]
        responses = [lambda x, t, rate=1 / term.tau: np.exp(rate * (x - t)) for term in terms]
        neurons = [term.neuron + 1 for term in terms]
        times = [build.over_points([p[k][0].time for p in points]) for k in range(len(terms))]
        command = hc.paper.c if self.name == "paper.c" else hc.paper.m
        baseline = network.baseline(0)
        return command(np.transpose(weights), decay, responses, neurons, times, baseline, **options)

    def entries(self, cumulants):
        return [(cumulants if self.name == "paper.c" else moments_of(cumulants))[self.orders]]
