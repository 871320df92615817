"""Run every sampled method on cases with known answers, and count wrong and warned results."""

import argparse
import fnmatch
import sys
from collections import Counter, defaultdict

from scripts.benchmarks.common import print_table
from scripts.calibration import marks
from scripts.calibration.cases import all_cases
from scripts.calibration.runs import ESTIMATORS
from scripts.calibration.study import BOUND_SETS, study

HEADER = ("Method", "Cases", "Results", "Wrong", "Wrong and unwarned", "Unwarned", "Covered")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/calibrate", description=__doc__)
    names = [estimator.name for estimator in ESTIMATORS]
    parser.add_argument("--methods", nargs="+", choices=names, default=names, metavar="METHOD")
    parser.add_argument("--cases", nargs="+", default=["*"], help="names, or patterns: 'nodes-*'")
    parser.add_argument("--seeds", type=int, default=20, help="runs of each method on each case")
    parser.add_argument("--seconds", type=float, default=0.01, help="nominal length of a run")
    parser.add_argument("--variant", type=int, default=0, help="other random networks and seeds")
    parser.add_argument("--verbose", action="store_true", help="print the counts of every case")
    return parser.parse_args()


def table_row(method: str, counts: Counter[str]) -> list[object]:
    def share(part: str, whole: str) -> str | None:
        return f"{counts[part] / counts[whole]:.1%}" if counts[whole] else None

    totals = [counts[key] for key in ("cases", "results", "wrong", "missed", "unwarned")]
    return [f"`{method}`", *totals, share("covered", "unwarned"), share("false_alarms", "sound")]


def main() -> int:
    arguments = parse_arguments()
    estimators = [estimator for estimator in ESTIMATORS if estimator.name in arguments.methods]
    seeds = [1000 * arguments.variant + seed for seed in range(1, arguments.seeds + 1)]
    totals: dict[str, dict[str, Counter[str]]] = {name: defaultdict(Counter) for name in BOUND_SETS}
    for case in all_cases(arguments.variant):
        if not any(fnmatch.fnmatch(case.name, pattern) for pattern in arguments.cases):
            continue
        for bound_set, method, counts in study(case, estimators, seeds, arguments.seconds):
            totals[bound_set][method].update(counts)
            if arguments.verbose or counts["missed"]:
                print(f"{case.name}, {method}, {bound_set}: {dict(counts)}", file=sys.stderr)
    missed = [] if any(totals.values()) else ["no method takes any of the chosen cases"]
    for bound_set, methods in totals.items():
        names = [estimator.name for estimator in estimators if estimator.name in methods]
        rows = [table_row(name, methods[name]) for name in names]
        print_table(bound_set.capitalize(), (*HEADER, "Sound but warned"), rows)
        for name in names:
            texts = marks.missed_marks(name, methods[name], as_reported=bound_set == BOUND_SETS[0])
            missed += [f"{name}, {bound_set}: {text}" for text in texts]
    print("", *(missed or ["Every mark is met."]), sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
