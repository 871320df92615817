"""Which workers of a Dask cluster can work, by their heartbeats and their netrel."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

_SILENT_BEATS = 10  # after which a worker's tasks are given to another as well
_COUNTED_BEATS = 3  # for which time still counts as working time


class _Worker(NamedTuple):
    threads: int
    last_seen: float  # by the scheduler's clock
    heard_at: float  # by ours


class Census:
    """The workers of a cluster, and which of them are usable.

    One thread updates it. Other threads may read `threads` and `is_working`.
    """

    def __init__(self) -> None:
        self._workers: dict[str, _Worker] = {}
        self.foreign: dict[str, str] = {}  # what each has in place of this netrel
        self.usable: frozenset[str] = frozenset()
        self.threads = 0
        self._working_until = 0.0
        self._paused: set[str] = set()
        self._updated_at = self._had_workers_at = time.monotonic()

    @property
    def beat_seconds(self) -> float:
        """At least Dask's interval between heartbeats, which grows with the cluster."""
        count = len(self._workers)
        return 0.5 if count <= 10 else 2.0 + count / 200

    @property
    def is_working(self) -> bool:
        return time.monotonic() < self._working_until

    @property
    def seconds_without_workers(self) -> float:
        """For how long the updates have found no usable worker."""
        return self._updated_at - self._had_workers_at

    @property
    def awaited(self) -> str | None:
        """What must happen before any task can start, in words; None if nothing is in the way."""
        if time.monotonic() - self._updated_at > _SILENT_BEATS * self.beat_seconds:
            return "the Dask scheduler does not answer; waiting for it"
        if not self._workers:
            return "the cluster has no workers; waiting for some"
        if not self.usable:
            return "no worker of the cluster answers; waiting for one"
        if self.usable <= self._paused:
            return "Dask has paused every worker for want of memory; waiting for one to resume"
        return None

    @property
    def restriction(self) -> frozenset[str] | None:
        """The workers to name in a task. None leaves Dask free, and open to newcomers."""
        return self.usable if 0 < len(self.usable) < len(self._workers) else None

    @property
    def has_only_foreign(self) -> bool:
        return bool(self._workers) and self._workers.keys() <= self.foreign.keys()

    def update(self, workers: Mapping[str, Mapping[str, Any]]) -> None:
        now, before = time.monotonic(), self._workers
        self._workers = {
            name: before[name]
            if name in before and before[name].last_seen == info["last_seen"]
            else _Worker(info["nthreads"], info["last_seen"], now)
            for name, info in workers.items()
        }
        self.foreign = {name: has for name, has in self.foreign.items() if name in workers}
        self._paused = {name for name, info in workers.items() if info.get("status") == "paused"}
        self._count()
        self._updated_at = now
        if self.usable:
            self._had_workers_at = now

    def leave_out(self, worker: str, has: str) -> None:
        self.foreign[worker] = has
        self._count()

    def _count(self) -> None:
        since = time.monotonic() - _SILENT_BEATS * self.beat_seconds
        usable = {
            name: worker
            for name, worker in self._workers.items()
            if worker.heard_at >= since and name not in self.foreign
        }
        self.usable, self.threads = frozenset(usable), sum(x.threads for x in usable.values())
        heard_at = max((worker.heard_at for worker in usable.values()), default=-1e9)
        self._working_until = heard_at + _COUNTED_BEATS * self.beat_seconds


def deadly_tasks(events: Iterable[tuple[float, Any]]) -> set[str]:
    """Return the keys of the tasks that a worker died with, and later a replacement of it too.

    `events` is the scheduler's log, oldest first. A replacement is a worker that joined after the
    first death. So workers that end together, as at a batch job's time limit, blame no task.
    """
    joined_at: dict[str, int] = {}
    first_death: dict[str, int] = {}
    deadly = set()
    for position, (_, event) in enumerate(events):
        action = event.get("action") if isinstance(event, dict) else None
        if action == "add-worker":
            joined_at[event["worker"]] = position
        elif action == "remove-worker" and not event.get("expected"):
            for task in event.get("processing-tasks", ()):
                if first_death.setdefault(task, position) < joined_at.get(event["worker"], -1):
                    deadly.add(task)
    return deadly
