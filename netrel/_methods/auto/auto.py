"""`auto`: reduce, solve exactly what is cheap, and give the rest to the sampler that suits it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import SFC64

from netrel._algorithms.sweep.reduction import SWEEPS, join_blocks
from netrel._algorithms.sweep.route import find_route, reduced_form
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.sweep import Ending, Sweep
from netrel._methods.auto.pilots import Entry, Pilots, candidate, set_up
from netrel._methods.base import Exact, Method, Options, Plan, Sampler, Setup
from netrel._methods.crude import crude
from netrel._methods.frontier.solving import SENSITIVITIES, exact_answer
from netrel._problem.capabilities import DEPENDENCE, FAILING_NODES, Capabilities
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import PARTITIONS

# What "cheap" means for the exact sweep: about a second. These are fixed, whatever the user's
# limits, because a run's identity does not hold those.
_EXACT_WORK = 25_000_000
_EXACT_BYTES, _EXACT_BYTES_WITH_TAPE = 80 * 10**6, 300 * 10**6
_ROUNDING = 1e-8  # more than the exact part of that much work can be off by


def check(problem: Problem, options: Options) -> None:
    """What crude, which takes every problem, cannot answer, no method can."""
    crude.check(problem, crude.METHOD.with_defaults(options))


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    derivatives = options["sensitivities"]
    if not problem.question.is_probability:
        name = "crude" if problem.dependence else "crude-skip"
        chosen = {"sensitivities": True} if derivatives else {}
        return _delegated(
            set_up(problem, name, chosen, Setup(stop=setup.stop, report=setup.report))
        )
    if not derivatives and (certain := certain_loss(problem)) is not None:
        return Exact(certain, choice="exact")
    if not SWEEPS.cover(problem):
        return _sampled(problem, derivatives, setup)

    setup.report("reducing and ordering")
    reduced = reduced_form(problem, setup.stop, derivatives=derivatives)
    route = find_route(reduced, setup.stop, derivatives=derivatives)
    setup.report("solving what is cheap")
    memory = _EXACT_BYTES_WITH_TAPE if derivatives else _EXACT_BYTES
    sweep = Sweep(
        route.schedule, derivatives=derivatives, memory_limit=memory, work_limit=_EXACT_WORK
    )
    endings, failed, _ = sweep.run(setup.stop, persist=not derivatives)
    is_solved = endings == Ending.SOLVED
    if is_solved.all():
        return replace(exact_answer(problem, route, sweep, failed), choice="exact")
    del sweep  # its memory is not needed while the pilots run
    if derivatives:
        return _sampled(problem, derivatives, setup)
    blocks, settled = np.flatnonzero(~is_solved).tolist(), reduced.loss(failed[is_solved])
    outcome = _sampled(_rest(problem, blocks), derivatives, setup, settled)
    details = {**route.details(), "blocks_sampled": len(blocks), "solved_exactly": settled}
    if isinstance(outcome, Exact):
        loss = _shift(outcome.loss, settled)
        return replace(outcome, loss=loss, underflow=loss == 0, details=details)
    return replace(
        outcome,
        tuning={**outcome.tuning, "blocks": blocks, "settled": settled},
        details={**details, **outcome.tuning["options"]},
        is_crude=outcome.is_crude and settled == 0,
    )


def _sampled(
    problem: Problem, derivatives: bool, setup: Setup, settled: float = 0.0
) -> Exact | Plan:
    pilots = Pilots(problem, settled, derivatives, setup)
    outcome = _delegated(pilots.best())
    if isinstance(outcome, Exact) or pilots.lower == 0:
        return outcome
    lower = _shift(pilots.lower, settled * (1 - _ROUNDING))
    upper = _shift(pilots.upper, min(settled * (1 + _ROUNDING), 1.0))
    return replace(outcome, bounds=(lower, upper))


def _delegated(entry: Entry) -> Exact | Plan:
    outcome = entry.outcome
    if isinstance(outcome, Plan):
        tuning = {"method": entry.method, "options": entry.options, "tuning": outcome.tuning}
        outcome = replace(outcome, tuning=tuning)
    return replace(outcome, choice=entry.method)


def _rest(problem: Problem, blocks: list[int]) -> Problem:
    """The blocks that are left to sample, as one problem for all the threads."""
    return problem.remember(
        ("rest", *blocks), lambda: join_blocks(reduced_form(problem, Stop()), blocks)
    )


def _shift(loss: float, settled: float) -> float:
    return settled + (1 - settled) * loss


@dataclass(frozen=True)
class _Shifted:
    """Samples of the rest, with the part that was solved exactly put back in."""

    rest: Sampler
    settled: float

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        batch = self.rest.run(bit_generator, samples, stop)
        mean, std = _shift(batch.moments.mean, self.settled), batch.moments.std * (1 - self.settled)
        return replace(batch, moments=batch.moments._replace(mean=mean, std=std))


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    method = candidate(tuning["method"])
    assert method.sampler is not None
    chosen = method.with_defaults(tuning["options"])
    if "blocks" not in tuning:
        return method.sampler(problem, chosen, tuning["tuning"])
    rest = method.sampler(_rest(problem, tuning["blocks"]), chosen, tuning["tuning"])
    return _Shifted(rest, tuning["settled"])


METHOD = Method(
    name="auto",
    summary="exact where that is cheap, otherwise the sampler that suits the network; the default",
    revision=1,
    capabilities=Capabilities(PARTITIONS, (FAILING_NODES, DEPENDENCE)),
    prepare=prepare,
    sampler=sampler,
    options=(SENSITIVITIES,),
    check=check,
)
