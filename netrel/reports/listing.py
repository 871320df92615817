"""The list of runs."""

from __future__ import annotations

from netrel import values
from netrel.reports import sheet
from netrel.reports.labels import facts_of, problem_labels, run_notes
from netrel.reports.query import StorePath, sql
from netrel.reports.selection import Names, condition
from netrel.reports.sheet import Column, Sheet
from netrel.reports.table import Table


def runs(
    *,
    store: StorePath = None,
    campaign: Names = None,
    network: Names = None,
    method: Names = None,
    status: Names = None,
    version: Names = None,
    last: int | None = None,
) -> Table:
    """List the stored runs, oldest first, with the columns of the view `run_metrics`.

    A filter is a name or a list of names. `network` may also be the start of a hash, and
    `version` is netrel's. `last` keeps only that many of the newest.
    """
    where, parameters = condition(
        campaign=campaign, network=network, method=method, status=status, version=version
    )
    query = f"SELECT * FROM run_metrics AS metrics WHERE {where} ORDER BY run_id"
    if last is not None:
        query += f" DESC LIMIT {values.whole(last, 'last', 1)}"
    found = sql(query, parameters, store=store)
    return Table(found.columns, sorted(found._rows), _digest)


def _digest(table: Table) -> Sheet:
    column = table.column
    labels = problem_labels(facts_of(table))
    figures = map(sheet.estimate_text, column("value"), column("loss"), column("interval_high"))
    errors = [
        "exact" if is_exact else sheet.percent(error)
        for is_exact, error in zip(column("exact"), column("rel_error"), strict=True)
    ]
    states = list(zip(*map(column, ("options", "choice", "status", "warnings")), strict=True))
    columns = [
        Column("run", list(map(str, column("run_id"))), True),
        Column("method", column("method")),
        Column("samples", sheet.each_once(sheet.count, column("samples")), True),
        Column("value", list(figures), True),
        Column("rel.err", errors, True),
        Column("problem", [labels[key] for key in column("problem_hash")]),
    ]
    return Sheet(columns, notes=sheet.each_once(lambda x: "; ".join(run_notes(*x)), states))
