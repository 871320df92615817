"""`frontier` beside the yardstick's resampled sweep, which is given the best order by hand."""

from collections.abc import Iterator

from scripts.benchmarks.common import Settings, Speed, print_table, run_yardstick
from scripts.benchmarks.exact import corner_to_corner, diagonal_order

SIDE, STATES, SWEEPS = 50, 100, 150  # the variance has a long tail, so it takes many sweeps


def rows(failure: float, settings: Settings) -> Iterator[list[object]]:
    """With the yardstick's states, and with twice as many, which take about its time."""
    case, theirs = corner_to_corner(SIDE, failure), None
    if settings.yardstick is not None:
        arguments = ("frontier", SWEEPS, 1, STATES)
        theirs = run_yardstick(
            settings.yardstick, case, *arguments, node_order=diagonal_order(SIDE)
        )
    for states in (STATES, 2 * STATES):
        result = case.estimate("frontier", options={"states": states}, samples=SWEEPS)
        speed = Speed.of(result)
        ratios = [None, None]
        if theirs is not None:
            ratios = [theirs["us_per_sample"] / speed.microseconds, theirs["wnrv"] / speed.wnrv]
        figures = [speed.microseconds / 1e3, speed.rel_variance, speed.wnrv, *ratios]
        yield [case.label, states, f"{result.value:.8e}", *figures]


def run(settings: Settings) -> None:
    header = ["case", "states", "Q", "ms per sweep", "relative variance", "WNRV"]
    print_table(
        f"frontier, {SWEEPS} sweeps; the ratios are to the yardstick with {STATES} states",
        [*header, "times faster", "times better WNRV"],
        [row for failure in (0.1, 0.01) for row in rows(failure, settings)],
    )
