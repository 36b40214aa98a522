"""A `Fit` as a value: its table, its standard errors, its pickles and `propagate`."""

import math
import pickle
import pickletools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hawkes_cumulants as hc
from networks import exponential
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("error")

PICKLES = Path(__file__).with_name("pickles")
TRUTH = exponential([[15, -10], [20, 8]], 50, [12, 4], labels=["a", "b"])
SUM = hc.Hawkes(
    hc.ExponentialKernel(60, 200) + hc.AlphaKernel(1.5, 4), hc.StepBaseline([0, 100], [4, 8])
)


@pytest.fixture(scope="module")
def found():
    return hc.fit(hc.simulate(TRUTH, 300, seed=1), inhibition=True)


@pytest.fixture(scope="module")
def of_sum():
    return hc.fit(hc.simulate(SUM, 200, seed=1), SUM)


def numbers(kernel, baseline):
    return np.r_[np.ravel(kernel.weights), kernel.decay, baseline]


def parameters(model):
    return numbers(model.kernel, model.baseline)


def test_the_table_has_each_estimate_to_two_digits_of_its_error(found):
    heading, _, *lines = str(found).splitlines()
    assert f"{found.log_likelihood:.3f}" in heading and f"{found.aic:.3f}" in heading
    rows = {name: cells for name, *cells in (re.split("  +", line) for line in lines)}
    assert len(rows) == 7 and "baseline[b]" in rows
    estimate, error = map(float, rows["weights[a, b]"])
    assert error == approx(found.stderr.weights[0, 1], rel=0.05)
    assert estimate == approx(found.model.kernel.weights[0, 1], abs=0.05 * error)


def test_the_table_of_a_large_network_is_short_and_has_its_strongest_weight():
    weights = np.zeros((100, 100))
    weights[7, 3] = 45
    like = exponential(weights, 50, 5)
    text = repr(hc.fit(hc.simulate(like, 20, seed=1), like, free="weights"))
    assert len(text.splitlines()) < 20 and "weights[7, 3]" in text and "9,995 smaller" in text


def test_errors_are_named_and_shaped_as_the_parameters(found, of_sum):
    errors = found.stderr
    assert errors.weights.shape == (2, 2) and errors.baseline.shape == (2,)
    assert type(errors.decay) is float and math.isnan(errors.rise) and math.isnan(errors.delay)
    assert errors.kernels[0].decay == errors.decay and "decay" in dir(errors)
    assert [type(x.weights) for x in of_sum.stderr.kernels] == [float, float]
    assert of_sum.stderr.baseline.shape == (2,) and "kernels[1].decay" in repr(of_sum)
    assert repr(of_sum.stderr.kernels[1].decay) in repr(of_sum.stderr)
    with pytest.raises(AttributeError, match=r"sum of 2.*kernels\[k\].weights"):
        _ = of_sum.stderr.weights
    with pytest.raises(AttributeError, match="no parameter 'scale'"):
        _ = errors.scale
    with pytest.raises(ValueError, match="read-only"):
        errors.weights[0, 0] = 1
    with pytest.raises(AttributeError):
        errors.decay = 1


def test_it_pickles_as_public_calls(found, of_sum):
    for value in (found, of_sum, found.stderr, of_sum.stderr.kernels[1]):
        copy = pickle.loads(pickle.dumps(value))
        assert copy == value and hash(copy) == hash(value) and repr(copy) == repr(value)
        names = [
            x for op, x, _ in pickletools.genops(pickle.dumps(value, 3)) if op.name == "GLOBAL"
        ]
        assert not [name for name in names if re.search(r"[. ]_", name)]
    assert found != of_sum
    copy = pickle.loads(pickle.dumps(found))
    assert copy.propagate(parameters, seed=1) == found.propagate(parameters, seed=1)


@pytest.mark.parametrize("path", sorted(PICKLES.glob("fits-*")), ids=lambda path: path.name)
def test_pickles_of_each_release_still_load(path, found, of_sum):
    """Each file holds the two fixtures."""
    old, old_sum = pickle.loads(path.read_bytes())
    assert old.aic == approx(found.aic, abs=1e-5) and old_sum.aic == approx(of_sum.aic, abs=1e-5)
    assert old_sum.stderr.kernels[1].decay == approx(of_sum.stderr.kernels[1].decay, rel=1e-3)
    then, now = (x.propagate(parameters, seed=1) for x in (old, found))
    assert_allclose(then.stderr, now.stderr, rtol=1e-3)


def test_the_spread_of_the_parameters_is_their_standard_error(found):
    estimate = found.propagate(parameters, draws=2000, seed=1)
    assert_array_equal(estimate.value, parameters(found.model))
    assert_allclose(estimate.stderr, numbers(found.stderr, found.stderr.baseline), rtol=0.06)
    assert estimate.trials == 2000


def test_draws_are_correlated_so_that_a_mean_rate_has_its_exact_error():
    """The fitted rate is about count / time, whose variance is an integrated cumulant."""
    model = exponential(35, 50, 6)
    fitted = hc.fit(hc.simulate(model, 500, seed=1))
    rate = fitted.propagate(hc.stationary_rates, draws=1000, seed=1)
    exact = math.sqrt(hc.integrated_cumulant(fitted.model, [0, 0]) / 500)
    assert rate.stderr == approx([exact], rel=0.08)


def test_many_weights_near_their_bounds_do_not_raise_the_drawn_rates():
    like = exponential(np.zeros((30, 30)), 50, 10)
    fitted = hc.fit(hc.simulate(like, 30, seed=1), like, free=["weights", "baseline"])
    rates = []
    estimate = fitted.propagate(
        lambda model: rates.append(hc.stationary_rates(model).mean()) or rates[-1], seed=1
    )
    assert abs(np.mean(rates) - estimate.value) < 0.3 * estimate.stderr


def test_draws_keep_to_the_bounds_and_leave_what_is_fixed():
    like = exponential([[20, 0], [1, 0.5]], 50, [5, 0.1])
    fitted = hc.fit(hc.simulate(like, 30, seed=3), like, mask=[[1, 0], [1, 1]])
    drawn = []
    fitted.propagate(lambda model: drawn.append(parameters(model)) or 0, seed=1)
    drawn, errors = np.array(drawn), numbers(fitted.stderr, fitted.stderr.baseline)
    assert drawn.min() == 0 and drawn[:, 4].min() > 0
    assert (drawn[:, np.isfinite(errors)] == 0).any()
    assert np.all(drawn[:, np.isnan(errors)] == drawn[0, np.isnan(errors)])


def test_a_seed_repeats_it_and_results_keep_their_shape(found):
    def curve(model):
        return hc.mean(model, hc.Count("b")([[0.1, 0.2, 0.3]]))

    first = found.propagate(curve, draws=5)
    assert first.value.shape == first.stderr.shape == (1, 3)
    assert (
        found.propagate(curve, draws=5, seed=first.seed) == first != found.propagate(curve, draws=5)
    )
    assert type(found.propagate(lambda model: model.kernel.decay, draws=5).stderr) is float


def test_named_results_are_matched_by_name(found):
    rng = np.random.default_rng(1)

    def shuffled(model):
        rates = pd.Series(model.baseline, model.labels)
        return rates if model is found.model else rates.iloc[rng.permutation(2)]

    assert found.propagate(shuffled, seed=1) == found.propagate(lambda m: m.baseline, seed=1)


def test_unstable_draws_are_counted():
    fitted = hc.fit(hc.simulate(exponential(48, 50, 2), 20, seed=2))
    radii = []
    fitted.propagate(lambda model: radii.append(model.spectral_radius) or 0, seed=1)
    unstable = sum(radius >= 1 for radius in radii)
    with pytest.warns(UserWarning, match=f"{unstable} of 200 draws .{unstable} raised Unstable"):
        assert fitted.propagate(hc.stationary_rates, seed=1).trials == 200 - unstable < 200


def test_draws_that_give_nan_are_counted_unless_the_estimate_gives_it_too(found):
    def clipped(model):
        decay = model.kernel.decay
        return [decay if decay <= found.model.kernel.decay else math.nan, math.nan]

    with pytest.warns(UserWarning, match="gave NaN"):
        estimate = found.propagate(clipped, seed=1)
    assert 80 < estimate.trials < 120 and math.isnan(estimate.stderr[1])
    assert estimate.stderr[0] == approx(found.stderr.decay * math.sqrt(1 - 2 / math.pi), rel=0.2)
    with pytest.warns(UserWarning, match="200 of 200"):
        lost = found.propagate(lambda model: 1 if model is found.model else math.nan)
    assert (lost.value, lost.stderr, lost.trials) == (1, math.inf, 0)


@pytest.mark.parametrize("error", [TypeError, KeyError, MemoryError, KeyboardInterrupt])
def test_a_bug_or_ctrl_c_is_no_refusal(found, error):
    def function(model):
        if model is not found.model:
            raise error
        return 1

    with pytest.raises(error):
        found.propagate(function)


@pytest.mark.parametrize(
    ("function", "keywords", "error", "words"),
    [
        (lambda model: hc.mean(model, hc.Count("c")(1)), {}, ValueError, "'c'"),
        (lambda model: model, {}, TypeError, "the function's result is"),
        (lambda model: np.ones(int(model.kernel.decay)), {}, ValueError, "must keep the shape"),
        (1.5, {}, TypeError, "function is 1.5"),
        (parameters, {"draws": 1}, ValueError, "draws is 1"),
        (parameters, {"seed": -1}, ValueError, "seed is -1"),
    ],
)
def test_a_slip_gets_a_helpful_message(found, function, keywords, error, words):
    with pytest.raises(error, match=words):
        found.propagate(function, **keywords)
