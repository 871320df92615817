"""A campaign in a few lines: how far it is, and which cells need attention."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from netrel._common.text import counted, duration
from netrel._reports.query import StorePath, sql
from netrel._reports.selection import Names, checked_names

if TYPE_CHECKING:
    from netrel._campaigns.status import CampaignReport

_MOST_GROUPS = 5
_FAILED = "SELECT error, label FROM campaign_cells WHERE status = 'failed' AND campaign = ?"


def progress_lines(report: CampaignReport) -> list[str]:
    counts = ", ".join(f"{count} {name}" for name, count in report.counts.items() if count)
    lines = [f"{report.name}: {counted(len(report.cells), 'cell')}: {counts}"]
    if (left := report.time_left) is not None:
        known = f"about {duration(left.seconds)} on {counted(left.threads, 'thread')}"
        unknown = f"not known yet for {counted(left.unknown_cells, 'cell')}"
        has_known = left.unknown_cells < report.counts["unfinished"] + report.counts["waiting"]
        parts = [known] * has_known + [unknown] * bool(left.unknown_cells)
        lines.append(f"time left: {', and '.join(parts)}")
    return lines


def attention_lines(report: CampaignReport, *, each_cell: bool) -> list[str]:
    failed = [(cell.error, cell.label) for cell in report.cells if cell.error]
    warned = [
        (", ".join(cell.warnings), f"run {cell.run_id}, {cell.label}")
        for cell in report.cells
        if cell.warnings and cell.status == "complete"
    ]
    return [
        *_lines("failed: {cells}: {cause}", failed, "errors", each_cell),
        *_lines("warning [{cause}]: {cells}", warned, "warnings", each_cell),
    ]


def failure_notes(campaign: Names, store: StorePath) -> list[str]:
    """Return notes on these campaigns' failed cells, which may have no run for a report to list."""
    notes = []
    for name in dict.fromkeys([] if campaign is None else checked_names("campaign", campaign)):
        if failed := sql(f"{_FAILED} ORDER BY label", [name], store=store)._rows:
            notes.append(f"warning: {counted(len(failed), 'cell')} of the campaign {name} failed")
            notes += _lines("failed: {cells}: {cause}", failed, "errors", each_cell=False)
    return notes


def _lines(form: str, found: Iterable[tuple[str, ...]], causes: str, each_cell: bool) -> list[str]:
    """From pairs of a cause and a label, a line for each of the commonest causes."""
    if each_cell:
        return [form.format(cause=cause, cells=label) for cause, label in found]
    by_cause = defaultdict(list)
    for cause, label in found:
        by_cause[cause].append(label)
    groups = sorted(by_cause.items(), key=lambda group: -len(group[1]))
    lines = []
    for cause, (first, *others) in groups[:_MOST_GROUPS]:
        more = f" and {counted(len(others), 'more cell')}" if others else ""
        lines.append(form.format(cause=cause, cells=first + more))
    if unlisted := sum(len(labels) for _, labels in groups[_MOST_GROUPS:]):
        lines.append(
            f"and {counted(unlisted, 'cell')} with other {causes}; "
            "netrel campaign status FILE --cells lists all"
        )
    return lines
