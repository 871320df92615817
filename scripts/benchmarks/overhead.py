"""What netrel costs beyond its kernels: starting, storing, and rerunning a finished campaign."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from scripts.benchmarks.common import Case, Settings, median_of, print_table

CAMPAIGN = f"""
seeds = {list(range(25))}
samples = 2000
[[experiments]]
networks = ["dodecahedron", "grid:5x5", "complete:8", "hypercube:4"]
link_failure = [0.3, 0.2, 0.1, 0.05, 0.02]
methods = ["crude", "turnip"]
"""


def process_seconds(folder: str, *arguments: str, fresh: bool = False) -> float:
    if fresh:
        Path(folder, "netrel.db").unlink(missing_ok=True)
    started = time.perf_counter()
    command = [sys.executable, "-m", "netrel", *arguments]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - started


def storing_share(folder: str, seconds: float) -> float:
    """The share of a run's wall time spent in the store's transactions, waits included."""
    from netrel._store.database import Database

    spent = []
    transact = Database._transact

    def timed(*arguments: object) -> object:
        started = time.perf_counter()
        try:
            return transact(*arguments)
        finally:
            spent.append(time.perf_counter() - started)

    case = Case.built_in("dodecahedron", 1e-3, 1, 20)
    Database._transact = timed
    try:
        case.estimate("turnip", max_seconds=seconds, store=Path(folder, "long.db"))
    finally:
        Database._transact = transact
    return sum(spent) / seconds


def run(settings: Settings) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = partial(process_seconds, folder)
        small = ["estimate", "dodecahedron", "--link-failure", "1e-3"]
        rows = [
            ["`netrel --help`, s", median_of(partial(command, "--help"), 5)],
            [
                "A small exact estimate into a new store, s",
                median_of(partial(command, *small, fresh=True), 5),
            ],
        ]
        Path(folder, "cells.toml").write_text(CAMPAIGN)
        campaign = partial(command, "campaign", "run", "cells.toml")
        rows.append(["A campaign of 1,000 short cells, s", campaign()])
        rows.append(["The same campaign again, s", median_of(campaign)])
        seconds = 60 * settings.seconds
        share = 100 * storing_share(folder, seconds)
        rows.append([f"Storing, % of a run of {seconds:g} s", share])
    print_table("Overheads; commands are whole processes", ["What", "Measured"], rows)
