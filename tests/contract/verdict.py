"""Whether the library keeps the contract of rtol on one seeded case."""

import functools
import time
import warnings
import zlib
from typing import NamedTuple

import numpy as np

import hawkes_cumulants as hc

from .affine import mp
from .families import FAMILIES
from .functions import FUNCTIONS
from .problem import Term

RTOLS = [float(f"1e-{digits}") for digits in range(4, 13)]
PAIRS = [
    (family, name) for family in FAMILIES for name, f in FUNCTIONS.items() if family in f.families
]
ZERO = 1e-280  # Smaller values count as 0.
# A refusal is fair only if some entry is ill-conditioned, so that one rounding of the weights,
# decays, taus and factors moves it by more than HARMLESS of its scale, and if its tolerance is
# below ROUNDINGS times that move. So a well-conditioned case may not be refused at any rtol.
HARMLESS = 1e-14
ROUNDINGS = 1000


class Verdict(NamedTuple):
    """The `kind` is one of these, of which the first two keep the contract.

    | met | The result is within its tolerance, and any estimate covers its error. |
    | refused | An AccuracyError where rounding forbids the tolerance, with an honest error. |
    | missed | The result is outside its tolerance. |
    | uncovered | An estimate, of a result or in an AccuracyError, is below the true error. |
    | needless | An AccuracyError where rounding allows the tolerance. |
    | timeout, failed | The time ran out, or another error was raised. |
    """

    kind: str
    detail: str = ""

    @property
    def kept(self):
        return self.kind in ("met", "refused")


def rounded(problem, rng):
    """The problem with each weight, decay, tau and factor off by about one unit of rounding."""

    def off():
        return 1 + mp.mpf(rng.choice([-1, 1]) * rng.uniform(0.5, 1.5) * np.finfo(float).eps)

    def kernel(k):
        weights = tuple(tuple(w * off() for w in row) for row in k.weights)
        return k._replace(weights=weights, decay=k.decay * off())

    def terms(t):
        if t.signal == "count":  # Whole numbers subtract exactly, however short the window.
            yield t
            return
        yield t._replace(tau=off() / (1 / t.tau), factor=t.factor * off())
        # An intensity is a sum of potentials, which round apart from the kernel. Under inhibition
        # their rounding outlasts the true value, as docs/accuracy.md warns.
        if t.signal == "intensity" and not problem.network.delay:
            for shape, weights, decay in problem.network.kernels:
                signal = "potential" if shape == "exponential" else shape
                for j, weight in enumerate(weights[t.neuron]):
                    yield Term(signal, j, t.time, off() / decay, t.factor * weight)
                    yield Term(signal, j, t.time, mp.one / decay, -t.factor * weight)

    network = problem.network._replace(kernels=tuple(map(kernel, problem.network.kernels)))
    points = [[[each for t in x for each in terms(t)] for x in point] for point in problem.points]
    return problem._replace(network=network, points=points)


class Case:
    """One function on the problem that its family and seed give. `known` keeps reference values."""

    def __init__(self, family, name, seed, known=None):
        self.key = f"{family} {name} {seed}"
        self.known = {} if known is None else known
        self.function = FUNCTIONS[name](name, FAMILIES[family], self.generator("problem"))

    def generator(self, purpose):
        return np.random.default_rng(zlib.crc32(f"{self.key} {purpose}".encode()))

    def remembered(self, purpose, compute):
        """The problem is part of the key, so that a changed family finds no stale value."""
        key = (self.key, purpose, self.function.problem)
        if key not in self.known:
            self.known[key] = compute()
        return self.known[key]

    def solve(self, problem):
        """The reference's values and scales, each with axes for the entries and the points."""
        values, scales = np.array(self.function.reference(problem), complex).T
        return values, scales.real

    @functools.cached_property
    def exact(self):
        values, scales = self.remembered("exact", lambda: self.solve(self.function.problem))
        return values, self.function.scales(values, scales)

    @functools.cached_property
    def rounding(self):
        """How far one rounding of the inputs moves the exact result: the most of a few trials."""

        def compute():
            problem, rng = self.function.problem, self.generator("rounding")
            exact, *trials = (
                np.array(self.function.reference(each), object)[..., 0].T
                for each in [problem, *(rounded(problem, rng) for _ in range(3))]
            )
            return np.max([abs(trial - exact).astype(float) for trial in trials], axis=0)

        return self.remembered("rounding", compute)

    def judge(self, rtol, seconds):
        tolerance = rtol * self.exact[1] + ZERO
        try:
            result = self.run(rtol, seconds)
        except hc.AccuracyError as failure:
            return self.judge_refusal(failure, tolerance)
        except TimeoutError:
            return Verdict("timeout", f"no result in {seconds:g} s")
        except (ArithmeticError, ValueError, RuntimeError, MemoryError) as failure:
            return Verdict("failed", repr(failure))

        found, estimate = result if isinstance(result, tuple) else (result, np.inf)
        if excess := self.excess(found, tolerance):
            return Verdict("missed", f"the error is {excess} the tolerance")
        if excess := self.excess(found, estimate):
            return Verdict("uncovered", f"the error is {excess} its estimate")
        return Verdict("met")

    def judge_refusal(self, failure, tolerance):
        value, estimate = self.function.refused(failure)
        if not np.isnan(value).all() and (excess := self.excess(value, estimate)):
            return Verdict("uncovered", f"the error is {excess} the refusal's estimate: {failure}")
        touchy = self.rounding > HARMLESS * self.exact[1] + ZERO
        if not touchy.any():
            return Verdict("needless", f"the case is well conditioned: {failure}")
        room = np.min(tolerance[touchy] / self.rounding[touchy])
        kind = "refused" if room < ROUNDINGS else "needless"
        return Verdict(kind, f"the tolerance is {room:.2g} roundings: {failure}")

    def run(self, rtol, seconds):
        deadline = time.process_time() + seconds

        def watch(_):
            if time.process_time() > deadline:
                raise TimeoutError

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", hc.RectificationWarning)
            return self.function.call(rtol=rtol, threads=1, progress=watch)

    def excess(self, found, bound):
        """Words for the entry that is farthest beyond its bound, or None if all are within."""
        values = self.exact[0]
        found = np.reshape(found, values.shape)
        bound = np.reshape(bound, values.shape) if np.ndim(bound) else bound
        with np.errstate(invalid="ignore", over="ignore"):
            ratios = abs(found - values) / (bound + np.spacing(abs(values)) + ZERO)
        ratios[np.isnan(ratios)] = np.inf
        ratios[np.isnan(values) & np.isnan(found) | np.isinf(bound) & ~np.isnan(values)] = 0
        worst = np.unravel_index(ratios.argmax(), ratios.shape)
        if ratios[worst] <= 1:
            return None
        right = values[worst] if values[worst].imag else values[worst].real
        entry = f"entry {worst[0]}, point {worst[1]}: {found[worst]:.15g} for {right:.15g}"
        return f"({entry}) {ratios[worst]:.3g} times"
