"""The generating function at a finite θ: the equations of `affine`, by Taylor series in time.

Steps are as short as the fastest rate, so this suits short horizons alone.
"""

from .affine import Scaled, drive, mp, pieces, readings, states
from .problem import has_signs

DEGREE = 24
TOLERANCE = 1e-21  # Of the last terms of a step, against the first.
DIGITS = 120  # An alpha function is a difference that cancels forty of them.


def log_mgf(network, x, theta):
    sources, jumps, constant = read = readings(network, x)
    theta = mp.mpmathify(theta)
    B, shares = [0] * len(states(network.kernels)), [theta * constant]
    for end, beginning in pieces(network, [read]):
        for time, state, size in jumps:
            B[state] += theta * size * (time == end)
        live = [source for source in sources if source.since < end <= source.until]
        while end > beginning:
            longest = min(end - beginning, 1.5 / max(k.decay for k in network.kernels))
            with mp.workdps(DIGITS):
                series, M = expand(network, live, theta, B, end)
                step = min(longest, *map(reach, M))
                B = [mp.polyval(b[::-1], step) for b in series]
                for j, rate, decay in drive(network, beginning):
                    nu = exponential_series(rate * mp.exp(decay * (beginning - end)), decay)
                    terms = [mp.fdot(M[j][: n + 1], nu[n::-1]) / (n + 1) for n in range(DEGREE)]
                    shares.append(step * mp.polyval(terms[::-1], step))
            end -= step
    signed = has_signs(network, [x]) or theta.imag != 0
    size = 2 * mp.fsum(shares, absolute=True) if signed else abs(mp.fsum(shares))
    return Scaled(mp.fsum(shares), size)


def exponential_series(factor, rate):
    terms = [factor]
    for n in range(1, DEGREE):
        terms.append(terms[-1] * rate / n)
    return terms


def expand(network, sources, theta, B, time):
    """The series of each state, and of exp(K) − 1 for each neuron, backward from that time."""
    f = [[] for _ in range(network.size)]
    for neuron, _, until, factor, decay in sources:
        value = theta * factor * mp.exp(decay * (time - until))
        f[neuron].append(exponential_series(value, -decay))
    B, slopes, M, E = [[b] for b in B], [[] for _ in f], [[] for _ in f], [[] for _ in f]
    linked = list(zip(B, states(network.kernels), strict=True))
    for n in range(DEGREE):
        for j in range(network.size):
            K = mp.fsum(s[n] for s in f[j]) + mp.fdot((b[n], w[j]) for b, (_, _, w) in linked)
            slopes[j].append(n * K)
            E[j].append(mp.fdot(slopes[j][1:], E[j][::-1]) / n if n else mp.exp(K))
            M[j].append(E[j][n] - (n == 0))
        for b, (target, decay, _) in linked:
            b.append((M[target][n] - decay * b[n]) / (n + 1))
    return B, M


def reach(series):
    """The longest step at which the last two terms are negligible against an early one."""
    with mp.workdps(15):
        sizes = [abs(c) for c in series]
        steps = [
            max(mp.root(TOLERANCE * sizes[n] / sizes[last], last - n) for n in range(4))
            for last in (DEGREE - 2, DEGREE - 1)
            if sizes[last]
        ]
    return min(steps, default=mp.inf)
