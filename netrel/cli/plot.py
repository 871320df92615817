"""The commands under plot."""

from typing import Annotated

import typer

import netrel  # netrel.plots loads on first use
from netrel._api.settings import measure_from
from netrel._common import values
from netrel._common.text import plain
from netrel.cli import parameters as p
from netrel.cli.output import say
from netrel.cli.single import running, warn

Output = Annotated[
    str, typer.Option("--output", metavar="FILE", help="Ends in .png, .svg or .pdf.")
]

_RATINGS = "wnrv, vrr, speedup, rel_variance or seconds_to_1_percent"

plot = typer.Typer(rich_markup_mode=None, help="Draw a run, a comparison or a network.")


def convergence(run: p.RunArgument, *, output: Output = "convergence.png", db: p.Db = None) -> None:
    """A run's estimate and its 95% band, as samples were added."""
    netrel.plots.convergence(values.whole(run, "the run's id", 1), output, store=db)
    print(plain(output))


def curves(
    *,
    metric: Annotated[str, typer.Option(metavar="NAME", help=f"value (Q), {_RATINGS}.")] = "value",
    by: Annotated[
        str, typer.Option(metavar="q|links", help="What runs along the axis; links is the size.")
    ] = "q",
    filters: p.Filters,
    output: Output = "curves.png",
    db: p.Db = None,
) -> None:
    """Q or a rating against link failure probability or size, a line per method."""
    _say_failures(filters, db)
    netrel.plots.curves(metric, output, store=db, by=by, **filters)
    print(plain(output))


def profile(
    *,
    metric: Annotated[str, typer.Option(metavar="NAME", help=f"{_RATINGS}.")] = "wnrv",
    filters: p.Filters,
    output: Output = "profile.png",
    db: p.Db = None,
) -> None:
    """On what share of the problems each method is within a factor of the best."""
    _say_failures(filters, db)
    netrel.plots.profile(metric, output, store=db, **filters)
    print(plain(output))


def _say_failures(filters: p.Settings, db: str | None) -> None:
    from netrel._reports.attention import failure_notes

    for note in failure_notes(filters.get("campaign"), db):
        say(note)


def importance(
    network: p.NetworkArgument,
    *,
    question: p.PlainQuestion,
    metric: Annotated[
        str, typer.Option(metavar="NAME", help="birnbaum or criticality.")
    ] = "birnbaum",
    output: Output = "importance.png",
    run: p.Run,
    reading: p.Reading,
) -> None:
    """The network, with its links coloured by importance."""
    from netrel.plots.drawing import rank_and_draw

    measure = measure_from(question)
    with running(network, reading, question, run, as_json=False) as (net, keywords):
        _, result = rank_and_draw(net, measure, output, metric, keywords)
    print(plain(output))
    warn(result)


def supply(
    network: p.NetworkArgument,
    *,
    question: p.Loads,
    output: Output = "supply.png",
    run: p.Run,
    reading: p.Reading,
) -> None:
    """The network, with each load coloured by its chance of being cut off."""
    from netrel.plots.drawing import supply_and_draw

    with running(network, reading, question, run, as_json=False) as (net, keywords):
        keywords |= {"sources": question.get("sources"), "loads": question.get("terminals")}
        _, result = supply_and_draw(net, None, output, keywords)
    print(plain(output))
    warn(result)


def samples(run: p.RunArgument, *, output: Output = "samples.png", db: p.Db = None) -> None:
    """The histogram of a run's samples; the run needs -o histogram=true."""
    netrel.plots.samples(values.whole(run, "the run's id", 1), output, store=db)
    print(plain(output))


for command in (convergence, curves, profile, importance, supply, samples):
    plot.command()(p.with_flags(command))
