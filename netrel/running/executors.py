"""Where tasks run. The answer never depends on it."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from netrel import values
from netrel._ext.stop import Stop
from netrel.errors import InputError
from netrel.running.machine import memory_bytes, usable_cores
from netrel.running.tasks import Work


class Pending(Protocol):
    """What a thread's future and a Dask future have in common."""

    def result(self) -> Any: ...
    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...


class Executor(Protocol):
    is_local: bool

    def threads(self) -> int:
        """How many tasks can run at once, for now."""

    def concurrent_setups(self, memory_limit: int) -> int: ...

    def submit(self, task: Callable[..., Any], work: Work, *arguments: Any) -> Pending:
        """Start `task(work, stop, *arguments)`."""

    def release(self, work: Work) -> None:
        """Stop the work's tasks and forget it."""

    def close(self) -> None: ...


class Threads:
    is_local = True

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="netrel")
        self._stops: dict[str, Stop] = {}

    def threads(self) -> int:
        return self._workers

    def concurrent_setups(self, memory_limit: int) -> int:
        # Each may take the whole limit; together they stay within half of the machine.
        return max(1, min(self._workers, memory_bytes() // (2 * memory_limit)))

    def submit(self, task: Callable[..., Any], work: Work, *arguments: Any) -> Pending:
        return self._pool.submit(task, work, self._stops.setdefault(work.key, Stop()), *arguments)

    def release(self, work: Work) -> None:
        if stop := self._stops.pop(work.key, None):
            stop.set()

    def close(self) -> None:
        for stop in self._stops.values():
            stop.set()
        self._pool.shutdown(cancel_futures=True)


def checked_workers(workers: object) -> int | None:
    return None if workers is None else values.whole(workers, "workers", 1, 4096)


def open_executor(workers: object, scheduler: Any) -> Executor:
    """Threads, by default one per core, or the Dask cluster that `scheduler` names or is."""
    if scheduler is None:
        return Threads(checked_workers(workers) or usable_cores())
    if workers is not None:
        raise InputError("give workers or a scheduler, not both: a cluster brings its own workers")
    from netrel.running.cluster import Cluster

    return Cluster(scheduler)
