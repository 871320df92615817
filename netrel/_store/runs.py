"""The store as the runner and campaigns use it: one transaction per call."""

from __future__ import annotations

from sqlalchemy import Connection, delete, insert, or_, select

from netrel._runs.request import Request, to_json
from netrel._runs.run import Environment, Run, Update
from netrel._store import rows
from netrel._store.database import Busy, Database
from netrel._store.problems import environment_id, problem_id
from netrel._store.tables import cells, crude_timings, environments, problems, runs
from netrel.errors import InputError

CellState = tuple[int | None, str | None]  # its run and its error


def _find(connection: Connection, request: Request) -> Run | None:
    row = rows.row_by_hash(connection, request.exact_hash, request.sampled_hash)
    return None if row is None else rows.read_run(connection, row)


class RunStore(Database):
    def find(self, request: Request) -> Run | None:
        return self.read(lambda connection: _find(connection, request))

    def load(self, run_id: int) -> tuple[Request, Run]:
        def action(connection: Connection) -> tuple[Request, Run]:
            row = rows.row_by_id(connection, run_id)
            if row is None:
                raise InputError(f"{self.path} has no run {run_id}; netrel runs lists its runs")
            return rows.read_request(connection, row), rows.read_run(connection, row)

        return self.read(action)

    def other_revision(self, request: Request) -> tuple[int, int] | None:
        query = (
            select(runs.c.id, runs.c.revision)
            .join(problems)
            .where(
                problems.c.problem_hash == request.named.hash,
                runs.c.method == request.method,
                runs.c.options == to_json(request.options),
                runs.c.revision != request.revision,
                or_(runs.c.seed == request.seed, runs.c.is_exact),
            )
            .order_by(runs.c.revision.desc())
        )
        row = self.read(lambda connection: connection.execute(query).first())
        return None if row is None else (row.id, row.revision)

    def timed_environments(self, request: Request) -> list[Environment]:
        query = (
            select(environments.c.netrel_version, environments.c.machine)
            .select_from(crude_timings.join(problems).join(environments))
            .where(problems.c.problem_hash == request.named.hash)
        )
        return self.read(lambda connection: [Environment(*x) for x in connection.execute(query)])

    def create(self, request: Request, run: Run, crude_seconds: float | None) -> Run:
        def action(connection: Connection) -> Run:
            if crude_seconds is not None:
                problem = problem_id(connection, request.named)
                put_crude_timing(connection, problem, run.environment, crude_seconds)
            return _find(connection, request) or rows.insert_run(connection, request, run)

        return self.write(action)

    def save(self, run: Run, update: Update, *, wait: bool = True) -> Run | None:
        try:
            return self.write(
                lambda connection: rows.update_run(connection, run, update), wait=wait
            )
        except Busy:
            return None

    def save_checks(self, run: Run) -> Run:
        return self.write(lambda connection: rows.update_checks(connection, run))

    def cell_states(self, campaign: str) -> dict[str, CellState]:
        query = select(cells.c.cell_hash, cells.c.run_id, cells.c.error).filter_by(
            campaign=campaign
        )
        found = self.read(lambda connection: connection.execute(query).all())
        return {row.cell_hash: (row.run_id, row.error) for row in found}

    def put_cell(self, campaign: str, cell_hash: str, label: str, state: CellState) -> None:
        row = {"campaign": campaign, "cell_hash": cell_hash, "label": label}
        statement = insert(cells).prefix_with("OR REPLACE")
        outcome = {"run_id": state[0], "error": state[1]}
        self.write(lambda connection: connection.execute(statement, row | outcome))

    def drop_cell(self, campaign: str, cell_hash: str) -> None:
        statement = delete(cells).filter_by(campaign=campaign, cell_hash=cell_hash)
        self.write(lambda connection: connection.execute(statement))


def put_crude_timing(
    connection: Connection, problem: int, environment: Environment, seconds: float
) -> None:
    """Keep the first timing, so that a speed-up does not change between queries."""
    row = {
        "problem_id": problem,
        "environment_id": environment_id(connection, environment),
        "seconds_per_sample": seconds,
    }
    connection.execute(insert(crude_timings).prefix_with("OR IGNORE"), row)
