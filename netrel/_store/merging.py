"""Combines stores. Replications are identified by run and position, so none counts twice."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import islice

from sqlalchemy import Connection, select, update
from sqlalchemy.dialects.sqlite import insert

from netrel._runs.request import NamedProblem, Request
from netrel._runs.run import Environment, Progress, Run, Update
from netrel._store import rows
from netrel._store.database import Database
from netrel._store.problems import load_problem
from netrel._store.runs import put_crude_timing
from netrel._store.tables import cells, crude_timings, runs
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


@dataclass
class _Tally:
    outcomes: list[str] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)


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
    tally = _Tally()
    with closing(Database.open(store, "create")) as target:
        for path in paths:
            with closing(Database.open(path, "read")) as source:
                if not source.path.samefile(target.path):
                    _merge_store(source, target, tally)
    added, extended, unchanged = map(tally.outcomes.count, ("added", "extended", "unchanged"))
    return MergeReport(added, extended, unchanged, tuple(tally.conflicts))


def _merge_store(source: Database, target: Database, tally: _Tally) -> None:
    listing = select(runs.c.id).order_by(runs.c.id)
    new_ids: dict[int, int] = {}
    problem_of = lru_cache(maxsize=8)(load_problem)
    for run_id in source.read(lambda connection: connection.scalars(listing).all()):
        outcome, new_id = target.write(_RunCopy(source, run_id, problem_of).into)
        if outcome == "deleted":
            continue
        tally.outcomes.append(outcome)
        if outcome == "conflict":
            tally.conflicts.append(
                f"run {run_id} of {source.path} was left out: it has the identity of run {new_id} "
                f"of {target.path}, but another pilot or other replication sizes"
            )
        else:
            new_ids[run_id] = new_id
    found = source.read(lambda connection: connection.execute(select(cells)).all())
    target.write(partial(_merge_cells, found=found, new_ids=new_ids))


class _RunCopy:
    def __init__(
        self, source: Database, run_id: int, problem_of: Callable[[Connection, int], NamedProblem]
    ) -> None:
        self._source, self._run_id, self._problem_of = source, run_id, problem_of

    def into(self, target: Connection) -> tuple[str, int]:
        return self._source.read(lambda source: self._copy(source, target))

    def _copy(self, source: Connection, target: Connection) -> tuple[str, int]:
        row = rows.row_by_id(source, self._run_id)
        if row is None:  # since the runs were listed
            return "deleted", 0
        tags = tags_of(source, row.id)
        theirs = rows.read_run(source, row)
        held = rows.row_by_hash(target, row.run_hash, row.run_hash)
        if held is None:
            named = self._problem_of(source, row.problem_id)
            ours, outcome = self._start(target, named, row, theirs), "added"
            add_tags(target, ours.run_id, tags)
        else:
            ours = rows.read_run(target, held)
            if not ours.setup.samples_like(theirs.setup):
                return "conflict", held.id
            add_tags(target, held.id, tags)
            if ours.progress.total.samples >= theirs.progress.total.samples:
                return "unchanged", held.id
            outcome = "extended"
        if not theirs.setup.is_exact:
            self._extend(source, target, ours, theirs)
        stored = rows.row_by_id(target, ours.run_id)
        assert stored is not None
        times = {"created_at": min(stored.created_at, row.created_at), "updated_at": row.updated_at}
        target.execute(update(runs).filter_by(id=stored.id), times)
        timing = select(crude_timings.c.seconds_per_sample).filter_by(
            problem_id=row.problem_id, environment_id=row.environment_id
        )
        if (seconds := source.scalar(timing)) is not None:
            place = Environment(row.netrel_version, row.machine)
            put_crude_timing(target, stored.problem_id, place, seconds)
        return outcome, stored.id

    def _start(self, target: Connection, named: NamedProblem, row: rows.AnyRow, run: Run) -> Run:
        options = json.loads(row.options)
        request = Request(named, row.method, options, row.revision, row.seed or 0)
        empty = run if run.setup.is_exact else replace(run, progress=Progress())
        return rows.insert_run(target, request, empty)

    def _extend(self, source: Connection, target: Connection, ours: Run, theirs: Run) -> None:
        missing = rows.read_replications(source, self._run_id, ours.progress.full_count)
        while chunk := list(islice(missing, _REPLICATIONS_AT_ONCE)):
            change = Update(chunk, theirs.status, theirs.budget, is_checkpoint=True)
            rows.update_run(target, ours, change)
        longer = max(theirs.wall_seconds - ours.wall_seconds, 0.0)
        last = Update([], theirs.status, theirs.budget, wall_seconds=longer, error=theirs.error)
        rows.update_run(target, ours, last)


def _merge_cells(
    connection: Connection, found: Iterable[rows.AnyRow], new_ids: dict[int, int]
) -> None:
    """A cell that has a run and no error replaces one that failed, and no other."""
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
