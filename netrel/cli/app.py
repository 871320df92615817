"""The list of commands."""

from typing import Annotated

import typer

from netrel._version import __version__
from netrel.cli import analysis, campaign, history, overview, plot, single

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"netrel {__version__}")
        raise typer.Exit


@app.callback()
def netrel(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """How likely is this network to fail, and which parts matter most?"""


for command in (
    single.estimate,
    analysis.importance,
    analysis.bounds,
    overview.info,
    overview.methods,
    history.runs,
    single.show,
    single.resume,
    history.compare,
    history.sql,
    campaign.merge,
):
    app.command()(command)
app.add_typer(plot.plot, name="plot")
app.add_typer(campaign.campaign, name="campaign")
