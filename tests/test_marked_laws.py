"""log_mgf and distribution with marks, against exact laws, unmarked networks and cumulants."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import hawkes_cumulants as hc
from tolerance import approx

N, V = hc.Count(0), hc.Potential(0, 1.0)
GAMMA = stats.gamma(2, scale=0.5)
VALUES, CHANCES = np.array([0.0, 1.0, 3.0]), np.array([0.3, 0.5, 0.2])
KERNELS = {
    "exponential": lambda w: hc.ExponentialKernel(w, 1.5),
    "delayed": lambda w: hc.ExponentialKernel(w, 1.5, delay=0.4),
    "power law": lambda w: hc.PowerLawKernel(w, 0.5, 1.8),
}


def neuron(law, weight=0.5, baseline=1.0, exponent=1.0):
    marks = hc.Marks(law, exponent=exponent)
    return hc.Hawkes(hc.ExponentialKernel(weight, 1), baseline, marks=marks)


def both_forms(kernel):
    """A neuron with a finite law, and the network that has a neuron for each of its values."""
    marked = hc.Hawkes(KERNELS[kernel](0.5), 1.2, marks=hc.Marks(VALUES, CHANCES, exponent=0.7))
    return marked, hc.Hawkes(KERNELS[kernel](0.5 * np.outer(CHANCES, VALUES**0.7)), 1.2 * CHANCES)


def total(signal, weights, time):
    return sum(weight * signal(j)(time) for j, weight in enumerate(weights) if weight)


def test_a_mark_that_is_always_one_changes_nothing():
    plain = hc.Hawkes(hc.ExponentialKernel(0.5, 1), 1)
    k, x = np.arange(30), [0.1, 1, 3]
    laws = [hc.distribution(model, N(3)).pmf(k) for model in (neuron([1]), plain)]
    assert laws[0] == approx(laws[1], abs=1e-14)
    laws = [hc.distribution(model, V(3)).cdf(x) for model in (neuron([1]), plain)]
    assert laws[0] == approx(laws[1], abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_finite_law_is_a_larger_network(kernel):
    marked, network = both_forms(kernel)
    theta = [-2, 0.05, 0.02 + 3j]
    x = V.weighted()(2) - 0.5 * N(1)
    same = total(lambda j: hc.Potential(j, 1.0), VALUES, 2) - 0.5 * total(hc.Count, [1, 1, 1], 1)
    assert hc.log_mgf(marked, x, theta) == approx(hc.log_mgf(network, same, theta), rel=1e-9)
    k = np.arange(40)
    expected = hc.distribution(network, total(hc.Count, VALUES, 1)).pmf(k)
    assert hc.distribution(marked, N.weighted()(1)).pmf(k) == approx(expected, abs=2e-12)


def test_a_finite_law_in_each_regime():
    marked, network = both_forms("exponential")
    history = marked.given([[0.2, 0.9]], 1.0, marks=[[3, 1]]), network.given([[], [0.9], [0.2]], 1)
    for one, other in [(marked.stationary(), network.stationary()), history]:
        law = hc.distribution(one, V.weighted()(2))
        expected = hc.distribution(other, total(lambda j: hc.Potential(j, 1.0), VALUES, 2))
        x = [0.3, 1.5, 2.5, 6]
        assert law.cdf(x) == approx(expected.cdf(x), abs=2e-4)
        assert law.atom == approx(expected.atom, abs=1e-9)
        assert law.atom_location == approx(expected.atom_location, rel=1e-12)


def test_a_cluster_that_draws_its_mark_is_a_mixture():
    marked, _ = both_forms("exponential")
    clusters = [marked.cluster(0, mark=mark) for mark in VALUES]
    k, x = np.arange(30), N.weighted()(2)
    expected = CHANCES @ [hc.distribution(cluster, x).pmf(k) for cluster in clusters]
    assert hc.distribution(marked.cluster(0), x).pmf(k) == approx(expected, abs=2e-12)
    theta, y = np.array([-900, -1, 0.1]), V.weighted(lambda z: z + 1)(1)
    each = np.array([hc.log_mgf(cluster, y, theta) for cluster in clusters])
    expected = np.logaddexp.reduce(each + np.log(CHANCES)[:, None])
    assert hc.log_mgf(marked.cluster(0), y, theta) == approx(expected, rel=1e-9)
    expected = CHANCES @ [hc.distribution(cluster, V(1)).cdf([0.5, 1, 2]) for cluster in clusters]
    assert hc.distribution(marked.cluster(0), V(1)).cdf([0.5, 1, 2]) == approx(expected, abs=2e-4)


@pytest.mark.parametrize("law", [GAMMA, GAMMA.rvs(3000, random_state=1)], ids=["gamma", "data"])
def test_counts_have_the_cumulants_of_the_recursion(law):
    model, k = neuron(law, exponent=0.8), np.arange(300)
    for x in N(1.5), N.weighted(lambda z: z >= 2, breaks=[2])(1.5):
        pmf = hc.distribution(model, x).pmf(k)
        moments = [pmf @ (k - pmf @ k) ** n for n in (2, 3)]
        assert [pmf @ k, *moments] == approx(
            [hc.cumulant(model, [x] * n) for n in (1, 2, 3)], rel=1e-8
        )


@pytest.mark.parametrize("index", [2.5, 1.3, 0.8])
def test_a_count_needs_no_moment_of_the_gains(index):
    """With u = Γ M, an exponential kernel gives u′ = weight · M − u."""

    def slopes(_, state):
        u = state[0]
        mean = integrate.quad(lambda t: np.exp(u * np.exp(t / index) - t), 0, 60, epsrel=1e-12)[0]
        m = np.exp(-0.7) * mean - 1
        return [0.2 * m - u, m]

    expected = integrate.solve_ivp(slopes, (0, 1), [0, 0], "DOP853", rtol=1e-10, atol=1e-12).y[
        1, -1
    ]
    assert hc.log_mgf(neuron(stats.pareto(index), 0.2), N(1), -0.7) == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "law", [stats.truncpareto(2.3, 150), stats.pareto(2.3)], ids=["cut", "not"]
)
def test_the_chance_of_no_large_event(law):
    """A cluster has none with the chance q = E[small · exp(gain · n · (q − 1))]."""
    model = hc.Hawkes(hc.ExponentialKernel(0.2, 1), 0, marks=hc.Marks(law, exponent=1.5))
    large = N.weighted(lambda z: z >= 20, breaks=[20])

    def mean(q):
        return law.expect(
            lambda z: np.exp(0.2 * z**1.5 * (q - 1)), ub=20, epsabs=1e-14, epsrel=1e-14
        )

    q = optimize.brentq(lambda q: mean(q) - q, 0, 1, xtol=1e-15)
    forecast = model.given([[-1.0]], 0.0, marks=[[30.0]])
    expected = -np.expm1(0.2 * 30**1.5 / np.e * (q - 1))
    assert hc.distribution(forecast, large(80) - large(0)).sf(0) == approx(expected, rel=1e-9)


def test_the_total_mark_is_a_compound_poisson_sum():
    model, x = neuron(stats.gamma(0.7), weight=0), N.weighted()(2)
    theta = np.array([-3, 0.5, 0.9, 3j, 1e4j, 0.5 + 70j])
    assert hc.log_mgf(model, x, theta) == approx(2 * ((1 - theta) ** -0.7 - 1), rel=1e-9)
    law, n = hc.distribution(model, x), np.arange(1, 80)
    at = np.array([0.01, 0.5, 2, 10, 30])
    expected = stats.poisson(2).pmf(n) @ stats.gamma(0.7 * n[:, None]).sf(at)
    assert law.atom == approx(np.exp(-2), rel=1e-9)
    assert law.cdf(at) == approx(1 - expected, abs=1e-4)
    assert law.sf(at) == approx(expected, rel=1e-3)


def test_rare_large_marks_that_turn_fast_are_not_aliased():
    """Over time, exp(θ z f) has an integral in closed form."""
    law, omega = stats.truncpareto(2.3, 50), 40
    nodes, weights = np.polynomial.legendre.leggauss(20)
    z = np.linspace(1, 50, 491)[:-1, None] + (nodes + 1) / 20
    (upper_sine, upper), (lower_sine, lower) = (special.sici(omega * z * f) for f in (1, 1 / np.e))
    over_time = upper - lower + 1j * (upper_sine - lower_sine) - 1
    expected = np.sum(over_time * law.pdf(z) * weights) / 20
    assert hc.log_mgf(neuron(law, 0), V.weighted()(1), 1j * omega) == approx(expected, rel=1e-10)


def test_a_total_mark_with_no_moments():
    """A sum of n marks with Lévy's law is n² times one."""
    law, n = (
        hc.distribution(neuron(stats.levy(), exponent=0, weight=0), N.weighted()(1)),
        np.arange(1, 30),
    )
    at = np.array([0.2, 1, 30, 1e4])
    expected = stats.poisson(1).pmf(n) @ stats.levy.sf(at / n[:, None] ** 2)
    assert law.cdf(at) == approx(1 - expected, abs=1e-4)
    far_out = stats.poisson(1).pmf(n) @ stats.levy.sf(1e10 / n**2)
    assert law.sf(1e10) == approx(far_out, rel=1e-3)


def test_shot_noise_with_exponential_marks_has_a_gamma_law():
    law = hc.distribution(neuron(stats.expon(), 0, 1.5).stationary(), V.weighted()(0))
    at = [0.01, 0.5, 2, 10, 20]
    assert law.cdf(at) == approx(stats.gamma(1.5).cdf(at), abs=1e-4)
    assert law.sf(at) == approx(stats.gamma(1.5).sf(at), rel=1e-3)


@pytest.mark.parametrize("x", [N.weighted()(1), V(1), hc.Intensity(0)(1)], ids=repr)
def test_densities_have_the_generating_function(x):
    model = neuron(GAMMA, exponent=0.8)
    at = np.linspace(0, 30, 30001)
    laplace = integrate.trapezoid(hc.distribution(model, x).cdf(at) * np.exp(-at), at)
    assert laplace == approx(np.exp(hc.log_mgf(model, x, -1)), abs=2e-4)
    mean = hc.log_mgf(model, x, 1e-12j).imag / 1e-12
    assert mean == approx(hc.cumulant(model, [x]), rel=1e-9)


@pytest.mark.parametrize("law", [stats.lognorm(0.05), stats.pareto(9), stats.weibull_min(0.9)])
def test_heavy_tails_have_no_exponential_moments(law):
    assert hc.log_mgf(neuron(law), N(2), 1e-9) == np.inf
    assert hc.log_mgf(neuron(law, weight=0), N.weighted()(2), 1e-9) == np.inf
    assert hc.log_mgf(neuron(law, weight=0), N(2), 1.0) == approx(2 * np.expm1(1), rel=1e-9)
    with pytest.raises(ValueError, match="no exponential moments"):
        hc.distribution(neuron(law), N(2) - 2 * N(1))


def compound_cdf(cdf, spikes, at, step, size=2**18):
    """Of a Poisson sum of terms that are rounded to a grid, half of which lies below 0."""
    edges = (np.arange(size + 1) - size / 2 - 0.5) * step
    one = np.fft.rfft(np.fft.ifftshift(np.diff(cdf(edges))))
    masses = np.fft.fftshift(np.fft.irfft(np.exp(spikes * (one - 1))))
    return np.interp(at, edges[1:], np.cumsum(masses))


@pytest.mark.parametrize(
    ("law", "baseline", "at"),
    [
        (stats.lognorm(0.5), 100, [200, 226, 290]),
        (stats.lognorm(0.1), 1, [1.1, 2.5, 8]),
        (stats.pareto(5), 1, [1.1, 2.5, 12]),
    ],
    ids=["many", "narrow", "pareto"],
)
def test_heavy_marks_that_are_many_or_nearly_equal(law, baseline, at):
    found = hc.distribution(neuron(law, 0, baseline), N.weighted()(2))
    expected = compound_cdf(law.cdf, 2 * baseline, at, 0.002, 2**19)
    assert found.cdf(at) == approx(expected, abs=1e-4)
    assert found.sf(at) == approx(1 - expected, rel=1e-3)
    with pytest.raises(hc.AccuracyError, match="tail heavy"):
        found.sf(1e4)


def test_heavy_marks_with_both_signs():
    law, x, at = stats.lognorm(0.5), N.weighted()(2) - 2 * N.weighted()(1), [-3, -0.5, 1, 9]
    found = hc.distribution(neuron(law, 0), x)
    expected = compound_cdf(lambda y: (law.cdf(y) + law.sf(-y)) / 2, 2, at, 0.002)
    assert found.cdf(at) == approx(expected, abs=1e-4)
    assert found.sf(at) == approx(1 - expected, rel=1e-3)
    with pytest.raises(hc.AccuracyError, match="too heavy a tail"):
        hc.distribution(neuron(stats.pareto(1.5), 0), x)


def test_heavy_gains_with_nearly_equal_terms():
    model, x = neuron(stats.lognorm(0.5), 0.3), hc.Potential(0, 10)(1)
    at = np.linspace(0, 30, 30001)
    laplace = integrate.trapezoid(hc.distribution(model, x, atol=1e-3).cdf(at) * np.exp(-at), at)
    assert laplace == approx(np.exp(hc.log_mgf(model, x, -1)), abs=1e-3)


@pytest.mark.parametrize(
    "law", [stats.beta(0.5, 0.5), stats.gamma(0.5, loc=1), stats.uniform(1, 0.01), None]
)
def test_rounding_at_the_end_of_a_law_makes_no_atom(law):
    at = [0.5, 1.2, 1.5, 2.5]
    if law is None:
        found = hc.distribution(neuron(stats.expon(), 0), N.weighted(np.tanh)(2))
        cdf = lambda y: stats.expon.cdf(np.arctanh(np.clip(y, 0, 1 - 1e-16)))  # noqa: E731
    else:
        found, cdf = hc.distribution(neuron(law, 0), N.weighted()(2)), law.cdf
    assert found.cdf(at) == approx(compound_cdf(cdf, 2, at, 2.5e-4), abs=1e-4)


def test_a_childless_cluster_has_the_law_of_its_heavy_mark():
    law, at = stats.lognorm(0.5), [0.3, 1, 4]
    found = hc.distribution(neuron(law, 0).cluster(0), N.weighted()(2))
    assert found.cdf(at) == approx(law.cdf(at), abs=1e-4)


def test_a_capped_weight_has_atoms():
    with pytest.raises(ValueError, match="more than one atom"):
        hc.distribution(neuron(GAMMA), N.weighted(lambda z: np.minimum(z, 3), breaks=[3])(1))


def test_a_gamma_law_diverges_past_its_threshold():
    values = hc.log_mgf(neuron(stats.expon(), weight=0), N.weighted()(1), [0.99, 1, 1.001])
    assert values.tolist() == [approx(99, rel=1e-9), np.inf, np.inf]
    assert hc.log_mgf(neuron(stats.expon()), N(5), 0.3) == np.inf  # Feedback carries it there.


@pytest.mark.parametrize("shape", [20, 150, 3000])
def test_a_narrow_gamma_law_is_not_taken_for_a_lognormal_one(shape):
    model = neuron(stats.gamma(shape, scale=1 / shape), weight=0)
    assert hc.log_mgf(model, N.weighted()(1), 2) == approx((1 - 2 / shape) ** -shape - 1, rel=1e-9)


def test_several_atoms_off_a_lattice_are_refused():
    with pytest.raises(ValueError, match="more than one atom"):
        hc.distribution(neuron([0.5, 1.25]), N.weighted()(1))


def test_a_weighting_is_called_only_at_first():
    threshold = [2.0]
    x = N.weighted(lambda z: z >= threshold[0], breaks=[2])(1)
    law, expected = (hc.distribution(neuron(GAMMA), x) for _ in range(2))
    far_out = expected.sf(12)
    threshold[0] = 0.0
    assert law.sf(12) == far_out
