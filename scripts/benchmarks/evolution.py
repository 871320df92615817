"""What each variant of the evolution methods gains: pmc, tuning, closure, sampled convolution."""

from collections.abc import Sequence
from typing import Any

from scripts.benchmarks._evolution import node_case, random_case, timed, unequal_case
from scripts.benchmarks.common import Case, Settings, Speed, print_table

HEADER = ["case", "variant", "value", "us per sample", "rel. variance", "VRR", "WNRV", "set-up s"]


def row(label: str, case: Case, method: str, settings: Settings, **options: Any) -> list[object]:
    result = timed(case, method, settings, **options)
    speed = Speed.of(result)
    variant = " ".join([method, *(f"{key}={value}" for key, value in options.items())])
    vrr = (1 - result.value) / result.value / speed.rel_variance
    figures = [speed.microseconds, speed.rel_variance, vrr, speed.wnrv, result.setup_seconds]
    return [label, variant, result.value, *figures]


def tuning(settings: Settings) -> Sequence[Sequence[object]]:
    equal = [
        Case.built_in("grid:3x3", 1e-3, 1, 3, 7, 9),
        Case.built_in("grid:6x6", 1e-3, 1, 6, 31, 36),
        Case.built_in("dodecahedron", 1e-3, 1, 20),
    ]
    cases = {case.label: case for case in equal}
    cases["grid:6x6, 1 36, unequal q"] = unequal_case("grid:6x6", 1, 36)
    rows = [
        row(label, case, method, settings)
        for label, case in cases.items()
        for method in ("turnip", "turnip-ce")
    ]
    return [*rows, row(equal[2].label, equal[2], "pmc", settings)]


def run(settings: Settings) -> None:
    print_table("Evolution methods on failing links", HEADER, tuning(settings))
    sparse, dense = random_case(30, 48, [0.1], 6), random_case(100, 1000, [0.5, 0.6], 20)
    longer = Settings(3 * settings.seconds)  # these variances are large, and slow to settle
    ends = Case.built_in("grid:9x9", 0.0).network.ends
    grid = node_case("grid:9x9, 1 81, q = 0.001", ends, [1e-3] * 81, [0, 80])
    rows = [
        row(case.network.name, case, "turnip", longer, node_closure=on)
        for case in (sparse, grid)
        for on in (False, True)
    ]
    rows += [
        row(dense.network.name, dense, "turnip", longer, convolution_repeats=repeats)
        for repeats in (0, 10, 20, 40)
    ]
    print_table("Evolution methods on failing nodes", HEADER, rows)
