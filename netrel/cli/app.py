"""The list of commands."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from netrel._common.version import __version__
from netrel.cli import (
    analysis,
    campaign,
    examples,
    history,
    overview,
    planning,
    plot,
    research,
    sharing,
    single,
    upkeep,
)
from netrel.cli.parameters import with_flags
from netrel.errors import Interrupted


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Interrupted as interruption:  # Typer would exit as for SIGINT, whatever the signal
            raise typer.Exit(128 + interruption.signal_number) from None


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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
    planning.supply,
    planning.pairs,
    analysis.importance,
    analysis.cuts,
    planning.improve,
    sharing.report,
    analysis.bounds,
    research.polynomial,
    overview.info,
    examples.examples,
    overview.methods,
    research.check_method,
    history.runs,
    single.show,
    single.resume,
    history.compare,
    history.sql,
    upkeep.tag,
    upkeep.delete,
    campaign.merge,
    history.export,
    history.unpack,
):
    # A query may start with a comment, which looks like an option.
    settings = {"ignore_unknown_options": command is history.sql}
    app.command(context_settings=settings)(with_flags(command))
app.add_typer(plot.plot, name="plot")
app.add_typer(campaign.campaign, name="campaign")
