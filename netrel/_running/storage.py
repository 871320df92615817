"""Opens the store that the runner saves to, or a stand-in for `store=False`."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, TypeAlias

from netrel._runs.request import Request
from netrel._runs.run import Run, Update
from netrel.errors import InputError

if TYPE_CHECKING:
    from netrel._store.runs import RunStore

StoreArgument = str | os.PathLike[str] | bool | None
Storage: TypeAlias = "RunStore | NoStore"


class NoStore:
    """Stands in for a `RunStore`: it finds nothing and keeps nothing."""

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


def open_storage(store: StoreArgument, tags: tuple[str, ...]) -> Storage:
    """Open the store, which will give `tags` to each run that it finds or creates."""
    if store is False:
        if tags:
            raise InputError("a tag is kept in the store, so it cannot go with store=False")
        return NoStore()
    from netrel._store.runs import RunStore

    runs = RunStore.open(store, "create")
    runs.tags = tags
    return runs
