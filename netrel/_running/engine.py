"""The coordinator: keeps an executor busy with the tasks of one job or of many."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue

from netrel._running.background import deferred_interrupts
from netrel._running.clock import WorkClock
from netrel._running.executors import Executor, Pending
from netrel._running.job import Job
from netrel._running.storage import Storage
from netrel._runs.run import Status
from netrel.errors import ClusterError, Interrupted, NetrelError

_TICK_SECONDS = 0.05


class Engine:
    """Runs jobs on an executor, and saves them as they go.

    Jobs start in order, and the next one only when those under way leave threads idle.

    A job that fails keeps its error and the others go on. `on_finish` hears of each job's end, and
    `on_tick` is called many times a second with the jobs under way.
    """

    def __init__(
        self,
        storage: Storage,
        executor: Executor,
        on_tick: Callable[[Sequence[Job]], None],
        on_finish: Callable[[Job], None] = lambda job: None,
    ) -> None:
        self._storage, self._executor = storage, executor
        self._on_tick, self._on_finish = on_tick, on_finish
        self._waiting: deque[Job] = deque()
        self._active: list[Job] = []
        self._finished: SimpleQueue[tuple[Job, Pending]] = SimpleQueue()
        self._known_sampled: set[str] = set()
        self._clock = WorkClock()

    def run(self, jobs: Iterable[Job]) -> None:
        """Take every job to its end. On Ctrl-C, save them and raise `Interrupted`."""
        self._waiting.extend(jobs)
        with deferred_interrupts() as signals:
            try:
                while not signals and (self._active or self._waiting):
                    self._step(signals)
            except Exception:
                with suppress(NetrelError):  # the first error is the one to report
                    self._finish_all()
                raise
            self._finish_all()
        if signals:
            raise Interrupted(signal_number=signals[0])

    def _step(self, signals: list[int]) -> None:
        self._clock.tick(self._executor.is_working())
        while not signals and self._hand_out():
            self._clock.tick(self._executor.is_working())
        if self._active:
            self._collect()
        for job in list(self._active):
            if status := job.outcome():
                self._finish(job, status)
            else:
                job.save_if_due()
        self._on_tick(self._active)

    def _hand_out(self) -> bool:
        """Submit one task or start one job, if there is room."""
        busy = sum(job.in_flight for job in self._active)
        if busy >= self._capacity():
            return False
        if wanting := [job for job in self._active if job.wants_task()]:
            job = min(wanting, key=lambda job: job.in_flight)
            pending = job.submit()
            pending.add_done_callback(lambda _: self._finished.put((job, pending)))
            return True
        is_full = busy >= self._executor.threads()
        # A cluster grows by what waits for it, but a job must not spend its time limit waiting.
        if is_full and (self._executor.is_local or self._has_time_limits()):
            return False
        if (next_job := self._take_next()) is None:
            return False
        next_job.start(self._storage, self._executor, self._clock)
        self._active.append(next_job)
        if status := next_job.outcome():
            self._finish(next_job, status)
        return True

    def _capacity(self) -> int:
        """Return how many tasks may be under way.

        A job that has yet to get going on a time limit must not find a long queue.
        """
        is_starting = len(self._active) > 1 and any(
            job.budget.max_seconds and not job.progress.total.samples for job in self._active
        )
        return 2 * self._executor.threads() if is_starting else self._executor.capacity()

    def _has_time_limits(self) -> bool:
        return any(job.budget.max_seconds for job in (*self._active, *islice(self._waiting, 1)))

    def _take_next(self) -> Job | None:
        setting_up = [job for job in self._active if job.run is None]
        if setting_up:
            memory = max(job.memory_limit for job in setting_up)
            if len(setting_up) >= self._executor.concurrent_setups(memory):
                return None
        # Never work twice on one run, nor on an answer that may turn out exact for all seeds.
        taken = {job.request.sampled_hash for job in self._active}
        undecided = {job.request.exact_hash for job in setting_up} - self._known_sampled
        for job in self._waiting:
            if job.request.sampled_hash not in taken and job.request.exact_hash not in undecided:
                self._waiting.remove(job)
                return job
        return None

    def _collect(self) -> None:
        """Wait a tick for finished tasks, and give each to its job."""
        with suppress(Empty):
            job, pending = self._finished.get(timeout=_TICK_SECONDS)
            while True:
                if job in self._active and job.error is None:
                    self._deliver(job, pending)
                job, pending = self._finished.get_nowait()

    def _deliver(self, job: Job, pending: Pending) -> None:
        try:
            outcome = pending.result()
        except ClusterError:
            raise
        except Exception as error:
            job.error = error
            return
        job.receive(outcome)
        if job.run is not None and not job.run.setup.is_exact:
            self._known_sampled.add(job.request.exact_hash)

    def _finish(self, job: Job, status: Status) -> None:
        self._active.remove(job)
        job.finish(status)
        self._on_finish(job)

    def _finish_all(self) -> None:
        for job in list(self._active):
            self._finish(job, "interrupted")
