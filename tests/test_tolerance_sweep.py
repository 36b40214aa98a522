"""The contract of rtol on seeded random problems. benchmarks/accuracy.py runs many more of them."""

import inspect

import pytest

import hawkes_cumulants as hc
from contract.functions import FUNCTIONS
from contract.verdict import PAIRS, RTOLS, Case

PATIENCE = 5  # Seconds for one call, of which none should need a tenth.
# These have sweeps of their own, and meet every family. The others take turns on the hard ones.
MAIN = {"cumulant", "log_mgf", "gradient", "covariance_density"}
CHOSEN = [
    (family, name)
    for k, (family, name) in enumerate(PAIRS)
    if name in MAIN or family in ("plain", "inhibition") or k % 3 == 0
]


def public_callables():
    """Those of the package, and of its classes and modules."""
    for name in hc.__all__:
        owner = getattr(hc, name)
        yield name, owner
        if inspect.ismodule(owner):
            yield from ((f"{name}.{each}", getattr(owner, each)) for each in owner.__all__)
        elif inspect.isclass(owner):
            members = inspect.getmembers(owner, inspect.isroutine)
            yield from ((f"{name}.{each}", f) for each, f in members if not each.startswith("_"))


def takes_rtol(function):
    try:
        return "rtol" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def test_no_function_that_takes_rtol_is_left_out():
    assert {name for name, f in public_callables() if takes_rtol(f)} == set(FUNCTIONS)


@pytest.mark.parametrize(("family", "name"), CHOSEN)
def test_rtol_is_met_and_the_estimate_covers_the_error(family, name):
    case = Case(family, name, seed=0)
    for rtol in RTOLS[::2]:
        verdict = case.judge(rtol, PATIENCE)
        assert verdict.kept, f"rtol {rtol:g}, {verdict.kind}: {verdict.detail}"
