"""The covariance density."""

import itertools

import numpy as np

import hawkes_cumulants as hc

from .. import affine, build
from ..affine import Scaled, mp
from ..families import FAMILIES, FORMS
from ..problem import Term, has_signs
from .base import STEP, Function


class Density(Function):
    """The covariance of an intensity with the count in an instant before it."""

    families = tuple(
        FAMILIES.keys() - {"long-horizon", "close-taus", "close-times", "delayed-loop"}
    )

    def draw(self, family):
        forms = [form for form in FORMS if form not in ("filtered", "copied")]
        problem = family(self.rng, 2, ["stationary"], forms).problem(2)
        self.lags = [point[1][0].time * self.rng.choice([-1, 1]) for point in problem.points]
        if len(self.lags) > 1 and self.rng.random() < 0.5:
            self.lags[0] = 0.0
        return problem

    def call(self, **options):
        lags = build.over_points(self.lags)
        return self.observed(hc.covariance_density(build.model(self.problem), lags, **options))

    def observed(self, density):
        size = self.problem.network.size
        return density[:size, :size] if np.ndim(density) > 1 else density

    def refused(self, failure):
        return self.observed(failure.value), self.observed(failure.error)

    def reference(self, problem):
        late, network = mp.mpf(problem.network.delay), problem.network._replace(delay=0.0)

        def density(i, j, lag):
            if lag == 0:
                return (density(i, j, STEP) + density(j, i, STEP)) / 2
            if lag < 0:
                return density(j, i, -lag)
            pair = [(Term("intensity", i, lag + STEP),), (Term("count", j, STEP),)]
            return affine.cumulants(network, pair, [1, 1], scales=False)[1, 1].value / STEP

        neurons = range(network.size)
        means = [affine.cumulants(network, [(Term("intensity", j, 0),)], [1]) for j in neurons]
        found = []
        for lag in self.lags:
            values = [density(i, j, lag - late * (i - j)) for i in neurons for j in neurons]
            size = max(map(abs, values))
            if has_signs(network, []):
                kernel = [[0] * network.size for _ in neurons]
                for (i, decay, weights), j in itertools.product(
                    affine.states(network.kernels), neurons
                ):
                    kernel[i][j] += weights[j] * mp.exp(-decay * max(0, abs(lag) - late))
                rate = max(abs(mean[1,].value) for mean in means)
                size = max(size, rate * max(abs(k) for row in kernel for k in row))
            # The promise is for the largest entry near the lag, which is taken as twice that at it.
            found.append([Scaled(value, 2 * size) for value in values])
        return found
