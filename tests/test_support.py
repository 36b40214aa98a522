"""Walks the manual's table of which function supports which kernel and regime."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import hawkes_cumulants as hc
from tolerance import approx

# Each has half a child to a spike, so that all share their long-run values.
KERNELS = {
    "Exponential and alpha": hc.ExponentialKernel(1, 4) + hc.AlphaKernel(1, 4),
    "With delays": hc.ExponentialKernel(2, 4, delay=0.25),
    "Power law": hc.PowerLawKernel(2, 1, 5),
    "Custom": hc.CustomKernel(1, np.ones_like, support=0.5),
    "Marks": hc.ExponentialKernel(2, 4),
}
REGIMES = {
    "from silence": lambda model: model,
    "cluster": lambda model: model.cluster(0, 0.25),
    "given": lambda model: model.given([[0.125, 0.25]], 0.25, marks=model.marks and [[2, 0.5]]),
    "stationary": lambda model: model.stationary(),
}
WORDS = {"all": list(REGIMES), "long run": ["from silence", "stationary"]}
WORDS["no history"] = WORDS["long run"]
REFUSALS = {
    "With delays": "delay",
    "Power law": "[Pp]ower",
    "Custom": "[Cc]ustom",
    "Marks": "marks",
}
X = hc.Count(0)(1) - hc.Count(0)(0.5)
COUNTS = np.arange(80)
APART = hc.Spikes([[[1.0, 1001.0]]], until=2001)  # Each spike has had all its children.


def near(value, rel=1e-8):
    return approx(value, rel=rel)


def agrees(estimate, exact):
    return abs(estimate.value - exact) < 4.5 * estimate.stderr


def simulated(model):
    return hc.sample_cumulant([hc.simulate(model, 1, trials=2000, seed=1).observe(X)])


def slope(function):
    """At 0, by a complex step."""
    return function(1e-6j).imag / 1e-6


# Whether a function's answer is right, given the model and the first four cumulants of X.
CHECKS = {
    "cumulant": lambda m, k: hc.cumulant(m, [X, 2 * X]) == near(2 * k[1]),
    "moment": lambda m, k: hc.moment(m, [X, X]) == near(k[1] + k[0] ** 2),
    "cumulants": lambda m, k: hc.cumulants(m, -X, 2) == near([-k[0], k[1]]),
    "moments": lambda m, k: hc.moments(m, X, 4) == near(hc.moments_from_cumulants(k)),
    "cumulant_table": lambda m, k: hc.cumulant_table(m, [X, -X], [2, 1])[2, 1] == near(-k[2]),
    "cumulant_tensor": lambda m, k: hc.cumulant_tensor(m, [X, -X], 3)[0, 1, 0] == near(-k[2]),
    "mean": lambda m, k: hc.mean(m, X) == near(k[0]),
    "variance": lambda m, k: hc.variance(m, X) == near(k[1]),
    "std": lambda m, k: hc.std(m, X) == near(k[1] ** 0.5),
    "skewness": lambda m, k: hc.skewness(m, X) == near(k[2] / k[1] ** 1.5),
    "kurtosis": lambda m, k: hc.kurtosis(m, X) == near(k[3] / k[1] ** 2),
    "fano_factor": lambda m, k: hc.fano_factor(m, X) == near(k[1] / k[0]),
    "covariance": lambda m, k: hc.covariance(m, X, -X) == near(-k[1]),
    "correlation": lambda m, k: hc.correlation(m, X, -X) == near(-1),
    "distribution": lambda m, k: (
        hc.distribution(m, X, atol=1e-8).pmf(COUNTS) @ COUNTS == near(k[0], 1e-5)
    ),
    "log_mgf": lambda m, k: slope(lambda theta: hc.log_mgf(m, X, theta)) == near(k[0], 1e-7),
    "gram_charlier": lambda m, k: hc.gram_charlier(m, X, 2).cdf(k[0]) == near(0.5),
    "simulate": lambda m, k: agrees(simulated(m), k[0]),
    "monte_carlo": lambda m, k: agrees(hc.monte_carlo(m, [X, X], trials=5000, seed=1), k[1]),
    "negative_rate_probability": lambda m, k: hc.negative_rate_probability(m, 1) == [0],
    "gradient": lambda m, k: hc.gradient(m, [X, X]).value == near(k[1]),
    "closed_form": lambda m, k: hc.closed_form(m, [hc.Count(0)])([0.5, 1]) @ [-1, 1] == near(k[0]),
    "stationary_rates": lambda m, k: hc.stationary_rates(m) == near([2]),
    "linearize": lambda m, k: hc.stationary_rates(hc.linearize(m)) == near([2]),
    "covariance_density": lambda m, k: (
        hc.covariance_density(m, 0.3).item() == near(hc.covariance_density(m, -0.3).item()) != 0
    ),
    "spectrum": lambda m, k: hc.spectrum(m, 0).item() == near(8),
    "integrated_cumulant": lambda m, k: hc.integrated_cumulant(m, [0] * 4) == near(832),
    "integrated_cumulant_tensor": lambda m, k: (
        hc.integrated_cumulant_tensor(m, 3).item() == near(64)
    ),
    "log_likelihood": lambda m, k: hc.log_likelihood(m, APART) == near(-2002),
    "residuals": lambda m, k: hc.residuals(m, APART)[0] == near([1, 1000.5]),
}
# A spike has no children or a Poisson number of mean 1, so a cluster's size has the moments 2, 10,
# 118 and 2338.
MARKS = hc.Marks([0, 2])
MARKED = hc.Spikes([[[1.0, 1001.0]]], until=2001, marks=[[[2, 0]]])
MARKED_CHECKS = CHECKS | {
    "spectrum": lambda m, k: hc.spectrum(m, 0).item() == near(10),
    "integrated_cumulant": lambda m, k: hc.integrated_cumulant(m, [0] * 4) == near(2338),
    "integrated_cumulant_tensor": lambda m, k: (
        hc.integrated_cumulant_tensor(m, 3).item() == near(118)
    ),
    "log_likelihood": lambda m, k: hc.log_likelihood(m, MARKED) == near(-2002),
    "residuals": lambda m, k: hc.residuals(m, MARKED)[0] == near([1, 1001]),
}


def read_table():
    """For each function, its row by the headings."""
    page = (Path(__file__).parents[1] / "docs" / "kernels.md").read_text(encoding="utf-8")
    lines = re.search(r"^\| Function .*?\n\n", page, re.M | re.S)[0].strip().splitlines()
    headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {
        name: dict(zip(headings, row, strict=True))
        for row in rows
        for name in re.findall(r"`(\w+)`", row[0])
    }


TABLE = read_table()


def test_the_table_lists_every_function_of_a_model():
    public = {name: getattr(hc, name) for name in dir(hc) if not name.startswith("_")}
    functions = {name: f for name, f in public.items() if inspect.isfunction(f)}
    of_models = {
        name for name, f in functions.items() if "model" in inspect.signature(f).parameters
    }
    assert set(TABLE) == of_models


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("function", TABLE)
def test_each_cell(function, kernel, regime):
    marks, checks = (MARKS, MARKED_CHECKS) if kernel == "Marks" else (None, CHECKS)
    model = REGIMES[regime](hc.Hawkes(KERNELS[kernel], 1, marks=marks))
    cumulants = hc.cumulants(model, X, 4)
    row = TABLE[function]
    if row[kernel] == "yes" and regime in WORDS[row["Regimes"]]:
        assert checks[function](model, cumulants)
    else:
        with pytest.raises(ValueError, match=REFUSALS[kernel] if row[kernel] == "no" else regime):
            checks[function](model, cumulants)
