"""What the runner needs of a store, and the stand-in for `store=False`."""

from __future__ import annotations

import os
from collections.abc import Collection
from typing import Protocol

from netrel._runs.request import Request
from netrel._runs.run import Environment, Run, Update

StoreArgument = str | os.PathLike[str] | bool | None


class Storage(Protocol):
    def find(self, request: Request) -> Run | None: ...

    def other_revision(self, request: Request) -> tuple[int, int] | None:
        """The id and revision of a run that differs from this one in its revision alone."""

    def other_code(self, request: Request) -> int | None:
        """The id of a run of this problem by other code under an outside method's revision."""

    def timed_environments(self, request: Request) -> Collection[Environment] | None:
        """Where crude has been timed on this problem; None if no timing would be kept."""

    def create(self, request: Request, run: Run, crude_seconds: float | None) -> Run:
        """Store a new run. If another process was first, return that one's."""

    def save(self, run: Run, update: Update, *, wait: bool = True) -> Run | None:
        """Return the run as stored, with others' work; None if busy and told not to wait."""

    def save_checks(self, run: Run) -> Run:
        """Store a run's new set-up record and the warnings that follow. Return it as stored."""

    def close(self) -> None: ...


class NoStore:
    def find(self, request: Request) -> None:
        return None

    other_revision = other_code = timed_environments = find

    def create(self, request: Request, run: Run, crude_seconds: float | None) -> Run:
        return run

    def save(self, run: Run, update: Update, *, wait: bool = True) -> Run:
        return update.apply(run)[0]

    def save_checks(self, run: Run) -> Run:
        return run

    def close(self) -> None:
        pass


def open_storage(store: StoreArgument) -> Storage:
    if store is False:
        return NoStore()
    from netrel._store.runs import RunStore

    return RunStore.open(store, "create")
