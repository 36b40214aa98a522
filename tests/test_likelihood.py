"""The likelihood and the residuals, against literal sums, quadrature, tick and simulations."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from scipy.stats import kstest

import hawkes_cumulants as hc
import literal
from tolerance import approx

EXCITING = np.array([[1.5, 0.5], [2.0, 0.0]])
MIXED = np.array([[-9.0, 3.0], [2.0, -14.0]])
PAIRS = np.array([[4.0, 9.0], [6.0, 5.0]])


def wave(u):
    return np.cos(9 * u) * np.exp(-2 * u)


def swell(t):
    return np.array([4 + 3 * np.sin(2 * t), 2 + 3 * (t > 1.25)])


KERNELS = {
    "exponential": lambda w: hc.ExponentialKernel(w, 5),
    "sparse": lambda w: hc.ExponentialKernel(csr_array(w * [[1, 0], [1, 1]]), 5),
    "pairs": lambda w: hc.ExponentialKernel(w, PAIRS, delay=PAIRS.T / 47),
    "delay": lambda w: hc.ExponentialKernel(w, 5, delay=0.113),
    "rise": lambda w: hc.ExponentialKernel(w, 5, rise=[[0.15, 0.01], [0.7, 0]], delay=0.031),
    "twins": lambda w: hc.ExponentialKernel(300 * w, 5) + hc.ExponentialKernel(-300 * w, 5.03),
    "alpha": lambda w: hc.AlphaKernel(2 * w, PAIRS),
    "power law": lambda w: hc.PowerLawKernel(w, 0.2, 2.5),
    "heavy": lambda w: hc.PowerLawKernel(w / 2, 0.05, 0.8),
    "harmonic": lambda w: hc.PowerLawKernel(w, 0.05, 1),
    "wave": lambda w: hc.CustomKernel(w, wave, support=0.913),
    "endless": lambda w: hc.CustomKernel(w, lambda u: np.exp(-9 * u * u)),
    "box": lambda w: hc.CustomKernel(w, lambda u: 1 - (u > 0.11) / 2, support=0.23, breaks=[0.11]),
    "sum": lambda w: (
        hc.ExponentialKernel(w, 8)
        + hc.AlphaKernel(w.T / 2, 3)
        + hc.PowerLawKernel(-w / 9, 0.1, 2)
        + hc.CustomKernel(w / 3, wave, support=0.513)
    ),
}
BASELINES = {
    "constant": [4, 3],
    "steps": hc.StepBaseline([0, 0.7, 1.9], [[3, 8, 2], [5, 0, 6]]),
    "custom": hc.CustomBaseline(swell, breaks=[1.25]),
}


def assert_literal(model, recordings, **since):
    value, residuals = literal.score(model, recordings, **since)
    assert hc.log_likelihood(model, recordings, **since) == approx(value, rel=1e-11)
    for found, expected in zip(hc.residuals(model, recordings, **since), residuals, strict=True):
        assert_allclose(found, expected, rtol=1e-10, atol=1e-11)
    return value


@pytest.mark.parametrize("weights", [EXCITING, MIXED], ids=["exciting", "mixed"])
@pytest.mark.parametrize(
    ("kernel", "baseline"),
    [(name, "constant") for name in KERNELS]
    + [(name, other) for name in ("exponential", "alpha", "sum") for other in ("steps", "custom")],
)
def test_literal_sums(kernel, baseline, weights):
    model = hc.Hawkes(KERNELS[kernel](weights), BASELINES[baseline])
    recordings = [hc.simulate(model, 3, trials=2, seed=1), hc.simulate(model, 0.5, seed=2)]
    assert math.isfinite(assert_literal(model, recordings))
    assert math.isfinite(assert_literal(model, recordings, since=0.8))


@pytest.mark.parametrize("kernel", KERNELS)
def test_ties_and_a_negative_start(kernel):
    """Spikes also lie on the window's ends and on the steps, where they need not be possible."""
    rng = np.random.default_rng(3)
    trials = [[[-1, 0.7, 2, *rng.integers(-10, 20, 12) / 10] for _ in "ab"] for _ in "ab"]
    recordings = [hc.Spikes(trials, start=-1, until=2)]
    steps = hc.StepBaseline([0, 0.7], [30, 40])
    assert math.isfinite(assert_literal(hc.Hawkes(KERNELS[kernel](EXCITING), steps), recordings))
    assert_literal(hc.Hawkes(KERNELS[kernel](3 * MIXED), steps), recordings, since=0.7)


def test_ties_across_many_blocks():
    rng = np.random.default_rng(4)
    trains = [rng.integers(0, 30, 700) / 10, [1.0] * 900 + [2.0]]
    assert_literal(hc.Hawkes(hc.AlphaKernel(EXCITING, 5), 3), [hc.Spikes([trains], until=3)])


@pytest.mark.parametrize("decay", [0.5, 5, 60])
@pytest.mark.parametrize("lowest", [0, -4])
def test_a_network_with_one_decay(lowest, decay):
    rng = np.random.default_rng(12)
    first, second = rng.uniform(lowest, 0.2, (2, 4, 4)) * (rng.random((2, 4, 4)) < 0.8)
    kernel = hc.ExponentialKernel(first, decay) + hc.ExponentialKernel(second, 9, delay=0.05)
    model = hc.Hawkes(kernel, 3)
    spikes = hc.simulate(model, 3, trials=2, seed=13)
    tied = hc.Spikes([[[0.5, 0.5], [0.5], [], [0, 0.5]]], until=0.5)
    assert math.isfinite(assert_literal(model, [spikes, tied], since=0.3))


def test_a_spike_at_rate_zero():
    spikes = hc.Spikes([[[1.0, 1.1]]], until=2)
    for weight, baseline in [(1, 0), (-9, 1)]:
        model = hc.Hawkes(hc.ExponentialKernel(weight, 1), baseline)
        assert hc.log_likelihood(model, spikes) == -math.inf
    assert_allclose(hc.residuals(model, spikes)[0], [1, 0])
    vanishing = hc.Hawkes(hc.ExponentialKernel(0, 1), lambda t: (t - 1.1) ** 2)
    assert hc.log_likelihood(vanishing, spikes) == -math.inf


def test_a_narrow_dip_is_found():
    """An alpha kernel that reaches 1e-6 below zero, in a long silence."""
    depth = 1e-6
    model = hc.Hawkes(hc.AlphaKernel(-math.e * (1 + depth), 1), 1)
    unclipped = 1000 - math.e * (1 + depth)
    dip = 4 / 3 * depth * math.sqrt(2 * depth)
    found = -hc.log_likelihood(model, hc.Spikes([[[0.0]]], until=1000))
    assert found - unclipped == approx(dip, rel=1e-3)


def test_huge_inhibition_costs_no_digits():
    model = hc.Hawkes(hc.ExponentialKernel(-math.exp(40), 100), 1)
    value = hc.log_likelihood(model, hc.Spikes([[[1.0]]], until=9))
    assert value == approx(-(9 - 0.4 - 0.01), rel=1e-14)


@pytest.mark.parametrize("decay", [1e-300, 1e-12, 1e-5])
def test_a_kernel_far_slower_than_the_record(decay):
    spikes = hc.Spikes([[[1.0]]], until=3)
    step = hc.Hawkes(hc.ExponentialKernel(1, decay), 1)
    assert hc.log_likelihood(step, spikes) == approx(-3 + math.expm1(-2 * decay) / decay, rel=1e-14)
    ramp = hc.Hawkes(hc.AlphaKernel(1 / decay, decay), 1)
    assert hc.log_likelihood(ramp, spikes) == approx(-5 + 8 / 3 * decay - 2 * decay**2, rel=1e-14)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("origin", [1.7e9, -1.7e9])
def test_the_origin_of_time(kernel, origin):
    def moved(by):
        steps = hc.StepBaseline([min(by, 0), by + 1.5], [30, 20])
        trains = [[np.round(train * 2**20) / 2**20 + by for train in trial] for trial in drawn]
        return hc.Hawkes(kernel, steps), hc.Spikes(trains, start=by, until=by + 3)

    kernel = KERNELS[kernel](3 * MIXED)
    drawn = hc.simulate(hc.Hawkes(kernel, hc.StepBaseline([0, 1.5], [30, 20])), 3, seed=5)
    assert hc.log_likelihood(*moved(origin)) == approx(hc.log_likelihood(*moved(0)), rel=1e-14)


@pytest.mark.parametrize("unit", [1e-9, 86400.0])
def test_the_unit_of_time(unit):
    def model(unit):
        kernel = hc.ExponentialKernel(MIXED * unit, 5 * unit, rise=0.15 / unit, delay=0.1 / unit)
        return hc.Hawkes(kernel + hc.PowerLawKernel(EXCITING * unit, 0.1 / unit, 1.5), 4 * unit)

    spikes = hc.simulate(model(1), 20, seed=6)
    scaled = hc.Spikes([[train / unit for train in spikes[0]]], until=20 / unit)
    change = sum(map(len, spikes[0])) * math.log(unit)
    expected = hc.log_likelihood(model(1), spikes) + change
    assert hc.log_likelihood(model(unit), scaled) == approx(expected, rel=1e-12)
    assert_allclose(hc.residuals(model(unit), scaled)[1], hc.residuals(model(1), spikes)[1], 1e-10)


def test_a_sampling_grid_decides_ties():
    """In floating point 0.7 + 0.1 is before 0.8, and 3 * 0.1 is after 0.3."""
    spikes = hc.Spikes([[[0.3, 0.7, 0.8]]], until=1, resolution=0.1)
    kernel = hc.ExponentialKernel(1, 1e4, delay=0.1)
    model = hc.Hawkes(kernel, hc.StepBaseline([0, 3 * 0.1], [1, 2]))
    expected = 3 * math.log(2) - 1.4 - 3e-4
    assert hc.log_likelihood(model, spikes, since=3 * 0.1) == approx(expected, rel=1e-13)


@pytest.mark.parametrize("kernel", ["exponential", "rise", "power law", "wave"])
def test_residuals_are_unit_exponential_under_clipping(kernel):
    model = hc.Hawkes(KERNELS[kernel](MIXED), BASELINES["steps"])
    spikes = hc.simulate(model, 3, trials=500, seed=7)
    for found in hc.residuals(model, spikes):
        assert len(found) > 1500
        assert kstest(found, "expon").pvalue > 0.01
    wrong = hc.Hawkes(KERNELS[kernel](MIXED / 2), BASELINES["steps"])
    assert kstest(hc.residuals(wrong, spikes)[1], "expon").pvalue < 1e-4


def test_tick():
    tick = pytest.importorskip("tick.hawkes")
    model = hc.Hawkes(hc.ExponentialKernel(EXCITING, 5), [4, 3])
    spikes = hc.simulate(model, 500, seed=8)
    trains = [np.array(train) for train in spikes[0]]
    peer = tick.ModelHawkesExpKernLogLik(5.0).fit(trains, end_times=500.0)
    loss = peer.loss(np.concatenate([model.baseline, EXCITING.ravel() / 5]))
    # Its loss is for each spike, and relative to a Poisson process of rate 1.
    assert hc.log_likelihood(model, spikes) == approx(-loss * sum(map(len, trains)) - 1000, 1e-12)


def test_threads_change_no_bit():
    model = hc.Hawkes(KERNELS["pairs"](MIXED), [40, 30])
    spikes = hc.simulate(model, 2000, seed=9)
    one, two = (hc.log_likelihood(model, spikes, threads=count) for count in (1, 2))
    assert one == two


def test_neurons_are_matched_by_name():
    model = hc.Hawkes(KERNELS["exponential"](EXCITING), [4, 3], labels=["a", "b"])
    spikes = hc.simulate(model, 5, seed=10)
    swapped = hc.Spikes([{"b": spikes[0]["b"], "a": spikes[0]["a"]}], until=5)
    value = hc.log_likelihood(model, spikes)
    assert hc.log_likelihood(model, swapped) == value
    assert hc.log_likelihood(model, hc.Spikes([list(spikes[0])], until=5)) == value
    unnamed = hc.Hawkes(model.kernel, model.baseline)
    assert hc.log_likelihood(unnamed, [spikes, swapped]) == approx(2 * value, rel=1e-14)
    assert_allclose(hc.residuals(model, swapped)[0], hc.residuals(model, spikes)[0], rtol=0)
    with pytest.raises(ValueError, match=r"has \['c'\] and lacks \['b'\]"):
        hc.log_likelihood(model, hc.Spikes([{"a": [], "c": []}], until=1))


def test_regimes():
    model = hc.Hawkes(KERNELS["exponential"](EXCITING), [4, 3])
    spikes = hc.simulate(model.stationary(), 2, seed=11)
    assert spikes.start < 0
    assert_literal(model.stationary(), [spikes], since=0)
    for other in (model.cluster(0), model.given([[], []], 1)):
        with pytest.raises(ValueError, match="pass the original model"):
            hc.log_likelihood(other, spikes)


@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize("kernel", ["exponential", "sum"])
def test_nothing_to_score(kernel, baseline):
    model = hc.Hawkes(KERNELS[kernel](MIXED), BASELINES[baseline])
    assert hc.log_likelihood(model, hc.Spikes([[[], []]], until=0)) == 0
    assert hc.log_likelihood(model, hc.Spikes([[[0.5], []]], until=1), since=1) == 0
    assert [len(x) for x in hc.residuals(model, hc.Spikes([[[], []]], until=1))] == [0, 0]


SPIKES = hc.Spikes([[[0.5], []]], until=1)


@pytest.mark.parametrize(
    ("spikes", "keywords", "error", "words"),
    [
        (SPIKES, {"since": 2}, ValueError, "since is 2.*between the spikes' start, 0.*until, 1"),
        (SPIKES, {"since": -1}, ValueError, "since is -1"),
        (SPIKES, {"since": math.nan}, ValueError, "since is nan"),
        (SPIKES, {"max_memory": 100}, MemoryError, "allowed by max_memory"),
        (SPIKES[0], {}, TypeError, r"spikes\[:1\]"),
        ([[0.5], []], {}, TypeError, r"spikes\[0\] is .* must be a Spikes"),
        ([], {}, ValueError, "spikes is empty"),
        ([SPIKES, hc.Spikes([[[]]], until=1)], {}, ValueError, r"spikes\[1\] has 1 neurons"),
    ],
)
@pytest.mark.parametrize("function", [hc.log_likelihood, hc.residuals])
def test_bad_input(function, spikes, keywords, error, words):
    with pytest.raises(error, match=words):
        function(hc.Hawkes(KERNELS["exponential"](EXCITING), 1), spikes, **keywords)
