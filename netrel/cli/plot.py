"""The commands under plot."""

from typing import Annotated

import typer

from netrel._api.settings import measure_from
from netrel._common.text import plain
from netrel.cli import history
from netrel.cli import parameters as p
from netrel.cli.output import say
from netrel.cli.single import resumable, warn

Output = Annotated[
    str, typer.Option("--output", metavar="FILE", help="Ends in .png, .svg or .pdf.")
]

plot = typer.Typer(rich_markup_mode=None, help="Draw a run, a comparison or a network.")


@plot.command()
def convergence(run: p.RunArgument, *, output: Output = "convergence.png", db: p.Db = None) -> None:
    """A run's estimate and its 95% band, as samples were added."""
    import netrel.plots as plots
    from netrel._common import values

    plots.convergence(values.whole(run, "the run's id", 1), output, store=db)
    print(plain(output))


@plot.command()
@history.with_filters
def curves(
    *,
    metric: Annotated[
        str, typer.Option(metavar="NAME", help="value (Q), wnrv, vrr, speedup or rel_variance.")
    ] = "value",
    filters: p.Settings,
    output: Output = "curves.png",
    db: p.Db = None,
) -> None:
    """Q, WNRV, VRR or speed-up against link failure probability, a line per method."""
    import netrel.plots as plots

    _say_failures(filters, db)
    plots.curves(metric, output, store=db, **filters)
    print(plain(output))


@plot.command()
@history.with_filters
def profile(
    *,
    metric: Annotated[
        str, typer.Option(metavar="NAME", help="wnrv, vrr, speedup or rel_variance.")
    ] = "wnrv",
    filters: p.Settings,
    output: Output = "profile.png",
    db: p.Db = None,
) -> None:
    """On what share of the problems each method is within a factor of the best."""
    import netrel.plots as plots

    _say_failures(filters, db)
    plots.profile(metric, output, store=db, **filters)
    print(plain(output))


def _say_failures(filters: p.Settings, db: str | None) -> None:
    from netrel._reports.attention import failure_notes

    for note in failure_notes(filters.get("campaign"), db):
        say(note)


@plot.command()
@p.with_reading
@p.with_plain_question
@p.with_method
@p.with_budget
def importance(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    metric: Annotated[
        str, typer.Option(metavar="NAME", help="birnbaum or criticality.")
    ] = "birnbaum",
    output: Output = "importance.png",
    method: p.Settings,
    budget: p.Settings,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    tag: p.NewTags = None,
    db: p.Db = None,
    reading: p.Settings,
) -> None:
    """The network, with its links coloured by importance."""
    from netrel._io.reading import read_for_analysis
    from netrel.plots.drawing import rank_and_draw

    measure = measure_from(question)
    keywords = p.run_arguments(method, budget, workers, scheduler)
    net = read_for_analysis(network, **reading)
    with resumable(db, as_json=False):
        _, result = rank_and_draw(
            net, measure, output, metric, keywords | {"store": db, "tag": tag}
        )
    print(plain(output))
    warn(result)


@plot.command()
@p.with_reading
@p.with_loads
@p.with_method
@p.with_budget
def supply(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    output: Output = "supply.png",
    method: p.Settings,
    budget: p.Settings,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    tag: p.NewTags = None,
    db: p.Db = None,
    reading: p.Settings,
) -> None:
    """The network, with each load coloured by its chance of being cut off."""
    from netrel._io.reading import read_for_analysis
    from netrel.plots.drawing import supply_and_draw

    keywords = p.run_arguments(method, budget, workers, scheduler) | {"store": db, "tag": tag}
    keywords |= {"sources": question.get("sources"), "loads": question.get("terminals")}
    net = read_for_analysis(network, **reading)
    with resumable(db, as_json=False):
        _, result = supply_and_draw(net, None, output, keywords)
    print(plain(output))
    warn(result)
