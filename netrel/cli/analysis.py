"""The commands importance, cuts and bounds."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from netrel._api.settings import measure_from
from netrel.cli import parameters as p
from netrel.cli.output import print_either, print_listing, print_table, say
from netrel.cli.single import running, warn


def importance(
    network: p.NetworkArgument,
    *,
    question: p.IndependentQuestion,
    top: p.Top = None,
    sort: p.Sort = None,
    run: p.Run,
    style: p.Format = None,
    as_json: p.Json = False,
    reading: p.Reading,
) -> None:
    """Rank links, nodes and risk groups by how much they matter."""
    from netrel._api.importance import importance as rank
    from netrel._reports.describe import result_rows
    from netrel.results import json_ready

    style, measure = p.chosen_style(style, as_json), measure_from(question)
    with running(network, reading, question, run, as_json) as (net, keywords):
        found = rank(net, measure, **keywords)
    if style == "json":
        entries = {"importances": [json_ready(vars(entry)) for entry in found.entries]}
        print_listing(found.result.to_dict() | entries, "importances", found.table(), top, sort)
    else:
        print_table(found.table(), result_rows(found.result), style, top, sort)
    warn(found.result)


def cuts(
    network: p.NetworkArgument,
    *,
    question: p.IndependentQuestion,
    top: Annotated[str, typer.Option(metavar="N", help="How many to list.")] = "20",
    sort: p.Sort = None,
    run: p.Run,
    style: p.Format = None,
    as_json: p.Json = False,
    reading: p.Reading,
) -> None:
    """List the likeliest minimal cuts: the ways in which the network fails."""
    from netrel._api.cuts import cuts as list_cuts
    from netrel._reports.describe import cut_rows

    style, measure = p.chosen_style(style, as_json), measure_from(question)
    with running(network, reading, question, run, as_json) as (net, keywords):
        keywords["top"] = top
        found = list_cuts(net, measure, **keywords)
    if style == "json":
        print_listing(found.to_dict(), "cuts", found.table(), 0, sort)
    else:
        print_table(found.table(), cut_rows(found), style, 0, sort)
    warn(found.result)


def bounds(
    network: p.NetworkArgument,
    *,
    question: p.PlainQuestion,
    states: Annotated[
        str | None, typer.Option(metavar="N", help="States to keep; more give tighter bounds.")
    ] = None,
    memory_limit: Annotated[str | None, typer.Option(metavar="SIZE", help="Default 2GB.")] = None,
    db: Annotated[str | None, typer.Option(hidden=True)] = None,  # bounds are not stored
    as_json: p.Json = False,
    reading: p.Reading,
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
    kept = "nothing was dropped" if found.exact else "more (--states) tighten the bounds"
    rows = [
        ("Network", net.name),
        ("At least", repr(found.lower)),
        ("At most", repr(found.upper)),
        ("States", f"{found.states:,}; {kept}"),
    ]
    print_either(asdict(found), rows, as_json)
    for note in net.notes:
        say(f"warning [suspect-input]: {note}")
