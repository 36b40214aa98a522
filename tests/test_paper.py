"""The paper's network and commands."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

import cases
import hawkes_cumulants as hc
from networks import PRINTED
from test_reference import CASES
from tolerance import approx

LISTINGS = [case for case in CASES if case["name"].startswith("paper, listings")]


def g(x, t):
    return math.exp(-100 * t + 100 * x)


def test_the_network_is_that_of_the_listings():
    model = hc.paper.network()
    assert model.kernel == cases.model(LISTINGS[0]["model"]).kernel
    assert (model.baseline, model.labels) == (250, ("E1", "E2", "E3", "I"))


@pytest.mark.parametrize("case", LISTINGS, ids=lambda case: case["name"])
def test_commands(case):
    terms = [term for (term,) in reversed(case["observables"])]
    neurons, times = [term["neuron"] + 1 for term in terms], [term["time"] for term in terms]
    arguments = PRINTED, 50, [g] * len(terms), neurons, times
    assert hc.paper.c(*arguments, [lambda t: 250] * 4) == approx(case["cumulant"], rel=1e-9)
    assert hc.paper.m(*arguments, [250] * 4) == approx(case["moment"], rel=1e-9)


@pytest.mark.parametrize("mu", [250, lambda t: [250] * 4, [250, lambda t: 250 + 0 * t] * 2])
def test_a_curve_with_each_form_of_baseline(mu):
    t = np.array([0.03, 0.07])
    curve = hc.paper.c(PRINTED, 50, [g, g], [2, 4], [0.05, t], mu)
    np.testing.assert_allclose(curve, [case["cumulant"] for case in LISTINGS[2:4]], rtol=1e-9)


def test_neurons_count_from_1():
    with pytest.raises(ValueError, match="1 to 4"):
        hc.paper.c(PRINTED, 50, [g], [0], [0.1], 250)


def test_the_example_prints_the_tables(capsys):
    runpy.run_path(str(Path(__file__).parents[1] / "examples/paper_tables.py"), run_name="__main__")
    rows = capsys.readouterr().out.splitlines()[1:10]
    for row, case in zip(rows, LISTINGS, strict=True):
        assert float(row[38:].split()[0]) == approx(case["cumulant"], rel=1e-9)
