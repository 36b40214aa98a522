"""Identities that hold for any network, tried on seeded random ones."""

import numpy as np
import pytest
import scipy.sparse

import hawkes_cumulants as hc
from networks import exponential, random_weights
from tolerance import approx

SIGNALS = [
    hc.Potential,
    hc.AlphaPotential,
    lambda neuron, tau: hc.Count(neuron),
    lambda neuron, tau: hc.Intensity(neuron),
]


class Problem:
    """A random model and observables, which can be rebuilt in another unit or order of neurons."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.size, order = rng.integers(1, 6), rng.integers(2, 5)
        self.weights, self.baseline = random_weights(rng, self.size), rng.uniform(50, 99, self.size)
        self.kinds, self.neurons = rng.integers(4, size=order), rng.integers(self.size, size=order)
        self.taus, self.times = rng.uniform(0.003, 0.03, order), rng.uniform(0.01, 0.15, order)
        self.model = exponential(self.weights, 40, self.baseline)
        self.x = self.observables()
        self.value = hc.cumulant(self.model, self.x)

    def signals(self, unit=1.0, neurons=None):
        neurons = self.neurons if neurons is None else neurons
        chosen = zip(self.kinds, neurons, self.taus, strict=True)
        return [SIGNALS[kind](neuron, tau * unit) for kind, neuron, tau in chosen]

    def observables(self, unit=1.0, neurons=None):
        return [s(t * unit) for s, t in zip(self.signals(unit, neurons), self.times, strict=True)]


@pytest.fixture(params=range(12))
def p(request):
    return Problem(request.param)


def close(expected):
    return approx(expected, rel=1e-8)


def test_symmetry(p):
    assert hc.cumulant(p.model, [p.x[k] for k in p.rng.permutation(len(p.x))]) == close(p.value)


def test_linearity_in_each_observable(p):
    y = hc.Potential(0, 0.02)(0.08)
    for k, x in enumerate(p.x):
        rest = p.x[:k] + p.x[k + 1 :]
        expected = 3 * p.value - 2 * hc.cumulant(p.model, [y, *rest])
        assert hc.cumulant(p.model, [3 * x - 2 * y + 7, *rest]) == close(expected)


def test_linearity_in_the_baseline(p):
    steps = p.rng.uniform(50, 99, (p.size, 3))
    parts = [steps, 2 * p.baseline[:, None] + steps]
    models = [exponential(p.weights, 40, hc.StepBaseline([0, 0.02, 0.07], r)) for r in parts]
    alone, together = (hc.cumulant(model, p.x) for model in models)
    assert together == close(alone + 2 * p.value)


def test_relabelled_neurons(p):
    order = p.rng.permutation(p.size)
    model = exponential(p.weights[np.ix_(order, order)], 40, p.baseline[order], labels=order)
    assert hc.cumulant(model, p.observables(neurons=map(str, p.neurons))) == close(p.value)


@pytest.mark.parametrize("unit", [1e3, 1e-7, 1e9])
def test_any_unit_of_time(p, unit):
    model = exponential(p.weights / unit, 40 / unit, p.baseline / unit)
    rates = np.sum(p.kinds == 3)
    assert hc.cumulant(model, p.observables(unit)) * unit**rates == close(p.value)


@pytest.mark.parametrize("regime", ["silent", "stationary", "steps", "given", "cluster"])
@pytest.mark.parametrize("moving", ["all", "first", "all but the last", "each its own way"])
def test_a_curve_is_its_single_points(p, regime, moving):
    model = {
        "silent": lambda: p.model,
        "stationary": p.model.stationary,
        "steps": lambda: exponential(p.weights, 40, hc.StepBaseline([0, 0.04], [50, 90])),
        "given": lambda: p.model.given([[0.001, 0.03]] * p.size, 0.03),
        "cluster": lambda: exponential(abs(p.weights), 40, 0).cluster(0, 0.005),
    }[regime]()
    shifts = np.array([0.05, 0, -0.2, 0.013, 0.05, -0.008, p.times[1] - p.times[0]])
    count = {"first": 1, "all but the last": len(p.x) - 1}.get(moving, len(p.x))
    times = [t + shifts if k < count else t for k, t in enumerate(p.times)]
    if moving == "each its own way":
        times = [p.rng.permutation(t) for t in times]
    curve = hc.cumulant(model, [s(t) for s, t in zip(p.signals(), times, strict=True)])
    points = [
        hc.cumulant(model, [s(t) for s, t in zip(p.signals(), point, strict=True)])
        for point in np.broadcast(*times)
    ]
    np.testing.assert_allclose(curve, points, rtol=1e-8, atol=1e-12 * np.abs(points).max())


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_neurons_that_never_fire_change_nothing(p, form):
    """They make the network large, so that another method solves it."""
    weights = scipy.sparse.random(90, 90, 0.05, random_state=p.rng).toarray()
    weights[:, : p.size] = 0
    weights[: p.size, : p.size] = p.weights
    model = exponential(form(weights), 40, np.pad(p.baseline, (0, 90 - p.size)))
    assert hc.cumulant(model, p.x) == close(p.value)


def test_the_process_is_a_poisson_sum_of_clusters(p):
    """Corollary 2.2, with a Gauss rule over a short pulse of the baseline."""
    excitatory = exponential(abs(p.weights), 40, hc.StepBaseline([0, 0.005], [70, 0]))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    integral = sum(
        0.0025 * weight * hc.moment(excitatory.cluster(j, 0.0025 * (1 + node)), p.x)
        for node, weight in zip(nodes, weights, strict=True)
        for j in range(p.size)
    )
    assert hc.cumulant(excitatory, p.x) == close(70 * integral)
