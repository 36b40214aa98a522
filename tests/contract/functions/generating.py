"""The logarithm of the moment generating function."""

import math

from .. import affine, build, taylor
from ..affine import Scaled, mp
from ..families import Inhibition, Plain
from .base import Function


class LogMgf(Function):
    """At a θ of order 1 where Taylor steps are few. Elsewhere θ is small, and cumulants give it."""

    def draw(self, family):
        self.direction = [1, -1, 1j, -0.5 + 1j][self.rng.integers(4)]
        problem = self.draw_orders(family, [4])
        self.large = family in (Plain, Inhibition) and problem.network.regime != "stationary"
        if self.large:
            problem = problem._replace(points=problem.points[:2])
        self.theta = self.choose_theta(problem)
        return problem

    def choose_theta(self, problem):
        network, points, _ = problem
        decay = max(kernel.decay for kernel in network.kernels)
        if self.large:
            jump = sum(
                abs(t.factor) * (decay if t.signal == "intensity" else 1) for t in points[0][0]
            )
            return (
                self.direction
                * self.rng.uniform(0.3, 1)
                / jump
                / (30 if self.direction == 1 else 1)
            )
        # The sum over a cluster is of this size, so the series' fifth term is far below rounding.
        tables = [affine.cumulants(network, observables, [4]) for observables in points]
        sizes = [mp.sqrt(t[4,].scale / t[2,].scale) for t in tables if t[2,].scale]
        return self.direction * 2.0 ** math.floor(math.log2(1e-6 / max(sizes, default=1)))

    def arguments(self):
        return *build.observables(self.problem), self.theta

    def reference(self, problem):
        if self.large:
            return [[taylor.log_mgf(problem.network, x, self.theta)] for (x,) in problem.points]
        return super().reference(problem)

    def entries(self, cumulants):
        terms = [
            (mp.mpmathify(self.theta) ** n / math.factorial(n), k) for (n,), k in cumulants.items()
        ]
        return [Scaled(sum(c * k.value for c, k in terms), sum(abs(c) * k.scale for c, k in terms))]
