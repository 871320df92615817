"""What is learnt of a problem, once, to judge a run by: guaranteed bounds, and a second opinion.

The second opinion is a short run of `cuts` on a fixed stream. A sampler can miss two kinds of
failure with no sign of it: a few likely cuts far from the terminals, and a great many unlikely
ones. The maximum flows of `cuts` find the first, and its contracted networks the second.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from netrel._core.answer import Answer, mean_and_std
from netrel._core.bounds import first_bounds, guaranteed_bounds, overlap
from netrel._core.floors import LOSS, floor_error
from netrel._core.reduction import Bounds, Goal
from netrel._core.tree import solve_exactly
from netrel._core.tuning import (
    BOUND_MARGIN,
    EFFECTIVE_SAMPLES,
    PRECISION,
    QUICK_SECONDS,
    QUICK_STEPS,
    SMALLEST,
)
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream
from netrel._methods import cuts
from netrel._methods.auto import auto
from netrel._methods.base import SPARE_STREAM, Exact, Method, Options, Plan, Setup
from netrel._methods.crude import crude
from netrel._methods.crude.first_look import Look, first_look
from netrel._problem.loss import largest_loss
from netrel._problem.problem import Problem
from netrel._runs.checks.entries import sensitivity_floors
from netrel._runs.run import CHECKS_VERSION, SetupRecord
from netrel.errors import InputError, LimitError

Estimate = tuple[float, float]  # a mean and its standard error

_MOST_POINTS = 32  # of a curve
_LONGER = 10  # times its usual length, that a second opinion may take to be of use
_MOST_TWO_PATH_LINKS, _MOST_CRUDE_LINKS = 300, 5000


def checked(
    record: SetupRecord,
    problem: Problem,
    options: Options,
    stop: Stop,
    estimates: Sequence[Estimate] = (),
    *,
    is_bounded: bool = False,
) -> SetupRecord:
    """Return the record of a sampled run, with all that today's checks need.

    `estimates` are those that its set-up drew. `is_bounded` says that it has the best bounds.
    """
    bounds = None if record.bounds is None else (record.bounds[0], record.bounds[1])
    found = list(estimates)
    if record.second is not None and record.checks == CHECKS_VERSION:  # older ones may be wrong
        found.append((record.second[0], record.second[1]))
    is_binomial = record.is_crude and problem.question.is_probability
    look = first_look(problem, stop) if record.is_crude else None
    if not is_bounded:
        bounds = overlap(bounds, _bounds_for(record, look, problem, stop))
    # Samples of an earlier design may have missed what today's finds, whatever each says of itself.
    is_old = record.designs > 1 or 0 < record.checks < CHECKS_VERSION
    method = auto.CUTS if record.choice else cuts.METHOD  # whose set-up `auto` has done already
    is_plain = is_binomial or (look is not None and look.is_common)
    needs_second = is_old or not (record.is_self_checked or is_plain)
    if needs_second and not _are_close(bounds) and (second := _second(problem, stop, method)):
        found.append(second)
    plausible = [each for each in found if _is_plausible(each, bounds)]
    needs_parts = options.get("sensitivities") and not record.is_self_checked
    if is_binomial and options.get("derivative", "difference") == "difference":
        needs_parts = False
    return replace(
        record,
        checks=CHECKS_VERSION,
        bounds=_floats(bounds),
        second=_floats(min(plausible, key=lambda estimate: estimate[1], default=None)),
        largest_pilot=float(max([record.largest_pilot, *(mean for mean, _ in found)])),
        curve=[_at_time(problem, x, stop) for x in list(options.get("curve", ()))[:_MOST_POINTS]],
        sensitivities=_sensitivities(problem, stop) if needs_parts else None,
    )


def _floats(pair: Sequence[float] | None) -> list[float] | None:
    return None if pair is None else [float(each) for each in pair]


def _is_plausible(estimate: Estimate, bounds: Bounds | None) -> bool:
    """One that rests on a sample or two, or is certainly too low, can only refute a lower one."""
    mean, error = estimate
    lower = bounds[0] * (1 - 2 * PRECISION) if bounds else 0.0
    return error <= mean / 2 and mean + 4 * error >= lower


def _are_close(bounds: Bounds | None) -> bool:
    return bounds is not None and bounds[1] <= bounds[0] * (1 + 2 * PRECISION)


def _bounds_for(
    record: SetupRecord, look: Look | None, problem: Problem, stop: Stop
) -> Bounds | None:
    """Crude sampling needs no bounds, so it gets only those that do not hold it up."""
    if record.is_crude and problem.link_count > _MOST_CRUDE_LINKS:
        return first_bounds(problem)
    return _bounds(problem, stop, look is not None and look.has_met_failures)


def _bounds(problem: Problem, stop: Stop, is_quick: bool = False) -> Bounds | None:
    """Return the exact loss as both bounds where that is quick, to spare the search for cuts."""
    if (exact := solve_exactly(problem, Goal(QUICK_STEPS), stop)) and exact.loss > SMALLEST:
        return exact.loss * (1 - BOUND_MARGIN), exact.loss * (1 + BOUND_MARGIN)
    return first_bounds(problem) if is_quick else guaranteed_bounds(problem, stop)


def _at_time(problem: Problem, time: float, stop: Stop) -> list[list[float] | None]:
    """Return the bounds and the second opinion for a point of a curve."""

    def find() -> list[list[float] | None]:
        raised = problem.with_failure(problem.part_failure**time)
        bounds = _bounds(raised, stop)
        return [_floats(bounds), None if _are_close(bounds) else _floats(_second(raised, stop))]

    return problem.remember(("opinion at", time), find)


def _second(problem: Problem, stop: Stop, method: Method = cuts.METHOD) -> Estimate | None:
    """Under dependence, which `cuts` does not take, it is crude's, if that meets any failure."""

    def find() -> Estimate | None:
        is_binomial = problem.question.is_probability
        able = [x for x in (method, crude.METHOD)[: 1 + is_binomial] if x.takes(problem)]
        if not able or (found := _short_run(problem, able[0], {}, stop)) is None:
            return None
        plan, batch = found
        if isinstance(plan, Exact):
            return plan.loss, 0.0
        moments, error = batch.moments, _error(plan, batch)
        if moments.std and moments.observations < EFFECTIVE_SAMPLES * moments.kurtosis:
            error += moments.std_error
        is_trusted = plan.is_self_checked or plan.is_crude
        return (moments.mean, error) if is_trusted and moments.mean > 0 and error > 0 else None

    return problem.remember(("second opinion", method.prepare), find)


def _error(plan: Plan, batch: Batch) -> float:
    floor = floor_error(plan.floors.get(LOSS, ()), batch.samples)
    return math.hypot(batch.moments.std_error, floor)


def _short_run(
    problem: Problem, method: Method, options: Options, stop: Stop
) -> tuple[Exact | Plan, Batch] | None:
    """Return a method's plan and a few of its samples, or None if it refuses the problem."""
    assert method.sampler is not None
    with suppress(InputError, LimitError):
        plan = method.prepare(problem, method.with_defaults(options), Setup(stop=stop))
        if isinstance(plan, Exact):
            return plan, Batch(1, series=plan.series)
        sampler = method.sampler(problem, method.with_defaults(options), plan.tuning)
        most = math.ceil(2 * QUICK_SECONDS / plan.seconds_per_sample)
        samples = min(plan.min_samples // 2, most) + 2
        batch = sampler.run(pilot_stream(0, 2 * SPARE_STREAM), samples, stop)
        allowed = PRECISION * batch.moments.mean
        wanted = samples * min(_error(plan, batch) / allowed, most) ** 2 if allowed > 0 else most
        if (more := int(min(wanted, most)) - samples) > 1:
            batch = batch.merge(sampler.run(pilot_stream(0, 2 * SPARE_STREAM + 1), more, stop))
        # To confirm a result, it needs an error of about twice the usual precision.
        short = min(_error(plan, batch) / allowed / 2, _LONGER) ** 2 if allowed > 0 else 0
        if 1.5 < short < _LONGER:
            more = int((short - 1) * batch.samples)
            batch = batch.merge(sampler.run(pilot_stream(1, 2 * SPARE_STREAM + 1), more, stop))
        return plan, batch
    return None


def _sensitivities(problem: Problem, stop: Stop) -> list[list[float]] | None:
    """Return each part's sensitivity and its standard error, exactly if that is quick."""

    def find() -> Any:
        if exact := solve_exactly(problem, Goal(QUICK_STEPS, True), stop):
            return exact.sensitivities, 0 * problem.part_failure
        # Its sensitivities for two-path pairs take a time that is quadratic in the links.
        is_costly = problem.question.spare_links and problem.link_count > _MOST_TWO_PATH_LINKS
        is_able = cuts.METHOD.takes(problem) and not is_costly
        if not (found := is_able and _short_run(problem, cuts.METHOD, wanted, stop)):
            return None
        (plan, batch), failure = found, problem.part_failure
        mean, std = mean_and_std(batch)
        error = std * batch.samples**-0.5
        if isinstance(plan, Plan):
            floors = sensitivity_floors(plan.floors, largest_loss(problem), batch.samples, failure)
            error = error.hypot(Answer(sensitivities=floors))
        return mean.sensitivities, error.sensitivities

    wanted = {"sensitivities": True}
    figures = problem.remember("second opinion on sensitivities", find)
    return figures and [[float(f"{x:.6g}") for x in row.tolist()] for row in figures]
