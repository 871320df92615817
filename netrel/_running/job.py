"""One run on its way to a budget: which task comes next, when to stop, and what to save."""

from __future__ import annotations

import math
import time
import uuid
from dataclasses import replace

from netrel._methods.base import DEFAULT_MEMORY_LIMIT
from netrel._methods.registry import get_method
from netrel._running import tasks
from netrel._running.clock import WorkClock
from netrel._running.executors import Executor, Pending
from netrel._running.storage import Storage
from netrel._runs import checks
from netrel._runs.budget import Budget
from netrel._runs.checks.entries import worst_row_error
from netrel._runs.request import Request
from netrel._runs.run import Progress, Replication, Run, SetupRecord, Status, Update
from netrel._runs.summary import evidence_of
from netrel.errors import InputError, LimitError, NetrelError

_SAVE_SECONDS = 1.0
# How long a time limit is overrun for the sake of having any answer at all.
_GRACE_SECONDS = 2.0
_GRACE_SECONDS_WITH_BOUNDS = 0.5


def is_enough(run: Run, progress: Progress, budget: Budget) -> bool:
    """Return whether the run has met its budget of samples or of precision. Time plays no part."""
    total = progress.total
    if run.setup.is_exact or total.samples >= budget.sample_limit:
        return True
    if run.setup.is_crude and not total.moments.mean:
        return budget.is_met_without_failures(total.samples)
    target = budget.target_for(total.moments.mean)
    return (
        target is not None
        and total.moments.rel_error <= target
        and checks.is_precise(evidence_of(run.setup, total), target)
        and worst_row_error(run.setup, total) <= target
    )


def samples_needed(run: Run, progress: Progress, budget: Budget) -> float:
    """A forecast of where `is_enough` will hold; infinite if there is no telling."""
    total = progress.total
    needed = math.inf
    if (target := budget.target_for(total.moments.mean)) is not None and target > 0:
        error = max(run.setup.moments(total.moments).rel_error, worst_row_error(run.setup, total))
        shortfall = min(error / target, 1e100)
        known = math.isfinite(total.moments.rel_error)
        needed = max(total.samples * shortfall**2, run.setup.min_samples) if known else needed
    return min(needed, budget.samples or math.inf)


class Job:
    """Takes one run to its budget, by handing out tasks and merging their outcomes.

    Replications finish in any order, but enter the run in their own, one decision each.

    `pause_seconds` ends the job early, between replications, once the run holds about that much
    work. With `counts_past_time`, the time limit covers the run's earlier jobs too. With
    `takes_bounds`, running out of time in set-up is no error: `bounds` has what was found by then.
    """

    def __init__(
        self,
        request: Request,
        budget: Budget,
        *,
        memory_limit: int = DEFAULT_MEMORY_LIMIT,
        pause_seconds: float = math.inf,
        counts_past_time: bool = False,
        takes_bounds: bool = False,
    ) -> None:
        budget.check(request.named.problem.question)
        self.request, self.budget, self.memory_limit = request, budget, memory_limit
        self._pause_seconds, self._counts_past_time = pause_seconds, counts_past_time
        self.run: Run | None = None  # as last saved
        self.progress = Progress()  # saved or not
        self.activity = "setting up"
        self.bounds, self._takes_bounds = (0.0, math.inf), takes_bounds
        self.error: Exception | None = None
        self.in_flight = 0
        self._clock = WorkClock()
        self._started = 0.0
        self._unchecked: Run | None = None  # stored, but judged by older checks
        self._needs_design = False  # it is stored, and its method may have been retuned since
        self._new_record: SetupRecord | None = None  # which comes in with its first replication
        self._is_redesigned = False  # it has come in, and is not saved yet
        self._unsaved: list[Replication] = []
        self._early: dict[int, Replication] = {}
        self._building_seconds = 0.0
        self._next_position = self._planned_samples = 0

    def start(self, storage: Storage, executor: Executor, clock: WorkClock) -> None:
        self._storage, self._executor, self._clock = storage, executor, clock
        request = self.request
        self._work = tasks.work_of(request)
        if executor.is_local:
            self._work = replace(self._work, threads=executor.threads())
        self._is_retuned = request.parcel is None and get_method(request.method).is_retuned
        self._started = self._saved_at = clock.now()
        self._tried_at = time.monotonic()
        if self._is_of_other_code():
            return
        if (run := storage.find(request)) is not None:
            self._needs_design = self._is_retuned
            self._started -= run.wall_seconds if self._counts_past_time else 0
            if run.is_up_to_date:
                self._begin_sampling(run)
            else:
                self._unchecked = run

    def _is_of_other_code(self) -> bool:
        """Fail the job, and return True, if its plug-in has changed without a new revision.

        Runs of one revision are extended and pooled, so they must all be of the same code.
        """
        request = self.request
        if request.parcel is None or (other := self._storage.other_code(request)) is None:
            return False
        self.error = InputError(
            f"the code of {request.method} has changed since run {other}, but its revision is "
            f"still {request.revision}; raise the revision, or delete its runs"
        )
        return True

    def _begin_sampling(self, run: Run) -> None:
        self._draw_by(run.setup)
        self._adopt(run)

    def _draw_by(self, record: SetupRecord) -> None:
        rate = record.rate if record.designs > 1 else None
        self._work = replace(self._work, key=uuid.uuid4().hex, tuning=record.tuning, rate=rate)

    def _adopt(self, run: Run) -> None:
        """Go on from what is stored, which another process may have taken further."""
        self.run, self.progress = run, run.progress
        if self._next_position <= run.progress.full_count and not self._is_planned_out():
            self._next_position = run.progress.full_count
            self._planned_samples = run.progress.prefix.samples
        self._early = {at: x for at, x in self._early.items() if at >= run.progress.full_count}
        self._enough = is_enough(run, self.progress, self.budget)
        self._merge_in_order()

    def _is_planned_out(self) -> bool:
        return self._planned_samples >= self.budget.sample_limit

    def _is_paused(self, samples: int) -> bool:
        assert self.run is not None
        return samples >= max(2, self.run.setup.samples_in(self._pause_seconds))

    @property
    def elapsed(self) -> float:
        return self._clock.now() - self._started

    def outcome(self) -> Status | None:
        """How the job ends if it ends now, or None if it goes on."""
        overtime = self.elapsed - (self.budget.max_seconds or math.inf)
        if self.error is not None:
            return "failed"
        if self.run is None and self._unchecked is not None:
            return None  # it has an answer, which must not be served unchecked
        if self.run is not None and (self._enough or self.progress.total.samples):
            if self._enough or overtime >= 0:
                return "complete"
            return "unfinished" if self._is_paused(self.progress.total.samples) else None
        if self.budget.is_default:
            return None
        if self._takes_bounds and overtime >= _GRACE_SECONDS_WITH_BOUNDS:
            return "complete"
        if overtime >= _GRACE_SECONDS:
            self.error = LimitError(
                f"{self.request.method} had no answer yet after max_seconds = "
                f"{self.budget.max_seconds:g}; allow more time, or use another method"
            )
            return "failed"
        return None

    def wants_task(self) -> bool:
        if self.run is None:
            return not self.in_flight and self.error is None  # set-up is a single task
        if self._enough or self._is_planned_out() or self._is_paused(self._planned_samples):
            return False
        if self._needs_design:
            return not self.in_flight
        if self.budget.rel_error is None or not self.in_flight:
            return True
        # Run ahead as far as the target is likely to need, but not far on little evidence.
        done, record = self.progress.total.samples, self.run.setup
        needed = samples_needed(self.run, self.progress, self.budget)
        horizon = min(needed, 20 * done) if needed > done else 1.5 * done
        return self._planned_samples < max(horizon, record.min_samples, 2 * record.size(0))

    def submit(self) -> Pending:
        self.in_flight += 1
        if self.run is None and self._unchecked is not None:
            return self._executor.submit(tasks.check_again, self._work, self._unchecked)
        if self.run is None:
            timed = self._storage.timed_environments(self.request)
            report = [self._report, self._bound] if self._executor.is_local else []
            return self._executor.submit(
                tasks.set_up, self._work, self.memory_limit, timed, *report
            )
        if self._needs_design:
            return self._executor.submit(tasks.design_again, self._work, self.run)
        position = self._next_position
        left = self.budget.sample_limit - self._planned_samples
        size = min(self.run.setup.size(position), left)
        self._next_position += 1
        self._planned_samples += size
        return self._executor.submit(tasks.replicate, self._work, position, size)

    def _report(self, activity: str) -> None:
        self.activity = activity

    def _bound(self, lower: float, upper: float) -> None:
        self.bounds = max(self.bounds[0], lower), min(self.bounds[1], upper)

    def receive(self, outcome: tasks.Prepared | tasks.Redesigned | tasks.Drawn) -> None:
        self.in_flight -= 1
        if isinstance(outcome, tasks.Prepared):
            if self._unchecked is None:
                self._create(outcome)
            else:
                self._executor.release(self._work)
                self._begin_sampling(self._storage.save_checks(outcome.run))
            return
        self._building_seconds += outcome.setup_seconds
        if isinstance(outcome, tasks.Redesigned):
            self._needs_design, self._new_record = False, outcome.record
            if outcome.record is not None:
                self._executor.release(self._work)
                self._draw_by(outcome.record)
            return
        if outcome.replication.position >= self.progress.full_count:
            self._early[outcome.replication.position] = outcome.replication
        self._merge_in_order()

    def _create(self, prepared: tasks.Prepared) -> None:
        request, now = self.request, self._clock.now()
        notes = prepared.run.setup.notes
        if other := self._storage.other_revision(request):
            notes = [
                *notes,
                f"run {other[0]} was made by revision {other[1]} of {request.method}, which "
                f"samples or computes differently from revision {request.revision}, so this "
                "is a new run",
            ]
        warnings = list(request.named.network.notes)
        record = replace(prepared.run.setup, notes=notes, input_warnings=warnings)
        run = replace(
            prepared.run, setup=record, budget=self.budget, wall_seconds=now - self._saved_at
        )
        self._saved_at, self._tried_at = now, time.monotonic()
        self._executor.release(self._work)
        stored = self._storage.create(request, run, prepared.crude_seconds)
        self._needs_design = not stored.setup.samples_like(record) and self._is_retuned
        if not self._is_of_other_code():  # another process may have been first
            self._begin_sampling(stored)

    def _merge_in_order(self) -> None:
        assert self.run is not None
        while not self._enough and self.progress.full_count in self._early:
            replication = self._early.pop(self.progress.full_count)
            if self._new_record is not None:
                self.run = replace(self.run, setup=self._new_record)
                self._new_record, self._is_redesigned = None, True
            self.progress = self.progress.with_replication(replication, self.run.setup)
            self._unsaved.append(replication)
            self._enough = is_enough(self.run, self.progress, self.budget)

    def save_if_due(self) -> None:
        """Save about once a second. If the store is busy, unsaved work waits for the next try."""
        if self._unsaved and time.monotonic() - self._tried_at >= _SAVE_SECONDS:
            self._save("unfinished", wait=False)

    def finish(self, status: Status) -> None:
        self._executor.release(self._work)
        run = self.run
        if run is None or run.setup.is_exact:
            return
        is_same = run.status == status and (status != "complete" or run.budget == self.budget)
        if self._unsaved or self.in_flight or not is_same:
            self._save(status, wait=True)

    def _save(self, status: Status, *, wait: bool) -> None:
        assert self.run is not None
        now, self._tried_at = self._clock.now(), time.monotonic()
        error = None if self.error is None else describe_error(self.error)
        times = self._building_seconds, now - self._saved_at
        update = Update(
            self._unsaved, status, self.budget, *times, error, not wait, self._is_redesigned
        )
        if (stored := self._storage.save(self.run, update, wait=wait)) is not None:
            self._unsaved, self._building_seconds, self._saved_at = [], 0.0, now
            self._is_redesigned = False
            self._adopt(stored)


def describe_error(error: Exception) -> str:
    """Return an error's message, with its type in front unless it is one of netrel's own."""
    return str(error) if isinstance(error, NetrelError) else f"{type(error).__name__}: {error}"
