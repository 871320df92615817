"""The commands about one run: estimate, resume and show."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from netrel._api.settings import dependence_from, measure_from
from netrel.cli import parameters as p
from netrel.cli.output import print_json, print_rows, say
from netrel.errors import Interrupted

if TYPE_CHECKING:
    from netrel.results import Result


@p.with_reading
@p.with_question
@p.with_method
@p.with_budget
def estimate(
    network: p.NetworkArgument,
    *,
    question: p.Settings,
    method: p.Settings,
    budget: p.Settings,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    tag: p.NewTags = None,
    db: p.Db = None,
    as_json: p.Json = False,
    reading: p.Settings,
) -> None:
    """Compute how likely a network is to fail, and store the run."""
    from netrel._api import estimation
    from netrel._io.reading import read_for_analysis

    measure = measure_from(question)
    keywords = p.run_arguments(method, budget, workers, scheduler)
    net = read_for_analysis(network, **reading)
    dependence = dependence_from(question, net)
    with resumable(db, as_json):
        result = estimation.estimate(
            net,
            measure,
            dependence=dependence,
            frequency="frequency" in question,
            distribution="distribution" in question,
            store=db,
            tag=tag,
            **keywords,
        )
    report(result, as_json)


@p.with_budget
def resume(
    run: p.RunArgument,
    *,
    budget: p.Settings,
    plugins: p.Plugins = None,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    db: p.Db = None,
    as_json: p.Json = False,
) -> None:
    """Go on with a stored run, to a new budget or else to its last."""
    from netrel._api import estimation

    p.load_plugins(plugins)
    keywords: p.Settings = budget | {"run_id": run, "workers": workers, "scheduler": scheduler}
    with resumable(db, as_json):
        result = estimation.resume(store=db, **keywords)
    report(result, as_json)


def show(run: p.RunArgument, *, db: p.Db = None, as_json: p.Json = False) -> None:
    """Print all that is stored about a run."""
    from netrel._reports.details import fact_rows, run_details

    result, facts = run_details(run, db)
    if as_json:
        print_json(result.to_dict() | facts)
    else:
        report(result, as_json=False, more=fact_rows({**facts, **result.details}))


def report(result: "Result", as_json: bool, more: list[tuple[str, str]] | None = None) -> None:
    from netrel._reports.describe import result_rows, series_rows

    if as_json:
        print_json(result.to_dict())
    else:
        print_rows([*result_rows(result), *(more or ())])
        for name, series in result.series.items():
            if series.axis != "total":
                print_rows(series_rows(name, series, result._label, whole=more is not None))
    warn(result)


def warn(result: "Result") -> None:
    for warning in result.warnings:
        say(f"warning [{warning.code}]: {warning.message}")


@contextmanager
def resumable(db: str | None, as_json: bool) -> Iterator[None]:
    """On Ctrl-C, print what was reached and how to go on, and exit as the signal would."""
    try:
        yield
    except Interrupted as interruption:
        if (result := interruption.result) is None:
            say("interrupted during set-up, before any sample; run the same command again")
        else:
            report(result, as_json)
            store = "" if db is None else f" --db {shlex.quote(db)}"
            say(f"interrupted; to go on: netrel resume {result.run_id}{store}")
        raise typer.Exit(128 + interruption.signal_number) from None
