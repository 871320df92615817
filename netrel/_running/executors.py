"""Where tasks run. The answer never depends on it."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from netrel._running.tasks import Work
from netrel.errors import ClusterError

Pending = Future[Any]


class Executor(Protocol):
    is_local: bool

    def threads(self) -> int:
        """How many tasks can run at once, for now."""

    def capacity(self) -> int:
        """How many it should be given, running and waiting."""

    def is_working(self) -> bool:
        """Whether a task could make progress now. Raises `ClusterError` if none ever will."""

    def concurrent_setups(self, memory_limit: int) -> int: ...

    def submit(self, task: Callable[..., Any], work: Work, *arguments: Any) -> Pending:
        """Start `task(work, stop, *arguments)`."""

    def release(self, work: Work) -> None:
        """Stop the work's tasks and forget it."""

    def close(self) -> None: ...


def lost(cause: object) -> ClusterError:
    return ClusterError(
        f"lost the Dask cluster ({str(cause).partition(chr(10))[0]}); what was done is stored, "
        "so run the same command when it is back"
    )
