"""The commands supply, pairs and improve."""

from typing import TYPE_CHECKING, Annotated

import typer

from netrel._api.settings import dependence_from, measure_from
from netrel.cli import parameters as p
from netrel.cli.history import Format, chosen_style
from netrel.cli.output import print_listing, print_table, say
from netrel.cli.single import resumable, warn

if TYPE_CHECKING:
    from netrel._api.improvement import Improvement
    from netrel._api.tables import PairTable, SupplyTable

Target = Annotated[
    str | None, typer.Option(metavar="Q", help="Mark the rows whose unreliability is above this.")
]


@p.with_reading
@p.with_supply
@p.with_method
@p.with_budget
def supply(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    target: Target = None,
    top: p.Top = None,
    sort: p.Sort = None,
    method: p.Settings,
    budget: p.Settings,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    tag: p.NewTags = None,
    db: p.Db = None,
    style: Format = None,
    as_json: p.Json = False,
    reading: p.Settings,
) -> None:
    """Each load's chance of being cut off from every source; -t names the loads."""
    from netrel._api import tables
    from netrel._io.reading import read_for_analysis

    style, keywords = (
        chosen_style(style, as_json),
        p.run_arguments(method, budget, workers, scheduler),
    )
    net = read_for_analysis(network, **reading)
    keywords |= {"target": target, "dependence": dependence_from(question, net)}
    keywords |= {"sources": question.get("sources"), "loads": question.get("terminals")}
    with resumable(db, as_json):
        found = tables.supply(net, frequency="frequency" in question, store=db, tag=tag, **keywords)
    _print(found, "loads", style, top, sort)


@p.with_reading
@p.with_pairs
@p.with_method
@p.with_budget
def pairs(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    target: Target = None,
    top: p.Top = None,
    sort: p.Sort = None,
    method: p.Settings,
    budget: p.Settings,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    tag: p.NewTags = None,
    db: p.Db = None,
    style: Format = None,
    as_json: p.Json = False,
    reading: p.Settings,
) -> None:
    """Each pair's chance of being apart: all pairs, those among -t, or those of a file."""
    from netrel._api import tables
    from netrel._io.reading import read_for_analysis

    style, keywords = (
        chosen_style(style, as_json),
        p.run_arguments(method, budget, workers, scheduler),
    )
    net = read_for_analysis(network, **reading)
    keywords |= {"target": target, "dependence": dependence_from(question, net)}
    keywords |= {"terminals": question.get("terminals"), "pairs": question.get("pairs")}
    with resumable(db, as_json):
        found = tables.pairs(net, frequency="frequency" in question, store=db, tag=tag, **keywords)
    _print(found, "pairs", style, top, sort)


@p.with_reading
@p.with_plain_question
@p.with_new_links
@p.with_method
@p.with_budget
def improve(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    new_links: p.Settings,
    top: p.Top = None,
    sort: p.Sort = None,
    method: p.Settings,
    budget: p.Settings,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    tag: p.NewTags = None,
    db: p.Db = None,
    style: Format = None,
    as_json: p.Json = False,
    reading: p.Settings,
) -> None:
    """Find the new links that lower the loss most."""
    from netrel._api import improvement
    from netrel._io.reading import read_for_analysis

    style, measure = chosen_style(style, as_json), measure_from(question)
    keywords = p.run_arguments(method, budget, workers, scheduler) | new_links
    net = read_for_analysis(network, **reading)
    with resumable(db, as_json):
        found = improvement.improve(net, measure, store=db, tag=tag, **keywords)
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
