"""Which cells a campaign has, and how each ended.

A file claims its cells when it is run, and only a claimed cell is recorded. So a process that is
still at work on an older state of the file cannot bring back a cell that has left it.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from netrel._runs.run import Run, Update
from netrel._store import files, rows, tables
from netrel._store.runs import RunStore
from netrel._store.tables import cells, claims

CellState = tuple[int | None, str | None]  # its run and its error


class CampaignStore(RunStore):
    """A store of runs that also records the cells of campaigns.

    A deleted run is noted in `deleted` and not raised, so that the other cells go on.
    """

    @cached_property
    def deleted(self) -> dict[int | None, Exception]:
        return {}

    def save(self, run: Run, update: Update, *, wait: bool = True) -> Run | None:
        try:
            return super().save(run, update, wait=wait)
        except rows.RunDeleted as error:
            self.deleted[run.run_id] = error
            return None

    def claim(
        self, campaign: str, file: Path, labels: Mapping[str, str], is_part: Callable[[Path], bool]
    ) -> None:
        """Make `labels`, by cell hash, the cells of this file, and drop those that no file has.

        Another file keeps its cells as long as `is_part` says that it belongs to the campaign.
        """
        folder = self.path.resolve().parent
        own = _name_from(folder, file)

        def action(connection: Connection) -> None:
            files = select(claims.c.file).filter_by(campaign=campaign).distinct()
            for other in connection.scalars(files).all():
                if other != own and not is_part(folder / other):
                    connection.execute(delete(claims).filter_by(campaign=campaign, file=other))
            _replace_claims(connection, campaign, own, labels)
            claimed = select(claims.c.cell_hash).filter_by(campaign=campaign)
            left = delete(cells).filter_by(campaign=campaign)
            connection.execute(left.where(cells.c.cell_hash.not_in(claimed)))
            _relabel(connection, campaign, labels)

        self.write(action)

    def keep_files(self, campaign: str, paths: Mapping[str, str | Path]) -> None:
        """Store a campaign's files as they are now, by the names that its own file gives them."""
        contents = files.contents_of(paths)
        held = select(tables.files).filter_by(kind=files.CAMPAIGN, owner=campaign)
        if {row.name: row.content for row in self.fetch(held)} == contents:
            return

        def action(connection: Connection) -> None:
            own = select(claims.c.file).filter_by(campaign=campaign).distinct()
            stale = delete(tables.files).filter_by(kind=files.CAMPAIGN, owner=campaign)
            if len(connection.scalars(own).all()) > 1:  # the others' files must stay
                stale = stale.where(tables.files.c.name.in_([*map(files.stored_name, paths)]))
            connection.execute(stale)
            files.put_files(connection, files.CAMPAIGN, campaign, contents)

        self.write(action)

    def cells_of(self, campaign: str) -> dict[str, rows.AnyRow]:
        """Return the campaign's rows of the table `cells`, by cell hash."""
        found = self.fetch(select(cells).filter_by(campaign=campaign))
        return {row.cell_hash: row for row in found}

    def put_cell(self, campaign: str, cell_hash: str, label: str, state: CellState) -> None:
        key, (run_id, error) = {"campaign": campaign, "cell_hash": cell_hash}, state

        def action(connection: Connection) -> None:
            is_claimed = connection.execute(select(claims).filter_by(**key)).first()
            if is_claimed and (run_id is None or rows.row_by_id(connection, run_id)):
                row = key | {"label": label, "run_id": run_id, "error": error}
                connection.execute(insert(cells).prefix_with("OR REPLACE"), row)

        self.write(action)


def _name_from(folder: Path, file: Path) -> str:
    """Return a file's path from the store's folder, so that the two can move together."""
    try:
        name = Path(os.path.relpath(file.resolve(), folder))
    except ValueError:  # on another drive
        name = file.resolve()
    return name.as_posix().encode(errors="backslashreplace").decode()


def _replace_claims(
    connection: Connection, campaign: str, file: str, labels: Mapping[str, str]
) -> None:
    key = {"campaign": campaign, "file": file}
    if set(connection.scalars(select(claims.c.cell_hash).filter_by(**key))) != labels.keys():
        connection.execute(delete(claims).filter_by(**key))
        connection.execute(insert(claims), [key | {"cell_hash": each} for each in labels])


def _relabel(connection: Connection, campaign: str, labels: Mapping[str, str]) -> None:
    changed = [
        {"cell": row.cell_hash, "label": labels[row.cell_hash]}
        for row in connection.execute(select(cells).filter_by(campaign=campaign))
        if labels.get(row.cell_hash, row.label) != row.label
    ]
    if changed:
        statement = update(cells).filter_by(campaign=campaign, cell_hash=bindparam("cell"))
        connection.execute(statement, changed)
