"""The C++ library as a host meets it: installed, as a subdirectory, and through FetchContent.

It is compiled once, without optimisation, and each further variant links those objects again.
`.ci/native` builds and installs it as a project of its own.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import hawkes_cumulants as hc

ROOT = Path(__file__).parents[1].resolve()
EXAMPLE = ROOT / "examples" / "embedding"
pytestmark = pytest.mark.compiles


def run(*command):
    """Returns the output. CMake and Ninja are those of the test extra, active or not."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stdout[-8000:]}{done.stderr[-8000:]}")
    return done.stdout


def configure(source, folder, prefix="", **variables):
    eigen = run(sys.executable, "-m", "cmeel", "cmake").strip()
    variables["CMAKE_PREFIX_PATH"] = f"{prefix};{eigen}"
    defines = (f"-D{name}={value}" for name, value in variables.items())
    run("cmake", "-S", source, "-B", folder, "-G", "Ninja", *defines)


def build(folder, *targets):
    run("cmake", "--build", folder, "--parallel", "2", "--target", *(targets or ["all"]))


def assert_example_passes(folder):
    build(folder)
    output = run(folder / "embedding")
    rows = [re.findall(r"(\S+)% ± +(\S+)%", line) for line in output.splitlines() if "±" in line]
    for coarse, fine in zip(rows[0], rows[-1], strict=True):
        assert abs(float(coarse[0])) > 10 * float(coarse[1])
        assert abs(float(fine[0])) < 4 * float(fine[1])
    assert "converges" in output


def assert_host_is_left_alone(folder):
    commands = json.loads((folder / "compile_commands.json").read_text())
    (own,) = (entry["command"] for entry in commands if Path(entry["file"]).name == "main.cpp")
    flags = {flag for flag in shlex.split(own) if re.match("-[DOWfm]", flag)}
    assert flags == {"-ffast-math"}
    cache = (folder / "CMakeCache.txt").read_text()
    assert "CMAKE_BUILD_TYPE:STRING=\n" in cache
    assert not re.search("^(BUILD_|CMAKE_INSTALL_LIBDIR|Python)", cache, re.MULTILINE)
    run("cmake", "--install", folder, "--prefix", folder / "prefix")
    assert not (folder / "prefix").exists()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The one build folder. Its host asks for -ffast-math, which must not reach the library."""
    return tmp_path_factory.mktemp("build")


def configure_example(folder, **variables):
    """Forgets the options of the variant before, but keeps its objects."""
    (folder / "CMakeCache.txt").unlink(missing_ok=True)
    (folder / "embedding").unlink(missing_ok=True)
    variables |= {"CMAKE_CXX_FLAGS": "-ffast-math", "CMAKE_EXPORT_COMPILE_COMMANDS": "ON"}
    configure(EXAMPLE, folder, **variables)


def test_the_example_runs_with_a_subdirectory(folder):
    configure_example(folder, HAWKES_CUMULANTS_CHECKOUT=ROOT)
    assert_example_passes(folder)
    assert_host_is_left_alone(folder)


def test_the_example_runs_with_fetch_content(folder, tmp_path):
    (tmp_path / "fetch.cmake").write_text(
        "include(FetchContent)\n"
        f'FetchContent_Declare(hawkes_cumulants SOURCE_DIR "{ROOT}"\n'
        '  BINARY_DIR "${CMAKE_BINARY_DIR}/hawkes_cumulants" OVERRIDE_FIND_PACKAGE)\n'
    )
    configure_example(folder, CMAKE_PROJECT_embedding_INCLUDE=tmp_path / "fetch.cmake")
    assert_example_passes(folder)
    assert_host_is_left_alone(folder)


@pytest.fixture(scope="module")
def packages(folder, tmp_path_factory):
    """The prefixes of both kinds of library, moved since they were installed."""
    top, prefixes = tmp_path_factory.mktemp("packages"), {}
    for kind in ("static", "shared"):
        options = {"BUILD_SHARED_LIBS": kind == "shared", "HAWKES_CUMULANTS_INSTALL": True}
        configure_example(folder, HAWKES_CUMULANTS_CHECKOUT=ROOT, **options)
        build(folder, "hawkes_cumulants")
        run("cmake", "--install", folder, "--prefix", top / "first")
        prefixes[kind] = (top / "first").rename(top / f"{kind} moved")
    return prefixes


@pytest.mark.parametrize("kind", ["static", "shared"])
def test_the_example_runs_against_a_moved_package(packages, kind, tmp_path):
    assert bool(list(packages[kind].rglob("*.a"))) == (kind == "static")
    for file in packages[kind].rglob("*.cmake"):
        assert str(ROOT) not in file.read_text() and str(tmp_path.parent) not in file.read_text()
    configure(EXAMPLE, tmp_path, packages[kind], CMAKE_CXX_FLAGS="-O1")
    assert_example_passes(tmp_path)


def test_the_package_has_the_version_of_the_python_one(packages, tmp_path):
    def find(request):
        (tmp_path / "CMakeLists.txt").write_text(
            "cmake_minimum_required(VERSION 3.21)\nproject(host CXX)\n"
            f"find_package(hawkes_cumulants {request} REQUIRED)\n"
        )
        configure(tmp_path, tmp_path / "build", packages["static"])

    find(f"{hc.__version__} EXACT")
    with pytest.raises(RuntimeError, match="compatible"):
        find("99")


@pytest.fixture(scope="module")
def host(packages, tmp_path_factory):
    """cpp/tests, set up against the shared package."""
    folder = tmp_path_factory.mktemp("host")
    configure(ROOT / "cpp" / "tests", folder, packages["shared"])
    return folder


def test_the_core_tests_pass(host):
    build(host)
    assert " 0 failed" in run(host / "core_tests")


def test_the_manual_prints_what_it_shows(host):
    build(host, "manual")
    page = (ROOT / "docs" / "cpp.md").read_text(encoding="utf-8")
    assert f"```text\n{run(host / 'manual')}```" in page


def test_each_header_compiles_alone_and_is_in_the_umbrella(tmp_path):
    configure(
        ROOT,
        tmp_path,
        CMAKE_BUILD_TYPE="None",
        HAWKES_CUMULANTS_TESTS="ON",
        CMAKE_OPTIMIZE_DEPENDENCIES="ON",
    )
    build(tmp_path, "headers_alone")
    folder = ROOT / "cpp" / "include" / "hawkes_cumulants"
    included = re.findall(r'/(\w+\.hpp)"', (folder / "hawkes_cumulants.hpp").read_text())
    assert {*included, "hawkes_cumulants.hpp"} == {path.name for path in folder.glob("*.hpp")}


def test_the_bindings_use_only_the_public_interface():
    bindings = ROOT / "python" / "bindings"
    for path in bindings.glob("*pp"):
        for name in re.findall(r'#include "(.*)"', path.read_text(encoding="utf-8")):
            assert re.fullmatch(r"hawkes_cumulants/\w+\.hpp", name) or (bindings / name).exists()
