"""The files that runs came from: a campaign's own, and the source of a plug-in.

They are kept so that others can read them, and repeat the runs. netrel never runs or imports them.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from sqlalchemy import Connection, delete, func, insert, select

from netrel._store.tables import cells, files, runs

CAMPAIGN, PLUGIN = "campaign", "plugin"  # the kinds of owner: a name, and the digest of some code
LARGEST_FILE = 20 * 10**6  # bytes


def stored_name(name: str) -> str:
    return name.encode(errors="backslashreplace").decode()


def contents_of(paths: Mapping[str, str | Path]) -> dict[str, bytes]:
    """Return by name the contents of those files that can be read, and are not too large."""
    found = {}
    for name, path in paths.items():
        try:
            if Path(path).is_file() and Path(path).stat().st_size <= LARGEST_FILE:
                found[stored_name(name)] = Path(path).read_bytes()
        except OSError:
            continue
    return found


def put_files(connection: Connection, kind: str, owner: str, contents: Mapping[str, bytes]) -> None:
    """Store files by name. One that the owner has already is kept."""
    rows = [{"kind": kind, "owner": owner, "name": x, "content": y} for x, y in contents.items()]
    if rows:
        connection.execute(insert(files).prefix_with("OR IGNORE"), rows)


def is_in_use(connection: Connection, kind: str, owner: str) -> bool:
    """Say whether a campaign has a cell, or a plug-in's code a run."""
    used = cells.c.campaign if kind == CAMPAIGN else func.json_extract(runs.c.details, "$.code")
    return connection.scalar(select(used).where(used == owner).limit(1)) is not None


def drop_unused_files(connection: Connection) -> None:
    for kind, owner in connection.execute(select(files.c.kind, files.c.owner).distinct()).all():
        if not is_in_use(connection, kind, owner):
            connection.execute(delete(files).filter_by(kind=kind, owner=owner))
