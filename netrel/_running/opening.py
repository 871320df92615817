"""From a call's `workers` and `scheduler` to the executor that it runs on."""

from __future__ import annotations

from typing import Any

from netrel._common import values
from netrel._running.executors import Executor
from netrel._running.machine import usable_cores
from netrel._running.threads import Threads
from netrel.errors import InputError


def checked_workers(workers: object) -> int | None:
    return None if workers is None else values.whole(workers, "workers", 1, 4096)


def open_executor(workers: object, scheduler: Any) -> Executor:
    """Threads, by default one per core, or the Dask cluster that `scheduler` names or is."""
    if scheduler is None:
        return Threads(checked_workers(workers) or usable_cores())
    if workers is not None:
        raise InputError("give workers or a scheduler, not both: a cluster brings its own workers")
    from netrel._running.cluster import Cluster

    return Cluster(scheduler)
