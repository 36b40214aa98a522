"""Seeded random problems, in families that each strain the library in one way."""

import math

import numpy as np

from .problem import Kernel, Network, Problem, Rising, Term

SIGNALS = ["potential", "potential", "alpha", "count", "count", "intensity"]
REGIMES = ["silence", "steps", "stationary", "cluster", "given"]
FORMS = ["direct"] * 5 + ["custom", "filtered", "padded", "copied", "delayed"]


class Plain:
    """Excitation, one time scale and short horizons. The other families each change a part.

    Args:
        rng: The source of every choice.
        states: How many exponentials the kernels may have, which sets the reference's cost.
        regimes, forms, signals: Those to choose from.
        simple: Whether to keep to one exponential kernel, and to observables of one term.
    """

    def __init__(self, rng, states=4, regimes=REGIMES, forms=FORMS, signals=SIGNALS, simple=False):
        self.rng, self.states, self.signals, self.simple = rng, states, signals, simple
        self.regime, self.form = self.pick(regimes), self.pick(forms)
        self.unit = self.spread(1e-3, 1)  # The time scale of the kernels.
        self.horizon = self.unit * self.spread(0.3, 6)
        self.prepare()

    def prepare(self):
        """Draws what a family's kernels and observables share."""

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def spread(self, low, high):
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def radius(self):
        return self.rng.uniform(0.1, 0.85)

    def shapes(self):
        """The shape and the decay of each kernel."""
        choices = [["exponential"]] * 3 + [["alpha"], ["exponential"] * 2]
        shapes = choices[0] if self.simple else self.pick(choices)
        return [(shape, self.spread(0.5, 2) / self.unit) for shape in shapes]

    def children(self, count, size):
        """The branching matrix of each kernel."""
        children = self.rng.uniform(0.05, 1, (count, size, size))
        if self.form == "delayed":
            children = np.tril(children)
        return children * self.radius() / max(abs(np.linalg.eigvals(children.sum(axis=0))))

    def kernels(self):
        shapes = self.shapes()
        room = self.states // sum(1 if shape == "exponential" else 2 for shape, _ in shapes)
        size = int(self.rng.integers(1, max(1, min(room, 3)) + 1))
        if self.form == "delayed":
            size = max(1, min(room, 2))
        pairs = zip(shapes, self.children(len(shapes), size), strict=True)
        return tuple(
            Kernel(shape, tuple(map(tuple, (children * decay).tolist())), decay)
            for (shape, decay), children in pairs
        )

    def network(self):
        kernels = self.kernels()
        size = len(kernels[0].weights)
        delayed = self.form == "delayed" and size == 2 and self.regime != "given"
        if self.form == "delayed" and not delayed:
            self.form = "direct"

        def rates():
            drawn = [self.spread(0.1, 10) / self.unit for _ in range(size)]
            return (drawn[0], 0.0) if delayed else tuple(drawn)

        network = Network(kernels, ((-math.inf, rates()),))
        if delayed:
            network = network._replace(delay=self.unit * self.spread(0.03, 0.25))
        now = self.horizon * self.rng.uniform(0.05, 0.3)
        if self.regime == "steps":
            times = sorted(self.rng.uniform(0, self.horizon, 2).tolist())
            return network._replace(steps=network.steps + tuple((t, rates()) for t in times))
        if self.regime == "cluster":
            steps = ((-math.inf, (0.0,) * size),)
            return network._replace(regime="cluster", steps=steps, now=now, spikes=((now, 0),))
        if self.regime == "given":
            times = sorted(now - min(now, 3 * self.unit) * self.rng.random() for _ in range(3))
            spikes = tuple((t, int(self.rng.integers(size))) for t in times)
            return network._replace(regime="given", now=now, spikes=spikes)
        return network._replace(regime=self.regime)

    def tau(self):
        return self.unit * self.spread(0.4, 3)

    def time(self):
        return self.horizon * self.pick([1, self.rng.uniform(0.4, 1)])

    def factor(self):
        return self.spread(0.2, 5)

    def term(self, size, signals=None):
        signal = self.pick(signals or self.signals)
        return Term(signal, int(self.rng.integers(size)), self.time(), self.tau())

    def observable(self, size, place):
        if self.simple or self.rng.random() < 0.8:
            return (self.term(size),)
        return self.term(size), self.term(size)._replace(factor=self.factor())

    def shifts(self):
        """How much later than the first the other points of a curve are."""
        return [self.horizon * self.rng.random() for _ in range(2)]

    def problem(self, count):
        """With so many observables. One in three is a curve, on which all or the last one move."""
        network = self.network()
        first = tuple(self.observable(network.size, place) for place in range(count))
        points, fixed = [first], self.pick([0, count - 1])
        for shift in self.shifts() if self.rng.random() < 1 / 3 else []:
            moved = [tuple(t._replace(time=t.time + shift) for t in x) for x in first[fixed:]]
            points.append((*first[:fixed], *moved))
        return Problem(network, tuple(points), self.form)


class Inhibition(Plain):
    """Weights and factors of either sign. It would be stable even if they all excited."""

    def children(self, count, size):
        signs = self.rng.choice([-1, 1], (count, size, size))
        signs[0, -1, -1] = -1
        return signs * super().children(count, size)

    def factor(self):
        return -super().factor()


class LongLags(Plain):
    """A neuron that inhibits itself, so that it forgets sooner than its kernel does."""

    def prepare(self):
        self.strength = self.spread(0.2, 3)
        self.lag = self.unit * self.spread(3, 40) / max(self.strength, 0.5)

    def kernels(self):
        return (Kernel("exponential", ((-self.strength / self.unit,),), 1 / self.unit),)

    def observable(self, size, place):
        signal, tau = self.pick(["potential", "intensity"]), self.pick([1, 1, 0.3]) * self.unit
        late = place > 0 or self.regime == "cluster"
        return (Term(signal, 0, self.time() + late * self.lag, tau),)

    def shifts(self):
        return [-self.lag, -self.lag / 2] if self.rng.random() < 0.5 else [self.lag / 5]

    def problem(self, count):
        """Every point of a curve stays after the start."""
        problem = super().problem(count)
        start = problem.network.start
        kept = [p for p in problem.points if all(t.time > start for x in p for t in x)]
        return problem._replace(points=tuple(kept))


class NearCritical(Plain):
    def prepare(self):
        self.gap = self.spread(1e-6, 1e-2)
        self.horizon = self.unit * self.spread(1, 10 / self.gap)

    def radius(self):
        return 1 - self.gap


class TenDecades(Plain):
    """The fastest kernel is 10¹⁰ times as fast as the slowest."""

    def prepare(self):
        self.unit = self.spread(1e-6, 1e-4)
        self.horizon = self.unit * self.spread(1, 1e11)

    def shapes(self):
        between = [self.spread(1e-9, 0.1)] * int(self.rng.integers(2) if self.states > 2 else 0)
        return [("exponential", speed / self.unit) for speed in [1, *between, 1e-10]]

    def tau(self):
        return self.unit * self.spread(1, 1e10)


class LongHorizon(Plain):
    """Milliseconds, after an hour or a week."""

    def prepare(self):
        self.unit, self.horizon = self.spread(1e-3, 0.05), self.pick([3600.0, 604800.0])

    def time(self):
        return self.horizon - self.unit * self.pick([0, self.rng.uniform(0, 3)])

    def network(self):
        network = super().network()
        if self.regime != "cluster":
            return network
        now = self.horizon - self.unit * self.rng.uniform(4, 8)
        return network._replace(now=now, spikes=((now, 0),))

    def shifts(self):
        return [self.unit * self.spread(0.1, 10), self.unit * self.spread(10, 100)]


class CloseTaus(Plain):
    """The difference of two potentials whose taus nearly agree."""

    def observable(self, size, place):
        term, gap = self.term(size, ["potential"]), self.spread(1e-15, 1e-2)
        return term, term._replace(tau=term.tau * (1 + gap), factor=-1.0)


class CloseTimes(Plain):
    """The increment of a signal over a very short time."""

    def observable(self, size, place):
        term, gap = self.term(size), self.spread(1e-12, 1e-2)
        return term._replace(time=term.time * (1 + gap)), term._replace(factor=-1.0)


class CloseDecays(Plain):
    """A kernel that rises and falls, as the difference of two large exponentials."""

    def shapes(self):
        return [("alpha", 1 / self.unit)]

    def kernels(self):
        ((_, weights, decay),) = super().kernels()
        gap = self.spread(1e-9, 1e-2)
        return tuple(
            Kernel("exponential", tuple(tuple(w * factor for w in row) for row in weights), rate)
            for factor, rate in [(1 / gap, decay), (-1 / gap, decay * (1 + gap))]
        )


class DelayedLoop(Plain):
    """One neuron that feeds back on itself after a delay, for a few times that delay.

    By the method of steps, the reference sees it as a chain with a neuron for each generation.
    """

    def prepare(self):
        self.regime, self.form = self.pick(["silence", "steps", "cluster"]), "looped"
        self.generations = max(self.states, 3)

    def kernels(self):
        weight = self.pick([1, 1, -0.5]) * self.spread(0.3, 2) / self.unit
        weights = weight * np.eye(self.generations, k=-1)
        return (Kernel("exponential", tuple(map(tuple, weights.tolist())), 1 / self.unit),)

    def network(self):
        network, later = super().network(), (0.0,) * (self.generations - 1)
        steps = tuple((time, (rates[0], *later)) for time, rates in network.steps)
        delay = self.horizon / self.generations * self.rng.uniform(1.01, 1.2)
        return network._replace(steps=steps, delay=delay)

    def observable(self, size, place):
        term = self.term(size)
        return tuple(term._replace(neuron=generation) for generation in range(size))

    def shifts(self):
        return [-0.1 * self.horizon * self.rng.random()]


class Rises(Plain):
    """Rise times that are far shorter than the decay, all but equal to it, or longer."""

    def prepare(self):
        if self.form in ("custom", "filtered"):  # Those would not reach a built-in rise.
            self.form = "direct"

    def rising(self, tau):
        near = 1 + self.pick([-1, 0, 1]) * self.spread(1e-16, 1e-2)
        return Rising(tau * self.pick([self.spread(1e-12, 1e-2), near, self.spread(0.01, 30)]))

    def shapes(self):
        return [(self.rising(self.unit), 1 / self.unit)]

    def term(self, size, signals=None):
        term = super().term(size, signals)
        if term.signal in ("count", "intensity"):
            return term
        return term._replace(signal=self.rising(term.tau))


FAMILIES = {
    "plain": Plain,
    "inhibition": Inhibition,
    "long-lags": LongLags,
    "near-critical": NearCritical,
    "ten-decades": TenDecades,
    "long-horizon": LongHorizon,
    "close-taus": CloseTaus,
    "close-times": CloseTimes,
    "close-decays": CloseDecays,
    "delayed-loop": DelayedLoop,
    "rises": Rises,
}
