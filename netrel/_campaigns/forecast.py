"""How long a campaign will yet take."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from netrel._campaigns.reading import Cell
from netrel._running.job import samples_needed
from netrel._runs.budget import Budget
from netrel._runs.run import Run


@dataclass(frozen=True)
class TimeLeft:
    """Wall time on `threads` threads, without the `unknown_cells` that give nothing to go by."""

    seconds: float
    threads: int
    unknown_cells: int


def _cell_seconds(cell: Cell, run: Run | None, threads: int) -> float:
    if run is None or not run.progress.total.samples:
        return math.inf
    total = run.progress.total
    missing = max(samples_needed(run, run.progress, cell.budget) - total.samples, 0)
    by_work = missing * (total.cpu_seconds / total.samples) / threads
    return max(min(by_work, (cell.budget.max_seconds or math.inf) - run.wall_seconds), 0)


def seconds_left(cells: Iterable[tuple[Cell, Run | None]], threads: int) -> float:
    """Forecast the wall time from each run's own speed. Infinite if one cannot be forecast."""
    return sum(_cell_seconds(cell, run, threads) for cell, run in cells)


def time_left(
    to_do: Sequence[tuple[Cell, Run | None]], done: Iterable[tuple[Cell, Run]], threads: int
) -> TimeLeft:
    """Forecast the wall time of the cells that are still to do.

    A cell without samples is taken to last as long as those of its method and budget.
    """
    own = [_cell_seconds(cell, run, threads) for cell, run in to_do]
    lengths: defaultdict[tuple[str, Budget], list[float]] = defaultdict(list)
    for (cell, run), left in [*zip(to_do, own, strict=True), *((each, 0.0) for each in done)]:
        if run is not None and math.isfinite(left):
            spent = run.setup_seconds + run.progress.total.cpu_seconds / threads
            lengths[cell.request.method, cell.budget].append(spent + left)
    usual = {kind: fmean(seconds) for kind, seconds in lengths.items()}
    known = []
    for (cell, run), left in zip(to_do, own, strict=True):
        if run is None or not run.progress.total.samples:
            alike = usual.get((cell.request.method, cell.budget), math.inf)
            # The default limit is seldom reached, so alone it forecasts nothing.
            limit = None if cell.budget.is_default else cell.budget.max_seconds
            left = min(alike, limit or math.inf)
        if math.isfinite(left):
            known.append(left)
    return TimeLeft(math.fsum(known), threads, len(to_do) - len(known))
