"""Run the default method on generated wide networks, and count its wrong and its missed answers."""

import argparse
import statistics
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from scripts.benchmarks.common import print_table
from scripts.hunting.judging import MOST_SECONDS, Verdict, judge
from scripts.hunting.problems import generate

LEAST_ANSWERED = 0.95


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/hunt", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first network")
    parser.add_argument("--count", type=int, default=100, help="how many networks")
    parser.add_argument("--seconds", type=float, default=MOST_SECONDS, help="the most for each")
    parser.add_argument("--jobs", type=int, default=1, help="networks to run at once")
    parser.add_argument("--verbose", action="store_true", help="print every network's verdict")
    return parser.parse_args()


def verdict_of(seconds: float, seed: int) -> Verdict:
    return judge(generate(seed), seconds)


def main() -> int:
    arguments, groups = parse_arguments(), defaultdict(list)
    seeds = range(arguments.first, arguments.first + arguments.count)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for verdict in pool.map(partial(verdict_of, arguments.seconds), seeds):
            if arguments.verbose or not verdict.is_answered:
                print(verdict, file=sys.stderr, flush=True)
            for trait in ("every network", *verdict.traits):
                groups[trait].append(verdict)
    rows = [
        [
            trait,
            len(own),
            sum(x.figures for x in own),
            sum(bool(x.wrong) for x in own),
            sum(x.is_answered for x in own),
            statistics.median(x.seconds for x in own),
        ]
        for trait, own in groups.items()
    ]
    header = ("", "Networks", "Figures", "Wrong and unwarned", "Answered", "Median seconds")
    print_table("auto to 1% on generated networks", header, rows)
    _, count, _, wrong, answered, _ = rows[0]
    return 1 if wrong or answered < LEAST_ANSWERED * count else 0


if __name__ == "__main__":
    sys.exit(main())
