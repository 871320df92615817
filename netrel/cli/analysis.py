"""The commands importance, cuts and bounds."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from netrel._api.settings import measure_from
from netrel.cli import parameters as p
from netrel.cli.history import Format, chosen_style
from netrel.cli.output import print_json, print_listing, print_rows, print_table, say
from netrel.cli.single import resumable, warn


@p.with_reading
@p.with_independent_question
@p.with_method
@p.with_budget
def importance(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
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
    """Rank links, nodes and risk groups by how much they matter."""
    from netrel._api.importance import importance as rank
    from netrel._io.reading import read_for_analysis
    from netrel._reports.describe import result_rows
    from netrel.results import json_ready

    style, measure = chosen_style(style, as_json), measure_from(question)
    keywords = p.run_arguments(method, budget, workers, scheduler)
    net = read_for_analysis(network, **reading)
    with resumable(db, as_json):
        found = rank(net, measure, frequency="frequency" in question, store=db, tag=tag, **keywords)
    if style == "json":
        entries = {"importances": [json_ready(vars(entry)) for entry in found.entries]}
        print_listing(found.result.to_dict() | entries, "importances", found.table(), top, sort)
    else:
        print_table(found.table(), result_rows(found.result), style, top, sort)
    warn(found.result)


@p.with_reading
@p.with_independent_question
@p.with_method
@p.with_budget
def cuts(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    top: Annotated[str, typer.Option(metavar="N", help="How many to list.")] = "20",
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
    """List the likeliest minimal cuts: the ways in which the network fails."""
    from netrel._api.cuts import cuts as list_cuts
    from netrel._io.reading import read_for_analysis
    from netrel._reports.describe import cut_rows

    style, measure = chosen_style(style, as_json), measure_from(question)
    keywords = p.run_arguments(method, budget, workers, scheduler)
    keywords |= {"top": top, "frequency": "frequency" in question}
    net = read_for_analysis(network, **reading)
    with resumable(db, as_json):
        found = list_cuts(net, measure, store=db, tag=tag, **keywords)
    if style == "json":
        print_listing(found.to_dict(), "cuts", found.table(), 0, sort)
    else:
        print_table(found.table(), cut_rows(found), style, 0, sort)
    warn(found.result)


@p.with_reading
@p.with_plain_question
def bounds(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    states: Annotated[
        str | None, typer.Option(metavar="N", help="States to keep; more give tighter bounds.")
    ] = None,
    memory_limit: Annotated[str | None, typer.Option(metavar="SIZE", help="Default 2GB.")] = None,
    db: Annotated[str | None, typer.Option(hidden=True)] = None,  # bounds are not stored
    as_json: p.Json = False,
    reading: p.Settings,
) -> None:
    """Give a guaranteed lower and upper bound on the unreliability."""
    from netrel._api.bounds import bounds as bound
    from netrel._io.reading import read_for_analysis

    measure = measure_from(question)
    keywords: dict[str, Any] = {"memory_limit": memory_limit}
    if states is not None:
        keywords["states"] = states
    net = read_for_analysis(network, **reading)
    found = bound(net, measure, **keywords)
    if as_json:
        print_json(asdict(found))
    else:
        kept = "nothing was dropped" if found.exact else "more (--states) tighten the bounds"
        print_rows(
            [
                ("Network", net.name),
                ("At least", repr(found.lower)),
                ("At most", repr(found.upper)),
                ("States", f"{found.states:,}; {kept}"),
            ]
        )
    for note in net.notes:
        say(f"warning [suspect-input]: {note}")
