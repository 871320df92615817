"""Each sampled method against the yardstick on its standard cases, and the geometric mean."""

import statistics
from functools import partial

from scripts.benchmarks.common import Case, Settings, Speed, median_of, print_table, run_yardstick
from scripts.benchmarks.exact import diagonal_order

DODECAHEDRON = ("dodecahedron", 1e-3, 1, 20)
COMPLETE = ("complete:30", 0.55)
LARGE_GRID = ("grid:50x50", 1e-2, 1, 2500)

# The method, its case, the yardstick's samples, and its pilot's size or its states.
CASES = (
    ("crude", DODECAHEDRON, 3e6, 0),
    ("turnip", DODECAHEDRON, 5e5, 0),
    ("gs", DODECAHEDRON, 5e4, 2000),
    ("rvr-pc", DODECAHEDRON, 1e5, 0),
    ("rvr-pc", ("grid:6x6", 1e-3, 1, 6, 31, 36), 5e4, 0),
    ("rvr-pc", COMPLETE, 1e4, 0),
    ("turnip", COMPLETE, 1e5, 0),
    ("gs", LARGE_GRID, 1e3, 100),
    ("frontier", LARGE_GRID, 30, 100),
)


def gain(program: str, method: str, case: Case, samples: float, size: int, seeds: list) -> float:
    """The yardstick's WNRV over netrel's; for crude, which may see no failure, the time."""
    seed, is_sweep = seeds.pop(), method == "frontier"
    order = diagonal_order(50) if is_sweep else None
    theirs = run_yardstick(program, case, method, samples, seed, size, node_order=order)
    settings = {"options": {"states": size}} if is_sweep else {}
    ours = Speed.of(
        case.estimate(method, samples=samples * (1 if is_sweep else 3), seed=seed, **settings)
    )
    if method == "crude":
        return theirs["us_per_sample"] / ours.microseconds
    return theirs["wnrv"] / ours.wnrv


def run(settings: Settings) -> None:
    if settings.yardstick is None:
        print("\nThe summary needs --yardstick.")
        return
    rows = []
    for method, arguments, samples, size in CASES:
        case = Case.built_in(*arguments)
        measure = partial(gain, settings.yardstick, method, case, samples, size, [3, 2, 1])
        rows.append([method, case.label, median_of(measure)])
    rows.append(["all", "geometric mean", statistics.geometric_mean(row[2] for row in rows)])
    print_table("Gain on the yardstick, median of three seeds", ["Method", "Case", "Gain"], rows)
