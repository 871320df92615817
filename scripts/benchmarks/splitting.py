"""Generalized splitting: its speed beside a yardstick, and how a sweep grows with the network."""

import time
import tracemalloc

from numpy.random import SFC64

from netrel import Unreliability
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Setup
from netrel._methods.splitting.gs import METHOD
from netrel._methods.splitting.models import model_of
from netrel._problem.building import build_problem
from scripts.benchmarks.common import Case, Settings, Speed, median_of, print_table, run_yardstick


def speed_row(case: Case, samples: float, pilot_size: int, settings: Settings) -> list[object]:
    """`samples` take netrel about a second; `pilot_size` is the yardstick's."""
    result = case.estimate("gs", samples=max(round(samples * settings.seconds), 100))
    speed = Speed.of(result)
    row = [case.label, result.setup_seconds, speed.microseconds, speed.rel_variance, speed.wnrv]
    if not settings.yardstick:
        return [*row, None, None]
    other = run_yardstick(settings.yardstick, case, "gs", speed.samples // 3, 1, pilot_size)
    return [*row, other["us_per_sample"] / speed.microseconds, other["wnrv"] / speed.wnrv]


def costs(side: int) -> list[float]:
    """Microseconds of a sweep at the first and at the last level, and peak megabytes."""
    case = Case.built_in(f"grid:{side}x{side}", 1e-3, 1, side * side)
    options, stop = METHOD.with_defaults({"pilot_size": 40}), Stop()
    tracemalloc.start()
    problem = build_problem(case.network, Unreliability(case.terminals))
    levels = METHOD.prepare(problem, options, Setup(1)).tuning["levels"]
    METHOD.sampler(problem, options, {"levels": levels}).run(SFC64(1), 10, stop)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    model = model_of(problem, options)
    all_down = model.chain([model.law.beginning]).populate(None, 1, SFC64(1), stop)

    def sweep(level: float) -> float:
        chain = model.chain([level])
        settled = chain.populate(all_down, 3, SFC64(2), stop)[-1:]
        started = time.thread_time()
        chain.populate(settled, 100, SFC64(3), stop)
        return 1e6 * (time.thread_time() - started) / 100

    # Corner to corner, the first level has about a third of the links down at either size.
    return [median_of(lambda: sweep(-0.84)), median_of(lambda: sweep(0.0)), peak / 1e6]


def run(settings: Settings) -> None:
    rows = [
        speed_row(Case.built_in("dodecahedron", 1e-3, 1, 20), 150_000, 4000, settings),
        speed_row(Case.built_in("grid:50x50", 1e-2, 1, 2500), 8000, 400, settings),
    ]
    header = ["case", "pilot s", "us per sample", "rel. variance", "WNRV"]
    print_table("gs", [*header, "gain on yardstick: time", "WNRV"], rows)
    names = ["us per sweep, first level", "us per sweep, last level", "MB"]
    rows = [
        [name, small, large, large / small]
        for name, small, large in zip(names, costs(100), costs(316), strict=True)
    ]
    print_table("gs: growth with size", ["", "100x100", "316x316", "ratio"], rows)
