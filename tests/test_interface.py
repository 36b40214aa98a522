"""The public names are those of the manual, and each explains itself."""

import inspect
import math
import re
from pathlib import Path

import pytest

import hawkes_cumulants as hc

API = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
FIRST_CELLS = "".join(re.findall(r"^\| `.*? \|", API, re.M))
SIGNATURES = re.findall(r"`([\w.]+)\((.*?)\)`", FIRST_CELLS)
SHARED = ("rtol", "threads", "progress", "max_memory")
# Base classes, results and errors, which the library makes.
NOT_CALLED = {"Kernel", "Signal", "Observable", "Distribution", "Estimate", "Gradient"}
NOT_CALLED |= {"Fit"}
NOT_CALLED |= {"KernelGradient", *(name for name in hc.__all__ if re.search("Error|Warning", name))}


def resolved(name):
    found = hc
    for part in name.split("."):
        found = getattr(found, part)
    return found


def test_the_namespace_holds_nothing_else():
    assert sorted(name for name in dir(hc) if name[0] != "_") == sorted(hc.__all__)


def test_the_manual_lists_every_name():
    assert [name for name in hc.__all__ if not re.search(rf"`{name}\b", API)] == []


def callables():
    """The functions and classes that a user calls, and the methods of those classes."""
    modules = [getattr(hc, name) for name in hc.__all__ if inspect.ismodule(getattr(hc, name))]
    names = [f"{x.__name__.rpartition('.')[2]}.{name}" for x in modules for name in x.__all__]
    names += [name for name in hc.__all__ if callable(resolved(name)) and name not in NOT_CALLED]
    for kind in (hc.Hawkes, hc.Signal, hc.Spikes, hc.Fit):
        methods = (name for name in dir(kind) if name[0] != "_" and callable(getattr(kind, name)))
        names += [f"{kind.__name__}.{name}" for name in methods]
    return names


def test_the_manual_gives_every_signature():
    assert sorted(name for name, _ in SIGNATURES) == sorted(callables())


@pytest.mark.parametrize(("name", "arguments"), SIGNATURES)
def test_the_manual_gives_the_true_arguments(name, arguments):
    """All of them but the shared keywords, each with its place, its kind and its default."""
    printed = inspect.signature(eval(f"lambda {arguments}: 0", {"inf": math.inf}))
    true = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(resolved(name)).parameters.values()
        if parameter.name not in ("self", *SHARED)
    ]
    assert list(printed.parameters.values()) == true


@pytest.mark.parametrize("name", [name for name in hc.__all__ if name.islower()])
def test_each_function_has_an_example(name):
    found = getattr(hc, name)
    functions = [getattr(found, x) for x in found.__all__] if inspect.ismodule(found) else [found]
    assert all(">>>" in function.__doc__ for function in functions)
