"""Models, signals and observables as values: equality, repr, immutability and pickles."""

import copy
import gc
import operator
import pickle
import pickletools
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats

import hawkes_cumulants as hc
from networks import PAIR, exponential, pair
from tolerance import approx

PICKLES = Path(__file__).with_name("pickles")

# Each makes a value that differs from all the others.
RECIPES = [
    "ExponentialKernel(2, 3)",
    "ExponentialKernel(PAIR, 40)",
    "ExponentialKernel(PAIR, [[1, 2], [3, 4]], delay=0.5)",
    "ExponentialKernel(PAIR, 40, rise=0.025)",
    "ExponentialKernel(PAIR, 40, delay=0.5, rise=[[0, 1], [2, 3]])",
    "AlphaKernel(PAIR, 40)",
    "PowerLawKernel(PAIR, 0.01, 1.5)",
    "CustomKernel(PAIR, cos, support=1, breaks=[0.5])",
    "CustomKernel(PAIR, cos, support=1, breaks=[0.5], resolution=0.1)",
    "ExponentialKernel(2, 3) + AlphaKernel(1, 2)",
    "sum([ExponentialKernel(2, 3)] * 3)",
    "StepBaseline([0, 1], [2, 3])",
    "StepBaseline([0, 1], {'a': [2, 3], 1: [4, 5]})",
    "CustomBaseline(cos, breaks=[1])",
    "CustomBaseline(cos, breaks=[1], resolution=0.1)",
    "pair()",
    "pair(5)",
    "pair(cos)",
    "pair(StepBaseline([0, 1], [[2, 3], [4, 5]]))",
    "pair(labels='ab'.split('b'))",
    "pair().stationary()",
    "pair().cluster(1, 0.5)",
    "pair().given([[0.1, 0.2], []], 0.3)",
    "Marks([1, 2])",
    "Marks([1, 2], [0.25, 0.75], exponent=0.5)",
    "Marks(stats.gamma(2, scale=0.5))",
    "Marks(stats.poisson(2))",
    "pair(marks=Marks([0, 2]))",
    "pair(marks=[None, Marks([0, 2])])",
    "pair(marks=Marks([0, 2])).cluster(1)",
    "pair(marks=Marks([0, 2])).cluster(1, mark=2)",
    "pair(marks=Marks([0, 2])).given([[0.2, 0.1], []], 0.3, marks=[[1, 2], []])",
    "Count(0).weighted()",
    "(Count(0) - 1).weighted(cos, breaks=[1])(2)",
    "Potential(0, 0.01)",
    "Potential('0', 0.01)",
    "Potential(0, 0.01, rise=0.01)",
    "AlphaPotential(0, 0.01)",
    "Filtered(0, cos, support=1)",
    "Filtered(0, cos, support=1, resolution=0.1)",
    "Count(0)",
    "Intensity(0)",
    "-65 + 0.5 * Count(0) - Count(1)",
    "Count(0)(1)",
    "Count(0)([1])",
    "(Count(0) / 3 + 1)([[1], [2]])",
    "Count(0)([2, 3]) - Count(0)(1) - 1",
    "SpikeSum(0, cos, [1, 2], breaks=[0.5])",
    "SpikeSum(0, cos, [1, 2], breaks=[0.5], resolution=0.1)",
]
LARGE = [
    "ExponentialKernel(np.arange(100).reshape(10, 10), 1)",
    "ExponentialKernel(scipy.sparse.coo_array(PAIR), 40)",
    "ExponentialKernel(scipy.sparse.csr_matrix((50, 50)), 40)",
    "ExponentialKernel(pd.DataFrame(PAIR, ['a', 'b'], ['a', 'b']), 40)",
    "sum(Count(i) for i in range(1100))",
    "Count(0)(np.arange(1000))",
    "Count(0)(np.empty((0, 3)))",
]
NAMES = {**vars(hc), **globals(), "cos": np.cos, "pd": pd, "stats": scipy.stats}


def make(recipe):
    return eval(recipe, NAMES)


@pytest.mark.parametrize("recipe", RECIPES + LARGE)
def test_equal_only_to_its_like(recipe):
    value = make(recipe)
    assert (value == make(recipe)) is True
    assert hash(value) == hash(make(recipe))
    assert [other for other in RECIPES if value == make(other)] in ([recipe], [])
    for stranger in (None, 0, np.zeros(3)):
        assert (value == stranger) is False
        assert operator.ne(stranger, value) is True


@pytest.mark.parametrize("recipe", RECIPES)
def test_repr_is_the_call_that_makes_it(recipe):
    value = make(recipe)
    assert make(repr(value).replace(repr(np.cos), "cos")) == value


@pytest.mark.parametrize("recipe", LARGE)
def test_repr_stays_short(recipe):
    assert len(repr(make(recipe))) < 200


@pytest.mark.parametrize("recipe", RECIPES + LARGE)
def test_pickles_hold_only_public_calls(recipe):
    value = make(recipe)
    for protocol in range(2, pickle.HIGHEST_PROTOCOL + 1):
        assert pickle.loads(pickle.dumps(value, protocol)) == value
    assert copy.deepcopy(value) == value
    names = [
        arg.split()
        for op, arg, _ in pickletools.genops(pickle.dumps(value, 3))
        if op.name == "GLOBAL"
    ]
    ours = [(module, name) for module, name in names if module.startswith("hawkes")]
    assert ours
    assert all(module == "hawkes_cumulants" and name[0] != "_" for module, name in ours)


@pytest.mark.parametrize(
    "path", sorted(PICKLES.glob("values-*.pickle")), ids=lambda path: path.name
)
def test_pickles_of_each_release_still_load(path):
    """Each file holds `{recipe: make(recipe)}` for some recipes."""
    for recipe, value in pickle.loads(path.read_bytes()).items():
        assert value == make(recipe)


@pytest.mark.parametrize("recipe", RECIPES)
def test_nothing_public_can_be_changed(recipe):
    value = make(recipe)
    for name in ["anything", *(name for name in dir(value) if name[0] != "_")]:
        with pytest.raises(AttributeError):
            setattr(value, name, 0)


@pytest.mark.parametrize(
    "call",
    ["CustomKernel(1, cos", "CustomBaseline(cos", "Filtered(0, cos", "SpikeSum(0, cos, 1"],
)
def test_a_resolution_is_none_or_positive(call):
    assert make(f"{call})").resolution is None
    assert make(f"{call}, resolution=2)").resolution == 2
    for bad in ("0", "-1", "np.inf", "np.nan"):
        with pytest.raises(ValueError, match=r"resolution is .*, but must be positive and finite"):
            make(f"{call}, resolution={bad})")
    with pytest.raises(TypeError, match="resolution"):
        make(f"{call}, resolution='fine')")


def test_inputs_are_copied_and_outputs_cannot_reach_inside():
    weights, baseline, times = np.array(PAIR, float), np.array([90.0, 30.0]), np.array([1.0, 2.0])
    model, x = exponential(weights, 40, baseline), hc.Count(0)(times)
    weights[:] = baseline[:] = times[:] = model.branching_matrix[:] = 0
    for array in (model.kernel.weights, model.baseline):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    assert (model, x) == (pair(), hc.Count(0)([1, 2]))


def test_sums_are_equal_in_any_order_and_grouping():
    a, b = hc.Count(0), hc.Potential(1, 2)
    assert a + b == b + a == sum([a, b])
    assert a + a == 2 * a == np.float64(2) * a == a / 0.5
    assert (a - b)(1) == a(1) - b(1) == -(b(1) - a(1))
    assert 1 - a == -a + 1 != +a


def test_deep_and_shared_sums_are_cheap():
    doubled = hc.Count(0)
    for _ in range(200):
        doubled = doubled + doubled
    assert doubled == 2.0**200 * hc.Count(0)
    population = sum(hc.Count(i) for i in range(10_000))
    model = exponential(scipy.sparse.csr_array((10_000, 10_000)), 1, 3)
    assert hc.variance(model, population(2)) == approx(60_000, rel=1e-10)


def test_callables_compare_by_identity():
    first, second = (lambda u: u), (lambda u: u)
    assert hc.Filtered(0, first) == hc.Filtered(0, first) != hc.Filtered(0, second)


def test_cloudpickle_carries_a_lambda():
    import cloudpickle

    model = pickle.loads(cloudpickle.dumps(exponential(0, 1, lambda t: 2 * t)))
    assert hc.mean(model, hc.Count(0)(3)) == approx(9)


@pytest.mark.parametrize(
    "make",
    [
        lambda f: exponential(0, 1, f).given([[]], 1),
        lambda f: hc.Hawkes(hc.CustomKernel(0.1, f, support=1) + hc.AlphaKernel(0, 1), 1),
        lambda f: 2 * hc.Filtered(0, f)(1) + hc.SpikeSum(0, f, 1),
        lambda f: hc.distribution(exponential(0, 1, f), hc.Count(0)(1)),
    ],
)
def test_a_value_that_holds_its_owners_method_is_freed(make):
    class Owner:
        def rate(self, t):
            return 1 + 0 * t

    owner = Owner()
    owner.value, watch = make(owner.rate), weakref.ref(owner)
    del owner
    gc.collect()
    assert watch() is None


def test_a_function_lives_as_long_as_what_was_made_of_it():
    model = exponential(0, 1, lambda t: 2 * t).given([[]], 0)
    law = hc.distribution(model, hc.Count(0)(1))
    observables = (hc.SpikeSum(0, lambda s: s + 0 * gc.collect(0), 3) for _ in range(2))
    gc.collect()
    assert hc.cumulant(model, observables) == approx(3**4 / 2, rel=1e-9)
    del model
    gc.collect()
    assert law.sf(11) == approx(scipy.stats.poisson(1).sf(11), rel=1e-3)
