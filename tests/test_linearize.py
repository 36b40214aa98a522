"""`linearize`, against exact laws of clipped shot noise and against simulations."""

import pickle
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse, stats

import hawkes_cumulants as hc
from networks import exponential
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error::hawkes_cumulants.RectificationWarning")


def balanced(size, strength, seed):
    """Weights for the decay 50, with which one neuron in five often clips the others' rates."""
    rng = np.random.default_rng(seed)
    links = rng.random((size, size)) < min(0.5, 10 / size)
    weights = links * rng.uniform(0.5, 1.5, (size, size)) * 50 * strength / links.sum(1).mean()
    weights[:, ::5] *= -5
    return weights


W = balanced(6, 0.7, 2)


def rates_of(model):
    return hc.stationary_rates(hc.linearize(model))


def counted(model, seconds):
    """Simulated counts in windows of 0.1, as [neuron, window]."""
    edges = np.arange(20, 10 * seconds) / 10
    return np.diff([np.searchsorted(x, edges) for x in hc.simulate(model, seconds, seed=1)[0]])


def errors(linear, counts):
    """Those of the rates, and of the covariances between different neurons."""
    observables = [hc.Count(i)(0.1) for i in range(linear.size)]
    pairs = np.triu_indices(linear.size, 1)
    ours = hc.stationary_rates(linear), hc.cumulant_tensor(linear, observables, 2, rtol=1e-3)[pairs]
    theirs = 10 * counts.mean(1), np.cov(counts)[pairs]
    return [np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in zip(ours, theirs, strict=True)]


@pytest.mark.parametrize("network", [(10, 0.9, 2), (10, 0.9, 10), (10, 1, 2), (20, 0.9, 0)])
def test_balanced_networks(network):
    model = exponential(balanced(*network), 50, 10)
    rates, covariances = errors(hc.linearize(model), counted(model, 8000))
    assert rates < 0.03
    assert covariances < 0.12


def triangle(lag):
    return 1 - lag / 0.04


KERNELS = {
    "rise": hc.ExponentialKernel(W, 50, rise=0.005, delay=0.002),
    "alpha": hc.AlphaKernel(2 * W, 100),
    "pairs": hc.ExponentialKernel(W, 40 + np.arange(36).reshape(6, 6) % 3 * 15.0),
    "late": hc.ExponentialKernel(W, 50, delay=0.06),
    "sum": hc.ExponentialKernel(2 * W.clip(0), 100) + hc.ExponentialKernel(W.clip(None, 0) / 2, 25),
    "power law": hc.PowerLawKernel(W, 0.04, 3),
    "custom": hc.CustomKernel(W, triangle, support=0.04),
}


@pytest.mark.parametrize("name", KERNELS)
def test_every_kernel(name):
    model = hc.Hawkes(KERNELS[name], 10)
    linear = hc.linearize(model)
    rates, covariances = errors(linear, counted(model, 4000))
    assert rates < 0.03
    assert covariances < 0.15
    # The kernel that it shows is the one that it computes with.
    again = pickle.loads(pickle.dumps(linear))
    assert again == linear
    assert np.array_equal(hc.spectrum(again, [0, 10]), hc.spectrum(linear, [0, 10]))


@pytest.mark.parametrize(
    ("baseline", "up", "down"), [(10, 8, 25), (0, 30, 30), (1, 1000, 4), (100, 1, 20), (10, 5, 1e6)]
)
def test_poisson_sources_against_the_exact_law(baseline, up, down):
    """Under a box, the input is the baseline plus multiples of two Poisson variables."""
    width, k = 0.05, np.arange(40)
    kernel = hc.CustomKernel([[0, 0, 0], [0, 0, 0], [up, -down, 0]], np.ones_like, support=width)
    linear = hc.linearize(hc.Hawkes(kernel, [40, 20, baseline]))
    chances = np.outer(stats.poisson.pmf(k, 40 * width), stats.poisson.pmf(k, 20 * width))

    def rate(shift):
        return np.sum(chances * np.maximum(baseline + shift + up * k[:, None] - down * k, 0))

    assert hc.stationary_rates(linear) == approx([40, 20, rate(0)], rel=0.01)
    effects = width * (np.array([rate(up), rate(-down)]) - rate(0))
    assert linear.branching_matrix[2, :2] == approx(effects, rel=0.03)


def test_a_heavy_tail_keeps_its_mean_input():
    """A fifth of this kernel's integral lies where it is below 10⁻⁷, and no rate nears 0."""
    model = hc.Hawkes(hc.PowerLawKernel([[0, 0], [-2, 0]], 0.01, 1.1), [100, 100])
    assert rates_of(model) == approx([100, 80], rel=1e-4)


def test_inhibition_that_cannot_reach_the_baseline_changes_nothing():
    model = exponential([[10, -0.1], [1, 8]], 16, [3, 15])
    assert rates_of(model) == approx(hc.stationary_rates(model), rel=1e-4)


def test_rare_clipping_changes_little():
    model = hc.paper.network()
    x = hc.Potential("I", 0.01)(0)
    exact = hc.cumulants(model.stationary(), x, 3)
    assert hc.cumulants(hc.linearize(model), x, 3) == approx(exact, rel=5e-3)


@pytest.mark.parametrize(
    "kernel",
    [
        hc.ExponentialKernel([[10, 5], [20, 0]], 50),
        hc.ExponentialKernel(40, 50) + hc.ExponentialKernel(-40, 100),
        hc.CustomKernel(5, lambda u: 1 - 10 * u, support=0.1),
        hc.CustomKernel(-5, lambda u: -np.exp(-20 * u)),
    ],
)
def test_it_is_exact_without_inhibition(kernel):
    model = hc.Hawkes(kernel, 3)
    assert hc.linearize(model) == model.stationary()
    assert hc.linearize(model.stationary()) == model.stationary()


def test_a_neuron_without_inhibition_keeps_its_inputs():
    linear = hc.linearize(exponential([[7, -60], [20, 3]], 50, [10, 4]))
    given, quick = linear.kernel.terms
    assert (given.weights[1].tolist(), quick.weights[1].tolist()) == ([20, 3], [0, 0])
    assert linear.baseline[1] == 4


@pytest.mark.parametrize("drive", [100, 300, 1000, 1e5])
def test_a_silenced_neuron_has_a_rate_near_zero(drive):
    weights = [[0, 0, 0], [-100, 0, 5], [0, 20, 0]]
    rates = rates_of(exponential(weights, 50, [drive, 10, 0]))
    assert rates[0] == approx(drive)
    assert np.all((rates[1:] >= 0) & (rates[1:] < 0.1))


@pytest.mark.parametrize(
    ("weights", "baseline"),
    [
        *(([[15, -60], [20, -30]], [low, 10]) for low in (0, 1e-6, 1e-3, 0.01)),
        ([[40, -70], [0, 0]], [0, 50]),
        ([[40, -70], [0, 0]], [1, 50]),
        ([[40, -20], [-30, 0]], [1, 50]),
    ],
)
def test_a_silenced_neuron_may_excite_itself(weights, baseline):
    model = exponential(weights, 50, baseline)
    silenced, other = rates_of(model)
    assert 0 <= silenced < 0.1
    assert other == approx(10 * counted(model, 4000)[1].mean(), rel=0.02)


def test_a_quiet_neuron_whose_bursts_explode_is_not_called_silenced():
    with pytest.raises((hc.AccuracyError, hc.UnstableError)):
        hc.linearize(exponential([[60, -70], [0, 0]], 50, [1, 50]))


@pytest.mark.parametrize("weights", [[[0, -10], [40, -10]], [[-40, -30], [20, -70]]])
def test_a_neuron_that_inhibits_its_driver_and_itself(weights):
    """The closure's log E exp(z · input) is not convex here."""
    model = exponential(weights, 50, [50, 10])
    assert rates_of(model) == approx(10 * counted(model, 4000).mean(1), rel=0.03)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("own", [-10, 10])
@pytest.mark.parametrize(("heard", "sent"), [(0, 0), (0, 30), (-20, -30)])
def test_neurons_that_can_never_fire_are_left_out(form, own, heard, sent):
    """The first two would explode, if anything started them."""
    weights = form([[80, 5, heard], [5, 0, 0], [sent, 0, own]])
    rates = rates_of(exponential(weights, 50, [0, 0, 10]))
    assert not rates[:2].any()
    assert rates[2] == approx(rates_of(exponential(own, 50, 10))[0], rel=1e-3)


def test_excitation_reaches_neurons_without_a_baseline():
    weights = np.array([[0, 25, 0], [0, 0, 25], [0, 0, -10]])
    rates = rates_of(exponential(weights, 50, [0, 0, 10]))
    assert rates == approx(rates_of(exponential(-10, 50, 10)) * [0.25, 0.5, 1], rel=1e-3)
    with pytest.raises(hc.UnstableError):
        hc.linearize(exponential(weights + np.diag([80, 0, 0]), 50, [0, 0, 10]))


def test_marks_that_reach_no_neuron_need_no_moments():
    weights = [[-20, 0], [10, 0]]
    marked = exponential(weights, 50, 10, marks=[None, hc.Marks(stats.pareto(1.5))])
    assert rates_of(marked) == approx(rates_of(exponential(weights, 50, 10)), rel=1e-12)


def test_no_baseline_gives_no_spikes():
    assert not rates_of(exponential(W, 50, 0)).any()


@pytest.mark.parametrize(
    "kernel",
    [hc.ExponentialKernel([[0, -100], [-100, 0]], 50), hc.ExponentialKernel(-400, 50, delay=0.01)],
)
def test_where_only_the_linear_model_is_unstable(kernel):
    model = hc.Hawkes(kernel, 10)
    assert not model.is_stable
    assert rates_of(model) == approx(10 * counted(model, 4000).mean(1), rel=0.05)


def test_a_long_dead_time_is_stable():
    model = exponential(-1e6, 200, 5)
    assert rates_of(model) == approx(10 * counted(model, 4000).mean(1), rel=0.05)


def test_marks():
    model = exponential(W, 50, 10, marks=hc.Marks([0.2, 1.8]))
    linear = hc.linearize(model)
    assert linear.marks == model.marks
    assert pickle.loads(pickle.dumps(linear)) == linear
    rates, covariances = errors(linear, counted(model, 4000))
    assert rates < 0.03
    assert covariances < 0.15


def test_continuous_marks_against_the_exact_law():
    """With exponential gains, exponential shot noise has a gamma law."""
    marks = [hc.Marks(stats.expon(scale=2)), None]
    model = exponential([[0, 0], [-5, 0]], 50, [100, 25], marks=marks)
    exact = stats.gamma(100 / 50, scale=10).expect(lambda x: 25 - x, ub=25)
    assert rates_of(model) == approx([100, exact], rel=0.01)


def test_sparse_weights_and_labels_are_kept():
    names = list("abcdef")
    dense = hc.linearize(exponential(pd.DataFrame(W, names, names), 50, 10).stationary())
    linear = hc.linearize(exponential(sparse.csr_array(W), 50, 10, labels=names))
    assert linear.labels == dense.labels == tuple(names)
    for ours, theirs in zip(linear.kernel.terms, dense.kernel.terms, strict=True):
        assert ours.weights.nnz == np.count_nonzero(W)
        assert np.array_equal(ours.weights.toarray(), theirs.weights)
    assert repr(linear).endswith(".stationary()")


def test_units_order_and_threads_do_not_matter():
    weights = balanced(30, 0.9, 1)
    linear = hc.linearize(exponential(weights, 50, 10), threads=1)
    assert hc.linearize(exponential(weights, 50, 10), threads=2) == linear
    in_milliseconds = exponential(weights[::-1, ::-1] / 1000, 0.05, 0.01)
    assert 1000 * rates_of(in_milliseconds)[::-1] == approx(hc.stationary_rates(linear), rel=1e-6)


@pytest.mark.parametrize(
    "weights", [[[80, -1], [1, 0]], [[50, 0], [-1, 0]], [[60, 0], [-1, 0]], [[60, 0], [1, 0]]]
)
def test_rates_that_run_away_are_unstable(weights):
    with pytest.raises(hc.UnstableError, match=r"no stable state|is unstable"):
        hc.linearize(exponential(weights, 50, 10))


def test_an_iteration_that_does_not_settle_says_so():
    """The first neuron explodes until the second stops it, in bursts that no closure follows."""
    with pytest.raises(hc.AccuracyError, match=r"did not converge.*monte_carlo"):
        hc.linearize(exponential([[70, -1000], [50, 0]], 50, 20))


MODEL = exponential(W, 50, 10)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (MODEL.cluster(0), r"cluster\(\)"),
        (MODEL.given([[]] * 6, 1), r"given\(\)"),
        (exponential(W, 50, hc.StepBaseline([0, 1], [1, 2])), "baseline varies"),
        (exponential(W, 50, 10, marks=hc.Marks(stats.pareto(1.5))), "infinite variance"),
        (hc.Hawkes(hc.PowerLawKernel(-1, 1, 0.5), 1), "integral is infinite"),
    ],
)
def test_refusals(model, words):
    with pytest.raises(ValueError, match=words):
        hc.linearize(model)


def test_a_long_job_reports_can_be_ended_and_minds_its_memory():
    model = exponential(balanced(200, 0.9, 0), 50, 10)
    reports = []

    def progress(fraction):
        reports.append(fraction)
        if fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hc.linearize(model, progress=progress)
    assert 0 < reports[-1] < 1
    with pytest.raises(MemoryError, match="linearizing"):
        hc.linearize(model, max_memory=1e6)


def test_the_warning_points_to_it():
    with pytest.warns(hc.RectificationWarning, match="linearize"):
        hc.stationary_rates(exponential([[0, 0], [-60, 0]], 50, 10))


def test_from_a_table_of_spikes_to_a_prediction():
    trains = hc.simulate(exponential([[20, -60], [25, 0]], 50, 10), 600, seed=1)[0]
    units = np.repeat([7, 9], [len(train) for train in trains])
    frame = pd.DataFrame({"time": np.concatenate(trains), "unit": units})

    spikes = hc.Spikes.from_table(frame.time, frame.unit, until=600)
    fit = hc.fit(spikes, inhibition=True)
    hc.plot.residuals(fit.model, spikes, ax=Figure().subplots())
    x = hc.Count("7")(0.5)
    data = hc.sample.fano_factor(spikes.split(0.5), x)
    network = fit.propagate(lambda m: hc.fano_factor(hc.linearize(m), x), draws=50, seed=1)
    assert network.trials == 50
    assert abs(network.value - data.value) < 3 * np.hypot(network.stderr, data.stderr)


def test_the_example_draws_its_figure(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["clipping.py", str(tmp_path / "figure.png")])
    names = runpy.run_path(str(Path(__file__).parents[1] / "examples/clipping.py"))
    assert names["predicted"] == approx(names["rates"], rel=0.05)
    assert (tmp_path / "figure.png").exists()
