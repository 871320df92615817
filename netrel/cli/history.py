"""The commands that read the store: runs, compare and sql."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netrel._common import bundled
from netrel._common.settings import Setting
from netrel.cli import parameters as p
from netrel.cli.output import say
from netrel.errors import InputError

if TYPE_CHECKING:
    from netrel._tables.table import Table

_FILTERS = (
    Setting("campaign", "NAME", "Only this campaign's runs.", "list"),
    Setting("network", "NAME|HASH", "Only this network; a hash may be short.", "list"),
    Setting("method", "M", "Only this method.", "list"),
    Setting("q", "Q", "Only this link failure probability.", "list"),
    Setting("measure", "M", "Only this measure.", "list"),
    Setting("status", "S", "complete, unfinished, interrupted or failed.", "list"),
    Setting("version", "V", "Only runs that this netrel version started.", "list"),
    Setting("tag", "T", "Only runs with this tag.", "list"),
)
with_filters = p._with_flags("filters", _FILTERS)
Format = Annotated[
    str | None,
    typer.Option("--format", metavar="F", help="table (default), csv, json, markdown or latex."),
]
Columns = Annotated[
    str | None, typer.Option("--columns", metavar="A,B|all", help="Print these columns.")
]


@with_filters
def runs(
    *,
    filters: p.Settings,
    last: Annotated[str | None, typer.Option(metavar="N", help="Only the newest N.")] = None,
    columns: Columns = None,
    style: Format = None,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """List the stored runs."""
    from netrel._reports import listing

    style = chosen_style(style, as_json)
    filters |= {} if last is None else {"last": last}
    _print_runs(listing.runs(store=db, **filters), style, columns, filters, db)


@with_filters
def compare(
    *,
    filters: p.Settings,
    metric: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only this, with methods across: value, wnrv, vrr, ..."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="q|network", help="What goes down the side; default q.")
    ] = None,
    columns: Columns = None,
    style: Format = None,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """Put the methods side by side on each problem, pooled over seeds."""
    from netrel._reports import comparison

    style = chosen_style(style, as_json)
    table = comparison.compare(store=db, metric=metric, by=by, **filters)
    _print_runs(table, style, columns, filters, db)


def sql(
    query: Annotated[
        str | None, typer.Argument(metavar="QUERY", help="One statement, or - for standard input.")
    ] = None,
    *,
    name: Annotated[
        str | None,
        typer.Option(
            "--query", metavar="NAME", help=f"A ready-made one: {', '.join(bundled.queries())}."
        ),
    ] = None,
    style: Format = None,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """Run a read-only SQL query, such as "SELECT * FROM run_metrics"."""
    from netrel._reports.query import sql as run_query

    style = chosen_style(style, as_json)
    if query is None:
        if name is None:
            raise InputError("give a statement, or --query NAME (see netrel sql --help)")
        query = bundled.query(name)
    elif name is not None:
        raise InputError("give a statement or --query, not both")
    elif query == "-":
        query = sys.stdin.buffer.read().decode("utf-8-sig", errors="replace")
    _print(run_query(query, store=db), style)


def chosen_style(style: str | None, as_json: bool) -> str:
    from netrel._tables.table import checked_format

    if as_json and style not in (None, "json"):
        raise InputError(f"--json is short for --format json; leave out it or --format {style}")
    return checked_format(style or ("json" if as_json else "table"))


def _print(table: "Table", style: str, columns: str | None = None) -> None:
    if columns is not None:
        names = table.columns if columns == "all" else map(str.strip, columns.split(","))
        table = table.select(*names)
    sys.stdout.write(table.format(style))


def _print_runs(
    table: "Table", style: str, columns: str | None, filters: dict[str, Any], db: str | None
) -> None:
    from netrel._reports.listing import why_empty
    from netrel._reports.pivot import ALL_EXACT

    _print(table, style, columns)
    sys.stdout.flush()
    for note in table.notes:
        say(note)
    if not table and ALL_EXACT not in table.notes:
        say(why_empty(filters, db))
