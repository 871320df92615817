"""The commands that read the store: runs, compare and sql."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netrel._common import bundled
from netrel.cli import parameters as p
from netrel.cli.output import say
from netrel.errors import InputError

if TYPE_CHECKING:
    from netrel._tables.table import Table

Columns = Annotated[
    str | None, typer.Option("--columns", metavar="A,B|all", help="Print these columns.")
]


def runs(
    *,
    filters: p.Filters,
    last: Annotated[str | None, typer.Option(metavar="N", help="Only the newest N.")] = None,
    columns: Columns = None,
    style: p.Format = None,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """List the stored runs."""
    from netrel._reports import listing

    style = p.chosen_style(style, as_json)
    filters |= {} if last is None else {"last": last}
    _print_runs(listing.runs(store=db, **filters), style, columns, filters, db)


def compare(
    *,
    filters: p.Filters,
    metric: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only this, with methods across: value, wnrv, vrr, ..."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="q|network", help="What goes down the side; default q.")
    ] = None,
    columns: Columns = None,
    style: p.Format = None,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """Put the methods side by side on each problem, pooled over seeds."""
    from netrel._reports import comparison

    style = p.chosen_style(style, as_json)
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
    style: p.Format = None,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """Run a read-only SQL query, such as "SELECT * FROM run_metrics"."""
    from netrel._reports.query import sql as run_query

    style = p.chosen_style(style, as_json)
    if query is None:
        if name is None:
            raise InputError("give a statement, or --query NAME (see netrel sql --help)")
        query = bundled.query(name)
    elif name is not None:
        raise InputError("give a statement or --query, not both")
    elif query == "-":
        query = sys.stdin.buffer.read().decode("utf-8-sig", errors="replace")
    sys.stdout.write(run_query(query, store=db).format(style))


def _print_runs(
    table: "Table", style: str, columns: str | None, filters: dict[str, Any], db: str | None
) -> None:
    from netrel._reports.listing import why_empty
    from netrel._reports.pivot import ALL_EXACT

    shown = table
    if columns is not None:
        names = table.columns if columns == "all" else map(str.strip, columns.split(","))
        shown = table.select(*names)
    print(shown.format(style), end="", flush=True)
    for note in table.notes:
        say(note)
    if not table and ALL_EXACT not in table.notes:
        say(why_empty(filters, db))
