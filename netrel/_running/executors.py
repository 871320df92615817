"""Where tasks run. The answer never depends on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from netrel._running.tasks import Work


class Pending(Protocol):
    """A future whose result is at hand once it calls back."""

    def result(self) -> Any: ...
    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...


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
