"""Sees each task through on a Dask cluster. All of it runs on the event loop of Dask's client."""

from __future__ import annotations

import asyncio
import inspect
import itertools
import logging
import time
import uuid
from collections import Counter
from contextlib import suppress
from typing import Any

from distributed import CancelledError, KilledWorker

from netrel._common.text import duration
from netrel._common.version import __version__
from netrel._running import remote
from netrel._running.census import Census, deadly_tasks
from netrel._running.executors import lost
from netrel.errors import ClusterError, LimitError

_INLINE_BYTES = 50_000
_ANSWER_SECONDS = 2.0  # for which a message to all workers waits; a frozen one never answers
# A wait is announced once it has lasted a moment, and then again at intervals.
_QUIET_SECONDS, _REMINDER_SECONDS = 2.0, 60.0
# A task that has killed workers waits this long for another. Any other task waits without limit.
_PATIENCE_SECONDS = 300.0
_KILLED = (
    "its task killed one Dask worker after another, most likely for want of memory; give the "
    "workers a larger --memory-limit or fewer threads, or lower memory_limit"
)
_NOT_REPLACED = (
    "one Dask worker after another died with its task, and no worker has come since; if memory "
    "was short, give the workers a larger --memory-limit or fewer threads, or lower memory_limit"
)
_log = logging.getLogger("netrel")


class Dispatcher:
    """Sends tasks to the cluster's usable workers, and waits for their outcomes.

    Tasks are repeatable, so one that stalls is simply sent again, and the first answer wins.
    """

    def __init__(self, client: Any) -> None:
        self._client, self.census = client, Census()
        self._entry, self._turns = remote.entry(), itertools.count()
        self._shared: dict[str, tuple[Any, frozenset[str] | None]] = {}
        self._under_way: Counter[str] = Counter()  # the tasks of each work
        self._arrivals = 0  # of works
        self._being_done: set[str] = set()  # the tasks on usable workers, while some are not
        # The tasks that have killed workers, or None while it is not yet time to give them up.
        self._deadly: set[str] | None = None
        self._deadly_until = 0.0  # They are found anew, as a worker can live and die unseen.
        self._counted = asyncio.Event()
        self._suspect = asyncio.Lock()

    async def check_versions(self) -> None:
        await self._count()
        for worker, answer in (await self._tell_all()).items():
            if answer[0] is not None:
                raise mismatch(worker, answer[1])

    async def _tell_all(self, *call: str) -> dict[str, Any]:
        async def tell(worker: str) -> dict[str, Any]:
            with suppress(Exception):
                told = self._client.run(self._entry, __version__, *call, workers=[worker])
                return dict(await asyncio.wait_for(told, _ANSWER_SECONDS))
            return {}

        answers = await asyncio.gather(*map(tell, self.census.usable))
        return {worker: answer for each in answers for worker, answer in each.items()}

    async def watch(self) -> None:
        """Keep the census up to date, and announce every wait. It ends only by an error."""
        announcing = asyncio.ensure_future(self._announce_waits())
        try:
            while True:
                await asyncio.sleep(self.census.beat_seconds / 2)
                await self._count()
                if self.census.has_only_foreign:
                    raise mismatch(*next(iter(self.census.foreign.items())))
        finally:
            announcing.cancel()

    async def _announce_waits(self) -> None:
        """Log what the run is waiting for, at intervals.

        This runs apart from the count, which stands still if the scheduler does.
        """
        since, due = None, 0.0
        while True:
            now = time.monotonic()
            if (awaited := self.census.awaited) is None:
                since = None
            elif since is None:
                since, due = now, now + _QUIET_SECONDS
            elif now >= due:
                _log.warning("%s (%s so far)", awaited, duration(now - since))
                due = now + _REMINDER_SECONDS
            await asyncio.sleep(self.census.beat_seconds / 2)

    async def _count(self) -> None:
        client, census = self._client, self.census
        if client.status != "running":
            raise lost(f"the client is {client.status}")
        # A newer Dask lists only five workers unless told otherwise.
        is_brief = "n_workers" in inspect.signature(client.scheduler_info).parameters
        try:
            found = await client.scheduler.identity(**{"n_workers": -1} if is_brief else {})
            before = census.restriction
            census.update(found["workers"])
            if (before or census.restriction) and census.usable:
                tasks = await client.processing()
                self._being_done = {key for name in census.usable for key in tasks.get(name, ())}
            if census.seconds_without_workers <= _PATIENCE_SECONDS:
                self._deadly = None
            elif self._deadly is None or time.monotonic() > self._deadly_until:
                self._deadly_until = time.monotonic() + _REMINDER_SECONDS
                self._deadly = deadly_tasks(await client.scheduler.events(topic="all"))
        except (OSError, AttributeError) as error:  # a client that has lost its scheduler has None
            raise lost(error) from None
        counted, self._counted = self._counted, asyncio.Event()
        counted.set()

    async def run(self, key: str, work: bytes, name: str, call: bytes) -> Any:
        self._arrivals += key not in self._under_way
        self._under_way[key] += 1
        was_alone, arrivals = len(self._under_way) == 1, self._arrivals
        try:
            with suppress(KilledWorker):
                return await self._see_through(key, work, name, call)
            # Dask blames every task on a worker that dies, so suspects are tried one at a time.
            if not was_alone or self._arrivals > arrivals:
                async with self._suspect:
                    with suppress(KilledWorker):
                        return await self._see_through(key, work, name, call, is_suspect=True)
            raise LimitError(_KILLED)
        finally:
            self._under_way -= Counter([key])

    async def _see_through(
        self, key: str, work: bytes, name: str, call: bytes, *, is_suspect: bool = False
    ) -> Any:
        """Return the task's outcome. A suspect is a task that Dask has blamed for deaths."""
        turn, census = next(self._turns), self.census
        attempts: dict[asyncio.Future[Any], Any] = {}
        workers, latest = None, None
        try:
            while True:
                if self._deadly is not None and (is_suspect or latest in self._deadly):
                    raise LimitError(_NOT_REPLACED)
                is_moved = census.usable and census.restriction != workers
                # A large work may be waiting on the frozen worker, wherever its task is.
                is_safe = latest in self._being_done and len(work) <= _INLINE_BYTES
                if not attempts or (is_moved and not is_safe):
                    workers, latest = census.restriction, f"netrel_{name}-{uuid.uuid4().hex}"
                    arguments = __version__, "run", key, self._share(key, work), call
                    future = self._submit(self._entry, arguments, latest, turn)
                    attempts[asyncio.ensure_future(_answer(future))] = future
                counted = asyncio.ensure_future(self._counted.wait())
                try:
                    await asyncio.wait([counted, *attempts], return_when=asyncio.FIRST_COMPLETED)
                finally:
                    counted.cancel()
                for attempt in [each for each in attempts if each.done()]:
                    attempts.pop(attempt).release()
                    if attempt.cancelled():  # by Dask; if the scheduler is lost, `watch` tells
                        await self._counted.wait()
                        continue
                    worker, outcome = attempt.result()
                    if worker is None:
                        return outcome
                    self._leave_out(worker, outcome)
                    await self._counted.wait()
        finally:
            for attempt, future in attempts.items():
                attempt.cancel()
                future.release()

    def _submit(self, function: Any, arguments: tuple[Any, ...], key: str, turn: int) -> Any:
        workers = self.census.restriction
        try:
            return self._client.submit(
                function, *arguments, key=key, priority=-turn, workers=workers and list(workers)
            )
        except Exception as error:
            raise lost(error) from None

    def _share(self, key: str, work: bytes) -> Any:
        """Return the work as a task's argument: itself if small, or else a future of it.

        Small work travels with each task, which leaves Dask free to place it anywhere.
        """
        if len(work) <= _INLINE_BYTES:
            return work
        workers = self.census.restriction
        if key not in self._shared or self._shared[key][1] != workers:
            # A task, not scattered data: it is made again if its worker dies.
            name = f"netrel_work-{uuid.uuid4().hex}"
            self._shared[key] = self._submit(bytes, (work,), name, 0), workers
        return self._shared[key][0]

    def _leave_out(self, worker: str, has: str) -> None:
        if worker not in self.census.foreign:
            _log.warning("%s; it is left out", mismatch(worker, has))
        self.census.leave_out(worker, has)

    async def release(self, key: str, *, is_cut_short: bool) -> None:
        self._shared.pop(key, None)
        if is_cut_short:
            await self._tell_all("stop", key)


async def _answer(future: Any) -> Any:
    try:
        return await future
    except CancelledError:
        raise asyncio.CancelledError from None


def mismatch(worker: str, has: str) -> ClusterError:
    return ClusterError(
        f"the worker at {worker} has {has}, but this is netrel {__version__}; install the same "
        "version everywhere"
    )
