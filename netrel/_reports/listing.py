"""The list of runs."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from netrel._api import history
from netrel._common import values
from netrel._reports.attention import failure_notes
from netrel._reports.labels import facts_of, problem_labels, run_notes
from netrel._reports.query import StorePath, sql
from netrel._reports.selection import Filters, Names, Numbers, checked_names, condition
from netrel._tables import sheet
from netrel._tables.sheet import Column, Sheet
from netrel._tables.table import Table
from netrel.errors import suggestion

_STORED_NAMES = {
    "campaign": "SELECT DISTINCT campaign FROM campaign_cells",
    "tag": "SELECT DISTINCT tag FROM run_tags",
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
    tag: Names = None,
    q: Numbers = None,
    measure: Names = None,
    last: int | None = None,
) -> Table:
    """List the stored runs, oldest first, with the columns of the view `run_metrics` and `tags`.

    A filter is a name or a list of names. `network` may also be the start of a hash, and
    `version` is netrel's. `q` is the links' failure probability, or their mean. `last` keeps only
    that many of the newest. The table's `notes` tell of a campaign's failed cells.
    """
    campaign = None if campaign is None else checked_names("campaign", campaign)
    filters = Filters(campaign, network, method, status, version, tag, q, measure)
    where, parameters = condition(filters)
    query = f"SELECT * FROM run_metrics AS metrics WHERE {where} ORDER BY run_id"
    if last is not None:
        query += f" DESC LIMIT {values.whole(last, 'last', 1)}"
    return _with_tags(sql(query, parameters, store=store), store, failure_notes(campaign, store))


def runs_by_id(run_ids: history.RunIds, store: StorePath) -> Table:
    """These rows of `runs`. Raises `InputError` if one is not there."""
    numbers = ", ".join(map(str, history.tag(run_ids, store=store)))
    query = f"SELECT * FROM run_metrics WHERE run_id IN ({numbers})"
    return _with_tags(sql(query, store=store), store)


def _with_tags(found: Table, store: StorePath, notes: Iterable[str] = ()) -> Table:
    tags = defaultdict(list)
    for run_id, tag in sql("SELECT run_id, tag FROM run_tags ORDER BY 1, 2", store=store)._rows:
        tags[run_id].append(tag)
    texts = {run_id: json.dumps(names, ensure_ascii=False) for run_id, names in tags.items()}
    rows = ((*row, texts.get(row[0], "[]")) for row in sorted(found._rows))
    return Table((*found.columns, "tags"), rows, _digest, notes)


def _notes(state: tuple[Any, ...]) -> str:
    tags = json.loads(state[-1])
    return "; ".join(run_notes(*state[:-1]) + [f"tags: {', '.join(tags)}"] * bool(tags))


def _digest(table: Table) -> Sheet:
    column = table.column
    labels = problem_labels(facts_of(table))
    figures = map(sheet.estimate_text, column("value"), column("loss"), column("interval_high"))
    errors = list(map(sheet.error_text, column("rel_error"), column("exact")))
    states = zip(*map(column, ("options", "choice", "status", "warnings", "tags")), strict=True)
    columns = [
        Column("run", list(map(str, column("run_id"))), True),
        Column("method", column("method")),
        Column("samples", sheet.each_once(sheet.count, column("samples")), True),
        Column("value", list(figures), True),
        Column("rel.err", errors, True),
        Column("problem", [labels[key] for key in column("problem_hash")]),
    ]
    return Sheet(columns, notes=sheet.each_once(_notes, list(states)))


def why_empty(filters: Mapping[str, Any], store: StorePath) -> str:
    """Say why these filters found no run, with a near name if the store has one."""
    for what, query in _STORED_NAMES.items():
        known = sql(query, store=store).column(what)
        for name in filters.get(what, ()):
            if name not in known and (hint := suggestion(name, known)):
                return f"no run has the {what} {name!r}{hint}"
    return "no run matches" if filters else "the store holds no run"
