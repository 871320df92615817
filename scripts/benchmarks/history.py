"""How fast a large store answers: whole commands, with their output rendered."""

import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from scripts.benchmarks.common import Case, Settings, print_table

RUNS, REPLICATIONS_PER_RUN = 10_000, 100
EVERYTHING = "SELECT * FROM run_metrics"
COMMANDS = (
    ("runs",),
    ("compare",),
    ("sql", EVERYTHING),
    ("runs", "--json"),
    ("sql", EVERYTHING, "--format", "csv"),
)
# Ids are moved up by this much per copy, which is more than the real store has of anything.
_STRIDE = 1000


def fill(store: Path, seeds: int) -> None:
    """Twenty real runs."""
    for failure in (0.1, 0.05, 0.03, 0.02, 0.01, 0.2, 0.15, 0.07, 0.04, 0.025)[: 10 // seeds]:
        case = Case.built_in("dodecahedron", failure, 1, 20)
        for seed in range(seeds):
            case.estimate("crude", samples=100_000, seed=seed, store=store)
            case.estimate("turnip", samples=3_000, seed=seed, store=store)


def _copy_rows(database: sqlite3.Connection, table: str, copies: int, **changes: str) -> None:
    columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
    database.execute(
        f"WITH RECURSIVE copies(copy) AS (SELECT 1 UNION ALL SELECT copy + 1 FROM copies "
        f"WHERE copy < {copies}) INSERT INTO {table} "
        f"SELECT {', '.join(changes.get(name, name) for name in columns)} FROM copies, {table}"
    )


def multiply(source: Path, target: Path) -> None:
    """Copy every problem with its runs under new names. Extra replications only add bulk."""
    with closing(sqlite3.connect(source)) as small, closing(sqlite3.connect(target)) as large:
        small.backup(large)
        large.execute("PRAGMA journal_mode = OFF")
        large.execute(
            "WITH RECURSIVE places(place) AS (SELECT 0 UNION ALL SELECT place + 1 FROM places "
            f"WHERE place < {REPLICATIONS_PER_RUN - 1}) INSERT OR IGNORE INTO replications "
            "SELECT run_id, place, environment_id, samples, observations, mean, std, skewness, "
            "kurtosis, cpu_seconds, series FROM places, replications WHERE position = 0"
        )
        copies = RUNS // large.execute("SELECT count(*) FROM runs").fetchone()[0] - 1
        changes = {
            x: f"{x} + {_STRIDE} * copy" for x in ("id", "network_id", "problem_id", "run_id")
        }
        hashes = ("network_hash", "topology_hash", "problem_hash", "run_hash")
        changes |= {x: f"printf('%08x', copy) || substr({x}, 9)" for x in hashes}
        changes["name"] = "name || '-' || copy"
        # No two figures alike, or the reports would format each just once.
        figures = ("value", "loss", "std_error", "rel_error", "rel_variance", "mean", "std")
        figures += ("interval_low", "interval_high", "cpu_seconds", "setup_seconds", "wall_seconds")
        changes |= {x: f"{x} * (1 + copy / 1000.0)" for x in figures}
        tables = ("networks", "problems", "crude_timings", "runs", "blueprints", "checkpoints")
        for table in (*tables, "replications"):
            _copy_rows(large, table, copies, **changes)
        large.commit()


def _seconds(store: Path, command: tuple[str, ...]) -> float:
    started = time.perf_counter()
    arguments = [sys.executable, "-m", "netrel", *command, "--db", str(store)]
    subprocess.run(arguments, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started


def run(settings: Settings) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for seeds, commands in ((5, COMMANDS), (1, [("compare",)])):
            small, large = Path(folder, f"small-{seeds}.db"), Path(folder, f"large-{seeds}.db")
            fill(small, seeds)
            multiply(small, large)
            for command in commands:
                start_up, whole = _seconds(small, command), _seconds(large, command)
                rows.append([" ".join(command), seeds, start_up, whole - start_up])
    title = f"A store with {RUNS:,} runs and {RUNS * REPLICATIONS_PER_RUN:,} replications"
    print_table(title, ["command", "seeds per method", "start-up (s)", "beyond it (s)"], rows)
