"""How far a campaign has come."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

from netrel._campaigns.forecast import TimeLeft
from netrel._campaigns.reading import Cell
from netrel._running.job import is_enough
from netrel._runs.run import Run
from netrel._runs.summary import summarise
from netrel.results import json_ready


@dataclass(frozen=True)
class CellStatus:
    """How far one cell of a campaign has come.

    `status` is "waiting", "unfinished", "complete" or "failed", by the file as it is now.
    """

    label: str
    status: str
    run_id: int | None = None
    samples: int = 0
    value: float | None = None
    rel_error: float | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None


@dataclass(frozen=True)
class CampaignReport:
    name: str
    cells: tuple[CellStatus, ...]
    time_left: TimeLeft | None = None  # None if no cell is waiting or unfinished

    @property
    def failed(self) -> tuple[CellStatus, ...]:
        return tuple(cell for cell in self.cells if cell.status == "failed")

    @property
    def counts(self) -> dict[str, int]:
        """The number of cells with each status."""
        found = Counter(cell.status for cell in self.cells)
        return {name: found[name] for name in ("complete", "unfinished", "waiting", "failed")}


def is_complete(cell: Cell, run: Run) -> bool:
    is_late = run.wall_seconds >= (cell.budget.max_seconds or math.inf)
    return is_enough(run, run.progress, cell.budget) or (is_late and run.progress.total.samples > 0)


def cell_status(cell: Cell, run: Run | None, error: str | None) -> CellStatus:
    if run is None:
        return CellStatus(cell.label, "failed" if error else "waiting", error=error)
    summary = summarise(run)
    if is_complete(cell, run):
        status, error = "complete", None
    else:
        status = "failed" if error else "unfinished"
    return CellStatus(
        cell.label,
        status,
        run.run_id,
        run.progress.total.samples,
        json_ready(summary.value),
        json_ready(summary.rel_error),
        tuple(warning.code for warning in summary.warnings),
        error,
    )
