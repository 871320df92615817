"""Runs tasks on the threads of this process."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from netrel._ext.sampling.stop import Stop
from netrel._running.executors import Pending
from netrel._running.machine import memory_bytes
from netrel._running.tasks import Work


class Threads:
    is_local = True

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="netrel")
        self._stops: dict[str, Stop] = {}

    def threads(self) -> int:
        return self._workers

    def capacity(self) -> int:
        return 2 * self._workers  # one running and one waiting, so that no thread is left idle

    def is_working(self) -> bool:
        return True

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
