"""The likelihood and the fit of spikes with marks, against literal sums and SciPy's optimiser."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import minimize

import hawkes_cumulants as hc
import literal
from test_likelihood import BASELINES, EXCITING, KERNELS, MIXED, assert_literal
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error", "ignore:the fitted model is unstable")


def power(exponent):
    """A law of which only the exponent matters."""
    return hc.Marks([1, 2], exponent=exponent)


def possible(model, until, trials, rng):
    """Spikes wherever the model allows them, in part tied, with marks that are in part 0."""
    times, marks = np.empty((2, trials, model.size, 0)).tolist()
    for own, sizes in zip(times, marks, strict=True):
        for time in np.sort(rng.uniform(0, until, round(4 * until))).repeat(3):
            i, trains = rng.integers(model.size), list(map(np.array, own))
            if rng.random() < 0.6 and literal.rate(model, trains, i, time[None], sizes) > 0.1:
                own[i].append(time)
                sizes[i].append(rng.exponential() * (rng.random() < 0.8))
    return hc.Spikes(times, until=until, marks=marks)


def cascade(branching, lags, baseline, until, exponent, seed, draw=None):
    """Generation by generation. A spike of j has `branching[i, j] · gain` children in i."""
    rng, branching = np.random.default_rng(seed), np.atleast_2d(branching)
    size, rows = len(branching), []
    neurons = np.repeat(range(size), rng.poisson(np.broadcast_to(baseline, size) * until))
    times = rng.uniform(0, until, len(neurons))
    while len(times):
        marks = draw(rng, len(times)) if draw else np.exp(rng.exponential(0.4, len(times)))
        rows.append((times, neurons, marks))
        gains = marks ** np.broadcast_to(exponent, size)[neurons]
        counts = rng.poisson(branching[:, neurons] * gains)
        neurons, parents = (x.ravel().repeat(counts.ravel()) for x in np.indices(counts.shape))
        times = times[parents] + lags(rng, len(parents))
        times, neurons = times[times < until], neurons[times < until]
    times, neurons, marks = map(np.concatenate, zip(*rows, strict=True))
    return hc.Spikes.from_table(times, neurons, until=until, labels=range(size), marks=marks)


def exponential_lags(rng, count):
    return rng.exponential(1 / 20, count)


def remarked(spikes, change):
    marks = [[change(x) for x in trial] for trial in spikes.marks]
    return hc.Spikes([list(x) for x in spikes], until=spikes.until, marks=marks)


def guess(size, marks, **keywords):
    return hc.Hawkes(hc.ExponentialKernel(np.zeros((size, size)), 1), 1, marks=marks, **keywords)


@pytest.mark.parametrize(
    ("kernel", "baseline", "weights"),
    [(name, "constant", MIXED) for name in KERNELS]
    + [("sum", name, EXCITING) for name in BASELINES]
    + [("exponential", "steps", MIXED), ("alpha", "custom", MIXED)],
)
def test_literal_sums(kernel, baseline, weights):
    model = hc.Hawkes(KERNELS[kernel](weights), BASELINES[baseline], marks=[power(1), power(1.7)])
    rng = np.random.default_rng(1)
    recordings = [possible(model, 0.5, 1, rng), possible(model, 3, 2, rng)]
    assert math.isfinite(assert_literal(model, recordings, since=0.8))


@pytest.mark.parametrize("lowest", [0, -4])
@pytest.mark.parametrize("giant", [3, 1e14])
def test_a_network_with_one_decay(lowest, giant):
    """The last spike's gain must cost the others no digits."""
    rng = np.random.default_rng(2)
    first, second = rng.uniform(lowest, 0.2, (2, 4, 4))
    kernel = hc.ExponentialKernel(first, 5) + hc.ExponentialKernel(second, 9, delay=0.05)
    model = hc.Hawkes(kernel, 3, marks=[power(1), None, power(0), power(2)])
    last = hc.Spikes(
        [[[0.1, 0.2, 1], [0.1], [], []]], until=1, marks=[[[0.01, 0, giant], [1], [], []]]
    )
    assert math.isfinite(assert_literal(model, [possible(model, 3, 2, rng), last]))


def test_ties_across_many_blocks_on_a_late_clock():
    rng = np.random.default_rng(3)
    trains = [100 + rng.integers(0, 24, 400) / 8, [101.0] * 700 + [102.0]]
    marks = [rng.lognormal(0, 2, len(train)) for train in trains]
    spikes = hc.Spikes([trains], start=100, until=103, marks=[marks])
    assert_literal(hc.Hawkes(hc.AlphaKernel(EXCITING, 5), 3, marks=power(-0.5)), [spikes])


def test_gains_that_need_no_marks():
    plain = hc.Hawkes(hc.ExponentialKernel(MIXED, 5), [4, 3])
    spikes = hc.simulate(plain, 20, seed=1)
    expected = hc.log_likelihood(plain, spikes)
    marked = hc.Spikes([list(spikes[0])], until=20, marks=[list(spikes[0])])
    assert hc.log_likelihood(plain, marked) == expected
    for law, gain in [(hc.Marks(stats.expon(), exponent=0), 1), (hc.Marks([2], exponent=2), 4)]:
        model = hc.Hawkes(hc.ExponentialKernel(MIXED / gain, 5), [4, 3], marks=law)
        assert hc.log_likelihood(model, spikes) == approx(expected, rel=1e-13)
        found = hc.fit(spikes, model, free=["weights"], inhibition=True)
        assert found.model.marks == law and math.isnan(found.stderr.mark_exponent)
        assert hc.log_likelihood(found.model, spikes) == approx(found.log_likelihood, rel=1e-13)


def test_missing_marks_and_infinite_gains_are_refused():
    bare, marked = hc.Spikes([[[1, 2]]], until=3), hc.Spikes([[[1, 2]]], until=3, marks=[[[1, 0]]])
    for function in hc.log_likelihood, hc.residuals, lambda model, x: hc.fit(x, model):
        with pytest.raises(ValueError, match="spikes has no marks, but must have them"):
            function(guess(1, power(1)), bare)
        with pytest.raises(ValueError, match=r"spikes\[1\] has no marks"):
            function(guess(1, power(1)), [marked, bare])
        with pytest.raises(ValueError, match=r"the mark 0\.0 .*finite"):
            function(guess(1, power(-1)), marked)
    with pytest.raises(ValueError, match="free has 'mark_exponent', but spikes has no marks"):
        hc.fit(bare, free=["weights", "mark_exponent"])


@pytest.fixture(scope="module")
def catalogue():
    return cascade(0.25, lambda rng, n: 0.02 * rng.pareto(0.3, n), 0.5, 200, 1.5, seed=4)


@pytest.fixture(scope="module")
def etas(catalogue):
    return hc.fit(catalogue, hc.Hawkes(hc.PowerLawKernel(1, 1, 2), 1, marks=power(1)), since=1)


def mean_jump(model):
    return model.kernel.weights * np.mean(model.marks.law**model.marks.exponent)


def etas_numbers(kernel, baseline, mark_exponent):
    return np.r_[baseline, kernel.weights, kernel.scale, kernel.exponent, mark_exponent]


def test_etas_is_at_the_maximum_of_ogatas_formula_and_has_its_curvature(catalogue, etas):
    times, marks = catalogue[0][0], catalogue.marks[0][0]
    later, earlier = np.nonzero(times[times >= 1, None] > times)
    lags = times[times >= 1][later] - times[earlier]

    def loss(logs):
        rate, weight, scale, p, alpha = np.exp(logs)
        gains = weight * marks**alpha
        rates = rate + np.bincount(later, gains[earlier] * (1 + lags / scale) ** -p)
        first, last = ((1 + (end - times).clip(0) / scale) ** (1 - p) for end in (1, 200))
        return 199 * rate + gains @ (first - last) * scale / (p - 1) - np.log(rates).sum()

    found = etas_numbers(etas.model.kernel, etas.model.baseline, etas.model.marks.exponent)
    best = minimize(loss, np.log([0.5, 3.75, 0.02, 1.3, 1.5]), method="BFGS")
    assert etas.log_likelihood == approx(-loss(np.log(found)), rel=1e-12)
    assert etas.log_likelihood == approx(-best.fun, abs=1e-6)
    assert_allclose(found, np.exp(best.x), rtol=1e-3)
    assert etas.aic == 10 - 2 * etas.log_likelihood

    steps, centre = 1e-3 * np.eye(5), np.log(found)
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    information = [
        [sum(s * t * loss(centre + s * a + t * b) for s, t in signs) / 4e-6 for a in steps]
        for b in steps
    ]
    errors = etas_numbers(etas.stderr, etas.stderr.baseline, etas.stderr.mark_exponent)
    assert_allclose(errors, found * np.sqrt(np.linalg.inv(information).diagonal()), rtol=2e-3)


@pytest.mark.parametrize(("unit", "root", "exponent"), [(1e12, 1, 0), (1, 0.05, -40), (1, -3, 12)])
def test_the_fit_is_the_same_in_any_measure_of_size(catalogue, etas, unit, root, exponent):
    spikes = remarked(catalogue, lambda marks: unit * marks**root)
    like = hc.Hawkes(hc.PowerLawKernel(1e4, 1e-5, 0.5), 0, marks=power(exponent))
    found = hc.fit(spikes, like, since=1)
    assert found.log_likelihood == approx(etas.log_likelihood, abs=1e-6)
    assert found.model.marks.exponent * root == approx(etas.model.marks.exponent, rel=1e-4)
    assert found.stderr.mark_exponent * abs(root) == approx(etas.stderr.mark_exponent, rel=1e-2)
    if root > 0:  # Otherwise the same seed gives other draws.
        own, other = (x.propagate(mean_jump, draws=20, seed=1) for x in (found, etas))
        assert own.stderr == approx(other.stderr, rel=0.02)


def test_the_result_holds_the_observed_marks_and_pickles(catalogue, etas):
    assert_array_equal(etas.model.marks.law, catalogue.marks[0][0])
    name, estimate, error = str(etas).splitlines()[-1].split()
    assert name == "mark_exponent" and float(error) == approx(etas.stderr.mark_exponent, rel=0.05)
    assert float(estimate) == approx(etas.model.marks.exponent, abs=0.05 * float(error))
    copy = pickle.loads(pickle.dumps(etas))
    assert copy == etas and repr(copy.stderr) == repr(etas.stderr)
    drawn = etas.propagate(lambda model: model.marks.exponent, draws=400, seed=1)
    assert drawn.stderr == approx(etas.stderr.mark_exponent, rel=0.12)


def test_the_residuals_tell_whether_marks_matter():
    spikes = cascade(
        0.15, exponential_lags, 1, 3000, 2, seed=5, draw=lambda r, n: r.gamma(0.2, 3.5, n)
    )
    ignoring, found = hc.fit(spikes), hc.fit(spikes, guess(1, power(1)))
    assert ignoring.model.marks.exponent == 0 and math.isnan(ignoring.stderr.mark_exponent)
    assert (
        ignoring.log_likelihood == hc.fit(hc.Spikes([list(spikes[0])], until=3000)).log_likelihood
    )
    chances = [stats.kstest(hc.residuals(x.model, spikes)[0], "expon") for x in (ignoring, found)]
    assert chances[0].pvalue < 1e-3 and chances[1].pvalue > 0.05
    (label,) = hc.plot.residuals(found.model, spikes).get_legend_handles_labels()[1]
    assert f"{chances[1].statistic:.2g}" in label
    freed = hc.fit(spikes, free=["weights", "baseline", "decay", "mark_exponent"])
    assert freed.log_likelihood == approx(found.log_likelihood, abs=1e-6)


def test_the_exponents_error_covers_the_truth():
    like = hc.Hawkes(hc.ExponentialKernel(1, 20), 1, marks=power(1))
    scores = []
    for seed in range(30):
        spikes = cascade(0.4, exponential_lags, 1, 500, 0.5, seed)
        found = hc.fit(spikes, like, free=["weights", "baseline", "mark_exponent"])
        scores.append((found.model.marks.exponent - 0.5) / found.stderr.mark_exponent)
    assert stats.kstest(scores, "norm").pvalue > 0.05 and 0.75 < np.std(scores) < 1.25


@pytest.fixture(scope="module")
def network():
    """Neuron 3 is silent."""
    branching = [[0.1, 0.4, 0.1, 0], [0.2, 0.1, 0.1, 0], [0.1, 0.2, 0.1, 0], [0, 0, 0, 0]]
    return cascade(branching, exponential_lags, [1, 1, 1, 0], 500, [1.2, -1, 0, 0], seed=6)


def test_each_neuron_has_its_own_exponent_if_the_guesses_differ(network):
    unseen = hc.Marks(stats.expon(), exponent=3)
    like = guess(4, [unseen, None, power(2), power(1)], labels=["3", "2", "1", "0"])
    found = hc.fit(network, like)
    first, second, third, fourth = found.model.marks
    errors = found.stderr.mark_exponent
    assert abs(first.exponent - 1.2) < 3 * errors[0] < 0.5
    assert abs(second.exponent + 1) < 3 * errors[1] < 1
    assert third is None and fourth == unseen and np.isnan(errors[2:]).all()
    assert_array_equal(second.law, network.marks[0][1])
    assert "mark_exponent[1]" in repr(found) and pickle.loads(pickle.dumps(found)) == found
    assert hc.log_likelihood(found.model, network) == approx(found.log_likelihood, rel=1e-12)


def test_neurons_share_an_exponent_if_the_guesses_do(network):
    found = hc.fit(network, guess(4, [power(1), None, power(1), None]), inhibition=True, l1=1)
    assert found.model.marks[0].exponent == found.model.marks[2].exponent != 1
    assert found.stderr.mark_exponent > 0
    assert hc.log_likelihood(found.model, network) == approx(found.log_likelihood, rel=1e-12)
    assert [law.exponent for law in hc.fit(network).model.marks] == [0] * 4


@pytest.mark.parametrize("inhibition", [False, True])
def test_l1_is_on_the_branching_matrix_with_its_mean_gains(inhibition):
    spikes = cascade([[0.1, 0.2], [0.2, 0]], exponential_lags, 1, 200, 1, seed=7)
    spikes = remarked(spikes, lambda marks: 50 * marks)
    model = hc.fit(spikes, guess(2, power(1)), l1=20, inhibition=inhibition).model

    def objective(factor=1, decay=0, exponent=0):
        kernel = hc.ExponentialKernel(model.kernel.weights * factor, model.kernel.decay + decay)
        laws = [hc.Marks(x.law, exponent=x.exponent + exponent) for x in model.marks]
        moved = hc.Hawkes(kernel, model.baseline, marks=laws)
        return hc.log_likelihood(moved, spikes) - 20 * np.abs(moved.branching_matrix).sum()

    for step in -1e-3, 1e-3:
        others = objective(1 + step), objective(decay=20 * step), objective(exponent=step)
        assert max(others) < objective()


@pytest.mark.parametrize("exponent", [0, 0.3, 1])
def test_marks_of_0_count_at_the_exponent_0_only(exponent):
    spikes = cascade(0.4, exponential_lags, 1, 1000, exponent, 8, lambda rng, n: rng.poisson(1, n))
    found = hc.fit(spikes, guess(1, power(1 - exponent)))
    if exponent:
        assert abs(found.model.marks.exponent - exponent) < 3 * found.stderr.mark_exponent
        assert found.propagate(lambda model: model.marks.exponent, draws=50, seed=1).trials == 50
    else:
        assert found.model.marks.exponent == 0 and math.isnan(found.stderr.mark_exponent)
        assert found.log_likelihood == approx(hc.fit(spikes).log_likelihood, abs=1e-6)


def test_marks_that_are_all_alike_leave_the_exponent_as_it_is():
    spikes = remarked(cascade(0.3, exponential_lags, 1, 300, 0, 9), lambda marks: 0 * marks + 2)
    found, plain = hc.fit(spikes, guess(1, power(3))), hc.fit(spikes)
    assert found.model.marks.exponent == 3 and found.aic == approx(plain.aic, abs=1e-6)
    assert 8 * found.model.kernel.weights == approx(plain.model.kernel.weights, rel=1e-5)


def test_excerpts_thinned_trains_and_executors_carry_the_marks():
    spikes = cascade(0.3, exponential_lags, 1, 45_000, 1, seed=10)
    assert len(spikes[0][0]) > 80_000
    found = hc.fit(spikes, guess(1, power(-2)))
    assert abs(found.model.marks.exponent - 1) < 3 * found.stderr.mark_exponent < 0.03
    assert abs(found.model.kernel.decay - 20) < 3 * found.stderr.decay
    with ThreadPoolExecutor(2) as executor:
        assert hc.fit(spikes, guess(1, power(-2)), executor=executor) == found


def test_pickles_of_marked_spikes_and_fits_still_load():
    stored = Path(__file__).with_name("pickles") / "marked-0.2.0.pickle"
    spikes, found = pickle.loads(stored.read_bytes())
    assert set(spikes.marks[0][0]) == {1, 2, 4}
    assert np.array_equal(found.model.marks.law, spikes.marks[0][0])
    assert hc.log_likelihood(found.model, spikes) == approx(found.log_likelihood, rel=1e-12)
    again = hc.fit(spikes, found.model)
    assert found.stderr.mark_exponent == approx(again.stderr.mark_exponent, rel=1e-3)
