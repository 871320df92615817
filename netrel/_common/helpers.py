"""Threads that help the calling one with a long exact computation."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


class _Helpers(threading.local):
    """Each thread has its own. `seconds` adds up the CPU time that its helpers have spent."""

    count, seconds = 1, 0.0

    def map(self, task: Callable[[int], T], numbers: Iterable[int]) -> Iterator[T]:
        """Yield the task's results in order, so that they do not depend on the `count`."""
        if self.count == 1:
            yield from map(task, numbers)
            return

        def timed(number: int) -> tuple[T, float]:
            started = time.thread_time()
            return task(number), time.thread_time() - started

        with ThreadPoolExecutor(self.count, thread_name_prefix="netrel") as pool:
            for result, seconds in pool.map(timed, numbers):
                self.seconds += seconds
                yield result


HELPERS = _Helpers()
