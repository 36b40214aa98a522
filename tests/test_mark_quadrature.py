"""The law of a mark: what `Marks` takes, and how it is integrated.

With no coupling, the n-th cumulant of a count that is weighted by h is its mean times E[h(mark)ⁿ].
"""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import hawkes_cumulants as hc
from networks import exponential
from tolerance import approx

N = hc.Count(0)


def moments(law, order, function=None, **keywords):
    model = exponential(0, 1, 1, marks=law if isinstance(law, hc.Marks) else hc.Marks(law))
    return hc.cumulants(model, N.weighted(function, **keywords)(1), order)


def power(n):
    return np.arange(1.0, n + 1)


LAWS = {
    "gamma": (stats.gamma(2, scale=0.5), special.poch(2, power(30)) / 2 ** power(30)),
    "nearly all tiny": (stats.gamma(0.05), special.poch(0.05, power(6))),
    "lognormal": (stats.lognorm(1), np.exp(power(10) ** 2 / 2)),
    "stretched": (stats.weibull_min(0.4), special.gamma(1 + power(6) / 0.4)),
    "narrow": (stats.uniform(1000, 1e-3), (1000 + 5e-4) ** power(4)),
    "arcsine": (stats.beta(0.5, 0.5), special.poch(0.5, power(6)) / special.gamma(power(6) + 1)),
    "kinked": (stats.triang(0.5), 4 * (1 - 0.5 ** (power(5) + 1)) / special.poch(power(5) + 1, 2)),
    "cut off": (
        stats.truncpareto(1.5, 1e4),
        1.5 * (1e4 ** (power(6) - 1.5) - 1) / (power(6) - 1.5) / (1 - 1e-6),
    ),
    "barely finite": (stats.pareto(4.002), 4.002 / (4.002 - power(4))),
    "with a gap": (
        stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3])),
        (1 + 3 ** (power(4) + 1) - 2 ** (power(4) + 1)) / (2 * power(4) + 2),
    ),
    "with no quantiles": (stats.foldnorm(0), [(2 / math.pi) ** 0.5, 1, (8 / math.pi) ** 0.5, 3]),
    "with no upper ones": (stats.betaprime(5, 6), [1, 1.5, 3.5, 14]),
    "tiny unit": (stats.expon(scale=1e-9), special.gamma(power(5) + 1) * 1e-9 ** power(5)),
    "Poisson": (stats.poisson(1), [1, 2, 5, 15, 52, 203]),
    "geometric": (stats.geom(0.001), [1000, 1999000]),
    "shifted": (stats.bernoulli(0.25, loc=0.1), 0.75 * 0.1 ** power(3) + 0.25 * 1.1 ** power(3)),
    "listed": (stats.rv_discrete(values=([0.5, 2], [0.5, 0.5])), [1.25, 2.125]),
    "a random variable": (stats.Uniform(a=0, b=1), 1 / (power(4) + 1)),
}


@pytest.mark.parametrize("name", LAWS)
def test_moments_of_a_law(name):
    law, expected = LAWS[name]
    assert moments(law, len(expected)) == approx(expected, rel=1e-10)


def test_a_law_that_has_only_a_quantile_function_of_its_own():
    class Exponential(stats.rv_continuous):
        def _ppf(self, p):
            return -np.log1p(-p)

    assert moments(Exponential(a=0), 4) == approx([1, 2, 6, 24], rel=1e-10)
    with pytest.raises(hc.AccuracyError, match="law of marks") as refusal:
        moments(Exponential(a=0), 10)  # Too much of it lies beyond the last double below 1.
    assert abs(refusal.value.value[-1] - math.factorial(10)) <= refusal.value.error[-1] < 100


def test_many_observed_marks_are_a_law():
    observed = np.random.default_rng(1).pareto(1.5, 20000)
    expected = [math.fsum(observed**n) / len(observed) for n in range(1, 9)]
    assert moments(observed, 8) == approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("function", "breaks", "expected"),
    [
        (lambda z: z >= 3, [3], [math.exp(-3)] * 4),
        (lambda z: z >= 3, [], [math.exp(-3)] * 4),
        (lambda z: 1 if z > 40 else 0, [40], [math.exp(-40)] * 2),
        (lambda z: (z > 1) & (z < 1 + 1e-4), [1, 1 + 1e-4], [-math.expm1(-1e-4) / math.e]),
        (lambda z: np.maximum(z - 2, 0), [], math.exp(-2) * special.gamma(power(4) + 1)),
        (np.log, [], [-np.euler_gamma, np.euler_gamma**2 + math.pi**2 / 6]),
        (lambda z: z**-0.2, [], special.gamma(1 - 0.2 * power(4))),
        (lambda z: np.exp(z / 5), [], 1 / (1 - power(4) / 5)),
        (np.cos, [], [0.5, 0.6]),
    ],
)
def test_functions_of_an_exponential_mark(function, breaks, expected):
    found = moments(stats.expon(), len(expected), function, breaks=breaks)
    assert found == approx(expected, rel=1e-10)


def test_weights_multiply_and_leave_the_constant():
    model = exponential(0, 1, 1, marks=hc.Marks(stats.expon()))
    x = (2 * N + 7).weighted().weighted(lambda z: z > 1, breaks=[1])
    assert hc.mean(model, x(1)) == approx(7 + 4 / math.e, rel=1e-11)


@pytest.mark.parametrize("law", [stats.lognorm(0.8), stats.pareto(4.5), stats.uniform(0, 3)])
@pytest.mark.parametrize("exponent", [1, 0.6, -0.2])
def test_a_cluster_of_one_generation_has_the_moments_of_the_gain(law, exponent):
    """Given the mark z, the children are a Poisson number of mean z ** exponent."""
    marks = hc.Marks(law, exponent=exponent)
    model = exponential([[0, 0], [1, 0]], 1, [1, 0], marks=[marks, None]).stationary()
    a = exponent * power(4)
    gains = {"lognorm": np.exp(0.32 * a**2), "pareto": 4.5 / (4.5 - a), "uniform": 3**a / (a + 1)}
    expected = gains[law.dist.name]
    assert hc.integrated_cumulant(model, [1] * 4) == approx(expected @ [1, 7, 6, 1], rel=1e-10)
    found, error = hc.cumulant(model, [hc.Intensity(1)(0)] * 4, return_error=True)
    assert abs(found - expected[3] / 4) <= error + 1e-14 * found


INFINITE = "infinite.*cut the law off|infinite, so cut their law off"


@pytest.mark.parametrize("index", [2.5, 3])
def test_an_infinite_moment_is_refused(index):
    model = exponential(0.3, 1, 1, marks=hc.Marks(stats.pareto(index)))
    assert hc.variance(model, N(1)) > 0
    for call in (
        lambda: hc.skewness(model, N(1)),
        lambda: hc.cumulant(model.cluster(0, mark=1), [N(1)] * 3),
        lambda: hc.variance(model, N.weighted(np.square)(1)),
        lambda: hc.gradient(model, [N(1)] * 3),
        lambda: hc.integrated_cumulant(model, [0] * 3),
    ):
        with pytest.raises(ValueError, match=INFINITE):
            call()


def test_an_infinite_variance_leaves_the_means():
    model = exponential(0.1, 1, 1, marks=hc.Marks(stats.pareto(1.5)))
    assert hc.stationary_rates(model) == approx([1 / 0.7], rel=1e-12)
    for function in (hc.spectrum, hc.covariance_density):
        with pytest.raises(ValueError, match=INFINITE):
            function(model, 1.0)


def test_an_infinite_mean_gain():
    model = exponential([[0.1, 0], [0, 0.5]], 1, 1, marks=[hc.Marks(stats.pareto(0.9)), None])
    assert model.branching_matrix.tolist() == [[math.inf, 0], [0, 0.5]]
    assert not model.is_stable
    for call in (lambda: hc.mean(model, N(1)), model.stationary):
        with pytest.raises(ValueError, match=INFINITE):
            call()
    alone = hc.cumulants(exponential(0.5, 1, 1), N(1), 3)
    assert hc.cumulants(model, hc.Count(1)(1), 3) == approx(alone, rel=1e-10)


def test_only_the_moments_that_are_needed_must_be_finite():
    model = exponential(0.5, 1, 1, marks=hc.Marks(stats.pareto(1.5), exponent=0))
    third = hc.cumulant(exponential(0.5, 1, 1), [N(1)] * 3)
    assert hc.cumulant(model, [N.weighted()(1), N(1), N(1)]) == approx(3 * third, rel=1e-10)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: hc.Marks([1, -2]), ValueError, r"\[1\] is -2.*non-negative"),
        (lambda: hc.Marks([1, math.nan]), ValueError, "nan"),
        (lambda: hc.Marks([]), ValueError, "no values"),
        (lambda: hc.Marks([1, 2], [0.5, 0.4]), ValueError, "add up to 0.9"),
        (lambda: hc.Marks([1, 2], [1.5, -0.5]), ValueError, r"probabilities\[1\]"),
        (lambda: hc.Marks([1, 2], [1]), ValueError, "one for each of the 2"),
        (lambda: hc.Marks([0, 2], exponent=-1), ValueError, "infinite gain"),
        (lambda: hc.Marks(stats.norm(5, 0.1)), ValueError, "must not be negative"),
        (lambda: hc.Marks(stats.gamma), TypeError, "must be frozen"),
        (lambda: hc.Marks(stats.gamma(-1)), ValueError, "does not allow"),
        (lambda: hc.Marks(stats.gamma([1, 2])), ValueError, "one law"),
        (lambda: hc.Marks(stats.expon(), [1]), TypeError, "leave them out"),
        (lambda: hc.Marks(np.exp), TypeError, "frozen SciPy distribution"),
        (lambda: exponential(0, 1, 1, marks=stats.expon()), TypeError, r"pass Marks\(law\)"),
        (lambda: exponential(0, 1, 1, marks=[0, 2]), TypeError, r"marks\[0\] is 0"),
        (lambda: exponential(np.eye(2), 1, 1, marks=[hc.Marks([1])]), ValueError, "each of the 2"),
        (lambda: exponential(0, 1, 1).cluster(0, mark=2), ValueError, "no law of marks"),
        (lambda: exponential(0, 1, 1).given([[0]], 1, marks=[[2]]), ValueError, "no law of marks"),
        (lambda: FAILING.given([[0]], 1), ValueError, "marks is missing"),
        (lambda: FAILING.given([[0, 1]], 1, marks=[[2]]), ValueError, "each of the 2 times"),
        (lambda: FAILING.given([[0]], 1, marks=[[-1]]), ValueError, r"marks\[0\]\[0\] is -1"),
        (lambda: FAILING.cluster(0, mark=-1), ValueError, "mark is -1"),
        (lambda: N.weighted(2), TypeError, "function of the mark"),
        (lambda: hc.mean(FAILING, N.weighted(np.log)(1)), ValueError, r"function\(0.*-inf"),
    ],
)
def test_slips(make, error, words):
    with pytest.raises(error, match=words):
        make()


FAILING = exponential(0.5, 1, 1, marks=hc.Marks([0, 2]))


def test_marks_are_matched_by_name_and_follow_their_times():
    law = hc.Marks([1, 3])
    weights = [[0.1, 0.2], [0.3, 0]]
    model = exponential(weights, 1, 1, labels=["a", "b"], marks=pd.Series({"b": law, "a": None}))
    assert model.marks == (None, law)
    plain = model.given([[], [0.1, 0.5]], 1, marks=[[], [2, 7]])
    assert model.given({"b": [0.5, 0.1]}, 1, marks={"b": [7, 2]}) == plain
    assert model.given({"b": [0.5, 0.1], "a": []}, 1, marks=[[7, 2], []]) == plain
    assert model.given([[0.3], [0.1, 0.5]], 1, marks={"b": [2, 7]}) != plain
    assert hc.mean(plain, hc.Count(" B").weighted()(0.3)) == 2
