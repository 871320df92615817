"""The commands importance, cuts and bounds."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from netrel._api.settings import measure_from
from netrel.cli import parameters as p
from netrel.cli.history import Format, chosen_style
from netrel.cli.output import print_json, print_rows, say
from netrel.cli.single import resumable, warn


@p.with_reading
@p.with_independent_question
@p.with_method
@p.with_budget
def importance(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    top: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Rows; 0 for all. Default 20, JSON all.")
    ] = None,
    method: p.Settings,
    budget: p.Settings,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    tag: p.NewTags = None,
    db: p.Db = None,
    as_json: p.Json = False,
    reading: p.Settings,
) -> None:
    """Rank links and nodes by how much they matter."""
    from netrel._api.importance import importance as rank
    from netrel._io.reading import read_for_analysis
    from netrel._reports.describe import importance_table, result_rows
    from netrel.results import json_ready

    measure = measure_from(question)
    keywords = p.run_arguments(method, budget, workers, scheduler)
    net = read_for_analysis(network, **reading)
    with resumable(db, as_json):
        found = rank(net, measure, store=db, tag=tag, **keywords)
    if as_json:
        entries = [json_ready(vars(entry)) for entry in found.entries[: top or None]]
        print_json(found.result.to_dict() | {"importances": entries})
    else:
        print_rows(result_rows(found.result))
        shown = found.entries[: 20 if top is None else top or None]
        print("\n" + importance_table(shown, found.result).format("table").rstrip("\n"))
        if left_out := len(found.entries) - len(shown):
            print(f"and {left_out:,} more; --top 0 lists all")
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
    from netrel._reports.describe import cut_rows, cut_table

    style, measure = chosen_style(style, as_json), measure_from(question)
    keywords = p.run_arguments(method, budget, workers, scheduler)
    keywords["top"] = top
    net = read_for_analysis(network, **reading)
    with resumable(db, as_json):
        found = list_cuts(net, measure, store=db, tag=tag, **keywords)
    if style == "json":
        print_json(found.to_dict())
    else:
        if style == "table":
            print_rows([*cut_rows(found), ("", "")])
        print(cut_table(found).format(style), end="")
    warn(found.result)


@p.with_reading
@p.with_independent_question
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
