"""The commands that keep a history in order: tag and delete."""

import sys
from typing import Annotated

import typer

from netrel._common.text import counted
from netrel.cli import parameters as p
from netrel.cli.output import print_either, print_json, say
from netrel.errors import InputError

Runs = Annotated[list[str], typer.Argument(metavar="RUN...", help="Runs' ids, from netrel runs.")]


def tag(
    runs: Runs,
    *,
    add: Annotated[list[str] | None, typer.Option(metavar="T", help="Add this tag.")] = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="T", help="Remove this tag.")] = None,
    db: p.Db = None,
    as_json: p.Json = False,
) -> None:
    """Add tags to runs or remove them, and print the tags that they have."""
    from netrel._api import history

    found = history.tag(runs, add=add, remove=remove, store=db)
    rows = ((f"run {run}", ", ".join(tags) or "(no tags)") for run, tags in found.items())
    print_either([{"run_id": run, "tags": tags} for run, tags in found.items()], rows, as_json)


def delete(
    runs: Runs,
    *,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
    db: p.Db = None,
    as_json: p.Json = False,
) -> None:
    """Remove runs from the store for good. It shows them and asks first."""
    from netrel._api import history
    from netrel._reports.listing import runs_by_id

    doomed = runs_by_id(runs, db)
    print(doomed, file=sys.stderr if as_json else sys.stdout, flush=True)
    if not yes and not _agrees(f"Delete {counted(len(doomed), 'run')} for good?"):
        say("nothing was deleted")
        raise typer.Exit(1)
    deleted = history.delete(runs, store=db)
    if as_json:
        print_json({"deleted": deleted})
    else:
        print(f"{counted(len(deleted), 'run')} deleted")


def _agrees(question: str) -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        raise InputError("nothing was deleted, as there is no terminal to ask on; add --yes")
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.buffer.readline().strip().lower() in (b"y", b"yes")
