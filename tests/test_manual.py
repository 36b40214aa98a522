"""Every example in the README, the manual and the docstrings runs."""

import ast
import doctest
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import hawkes_cumulants as hc

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(hc.__path__, "hawkes_cumulants.")]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def run_session(text, names, title):
    """Runs `>>>` examples, and compares what they print."""
    session = doctest.DocTestParser().get_doctest(text, names, title, title, 0)
    runner = doctest.DocTestRunner(False, False, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(session, clear_globs=False).failed
    names.update(session.globs)


@each_page
def test_page(page):
    """The blocks of a page share their names, and must import what they use."""
    names, text = {"__name__": "__main__"}, page.read_text(encoding="utf-8")
    for block in re.finditer(r"^```(python|pycon)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        code = "\n" * text.count("\n", 0, block.start(2)) + block[2]
        if block[2].startswith(">>>"):
            run_session(code, names, str(page))
        else:
            exec(compile(code, page, "exec"), names)


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", [name for name in MODULES if "._core" not in name])
def test_docstrings(name):
    tree = ast.parse(inspect.getsource(importlib.import_module(name)))
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, ast.ClassDef, ast.FunctionDef)):
            run_session(ast.get_docstring(node) or "", {"hc": hc, "np": np}, name)
