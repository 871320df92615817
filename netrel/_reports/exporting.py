"""`export`: a store with some of the runs, and the files that are needed to repeat them."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath

from netrel._reports.listing import why_empty
from netrel._reports.query import StorePath, sql
from netrel._reports.selection import Filters, Names, Numbers, checked_names, condition
from netrel._store.database import Database
from netrel._store.merging import copy_runs
from netrel.errors import InputError


@dataclass(frozen=True)
class Exported:
    """The number of runs in the new store, and the names of the files that it holds."""

    runs: int
    files: tuple[str, ...]


def export(
    output: str | os.PathLike[str],
    *,
    store: StorePath = None,
    campaign: Names = None,
    network: Names = None,
    method: Names = None,
    status: Names = None,
    version: Names = None,
    tag: Names = None,
    q: Numbers = None,
    measure: Names = None,
) -> Exported:
    """Write a new store that has only the runs which match. The filters are those of `runs`.

    It also has the exact answers to their problems, on which ratings rest, the source of their
    plug-ins, and the files of any `campaign` that is named. `unpack` writes those files out again.
    Raises `InputError` if no run matches, or if `output` exists.
    """
    campaign = None if campaign is None else checked_names("campaign", campaign)
    filters = Filters(campaign, network, method, status, version, tag, q, measure)
    where, parameters = condition(filters)
    query = f"""
        WITH chosen AS (SELECT run_id, problem_hash FROM run_metrics AS metrics WHERE {where})
        SELECT run_id FROM chosen UNION SELECT run_id FROM run_metrics
        WHERE exact AND problem_hash IN (SELECT problem_hash FROM chosen) ORDER BY run_id
    """
    if not (chosen := sql(query, parameters, store=store).column("run_id")):
        given = {name: x for name, x in filters._asdict().items() if x is not None}
        raise InputError(f"nothing was exported: {why_empty(given, store)}")
    if os.path.lexists(path := Path(os.path.expanduser(output))):
        raise InputError(
            f"{path} exists; name a new file, or use netrel merge to add runs to a store"
        )
    with closing(Database.open(store, "read")) as source:
        try:
            with closing(Database.open(path, "create")) as target:
                copy_runs(source, target, chosen, campaigns=campaign or ())
        except BaseException:  # a part of the runs must not pass for all of them
            path.unlink(missing_ok=True)
            raise
    names = sql("SELECT DISTINCT name FROM stored_files ORDER BY name", store=path).column("name")
    return Exported(len(chosen), tuple(names))


def unpack(folder: str | os.PathLike[str], *, store: StorePath = None) -> dict[str, str]:
    """Write the files that a store holds into a folder, and return what became of each, by name.

    No file is overwritten, and none is written outside the folder. Nothing is run: read a plug-in
    before you load it. Of two files with one name, a campaign's comes first.
    """
    root, outcomes = Path(os.path.expanduser(folder)).resolve(), dict[str, str]()
    query = "SELECT name, owner, content FROM stored_files ORDER BY kind, owner, name"
    for row in sql(query, store=store):
        name, content = str(row["name"]), row["content"]
        named = inside = PurePosixPath(name.replace("\\", "/"))
        if inside.anchor or PureWindowsPath(name).anchor or ".." in inside.parts:
            inside = PurePosixPath(inside.name)
        target = root / inside
        try:
            is_plain = isinstance(content, bytes) and not any(x[0] == "." for x in inside.parts)
            if not (is_plain and inside.name and target.resolve().is_relative_to(root)):
                outcome = "left out, as it is no plain file inside the folder"
            elif target.exists():
                is_same = target.read_bytes() == content
                outcome = "already there" if is_same else "left out, as another file has its name"
            else:
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(content)
                outcome = "written"
                if inside != named:
                    outcome += f" as {inside}; edit the campaign to match"
        except (OSError, ValueError) as error:
            raise InputError(f"cannot write {target}: {error}") from None
        if name not in outcomes:
            outcomes[name] = outcome
        elif outcome != "already there":
            outcomes[f"{name} of {row['owner']}"] = outcome
    return outcomes
