"""Takes every cell of a campaign to its budget, in rounds of growing length."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from netrel._api.history import Tags, checked_tags
from netrel._campaigns.forecast import seconds_left, time_left
from netrel._campaigns.reading import Campaign, Cell, is_file_of, read_campaign
from netrel._campaigns.status import CampaignReport, CellStatus, cell_status, is_complete
from netrel._common.text import duration
from netrel._io.reading import FilePath
from netrel._methods.registry import get_method, method_names
from netrel._running.display import Bar, precision_of
from netrel._running.engine import Engine
from netrel._running.executors import Executor
from netrel._running.job import Job, describe_error
from netrel._running.machine import usable_cores
from netrel._running.opening import open_executor
from netrel._runs.budget import checked_budget
from netrel._runs.run import Run
from netrel._store.campaigns import CampaignStore
from netrel._store.paths import store_path

# The work that each cell holds after each round. A round ends between replications, so the
# rounds leave no trace in the answer.
_ROUND_SECONDS = (0.05, 5.0, 120.0, 3600.0, math.inf)
_FORECAST_SECONDS = 2.0
_LINE_SECONDS = 30.0  # between two lines of progress, where there is no terminal for a bar


def run_campaign(
    file: FilePath,
    *,
    store: FilePath | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    tag: Tags = None,
    samples: float | None = None,
    rel_error: float | None = None,
    rel_error_of: str | None = None,
    max_seconds: float | None = None,
) -> CampaignReport:
    """Do what is missing of the campaign in a TOML file. The keywords are those of `estimate`.

    The whole file is checked first, and an `InputError` leaves nothing behind. A cell that fails
    later is recorded, listed in the report's `failed`, and tried again next time. Ctrl-C saves
    and raises `Interrupted`. Cells that have left the file leave the campaign, and their runs stay.
    Each part of a budget that is given takes the place of the file's, for every cell.
    """
    budget = {"samples": samples, "rel_error": rel_error, "max_seconds": max_seconds}
    checked_budget(**budget, rel_error_of=rel_error_of)  # so that an error does not blame the file
    given = {
        key: x for key, x in (budget | {"rel_error_of": rel_error_of}).items() if x is not None
    }
    campaign = read_campaign(file, budget=given)
    tags = campaign.tags + checked_tags(tag)
    if workers is None and scheduler is None:
        workers, scheduler = campaign.workers, campaign.scheduler
    with (
        closing(open_executor(workers, scheduler)) as executor,
        closing(CampaignStore.open(campaign.store if store is None else store, "create")) as runs,
        closing(Bar(progress, _LINE_SECONDS)) as bar,
    ):
        runs.tags = tags
        return _Rounds(campaign, runs, executor, bar).run()


def campaign_status(file: FilePath, *, store: FilePath | None = None) -> CampaignReport:
    """Report on each cell without writing anything, also while the campaign runs elsewhere."""
    campaign = read_campaign(file, to_run=False)
    path = store_path(campaign.store if store is None else store)
    found: dict[Cell, Run | None] = dict.fromkeys(campaign.cells)
    errors, orphans = {}, []
    if path.exists():
        with closing(CampaignStore.open(path, "read")) as runs:
            errors = {key: row.error for key, row in runs.cells_of(campaign.name).items()}
            found = {cell: runs.find(cell.request) for cell in campaign.cells}
            orphans = _without_method(campaign, runs) if campaign.absent else []
    cells, to_do, done = [], [], []
    for cell, run in found.items():
        cells.append(cell_status(cell, run, errors.get(cell.request.sampled_hash)))
        if cells[-1].status in ("waiting", "unfinished"):
            to_do.append((cell, run))
        elif run is not None and cells[-1].status == "complete":
            done.append((cell, run))
    left = time_left(to_do, done, campaign.workers or usable_cores()) if to_do else None
    return CampaignReport(campaign.name, (*cells, *orphans), left)


def _without_method(campaign: Campaign, store: CampaignStore) -> list[CellStatus]:
    """The cells whose plug-in is missing, as the store last saw them."""
    in_file = {cell.request.sampled_hash for cell in campaign.cells}
    known, cells = method_names(), []
    for row in sorted(store.cells_of(campaign.name).values(), key=lambda row: row.label):
        if row.cell_hash not in in_file and row.run_id is not None:
            request, run = store.load(row.run_id)
            if request.method not in known:
                cells.append(cell_status(Cell(row.label, request, run.budget, 0), run, row.error))
    return cells


class _Rounds:
    def __init__(
        self, campaign: Campaign, store: CampaignStore, executor: Executor, bar: Bar
    ) -> None:
        self._campaign, self._store, self._executor, self._bar = campaign, store, executor, bar
        labels = {cell.request.sampled_hash: cell.label for cell in campaign.cells}
        store.claim(campaign.name, campaign.file, labels, partial(is_file_of, campaign.name))
        store.keep_files(campaign.name, campaign.files)
        self._recorded = {k: (x.run_id, x.error) for k, x in store.cells_of(campaign.name).items()}
        self._runs: dict[Cell, Run | None] = dict.fromkeys(campaign.cells)
        self._errors: dict[Cell, str] = {}
        # A method that cannot sample has no rough answer to give, so it waits for the others'.
        ordered = sorted(
            campaign.cells, key=lambda cell: not get_method(cell.request.method).sampler
        )
        self._open = dict.fromkeys(ordered)
        self._cells: dict[Job, Cell] = {}
        self._round = 0
        self._forecast = (-math.inf, math.inf)  # when it was made, and the seconds left then

    def run(self) -> CampaignReport:
        engine = Engine(self._store, self._executor, self._tick, self._finish)
        for seconds in _ROUND_SECONDS:
            self._round += 1
            self._cells = {self._job(cell, seconds): cell for cell in self._open}
            engine.run(list(self._cells))
        cells = (cell_status(cell, run, self._errors.get(cell)) for cell, run in self._runs.items())
        return CampaignReport(self._campaign.name, tuple(cells))

    @staticmethod
    def _job(cell: Cell, seconds: float) -> Job:
        return Job(
            cell.request,
            cell.budget,
            memory_limit=cell.memory_limit,
            pause_seconds=seconds,
            counts_past_time=True,
        )

    def _finish(self, job: Job) -> None:
        cell, run = self._cells.pop(job), job.run
        if run is not None and run.run_id in self._store.deleted:
            job.error, run = self._store.deleted[run.run_id], None
        self._runs[cell] = run
        if job.error is not None:
            self._errors[cell] = describe_error(job.error)
        if job.error is not None or (run and run.status == "complete" and is_complete(cell, run)):
            del self._open[cell]
        key = cell.request.sampled_hash
        state = run.run_id if run else None, self._errors.get(cell)
        if state != self._recorded.get(key) and state != (None, None):
            self._store.put_cell(self._campaign.name, key, cell.label, state)
            self._recorded[key] = state

    def _tick(self, jobs: Sequence[Job]) -> None:
        for job in jobs:
            if job.run is not None and job.run.run_id in self._store.deleted:
                job.error = self._store.deleted[job.run.run_id]
        self._bar.update(lambda: self._describe(jobs))

    def _describe(self, jobs: Sequence[Job]) -> tuple[float, str]:
        count, done = len(self._runs), len(self._runs) - len(self._open)
        parts = [f"{done}/{count} cells"]
        if self._errors:
            parts.append(f"{len(self._errors)} failed")
        left = self._seconds_left(jobs)
        parts.append(f"{duration(left)} left" if left < math.inf else f"round {self._round}")
        if jobs:
            request = jobs[0].request
            parts.append(f"{request.named.network.name} {request.method}: {precision_of(jobs[0])}")
        return done / count, ", ".join(parts)

    def _seconds_left(self, jobs: Sequence[Job]) -> float:
        """Return the forecast of the time left.

        The forecast visits every open cell, so it is made seldom and counted down between.
        """
        now = time.monotonic()
        if now - self._forecast[0] >= _FORECAST_SECONDS * max(1, len(self._open) / 1000):
            runs = {cell: self._runs[cell] for cell in self._open}
            for job in jobs:
                if job.run is not None:
                    live = replace(job.run, progress=job.progress, wall_seconds=job.elapsed)
                    runs[self._cells[job]] = live
            self._forecast = now, seconds_left(runs.items(), self._executor.threads())
        return max(self._forecast[1] - (now - self._forecast[0]), 0)
