"""The exact laws that have a density, against known laws, the moments and simulation."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special

import hawkes_cumulants as hc
from tolerance import approx

V = hc.Potential(0, tau=1)
PAIR = [[0.2, 0.4], [0.3, 0.1]]


def network(weights, baseline=1.0):
    return hc.Hawkes(hc.ExponentialKernel(weights, decay=1), baseline)


def papers(axes):
    weights = np.transpose(hc.paper.network().kernel.weights, axes)
    return hc.Hawkes(hc.ExponentialKernel(weights, 50), 250)


def dickman_cdf(theta, x):
    """For x up to 2."""
    past = np.maximum(1 - 1 / x, 0)
    lost = theta / (theta + 1) * past ** (theta + 1) * special.hyp2f1(1, theta + 1, theta + 2, past)
    return np.exp(-np.euler_gamma * theta) * x**theta / special.gamma(theta + 1) * (1 - lost)


def dickman_sf(theta, last, steps=1000):
    """At whole numbers from 2 on, by the stable equation x p(x) = θ ∫ p over (x − 1, x)."""
    x = np.arange(1, last * steps + 1) / steps
    masses = np.diff(dickman_cdf(theta, x[: 2 * steps]), prepend=0).tolist()
    for right in x[2 * steps :]:
        inner = sum(masses[1 - steps :]) + masses[-steps] / 2
        masses.append(theta * inner / (right * steps - 0.5 - theta / 2))
    return np.cumsum(masses[::-1])[::-1][2 * steps :: steps]


def assert_is_a_law(law, x):
    assert (np.diff(law.cdf(x)) >= 0).all()
    assert (law.pdf(x) >= 0).all()
    assert law.cdf([-np.inf, np.inf]).tolist() == [0, approx(1, abs=1e-15)]


def assert_moments(law, model, x, atol):
    """An error of atol in cdf moves the n-th moment about a by at most atol · widthⁿ."""
    low, high = law.ppf([1e-12, 1 - 1e-12])
    grid = np.linspace(low, high, 200_001)
    middles = (grid[1:] + grid[:-1]) / 2 - low
    for n, exact in enumerate(hc.moments(model, x - low, 3), start=1):
        assert np.diff(law.cdf(grid)) @ middles**n == approx(
            exact, abs=atol * (high - low) ** n / 4
        )
    assert_is_a_law(law, grid)


def assert_simulated(law, model, x, until, trials=100_000):
    samples = np.sort(hc.simulate(model, until, trials=trials, seed=5).observe(x, model))
    at = samples[:: trials // 500] + 1e-12
    simulated = np.searchsorted(samples, at, side="right") / trials
    assert abs(law.cdf(at) - simulated).max() < 1.8 / math.sqrt(trials)


@pytest.mark.parametrize(("theta", "atol"), [(0.1, 1e-4), (1, 1e-4), (2.5, 1e-6), (8, 1e-8)])
def test_dickman(theta, atol):
    law = hc.distribution(network(0, theta).stationary(), V(0.0), atol=atol)
    x = np.union1d(np.geomspace(1e-100, 1, 2000), np.linspace(0.001, 2, 2000))
    np.testing.assert_allclose(law.cdf(x), dickman_cdf(theta, x), rtol=0, atol=atol)
    inner = np.linspace(0.3, 0.95, 50)
    density = theta * dickman_cdf(theta, inner) / inner
    np.testing.assert_allclose(law.pdf(inner), density, rtol=0, atol=math.sqrt(atol) / 10)
    assert law.atom == law.cdf(0) == 0
    assert_is_a_law(law, x)


@pytest.mark.parametrize(("theta", "last"), [(0.5, 13), (3, 20)])
def test_the_dickman_tail_keeps_three_digits(theta, last):
    law, exact = hc.distribution(network(0, theta).stationary(), V(0.0)), dickman_sf(theta, last)
    wanted = exact > 1e-12
    assert not wanted.all()
    np.testing.assert_allclose(law.sf(np.arange(2, last)[wanted]), exact[wanted], rtol=5e-4)
    x = np.linspace(0.1, 1.9, 10)
    np.testing.assert_allclose(law.sf(x), 1 - dickman_cdf(theta, x), rtol=5e-4)


def test_the_upper_tail_of_a_negative_observable():
    law, x = hc.distribution(network(0, 3).stationary(), -V(0.0)), np.geomspace(1e-3, 2, 8)
    np.testing.assert_allclose(law.sf(-x), dickman_cdf(3, x), rtol=5e-4)
    assert law.sf(0) == 0


def test_the_tail_of_a_comb_is_that_of_a_count_between_its_teeth():
    """Each spike adds from 0.999 to 1."""
    model, k = network(0.5), np.arange(0, 57, 7)
    law = hc.distribution(model, hc.Filtered(0, lambda u: 1 - u / 3000)(3.0), atol=0.2)
    counts = hc.distribution(model, hc.Count(0)(3.0)).sf(k)
    np.testing.assert_allclose(law.sf(k + 0.5), counts, rtol=5e-4)


def test_the_tail_with_excitation_gives_the_generating_function():
    """E exp(θx) = 1 + θ ∫ exp(θx) sf(x) dx, in which θ weights the far tail."""
    model, x = network(PAIR, 3), np.linspace(0, 90, 901)
    sf = hc.distribution(model, V(2.0)).sf(x)
    assert (np.diff(sf) <= 0).all()
    for theta in (0.5, 1.0, 1.2):
        found = 1 + theta * integrate.simpson(np.exp(theta * x) * sf, x=x)
        assert math.log(found) == approx(hc.log_mgf(model, V(2.0), theta), abs=3e-4)


@pytest.mark.parametrize("time", [0.01, 0.02, 0.1])
@pytest.mark.parametrize("axes", [(0, 1), (1, 0)])
def test_the_papers_potential_in_both_orientations(axes, time):
    model, x = papers(axes), hc.Potential(3, 0.01)(time)
    law = hc.distribution(model, x)
    assert_moments(law, model, x, 1e-4)
    assert law.negative_mass < 1e-4
    assert law.cdf(0) == law.atom == approx(np.exp(hc.log_mgf(model, x, -1e9)))


def test_the_atom_and_the_jumps_at_ten_milliseconds():
    model, x = papers((1, 0)), hc.Potential(3, 0.01)(0.01)
    law = hc.distribution(model, x)
    assert law.atom == approx(0.059, abs=5e-4)
    below, above, before, after = law.pdf([0.36, 0.375, 0.995, 1.005])
    assert below < 1e-3 < 0.3 < above
    assert before - after > 0.1
    assert law.ppf([0, 0.03]).tolist() == [0, 0]
    q = np.linspace(0.06, 0.999, 50)
    np.testing.assert_allclose(law.cdf(law.ppf(q)), q, rtol=1e-12)
    grid = np.linspace(0, 12, 120_001)
    below = law.atom + integrate.cumulative_trapezoid(law.pdf(grid), grid, initial=0)
    np.testing.assert_allclose(below, law.cdf(grid), atol=1e-4)
    assert_simulated(law, model, x, 0.01, trials=400_000)


STEPS = hc.StepBaseline([0, 1, 2.5], [0.2, 3, 0])
KINDS = {
    "difference": (network(PAIR, 0.3), -65 + V(3.0) - 0.5 * hc.Potential(1, 0.5)(3.0)),
    "intensity": (network(PAIR), hc.Intensity(0)(2.0)),
    "alpha potential": (network(PAIR), hc.AlphaPotential(0, 1)(3.0)),
    "increment": (network(PAIR), V(3.0) - V(2.0)),
    "count and potential": (network(0.3), V(3.0) + hc.Count(0)(3.0)),
    "spike sum": (network(0.3), hc.SpikeSum(0, np.cos, 3.0)),
    "stationary": (network(PAIR).stationary(), V(1.0) - hc.Potential(1, 1)(1.0)),
    "cluster": (network(PAIR).cluster(0), V(3.0)),
    "forecast": (network(PAIR).given([[0.2], [0.5, 0.9]], 1.0), V(3.0)),
    "steps": (network(0.3, STEPS), V(3.0)),
    "alpha kernel": (hc.Hawkes(hc.AlphaKernel(PAIR, 1), 1), V(3.0)),
    "delay": (hc.Hawkes(hc.ExponentialKernel(PAIR, 1, delay=0.7), 1), V(3.0)),
    "power law": (hc.Hawkes(hc.PowerLawKernel(PAIR, 1, 2.5), 1), V(3.0)),
    "comb": (network(0, 15), hc.Potential(0, 30)(1.0)),
    "many spikes": (network(0.5, 1000), V(3.0)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_against_moments_and_simulation(kind):
    model, x = KINDS[kind]
    law = hc.distribution(model, x)
    assert_moments(law, model, x, 1e-4)
    assert_simulated(law, model, x, 3.0, trials=500 if kind == "many spikes" else 50_000)


def test_times_broadcast_and_may_start_at_zero():
    model = network(0.5, 2)
    law = hc.distribution(model, 1 + V(np.array([0, 0.5, 2])))
    np.testing.assert_allclose(law.atom, np.exp([0, -1, -4]))
    assert law.atom_location.tolist() == [1, 1, 1]
    x = np.array([[0.5], [1], [2.5]])
    assert law.cdf(x)[:, 0].tolist() == [0, 1, 1]
    np.testing.assert_allclose(law.sf(x), 1 - law.cdf(x), atol=1e-4)
    assert law.cdf(2.5)[2] == approx(hc.distribution(model, V(2.0)).cdf(1.5), abs=1e-4)
    assert (law.pdf(1)[0], law.ppf(0.5)[0]) == (0, 1)


def test_the_atom_outlasts_the_range_of_a_double():
    law = hc.distribution(network(0, 1e-3), -65 + V(1000.0))
    assert law.atom == approx(math.exp(-1))


def test_a_signed_law_is_reported_and_kept():
    model, x = network(-0.9), V(1.5)
    with pytest.warns(hc.RectificationWarning):
        law = hc.distribution(model, x)
    grid = np.linspace(0, 30, 300_001)
    masses = np.diff(law.cdf(grid))
    assert law.negative_mass == approx(-masses.clip(max=0).sum(), abs=1e-4)
    assert law.negative_mass > 1e-4
    assert masses @ (grid[1:] - 5e-5) == approx(hc.mean(model, x), abs=1e-4)


def test_it_is_a_value_that_threads_do_not_change():
    law = hc.distribution(network(PAIR), V(1.0), atol=1e-3, threads=1)
    again = pickle.loads(pickle.dumps(law))
    again.sf(9.0)
    assert again == law
    assert (again.cdf(1.3), again.sf(4.0)) == (law.cdf(1.3), law.sf(4.0))


def test_stored_laws_still_load():
    stored = (Path(__file__).with_name("pickles") / "laws-0.1.0.pickle").read_bytes()
    assert pickle.loads(stored) == [
        hc.distribution(network(PAIR), V(1.0), atol=1e-3),
        hc.GramCharlier([0, 1, 0.5], hermite_degree=6),
    ]


def test_bad_input_is_named():
    law = hc.distribution(network(0), V(1.0))
    with pytest.raises(ValueError, match="q is 2"):
        law.ppf(2)
    with pytest.raises(ValueError, match="use pdf"):
        law.pmf(0)
    with pytest.raises(ValueError, match="atol is 0"):
        hc.distribution(network(0), V(1.0), atol=0)
    with pytest.raises(hc.AccuracyError, match="Raise atol"):
        hc.distribution(network(0, 100), V(1.0), atol=1e-16)
    with pytest.raises(MemoryError):
        hc.distribution(network(0), V(1.0), max_memory=100)
