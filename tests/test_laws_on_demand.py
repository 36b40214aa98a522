"""Laws that are computed as far as they are asked: their values, and that no order changes them."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, special, stats

import hawkes_cumulants as hc
from test_continuous_laws import dickman_cdf
from tolerance import approx

N, V = hc.Count(0), hc.Potential(0, tau=1)


def network(weights, baseline=1.0, delay=0.0):
    return hc.Hawkes(hc.ExponentialKernel(weights, decay=1, delay=delay), baseline)


def borel(children, k):
    return np.exp(-children * k + (k - 1) * np.log(children * k) - special.gammaln(k + 1))


@pytest.mark.parametrize("delay", [0, 0.5])
@pytest.mark.parametrize("children", [0.97, 0.99, 1, 2.5])
def test_an_outbreak_of_any_width_has_its_first_probabilities(children, delay):
    law = hc.distribution(network(children, 0, delay).cluster(0), N(1e4))
    k = np.arange(1, 20 if delay else 300)
    np.testing.assert_allclose(law.pmf(k), borel(children, k), rtol=0, atol=1e-12)
    below = np.cumsum(borel(children, k))
    np.testing.assert_allclose(law.cdf(k), below, rtol=0, atol=1e-10)
    np.testing.assert_allclose(law.sf(k), 1 - below, rtol=1e-8)
    assert law.ppf(below[:5] - 1e-9).tolist() == [1, 2, 3, 4, 5]
    assert law.atom == approx(np.exp(-children), abs=1e-12)
    assert law.cdf([0, np.inf]).tolist() == [0, 1]


def test_an_explosive_count_whose_first_values_are_out_of_reach():
    """The total from a Poisson number of first cases is Consul's generalised Poisson."""
    model = hc.Hawkes(hc.ExponentialKernel(1.01, 1), hc.StepBaseline([0, 1], [60, 0]))
    k = np.arange(1500)
    mean = 60 + 1.01 * k
    exact = 60 * np.exp((k - 1) * np.log(mean) - mean - special.gammaln(k + 1))
    np.testing.assert_allclose(hc.distribution(model, N(1e4)).pmf(k), exact, rtol=0, atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_heads_agree_with_the_whole_law(seed):
    """The law of minus a count is always inverted whole."""
    rng = np.random.default_rng(seed)
    weights = rng.random((2, 2))
    weights *= rng.uniform(0.6, 0.95) / abs(np.linalg.eigvals(weights)).max()
    model = network(weights, rng.uniform(0.02, 0.2, 2))
    x = N(rng.uniform(5, 40)) + int(rng.integers(3)) * hc.Count(1)(10.0)
    law, mirrored, k = hc.distribution(model, x), hc.distribution(model, -x), np.arange(3000)
    np.testing.assert_allclose(law.pmf(k), mirrored.pmf(-k), rtol=0, atol=1e-12)
    assert (np.diff(law.cdf(k)) >= 0).all()
    assert (np.diff(law.sf(k)) <= 0).all()


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("theta", "atol"), [(0.02, 1e-4), (0.3, 1e-2), (0.3, 2e-6)])
def test_dickman_by_bands(theta, atol, side):
    law = hc.distribution(network(0, theta).stationary(), side * V(0.0), atol=atol)
    x = np.union1d(np.geomspace(1e-30, 1, 1000), np.linspace(0.001, 2, 2000))
    below = law.cdf(x) if side > 0 else 1 - law.cdf(-x)
    np.testing.assert_allclose(below, dickman_cdf(theta, x), rtol=0, atol=atol)
    assert (np.diff(below) >= 0).all()
    q = dickman_cdf(theta, x[::50]).clip(0.01, 0.99)
    q = q if side > 0 else 1 - q
    np.testing.assert_allclose(law.cdf(law.ppf(q)), q, rtol=1e-12)


def test_sf_keeps_three_digits_where_spikes_are_rare():
    law, x = hc.distribution(network(0, 0.01).stationary(), V(0.0)), np.geomspace(1e-9, 1.5, 30)
    np.testing.assert_allclose(law.sf(x), 1 - dickman_cdf(0.01, x), rtol=5e-4)


PROBLEMS = {
    "potential": (network(0.5, 0.1).stationary(), V(0.0)),
    "delay": (network([[0.2, 0.4], [0.3, 0.1]], 0.1, delay=0.2), V(12.0)),
    "alpha potential": (network(0.5, 0.1).stationary(), hc.AlphaPotential(0, 1)(0.0)),
    "cluster": (network(0.7).cluster(0), V(9.0)),
}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_bands_give_the_laplace_transform_at_every_scale(kind):
    """E exp(−s x) is the mean of cdf under an exponential law."""
    model, x = PROBLEMS[kind]
    law, u = hc.distribution(model, x), np.linspace(-16, 3.5, 20_001)
    for s in np.geomspace(0.3, 1e6, 12):
        mean = integrate.simpson(
            law.cdf(law.atom_location + np.exp(u) / s) * np.exp(u - np.exp(u)), x=u
        )
        exact = np.exp(hc.log_mgf(model, x - law.atom_location, -s))
        assert mean == approx(exact, abs=2e-5)


def test_bands_agree_with_the_whole_law():
    """An observable of both signs is always inverted whole."""
    model = network([[0.5, 0], [0, 0]], [0.3, 1e-9])
    x, grid = V(8.0), np.geomspace(1e-4, 20, 5000)
    whole = hc.distribution(model, x - hc.Potential(1, 1)(8.0), atol=3e-5)
    np.testing.assert_allclose(hc.distribution(model, x).cdf(grid), whole.cdf(grid), atol=5e-5)


def test_a_comb_among_the_bands_is_not_smoothed():
    """Each spike of neuron 1 adds from 0.95 to 1, so no outcome of it lies between its teeth."""
    model = network(np.zeros((2, 2)), [1e-3, 2])
    law = hc.distribution(
        model, 0.01 * V(30.0) + hc.Filtered(1, lambda u: 1 - u / 20, support=1)(30.0), atol=1e-3
    )
    k = np.arange(9)
    np.testing.assert_allclose(law.cdf(k + 0.3), stats.poisson(2).cdf(k), rtol=0, atol=1e-3)


QUESTIONS = {
    "bands": (network(0.5, 0.2).stationary(), V(0.0), "pdf", np.geomspace(1e-7, 3, 12)),
    "heads": (network(0.95, 0).cluster(0), N(1e4), "pmf", np.geomspace(1, 2000, 12).round()),
}


@pytest.mark.parametrize("kind", QUESTIONS)
def test_no_value_depends_on_order_batches_or_threads(kind):
    model, x, density, at = QUESTIONS[kind]
    law = hc.distribution(model, x, threads=1)
    asked = [(name, value) for name in ("cdf", density, "sf") for value in at]
    asked += [("ppf", q) for q in (0.05, 0.5, 0.99)]
    expected = [*law.cdf(at), *getattr(law, density)(at), *law.sf(at), *law.ppf([0.05, 0.5, 0.99])]

    other = copy.deepcopy(pickle.loads(pickle.dumps(law)))
    assert [getattr(other, name)(value) for name, value in asked[::-1]] == expected[::-1]
    shared = hc.distribution(model, x, threads=2)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda pair: getattr(shared, pair[0])(pair[1]), asked)) == expected


@pytest.mark.parametrize(
    ("model", "x", "method", "argument"),
    [
        (network(0.5, 0.005).stationary(), V(0.0), "cdf", 1e-250),
        (network(0.5, 0.005).stationary(), V(0.0), "pdf", 1e-250),
        (network(0.5, 0.005).stationary(), V(0.0), "ppf", 0.01),
        (network(2.5, 0).cluster(0), N(1e4), "pmf", 1e5),
    ],
)
def test_a_question_can_be_interrupted(model, x, method, argument):
    stops = []

    def progress(fraction):
        if stops and fraction < 1:
            raise KeyboardInterrupt

    law = hc.distribution(model, x, progress=progress)
    stops.append(True)
    with pytest.raises(KeyboardInterrupt):
        getattr(law, method)(argument)
    stops.clear()
    assert law.cdf(3) == hc.distribution(model, x).cdf(3)


def test_a_law_is_that_of_its_function_when_it_was_made():
    rates = [0.3]
    model = network(0.7, lambda t: rates[0] + 0 * t)
    potential, count = hc.distribution(model, V(12.0)), hc.distribution(model, N(12.0))
    rates[0] = 5
    same = network(0.7, 0.3)
    assert potential.cdf(1e-4) == approx(hc.distribution(same, V(12.0)).cdf(1e-4), abs=1e-4)
    assert count.pmf(90) == approx(hc.distribution(same, N(12.0)).pmf(90), abs=1e-12)


def test_a_long_steady_state_of_a_supercritical_network():
    """E zⁿ solves g = z exp(children · (g − 1)), which is Lambert's equation."""
    z = np.array([0.3, 0.9, 0.999])
    exact = -special.lambertw(-2.5 * z * np.exp(-2.5)).real / 2.5
    found = hc.log_mgf(network(2.5, 0).cluster(0), N(1e9), np.log(z))
    np.testing.assert_allclose(found, np.log(exact), rtol=1e-10)


@pytest.mark.parametrize("link", [1e-20, 1e-40])
def test_a_faint_part_that_grows_is_no_steady_state(link):
    """Neuron 1's outbreak reaches neuron 0, over however weak a link, unless it dies out."""
    model = network([[2.5, link], [0, 1.1]], 0).cluster(1)
    dies_out = -special.lambertw(-1.1 * np.exp(-1.1)).real / 1.1
    assert hc.log_mgf(model, N(3e4), -1) == approx(np.log(dies_out), rel=1e-10)
