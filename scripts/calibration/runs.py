"""Draw a run once, and read from it what each way of stopping would have reported."""

import math
import threading
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._methods.base import DEFAULT_MEMORY_LIMIT
from netrel._methods.registry import METHOD_NAMES
from netrel._problem.problem import Problem
from netrel._running import tasks
from netrel._runs import checks
from netrel._runs.request import NamedProblem
from netrel._runs.run import Environment, Progress, Run, SetupRecord
from netrel._runs.summary import evidence_of, series_of
from scripts.calibration.derived import QUESTIONS
from scripts.calibration.series import TIMES

TARGETS = (0.1, 0.01)
_LONGEST = 50  # how many times its length a run may take for the sake of its fewest samples
_SET_UP_LENGTHS = 300  # and its set-up, by the clock
_TABLE_SECONDS = 3.0  # more, for the derived questions
_SEEDS_PER_PILOT = 10  # a pilot can take far longer than one of these short runs


class Estimator(NamedTuple):
    name: str
    method: str
    options: dict[str, Any]
    question: str = ""  # one of those that are derived from a case

    @property
    def is_series(self) -> bool:
        """Whether the entries of its series are judged, and not its value."""
        return " " in self.name and not self.question


ESTIMATORS = (
    *(Estimator(name, name, {}) for name in METHOD_NAMES if name not in ("exact", "factoring")),
    # With its usual number of states, frontier solves most cases exactly.
    Estimator("frontier-8", "frontier", {"states": 8}),
    *(
        Estimator(f"{name} sensitivities", name, {"sensitivities": True})
        for name in ("auto", "cuts", "crude", "crude-skip")
    ),
    Estimator("frontier-8 sensitivities", "frontier", {"states": 8, "sensitivities": True}),
    *(
        Estimator(f"{name} curve", name, {"curve": list(TIMES)})
        for name in ("pmc", "turnip", "turnip-ce")
    ),
    Estimator("gs shares", "gs", {"down_given_failure": True}),
    *(Estimator(f"auto {question}", "auto", {}, question) for question in QUESTIONS),
    # Without its exact part, so that the narrow cases test its sampling too.
    *(
        Estimator(f"cuts {x}", "cuts", {"reductions": False}, x)
        for x in ("supply", "pairs", "groups")
    ),
    *(Estimator(f"crude {question}", "crude", {}, question) for question in ("supply", "groups")),
    Estimator("gs groups", "gs", {}, "groups"),
    *(
        Estimator(f"{name} {question}", name, {}, question)
        for question in ("one-way", "flow", "hops")
        for name in ("cuts", "crude", "crude-skip", "pmc", "gs")
    ),
)


@dataclass(frozen=True)
class Trace:
    """The total of a run after each of its replications."""

    setup: SetupRecord
    totals: list[Batch]


@dataclass(frozen=True)
class Outcome:
    loss: float
    std_error: float
    interval: tuple[float, float]
    warnings: tuple[str, ...]


def draw_seeds(
    problem: Problem, estimator: Estimator, seeds: Sequence[int], seconds: float
) -> list[Trace]:
    """One trace per seed, one in all for an exact answer, and none if the runs are too long."""
    traces, is_auto = (
        [],
        estimator.method == "auto" and not estimator.is_series,
    )  # which is never skipped
    for start in range(0, len(seeds), _SEEDS_PER_PILOT):
        key = uuid.uuid4().hex
        work = tasks.Work(key, problem, estimator.method, estimator.options, seeds[start])
        if (run := _set_up(work, _SET_UP_LENGTHS * seconds + 10 * is_auto)) is None:
            return []
        if run.setup.is_exact:
            return [Trace(run.setup, [run.progress.total])]
        longest = _LONGEST * seconds + _TABLE_SECONDS * bool(estimator.question)
        if (
            not traces
            and estimator.name != "auto"
            and run.setup.min_samples > run.setup.samples_in(longest)
        ):
            return []
        for seed in seeds[start : start + _SEEDS_PER_PILOT]:
            seeded = replace(work, seed=seed, tuning=run.setup.tuning)
            traces.append(_draw(seeded, run.setup, seconds))
    return traces


def _set_up(work: tasks.Work, seconds: float) -> Run | None:
    stop = Stop()
    timer = threading.Timer(seconds, stop.set)
    timer.start()
    try:
        return tasks.set_up(work, stop, DEFAULT_MEMORY_LIMIT, None).run
    except Stopped:
        return None
    finally:
        timer.cancel()


def seconds_to_reach(problem: Problem, seed: int, rel_error: float, most: float) -> float:
    """The CPU time in which `auto` has that precision, with its set-up."""
    started, work = time.thread_time(), tasks.Work(uuid.uuid4().hex, problem, "auto", {}, seed)
    record, progress = tasks.set_up(work, Stop(), DEFAULT_MEMORY_LIMIT, None).run.setup, Progress()
    work = replace(work, tuning=record.tuning)
    while not (
        record.is_exact or checks.is_precise(evidence_of(record, progress.total), rel_error)
    ):
        if time.thread_time() - started > most:
            return math.inf
        drawn = tasks.replicate(work, Stop(), progress.full_count, record.size(progress.full_count))
        progress = progress.with_replication(drawn.replication, record)
    return time.thread_time() - started


def _draw(work: tasks.Work, record: SetupRecord, seconds: float) -> Trace:
    """Run for `seconds` of nominal work, and at least as far as the method's fewest samples."""
    stop = Stop()
    wanted = max(record.samples_in(seconds), record.min_samples)
    progress, totals = Progress(), []
    while progress.total.samples < wanted:
        position = progress.full_count
        drawn = tasks.replicate(work, stop, position, record.size(position))
        progress = progress.with_replication(drawn.replication, record)
        totals.append(progress.total)
    return Trace(record, totals)


def outcomes(trace: Trace) -> Iterator[tuple[str, Outcome]]:
    """The result at the fewest samples, at all of them, and at each target that is reached."""
    if trace.setup.is_exact:
        loss = trace.totals[0].moments.mean
        yield "all samples", Outcome(loss, 0.0, (loss, loss), ())
        return
    steps = [evidence_of(trace.setup, total) for total in trace.totals]
    ends = {"all samples": steps[-1]}
    if (fewest := next(x for x in steps if x.samples >= x.min_samples)) is not steps[-1]:
        ends["fewest samples"] = fewest
    for target in TARGETS:
        if end := next((step for step in steps if checks.is_precise(step, target)), None):
            ends[f"rel_error {target}"] = end
    for stopping, end in ends.items():
        codes = tuple(warning.code for warning in checks.inspect(end))
        moments = end.moments
        yield stopping, Outcome(moments.mean, moments.std_error, checks.loss_interval(end), codes)


def entry_outcomes(
    trace: Trace, named: NamedProblem, keys: Iterable[tuple[str, int]]
) -> Iterator[tuple[tuple[str, int], Outcome]]:
    run = Run(trace.setup, None, Environment("", ""), Progress(prefix=trace.totals[-1]))
    found = series_of(run, named)
    for name, at in keys:
        if (series := found.get(name)) is not None:
            codes = tuple(filter(None, [series.warnings[at]]))
            value, error = series.values[at], series.std_errors[at]
            yield (name, at), Outcome(value, error, series.intervals[at], codes)
