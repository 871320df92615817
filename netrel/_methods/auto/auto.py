"""`auto`: solve exactly what is cheap, and sample the rest, as a rule by `cuts`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from numpy.random import SFC64

from netrel._algorithms.bounds import guaranteed_bounds, overlap
from netrel._algorithms.pieces.solving import Limits
from netrel._algorithms.solving import (
    REDUCES,
    Partial,
    as_ratio,
    blocks_of,
    solve_narrow_blocks,
)
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop
from netrel._methods.auto.pilots import best_candidate, candidate
from netrel._methods.base import SENSITIVITIES, Exact, Method, Options, Plan, Sampler, Setup
from netrel._methods.crude import crude
from netrel._methods.frontier.solving import by_pieces, cheap_derivatives
from netrel._problem.capabilities import (
    DEPENDENCE,
    FAILING_NODES,
    RISK_GROUPS,
    ROUTES,
    Capabilities,
)
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import PARTITIONS, TABLES

# What "cheap" means for an exact sweep: about a second. These are fixed, whatever the user's
# limits, because a run's identity does not hold those.
_EXACT_WORK = 25_000_000
_WORK_PER_ROW, _EXACT_BYTES = 1000, 600 * 10**6  # a row takes time to sample, too
_WORK_PER_ROW_WITH_SLOPES = 60_000  # and far more for the sensitivities of their sum
_ROUNDING = 1e-8  # more than the exact part of that much work can be off by


def check(problem: Problem, options: Options) -> None:
    """What crude, which takes every problem, cannot answer, no method can."""
    crude.check(problem, crude.METHOD.with_defaults(options))


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    setup = Setup(stop=setup.stop, report=setup.report, bound=setup.bound)  # no seed, no limit
    derivatives = options["sensitivities"]
    if not derivatives and (certain := crude.certain_answer(problem, options, setup.stop)):
        return replace(certain, choice="exact")
    setup.report("solving what is cheap")
    if derivatives or not REDUCES.cover(problem):
        exact = cheap_derivatives(problem, _EXACT_WORK, setup.stop)
        if problem.is_general:
            rows = 0 if problem.rows is None else len(problem.rows.ends)
            per_row = _WORK_PER_ROW_WITH_SLOPES if derivatives else _WORK_PER_ROW
            limits = Limits(_EXACT_WORK + per_row * rows, _EXACT_BYTES)
            exact = by_pieces(problem, derivatives, limits, setup.stop)
        exact = exact or crude.certain_answer(problem, options, setup.stop)
        return replace(exact, choice="exact") if exact else _sampled(problem, derivatives, setup)
    above, below, offset = problem.memo(as_ratio)
    partial = _solved(above, setup.stop)
    if partial.rest is None:
        divisor = Partial(1.0) if below is None else _solved(below, setup.stop)
        if divisor.rest is None and divisor.settled > 1e-290:
            loss = offset + partial.settled / divisor.settled
            return Exact(loss, partial.details, choice="exact", underflow=loss == 0)
    if above is not problem or partial.rest is None:
        return _sampled(problem, False, setup)
    return _sampled_rest(partial, partial.rest, setup)


def _solved(problem: Problem, stop: Stop) -> Partial:
    return problem.remember("solved", lambda: solve_narrow_blocks(problem, _EXACT_WORK, stop))


def _sampled(
    problem: Problem, derivatives: bool, setup: Setup, settled: float = 0.0
) -> Exact | Plan:
    best = best_candidate(problem, derivatives, settled, setup)
    outcome = best.outcome
    if isinstance(outcome, Plan):
        outcome = replace(
            outcome,
            tuning={"method": best.method, "options": best.options, "tuning": outcome.tuning},
            details={**outcome.details, **best.options},
            bounds=overlap(outcome.bounds, guaranteed_bounds(problem, setup.stop)),
            is_bounded=True,
        )
    return replace(outcome, choice=best.method)


def _sampled_rest(partial: Partial, rest: Problem, setup: Setup) -> Exact | Plan:
    def widened(lower: float, upper: float) -> tuple[float, float]:
        slack = _ROUNDING * partial.settled
        most = partial.loss(upper) + slack
        return partial.loss(lower) - slack, min(most, 1.0) if rest.question.is_probability else most

    setup.bound(partial.settled * (1 - _ROUNDING), float("inf"))
    inner = replace(setup, bound=lambda lower, upper: setup.bound(*widened(lower, upper)))
    outcome = _sampled(rest, False, inner, partial.settled)
    details = {**partial.details, **outcome.details, "solved_exactly": partial.settled}
    if partial.blocks is not None:
        details["blocks_sampled"] = len(partial.blocks)
    if isinstance(outcome, Exact):
        loss = partial.loss(outcome.loss)
        return replace(outcome, loss=loss, underflow=loss == 0, details=details)
    return replace(
        outcome,
        tuning={**outcome.tuning, "blocks": partial.blocks, "settled": partial.settled},
        details=details,
        is_crude=outcome.is_crude and partial.settled == 0,
        bounds=outcome.bounds and widened(*outcome.bounds),
        largest_pilot=partial.scale * outcome.largest_pilot,
        second=outcome.second
        and (partial.loss(outcome.second[0]), partial.scale * outcome.second[1]),
        unseen=[
            (partial.scale * size, partial.scale * most, *x) for size, most, *x in outcome.unseen
        ],
    )


@dataclass(frozen=True)
class _Shifted:
    """Samples of the rest, with the part that was solved exactly put back in."""

    rest: Sampler
    partial: Partial

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        batch = self.rest.run(bit_generator, samples, stop)
        mean, std = self.partial.loss(batch.moments.mean), batch.moments.std * self.partial.scale
        return replace(batch, moments=batch.moments._replace(mean=mean, std=std))


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    method = candidate(tuning["method"])
    assert method.sampler is not None
    chosen = method.with_defaults(tuning["options"])
    if "blocks" not in tuning:
        return method.sampler(problem, chosen, tuning["tuning"])
    if (blocks := tuning["blocks"]) is None:
        partial = _solved(problem, Stop())
    else:
        settled = tuning["settled"]
        partial = Partial(settled, 1 - settled, blocks_of(problem, blocks, Stop()))
    assert partial.rest is not None
    return _Shifted(method.sampler(partial.rest, chosen, tuning["tuning"]), partial)


METHOD = Method(
    name="auto",
    summary="exact where that is cheap, otherwise the sampler that suits the network; the default",
    revision=2,
    capabilities=Capabilities((*PARTITIONS, *TABLES), (FAILING_NODES, DEPENDENCE, RISK_GROUPS))
    | ROUTES.with_need(DEPENDENCE),
    prepare=prepare,
    sampler=sampler,
    options=(SENSITIVITIES,),
    check=check,
    oldest_revision=1,
    gives_bounds=True,
)
