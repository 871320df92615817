"""The store as the runner and campaigns use it: one transaction per call."""

from __future__ import annotations

from sqlalchemy import Connection, Select, func, insert, or_, select

from netrel._runs.request import Request, to_json
from netrel._runs.run import Environment, Run, Update
from netrel._store import rows
from netrel._store.database import Busy, Database
from netrel._store.problems import environment_id, load_problem, problem_id
from netrel._store.tables import crude_timings, environments, problems, runs
from netrel._store.tagging import add_tags, tags_of
from netrel.errors import InputError


def _find(connection: Connection, request: Request) -> Run | None:
    row = rows.row_by_hash(connection, request.exact_hash, request.sampled_hash)
    return None if row is None else rows.read_run(connection, row)


def _runs_of_method(request: Request) -> Select[int, int]:
    """Select the id and revision of each run of the request's method on its problem."""
    is_same = problems.c.problem_hash == request.named.hash, runs.c.method == request.method
    return select(runs.c.id, runs.c.revision).join(problems).where(*is_same)


class RunStore(Database):
    tags: tuple[str, ...] = ()  # for every run that it finds or creates, so a kill loses none

    def find(self, request: Request) -> Run | None:
        run = self.read(lambda connection: _find(connection, request))
        if run is None or not self.tags:
            return run
        if set(self.tags) <= set(self.read(lambda connection: tags_of(connection, run.run_id))):
            return run

        def action(connection: Connection) -> Run | None:
            if (found := _find(connection, request)) is not None:
                add_tags(connection, found.run_id, self.tags)
            return found

        return self.write(action)

    def require(self, connection: Connection, run_id: int) -> rows.AnyRow:
        if (row := rows.row_by_id(connection, run_id)) is None:
            raise InputError(f"{self.path} has no run {run_id}; netrel runs lists its runs")
        return row

    def load(self, run_id: int) -> tuple[Request, Run]:
        def action(connection: Connection) -> tuple[Request, Run]:
            row = self.require(connection, run_id)
            named = load_problem(connection, row.problem_id)
            return rows.request_of(row, named), rows.read_run(connection, row)

        return self.read(action)

    def other_revision(self, request: Request) -> tuple[int, int] | None:
        """Return the id and revision of a run that differs from this one in its revision alone."""
        query = _runs_of_method(request).where(
            runs.c.options == to_json(request.options),
            runs.c.revision != request.revision,
            or_(runs.c.seed == request.seed, runs.c.is_exact),
        )
        found = self.fetch(query.order_by(runs.c.revision.desc()).limit(1))
        return (found[0].id, found[0].revision) if found else None

    def other_code(self, request: Request) -> int | None:
        """Return the id of a run of this problem by other code under a plug-in's same revision."""
        assert request.parcel is not None
        is_other = func.json_extract(runs.c.details, "$.code") != request.parcel.code
        query = _runs_of_method(request).where(runs.c.revision == request.revision, is_other)
        found = self.fetch(query.limit(1))
        return found[0].id if found else None

    def timed_environments(self, request: Request) -> list[Environment]:
        """Return the environments in which crude has been timed on this problem."""
        query = (
            select(environments.c.netrel_version, environments.c.machine)
            .select_from(crude_timings.join(problems).join(environments))
            .where(problems.c.problem_hash == request.named.hash)
        )
        return list(map(Environment._make, self.fetch(query)))

    def create(self, request: Request, run: Run, crude_seconds: float | None) -> Run:
        """Store a new run and return it. If another process was first, return that one's."""

        def action(connection: Connection) -> Run:
            if crude_seconds is not None:
                problem = problem_id(connection, request.named)
                put_crude_timing(connection, problem, run.environment, crude_seconds)
            stored = _find(connection, request) or rows.insert_run(connection, request, run)
            add_tags(connection, stored.run_id, self.tags)
            return stored

        return self.write(action)

    def save(self, run: Run, update: Update, *, wait: bool = True) -> Run | None:
        """Return the run as stored, with others' work; None if busy and told not to wait."""
        try:
            return self.write(
                lambda connection: rows.update_run(connection, run, update), wait=wait
            )
        except Busy:
            return None

    def save_checks(self, run: Run) -> Run:
        """Store a run's new set-up record and the warnings that follow. Return it as stored."""
        return self.write(lambda connection: rows.update_checks(connection, run))


def put_crude_timing(
    connection: Connection, problem: int, environment: Environment, seconds: float
) -> None:
    """Store crude's time per sample, unless there is one: a speed-up must not change over time."""
    row = {
        "problem_id": problem,
        "environment_id": environment_id(connection, environment),
        "seconds_per_sample": seconds,
    }
    connection.execute(insert(crude_timings).prefix_with("OR IGNORE"), row)
