"""Times the library beside another release of it, in one run, and prints the ratios as Markdown.

Each has a process of its own, which runs this file. They take turns, to share any drift in speed.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness import Row, best_times, costs, faster

TARGET = 1.1
SMOOTH_TARGET = 1.5  # The search for narrow features in a function of the user's may cost more.
LEAST_TURNS = 3
LONG_TURN = 5  # Seconds. One such turn is enough of a release that is several times slower.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def serve() -> None:
    """Prints where the library is and the jobs' names. Then answers each name with a best time.

    A job that should have gained also gives its target, its tolerance and its values.
    """
    import hawkes_cumulants as hc
    from jobs import GAINS, JOBS

    print(Path(hc.__file__).parent, *JOBS, sep="\t", flush=True)
    current = call = values = None

    def run() -> None:
        nonlocal values
        values = call()

    for line in sys.stdin:
        name = line.rstrip("\n")
        if name != current:
            current, call = name, JOBS[name]()
        answer = best_times(run, budget=0)
        if name in GAINS:
            answer += [GAINS[name].gain, GAINS[name].tolerance, np.ravel(values).tolist()]
        print(json.dumps(answer), flush=True)


class Worker:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self.process = process
        self.library, *self.names = self.answer().split("\t")

    def answer(self) -> str:
        if line := self.process.stdout.readline():
            return line.rstrip("\n")
        sys.exit(f"{self.process.args[0]} ended early: see its error above")

    def turn(self, name: str) -> list:
        print(name, file=self.process.stdin, flush=True)
        return json.loads(self.answer())


@contextlib.contextmanager
def worker(python: str) -> Iterator[Worker]:
    """It ends when its input is closed."""
    command = [python, "-X", "utf8", __file__, "--serve"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, env=os.environ | ONE_THREAD, **pipes) as process:
        yield Worker(process)


def compare(name: str, ours: Worker, theirs: Worker, budget: float) -> Row:
    new, old, end = [], [], time.perf_counter() + budget
    while len(new) < LEAST_TURNS or time.perf_counter() < end:
        new.append(ours.turn(name))
        if not old or old[0][0] < max(LONG_TURN, LEAST_TURNS * new[0][0]):
            old.append(theirs.turn(name))
    (seconds, *checks), (unit, *expected) = min(new), min(old)
    if not checks:
        return costs(name, seconds, unit, SMOOTH_TARGET if name.startswith("Smooth") else TARGET)
    gain, tolerance, values = checks
    largest = np.abs(expected[-1]).max()
    np.testing.assert_allclose(values, expected[-1], rtol=0, atol=tolerance * largest, err_msg=name)
    return faster(name, seconds, unit, gain)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="a Python that imports the release to compare with")
    parser.add_argument("words", nargs="*", help="time only the jobs whose names contain one")
    parser.add_argument("--ours", default=sys.executable, help="the Python to judge, if not this")
    parser.add_argument("--seconds", type=float, default=2, help="the time to spend on each job")
    options = parser.parse_intermixed_args()

    with worker(options.ours) as ours, worker(options.other) as theirs:
        words = [word.lower() for word in options.words or [""]]
        names = [name for name in ours.names if any(word in name.lower() for word in words)]
        if not names:
            parser.error("no job has such a name; choose from:\n" + "\n".join(ours.names))
        print(f"{ours.library} against {theirs.library}")
        print("\n| Work | Measured | Target |\n| --- | --- | --- |")
        missed = 0
        for name in names:
            row = compare(name, ours, theirs, options.seconds)
            missed += not row.met
            verdict = "" if row.met else " (**missed**)"
            print(f"| {row.work} | {row.measured} | {row.target}{verdict} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(serve() if sys.argv[1:] == ["--serve"] else main())
