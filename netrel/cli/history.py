"""The commands that read the store: runs, compare, sql, export and unpack."""

import json
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netrel._common import bundled
from netrel.cli import parameters as p
from netrel.cli.output import print_either, print_json, say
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
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Only this, with methods across: value, wnrv, vrr, seconds_to_1_percent, ... "
            "Repeat it for a table of each.",
        ),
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
    names: list[Any] = [*dict.fromkeys(metric)] if metric else [None]
    tables = [comparison.compare(store=db, metric=name, by=by, **filters) for name in names]
    if style == "json" and len(tables) > 1:  # one object, with the rows of each metric
        texts = (_chosen(table, columns).format(style) for table in tables)
        print_json(dict(zip(names, map(json.loads, texts), strict=True)))
        return
    for at, table in enumerate(tables):
        print(end="\n" * (at > 0))
        _print_runs(table, style, columns, filters, db)


def export(
    *,
    output: Annotated[str, typer.Option("--output", metavar="FILE", help="The new store.")],
    filters: p.Filters,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """Write a store with only some runs, and the files that are needed to repeat them."""
    from netrel._reports import exporting

    done = exporting.export(output, store=db, **filters)
    rows = [("Runs", str(done.runs)), ("Files", ", ".join(done.files) or "none")]
    print_either(vars(done), rows, as_json)


def unpack(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="Where to write them.")],
    *,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """Write out the campaign files and plug-ins that a store holds. Nothing is run."""
    from netrel._reports import exporting

    outcomes = exporting.unpack(folder, store=db)
    print_either(outcomes, outcomes.items() or [("Files", "none")], as_json)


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


def _chosen(table: "Table", columns: str | None) -> "Table":
    if columns is None:
        return table
    return table.select(
        *(table.columns if columns == "all" else map(str.strip, columns.split(",")))
    )


def _print_runs(
    table: "Table", style: str, columns: str | None, filters: dict[str, Any], db: str | None
) -> None:
    from netrel._reports.listing import why_empty
    from netrel._reports.pivot import ALL_EXACT

    print(_chosen(table, columns).format(style), end="", flush=True)
    for note in table.notes:
        say(note)
    if not table and ALL_EXACT not in table.notes:
        say(why_empty(filters, db))
