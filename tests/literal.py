"""The likelihood from its definition: sums over all pairs of spikes, and quadrature."""

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import issparse

import hawkes_cumulants as hc

NODES, WEIGHTS = np.polynomial.legendre.leggauss(20)


def _of_pair(value, i, j):
    return value[i, j] if np.ndim(value) else value


def _effect(term, i, j, lags, gains):
    weights = term.weights.toarray() if issparse(term.weights) else term.weights
    u = lags - _of_pair(getattr(term, "delay", 0.0), i, j)
    arrived, u = u > 0, np.maximum(u, 0)
    if isinstance(term, hc.PowerLawKernel):
        shape = (1 + u / term.scale) ** -term.exponent
    elif isinstance(term, hc.CustomKernel):
        shape = term.shape(u) * (u <= term.support)
    else:
        decay = _of_pair(term.decay, i, j)
        rise = 1 / decay if isinstance(term, hc.AlphaKernel) else _of_pair(term.rise, i, j)
        shape = np.exp(-decay * u)
        if rise == 1 / decay:
            shape *= decay * u
        elif rise:
            shape = (shape - np.exp(-u / rise)) / (1 - decay * rise)
    return _of_pair(weights, i, j) * np.sum(shape * arrived * gains, axis=-1)


def _gains(model, marks, j):
    law = model.marks[j] if isinstance(model.marks, tuple) else model.marks
    return 1 if law is None else np.asarray(marks[j], float) ** law.exponent


def rate(model, trial, i, times, marks=None):
    """Before clipping."""
    baseline, size = model.baseline, (model.size, len(times))
    if isinstance(baseline, hc.StepBaseline):
        steps = np.maximum(np.searchsorted(baseline.times, times, "right") - 1, 0)
        baseline = baseline.rates[..., steps]
    elif isinstance(baseline, hc.CustomBaseline):
        baseline = baseline.function(times)
    else:
        baseline = np.reshape(baseline, (-1, 1))
    return np.broadcast_to(baseline, size)[i] + sum(
        _effect(term, i, j, times[:, None] - train, _gains(model, marks, j))
        for term in model.kernel._terms
        for j, train in enumerate(trial)
    )


def _kinks(model, trial, i):
    yield from getattr(model.baseline, "times", getattr(model.baseline, "breaks", ()))
    for term in model.kernel._terms:
        for j, train in enumerate(trial):
            lags = [_of_pair(getattr(term, "delay", 0.0), i, j), *getattr(term, "breaks", ())]
            for lag in [*lags, getattr(term, "support", 0.0)]:
                yield from train + lag


def _areas(model, trial, marks, i, since, until):
    """Edges between which the clipped rate is smooth, and its integral between them."""
    edges = [*np.linspace(since, until, 100), *trial[i], *_kinks(model, trial, i)]
    edges = np.unique(np.clip(edges, since, until))
    grid = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(1e-9, 1 - 1e-9, 24)
    signs = rate(model, trial, i, grid.ravel(), marks).reshape(grid.shape) > 0
    roots = [
        brentq(lambda t: rate(model, trial, i, np.array([t]), marks)[0], *grid[k, n : n + 2])
        for k, n in np.argwhere(signs[:, 1:] != signs[:, :-1])
    ]
    edges = np.union1d(edges, roots)
    halves = np.diff(edges) / 2
    nodes = edges[:-1, None] + halves[:, None] * (1 + NODES)
    values = np.maximum(rate(model, trial, i, nodes.ravel(), marks), 0).reshape(nodes.shape)
    return edges, halves * (values @ WEIGHTS)


def score(model, recordings, since=-np.inf):
    """The log-likelihood and the residuals."""
    total, residuals = 0.0, []
    for i in range(model.size):
        elapsed, clock = 0.0, [0.0]
        for spikes in recordings:
            for k in range(spikes.trials if since <= spikes.until else 0):
                trial, marks = list(spikes[k]), spikes.marks and list(spikes.marks[k])
                first = max(since, spikes.start)
                edges, areas = _areas(model, trial, marks, i, first, spikes.until)
                scored = trial[i][trial[i] >= since]
                with np.errstate(divide="ignore"):
                    total += np.log(np.maximum(rate(model, trial, i, scored, marks), 0)).sum()
                sums = elapsed + np.concatenate([[0], np.cumsum(areas)])
                clock.extend(sums[np.searchsorted(edges, scored)])
                elapsed = sums[-1]
        total -= elapsed
        residuals.append(np.diff(clock))
    return total, residuals
