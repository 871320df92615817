"""The command that hands out the example files."""

import os
from pathlib import Path
from typing import Annotated

import typer

from netrel._common import bundled
from netrel._common.text import counted, plain
from netrel.cli.output import say


def examples(
    folder: Annotated[
        str | None, typer.Argument(metavar="FOLDER", help="Copy them here; no file is replaced.")
    ] = None,
) -> None:
    """List the example networks and campaigns, or copy them into a folder."""
    names = bundled.examples()
    if folder is None:
        print(*names, sep="\n", flush=True)
        say("netrel examples FOLDER copies them")
        return
    kept = bundled.copy_examples(Path(os.path.expanduser(folder)))
    print(plain(f"{counted(len(names) - len(kept), 'file')} copied into {folder}"), flush=True)
    if kept:
        say(f"already there, and left alone: {', '.join(kept)}")
