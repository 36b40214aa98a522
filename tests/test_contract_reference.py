"""The reference of the tolerance sweep is itself right, and its judge can fail."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import hawkes_cumulants as hc
from contract import affine, taylor
from contract.problem import Kernel, Network, Term
from contract.verdict import Case
from tolerance import approx


def is_quick_and_affine(case):
    kernels, baseline = case["model"]["kernels"], case["model"]["baseline"]
    plain = all(np.ndim(k.get("decay", [])) == 0 and "delay" not in k for k in kernels)
    states = sum(len(k["weights"]) * (1 + (k["shape"] == "alpha")) for k in kernels)
    steps = isinstance(baseline, list) or baseline["shape"] == "steps"
    return plain and steps and "cumulant" in case and states * len(case["observables"]) <= 8


CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
CASES = list(filter(is_quick_and_affine, CASES))


def network_of(spec):
    kernels = [
        Kernel(k["shape"], tuple(map(tuple, k["weights"])), k["decay"]) for k in spec["kernels"]
    ]
    baseline = spec["baseline"]
    if isinstance(baseline, list):
        steps = [(-math.inf, baseline)]
    else:
        rates = np.transpose(baseline["rates"]).tolist()
        steps = list(zip([-math.inf, *baseline["times"][1:]], rates, strict=True))
    if "given" in spec:
        spikes = [(time, neuron) for neuron, time in spec["given"]["spikes"]]
        return Network(tuple(kernels), steps, "given", spec["given"]["now"], spikes)
    return Network(tuple(kernels), steps, "stationary" if spec.get("stationary") else "silence")


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_it_agrees_with_the_forward_equations_of_the_moments(case):
    observables = [
        [Term(t["signal"], t["neuron"], t["time"], t.get("tau", 1), t.get("scale", 1)) for t in x]
        for x in case["observables"]
    ]
    orders = (1,) * len(observables)
    found = affine.cumulants(network_of(case["model"]), observables, orders, scales=False)
    # Those values are for the decimals as written, and these for the nearest doubles.
    assert float(found[orders].value) == approx(case["cumulant"], rel=1e-14)


@pytest.mark.parametrize("theta", [-2, 0.125, 1j])
def test_taylor_steps_give_the_borel_law_of_a_clusters_size(theta):
    """Its generating function solves K = θ + children · (exp(K) − 1)."""
    kernels = (Kernel("exponential", ((0.125,),), 1),)
    network = Network(kernels, [(-math.inf, [0])], "cluster", 0, [(0, 0)])
    K = complex(taylor.log_mgf(network, [Term("count", 0, 45)], theta).value)
    assert theta + 0.125 * np.expm1(K) == approx(K, rel=1e-15)


def test_taylor_steps_agree_with_the_series_of_cumulants():
    """With a stepped baseline and a known spike, for a θ at which eight terms are enough."""
    kernels, steps = (Kernel("exponential", ((-0.5,),), 1),), [(-math.inf, [2]), (1, [5])]
    network = Network(kernels, steps, "given", 0.5, [(0.25, 0)])
    x, theta = [Term("potential", 0, 2, tau=0.7), Term("intensity", 0, 1.5)], 0.01
    table = affine.cumulants(network, [x], [8], scales=False)
    series = sum(k.value * theta**n / math.factorial(n) for (n,), k in table.items())
    assert float(taylor.log_mgf(network, x, theta).value) == approx(float(series), rel=1e-15)


@pytest.mark.parametrize(
    ("error", "estimate", "refuses", "kind"),
    [
        (0.9e-8, 1e-8, False, "met"),
        (1.1e-8, 2e-8, False, "missed"),
        (math.nan, 1e-8, False, "missed"),
        (1e-9, 0.9e-9, False, "uncovered"),
        (1e-6, 1e-7, True, "uncovered"),
        (1e-6, 1e-5, True, "needless"),
    ],
)
def test_the_judge_sees_each_fault(error, estimate, refuses, kind):
    case = Case("plain", "cumulant", seed=0)
    values, scales = case.exact

    def call(**_):
        result = values.real + error * scales, estimate * scales
        if refuses:
            raise hc.AccuracyError("refused", *result)
        return result

    case.function.call = call
    assert case.judge(1e-8, seconds=1).kind == kind
