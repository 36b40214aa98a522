"""Progress, Ctrl-C, threads, fork and the limits of memory."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hawkes_cumulants as hc
from networks import distinct, pair, printed

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, terminals or fork")

PRELUDE = """
import hawkes_cumulants as hc
model = hc.paper.network()
def distinct(n): return [hc.Potential(k % 4, 0.01 + 0.001 * k)(0.1) for k in range(n)]
"""


def python(code, **streams):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]
    return subprocess.Popen(command, text=True, **{"stdout": subprocess.PIPE, **streams})


def output_of(code):
    with python(code) as process:
        try:
            output, _ = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 0
    return output


class Enough(Exception):
    pass


def test_progress_rises_to_1():
    seen = []
    hc.cumulant(printed(), distinct(13), progress=seen.append)
    assert seen == sorted(seen)
    assert seen[0] >= 0
    assert seen[-1] == 1


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_a_short_job_shows_a_bar_only_when_asked(progress, shown, capsys):
    hc.cumulant(printed(), distinct(2), progress=progress)
    out, err = capsys.readouterr()
    assert not out
    assert "100%" in err if shown else not err


@posix
def test_a_bar_appears_on_a_terminal_and_ctrl_c_leaves_the_library_usable():
    import pty

    screen, terminal = pty.openpty()
    code = """
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            hc.cumulant(model, distinct(19), threads=1)
        except KeyboardInterrupt:
            print(round(hc.mean(model, hc.Potential(3, 0.01)(0.1)), 6))
    """
    with python(
        code, stderr=terminal, env={**os.environ, "TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"%" not in shown:
                shown += os.read(screen, 100)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "0.945999\n"
        finally:
            process.kill()
            os.close(screen)


def test_a_bar_appears_in_a_notebook():
    import nbformat
    from nbclient import NotebookClient

    cell = nbformat.v4.new_code_cell(PRELUDE + "hc.cumulant(model, distinct(3), progress=True)")
    NotebookClient(nbformat.v4.new_notebook(cells=[cell]), timeout=120).execute()
    assert "%" in str(cell.outputs[0])


@pytest.mark.parametrize("threads", [1, 3])
def test_other_threads_run_during_a_job_which_progress_can_end(threads):
    started, ran = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: started.wait() and ran.set())

    def progress(fraction):
        if ran.is_set():
            raise Enough
        started.set()

    other.start()
    with pytest.raises(Enough):
        hc.cumulant(printed(), distinct(17), progress=progress, threads=threads)
    other.join()


def test_any_number_of_threads_gives_the_same_bits():
    assert len({hc.cumulant(printed(), distinct(13), threads=n) for n in (1, 2, 5)}) == 1
    t = np.linspace(0, 0.1, 40)
    x = [hc.Count(0)(t), hc.Count(1)(t[::-1]), hc.Count(2)(t**2)]
    assert len({hc.cumulant(printed(), x, threads=n).tobytes() for n in (1, 2, 5)}) == 1


@pytest.mark.parametrize("model", [pair(), pair(lambda t: 50 + t)], ids=["constant", "callable"])
def test_python_threads_may_share_a_model(model):
    def work(t):
        return hc.cumulants(model, hc.Count(0)(t), 6).tolist()

    times = np.linspace(0.01, 1, 40)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, times)) == list(map(work, times))


@posix
def test_threads_work_after_fork():
    code = """
        import os
        before = hc.cumulant(model, distinct(12), threads=2)
        if os.fork() == 0:
            os._exit(hc.cumulant(model, distinct(12), threads=2) != before)
        print(os.wait()[1])
    """
    assert output_of(code) == "0\n"


def test_python_may_exit_while_a_daemon_thread_computes():
    code = """
        import threading
        started = threading.Event()
        options = {"progress": lambda _: started.set()}
        job = lambda: hc.cumulant(model, distinct(17), **options)
        threading.Thread(target=job, daemon=True).start()
        print(started.wait())
    """
    assert output_of(code) == "True\n"


@pytest.mark.parametrize(
    "call",
    [
        lambda: hc.cumulant(printed(), distinct(40)),
        lambda: hc.moment(printed(), distinct(200)),
        lambda: hc.cumulant_tensor(printed(), distinct(100), 7),
        lambda: hc.cumulant_table(printed(), distinct(8), [50] * 8),
        lambda: hc.cumulant(printed(), distinct(14), max_memory=1e6),
    ],
)
def test_a_job_that_cannot_fit_says_what_it_needs(call):
    with pytest.raises(MemoryError, match=r"needs.*\d.*allowed"):
        call()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_ulimit_is_respected():
    code = """
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        try:
            hc.cumulant(model, distinct(23))
        except MemoryError as error:
            print(error)
    """
    assert "needs" in output_of(code)


def test_importing_loads_no_package_but_numpy():
    code = """
        import sys
        hc.cumulant(model, distinct(2))
        print(*{name.partition(".")[0] for name in sys.modules} - sys.stdlib_module_names)
    """
    heavy = {"scipy", "pandas", "tqdm", "sympy", "mpmath", "matplotlib", "dask", "neo"}
    assert not heavy & set(output_of(code).split())
