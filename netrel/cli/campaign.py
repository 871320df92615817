"""The commands for long work: campaign run, campaign status and merge."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from netrel._common.text import counted, plain
from netrel.cli import parameters as p
from netrel.cli.output import print_json, say
from netrel.errors import Interrupted

if TYPE_CHECKING:
    from netrel._campaigns.status import CampaignReport

File = Annotated[str, typer.Argument(metavar="FILE", help="A campaign, in TOML.")]

campaign = typer.Typer(rich_markup_mode=None, help="Run many estimates from one file.")


@campaign.command()
@p.with_flags
def run(file: File, *, flags: p.CampaignRun, as_json: p.Json = False) -> None:
    """Do what is missing of a campaign. Exits 1 if a cell failed."""
    from netrel._campaigns.runner import run_campaign

    keywords = p.run_keywords(flags)
    try:
        report = run_campaign(file, **keywords)
    except Interrupted as interruption:
        say("interrupted; what was done is stored, so run the same command to resume")
        raise typer.Exit(128 + interruption.signal_number) from None
    _summarise(report, as_json)
    raise typer.Exit(1 if report.failed else 0)


@campaign.command()
def status(
    file: File,
    *,
    cells: Annotated[bool, typer.Option("--cells", help="Print a line per cell.")] = False,
    plugins: p.Plugins = None,
    db: p.Db = None,
    as_json: p.Json = False,
) -> None:
    """Show how far a campaign is, what needs attention and the time left, also while it runs."""
    from netrel._campaigns.runner import campaign_status
    from netrel._tables.table import Table

    p.load_plugins(plugins)
    report = campaign_status(file, store=db)
    if cells and not as_json:
        columns = ("run_id", "status", "samples", "value", "rel_error", "label")
        rows = [tuple(getattr(cell, name) for name in columns) for cell in report.cells]
        print(Table(columns, rows))
    _summarise(report, as_json, each_cell=cells)


def _summarise(report: "CampaignReport", as_json: bool, each_cell: bool = False) -> None:
    from netrel._reports.attention import attention_lines, progress_lines

    if as_json:
        print_json(asdict(report) | {"counts": report.counts})
    else:
        print(*map(plain, progress_lines(report)), sep="\n", flush=True)
    for line in attention_lines(report, each_cell=each_cell):
        say(line)


def merge(
    sources: Annotated[list[str], typer.Argument(metavar="DB...", help="Stores to copy from.")],
    *,
    db: p.Db = None,
    as_json: p.Json = False,
) -> None:
    """Copy the runs of other stores into this one. Merging twice adds nothing."""
    from netrel._store.merging import merge as merge_stores

    report = merge_stores(sources, store=db)
    if as_json:
        print_json(asdict(report))
    else:
        print(
            f"{counted(report.added, 'run')} added, {report.extended} extended, "
            f"{report.unchanged} already there, {len(report.conflicts)} left out"
        )
    for conflict in report.conflicts:
        say(f"warning: {conflict}")
