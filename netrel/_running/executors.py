"""Where tasks run. The answer never depends on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from netrel._running.tasks import Work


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
