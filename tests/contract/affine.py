"""Joint cumulants in high precision, as finite sums of exponentials.

With exponential kernels a Hawkes process is an affine Markov process. Its generating function is
log E exp(θ·X) = Σⱼ ∫ (exp(Kⱼ) − 1) νⱼ dx, where, with time running backward,

    Kⱼ = θ·fⱼ + Σ_states weights[i][j] · B,    B' = −decay · B + exp(Kᵢ) − 1,

and there is one state B for each kernel and target i. Each power of θ obeys a linear equation,
which eigenvectors solve exactly. There are no steps, so stiffness and long horizons cost nothing.

Rates that would coincide are moved apart by NUDGE, so that no power of time ever appears. That
makes terms cancel, which the many digits pay for.
"""

import functools
import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import mpmath

from .problem import Rising, has_signs

mp = mpmath.MPContext()
mp.dps = 500
NUDGE = mp.mpf(10) ** -40


class Scaled(NamedTuple):
    """A value, and the size that its tolerance is relative to."""

    value: object
    scale: object


class Source(NamedTuple):
    """A spike of the neuron at x in [since, until] adds factor · exp(−decay · (until − x))."""

    neuron: int
    since: object
    until: object
    factor: object
    decay: object


def exponentials(shape, decay, place=0):
    """The (factor, decay) that make up a shape. Each `place` nudges a rise in its own way."""
    if isinstance(shape, Rising):
        rate = (1 + NUDGE * mp.log(place + 2)) / shape.rise
        return [(rate / (rate - decay), decay), (rate / (decay - rate), rate)]
    if shape == "alpha":
        return [(1 / NUDGE, decay), (-1 / NUDGE, decay * (1 + NUDGE))]
    return [(1, decay)]


@functools.lru_cache(maxsize=8)
def states(kernels):
    """The (target, decay, weights from each source) of each state B."""
    found = []
    for kernel in kernels:
        for i, row in enumerate(kernel.weights):
            nudged = kernel.decay * (1 + NUDGE * mp.sqrt(len(found) + 2))
            for factor, decay in exponentials(kernel.shape, nudged, len(found) + 1):
                found.append((i, decay, [factor * mp.mpf(w) for w in row]))
    return found


@functools.lru_cache(maxsize=8)
def modes(kernels):
    """The eigenvalues, and the maps from states to modes, neurons to modes and modes to neurons."""
    targets, decays, weights = zip(*states(kernels), strict=True)
    feed = mp.matrix([[int(i == j) for j in range(len(weights[0]))] for i in targets])
    read = mp.matrix(weights).T
    matrix = feed * read - mp.diag(decays)
    rates, vectors = mp.eig(matrix) if len(decays) > 1 else ([matrix[0, 0]], mp.eye(1))
    inverse = mp.inverse(vectors)
    maps = (inverse, inverse * feed, read * vectors)
    return [*map(_real_if_so, rates)], *(m.apply(_real_if_so).tolist() for m in maps)


def _real_if_so(z):
    return z.real if abs(z.imag) <= 1e20 * mp.eps * abs(z.real) else z


def readings(network, x):
    """An observable's sources, the (time, state, size) of its jumps in B, and its constant part."""
    sources, jumps, constant = [], [], mp.zero
    for signal, neuron, time, tau, factor in x:
        late = mp.mpf(network.delay * neuron)
        time, factor = time - late, mp.mpf(factor)
        if signal == "intensity":
            constant += factor * network.baseline(time)[neuron]
            for state, (target, decay, weights) in enumerate(states(network.kernels)):
                if target == neuron:
                    jumps.append((time, state, factor))
                    for spike, j in network.spikes:
                        if spike < time:
                            constant += factor * weights[j] * mp.exp(decay * (spike - time))
        elif signal == "count":
            sign = 1 if time >= -late else -1
            sources.append(Source(neuron, *sorted([-late, time]), sign * factor, NUDGE))
        else:
            for part, decay in exponentials(signal, mp.mpf(1 / tau)):
                sources.append(Source(neuron, -mp.inf, time, factor * part, decay))
    for source, (spike, j) in itertools.product(sources, network.spikes):
        if j == source.neuron and source.since <= spike <= source.until:
            constant += source.factor * mp.exp(source.decay * (spike - source.until))
    return sources, jumps, constant


def pieces(network, read):
    """The (end, beginning) of each stretch of time in which nothing jumps, from the last back."""
    times = [t for sources, _, _ in read for s in sources for t in (s.since, s.until)]
    times += [time for _, jumps, _ in read for time, _, _ in jumps]
    last = max(times)
    times += [network.start, *(time for time, _ in network.steps)]
    inside = {mp.mpf(time) for time in times if network.start <= time <= last}
    return list(itertools.pairwise(sorted(inside, reverse=True)))


def drive(network, beginning):
    """ν on a piece, as (neuron, its rate at the beginning, decay): baseline, and known spikes."""
    parts = [(j, rate, 0) for j, rate in enumerate(network.baseline(beginning))]
    for target, decay, weights in states(network.kernels):
        kicks = (weights[j] * mp.exp(decay * (time - beginning)) for time, j in network.spikes)
        parts.append((target, mp.fsum(kicks), decay * (1 + mp.pi * NUDGE)))
    return [part for part in parts if part[1]]


class Exponents:
    """A function of the time s back from a piece's end is {key: c}, for Σ c · exp(rate(key) · s).

    Each hexadecimal digit of a key counts one of the basic rates, so keys add as rates do.
    """

    def __init__(self, basic):
        self.basic = basic
        self.rate = functools.cache(self._rate)
        self.at = functools.cache(self._at)

    def _split(self, key):
        place = (key.bit_length() - 1) // 4
        return place, key - 16**place

    def _rate(self, key):
        place, rest = self._split(key)
        return self.basic[place] + (self.rate(rest) if rest else 0)

    def _at(self, s):
        """The function from a key to its exponential at s."""
        basic = [0 if s == mp.inf else mp.exp(rate * s) for rate in self.basic]

        @functools.cache
        def power(key):
            place, rest = self._split(key)
            return basic[place] * power(rest) if rest else basic[place]

        return power

    def evaluate(self, function, s):
        return mp.fdot(function.values(), map(self.at(s), function))

    def integrals(self, function, decay, length, cuts):
        """Of the function times exp(−decay · (length − s)), between each two cuts."""
        primitive = {key: c / (self.rate(key) + decay) for key, c in function.items()}
        values = [
            self.evaluate(primitive, s) * (mp.exp(decay * (s - length)) if decay else 1)
            for s in cuts
        ]
        return [(b - a).real for a, b in itertools.pairwise(values)]


def combine(factors, functions):
    pairs = defaultdict(list)
    for factor, function in zip(factors, functions, strict=True):
        for key, c in function.items():
            pairs[key].append((factor, c))
    return {key: mp.fdot(products) for key, products in pairs.items()}


def multiply(first, second):
    pairs = defaultdict(list)
    for (k, a), (m, b) in itertools.product(first.items(), second.items()):
        pairs[k + m].append((a, b))
    return {key: mp.fdot(products) for key, products in pairs.items()}


def splits(index):
    """The (ways, a, b) in: moment[index] = cumulant[index] + Σ ways · cumulant[a] · moment[b]."""
    rest = list(index)
    rest[next(p for p, n in enumerate(index) if n)] -= 1
    for b in itertools.product(*(range(n + 1) for n in rest)):
        if any(b):
            a = tuple(n - k for n, k in zip(index, b, strict=True))
            yield math.prod(map(math.comb, rest, b)), a, b


def cuts_of(length, rates):
    """Lags that grow by a factor of 2, from the fastest rate until the slowest has died out."""
    live = [rate for rate in rates if abs(rate) > NUDGE]
    first = -round(math.log2(2 * max(map(abs, live))))
    last = min(length, 8 / min(abs(rate.real) for rate in live))
    inside = itertools.takewhile(lambda s: s < last, (2.0**k for k in itertools.count(first)))
    return [0, *inside, length]


def cumulants(network, observables, orders, total=math.inf, scales=True):
    """{index: Scaled}, where index[p] ≤ orders[p] counts the copies of observable p.

    Indices that add up to more than `total` are left out.

    With no negative sign, the scale is the value. Otherwise it is twice the sum of the absolute
    integrals over short stretches: the factor allows for changes of sign within them.
    """
    rates, to_modes, feed, read_out = modes(network.kernels)
    read = [readings(network, x) for x in observables]
    decays = sorted({source.decay for sources, _, _ in read for source in sources})
    exponents = Exponents(rates + [-decay for decay in decays])
    signed = scales and has_signs(network, observables)

    indices = [k for k in itertools.product(*(range(n + 1) for n in orders)) if 0 < sum(k) <= total]
    own = {index: read[index.index(1)] if sum(index) == 1 else ([], [], 0) for index in indices}
    shares = {index: [own[index][2]] for index in indices}
    amplitudes = {index: [0] * len(rates) for index in indices}
    for end, beginning in pieces(network, read):
        length, nu = end - beginning, drive(network, beginning)
        cuts = cuts_of(length, exponents.basic) if signed else [0, length]
        K, M = {}, {}  # The coefficients of this power of θ in K and in exp(K), for each neuron.
        for index in indices:
            sources, jumps, _ = own[index]
            f = [defaultdict(int) for _ in range(network.size)]
            for neuron, since, until, factor, decay in sources:
                if since < end <= until:
                    key = 16 ** (len(rates) + decays.index(decay))
                    f[neuron][key] += factor * mp.exp(decay * (end - until))
            forcing = []
            for j, source in enumerate(f):
                ways = [n for n, _, _ in splits(index)]
                products = [multiply(K[a][j], M[b][j]) for _, a, b in splits(index)]
                forcing.append(combine(ways, products) if ways else source)

            solved = []
            for m, rate in enumerate(rates):
                mode = combine(feed[m], forcing)
                mode = {key: c / (exponents.rate(key) - rate) for key, c in mode.items()}
                jump = sum(size * to_modes[m][state] for t, state, size in jumps if t == end)
                mode[16**m] = amplitudes[index][m] + jump - mp.fsum(mode.values())
                amplitudes[index][m] = exponents.evaluate(mode, length)
                solved.append(mode)

            echo = [combine(row, solved) for row in read_out]
            K[index] = [combine([1, 1], pair) for pair in zip(echo, f, strict=True)]
            M[index] = [combine([1, 1], pair) for pair in zip(echo, forcing, strict=True)]
            for j in range(network.size):
                parts = [
                    [rate * share for share in exponents.integrals(M[index][j], d, length, cuts)]
                    for neuron, rate, d in nu
                    if neuron == j
                ]
                shares[index] += map(mp.fsum, zip(*parts, strict=True))
    return {
        index: Scaled(mp.fsum(parts), (1 + signed) * mp.fsum(parts, absolute=True))
        for index, parts in shares.items()
    }
