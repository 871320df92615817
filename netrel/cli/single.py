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
    from netrel.network import Network
    from netrel.results import Result


def estimate(
    network: p.NetworkArgument,
    *,
    question: p.Question,
    run: p.Run,
    as_json: p.Json = False,
    reading: p.Reading,
) -> None:
    """Compute how likely a network is to fail, and store the run."""
    from netrel._api import estimation

    measure = measure_from(question)
    with running(network, reading, question, run, as_json) as (net, keywords):
        result = estimation.estimate(net, measure, **keywords)
    report(result, as_json)


def resume(run: p.RunArgument, *, flags: p.ResumedRun, as_json: p.Json = False) -> None:
    """Go on with a stored run, to a new budget or else to its last."""
    from netrel._api import estimation

    keywords: p.Settings = p.run_keywords(flags) | {"run_id": run}
    with resumable(flags, as_json):
        result = estimation.resume(**keywords)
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


def question_keywords(question: p.Settings, network: "Network") -> p.Settings:
    """Return the keywords of `estimate` for a question's copula and extra outputs, if given."""
    keywords: p.Settings = {key: True for key in ("frequency", "distribution") if key in question}
    if (dependence := dependence_from(question, network)) is not None:
        keywords["dependence"] = dependence
    return keywords


@contextmanager
def running(
    source: str, reading: p.Settings, question: p.Settings, run: p.Settings, as_json: bool
) -> Iterator[tuple["Network", p.Settings]]:
    """Yield the network and the keywords of `estimate` that the flags give, within `resumable`."""
    from netrel._io.reading import read_for_analysis

    keywords = p.run_keywords(run)
    network = read_for_analysis(source, **reading)
    keywords |= question_keywords(question, network)
    with resumable(run, as_json):
        yield network, keywords


@contextmanager
def resumable(run: p.Settings, as_json: bool) -> Iterator[None]:
    """On Ctrl-C, print what was reached and how to go on, and exit as the signal would."""
    try:
        yield
    except Interrupted as interruption:
        if (result := interruption.result) is None:
            say("interrupted during set-up, before any sample; run the same command again")
        else:
            report(result, as_json)
            store = f" --db {shlex.quote(run['store'])}" if "store" in run else ""
            say(f"interrupted; to go on: netrel resume {result.run_id}{store}")
        raise typer.Exit(128 + interruption.signal_number) from None
