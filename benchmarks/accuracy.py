"""Sweeps rtol over many seeded problems, and lists every result that is not within its tolerance.

Each seed gives one case for each family of problems and each function. A line of the list starts
with the arguments that repeat its case. The exit status is 1 if the contract was broken.

Delete the cache after a change to the reference, whose values it holds.
"""

from __future__ import annotations

import argparse
import pickle
import sys
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from contract.families import FAMILIES
from contract.functions import FUNCTIONS
from contract.verdict import PAIRS, RTOLS, Case, Verdict

LETTERS = {
    "missed": "M",
    "uncovered": "U",
    "needless": "N",
    "timeout": "T",
    "failed": "F",
    "refused": "r",
}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds", type=int, default=1, help=f"how many, of {len(PAIRS)} cases each"
    )
    parser.add_argument("--seed", type=int, default=0, help="the first one")
    parser.add_argument("--family", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--function", nargs="+", choices=FUNCTIONS, default=FUNCTIONS)
    parser.add_argument("--rtol", nargs="+", type=float, default=RTOLS)
    parser.add_argument("--seconds", type=float, default=2, help="of CPU time, for one call")
    parser.add_argument(
        "--cache", type=Path, help="a pickle of reference values, read and added to"
    )
    parser.add_argument("--show", action="store_true", help="print each problem")
    return parser.parse_args()


def sweep(case: Case, rtols: list[float], seconds: float) -> dict[float, Verdict]:
    """Once the time has run out, the remaining tolerances are not tried, and count as timeouts."""
    verdicts, verdict = {}, Verdict("met")
    for rtol in sorted(rtols, reverse=True):
        verdicts[rtol] = verdict = (
            verdict if verdict.kind == "timeout" else case.judge(rtol, seconds)
        )
    return verdicts


def report(command: str, case: Case, verdicts: dict[float, Verdict]) -> None:
    """One line for each kind of trouble, with the details at the loosest rtol that has it."""
    network, points, form = case.function.problem
    for kind in LETTERS:
        if rtols := [rtol for rtol, verdict in verdicts.items() if verdict.kind == kind]:
            listed = " ".join(f"{rtol:g}" for rtol in rtols)
            about = f"{form}, {network.regime}, {'curve' if len(points) > 1 else 'lone'}"
            print(
                f"{command} --rtol {listed}  # {kind} ({about}): {verdicts[rtols[0]].detail}",
                flush=True,
            )


def summary(counts: dict[str, dict[float, Counter]], rtols: list[float]) -> None:
    print("\n" + ", ".join(f"{letter}: {kind}" for kind, letter in LETTERS.items()))
    print("Only r, a refusal where rounding forbids the tolerance, keeps the contract.\n")
    print("| Family | Cases |", *(f"{rtol:.0e} |" for rtol in rtols))
    print("| --- " * (len(rtols) + 2) + "|")
    for family, row in counts.items():
        cells = [
            " ".join(
                f"{row[rtol][kind]}{letter}" for kind, letter in LETTERS.items() if row[rtol][kind]
            )
            for rtol in rtols
        ]
        print(f"| {family} | {row[rtols[0]].total()} |", *(f"{cell or '-'} |" for cell in cells))


def main() -> int:
    options = arguments()
    cached = options.cache and options.cache.exists()
    known = pickle.loads(options.cache.read_bytes()) if cached else {}
    counts, kept = defaultdict(lambda: defaultdict(Counter)), True
    try:
        for seed in range(options.seed, options.seed + options.seeds):
            for family, name in PAIRS:
                if family in options.family and name in options.function:
                    case = Case(family, name, seed, known)
                    if options.show:
                        print(case.function.problem)
                    verdicts = sweep(case, options.rtol, options.seconds)
                    report(f"--family {family} --function {name} --seed {seed}", case, verdicts)
                    for rtol, verdict in verdicts.items():
                        counts[family][rtol][verdict.kind] += 1
                        kept &= verdict.kept
    finally:
        if options.cache:
            options.cache.write_bytes(pickle.dumps(known))
    summary(counts, options.rtol)
    return 0 if kept else 1


if __name__ == "__main__":
    sys.exit(main())
