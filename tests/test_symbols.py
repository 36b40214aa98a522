"""Formulas in the parameters: against a published one, and with other numbers put into them."""

import _thread
import functools
import pickle
import sys
import threading
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sympy
from sympy import Matrix, Rational, exp

import hawkes_cumulants as hc
from tolerance import approx

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_cumulants.RectificationWarning")

t, a, b, c, d, e, nu, mu, tau, sigma, s, u = sympy.symbols("t a b c d e nu mu tau sigma s u")
OWN = {a: 0.7, b: 1.9, c: 0.4, d: 0.3, e: 0.2, nu: 3, mu: 2, tau: 0.4, sigma: 0.3, s: 1, u: 2}
OTHER = {a: 0.5, b: 2.3, c: 0.6, d: 0.2, e: 0.35, nu: 5, mu: 7, tau: 0.9, sigma: 0.15, s: 0.8, u: 3}
N = hc.Count(0)
NEURON = hc.Hawkes(hc.ExponentialKernel(0.7, 1.9), 3)
ALL = {"weights": a, "decay": b, "baseline": nu}
DENSE = Matrix([[1, 3, -2], [2, 0, 1], [4, -1, 2]]) / 5


def put(expression, values):
    """Its value, in 60 digits. SymPy's own substitution is many times slower."""
    context = mpmath.MPContext()
    context.dps = 60
    functions = {sympy.Add: context.fsum, sympy.Mul: context.fprod}

    @functools.cache
    def value(x):
        if x.is_Atom:
            return context.mpf(repr(values[x])) if x.is_Symbol else context.convert(x.evalf(60))
        if x.is_Piecewise:
            return next(value(piece) for piece, holds in x.args if holds.subs(values))
        parts = [value(part) for part in x.args]
        if x.func in functions:
            return functions[x.func](parts)
        return getattr(context, "power" if x.is_Pow else x.func.__name__)(*parts)

    total = value(expression)
    assert abs(total.imag) <= 1e-20 * abs(total)
    return float(total.real)


class Numbers:
    """Gives expressions those values, and notes which stand for a tau or a time."""

    def __init__(self, values):
        self.values, self.taus, self.times = values, {}, {}

    def __call__(self, x):
        if np.ndim(x):
            return np.vectorize(self)(np.array(x, dtype=object))
        return put(sympy.sympify(x), self.values)

    def v(self, neuron, x, kind=hc.Potential, **rise):
        self.taus[self(x)] = x
        return kind(neuron, self(x), **rise)

    def at(self, x):
        self.times[self(x)] = x
        return self(x)


def case(weights, listed, decay=b, baseline=nu, kind=hc.ExponentialKernel, **rise):
    """A function from values to a model, its observables and its `symbols`."""

    def build(values):
        n = Numbers(values)
        model, observables = hc.Hawkes(kind(n(weights), n(decay), **rise), n(baseline)), listed(n)
        symbols = {"weights": weights, "decay": decay, "baseline": baseline}
        return model, observables, {**symbols, "tau": n.taus, "times": n.times}

    return build


def check(build, regime=lambda model: model, moment=False, times=(0.5, 2.5, 4)):
    model, listed, symbols = build(OWN)
    formula = hc.closed_form(regime(model), listed, moment=moment, symbols=symbols)
    expression, exact = formula.to_sympy(), hc.moment if moment else hc.cumulant

    def expected(model, listed, time):
        read = [x(time) if isinstance(x, hc.Signal) else x for x in listed]
        return approx(exact(regime(model), read), rel=1e-9)

    assert formula(times[0]) == expected(model, listed, times[0])
    for time in times:
        assert put(expression, {**OTHER, t: time}) == expected(*build(OTHER)[:2], time)
    return expression


@pytest.fixture(params=["flint", "sympy"])
def either_library(request, monkeypatch):
    if request.param == "sympy":
        monkeypatch.setitem(sys.modules, "flint", None)
    else:
        import flint  # noqa: F401


def test_the_published_cumulants_of_a_count(either_library):
    """Privault, Recursive computation of the Hawkes cumulants (2021)."""
    E = exp((a - b) * t)
    mean = nu * (b * (b - a) * t - a + a * E) / (b - a) ** 2
    powers_of_e = [
        a * b * (42 * b**3 + 30 * a * b**2 - 7 * a**2 * b + a**3)
        + 6 * b**4 * (2 * a**2 - a * b - b**2) * t,
        3 * (18 * a**3 * b**2 - 16 * a**2 * b**3 - a**4 * b - 14 * a * b**4 - 2 * a**5)
        + 18 * a**2 * b * (4 * a * b**2 - 4 * b**3 + a**2 * b - a**3) * t
        - 18 * a**3 * b**2 * (a - b) ** 2 * t**2,
        9 * (2 * a**2 * b**3 - 5 * a**3 * b**2 - a**4 * b + 2 * a**5)
        + 18 * a**3 * b * (b**2 - 3 * a * b + 2 * a**2) * t,
        -(a**3) * (2 * b**2 - 11 * a * b + 12 * a**2),
    ]
    third = -nu / (6 * (a - b) ** 6) * sum(x * E**k for k, x in enumerate(powers_of_e))
    for order, published in [(1, mean), (3, third)]:
        formula = hc.closed_form(NEURON, [N] * order, symbols=ALL)
        difference = formula.to_sympy() - published
        in_e = difference.replace(exp, lambda x: u ** sympy.cancel(x / ((a - b) * t)))
        assert sympy.cancel(in_e) == 0
    assert formula(2.3) == approx(53.299060615934, rel=1e-12)
    assert sympy.count_ops(formula.to_sympy()) < 1.5 * sympy.count_ops(third)
    assert formula.to_latex() == sympy.latex(formula.to_sympy())
    assert repr(formula) == "<closed form in t, a, b, nu>"


PAIR = [[a, c], [d, e]]
CASES = {
    "sixth of a count": case(a, lambda n: [N] * 6),
    "fourth of a potential": case(a, lambda n: [n.v(0, tau)] * 4),
    "two taus and two times": case(a, lambda n: [n.v(0, tau)(n.at(s)), N(n.at(u)), n.v(0, sigma)]),
    "a sum with an intensity": case(a, lambda n: [2 + hc.Intensity(0) - N / 2, N(1.5)]),
    "branching ratio and time constant": case(a / tau, lambda n: [N] * 3, decay=1 / tau),
    "expressions": case(exp(-c) * sympy.sqrt(a), lambda n: [N(n.at(2 * s)), N], b**2, nu + mu),
    "alpha shapes": case(a, lambda n: [n.v(0, tau, hc.AlphaPotential)] * 2, kind=hc.AlphaKernel),
    "rise times": case(a, lambda n: [n.v(0, tau, rise=0.1), N], rise=0.25),
    "a chain": case([[0, 0, 0], [a, 0, 0], [0, c, 0]], lambda n: [n.v(2, tau)] * 3),
    "a chain with its own decays": case(
        [[0, 0, 0], [a, 0, 0], [d, c, e]], lambda n: [hc.Count(2)] * 2, [[b, nu, mu]] * 3, [1, 2, 3]
    ),
    "a resonance by design": case([[0, 0], [a, 0]], lambda n: [n.v(1, 1 / b)] * 2),
    "a symmetric pair": case([[a, c], [c, a]], lambda n: [N, hc.Count(1), N]),
    "a pair that rings": case([[0, -a], [c, 0]], lambda n: [n.v(0, tau), hc.Count(1)]),
    "a discriminant of either sign": case([[a, -c], [e / 10, 0.2]], lambda n: [N, N], decay=2),
    "complex numbers": case([[0.6, -0.25], [1, 0.35]], lambda n: [n.v(0, tau)(n.at(s)), N], 2),
    "a ring": case([[0, 0, a], [c, 0, 0], [0, d, 0]], lambda n: [N]),
    "a ring of five": case(a * Matrix(np.roll(np.eye(5, dtype=int), 1, 0)), lambda n: [N], 2),
    "one factor of any weights": case(a * DENSE, lambda n: [n.v(0, tau)]),
    "weights of nearly rank one": case(a * (np.outer([1, 2, 3], [1, 5, 3]) / 29), lambda n: [N], 2),
    "a loop that feeds a neuron": case(
        [[1, 0.5, 0], [0.5, 0, 0], [a, 0, c]], lambda n: [hc.Count(2)] * 2, 2
    ),
    "no symbol in a rate": case(DENSE, lambda n: [N(n.at(s)), N], 2, [nu, mu, nu * mu]),
    "no links": case(0, lambda n: [n.v(0, tau)] * 3),
}


@pytest.mark.parametrize("name", CASES)
def test_other_numbers(name):
    check(CASES[name])


@pytest.mark.parametrize("name", ["a pair that rings", "complex numbers", "a ring of five"])
def test_complex_eigenvalues_give_sines_and_cosines(name):
    model, listed, symbols = CASES[name](OWN)
    expression = hc.closed_form(model, listed, symbols=symbols).to_sympy()
    assert expression.has(sympy.sin) and not expression.has(sympy.I)


def test_two_neurons_with_every_parameter(either_library):
    build = case(PAIR, lambda n: [n.v(0, tau), n.v(1, tau)], baseline=[nu, mu])
    assert check(build, times=[1.5]).free_symbols == {t, a, b, c, d, e, nu, mu, tau}


def test_a_notebook_typesets_only_what_can_be_read():
    short = hc.closed_form(NEURON, [N], symbols=ALL)
    assert short.to_latex() in short._repr_latex_()
    model, listed, symbols = case(PAIR, lambda n: [N, hc.Count(1)], baseline=[nu, mu])(OWN)
    assert hc.closed_form(model, listed, symbols=symbols)._repr_latex_() is None


def test_a_steady_state_has_no_square_root():
    model, listed, symbols = case(PAIR, lambda n: [hc.Intensity(0)], baseline=[nu, mu])(OWN)
    rate = hc.closed_form(model.stationary(), listed, symbols=symbols).to_sympy()
    rates = (sympy.eye(2) - Matrix(PAIR) / b).solve(Matrix([nu, mu]))
    assert sympy.cancel(rate - rates[0]) == 0


REGIMES = {
    "from silence": lambda model: model,
    "cluster": lambda model: model.cluster(0, 0.25),
    "given": lambda model: model.given([[-0.5, 0.25]] * model.size, now=0.3),
    "stationary": lambda model: model.stationary(),
}


@pytest.mark.parametrize("moment", [False, True])
@pytest.mark.parametrize("regime", REGIMES)
def test_regimes_and_moments(regime, moment):
    check(case(a, lambda n: [n.v(0, tau)(n.at(s)), N]), REGIMES[regime], moment)
    irrational = case([[1, 0.5], [0.5, 0]], lambda n: [N(n.at(s)), N], decay=2)
    check(irrational, REGIMES[regime], moment)


def test_a_step_stays_where_it_is_when_a_time_moves_on():
    def build(values):
        n = Numbers(values)
        model = hc.Hawkes(NEURON.kernel, hc.StepBaseline([0, 0.8], n([nu, mu])))
        return model, [N(values[s]), N], {"baseline": [nu, mu], "times": {values[s]: s}}

    model, listed, symbols = build({**OWN, s: 0.8})
    expression = hc.closed_form(model, listed, symbols=symbols).to_sympy()
    model, listed, _ = build({**OTHER, s: 1.3})
    for time in (0.5, 1, 2):
        expected = hc.covariance(model, listed[0], N(time))
        assert put(expression, {**OTHER, s: 1.3, t: time}) == approx(expected, rel=1e-9)
    from_zero = hc.closed_form(NEURON, [N(0)], symbols={"times": {0: s}}).to_sympy()
    assert put(from_zero, {s: 2}) == approx(hc.mean(NEURON, N(2)), rel=1e-9)


def test_a_sum_of_kernels():
    def build(values):
        n = Numbers(values)
        kernel = hc.ExponentialKernel(n(a), n(b)) + hc.ExponentialKernel(-0.2, n(nu))
        return hc.Hawkes(kernel, 3), [N, N], {"weights": [a, None], "decay": [b, nu]}

    check(build)


def test_derivatives_against_gradient():
    build = case(a, lambda n: [n.v(0, tau)] * 2)
    model, listed, symbols = build(OWN)
    formula = hc.closed_form(model, listed, symbols=symbols)
    model, listed, _ = build(OTHER)
    slopes = hc.gradient(model, [x(1.5) for x in listed])
    found = {x: formula.to_sympy().diff(x) for x in (a, b, nu, tau)} | {
        t: formula.diff().to_sympy()
    }
    expected = [slopes.weights, slopes.decay, slopes.baseline, slopes.tau.sum(), slopes.time]
    for expression, slope in zip(found.values(), expected, strict=True):
        assert put(expression, {**OTHER, t: 1.5}) == approx(np.sum(slope), rel=1e-8)


@pytest.mark.parametrize("order", [1, 2])
def test_the_papers_sensitivity(order):
    network, v = hc.paper.network(), hc.Potential(3, 0.01)
    weights = network.kernel.weights
    expression = hc.closed_form(network, [v] * order, symbols={"weights": a * weights}).to_sympy()
    assert not expression.atoms(sympy.Float)
    scaled = hc.Hawkes(hc.ExponentialKernel(0.6 * weights, 50), network.baseline)
    found, values = hc.gradient(scaled, [v(0.1)] * order), {a: 0.6, t: 0.1}
    assert put(expression, values) == approx(found.value, rel=1e-9)
    above, below = (put(expression, {a: 0.6 + step, t: 0.1}) for step in (1e-5, -1e-5))
    assert (above - below) / 2e-5 == approx(np.sum(weights * found.weights), rel=1e-8)


def test_at_a_resonance_a_call_and_the_limit_are_right():
    critical = hc.Hawkes(hc.ExponentialKernel(2, 2), 3)
    formula = hc.closed_form(critical, [N], symbols=ALL)
    assert formula(1.5) == approx(3 * 1.5 + 3 * 1.5**2, rel=1e-12)
    limit = sympy.limit(formula.to_sympy(), a, b)
    assert sympy.expand(limit) == nu * t + nu * b * t**2 / 2


def test_a_symbol_may_stand_for_a_weight_of_zero_in_a_large_sparse_network():
    weights = scipy.sparse.lil_array((3000, 3000))
    weights[2, 1] = 0.5
    symbols = {"weights": sympy.SparseMatrix(3000, 3000, {(2, 1): 0.5, (1, 0): a})}
    model = hc.Hawkes(hc.ExponentialKernel(weights, 1), 4).stationary()
    formula = hc.closed_form(model, [hc.Intensity(2)], symbols=symbols)
    assert (sympy.expand(formula.to_sympy()), formula(0)) == (6 + 2 * a, 6)


def test_names_are_matched():
    model = hc.Hawkes(hc.ExponentialKernel([[0, 0], [1, 0]], 2), 3, labels=["in", "out"])
    weights = pd.DataFrame([[a, 0], [0, 0]], index=["out", "in"], columns=["in", "out"])
    for baseline in ({"out": mu, "in": nu}, pd.Series({"out": mu, "in": nu})):
        symbols = {"weights": weights, "baseline": baseline}
        rate = hc.closed_form(model.stationary(), [hc.Intensity("out")], symbols=symbols)
        assert sympy.expand(rate.to_sympy()) == mu + a * nu / 2


def test_named_baselines_go_by_neuron_and_others_by_step():
    steps = hc.StepBaseline([0, 1], [[1, 1], [3, 3]])
    model = hc.Hawkes(hc.ExponentialKernel(np.zeros((2, 2)), 2), steps, labels=["E", "I"])
    for baseline, expected in [({"I": mu, "E": nu}, 3 * nu), (Matrix([nu, mu]), nu + 2 * mu)]:
        count = hc.closed_form(model, [N(3)], symbols={"baseline": baseline})
        assert sympy.expand(count.to_sympy()) == expected
    with pytest.raises(ValueError, match="one number, but must give it 2"):
        hc.StepBaseline([0, 1], {"E": 1, "I": 3})


def test_rounded_roots_leave_no_terms_of_noise():
    model, listed, symbols = case(a * DENSE, lambda n: [hc.Intensity(0)], 2, 1)(OWN)
    rate = hc.closed_form(model.stationary(), listed, symbols=symbols).to_sympy()
    exact = sympy.cancel((sympy.eye(3) - a * DENSE / 2).solve(sympy.ones(3, 1))[0])
    assert sympy.degree(sympy.numer(rate), a) == sympy.degree(sympy.numer(exact), a)
    assert put(rate, OTHER) == approx(put(exact, OTHER), rel=1e-15)


def test_symbols_that_are_never_stable_have_no_steady_state():
    with pytest.raises(hc.UnstableError, match="from silence"):
        hc.closed_form(NEURON.stationary(), [N], symbols={"weights": b, "decay": b})


def stored():
    model, listed, symbols = case([[0, 0], [a, 0]], lambda n: [n.v(1, tau)(n.at(s)), N])(OWN)
    return hc.closed_form(model, listed, symbols=symbols).diff()


def test_pickles():
    formula = stored()
    fresh = pickle.dumps(formula)
    assert b"_symbolic" not in fresh and b"DomainMatrix" not in fresh
    for data in (fresh, (Path(__file__).parent / "pickles/symbols-0.2.0.pickle").read_bytes()):
        assert pickle.loads(data).to_sympy() == formula.to_sympy()


def test_a_number_that_is_not_the_models_brings_a_warning():
    with pytest.warns(UserWarning, match=r"symbols\['decay'\] is 2, but .* has 1.9"):
        formula = hc.closed_form(NEURON.stationary(), [hc.Intensity(0)], symbols={"decay": 2})
    assert formula.to_sympy() == Rational(60, 13)


def everything(size):
    model = hc.Hawkes(hc.ExponentialKernel(np.full((size, size), 0.1), 9), 1)
    return model, {"weights": Matrix(size, size, sympy.symbols(f"w:{size**2}")), "decay": b}


@pytest.mark.parametrize(
    ("size", "order", "words"),
    [
        (3, 1, "no usable form.* w0, w1"),
        (12, 1, "too large.* w0, w1"),
        (2, 30, "too large.* b, w0"),
    ],
)
def test_a_refusal_names_the_symbols_to_give_up(size, order, words):
    model, symbols = everything(size)
    with pytest.raises(ValueError, match=words):
        hc.closed_form(model, [N] * order, symbols=symbols)


def test_ctrl_c():
    model, symbols = everything(2)
    timer = threading.Timer(0.05, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        hc.closed_form(model, [N] * 4, symbols=symbols).to_sympy()
    timer.join()


@pytest.mark.parametrize(
    ("symbols", "error", "words"),
    [
        ([a], TypeError, "mapping"),
        ({"weight": a}, ValueError, "'weight'.*weights, decay"),
        ({"weights": "a"}, TypeError, "sympy.symbols"),
        ({"weights": PAIR}, ValueError, r"shape \(2, 2\).*1 by 1"),
        ({"weights": [[a], [b, c]]}, ValueError, "shape"),
        ({"weights": a * t}, ValueError, "symbol t"),
        ({"weights": sympy.I * a}, ValueError, "real and finite"),
        ({"weights": np.nan}, ValueError, "real and finite"),
        ({"decay": 0}, ValueError, "positive"),
        ({"baseline": [nu, mu]}, ValueError, "one for each neuron"),
        ({"tau": tau}, TypeError, "map each"),
        ({"tau": {tau: 0.4}}, TypeError, "map each"),
        ({"tau": {0.5: tau}}, ValueError, r"0\.5.*\[0\.4\]"),
        ({"times": {1: 3}}, ValueError, "must hold a symbol"),
        ({"times": {2: s}}, ValueError, r"2\.0.*\[1\.0\]"),
    ],
)
def test_bad_symbols(symbols, error, words):
    with pytest.raises(error, match=words):
        hc.closed_form(NEURON, [hc.Potential(0, 0.4), N(1)], symbols=symbols)


def test_a_sum_of_kernels_needs_a_list():
    model = hc.Hawkes(NEURON.kernel + NEURON.kernel, 1)
    with pytest.raises(ValueError, match="sum of 2"):
        hc.closed_form(model, [N], symbols={"decay": b})
