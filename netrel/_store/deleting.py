"""Removes a run and what only it used, inside a transaction that the caller holds."""

from __future__ import annotations

from sqlalchemy import Connection, Table, delete, select

from netrel._store.files import drop_unused_files
from netrel._store.tables import metadata, networks, problems, runs


def delete_run(connection: Connection, run_id: int) -> None:
    problem = connection.execute(select(runs.c.problem_id).filter_by(id=run_id)).scalar_one()
    _delete_with_parts(connection, runs, run_id)
    drop_unused_files(connection)
    if connection.scalar(select(runs.c.id).filter_by(problem_id=problem)) is not None:
        return
    network = connection.execute(select(problems.c.network_id).filter_by(id=problem)).scalar_one()
    _delete_with_parts(connection, problems, problem)
    if connection.scalar(select(problems.c.id).filter_by(network_id=network)) is None:
        _delete_with_parts(connection, networks, network)


def _delete_with_parts(connection: Connection, owner: Table, number: int) -> None:
    """Delete a row, and all the rows that refer to it.

    Those are found by their foreign keys, so that a new table cannot be forgotten.
    """
    for table in metadata.tables.values():
        for key in table.foreign_keys:
            if key.references(owner):
                connection.execute(delete(table).where(key.parent == number))
    connection.execute(delete(owner).filter_by(id=number))
