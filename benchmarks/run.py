"""Runs the benchmarks, all or those named, and prints their tables as Markdown."""

from __future__ import annotations

import argparse
import importlib
import os
import platform
import sys
from pathlib import Path

TOPICS = [
    "core",
    "scale",
    "growth",
    "everyday",
    "kernels",
    "shapes",
    "marks",
    "formulas",
    "distributions",
    "simulation",
    "clipping",
    "fitting",
    "tables",
]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(TOPICS)}")
    topics = parser.parse_args().topics or TOPICS
    if unknown := [topic for topic in topics if topic not in TOPICS]:
        parser.error(f"{unknown[0]} is no topic; choose from {', '.join(TOPICS)}")

    # NumPy reads these when it is imported. The baseline gets one thread, as we do.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", OMP_NUM_THREADS="1")
    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = 0
    for topic in topics:
        print(f"\n## {topic}\n\n| Work | Measured | Target |\n| --- | --- | --- |")
        for row in importlib.import_module(topic).rows():
            verdict = " (**missed**)" if row.met is not None and not row.met else ""
            missed += bool(verdict)
            print(f"| {row.work} | {row.measured} | {row.target}{verdict} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
