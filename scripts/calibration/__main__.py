"""Run every sampled method on cases with known answers, and count wrong and warned results."""

import argparse
import fnmatch
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

from scripts.benchmarks.common import print_table
from scripts.calibration import marks
from scripts.calibration.cases import Case, all_cases
from scripts.calibration.composed import composed_cases, is_wide
from scripts.calibration.misleading import is_misleading, misleading_cases
from scripts.calibration.runs import ESTIMATORS
from scripts.calibration.study import study

HEADER = ("Method", "Cases", "Results", "Wrong", "Wrong and unwarned", "Unwarned", "Covered")
TITLES = ("Narrow networks", "Networks too wide to solve")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/calibrate", description=__doc__)
    names = [estimator.name for estimator in ESTIMATORS]
    parser.add_argument("--methods", nargs="+", choices=names, default=names, metavar="METHOD")
    parser.add_argument("--cases", nargs="+", default=["*"], help="names, or patterns: 'nodes-*'")
    parser.add_argument("--seeds", type=int, default=5, help="runs of each method on each case")
    parser.add_argument("--seconds", type=float, default=0.005, help="nominal length of a run")
    parser.add_argument("--variant", type=int, default=0, help="other random networks and seeds")
    parser.add_argument("--jobs", type=int, default=1, help="cases to run at once")
    parser.add_argument("--verbose", action="store_true", help="print the counts of every case")
    return parser.parse_args()


@cache
def cases_of(variant: int) -> dict[str, Case]:
    cases = *all_cases(variant), *composed_cases(variant), *misleading_cases(variant)
    return {case.name: case for case in cases}


def counts_of(arguments: argparse.Namespace, name: str) -> list[tuple[str, Counter[str]]]:
    estimators = [estimator for estimator in ESTIMATORS if estimator.name in arguments.methods]
    seeds = [1000 * arguments.variant + seed for seed in range(1, arguments.seeds + 1)]
    return list(study(cases_of(arguments.variant)[name], estimators, seeds, arguments.seconds))


def table_row(method: str, counts: Counter[str]) -> list[object]:
    def share(part: str, whole: str) -> str | None:
        return f"{counts[part] / counts[whole]:.1%}" if counts[whole] else None

    totals = [counts[key] for key in ("cases", "results", "wrong", "missed", "unwarned")]
    return [f"`{method}`", *totals, share("covered", "unwarned"), share("false_alarms", "sound")]


def main() -> int:
    arguments = parse_arguments()
    cases = cases_of(arguments.variant)
    names = [x for x in cases if any(fnmatch.fnmatch(x, pattern) for pattern in arguments.cases)]
    tables: dict[str, dict[str, Counter[str]]] = {title: defaultdict(Counter) for title in TITLES}
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name, found in zip(names, pool.map(partial(counts_of, arguments), names), strict=True):
            for method, counts in found:
                tables[TITLES[is_wide(cases[name]) or is_misleading(cases[name])]][method].update(
                    counts
                )
                if arguments.verbose or counts["missed"] or counts["slow"]:
                    print(f"{name}, {method}: {dict(counts)}", file=sys.stderr, flush=True)
    for title, table in tables.items():
        rows = [table_row(x.name, table[x.name]) for x in ESTIMATORS if x.name in table]
        print_table(title, (*HEADER, "Sound but warned"), rows)
    missed = [] if any(tables.values()) else ["no method takes any of the chosen cases"]
    for method in arguments.methods:
        total = sum((table[method] for table in tables.values()), Counter())
        missed += [f"{method}: {text}" for text in marks.missed_marks(method, total)]
    print("", *(missed or ["Every mark is met."]), sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
