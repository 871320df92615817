"""What is learnt of a problem, once, to judge a run by: bounds, and a second opinion.

The second opinion is a short run of `cuts` on a fixed stream. Its flows find a few likely cuts far
from the terminals, and its coarse networks and warm starts a great many unlikely ones, which are
the two kinds of failure that a sampler can miss with no sign of it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netrel._algorithms.bounds import Bounds, guaranteed_bounds, overlap
from netrel._algorithms.pieces.solving import Limits
from netrel._algorithms.solving import MEMORY, SOLVES, as_ratio, solve_narrow_blocks
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream
from netrel._methods.base import CARRIERS, MOST_TWO_PATH_LINKS, Exact, Method, Options, Plan, Setup
from netrel._methods.crude import crude
from netrel._methods.frontier.solving import by_pieces, cheap_derivatives
from netrel._problem.loss import largest_loss
from netrel._problem.problem import Problem
from netrel._runs.checks.entries import slope_floors
from netrel._runs.run import CHECKS_VERSION, SetupRecord, unseen_error

Estimate = tuple[float, float]  # a mean and its standard error

_EXACT_WORK = 1_500_000  # state steps
_ROUNDING = 1e-11
_CLOSE = 2e-3  # the relative gap within which bounds need no second opinion
_PRECISION = 1e-3  # at which the second opinion stops
_SECONDS = 0.05  # nominal, for its samples
_STREAM = 2**33  # beyond those of any method's set-up
_MOST_POINTS = 32  # of a curve


class Opinion(NamedTuple):
    bounds: Bounds | None
    second: Estimate | None = None


def checked(
    record: SetupRecord, problem: Problem, options: Options, stop: Stop, *, is_bounded: bool = False
) -> SetupRecord:
    """The record of a sampled run, with all that today's checks need."""
    bounds = None if record.bounds is None else (record.bounds[0], record.bounds[1])
    second = None if record.second is None else (record.second[0], record.second[1])
    is_binomial = record.is_crude and problem.question.is_probability
    largest = record.largest_pilot
    if not is_bounded:
        bounds = overlap(bounds, _bounds(problem, stop))
    if not (record.is_self_checked or is_binomial or _are_close(bounds)):
        found = [each for each in (second, _second(problem, stop)) if each]
        largest = max(largest, *(mean for mean, _ in found), 0.0)
        sound = [each for each in found if _is_sound(each, bounds)]
        second = min(sound, key=lambda estimate: estimate[1], default=None)
    times = list(options.get("curve", ()))[:_MOST_POINTS]
    needs_slopes = options.get("sensitivities") and not record.is_self_checked
    if is_binomial and options.get("derivative", "difference") == "difference":
        needs_slopes = False
    return replace(
        record,
        checks=CHECKS_VERSION,
        bounds=_floats(bounds),
        second=_floats(second),
        largest_pilot=float(largest),
        curve=[list(map(_floats, _at_time(problem, time, stop))) for time in times],
        slopes=_slopes(problem, stop) if needs_slopes else None,
    )


def _floats(pair: Sequence[float] | None) -> list[float] | None:
    return None if pair is None else [float(each) for each in pair]


def _is_sound(estimate: Estimate, bounds: Bounds | None) -> bool:
    """One that rests on a sample or two, or is certainly too low, can only refute a lower one."""
    mean, error = estimate
    return error <= mean / 2 and (bounds is None or mean + 4 * error >= bounds[0] * (1 - _CLOSE))


def _are_close(bounds: Bounds | None) -> bool:
    return bounds is not None and bounds[1] <= bounds[0] * (1 + _CLOSE)


def _bounds(problem: Problem, stop: Stop) -> Bounds | None:
    """The exact loss where that is cheap, which spares the search for cuts."""

    def solved(part: Problem | None) -> float | None:
        if part is None:
            return 1.0
        found = solve_narrow_blocks(part, _EXACT_WORK, stop) if SOLVES.cover(part) else None
        return found.settled if found and found.rest is None and found.settled > 1e-290 else None

    def find() -> Bounds | None:
        if problem.is_general:
            exact = by_pieces(problem, False, Limits(_EXACT_WORK, MEMORY), stop)
            if exact and exact.loss > 1e-290:
                return exact.loss * (1 - _ROUNDING), exact.loss * (1 + _ROUNDING)
        elif SOLVES.cover(problem):
            above, below, _ = problem.memo(as_ratio)
            if (top := solved(above)) and (bottom := solved(below)):
                return top / bottom * (1 - _ROUNDING), top / bottom * (1 + _ROUNDING)
        return guaranteed_bounds(problem, stop)

    return problem.remember("checked bounds", find)


def _at_time(problem: Problem, time: float, stop: Stop) -> Opinion:
    def find() -> Opinion:
        raised = problem.with_failure(problem.part_failure**time)
        bounds = _bounds(raised, stop)
        return Opinion(bounds, None if _are_close(bounds) else _second(raised, stop))

    return problem.remember(("opinion at", time), find)


def _second(problem: Problem, stop: Stop) -> Estimate | None:
    """Under dependence, which `cuts` does not take, it is crude's, if that meets any failure."""
    from netrel._methods.cuts import cuts

    def find() -> Estimate | None:
        method = cuts.METHOD if cuts.METHOD.takes(problem) else crude.METHOD
        if method is crude.METHOD and not (
            problem.question.is_probability and method.takes(problem)
        ):
            return None
        plan = method.prepare(problem, method.with_defaults({}), Setup(stop=stop))
        if not isinstance(plan, Plan):
            return plan.loss, 0.0
        if not (plan.is_self_checked or plan.is_crude):
            return None
        moments = _short_run(problem, method, {}, plan, stop).moments
        error = math.hypot(moments.std_error, unseen_error(plan.unseen, moments.observations))
        if moments.std and moments.observations < CARRIERS * moments.kurtosis:
            error += moments.std_error
        return (moments.mean, error) if moments.mean > 0 and error > 0 else None

    return problem.remember("second opinion", find)


def _short_run(problem: Problem, method: Method, options: Options, plan: Plan, stop: Stop) -> Batch:
    assert method.sampler is not None
    sampler = method.sampler(problem, method.with_defaults(options), plan.tuning)
    most = math.ceil(_SECONDS / plan.seconds_per_sample)
    samples = min(plan.min_samples // 2, most) + 2
    batch = sampler.run(pilot_stream(0, _STREAM), samples, stop)
    error = math.hypot(batch.moments.std_error, unseen_error(plan.unseen, samples))
    shortfall = error / (_PRECISION * batch.moments.mean) if batch.moments.mean > 0 else 1e9
    if (more := int(min(samples * shortfall**2, most)) - samples) > 1:
        batch = batch.merge(sampler.run(pilot_stream(0, _STREAM + 1), more, stop))
    return batch


def _slopes(problem: Problem, stop: Stop) -> list[list[float]] | None:
    """Each part's sensitivity and its standard error, exactly if that is cheap."""
    from netrel._methods.cuts import cuts
    from netrel._methods.cuts.tables import has_slopes

    def find() -> list[list[float]] | None:
        if not cuts.METHOD.takes(problem):
            return None
        if problem.question.spare_links and problem.link_count > MOST_TWO_PATH_LINKS:
            return None
        options = {"sensitivities": True}
        outcome: Exact | Plan | None = cheap_derivatives(problem, _EXACT_WORK, stop)
        if problem.is_general:
            outcome = by_pieces(problem, True, Limits(_EXACT_WORK, MEMORY), stop)
            if outcome is None and not has_slopes(problem):
                return None
        outcome = outcome or cuts.METHOD.prepare(
            problem, cuts.METHOD.with_defaults(options), Setup(stop=stop)
        )
        found = (
            _short_run(problem, cuts.METHOD, options, outcome, stop)
            if isinstance(outcome, Plan)
            else outcome
        )
        both = [found.series[f"{part}_sensitivity"] for part in ("link", "node")]
        means = np.concatenate([each.mean for each in both])
        errors = np.concatenate([each.std / math.sqrt(each.observations) for each in both])
        if isinstance(outcome, Plan):
            largest = 1.0 if problem.question.is_probability else largest_loss(problem)
            floors = slope_floors(
                outcome.slope_unseen,
                outcome.crude_rate,
                largest,
                both[0].observations,
                problem.part_failure,
            )
            errors = np.hypot(errors, floors)
        return [[float(f"{x:.6g}") for x in row] for row in (means.tolist(), errors.tolist())]

    return problem.remember("second opinion on slopes", find)
