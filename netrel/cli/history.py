"""The commands that read the store: runs, compare and sql."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netrel.cli import parameters as p
from netrel.cli.output import say
from netrel.errors import InputError

if TYPE_CHECKING:
    from netrel._tables.table import Table

Campaigns = Annotated[
    list[str] | None, typer.Option("--campaign", metavar="NAME", help="Only this campaign's runs.")
]
Networks = Annotated[
    list[str] | None,
    typer.Option("--network", metavar="NAME|HASH", help="Only this network; a hash may be short."),
]
Methods = Annotated[
    list[str] | None, typer.Option("--method", metavar="M", help="Only this method.")
]
Statuses = Annotated[
    list[str] | None,
    typer.Option("--status", metavar="S", help="complete, unfinished, interrupted or failed."),
]
Versions = Annotated[
    list[str] | None,
    typer.Option("--version", metavar="V", help="Only runs that this netrel version started."),
]
Tags = Annotated[
    list[str] | None, typer.Option("--tag", metavar="T", help="Only runs with this tag.")
]
Format = Annotated[
    str | None,
    typer.Option("--format", metavar="F", help="table (default), csv, json, markdown or latex."),
]
Columns = Annotated[
    str | None, typer.Option("--columns", metavar="A,B|all", help="Print these columns.")
]


def runs(
    *,
    campaign: Campaigns = None,
    network: Networks = None,
    method: Methods = None,
    status: Statuses = None,
    version: Versions = None,
    tag: Tags = None,
    last: Annotated[str | None, typer.Option(metavar="N", help="Only the newest N.")] = None,
    columns: Columns = None,
    style: Format = None,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """List the stored runs."""
    from netrel._reports import listing

    style = chosen_style(style, as_json)
    filters = given(
        campaign=campaign,
        network=network,
        method=method,
        status=status,
        version=version,
        tag=tag,
        last=last,
    )
    _print_runs(listing.runs(store=db, **filters), style, columns, filters, db)


def compare(
    *,
    campaign: Campaigns = None,
    network: Networks = None,
    method: Methods = None,
    status: Statuses = None,
    version: Versions = None,
    tag: Tags = None,
    columns: Columns = None,
    style: Format = None,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """Put the methods side by side on each problem, pooled over seeds."""
    from netrel._reports import comparison

    style = chosen_style(style, as_json)
    filters = given(
        campaign=campaign, network=network, method=method, status=status, version=version, tag=tag
    )
    _print_runs(comparison.compare(store=db, **filters), style, columns, filters, db)


def sql(
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="One statement, or - for standard input.")
    ],
    *,
    style: Format = None,
    as_json: p.Json = False,
    db: p.Db = None,
) -> None:
    """Run a read-only SQL query, such as "SELECT * FROM run_metrics"."""
    from netrel._reports.query import sql as run_query

    style = chosen_style(style, as_json)
    if query == "-":
        query = sys.stdin.buffer.read().decode("utf-8-sig", errors="replace")
    _print(run_query(query, store=db), style)


def given(**flags: object) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value not in (None, [])}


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

    _print(table, style, columns)
    sys.stdout.flush()
    for note in table.notes:
        say(note)
    if not table:
        say(why_empty(filters, db))
