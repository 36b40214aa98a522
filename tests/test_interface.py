"""The public names are those of the manual, and each explains itself."""

import inspect
import re
from pathlib import Path

import pytest

import hawkes_cumulants as hc

API = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
SIGNATURES = re.findall(r"`([\w.]+)\((.*?)\)`", "".join(re.findall(r"^\| `.*? \|", API, re.M)))


def resolved(name):
    found = hc
    for part in name.split("."):
        found = getattr(found, part)
    return found


def test_the_namespace_holds_nothing_else():
    assert sorted(name for name in dir(hc) if name[0] != "_") == sorted(hc.__all__)


def test_the_manual_lists_every_name():
    assert [name for name in hc.__all__ if not re.search(rf"`{name}\b", API)] == []


@pytest.mark.parametrize(("name", "arguments"), SIGNATURES)
def test_the_manual_gives_the_true_arguments(name, arguments):
    parameters = inspect.signature(resolved(name)).parameters
    listed = dict(argument.partition("=")[::2] for argument in re.findall(r"[^, ]+", arguments))
    assert [key for key in parameters if key in listed] == list(listed)
    for key, default in listed.items():
        needed = eval(default, {"inf": float("inf")}) if default else inspect.Parameter.empty
        assert parameters[key].default == needed


@pytest.mark.parametrize("name", [name for name in hc.__all__ if name.islower()])
def test_each_function_has_an_example(name):
    found = getattr(hc, name)
    functions = [getattr(found, x) for x in found.__all__] if inspect.ismodule(found) else [found]
    assert all(">>>" in function.__doc__ for function in functions)
