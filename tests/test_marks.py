"""Cumulants, gradients and long-run statistics under marks.

A finite law is checked against the larger network with no marks that has a neuron for each value.
"""

import numpy as np
import pytest
import scipy.sparse
from scipy import stats

import hawkes_cumulants as hc
from networks import PAIR, PRINTED, distinct, exponential, printed
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_cumulants.RectificationWarning")

# Seven values are more than a low order needs, so the library reduces them and the oracle does not.
VALUES = [np.array([0, 0.3, 0.5, 1, 1.5, 2, 4]), np.array([0.5, 3])]
CHANCES = [np.array([3, 1, 2, 2, 1, 0.5, 0.5]) / 10, np.array([0.8, 0.2])]
EXPONENTS = [1, 0.7]
MARKS = [hc.Marks(z, p, exponent=a) for z, p, a in zip(VALUES, CHANCES, EXPONENTS, strict=True)]
OWNERS = np.repeat([0, 1], list(map(len, VALUES)))
Z, P = np.concatenate(VALUES), np.concatenate(CHANCES)
GAINS = Z ** np.take(EXPONENTS, OWNERS)
W, RATES = np.array(PAIR, float), np.array([90.0, 30])

KERNELS = {
    "exponential": lambda w: hc.ExponentialKernel(w, 40),
    "sparse sum": lambda w: (
        hc.AlphaKernel(scipy.sparse.csr_array(w / 2), 60)
        + hc.ExponentialKernel(scipy.sparse.csr_array(w / 2), 40, rise=0.004)
    ),
    "delay": lambda w: hc.ExponentialKernel(w, 40, delay=0.03),
    "power law": lambda w: hc.PowerLawKernel(w, 0.05, 4),
    "custom": lambda w: hc.CustomKernel(w, lambda u: 1 - u / 0.05, support=0.05),
}
HISTORY = [(0, -0.01), (6, 0.005), (3, 0.02), (8, 0.01), (7, 0.02)]  # An atom, and a time.


def both(kernel, regime, weights=W):
    """The marked model, and the one of its atoms."""
    wide = P[:, None] * weights[np.ix_(OWNERS, OWNERS)] * GAINS
    rates, shares = RATES, P * RATES[OWNERS]
    if regime == "steps":
        rates, shares = (hc.StepBaseline([0, 0.04], np.outer(x, [1, 2.5])) for x in (rates, shares))
    if regime == "wave":
        rates, shares = (lambda t, x=x: np.outer(x, 1 + np.sin(50 * t)) for x in (rates, shares))
    marked = hc.Hawkes(KERNELS[kernel](weights), rates, marks=MARKS)
    atoms = hc.Hawkes(KERNELS[kernel](wide), shares)
    if regime == "stationary":
        return marked.stationary(), atoms.stationary()
    if regime == "cluster":
        return marked.cluster(0, 0.01, mark=Z[5]), atoms.cluster(5, 0.01)
    if regime == "given":
        times = [[t for a, t in HISTORY if OWNERS[a] == j] for j in range(2)]
        marks = [[Z[a] for a, _ in HISTORY if OWNERS[a] == j] for j in range(2)]
        of_atoms = [[t for a, t in HISTORY if a == atom] for atom in range(len(Z))]
        return marked.given(times, 0.02, marks=marks), atoms.given(of_atoms, 0.02)
    return marked, atoms


def signals(make, neuron, function=None):
    """A signal of the marked model, and the same of its atoms."""
    counts = np.ones(len(Z)) if function is None else function(Z)
    own = make(neuron) if function is None else make(neuron).weighted(function)
    return own, sum(float(counts[a]) * make(a) for a in np.flatnonzero(neuron == OWNERS))


POTENTIAL = signals(lambda j: hc.Potential(j, 0.015), 0, np.sqrt)
LARGE = signals(hc.Count, 0, lambda z: z >= 1.5)
COUNT = signals(hc.Count, 1)
TOTAL = signals(hc.Count, 1, lambda z: z)
INTENSITY = signals(hc.Intensity, 1)
REGIMES = ["from silence", "steps", "wave", "stationary", "cluster", "given"]


def mixed(k):
    window = LARGE[k](0.09) - LARGE[k](0.015)
    return [POTENTIAL[k](0.1), window + TOTAL[k](0.07), INTENSITY[k](0.08)]


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_finite_law_is_a_larger_network(kernel, regime):
    marked, atoms = both(kernel, regime)
    expected = hc.cumulant_table(atoms, mixed(1), [1, 1, 1])
    assert hc.cumulant_table(marked, mixed(0), [1, 1, 1]) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("regime", ["steps", "stationary", "given"])
def test_curves_and_tensors_take_their_short_cuts(regime):
    t = np.linspace(0.03, 0.2, 60)

    def results(model, k):
        many = [x[k](s) for x in (POTENTIAL, LARGE, COUNT) for s in (0.04, 0.05, 0.06, 0.07)]
        return [
            hc.mean(model, INTENSITY[k](t)),
            hc.covariance(model, LARGE[k](0.1) - LARGE[k](0.08), TOTAL[k](t + 0.01) - TOTAL[k](t)),
            hc.cumulant(model, [POTENTIAL[k](t), TOTAL[k](0.1), INTENSITY[k](0.09)]),
            hc.fano_factor(model, LARGE[k](t)),
            hc.cumulant_tensor(model, many, 2),
            hc.cumulant(model, many[:10]),
        ]

    for found, expected in zip(*map(results, both("exponential", regime), (0, 1)), strict=True):
        assert found == approx(expected, abs=1e-9 * np.abs(expected).max())


def test_a_weighted_intensity_counts_each_spike_by_its_gain_and_its_weight():
    for regime in ("from silence", "given"):
        marked, atoms = both("exponential", regime)
        terms = W[1, OWNERS] * GAINS * np.cos(Z)
        literal = RATES[1] + sum(x * hc.Potential(a, 1 / 40) for a, x in enumerate(terms))
        expected = hc.cumulants(atoms, literal(0.06), 3)
        found = hc.cumulants(marked, hc.Intensity(1).weighted(np.cos)(0.06), 3)
        assert found == approx(expected, rel=1e-9)


def test_a_long_history_under_a_power_law_keeps_its_marks():
    rng = np.random.default_rng(1)
    times, marks = rng.uniform(-50, 0, 3000), rng.exponential(size=3000)
    model = hc.Hawkes(hc.PowerLawKernel(0.01, 0.5, 1.3), 1, marks=hc.Marks([0.0], exponent=2))
    t = np.linspace(0.1, 2, 40)  # Later spikes have the gain 0, so the rate is known.
    rates = 1 + 0.01 * (1 + (t[:, None] - times) / 0.5) ** -1.3 @ marks**2
    forecast = model.given([times], 0, marks=[marks])
    assert hc.mean(forecast, hc.Intensity(0)(t)) == approx(rates, rel=1e-11)
    children = 0.01 * 0.5 / 0.3 * ((1 - times / 0.5) ** -0.3 - (1 + (2 - times) / 0.5) ** -0.3)
    count = hc.Count(0)(2) - hc.Count(0)(0)
    assert hc.cumulants(forecast, count, 2) == approx([2 + children @ marks**2] * 2, rel=1e-10)


@pytest.mark.parametrize("kernel", ["exponential", "power law"])
def test_a_cluster_with_no_mark_is_a_mixture_of_those_with_one(kernel):
    marked, atoms = both(kernel, "from silence")

    def moments(model, k):
        x, y, z = mixed(k)
        return np.array([hc.moment(model, listed) for listed in ([y], [x, z], [x, y, y, z])])

    expected = sum(p * moments(atoms.cluster(a, 0.02), 1) for a, p in enumerate(CHANCES[0]))
    assert moments(marked.cluster(0, 0.02), 0) == approx(expected, rel=1e-9)


def test_a_lone_drawn_spike_has_the_cumulants_of_its_mark():
    model = exponential(0, 1, 1, marks=hc.Marks(stats.gamma(3, scale=2))).cluster(0)
    found = hc.cumulants(model, hc.Count(0).weighted()([1, 2]), 5)
    assert found[:, 1] == approx([6, 12, 48, 288, 2304], rel=1e-11)


def test_a_mark_that_is_always_one_changes_nothing():
    marked = exponential(PRINTED, 50, 250, marks=hc.Marks([1]))
    assert hc.cumulant(marked, distinct(5)) == approx(
        hc.cumulant(printed(), distinct(5)), rel=1e-14
    )
    assert np.array_equal(marked.branching_matrix, printed().branching_matrix)
    x = hc.Count(0)
    doubled = hc.cumulants(printed(), x.weighted(lambda z: 2 * z)(0.1), 2)
    assert doubled == approx(hc.cumulants(printed(), 2 * x(0.1), 2), rel=1e-14)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_long_run(kernel):
    marked, atoms = both(kernel, "from silence")
    pool = (np.arange(2)[:, None] == OWNERS).astype(float)

    def pooled(values):
        return np.einsum("ia,jb,ab...->ij...", pool, pool, values)

    assert marked.spectral_radius == approx(atoms.spectral_radius, rel=1e-10)
    assert hc.stationary_rates(marked) == approx(pool @ hc.stationary_rates(atoms), rel=1e-11)
    for function, at in ((hc.spectrum, [0, 7, 300]), (hc.covariance_density, [-0.02, 0.045])):
        assert function(marked, at) == approx(pooled(function(atoms, at)), rel=1e-9)
    third = pooled(hc.integrated_cumulant_tensor(atoms, 3)) @ pool.T
    assert hc.integrated_cumulant_tensor(marked, 3) == approx(third, rel=1e-11)
    assert hc.integrated_cumulant(marked, [0, 1, 1]) == approx(third[0, 1, 1], rel=1e-11)


def test_the_spectrum_of_a_sparse_network_that_may_not_be_filled_in():
    weights = scipy.sparse.random_array((150, 150), density=0.03, rng=1, format="csr") * 4
    model = exponential(weights, 40, 5, marks=MARKS[0])
    assert hc.spectrum(model, 3, max_memory=6e5) == approx(hc.spectrum(model, 3), abs=1e-11)


def test_marks_decide_stability():
    kernel = hc.ExponentialKernel(0.5, 1)
    assert hc.Hawkes(kernel, 1, marks=hc.Marks([1, 2])).branching_matrix == [[0.75]]
    squared = hc.Hawkes(kernel, 1, marks=hc.Marks([1, 2], exponent=2))
    assert (squared.spectral_radius, squared.is_stable) == (1.25, False)
    with pytest.raises(hc.UnstableError):
        squared.stationary()


def slopes(build, point, step=2e-4):
    """Of a function of some numbers, by differences of the fourth order."""
    found = []
    for k, value in enumerate(point):
        h = step * abs(value) or step
        at = [build(*point[:k], value + n * h, *point[k + 1 :]) for n in (-2, -1, 1, 2)]
        found.append(np.dot([1, -8, 8, -1], at) / (12 * h))
    return np.array(found)


GRADIENT_REGIMES = {
    "from silence": lambda model: model,
    "stationary": lambda model: model.stationary(),
    "cluster": lambda model: model.cluster(0, 0.01, mark=2),
    "drawn": lambda model: model.cluster(0, 0.01),
    "given": lambda model: model.given([[0, 0.02], [0.01]], 0.02, marks=[[4, 0.5], [2]]),
}


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("regime", GRADIENT_REGIMES)
def test_gradient(regime, order):
    marks = [hc.Marks(stats.gamma(2, scale=0.5)), MARKS[1]]

    def problem(weight, silent, decay, rise, rate, tau, signal_rise, shift):
        kernel = hc.ExponentialKernel([[12, silent], [weight, 7]], decay, rise=rise)
        model = GRADIENT_REGIMES[regime](hc.Hawkes(kernel, [rate, 30], marks=marks))
        t = np.array([0.06, 0.08]) + shift
        x = hc.Potential(0, tau, rise=signal_rise).weighted(np.log1p)(t) + hc.Intensity(1)(t + 0.01)
        total = hc.Count(1).weighted()(0.07 + shift)
        return model, [x, total, total, hc.Intensity(0)(t)][:order]

    point = (20, 0, 40, 0.003, 90, 0.015, 0.002, 0)
    expected = slopes(lambda *at: hc.cumulant(*problem(*at), rtol=1e-12), point)
    g = hc.gradient(*problem(*point))
    found = [
        *g.weights[[1, 0], [0, 1]],
        g.decay,
        g.rise,
        g.baseline[0],
        g.tau[0],
        g.signal_rise[0],
        g.time,
    ]
    for own, reference, value in zip(found, expected, point, strict=True):
        assert own == approx(reference, rel=1e-6, abs=1e-7 * np.abs(g.value).max() / (value or 1))


def test_gradient_by_a_first_rise_where_intensities_meet():
    marked, atoms = both("exponential", "from silence")
    found = hc.gradient(marked, [INTENSITY[0](0.05)] * 3).rise
    assert found == approx(hc.gradient(atoms, [INTENSITY[1](0.05)] * 3).rise, rel=1e-9)


def test_gradient_shares_a_tau_among_the_repeats_under_a_drawn_mark():
    model = both("exponential", "from silence")[0].cluster(0)

    def listed(tau):
        return [hc.Potential(0, tau).weighted()(0.05)] + [
            hc.Potential(0, 0.02).weighted()(0.05)
        ] * 2

    expected = slopes(lambda tau: hc.cumulant(model, listed(tau), rtol=1e-12), [0.02])
    assert hc.gradient(model, listed(0.02)).tau == approx([expected[0]] * 3, rel=1e-7)


def test_what_does_not_take_marks_says_so():
    marked = both("exponential", "from silence")[0]
    with pytest.raises(ValueError, match="Intensity is weighted"):
        hc.gradient(marked, [hc.Intensity(0).weighted()(0.1)])
    with pytest.raises(ValueError, match="weighted by marks, has no closed form"):
        hc.closed_form(printed(), [hc.Count(0).weighted()])
