"""Runs tasks on a Dask cluster that the user started. Workers return moments and write nothing.

Every exchange with the cluster is on the client's event loop, so the caller never waits for it.
"""

from __future__ import annotations

import asyncio
import logging
import pickle
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from importlib import import_module
from typing import Any

from netrel._running.executors import Pending, lost
from netrel._running.tasks import Work
from netrel.errors import ClusterError, InputError

_CONNECT_SECONDS = 5
_CLOSE_SECONDS = 1
# An adaptive cluster grows when it has over 5 s of work for each thread, and a task takes 0.25 s.
_TASKS_PER_THREAD, _MOST_TASKS = 40, 10_000


class Cluster:
    is_local = False

    def __init__(self, scheduler: Any) -> None:
        try:
            from netrel._running.dispatch import Dispatcher
        except ImportError:
            raise InputError(
                "cluster runs need Dask; install netrel with its extra: pip install '.[cluster]'"
            ) from None
        self._client = _client_of(scheduler)
        self._is_mine = self._client is not scheduler
        self._dispatcher = Dispatcher(self._client)
        self._works: dict[str, tuple[bytes, set[Future[Any]]]] = {}
        self._releases: list[Future[Any]] = []
        self._watch = self._start(self._dispatcher.check_versions())
        try:
            self._watch.result(timeout=4 * _CONNECT_SECONDS)
        except BaseException as error:
            self.close()
            if isinstance(error, TimeoutError):
                raise ClusterError(
                    "the Dask scheduler does not answer; check that it runs"
                ) from None
            raise
        self._watch = self._start(self._dispatcher.watch())

    def _start(self, coroutine: Coroutine[Any, Any, Any]) -> Future[Any]:
        try:
            return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)
        except RuntimeError as error:  # its loop is closed
            coroutine.close()
            failed: Future[Any] = Future()
            failed.set_exception(lost(error))
            return failed

    def threads(self) -> int:
        """Count the usable threads, as at least 1: without workers, tasks wait on the scheduler."""
        return max(self._dispatcher.census.threads, 1)

    def capacity(self) -> int:
        return max(min(_TASKS_PER_THREAD * self.threads(), _MOST_TASKS), 2 * self.threads())

    def is_working(self) -> bool:
        if self._watch.done():
            self._watch.result()
        if self._client.status != "running":
            raise lost(f"the client is {self._client.status}")
        return self._dispatcher.census.is_working

    def concurrent_setups(self, memory_limit: int) -> int:
        return self.capacity()  # each worker minds its own memory

    def submit(self, task: Callable[..., Any], work: Work, *arguments: Any) -> Pending:
        if work.key not in self._works:
            self._works[work.key] = pickle.dumps(work), set()
        content, futures = self._works[work.key]
        future = self._start(self._outcome(work.key, content, task, arguments))
        futures.add(future)
        future.add_done_callback(futures.discard)
        return future

    async def _outcome(
        self, key: str, work: bytes, task: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> Any:
        call = pickle.dumps((task, arguments))
        try:
            outcome = await self._dispatcher.run(key, work, task.__name__, call)
        except OSError as error:
            raise lost(error) from None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def release(self, work: Work) -> None:
        self._release(work.key)

    def _release(self, key: str) -> None:
        if key in self._works:
            cancelled = [future.cancel() for future in self._works.pop(key)[1].copy()]
            self._releases = [each for each in self._releases if not each.done()]
            release = self._dispatcher.release(key, is_cut_short=any(cancelled))
            self._releases.append(self._start(release))

    def close(self) -> None:
        for key in list(self._works):
            self._release(key)
        self._watch.cancel()
        for late in wait(self._releases, _CLOSE_SECONDS).not_done:
            late.cancel()
        if self._is_mine:
            # Closing a client that has lost its scheduler would log a traceback.
            log = logging.getLogger("distributed.client")
            was_disabled, log.disabled = log.disabled, True
            with suppress(Exception):
                self._client.close(timeout=_CLOSE_SECONDS)
            log.disabled = was_disabled


def _client_of(scheduler: Any) -> Any:
    """A client whose event loop is free to run while this thread works."""
    import distributed

    if isinstance(scheduler, str):
        return _connect(scheduler)
    if not isinstance(scheduler, distributed.Client):
        raise InputError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
    if scheduler.status != "running":
        raise lost(f"the client is {scheduler.status}")
    if not _is_on_this_loop(scheduler):
        return scheduler
    if scheduler.cluster is not None and scheduler.cluster.asynchronous:
        raise InputError(
            "this call would block the event loop that runs the cluster; make it on a thread, as "
            "in: await asyncio.to_thread(netrel.estimate, network, scheduler=client)"
        )
    connection: Any = scheduler.scheduler
    return _connect(connection.address, security=scheduler.security)


def _is_on_this_loop(client: Any) -> bool:
    try:
        return asyncio.get_running_loop() is client.loop.asyncio_loop
    except RuntimeError:
        return False


def _connect(address: str, **keywords: Any) -> Any:
    distributed: Any = import_module("distributed")
    if not address.strip():  # Dask would fall back on a default, or start a cluster
        raise InputError("the scheduler's address is empty; write it like tcp://HOST:8786")
    try:
        return distributed.Client(
            address, timeout=_CONNECT_SECONDS, set_as_default=False, **keywords
        )
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(
            f"cannot reach a Dask scheduler at {address} ({error}); check that it is running, "
            "and write its address like tcp://HOST:8786"
        ) from None
