"""What a worker does: set a run up, or draw one replication. It never writes."""

from __future__ import annotations

import json
import math
import threading
import time
import uuid
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from netrel._common.helpers import HELPERS
from netrel._core.bounds import first_bounds, overlap
from netrel._core.floors import as_json
from netrel._core.tuning import BOUND_MARGIN
from netrel._ext.sampling.moments import Batch, Moments
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream, replication_stream
from netrel._methods.base import Exact, Plan, Sampler, Setup
from netrel._methods.outcomes import reliability_beside
from netrel._methods.registry import get_method, method_for
from netrel._problem.loss import largest_loss
from netrel._problem.problem import Problem
from netrel._running.machine import this_environment, this_provenance
from netrel._runs.budget import Budget
from netrel._runs.checks.opinions import checked
from netrel._runs.redesign import Constant, Rescaled, pooled_record
from netrel._runs.request import Request, to_json
from netrel._runs.run import Environment, Progress, Replication, Run, SetupRecord, replication_sizes

if TYPE_CHECKING:
    from netrel._methods.plugins.parcel import Parcel

_CRUDE_TIMING_SECONDS = 0.02
_SAMPLERS_PER_THREAD = 3
# When a sampled run is now solved exactly, its tuning holds the previous one under this key.
_EXACT = "exact after"

_local = threading.local()


@dataclass(frozen=True, eq=False)
class Work:
    """A run as a worker sees it. `key` is unique to this object and its copies."""

    key: str
    problem: Problem
    method: str
    options: Mapping[str, Any]
    seed: int
    tuning: Mapping[str, Any] | None = None
    parcel: Parcel | None = None
    threads: int = 1  # that its set-up may use
    rate: float | None = None  # of a run that has outlived a design, as in its record


def work_of(request: Request) -> Work:
    asked = request.named.problem, request.method, request.options, request.seed
    return Work(uuid.uuid4().hex, *asked, parcel=request.parcel)


class Prepared(NamedTuple):
    run: Run
    crude_seconds: float | None  # per sample, if it was timed


class Redesigned(NamedTuple):
    record: SetupRecord | None  # None if the design is the same
    setup_seconds: float


class Drawn(NamedTuple):
    replication: Replication
    setup_seconds: float


def set_up(
    work: Work,
    stop: Stop,
    memory_limit: int,
    timed: Collection[Environment] | None,
    report: Callable[[str], None] = lambda activity: None,
    bound: Callable[[float, float], None] = lambda lower, upper: None,
) -> Prepared:
    """Prepare a new run, and time crude unless it has been `timed` here or that is None."""
    started = time.thread_time()
    problem, method = work.problem.plain, method_for(work.method, work.problem, work.parcel)
    here, HELPERS.count, HELPERS.seconds = this_environment(), work.threads, 0.0
    setup = Setup(work.seed, stop, memory_limit, report, bound)
    outcome = method.prepare(work.problem, method.with_defaults(work.options), setup)
    record = _describe(problem, outcome)
    if isinstance(outcome, Exact):
        record = replace(record, is_exact=True, underflow=bool(outcome.underflow))
        record = replace(record, reliability=reliability_beside(problem, outcome, stop))
        moments = Moments(1, float(outcome.loss))
        batch = Batch(0, moments, outcome.series, time.thread_time() - started + HELPERS.seconds)
        run = Run(record, None, here, Progress(prefix=batch), "complete")
        return Prepared(replace(run, provenance=this_provenance()), None)

    report("checking")
    is_bounded = method.gives_bounds and outcome.bounds is not None
    record = checked(record, problem, work.options, stop, outcome.estimates, is_bounded=is_bounded)
    run = Run(record, work.seed, here, setup_seconds=time.thread_time() - started + HELPERS.seconds)
    wanted = timed is not None and here not in timed
    run = replace(run, provenance=this_provenance())
    return Prepared(run, time_crude(problem, stop) if wanted else None)


def check_again(work: Work, stop: Stop, run: Run) -> Prepared:
    """Bring a stored run's record up to today's."""
    problem, record = work.problem.plain, run.setup
    if record.is_exact:
        outcome = Exact(run.progress.total.moments.mean)
        record = replace(record, reliability=reliability_beside(problem, outcome, stop))
    else:
        record = checked(record, problem, work.options, stop)
    return Prepared(replace(run, setup=record), None)


def design_again(work: Work, stop: Stop, run: Run) -> Redesigned:
    """Set a stored run up anew, to see if today's design is the one that drew its samples."""
    started, problem, old = time.thread_time(), work.problem.plain, run.setup
    if isinstance(plan := _prepared_again(work, stop), Exact):
        pinned = plan.loss * (1 - BOUND_MARGIN), plan.loss * (1 + BOUND_MARGIN)
        tuning = {_EXACT: old.tuning.get(_EXACT, old.tuning)}
        plan = Plan(
            0.0, tuning, plan.details, 0, choice=plan.choice, bounds=pinned, is_self_checked=True
        )
    new = _describe(problem, plan)
    if (new.choice, new.tuning) == (old.choice, old.tuning):
        return Redesigned(None, time.thread_time() - started)
    pooled = pooled_record(old, run.progress.prefix.samples, new)
    pooled = checked(pooled, problem, work.options, stop, plan.estimates)
    return Redesigned(pooled, time.thread_time() - started)


def _prepared_again(work: Work, stop: Stop) -> Exact | Plan:
    assert work.tuning is not None
    method = method_for(work.method, work.problem, work.parcel)
    setup = Setup(work.seed, stop, earlier=work.tuning.get(_EXACT, work.tuning))
    return method.prepare(work.problem, method.with_defaults(work.options), setup)


def unprepared_run(problem: Problem, bounds: tuple[float, float], budget: Budget, seed: int) -> Run:
    """What is known of a run whose set-up has not ended. It is not stored."""
    known = overlap(bounds, first_bounds(problem))
    record = replace(_describe(problem, Plan(0.0)), bounds=list(known or ()), min_samples=0)
    return Run(record, seed, this_environment(), status="complete", budget=budget)


def _describe(problem: Problem, outcome: Exact | Plan) -> SetupRecord:
    question, intact, largest, notes = problem.question, 0.0, 1.0, []
    if not question.is_probability:
        intact, largest = float(problem.state_loss().intact_value), float(largest_loss(problem))
    elif isinstance(outcome, Exact) and outcome.loss == 1 and _is_down_when_intact(problem):
        notes.append(
            "the network is disconnected before anything fails; netrel info counts its components"
        )
    record = SetupRecord(
        measure=question.name,
        is_conditional=question.is_conditional,
        intact_value=intact,
        largest_loss=largest,
        pair_count=math.comb(problem.node_count, 2),
        choice=outcome.choice,
        details=json.loads(to_json(outcome.details)),
        notes=notes,
    )
    if isinstance(outcome, Exact):
        return record
    first_size, longest_size = replication_sizes(outcome.seconds_per_sample)
    return replace(
        record,
        first_size=min(max(first_size, outcome.first_size), longest_size),
        longest_size=longest_size,
        tuning=json.loads(to_json(outcome.tuning)),  # exactly what a resumed run will see
        min_samples=int(outcome.min_samples),
        is_crude=outcome.is_crude,
        bounds=outcome.bounds and list(map(float, outcome.bounds)),
        floors=as_json(outcome.floors),
        doubts=json.loads(to_json(outcome.doubts)),
        is_self_checked=bool(outcome.is_self_checked),
    )


def _is_down_when_intact(problem: Problem) -> bool:
    return bool(problem.state_loss().loss_with(np.zeros(len(problem.part_failure), bool)))


def time_crude(problem: Problem, stop: Stop) -> float | None:
    """Return the CPU seconds of one crude sample, the baseline of a speed-up."""
    crude = get_method("crude")
    if not crude.takes(problem):
        return None
    options = crude.with_defaults({})
    plan = crude.prepare(problem, options, Setup(stop=stop))
    if isinstance(plan, Exact) or crude.sampler is None:
        return None
    sampler = crude.sampler(problem, options, plan.tuning)
    samples, _ = replication_sizes(plan.seconds_per_sample)
    while True:
        stream, started = pilot_stream(0, 0), time.thread_time()
        sampler.run(stream, samples, stop)
        if (seconds := time.thread_time() - started) >= _CRUDE_TIMING_SECONDS:
            return seconds / samples
        samples *= 3


def replicate(work: Work, stop: Stop, position: int, samples: int) -> Drawn:
    stop.check()
    sampler, building = _sampler(work)
    stream, started = replication_stream(work.seed, position), time.thread_time()
    batch = sampler.run(stream, samples, stop)
    batch = replace(batch, cpu_seconds=time.thread_time() - started)
    return Drawn(Replication(position, batch, this_environment()), building)


def _sampler(work: Work) -> tuple[Sampler, float]:
    """Return this thread's sampler for the work, and the CPU seconds taken to build it, if new."""
    recent: dict[str, Sampler] = vars(_local).setdefault("samplers", {})
    started, seconds = time.thread_time(), 0.0
    if (sampler := recent.pop(work.key, None)) is None:
        if len(recent) >= _SAMPLERS_PER_THREAD:
            del recent[next(iter(recent))]
        sampler = _new_sampler(work)
        seconds = time.thread_time() - started
    recent[work.key] = sampler
    return sampler, seconds


def _new_sampler(work: Work) -> Sampler:
    method = method_for(work.method, work.problem, work.parcel)
    assert method.sampler is not None
    assert work.tuning is not None
    if work.rate and _EXACT in work.tuning:
        answer = _prepared_again(work, Stop())
        assert isinstance(answer, Exact)
        return Constant(answer)
    sampler = method.sampler(work.problem, method.with_defaults(work.options), work.tuning)
    return Rescaled(sampler, work.rate) if work.rate else sampler
