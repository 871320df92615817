"""The command report."""

import shlex
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from netrel._api.settings import measure_from
from netrel._common.text import plain
from netrel.cli import parameters as p
from netrel.cli.output import print_json, say
from netrel.cli.single import question_keywords, resumable, warn
from netrel.errors import InputError


def report(
    network: Annotated[
        str | None, typer.Argument(metavar="[NETWORK]", help="A file, or a built-in.")
    ] = None,
    *,
    output: Annotated[str, typer.Option(metavar="FILE", help="Ends in .html.")] = "report.html",
    campaign: Annotated[
        str | None, typer.Option(metavar="NAME", help="A stored campaign, in place of a network.")
    ] = None,
    question: p.Question,
    run: p.Run,
    as_json: p.Json = False,
    reading: p.Reading,
) -> None:
    """Write one HTML page to send to someone, about a network or a campaign."""
    from netrel._io.reading import read
    from netrel._reports.pages.destination import checked_destination
    from netrel._reports.pages.findings import find
    from netrel._reports.pages.network import write_network_page
    from netrel.plots import pages

    given, db = pages.of_the_answer(reading | question | run), run.get("store")
    if campaign is not None:
        if network is not None or given or any(map(run.get, ("workers", "scheduler", "tag"))):
            raise InputError("--campaign takes no network, and only --output, --db and --json")
        _print(pages.report_campaign(campaign, output, db), output, as_json)
        return
    if network is None:
        raise InputError("give a network, or --campaign NAME")
    texts = [text for _, text in _options(given) if text is not None]  # any may name a file
    path, measure = checked_destination(output, db, [network, *texts]), measure_from(question)
    keywords = pages.with_seed(p.run_keywords(run))
    understood = read(network, reading)
    keywords |= question_keywords(question, understood.network)
    with resumable(run, as_json):
        found = find(understood.network, measure, keywords)
    command = _command(network, given | {"seed": keywords["seed"], "output": output})
    _print(write_network_page(path, found, understood, command), output, as_json)
    warn(found.result)
    for name in ("parts", "loads"):
        if not isinstance(table := getattr(found, name), str):
            for each in table.result.warnings:
                if each not in found.result.warnings:
                    say(f"warning [{each.code}]: of the {name}: {each.message}")


def _options(settings: p.Settings) -> Iterator[tuple[str, str | None]]:
    for name, value in settings.items():
        for each in value if isinstance(value, list) else [value]:
            yield p.flags_of(name)[0], None if each is True else str(each)


def _command(network: str, settings: p.Settings) -> str:
    words = [word for option in _options(settings) for word in option if word is not None]
    words = [*words, "--", network] if network.startswith("-") else [network, *words]
    return shlex.join(["netrel", "report", *words])


def _print(record: dict[str, Any], output: str, as_json: bool) -> None:
    if as_json:
        print_json(record)
    else:
        print(plain(output))
