"""How often the intervals of the ratings hold, and how often methods that are alike tie."""

import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

import netrel
from scripts.benchmarks.common import Settings, print_table

RUNS, QUIET = 200, {"workers": 1, "progress": False}
# For each method: q, and the samples of a short run and of the run that gives the true variance.
SHORT_RUNS = {
    "crude": (0.1, 20_000, 2e7),
    "turnip": (0.01, 2000, 1e7),
    "rvr-pc": (0.01, 2000, 2e6),
    "gs": (0.1, 2000, 8e4),
}
RANKED = "SELECT seed, vrr_low, vrr_high FROM run_metrics WHERE variance_earned AND NOT exact"


def coverage_row(method: str, folder: Path) -> list[object]:
    (q, short, long), store = SHORT_RUNS[method], folder / f"{method}.db"
    asked = netrel.read_network("dodecahedron", link_failure=q), netrel.Unreliability([1, 20])
    loss = netrel.estimate(*asked, method="exact", store=False).loss

    def true_vrr(seed: int) -> float:
        found = netrel.estimate(
            *asked, method=method, samples=long, seed=seed, store=False, **QUIET
        )
        return loss * (1 - loss) / (found.rel_variance * found.loss**2)

    # The variance of `gs` depends on the levels that its seed's pilot has placed.
    truths = list(map(true_vrr, range(RUNS))) if method == "gs" else [true_vrr(RUNS)] * RUNS
    for seed in range(RUNS):
        netrel.estimate(*asked, method=method, samples=short, seed=seed, store=store, **QUIET)
    row: list[object] = [method, truths[0]]
    for _ in range(2):  # the second time, the store has the exact value
        ranked = netrel.sql(RANKED, store=store)
        row += [
            len(ranked),
            sum(x["vrr_low"] <= truths[x["seed"]] <= x["vrr_high"] for x in ranked),
        ]
        netrel.estimate(*asked, method="exact", store=store)
    return row


def thinned_crude(share: float):
    """Return crude sampling that keeps this share of its samples, for 1 / share the variance."""

    def draw(problem, rng, samples):
        down = rng.random((samples, len(problem.link_failure))) < problem.link_failure
        return problem.loss(down) * (rng.random(samples) < share) / share

    return draw


def ties_row(label: str, store: Path) -> list[object]:
    methods = {"one": 1.0, "twin": 1.0, "worse": 1 / 3}
    for name, share in methods.items():
        netrel.extend.method(name)(thinned_crude(share))
    networks = ("bridge", "grid:3x3", "grid:4x4", "dodecahedron", "grid:3x6")
    for network, step in itertools.product(networks, range(8)):
        asked = netrel.read_network(network, link_failure=0.06 + 0.005 * step)
        for seed, name in enumerate(methods):
            netrel.estimate(asked, method=name, samples=2e5, seed=seed, store=store, **QUIET)
    tied = [
        set(x.split("; "))
        for x in netrel.compare(store=store, metric="wnrv").column("tied_with_best")
    ]
    return [
        label,
        len(tied),
        sum({"one", "twin"} <= x for x in tied),
        sum("worse" not in x for x in tied),
    ]


def run(settings: Settings) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        header = "Method", "True VRR", "Ranked", "Covered", "With the exact value", "Covered"
        print_table("Intervals of the VRR", header, [coverage_row(x, folder) for x in SHORT_RUNS])
        rows = [ties_row("idle", folder / "idle.db")]
        with subprocess.Popen([sys.executable, "-c", "while True: sum(range(10**6))"]) as load:
            try:
                rows.append(ties_row("loaded", folder / "loaded.db"))
            finally:
                load.kill()
        print_table(
            "Ties", ("Machine", "Problems", "Twins tie", "3 times the variance loses"), rows
        )
