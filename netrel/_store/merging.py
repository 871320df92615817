"""Combines stores. Replications are identified by run and position, so none counts twice."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice

from sqlalchemy import Connection, select, update
from sqlalchemy.dialects.sqlite import insert

from netrel._runs.request import NamedProblem
from netrel._runs.run import Progress, Replication, Run, Update
from netrel._store import rows
from netrel._store.database import Database
from netrel._store.files import is_in_use, put_files
from netrel._store.problems import load_problem
from netrel._store.runs import put_crude_timing
from netrel._store.tables import cells, crude_timings, files, runs
from netrel._store.tagging import add_tags, tags_of
from netrel.errors import InputError

_REPLICATIONS_AT_ONCE = 2000


@dataclass(frozen=True)
class MergeReport:
    """How many runs were new, longer or already there, and why any others were left out."""

    added: int = 0
    extended: int = 0
    unchanged: int = 0
    conflicts: tuple[str, ...] = ()


def merge(
    sources: Iterable[str | os.PathLike[str]], *, store: str | os.PathLike[str] | None = None
) -> MergeReport:
    """Copy the runs of other stores into `store`, which is created if need be.

    Each run is merged whole or not at all, and merging twice adds nothing. Two runs of one
    identity whose pilots differ are not mixed: `store` keeps its own, and the report says so.
    """
    paths = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not paths:
        raise InputError("name at least one store to merge")
    for path in paths:  # all are checked before anything is written
        Database.open(path, "read").close()
    counts, conflicts = Counter[str](), []
    with closing(Database.open(store, "create")) as target:
        for path in paths:
            with closing(Database.open(path, "read")) as source:
                if not source.path.samefile(target.path):
                    conflicts += copy_runs(source, target, None, counts)
    return MergeReport(counts["added"], counts["extended"], counts["unchanged"], tuple(conflicts))


def copy_runs(
    source: Database,
    target: Database,
    chosen: Iterable[int] | None,
    counts: Counter[str] | None = None,
    campaigns: Collection[str] | None = None,
) -> list[str]:
    """Merge the `chosen` runs of one store, or all of them, and say which runs were left out.

    Their outcomes are added to `counts`. With `campaigns`, only those have their cells and files
    copied.
    """
    counts = Counter() if counts is None else counts
    new_ids, conflicts = {}, []
    problem_of = lru_cache(maxsize=8)(load_problem)

    def copy(run_id: int, writing: Connection) -> tuple[str, int]:
        return source.read(lambda reading: _copy_run(reading, writing, run_id, problem_of))

    everything = (row.id for row in source.fetch(select(runs.c.id).order_by(runs.c.id)))
    for run_id in everything if chosen is None else chosen:
        outcome, new_id = target.write(partial(copy, run_id))
        counts[outcome] += 1
        if outcome == "conflict":
            conflicts.append(
                f"run {run_id} of {source.path} was left out: it has the identity of run {new_id} "
                f"of {target.path}, but another pilot or other replication sizes"
            )
        elif outcome != "deleted":
            new_ids[run_id] = new_id
    found = source.fetch(select(cells))
    if campaigns is not None:
        found = [cell for cell in found if cell.campaign in campaigns]
    target.write(partial(_merge_cells, found=found, new_ids=new_ids))
    target.write(partial(_merge_files, found=source.fetch(select(files))))
    return conflicts


def _copy_run(
    source: Connection, target: Connection, run_id: int, problem_of: Callable[..., NamedProblem]
) -> tuple[str, int]:
    """Add a run to the target or extend it there. Return the outcome, and its id in the target."""
    row = rows.row_by_id(source, run_id)
    if row is None:  # since the runs were listed
        return "deleted", 0
    theirs = rows.read_run(source, row)
    held = rows.row_by_hash(target, row.run_hash, row.run_hash)
    if held is None:
        request = rows.request_of(row, problem_of(source, row.problem_id))
        empty = theirs if theirs.setup.is_exact else replace(theirs, progress=Progress())
        ours = rows.insert_run(target, request, empty)
    else:
        ours = rows.read_run(target, held)
        if not ours.setup.samples_like(theirs.setup):
            return "conflict", held.id
    add_tags(target, ours.run_id, tags_of(source, run_id))
    if held is not None and ours.progress.total.samples >= theirs.progress.total.samples:
        return "unchanged", held.id
    if not theirs.setup.is_exact:
        missing = rows.read_replications(source, run_id, ours.progress.full_count)
        _extend(target, ours, theirs, missing)
    stored = rows.row_by_id(target, ours.run_id)
    assert stored is not None
    times = {"created_at": min(stored.created_at, row.created_at), "updated_at": row.updated_at}
    target.execute(update(runs).filter_by(id=stored.id), times)
    timing = select(crude_timings.c.seconds_per_sample).filter_by(
        problem_id=row.problem_id, environment_id=row.environment_id
    )
    if (seconds := source.scalar(timing)) is not None:
        put_crude_timing(target, stored.problem_id, theirs.environment, seconds)
    return "added" if held is None else "extended", stored.id


def _extend(target: Connection, ours: Run, theirs: Run, missing: Iterator[Replication]) -> None:
    """Give our run the replications that it lacks, and then the status and budget of theirs."""
    while chunk := list(islice(missing, _REPLICATIONS_AT_ONCE)):
        change = Update(chunk, theirs.status, theirs.budget, is_checkpoint=True)
        rows.update_run(target, ours, change)
    longer = max(theirs.wall_seconds - ours.wall_seconds, 0.0)
    last = Update([], theirs.status, theirs.budget, wall_seconds=longer, error=theirs.error)
    rows.update_run(target, ours, last)


def _merge_cells(
    connection: Connection, found: Iterable[rows.AnyRow], new_ids: dict[int, int]
) -> None:
    """Copy the cells of campaigns, with the new ids of their runs.

    A cell that has a run and no error replaces one that failed, and no other.
    """
    for cell in found:
        if cell.run_id is not None and cell.run_id not in new_ids:
            continue
        state = {"run_id": new_ids.get(cell.run_id), "error": cell.error}
        statement = insert(cells).values(cell._asdict() | state)
        if cell.error is None:
            statement = statement.on_conflict_do_update(
                list(cells.primary_key), set_=state, where=cells.c.error.is_not(None)
            )
        else:
            statement = statement.on_conflict_do_nothing()
        connection.execute(statement)


def _merge_files(connection: Connection, found: Iterable[rows.AnyRow]) -> None:
    """Copy the files of the campaigns and plug-ins that the target has. It keeps its own."""
    for file in found:
        if is_in_use(connection, file.kind, file.owner):
            put_files(connection, file.kind, file.owner, {file.name: file.content})
