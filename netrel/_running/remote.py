"""What runs on a Dask worker. Tasks arrive as bytes, so that Dask needs no netrel to carry them."""

from __future__ import annotations

import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib import import_module
from typing import Any

from netrel._ext.sampling.stop import Stop, Stopped
from netrel._methods.registry import get_method
from netrel._running import tasks
from netrel.errors import LimitError, NetrelError

_MEMORY_SHARE = 0.5  # of what a worker has free: Dask pauses it at 0.8 of its limit
_WORKS_KEPT = 8

_lock = threading.Condition()
_works: dict[str, tasks.Work] = {}
_stops: dict[str, Stop] = {}
_stopped: deque[str] = deque(maxlen=1000)  # a task can arrive after its work was stopped
_reserved: list[int] = []  # bytes, for each exact answer under way


def entry() -> Callable[..., Any]:
    """Return the function that every task calls on a worker.

    A nested function travels by value, so it also runs where netrel is missing. It returns a pair:
    None and the outcome, or the worker's address and what it has installed.
    """

    def netrel_task(version: str, name: str | None = None, *arguments: Any) -> tuple[Any, Any]:
        from importlib import import_module

        try:
            found = f"netrel {import_module('netrel').__version__}"
            if found == f"netrel {version}":
                remote = import_module("netrel._running.remote")
                found = ""
        except Exception:
            found = "no netrel that works"
        if not found:
            return None, name and getattr(remote, name)(*arguments)
        return name == "run" and import_module("distributed").get_worker().address, found

    return netrel_task


def stop(key: str) -> None:
    with _lock:
        _stopped.append(key)
        _works.pop(key, None)
        if flag := _stops.pop(key, None):
            flag.set()


def run(key: str, work_bytes: bytes, call_bytes: bytes) -> Any:
    """Run one pickled task on its pickled work.

    Expected errors are returned, as Dask would log raised ones as the worker's failures.
    """
    with _lock:
        if key in _stopped:
            return Stopped()
        flag = _stops.setdefault(key, Stop())
        _works[key] = work = _works.pop(key, None) or pickle.loads(work_bytes)
        if len(_works) > _WORKS_KEPT:
            del _works[next(iter(_works))]
    task, arguments = pickle.loads(call_bytes)
    try:
        return (_set_up if task is tasks.set_up else task)(work, flag, *arguments)
    except (NetrelError, Stopped) as error:
        return error


def _set_up(work: tasks.Work, flag: Stop, memory_limit: int, *arguments: Any) -> tasks.Prepared:
    """Set a run up within the worker's own memory limit."""
    room = _room()
    allowed = min(memory_limit, room)
    is_exact = get_method(work.method, work.parcel).sampler is None
    try:
        with _reserving(allowed, room, flag) if is_exact else nullcontext():
            return tasks.set_up(work, flag, allowed, *arguments)
    except LimitError as error:
        if allowed == memory_limit:
            raise
        raise LimitError(
            f"{error} (the limit here is half of what the Dask worker has; to raise it, start the "
            "workers with a larger --memory-limit)"
        ) from None


@cache
def _room() -> int:
    worker: Any = import_module("distributed").get_worker()
    limit = worker.memory_manager.memory_limit or 2**62
    return max(int(_MEMORY_SHARE * (limit - worker.monitor.get_process_memory())), 1)


@contextmanager
def _reserving(size: int, room: int, flag: Stop) -> Iterator[None]:
    with _lock:
        while not _lock.wait_for(lambda: sum(_reserved) + size <= room, timeout=0.1):
            flag.check()
        _reserved.append(size)
    try:
        yield
    finally:
        with _lock:
            _reserved.remove(size)
            _lock.notify_all()
