"""closed_form against reference values, exact laws and the numerical core."""

import math
import pickle
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import scipy.sparse
import sympy
from numpy.testing import assert_allclose

import hawkes_cumulants as hc
from test_reference import CASES, built
from tolerance import approx

t = sympy.Symbol("t")
V = [hc.Potential(i, tau=0.01) for i in range(4)]
N = hc.Count(0)
PAIR = hc.ExponentialKernel([[12, -5], [20, 7]], decay=40)
SLOW = {"times in no order", "order 6", "order 20, count", "alpha kernel"}


def single(weight, decay, baseline=1):
    return hc.Hawkes(hc.ExponentialKernel(weight, decay), baseline)


def has_formula(case):
    model = case["model"]
    kernels = all(k["shape"] != "power_law" and "delay" not in k for k in model["kernels"])
    return kernels and "frequency" not in model["baseline"] and "marks" not in model


def from_sympy(formula, time):
    return float(formula.to_sympy().subs(t, sympy.Rational(repr(time))).evalf(30, maxn=500))


@pytest.mark.parametrize("case", [c for c in CASES if has_formula(c)], ids=lambda c: c["name"])
def test_reference(case):
    """What is read at the first time varies with t, unless that is slow."""
    time = case["observables"][0][0]["time"]
    model, listed = built(case)
    if case["name"] not in SLOW:
        listed = [x._signal if getattr(x, "_time", None) == time else x for x in listed]
    assert hc.closed_form(model, listed)(time) == approx(case["cumulant"], rel=1e-12)
    if len(listed) <= 2:
        moment = hc.closed_form(model, listed, moment=True)
        assert moment(time) == approx(case["moment"], rel=1e-12)


def test_the_authors_mean():
    (piece,) = hc.closed_form(hc.paper.network(), [V[3]]).pieces
    assert (piece.start, piece.end) == (0, math.inf)
    terms = [(float(c), power, float(rate)) for c, power, rate in piece.terms]
    published = [
        (0.892857142857, 0, 0),
        (1.994262809978, 0, -36.9377422517),
        (0.744636803921, 0, -53.0622577483),
        (-3.631756756757, 0, -100),
    ]
    assert_allclose(terms, published, rtol=1e-11)


def test_rational_eigenvalues_give_an_exact_formula():
    mean = hc.closed_form(single(0.5, 1), [N])
    assert mean.to_sympy() == 2 * t - 2 + 2 * sympy.exp(-t / 2)
    assert mean.diff().diff().to_sympy() == sympy.exp(-t / 2) / 2
    assert mean.to_latex() == sympy.latex(mean.to_sympy())
    assert mean.to_latex() in mean._repr_latex_()


def test_fixed_times_stay_exact():
    model = single(30, 50, 10)
    formula = hc.closed_form(model, [V[0](0.05), V[0]])
    assert [(piece.start, piece.end) for piece in formula.pieces] == [(0, 0.05), (0.05, math.inf)]
    assert not formula.to_sympy().atoms(sympy.Float)
    for time in (0.01, 0.05, 0.07):
        expected = hc.covariance(model, V[0](0.05), V[0](time))
        assert from_sympy(formula, time) == approx(expected, rel=1e-9)


def test_a_float_is_its_shortest_decimal():
    chain = hc.Hawkes(hc.ExponentialKernel([[0, 0], [30, 0]], 50), [10, 0])
    mean = hc.closed_form(chain, [hc.Potential(1, tau=0.02)]).to_sympy()
    assert mean == (3 - 3 * sympy.exp(-50 * t)) / 25 - 6 * t * sympy.exp(-50 * t)


@pytest.mark.parametrize("weights", [[[0, -30], [30, 0]], [[12, -5], [20, 7]]])
def test_complex_eigenvalues_give_sines_and_cosines(weights):
    model = hc.Hawkes(hc.ExponentialKernel(weights, 50), [400, 100])
    formula = hc.closed_form(model, [V[0](0.03), V[1]])
    expression = formula.to_sympy()
    assert expression.has(sympy.sin) and expression.has(sympy.cos) and not expression.has(sympy.I)
    for time in (0.01, 0.06):
        expected = hc.covariance(model, V[0](0.03), V[1](time))
        assert from_sympy(formula, time) == approx(expected, rel=1e-9)
        piece = formula.pieces[time > 0.03]
        total = sum(c * time**power * mpmath.exp(rate * time) for c, power, rate in piece.terms)
        assert complex(total) == approx(expected, rel=1e-9)


def test_a_repeated_irrational_eigenvalue_that_is_defective():
    block = np.array([[10, 10], [10, 0]])
    weights = np.block([[block, 0 * block], [5 * np.eye(2), block]])
    model = hc.Hawkes(hc.ExponentialKernel(weights, 50), 20)
    formula = hc.closed_form(model, [V[2], V[3]])
    assert any(term.power for term in formula.pieces[0].terms)
    assert formula(0.07) == approx(hc.covariance(model, V[2](0.07), V[3](0.07)), rel=1e-9)


@pytest.mark.parametrize("offset", [0, 2e-16, 1e-12, 1e-6])
@pytest.mark.parametrize("weights", [30, [[20, 10], [10, 20]], [[30, 1e-30], [7, 30]]])
def test_near_a_resonance(weights, offset):
    model, v = single(weights, 50, 10), hc.Potential(0, 0.05 * (1 + offset))
    formula = hc.closed_form(model, [v] * 3)
    times = np.array([1e-7, 0.003, 0.2])
    expected = hc.cumulant(model, [v(times)] * 3)
    assert_allclose(formula(times), expected, rtol=1e-9)
    assert from_sympy(formula, 0.003) == approx(expected[1], rel=1e-9)


def test_terms_that_cancel_at_small_times():
    model, times = hc.paper.network(), np.geomspace(1e-12, 1, 13)
    formula = hc.closed_form(model, [V[0], V[1], V[3]])
    expected = hc.cumulant(model, [V[0](times), V[1](times), V[3](times)])
    assert_allclose(formula(times), expected, rtol=1e-9)
    assert from_sympy(formula, 1e-6) == approx(expected[6], rel=1e-9)
    assert formula(0) == 0
    assert hc.closed_form(model, [V[0]])(1e-200) == approx(250e-200, rel=1e-12)


REGIMES = {
    "from silence": lambda model: model,
    "cluster": lambda model: model.cluster(1, 0.02),
    "early cluster": lambda model: model.cluster(0, -0.01),
    "given": lambda model: model.given([[-0.01, 0.0, 0.02, 0.03], [0.01, 0.03]], now=0.03),
    "stationary": lambda model: model.stationary(),
    "steps": lambda model: hc.Hawkes(PAIR, hc.StepBaseline([-1, 0.02, 0.06], [50, 90, 70])),
}


@pytest.mark.filterwarnings("ignore::hawkes_cumulants.RectificationWarning")
@pytest.mark.parametrize("regime", REGIMES)
def test_regimes_on_and_between_the_fixed_times(regime):
    model = REGIMES[regime](hc.Hawkes(PAIR, [90, 30]))
    times = np.array([-0.02, -0.01, 0, 0.005, 0.02, 0.025, 0.03, 0.04, 0.05, 0.06, 0.1])
    mixed = 3 + hc.AlphaPotential(1, 0.02) - 0.5 * N + hc.Intensity(0) / 100
    for x in (mixed, hc.Intensity(1), V[0]):
        assert_allclose(hc.closed_form(model, [x])(times), hc.mean(model, x(times)), rtol=1e-9)
    fixed = N(0.05) + hc.Intensity(1)(0.02) / 100
    for moment, function in ((False, hc.cumulant), (True, hc.moment)):
        formula = hc.closed_form(model, [fixed, mixed], moment=moment)
        assert_allclose(formula(times), function(model, [fixed, mixed(times)]), rtol=1e-9)
    assert from_sympy(formula, 0.02) == approx(formula(0.02), rel=1e-12)


def test_the_derivative_of_a_count_is_the_intensity():
    model, times = hc.Hawkes(PAIR, [90, 30]), np.linspace(0, 0.1, 6).reshape(2, 3)
    rate = hc.closed_form(model, [N]).diff()
    assert_allclose(rate(times), hc.mean(model, hc.Intensity(0)(times)), rtol=1e-9)
    assert isinstance(rate(0.1), float)
    assert rate([]).shape == (0,)
    copy = pickle.dumps(rate)
    assert b"_symbolic" not in copy
    assert pickle.loads(copy).pieces == rate.pieces


def test_only_the_neurons_upstream_count():
    chain = scipy.sparse.eye_array(5000, k=-1) * 25
    model = hc.Hawkes(hc.ExponentialKernel(chain, 50), 8, labels=range(5000))
    rate = hc.closed_form(model, [hc.Intensity("2")]).to_sympy()
    assert rate == 14 - 6 * sympy.exp(-50 * t) - 100 * t * sympy.exp(-50 * t)


def test_a_constant_and_a_network_with_no_links():
    assert hc.closed_form(single(0, 1, 3), [N] * 3).to_sympy() == 3 * t
    assert hc.closed_form(single(0, 1, 3), [N(2), 0 * N + 5], moment=True).to_sympy() == 30
    assert hc.closed_form(single(0.5, 1), [N - N]).to_sympy() == 0


def test_overflow_is_an_error():
    with pytest.raises(OverflowError):
        hc.closed_form(single(3, 2), [N])(1e4)


def dense(size):
    return single(np.random.default_rng(0).uniform(0, 1, (size, size)), 50)


@pytest.mark.parametrize(
    ("model", "listed"),
    [
        (hc.Hawkes(hc.ExponentialKernel(1, 2, delay=0.1), 1), [N]),
        (hc.Hawkes(hc.PowerLawKernel(1, 0.1, 2), 1), [N]),
        (hc.Hawkes(hc.CustomKernel(1, np.exp, support=1), 1), [N]),
        (single(1, 2, np.exp), [N]),
        (single(1, 2), [hc.Filtered(0, np.cos)]),
        (single(1, 2), [N, hc.SpikeSum(0, np.cos, 1)]),
        (single(1, 2), [N] * 500),
        (single(1, 2), [N(k) for k in range(1000)]),
        (dense(200), [N]),
        (dense(10), [V[0]] * 8),
        (hc.paper.network(), [v(0.01 * k) for v in V for k in (1, 2, 3)]),
    ],
)
def test_what_has_no_formula_points_to_cumulant(model, listed):
    with pytest.raises(ValueError, match="use cumulant"):
        hc.closed_form(model, listed)


def test_bad_arguments():
    model = single(1, 2)
    for listed, error, words in [
        ([], ValueError, "empty"),
        (N, TypeError, "list"),
        ([N, 1.0], TypeError, r"observables\[1\]"),
        ([N([1, 2])], ValueError, "array of times"),
        ([hc.Count(1)], ValueError, "neuron"),
    ]:
        with pytest.raises(error, match=words):
            hc.closed_form(model, listed)
    with pytest.raises(ValueError, match="finite"):
        hc.closed_form(model, [N])([1, math.nan])


def test_a_missing_extra_is_named():
    script = (
        "import sys; sys.modules['sympy'] = None; import hawkes_cumulants as hc;"
        "hc.closed_form(hc.paper.network(), [hc.Count(0)])"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError" in run.stderr and "hawkes-cumulants[symbolic]" in run.stderr
