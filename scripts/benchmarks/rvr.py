"""`rvr` and `rvr-pc`: speed against a yardstick, variance against the papers, and `factoring`."""

import netrel
from scripts.benchmarks.common import Case, Settings, Speed, print_table, run_yardstick

CORNERS_3, CORNERS_6 = (1, 3, 7, 9), (1, 6, 31, 36)


def _timed(case: Case, method: str, settings: Settings, **options: object) -> netrel.Result:
    return case.estimate(method, max_seconds=settings.seconds, options=options)


def _vrr(result: netrel.Result) -> float | str:
    if result.warnings and result.warnings[0].code != "target-not-reached":
        return result.warnings[0].code
    return (1 - result.value) / result.value / result.rel_variance


def _with_failing_nodes(failure: float) -> Case:
    network = netrel.read_network("dodecahedron", link_failure=failure, node_failure=failure)
    return Case(network, (1, 20))


def _speed(settings: Settings) -> None:
    cases = [
        Case.built_in("dodecahedron", 1e-3, 1, 20),
        Case.built_in("grid:6x6", 1e-3, *CORNERS_6),
        Case.built_in("complete:30", 0.55),
        Case.built_in("grid:20x20", 0.1, 1, 400),
    ]
    rows = []
    for method in ("rvr-pc", "rvr"):
        for case in cases:
            speed = Speed.of(_timed(case, method, settings))
            row = [method, case.label, speed.microseconds, speed.rel_variance, speed.wnrv]
            if settings.yardstick:
                trial = run_yardstick(settings.yardstick, case, method, 50)["us_per_sample"]
                samples = max(50, int(1e6 * settings.seconds / trial))
                other = run_yardstick(settings.yardstick, case, method, samples)
                # A short run of rvr misses the rare samples that make up its variance.
                gain = other["wnrv"] / speed.wnrv if method == "rvr-pc" else None
                row += [other["us_per_sample"] / speed.microseconds, gain]
            rows.append(row)
    header = ["Method", "Case", "µs per sample", "Relative variance", "WNRV"]
    ratios = ["Yardstick's time / ours", "Yardstick's WNRV / ours"] if settings.yardstick else []
    print_table("Speed of rvr-pc and rvr", header + ratios, rows)


def _variance(settings: Settings) -> None:
    published = [  # the VRR of rvr-pc and of rvr, where the paper's own estimate was right
        (Case.built_in("grid:3x3", 1e-3, *CORNERS_3), 4.49e5, 3.01),
        (Case.built_in("grid:6x6", 1e-3, *CORNERS_6), 1.12e5, 3.00),
        (Case.built_in("grid:6x6", 1e-6, *CORNERS_6), 1.10e11, None),
        (Case.built_in("complete:10", 0.55), 272.0, 2.43),
        (Case.built_in("complete:20", 0.55), 1.10e5, 1.93),
        (Case.built_in("complete:30", 0.55), 4.27e7, None),
        (Case.built_in("complete:50", 0.55), 6.47e12, None),
    ]
    rows = []
    for case, *figures in published:
        row: list[object] = [case.label]
        for method, figure in zip(("rvr-pc", "rvr"), figures, strict=True):
            result = _timed(case, method, settings)
            row += [_vrr(result), figure, Speed.of(result).wnrv]
        rows.append(row)
    header = ["Case", "rvr-pc VRR", "Published", "WNRV", "rvr VRR", "Published", "WNRV"]
    print_table("Variance beside the published figures", header, rows)


def _reductions(settings: Settings) -> None:
    cases = {
        "dodecahedron, 1 20, links and nodes at 0.1": _with_failing_nodes(0.1),
        "grid:6x6, corners, q = 0.01": Case.built_in("grid:6x6", 0.01, *CORNERS_6),
    }
    rows = []
    for label, case in cases.items():
        for method in ("rvr-pc", "rvr"):
            row: list[object] = [method, label]
            for reductions in (True, False):
                result = _timed(case, method, settings, reductions=reductions)
                row += [_vrr(result), Speed.of(result).wnrv]
            rows.append(row)
    header = ["Method", "Case", "VRR", "WNRV", "VRR without", "WNRV without"]
    print_table("With and without reductions", header, rows)


def _factoring() -> None:
    rows = []
    for case in (
        Case.built_in("dodecahedron", 0.1, 1, 20),
        Case.built_in("dodecahedron", 0.1),
        Case.built_in("grid:5x5", 0.1, 1, 25),
        Case.built_in("complete:10", 0.55),
    ):
        result = case.estimate("factoring")
        seconds = result.setup_seconds + result.cpu_seconds
        rows.append([case.label, case.network.link_failure.size, result.details["steps"], seconds])
    print_table("factoring", ["Case", "Links", "Steps", "Seconds"], rows)


def run(settings: Settings) -> None:
    _speed(settings)
    _variance(settings)
    _reductions(settings)
    _factoring()
