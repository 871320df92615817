"""The list of runs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netrel._common import values
from netrel._reports import sheet
from netrel._reports.labels import facts_of, problem_labels, run_notes
from netrel._reports.query import StorePath, sql
from netrel._reports.selection import Names, condition
from netrel._reports.sheet import Column, Sheet
from netrel._reports.table import Table
from netrel.errors import suggestion

_STORED_NAMES = {
    "campaign": "SELECT DISTINCT campaign FROM campaign_cells",
    "network": "SELECT DISTINCT network FROM run_metrics",
    "method": "SELECT DISTINCT method FROM run_metrics",
}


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


def why_empty(filters: Mapping[str, Any], store: StorePath) -> str:
    """Say why these filters found no run, with a near name if the store has one."""
    for what, query in _STORED_NAMES.items():
        known = sql(query, store=store).column(what)
        for name in filters.get(what, ()):
            if name not in known and (hint := suggestion(name, known)):
                return f"no run has the {what} {name!r}{hint}"
    return "no run matches" if filters else "the store holds no run"
