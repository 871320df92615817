"""Throughput with two workers against one, on threads and on a Dask cluster on 127.0.0.1."""

import tempfile
import time
from pathlib import Path

from scripts.benchmarks.common import Case, Settings, print_table


def throughput(case: Case, method: str, seconds: float, **where: object) -> float:
    """Samples per second of wall time, set-up and storing included."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        result = case.estimate(method, max_seconds=seconds, store=Path(folder, "runs.db"), **where)
        return result.samples / (time.perf_counter() - started)


def on_cluster(case: Case, workers: int, seconds: float) -> float:
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster) as client:
        case.estimate("turnip", samples=1e5, workers=None, scheduler=client)  # loads the code
        return throughput(case, "turnip", seconds, workers=None, scheduler=client)


def run(settings: Settings) -> None:
    case = Case.built_in("dodecahedron", 1e-3, 1, 20)
    seconds = 8 * settings.seconds
    rows = []
    for method in ("crude", "turnip", "rvr-pc"):
        one, two = (throughput(case, method, seconds, workers=workers) for workers in (1, 2))
        rows.append([f"threads, {method}", seconds, one, two, two / one])
    seconds = 120 * settings.seconds
    one, two = (on_cluster(case, workers, seconds) for workers in (1, 2))
    rows.append(["Dask, turnip", seconds, one, two, two / one])
    header = ["Workers", "Seconds", "Samples/s, one", "Samples/s, two", "Ratio"]
    print_table(f"Two workers against one: {case.label}", header, rows)
