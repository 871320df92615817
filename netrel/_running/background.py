"""Keeps the main thread free to hear Ctrl-C while kernels run."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from netrel._ext.sampling.stop import Stop
from netrel.errors import raise_interrupted

T = TypeVar("T")


def run_interruptibly(work: Callable[[Stop], T]) -> T:
    """Call `work` on another thread, and set its flag if this one is interrupted."""
    stop = Stop()
    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work, stop)
            while not wait([future], timeout=0.1).done:
                pass
            return future.result()
        finally:
            stop.set()


@contextmanager
def deferred_interrupts() -> Iterator[list[int]]:
    """Collect the first Ctrl-C in a list instead of raising it, so that work can be saved.

    A second one raises at once. SIGTERM is treated alike where it has been made to raise
    KeyboardInterrupt, as the command line does. A program's own handlers are left alone.
    """
    received: list[int] = []

    def remember(number: int, frame: object) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)

    in_main = threading.current_thread() is threading.main_thread()
    taken = {
        number: handler
        for number in (signal.SIGINT, signal.SIGTERM)
        if in_main
        and (handler := signal.getsignal(number)) in (signal.default_int_handler, raise_interrupted)
    }
    try:
        for number in taken:
            signal.signal(number, remember)
        yield received
    finally:
        for number, handler in taken.items():
            signal.signal(number, handler)
