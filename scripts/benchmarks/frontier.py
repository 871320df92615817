"""`frontier` beside the yardstick's resampled sweep, which is given the best order by hand."""

from scripts.benchmarks.common import Settings, Speed, print_table, run_yardstick
from scripts.benchmarks.exact import corner_to_corner, diagonal_order

SIDE, STATES, SWEEPS = 50, 100, 20


def row(failure: float, settings: Settings) -> list[object]:
    case = corner_to_corner(SIDE, failure)
    result = case.estimate("frontier", options={"states": STATES}, samples=SWEEPS)
    speed = Speed.of(result)
    ours = [case.label, f"{result.value:.8e}", speed.microseconds / 1e3, speed.rel_variance]
    if settings.yardstick is None:
        return [*ours, speed.wnrv, None, None]
    order = diagonal_order(SIDE)
    theirs = run_yardstick(
        settings.yardstick, case, "frontier", SWEEPS, 1, STATES, node_order=order
    )
    return [
        *ours,
        speed.wnrv,
        theirs["us_per_sample"] / speed.microseconds,
        theirs["wnrv"] / speed.wnrv,
    ]


def run(settings: Settings) -> None:
    print_table(
        f"frontier, {SWEEPS} sweeps with {STATES} states",
        ["case", "Q", "ms per sweep", "relative variance", "WNRV", "times faster", "WNRV ratio"],
        [row(failure, settings) for failure in (0.1, 0.01)],
    )
