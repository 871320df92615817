"""The commands supply, pairs and improve."""

from typing import TYPE_CHECKING, Annotated

import typer

from netrel._api.settings import measure_from
from netrel.cli import parameters as p
from netrel.cli.output import print_listing, print_table, say
from netrel.cli.single import running, warn

if TYPE_CHECKING:
    from netrel._api.improvement import Improvement
    from netrel._api.tables import PairTable, SupplyTable

Target = Annotated[
    str | None, typer.Option(metavar="Q", help="Flag the rows whose unreliability is above this.")
]


def supply(
    network: p.NetworkArgument,
    *,
    question: p.SupplyQuestion,
    target: Target = None,
    top: p.Top = None,
    sort: p.Sort = None,
    run: p.Run,
    style: p.Format = None,
    as_json: p.Json = False,
    reading: p.Reading,
) -> None:
    """Each load's chance of being cut off from every source; -t names the loads."""
    from netrel._api import tables

    style = p.chosen_style(style, as_json)
    with running(network, reading, question, run, as_json) as (net, keywords):
        keywords |= {"sources": question.get("sources"), "loads": question.get("terminals")}
        keywords["target"] = target
        found = tables.supply(net, **keywords)
    _print(found, "loads", style, top, sort)


def pairs(
    network: p.NetworkArgument,
    *,
    question: p.PairsQuestion,
    target: Target = None,
    top: p.Top = None,
    sort: p.Sort = None,
    run: p.Run,
    style: p.Format = None,
    as_json: p.Json = False,
    reading: p.Reading,
) -> None:
    """Each pair's chance of being apart: all pairs, those among -t, or those of a file."""
    from netrel._api import tables

    style = p.chosen_style(style, as_json)
    with running(network, reading, question, run, as_json) as (net, keywords):
        keywords |= {"terminals": question.get("terminals"), "pairs": question.get("pairs")}
        keywords["target"] = target
        found = tables.pairs(net, **keywords)
    _print(found, "pairs", style, top, sort)


def improve(
    network: p.NetworkArgument,
    *,
    question: p.PlainQuestion,
    new_links: p.NewLinks,
    top: p.Top = None,
    sort: p.Sort = None,
    run: p.Run,
    style: p.Format = None,
    as_json: p.Json = False,
    reading: p.Reading,
) -> None:
    """Find the new links that lower the loss most."""
    from netrel._api import improvement

    style, measure = p.chosen_style(style, as_json), measure_from(question)
    with running(network, reading, question, run, as_json) as (net, keywords):
        found = improvement.improve(net, measure, **keywords, **new_links)
    _print(found, "candidates", style, top, sort, found.notes)


def _print(
    found: "SupplyTable | PairTable | Improvement",
    key: str,
    style: str,
    top: int | None,
    sort: str | None,
    notes: tuple[str, ...] = (),
) -> None:
    from netrel._reports.describe import result_rows, target_rows

    table = found.table()
    if style == "json":
        print_listing(found.to_dict(), key, table, top, sort)
    else:
        heading = [*result_rows(found.result), *target_rows(table), *(("Note", x) for x in notes)]
        print_table(table, heading, style, top, sort)
        for note in notes if style != "table" else ():
            say(f"note: {note}")
    warn(found.result)
