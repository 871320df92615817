"""`tag` and `delete`: keeping the stored runs in order."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, TypeVar

from netrel._common import values
from netrel.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import Connection

T = TypeVar("T")
Tags = str | Iterable[str] | None
RunIds = int | str | Iterable[int | str]
StorePath = str | os.PathLike[str] | None

_LONGEST_TAG = 200


def tag(
    run_ids: RunIds, *, add: Tags = None, remove: Tags = None, store: StorePath = None
) -> dict[int, tuple[str, ...]]:
    """Add and remove tags, each one text or several, and return the runs' tags by their ids.

    With neither it only reads. Raises `InputError`, and changes nothing, if a run is not there.
    """
    from netrel._store.tagging import add_tags, remove_tags, tags_of

    added, removed = checked_tags(add), checked_tags(remove)
    if both := [name for name in added if name in removed]:
        raise InputError(f"the tag {both[0]!r} is both added and removed; choose one")

    def change(connection: Connection, run_id: int) -> tuple[str, ...]:
        add_tags(connection, run_id, added)
        remove_tags(connection, run_id, removed)
        return tags_of(connection, run_id)

    return _for_each(run_ids, change, store, writes=bool(added or removed))


def delete(run_ids: RunIds, *, store: StorePath = None) -> tuple[int, ...]:
    """Remove runs for good, without asking, and return their ids, which are never used again.

    Their samples and tags go too, as do problems and networks that no other run has. Raises
    `InputError`, and removes nothing, if a run is not there.
    """
    from netrel._store.deleting import delete_run

    return tuple(_for_each(run_ids, delete_run, store, writes=True))


def checked_tags(given: object) -> tuple[str, ...]:
    names = [] if given is None else _one_or_more(given)
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"a tag must be text, not {name!r}")
        if not name.strip() or len(name) > _LONGEST_TAG:
            raise InputError(f"a tag must have 1 to {_LONGEST_TAG} characters, not all blank")
        if "\0" in name or name.encode(errors="replace").decode() != name:
            raise InputError(f"the tag {name!r} has bytes that are not text; write it in UTF-8")
    return tuple(dict.fromkeys(map(str, names)))


def _one_or_more(given: object) -> Sequence[object]:
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | dict):
        return list(given)
    return [given]


def _for_each(
    run_ids: RunIds, action: Callable[[Connection, int], T], store: StorePath, *, writes: bool
) -> dict[int, T]:
    """Act on all of the runs in one transaction."""
    from netrel._store.runs import RunStore

    numbers = sorted({values.whole(each, "a run's id", 1) for each in _one_or_more(run_ids)})

    def checked(connection: Connection) -> list[int]:
        for number in numbers:
            runs.require(connection, number)
        return numbers

    def on_all(connection: Connection) -> dict[int, T]:
        return {number: action(connection, number) for number in checked(connection)}

    with closing(RunStore.open(store, "read")) as runs:
        if not writes:
            return runs.read(on_all)
        runs.read(checked)  # a mistake must neither create a store nor upgrade one
    with closing(RunStore.open(store, "create")) as runs:
        return runs.write(on_all)
