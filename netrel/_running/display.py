"""The progress bar on standard error."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from netrel._common.text import duration, plain
from netrel._running.job import Job, samples_needed

_QUIET_SECONDS = 0.4  # a quick run shows no bar, and does not pay for importing one
_REFRESH_SECONDS = 0.2


class Bar:
    """A progress bar. With `shown` None, it appears only on a terminal.

    Elsewhere, as in a batch job's log, its text is then printed every `line_seconds`.
    """

    def __init__(self, shown: bool | None, line_seconds: float = math.inf) -> None:
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._shown = is_terminal if shown is None else shown
        is_logged = shown is None and sys.stderr is not None and not is_terminal
        self._line_seconds = line_seconds if is_logged else math.inf
        self._line_due = time.monotonic() + self._line_seconds
        self._due = time.monotonic() + _QUIET_SECONDS
        self._progress: Any = None

    def update(self, describe: Callable[[], tuple[float | None, str]]) -> None:
        """Show the fraction done, if known, and the text that `describe` returns."""
        if time.monotonic() >= self._line_due:
            self._line_due = time.monotonic() + self._line_seconds
            with suppress(OSError):  # a log that has been closed must not end the work
                print(time.strftime("%H:%M:%S"), plain(describe()[1]), file=sys.stderr, flush=True)
        if not self._shown or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _REFRESH_SECONDS
        if self._progress is None:
            self._open()
        fraction, text = describe()
        self._task.total = None if fraction is None else 1.0
        self._progress.update(
            self._task.id, completed=fraction or 0.0, description=plain(text), refresh=True
        )

    def _open(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        self._progress = Progress(
            BarColumn(bar_width=16),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._progress.add_task("")
        self._task = self._progress.tasks[0]
        self._progress.start()

    def close(self) -> None:
        if self._progress is not None:
            self._progress.stop()


def precision_of(job: Job) -> str:
    total = job.progress.total
    if not total.samples:
        return job.activity
    error = total.moments.rel_error
    reached = f"{total.moments.mean:.4g} ± {100 * error:.2g}%" if error < math.inf else "no failure"
    return f"{reached}, {total.samples:.3g} samples"


class JobBar(Bar):
    """Follows a single job."""

    _first_seen: tuple[float, int] | None = None

    def tick(self, jobs: Sequence[Job]) -> None:
        if jobs:
            self.update(lambda: self._describe(jobs[0]))

    def _describe(self, job: Job) -> tuple[float | None, str]:
        text = f"{job.request.method}: {precision_of(job)}"
        done = job.progress.total.samples
        if job.run is None or not done:
            return None, text
        self._first_seen = self._first_seen or (job.elapsed, done)
        seconds, drawn = job.elapsed - self._first_seen[0], done - self._first_seen[1]
        missing = max(samples_needed(job.run, job.progress, job.budget) - done, 0)
        left = min(
            missing * seconds / drawn if drawn else math.inf,
            (job.budget.max_seconds or math.inf) - job.elapsed,
        )
        if left == math.inf:
            return None, text
        return job.elapsed / (job.elapsed + max(left, 0)), f"{text}, {duration(left)} left"
