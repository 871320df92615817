"""The commands about one run: estimate, resume and show."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from netrel.cli import parameters as p
from netrel.cli.output import print_json, print_rows, say
from netrel.errors import Interrupted
from netrel.settings import dependence_from, measure_from

if TYPE_CHECKING:
    from netrel.results import Result

_SHOWN_METRICS = (
    *("link_failure", "node_failure", "correlation", "degrees_of_freedom"),
    *("rel_variance", "vrr", "speedup", "wnrv", "error", "revision", "network_hash"),
    *("topology_hash", "netrel_version", "machine", "created_at", "updated_at"),
)
_SPELLINGS = {"vrr": "VRR", "wnrv": "WNRV", "rel": "relative", "speedup": "speed-up"}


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
    db: p.Db = None,
    as_json: p.Json = False,
    reading: p.Settings,
) -> None:
    """Compute how likely a network is to fail, and store the run."""
    from netrel import api
    from netrel.io import read_for_analysis

    measure = measure_from(question)
    keywords = p.method_arguments(method) | budget | {"workers": workers, "scheduler": scheduler}
    net = read_for_analysis(network, **reading)
    dependence = dependence_from(question, net)
    with resumable(db, as_json):
        result = api.estimate(net, measure, dependence=dependence, store=db, **keywords)
    report(result, as_json)


@p.with_budget
def resume(
    run: p.RunArgument,
    *,
    budget: p.Settings,
    workers: p.Workers = None,
    scheduler: p.Scheduler = None,
    db: p.Db = None,
    as_json: p.Json = False,
) -> None:
    """Go on with a stored run, to a new budget or else to its last."""
    from netrel import api

    keywords = budget | {"run_id": run, "workers": workers, "scheduler": scheduler}
    with resumable(db, as_json):
        result = api.resume(store=db, **keywords)
    report(result, as_json)


def show(run: p.RunArgument, *, db: p.Db = None, as_json: p.Json = False) -> None:
    """Print all that is stored about a run."""
    from netrel.api import stored_run
    from netrel.cli.describe import least_vrr
    from netrel.reports import sql
    from netrel.summary import result_of

    result = result_of(*stored_run(run, db))
    metrics = sql("SELECT * FROM run_metrics WHERE run_id = ?", (result.run_id,), store=db)[0]
    extra = {name: metrics[name] for name in _SHOWN_METRICS} | {
        "least_vrr_at_value": least_vrr(result)
    }
    if as_json:
        print_json(result.to_dict() | extra)
        return
    facts = {**extra, **result.details}
    rows = [(_label(name), _short(value)) for name, value in facts.items() if value is not None]
    report(result, as_json=False, more=rows)


def _label(name: str) -> str:
    words = [_SPELLINGS.get(word, word) for word in name.split("_")]
    return " ".join([words[0][:1].upper() + words[0][1:], *words[1:]])


def _short(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def report(result: "Result", as_json: bool, more: list[tuple[str, str]] | None = None) -> None:
    from netrel.cli.describe import result_rows, series_rows

    if as_json:
        print_json(result.to_dict())
    else:
        print_rows([*result_rows(result), *(more or ())])
        for name, series in result.series.items():
            print_rows(series_rows(name, series, whole=more is not None))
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
