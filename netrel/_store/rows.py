"""Reads and writes one run, inside a transaction that the caller holds."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, insert, select, update

from netrel._ext.sampling.moments import OUTCOME_AXES, Batch, Moments
from netrel._runs import checks
from netrel._runs.budget import Budget
from netrel._runs.ratings import rating_factors
from netrel._runs.request import NamedProblem, Request, to_json
from netrel._runs.run import (
    Environment,
    Progress,
    Provenance,
    Replication,
    Run,
    SetupRecord,
    Update,
)
from netrel._runs.summary import evidence_of, series_of, summarise
from netrel._store import blobs, files, problems
from netrel._store.tables import (
    blueprints,
    checkpoints,
    environments,
    replications,
    runs,
    series_entries,
)
from netrel.errors import StoreError

# The statements that run for every cell or every second are built once.
_RUN = select(runs, environments.c.netrel_version, environments.c.machine).join(environments)
_RUN_BY_ID = _RUN.where(runs.c.id == bindparam("run"))
_RUN_BY_HASH = _RUN.where(runs.c.run_hash.in_([bindparam("exact"), bindparam("sampled")]))
_SETUP = select(blueprints.c.blueprint).where(blueprints.c.run_id == bindparam("run"))
_CHECKPOINT = select(checkpoints).where(checkpoints.c.run_id == bindparam("run"))
_REPLICATION = select(replications).where(
    replications.c.run_id == bindparam("run"), replications.c.position == bindparam("position")
)
_PUT_REPLICATION = insert(replications).prefix_with("OR REPLACE")
_PUT_CHECKPOINT = insert(checkpoints).prefix_with("OR REPLACE")
_UPDATE_RUN = update(runs).where(runs.c.id == bindparam("run"))

AnyRow = Row[Any]


class RunDeleted(StoreError):
    """The run that a process is working on has left the store."""


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S")


def _batch_row(batch: Batch) -> dict[str, Any]:
    row = {"samples": batch.samples, "cpu_seconds": batch.cpu_seconds}
    return row | batch.moments._asdict() | {"series": blobs.pack_series(batch.series)}


def _batch_of(row: AnyRow) -> Batch:
    moments = Moments(row.observations, row.mean, row.std, row.skewness, row.kurtosis)
    return Batch(row.samples, moments, blobs.unpack_series(row.series), row.cpu_seconds)


def _summary_row(run: Run) -> dict[str, Any]:
    summary, total, budget = summarise(run), run.progress.total, run.budget
    codes = [warning.code for warning in summary.warnings]
    figures = {
        name: getattr(summary, name)
        for name in ("value", "loss", "std_error", "rel_error", "rel_variance")
    } | {"interval_low": summary.interval[0], "interval_high": summary.interval[1]}
    figures["bound_low"], figures["bound_high"] = summary.bounds or (math.nan, math.nan)
    figures |= rating_factors(run.setup.moments(total.moments), total.cpu_seconds)._asdict()
    return {name: x if math.isfinite(x) else None for name, x in figures.items()} | {
        "status": run.status,
        "error": run.error,
        "target_samples": budget.samples,
        "target_rel_error": budget.rel_error,
        "is_target_of_reliability": budget.of_reliability,
        "reliability": run.reliability,
        "max_seconds": budget.max_seconds,
        "has_default_budget": budget.is_default,
        "samples": total.samples,
        "min_samples": min(run.setup.min_samples, 2**62),
        "observations": total.moments.observations,
        "warnings": ",".join(codes),
        "warning_messages": json.dumps([vars(warning) for warning in summary.warnings]),
        "is_trusted": not any(code in checks.DISQUALIFYING for code in codes),
        "is_variance_earned": run.setup.designs == 1
        and checks.may_be_ranked(evidence_of(run.setup, total)),
        "cpu_seconds": total.cpu_seconds,
        "setup_seconds": run.setup_seconds,
        "wall_seconds": run.wall_seconds,
        "updated_at": _now(),
    }


def row_by_id(connection: Connection, run_id: int | None) -> AnyRow | None:
    return connection.execute(_RUN_BY_ID, {"run": run_id}).first()


def _row_of(connection: Connection, known: Run) -> AnyRow:
    if (row := row_by_id(connection, known.run_id)) is None:
        raise RunDeleted(
            f"run {known.run_id} was deleted while it was being worked on; run the estimate or "
            "the campaign again to start it anew"
        )
    return row


def row_by_hash(connection: Connection, exact: str, sampled: str) -> AnyRow | None:
    return connection.execute(_RUN_BY_HASH, {"exact": exact, "sampled": sampled}).first()


def read_run(connection: Connection, row: AnyRow, record: SetupRecord | None = None) -> Run:
    key = {"run": row.id}
    if record is None:
        record = SetupRecord(**json.loads(connection.execute(_SETUP, key).scalar_one()))
    checkpoint = connection.execute(_CHECKPOINT, key).one()
    tail = None
    if row.samples > checkpoint.samples:
        place = key | {"position": checkpoint.full_count}
        tail = _batch_of(connection.execute(_REPLICATION, place).one())
    limits = row.target_samples, row.target_rel_error, row.max_seconds
    return Run(
        record,
        row.seed,
        Environment(row.netrel_version, row.machine),
        Progress(checkpoint.full_count, _batch_of(checkpoint), tail),
        row.status,
        Budget(*limits, row.has_default_budget, row.is_target_of_reliability),
        row.setup_seconds,
        row.wall_seconds,
        row.error,
        row.id,
        Provenance(row.netrel_commit, row.python_version, row.numpy_version),
    )


def request_of(row: AnyRow, named: NamedProblem) -> Request:
    return Request(named, row.method, json.loads(row.options), row.revision, row.seed or 0)


def read_replications(connection: Connection, run_id: int, first: int) -> Iterator[Replication]:
    query = (
        select(replications, environments.c.netrel_version, environments.c.machine)
        .join(environments)
        .where(replications.c.run_id == run_id, replications.c.position >= first)
        .order_by(replications.c.position)
    )
    for row in connection.execute(query):
        yield Replication(
            row.position, _batch_of(row), Environment(row.netrel_version, row.machine)
        )


def insert_run(connection: Connection, request: Request, run: Run) -> Run:
    """Store a run that has no replications yet, or an exact one."""
    record = run.setup
    problem = problems.problem_id(connection, request.named)
    row = _summary_row(run) | {
        **run.provenance._asdict(),
        "run_hash": request.exact_hash if record.is_exact else request.sampled_hash,
        "problem_id": problem,
        "method": request.method,
        "options": to_json(request.options),
        "revision": request.revision,
        "seed": run.seed,
        "environment_id": problems.environment_id(connection, run.environment),
        "choice": record.choice,
        "is_exact": record.is_exact,
        "is_crude": record.is_crude,
        "designs": record.designs,
        "timed_samples": 0,
        "timed_seconds": 0,
        "created_at": _now(),
        "details": to_json(record.details),
    }
    run = replace(run, run_id=problems.add_row(connection, runs, row))
    frozen = {"run_id": run.run_id, "blueprint": json.dumps(vars(record))}
    connection.execute(insert(blueprints), frozen)
    if request.parcel is not None:
        sources = files.contents_of(request.parcel.sources)
        files.put_files(connection, files.PLUGIN, request.parcel.code, sources)
    _write_checkpoint(connection, run)
    _write_series(connection, run, problem)
    return run


def update_run(connection: Connection, known: Run, change: Update) -> Run:
    """Apply `change` to the run as it is stored now, which may be further on than `known`."""
    row = _row_of(connection, known)
    stored = read_run(connection, row, known.setup)
    if change.is_redesigned or row.designs != known.setup.designs:
        _change_design(connection, row, known.setup, stored.progress.prefix.samples)
    run, taken = change.apply(stored)
    if taken:
        _write_replications(connection, row.id, taken)
        _write_checkpoint(connection, run)
    timed = [each.batch for each in taken if each.environment == run.environment]
    timing = {
        "timed_samples": row.timed_samples + sum(batch.samples for batch in timed),
        "timed_seconds": row.timed_seconds + sum(batch.cpu_seconds for batch in timed),
    }
    connection.execute(_UPDATE_RUN, _summary_row(run) | timing | {"run": row.id})
    if not change.is_checkpoint:  # a row per link is too much to rewrite every second
        _write_series(connection, run, row.problem_id)
    return run


def _change_design(connection: Connection, row: AnyRow, record: SetupRecord, samples: int) -> None:
    """Store a run's new design, unless another process has. Full replications hold `samples`."""
    if read_run(connection, row).setup.samples_like(record):
        return
    if (row.designs + 1, samples) != (record.designs, record.earlier_samples):
        raise StoreError(
            f"another version of netrel is working on run {row.id}, and draws its samples "
            "differently; let that finish, and run this again"
        )
    _write_record(connection, row.id, record)
    facts = {"designs": record.designs, "choice": record.choice, "is_crude": record.is_crude}
    connection.execute(_UPDATE_RUN, facts | {"details": to_json(record.details), "run": row.id})


def _write_record(connection: Connection, run_id: int | None, record: SetupRecord) -> None:
    frozen = {"blueprint": json.dumps(vars(record))}
    connection.execute(update(blueprints).filter_by(run_id=run_id), frozen)


def update_checks(connection: Connection, known: Run) -> Run:
    """Replace the set-up record, and judge the run by it as it is stored now."""
    _write_record(connection, known.run_id, known.setup)
    row = _row_of(connection, known)
    run = read_run(connection, row, known.setup)
    return update_run(connection, known, Update([], run.status, run.budget, error=run.error))


def _write_replications(connection: Connection, run_id: int, new: Sequence[Replication]) -> None:
    places = dict.fromkeys(each.environment for each in new)
    ids = {place: problems.environment_id(connection, place) for place in places}
    rows = [
        _batch_row(batch) | {"run_id": run_id, "position": position, "environment_id": ids[place]}
        for position, batch, place in new
    ]
    connection.execute(_PUT_REPLICATION, rows)


def _write_checkpoint(connection: Connection, run: Run) -> None:
    key = {"run_id": run.run_id, "full_count": run.progress.full_count}
    connection.execute(_PUT_CHECKPOINT, _batch_row(run.progress.prefix) | key)


def _write_series(connection: Connection, run: Run, problem: int) -> None:
    if not run.progress.total.series:
        return
    connection.execute(delete(series_entries).filter_by(run_id=run.run_id))
    if rows := list(_series_rows(run, problems.load_problem(connection, problem))):
        connection.execute(insert(series_entries), rows)


def _series_rows(run: Run, named: NamedProblem) -> Iterator[dict[str, Any]]:
    total, link_names = run.progress.total, named.network.link_names
    for name, series in series_of(run, named).items():
        for position, key in enumerate(series.keys):
            on_link, has_ends = series.axis == "link", series.axis in ("link", "pair")
            yield {
                "run_id": run.run_id,
                "name": name,
                "position": position,
                "source": key[0] if has_ends else None,
                "target": key[1] if has_ends else None,
                "link_name": link_names[position] if on_link and link_names else None,
                "node": key if series.axis == "node" else None,
                "risk_group": key if series.axis == "group" else None,
                "time": key if series.axis == "time" else None,
                "outcome": key if series.axis in OUTCOME_AXES else None,
                "value": series.values[position],
                "std_error": series.std_errors[position],
                "samples": total.samples,
                "interval_low": series.intervals[position][0],
                "interval_high": series.intervals[position][1],
                "warning": series.warnings[position],
            }
