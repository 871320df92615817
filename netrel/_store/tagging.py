"""A run's tags, inside a transaction that the caller holds."""

from __future__ import annotations

from collections.abc import Iterable

from sqlalchemy import Connection, delete, insert, select

from netrel._store.tables import tags


def tags_of(connection: Connection, run_id: int | None) -> tuple[str, ...]:
    query = select(tags.c.tag).filter_by(run_id=run_id).order_by(tags.c.tag)
    return tuple(connection.scalars(query))


def add_tags(connection: Connection, run_id: int | None, names: Iterable[str]) -> None:
    if new := [{"run_id": run_id, "tag": name} for name in names]:
        connection.execute(insert(tags).prefix_with("OR IGNORE"), new)


def remove_tags(connection: Connection, run_id: int, names: Iterable[str]) -> None:
    for name in names:
        connection.execute(delete(tags).filter_by(run_id=run_id, tag=name))
