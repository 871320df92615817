"""The turnip's speed beside a yardstick, the cost of a curve, and growth with size."""

import statistics
import tracemalloc

from numpy.random import SFC64

from netrel import Unreliability
from netrel._ext.sampling.stop import Stop
from netrel._methods.evolution.turnip import METHOD
from netrel._problem.building import build_problem
from scripts.benchmarks._evolution import timed
from scripts.benchmarks.common import Case, Settings, Speed, print_table, run_yardstick

CURVE = (0.5, 0.75, 1.0, 1.5, 2.0)


def speed_row(case: Case, settings: Settings) -> list[object]:
    result = timed(case, "turnip", settings)
    speed = Speed.of(result)
    curve = Speed.of(timed(case, "turnip", settings, curve=CURVE))
    gain = None
    if settings.yardstick:
        other = run_yardstick(settings.yardstick, case, "turnip", max(speed.samples // 3, 2))
        # One estimator has one variance, so the ratio of times is the ratio of WNRV without noise.
        gain = other["us_per_sample"] / speed.microseconds
    vrr = (1 - result.value) / result.value / speed.rel_variance
    cost = curve.microseconds / speed.microseconds
    return [case.label, speed.microseconds, speed.rel_variance, vrr, speed.wnrv, gain, cost]


def peak_bytes(case: Case) -> int:
    tracemalloc.start()
    problem = build_problem(case.network, Unreliability(case.terminals))
    assert METHOD.sampler
    METHOD.sampler(problem, METHOD.with_defaults({}), {}).run(SFC64(1), 2, Stop())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(settings: Settings) -> None:
    cases = [Case.built_in(f"grid:{side}x{side}", 1e-3, 1, side * side) for side in (100, 316)]
    rounds = [
        [Speed.of(timed(case, "turnip", settings)).microseconds for case in cases] for _ in range(3)
    ]
    times = [statistics.median(each) for each in zip(*rounds, strict=True)]
    memory = [peak_bytes(case) / 1e6 for case in cases]
    rows = [["us per sample", *times, times[1] / times[0]], ["MB", *memory, memory[1] / memory[0]]]
    print_table("turnip: growth with size", ["", "100x100", "316x316", "ratio"], rows)


def run(settings: Settings) -> None:
    cases = [
        Case.built_in("dodecahedron", 0.1, 1, 20),
        Case.built_in("dodecahedron", 1e-3, 1, 20),
        Case.built_in("dodecahedron", 1e-6, 1, 20),
        Case.built_in("topohub:sndlib/nobel-eu", 0.01),
        Case.built_in("topohub:sndlib/nobel-eu", 0.01, 0, 27),
        Case.built_in("complete:10", 0.55),
        Case.built_in("complete:20", 0.55),
        Case.built_in("complete:30", 0.55),
        Case.built_in("grid:40x40", 0.1, 1, 1600),
        Case.built_in("grid:40x40", 1e-4, 1, 1600),
    ]
    header = ["case", "us per sample", "rel. variance", "VRR", "WNRV", "gain on yardstick"]
    rows = [speed_row(case, settings) for case in cases]
    print_table("turnip", [*header, "five points / one"], rows)
    growth(settings)
