"""A whole formula: one exponential polynomial in t between each two fixed times."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from .._errors import UnstableError
from .algebra import Algebra, Poly, Time
from .arithmetic import MAX_WORK, Exact, Numbers, Quantity, Rounded
from .combinations import Combinations
from .problem import Problem, Variable, names_in, remedy_for
from .ratios import WORK_OF_A_TERM, Ratios
from .recursion import Subset, Table, splits, subsets
from .resolvent import Mode, Resolvent
from .transfer import Transfer

DIGITS = 160  # Fewer would hardly be quicker.
MOST_DIGITS = 640  # Enough for terms that cancel by the whole range of a double.

_N = TypeVar("_N", bound=Numbers)


class Span(NamedTuple):
    """The formula from `start` to the next span's. `at_start` is set if it is wrong at `start`."""

    start: Fraction | None  # None is −∞.
    poly: Poly
    at_start: Poly | None = None


@dataclass(frozen=True)
class Solution(Generic[_N]):
    numbers: _N
    spans: list[Span]

    def derivative(self) -> Solution[_N]:
        self.numbers.work = 0
        algebra = Algebra(self.numbers, {})
        spans = [Span(span.start, algebra.derivative(span.poly)) for span in self.spans]
        return Solution(self.numbers, spans)


def solve_rounded(problem: Problem, resolvent: Resolvent, digits: int) -> Solution[Rounded]:
    """The formula in that many digits, and more where rates or fixed times nearly coincide."""
    rate = problem.fastest_rate
    times = {term.time for x in problem.variables for term in x.filters} | {problem.start}
    fixed = sorted(time for time in times if isinstance(time, Fraction))
    gap = min(((b - a) * rate for a, b in itertools.pairwise(fixed)), default=Fraction(1))
    nearness = math.log10(gap.denominator) - math.log10(gap.numerator)
    steps = 2 * sum(problem.repeats) * (resolvent.order + 1)  # Each may lose `nearness` digits.
    extra = 0
    while True:
        numbers = Rounded(digits + extra, rate, resolvent.is_complex)
        spans = _Solver(problem, numbers, resolvent.modes(numbers)).solve()
        needed = math.ceil(steps * (max(nearness, numbers.resonance) - 3)) - DIGITS // 4
        if needed <= extra:
            return Solution(numbers, spans)
        extra = needed


def solve_exactly(problem: Problem, resolvent: Resolvent) -> Solution[Exact]:
    numbers = Exact(resolvent.is_complex)
    return Solution(numbers, _Solver(problem, numbers, resolvent.modes(numbers)).solve())


def solve_symbolically(
    problem: Problem, digits: Callable[[], int]
) -> Solution[Ratios] | Solution[Combinations]:
    """`digits` gives those that the formula in the model's own numbers needs."""
    if all(isinstance(x, Fraction) for x in problem.rates):
        resolvent = Resolvent(problem.links, problem.size)
        if resolvent.rational_roots is None:
            ground = Rounded(digits(), problem.fastest_rate, resolvent.is_complex)
            sums = Combinations(ground, resolvent.is_complex, remedy_for(problem.quantities))
            return Solution(sums, _Solver(problem, sums, sums.modes(resolvent)).solve())
    transfer = Transfer(problem.links, problem.size)
    if problem.start is None and any(x.is_extended_nonnegative for x in transfer.eigenvalues):
        raise UnstableError(
            "symbols makes an eigenvalue 0 or more for all their values, but a stationary model "
            "must be stable: start it from silence"
        )
    rates = transfer.eigenvalues + problem.decays
    quantities = [*problem.quantities, *rates, *transfer.coefficients]
    # Symbols cost most in the rates, since those make the denominators.
    costly = rates if names_in(rates) else quantities
    numbers = Ratios(quantities, remedy_for(costly), MAX_WORK / 2, rates, transfer.resolution)
    spans = _Solver(problem, numbers, transfer.modes(numbers)).solve()
    numbers.work = 0  # Writing it out may take as long again.
    numbers.foresee(size_of(spans) * WORK_OF_A_TERM)
    return Solution(numbers, spans)


def size_of(spans: list[Span]) -> int:
    """The number of terms in the numerators of a formula in `Ratios`."""
    return sum(len(c.top) for span in spans for c in span.poly.values())


class _Solver:
    def __init__(self, problem: Problem, numbers: Numbers, modes: list[Mode]) -> None:
        self._problem = problem
        self._algebra = Algebra(numbers, problem.symbolic_times)
        numbers.foresee(problem.size * math.prod(math.comb(n + 2, 2) for n in problem.repeats))
        self._modes = modes
        self._drives = list(self._list_drives())
        times = {term.time for x in problem.variables for term in x.filters}
        self._moves = "t" in times
        self._fixed = sorted(time for time in times if time != "t" and self._is_random(time))
        self._table: Table | None = None

    def solve(self) -> list[Span]:
        problem, algebra = self._problem, self._algebra
        has_means = problem.is_moment or problem.repeats == (1,)
        known = [_KnownPart(algebra, problem, x) for x in problem.variables] if has_means else []
        breaks = {time for part in known for time in part.breaks}
        if self._moves:
            breaks.update(self._fixed, (onset for onset, _ in self._drives if onset is not None))
            breaks.update([] if problem.start is None else [problem.start])
        starts = sorted(breaks)

        spans: list[Span] = []
        for start in (None, *starts):
            cumulants = self._random_part(start)
            at_start = self._result(cumulants, [part.reach(start) for part in known])
            poly = self._result(cumulants, [part.leave(start) for part in known])
            if algebra.difference(poly, at_start):
                spans.append(Span(start, poly, at_start))
            elif not spans or algebra.difference(poly, spans[-1].poly):
                spans.append(Span(start, poly))
        return spans

    def _is_random(self, time: Fraction) -> bool:
        return self._problem.start is None or time > self._problem.start

    def _list_drives(self) -> Iterator[tuple[Fraction | None, list[Poly]]]:
        """ν, the rate of the spikes that head clusters, as what is added to it at each onset."""
        problem, algebra = self._problem, self._algebra
        for time, jumps in problem.steps:
            onset = time if time is None or self._is_random(time) else problem.start
            yield onset, [algebra.constant(jump) for jump in jumps]
        if any(problem.history):
            children: list[list[tuple[int, Poly, Poly]]] = [[] for _ in range(problem.size)]
            traces: dict[tuple[int, int, Quantity], Poly] = {}
            for target, source, weight, power, decay in problem.links:
                if (source, power, decay) not in traces:
                    pulses = (algebra.pulse(power, decay, "x", s) for s in problem.history[source])
                    traces[source, power, decay] = algebra.sum(pulses)
                children[target].append((1, algebra.constant(weight), traces[source, power, decay]))
            yield problem.start, [algebra.products(parts) for parts in children]

    def _random_part(self, after: Fraction | None) -> dict[Subset, Poly]:
        """The cumulants that the result needs, for t just after that time."""
        problem = self._problem

        def passed(time: Fraction | None) -> bool:
            return time is None or (after is not None and time <= after)

        edges: list[Time] = list(self._fixed)
        place = sum(map(passed, self._fixed))
        moving = self._moves and passed(problem.start)
        if moving:
            edges.insert(place, "t")
        if self._table is None or self._table.edges != edges:
            self._table = Table(self._algebra, self._modes, problem.size, edges)
            tables_left = len(edges) - place if moving else 1
            self._table.fill(problem.variables, problem.repeats, tables_left)

        def interval(onset: Fraction | None) -> int:
            if onset is None:
                return 0
            return bisect.bisect_right(self._fixed, onset) + (moving and not passed(onset))

        return {
            subset: self._algebra.sum(
                self._table.integral(subset, drive, onset, interval(onset))
                for onset, drive in self._drives
            )
            for subset in (subsets(problem.repeats) if problem.is_moment else [problem.repeats])
        }

    def _result(self, random: dict[Subset, Poly], known: list[Poly]) -> Poly:
        algebra = self._algebra
        cumulants = {
            subset: algebra.sum([poly, known[subset.index(1)]]) if sum(subset) == 1 else poly
            for subset, poly in random.items()
        }
        if not self._problem.is_moment:
            return cumulants[self._problem.repeats]
        moments: dict[Subset, Poly] = {}
        for subset, cumulant in cumulants.items():
            parts = [(w, cumulants[block], moments[rest]) for w, block, rest in splits(subset)]
            moments[subset] = algebra.sum([cumulant, algebra.products(parts)])
        return moments[self._problem.repeats]


class _KnownPart:
    """What is not random in an observable, as t rises through the `breaks`."""

    def __init__(self, algebra: Algebra, problem: Problem, variable: Variable) -> None:
        self._algebra = algebra
        # What is added when t reaches a time (False), and when it has passed it (True).
        self._gains: defaultdict[tuple[Fraction | None, bool], list[Poly]] = defaultdict(list)
        self._total = algebra.constant(variable.constant)

        def gain(time: Time, since: Fraction | None, strict: bool, poly: Poly) -> None:
            if time == "t":
                self._gains[since, strict].append(poly)
            elif since is None or since < time or (since == time and not strict):
                self._gains[None, False].append(poly)

        for term in variable.filters:
            for spike in problem.history[term.neuron]:
                pulse = algebra.pulse(term.power, term.decay, term.time, spike)
                gain(
                    term.time,
                    spike,
                    term.strict,
                    algebra.product(algebra.constant(term.scale), pulse),
                )
        for neuron, scale, time in variable.baselines:
            for since, jumps in problem.steps:
                gain(time, since, bool(since), algebra.constant(scale * jumps[neuron]))
        self.breaks = [time for time, _ in self._gains if time is not None]

    def reach(self, time: Fraction | None) -> Poly:
        return self._add(self._gains[time, False])

    def leave(self, time: Fraction | None) -> Poly:
        return self._add(self._gains[time, True])

    def _add(self, gains: list[Poly]) -> Poly:
        self._total = self._algebra.sum([self._total, *gains])
        return self._total
