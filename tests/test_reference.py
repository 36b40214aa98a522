"""The reference values, which cases.md describes, and the contract of rtol."""

import json
from pathlib import Path

import numpy as np
import pytest

import cases
import hawkes_cumulants as hc
from networks import distinct, printed
from tolerance import approx

CASES = [
    case
    for name in ("cases.json", "marked.json")
    for case in json.loads(Path(__file__).with_name(name).read_text())
]


def each_case(*groups):
    chosen = [case for case in CASES if case["group"] in groups]
    return pytest.mark.parametrize("case", chosen, ids=[case["name"] for case in chosen])


def built(case):
    return cases.model(case["model"]), cases.observables(case["observables"])


@each_case("core", "regimes", "kernels", "gradient", "marks")
@pytest.mark.parametrize("statistic", ["cumulant", "moment"])
def test_reference_value(case, statistic):
    value = getattr(hc, statistic)(*built(case))
    assert type(value) is float
    assert value == approx(case[statistic], rel=1e-9)


@each_case("core", "regimes", "kernels", "marks")
def test_rtol_is_met_and_the_estimate_covers_the_error(case):
    model, observables = built(case)
    exact = case["cumulant"]
    # rtol is relative to the integral of the integrand's absolute value. That is the value itself
    # unless signs are mixed, and in these cases never a hundred times more.
    signs = [np.min(kernel["weights"]) for kernel in case["model"]["kernels"]]
    size = abs(exact) * (100 if min(signs) < 0 else 1)
    for rtol in 10.0 ** np.arange(-4, -13, -1):
        value, error = hc.cumulant(model, observables, rtol=rtol, return_error=True)
        assert abs(value - exact) <= error + np.spacing(abs(exact)), rtol
        assert error <= rtol * size * 1.001, rtol


@pytest.mark.parametrize(
    ("order", "expected"),
    [(4, 2.2319553395493e-3), (8, 1.2614446819837e-3), (12, 3.5438122691544e-3)],
)
def test_many_distinct_observables(order, expected):
    assert hc.cumulant(printed(), distinct(order)) == approx(expected, rel=1e-10)
