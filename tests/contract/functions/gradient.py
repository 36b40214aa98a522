"""The gradient, against differences of the reference."""

import numpy as np

import hawkes_cumulants as hc

from .. import affine, build
from ..affine import Scaled, mp
from ..families import FAMILIES
from ..problem import Rising
from .base import STEP, Function


class Gradient(Function):
    """Its fields in one row: the value, each kernel's weights and decay, baseline, tau and time.

    Where the kernel has a rise, the derivatives by that and by the signals' rises come last.
    """

    families = tuple(FAMILIES.keys() - {"delayed-loop"})

    def draw(self, family):
        self.orders = (1,) * int(self.rng.integers(1, 3))
        problem = family(self.rng, 2, forms=["direct"] * 3 + ["padded"]).problem(len(self.orders))
        return problem._replace(points=problem.points[:2])

    def call(self, **options):
        found = hc.gradient(build.model(self.problem), self.listed(), **options)
        size, fields = self.problem.network.size, [found.value]
        for kernel in found.kernels:
            fields += [kernel.weights[:size, :size], kernel.decay]
        fields += [found.baseline[:size], found.tau, found.time]
        if isinstance(self.problem.network.kernels[0].shape, Rising):
            fields += [found.rise, found.signal_rise]
        return np.vstack([np.reshape(field, (-1, len(self.problem.points))) for field in fields])

    def refused(self, failure):
        """The error holds the cumulant, or else one field of derivatives, which is not judged."""
        if "derivative" in str(failure):
            return np.nan, np.nan
        rows = 1 + sum(
            len(field) for _, field in moves(self.problem.network, self.problem.points[0])
        )
        value, error = np.zeros((2, rows, len(self.problem.points)))
        value[0], error[0], error[1:] = failure.value, failure.error, np.inf
        return value, error

    def reference(self, problem):
        network, found = problem.network, []
        for observables in problem.points:
            own = affine.cumulants(network, observables, self.orders)[self.orders]
            entries = [own]
            for name, field in moves(network, observables):
                moved = [affine.cumulants(*each, self.orders, scales=False) for each in field]
                slopes = [(table[self.orders].value - own.value) / STEP for table in moved]
                size = max(map(abs, slopes))
                if size < 1e-20 * own.scale:  # The terms of a field that is 0 set its scale.
                    size = own.scale
                if name == "time" and (len(network.steps) > 1 or network.spikes):
                    size = max(size, own.scale * max(kernel.decay for kernel in network.kernels))
                if name == "rise":  # About the size of its terms.
                    size = max(
                        size,
                        own.scale
                        * min(network.kernels[0].decay, 1 / network.kernels[0].shape.rise),
                    )
                entries += [Scaled(slope, size) for slope in slopes]
            found.append(entries)
        return found

    def scales(self, values, scales):
        """The largest entry of a field may be at any point of the curve."""
        return np.vstack(
            [
                super().scales(values[:1], scales[:1]),
                *(np.full_like(row, row.max()) for row in scales[1:]),
            ]
        )


def moves(network, observables):
    """For each field of a gradient, the problem with each of its parameters larger by STEP."""

    def replaced(items, place, item):
        return (*items[:place], item, *items[place + 1 :])

    def added(items, place):
        return replaced(items, place, items[place] + STEP)

    neurons = range(network.size)
    for k, kernel in enumerate(network.kernels):
        w = kernel.weights
        weights = [replaced(w, i, added(w[i], j)) for i in neurons for j in neurons]
        for name, values in [("weights", weights), ("decay", [kernel.decay + STEP])]:
            kernels = [replaced(network.kernels, k, kernel._replace(**{name: v})) for v in values]
            yield name, [(network._replace(kernels=each), observables) for each in kernels]

    steps = [tuple((time, added(rates, j)) for time, rates in network.steps) for j in neurons]
    if network.regime == "cluster":
        steps = [network.steps] * network.size
    yield "baseline", [(network._replace(steps=each), observables) for each in steps]

    slower = [[t._replace(tau=1 / mp.mpf(1 / t.tau) + STEP) for t in x] for x in observables]
    yield "tau", [(network, replaced(observables, k, x)) for k, x in enumerate(slower)]
    yield "time", [(network, [[t._replace(time=t.time + STEP) for t in x] for x in observables])]

    def later(shape):
        return Rising(shape.rise + STEP) if isinstance(shape, Rising) else shape

    first = network.kernels[0]
    if isinstance(first.shape, Rising):
        kernels = (first._replace(shape=later(first.shape)),)
        yield "rise", [(network._replace(kernels=kernels), observables)]
        slower = [[t._replace(signal=later(t.signal)) for t in x] for x in observables]
        yield "rise", [(network, replaced(observables, k, x)) for k, x in enumerate(slower)]
