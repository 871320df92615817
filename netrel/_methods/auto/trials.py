"""Pilot runs of the samplers that `auto` tries, and the time that each would need.

That time is the variance of a sample times its cost, over the square of the error allowed. Costs
are counted work and pilots have a fixed stream, so every machine makes the same choice.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from netrel._core.answer import mean_and_std
from netrel._core.floors import CRITICALITY, LOSS
from netrel._core.reduction import Bounds
from netrel._core.tuning import EFFECTIVE_SAMPLES, PRECISION, QUICK_SECONDS, ROUNDING
from netrel._ext.sampling.moments import Batch, Moments
from netrel._methods.base import MAX_SAMPLES, SPARE_STREAM, Exact, Method, Options, Plan, Setup
from netrel._problem.problem import Problem

# The least time charged to a sampler that may miss failures. Any that needs less is preferred.
_DOUBT_SECONDS = 300.0
# A sampler that checks itself counts as this many times quicker. Its forecast allows for failures
# that its pilot has not met, as no other's does, and its result needs no second opinion.
_CHECKED_ADVANTAGE = 8.0
# Mass that a pilot missed shows up in perhaps one of this many pilots, as one huge sample.
_MISSED_RARITY = 10_000


@dataclass(frozen=True)
class Trial:
    """A method that is set up for the problem, with the options that differ from its defaults."""

    method: Method
    options: Options
    outcome: Exact | Plan
    pilot: Moments = field(default_factory=Moments)
    series_samples: float = 0.0  # that its rows and sensitivities need

    @classmethod
    def of(cls, method: Method, problem: Problem, sensitivities: bool, setup: Setup) -> Trial:
        options = {**method.lean_options, **({"sensitivities": True} if sensitivities else {})}
        if method.check:
            method.check(problem, method.with_defaults(options))
        plan = method.prepare(problem, method.with_defaults(options), setup)
        if isinstance(plan, Exact):
            return cls(method, options, plan)
        if plan.pilot and not sensitivities and problem.rows is None:
            return cls(method, options, plan, plan.pilot)
        setup.report(f"trying {method.name}")
        assert method.sampler is not None
        sampler = method.sampler(problem, method.with_defaults(options), plan.tuning)
        wanted = QUICK_SECONDS / max(plan.seconds_per_sample, QUICK_SECONDS / MAX_SAMPLES)
        samples = min(max(math.ceil(wanted), 4), MAX_SAMPLES)
        batch = sampler.run(setup.stream(SPARE_STREAM), samples, setup.stop)
        needed = _series_samples(problem, plan, batch)
        return cls(method, options, plan, plan.pilot or batch.moments, needed)

    @property
    def is_in_doubt(self) -> bool:
        """Whether it checks itself, and has signs of failures that it cannot find."""
        plan = self.outcome
        return isinstance(plan, Plan) and plan.pilot is not None and not plan.is_self_checked

    @property
    def margin(self) -> float:
        """How far the pilot's mean may be from its expectation by plain chance."""
        return (3 + 12 / max(self.pilot.observations, 1)) * self.pilot.std_error


def _series_samples(problem: Problem, plan: Plan, batch: Batch) -> float:
    """Return the samples for the usual precision of every row, and a tenth of it for the parts."""
    mean, std = mean_and_std(batch)
    needs = [0.0]
    if mean.rows is not None and std.rows is not None:
        allowed, is_seen = PRECISION * mean.rows, mean.rows > 0
        needs += [floor.samples_for(allowed).max() for floor in plan.floors.get("rows", ())]
        needs.append(_squared((std.rows[is_seen] / allowed[is_seen]).max(initial=0.0)))
        needs.append(math.inf if plan.is_crude and not is_seen.all() else 0.0)
    if mean.sensitivities is not None and std.sensitivities is not None:
        size = np.hypot.reduce(problem.part_failure * mean.sensitivities)
        spread = np.hypot.reduce(problem.part_failure * std.sensitivities)
        allowed = 10 * PRECISION * size
        # A floor that hardly falls only flags some parts, which no other method could confirm.
        floors = [floor.samples_for(allowed) for floor in plan.floors.get(CRITICALITY, ())]
        needs += [each for each in floors if each * plan.seconds_per_sample < _DOUBT_SECONDS]
        needs.append(_squared(spread / allowed) if allowed else math.inf)
    return float(max(needs))


def _squared(ratio: float) -> float:
    return min(ratio, 1e150) ** 2


def seconds_needed(trial: Trial, trials: Sequence[Trial], bounds: Bounds | None) -> float:
    """Return the nominal time in which a sampler would reach the usual precision, and be right.

    An unbiased sampler that has not met the failures that matter is too low, with a small
    variance. So what it lacks, beside a bound or another of the `trials`, is charged as variance.
    """
    pilot, plan = trial.pilot, trial.outcome
    if isinstance(plan, Exact):
        return 0.0
    if pilot.mean <= 0:
        return math.inf
    lower = lower_bound(trials, bounds)
    least = max(lower, *(other.pilot.mean - other.margin for other in trials))
    missed = max(least - pilot.mean - trial.margin, 0.0)
    if plan.pilot is not None:
        missed *= missed > PRECISION * least  # it allows for what it has not seen
    elif pilot.std <= ROUNDING * pilot.mean:
        missed = max(missed, pilot.mean - lower)  # nothing but a bound can vouch for it
    # A variance that rests on a few samples is probably larger than it looks.
    inflation = math.sqrt(1 + EFFECTIVE_SAMPLES * pilot.kurtosis / pilot.observations)
    spread = math.hypot(
        pilot.std * inflation, missed * math.sqrt(_MISSED_RARITY * pilot.observations)
    )
    allowed = PRECISION * max(least, pilot.mean)
    needs = [float(floor.samples_for(allowed)) for floor in plan.floors.get(LOSS, ())]
    samples = max(_squared(spread / allowed), plan.min_samples, trial.series_samples, *needs)
    samples /= _CHECKED_ADVANTAGE if plan.is_self_checked else 1
    return max(samples * plan.seconds_per_sample, trial.is_in_doubt * _DOUBT_SECONDS)


def quickest(trials: Sequence[Trial], bounds: Bounds | None) -> Trial:
    return min(trials, key=lambda trial: seconds_needed(trial, trials, bounds))


def with_rivals(best: Trial, trials: Sequence[Trial], bounds: Bounds | None) -> Plan:
    """Return the winner's plan, with all the pilots as estimates to check its run by.

    Any pilot may refute a result that is far below it. One can confirm it only if its variance is
    known and it is not too low, since a pilot that is too low has merely missed failures. Where a
    trial is in doubt, a pilot that sees no more than that trial may share its blind spot.
    """
    plan = best.outcome
    assert isinstance(plan, Plan)
    least = best.pilot.mean if plan.is_self_checked else lower_bound(trials, bounds)
    blind = max((x.pilot.mean + x.margin for x in trials if x.is_in_doubt), default=-math.inf)

    def error(trial: Trial) -> float:
        pilot = trial.pilot
        is_known = pilot.std and pilot.observations >= EFFECTIVE_SAMPLES * pilot.kurtosis
        can_confirm = trial is not best and is_known and pilot.mean + 3 * pilot.std_error >= least
        is_crude = isinstance(trial.outcome, Plan) and trial.outcome.is_crude
        sees_more = is_crude or pilot.mean - trial.margin > (1 + 10 * PRECISION) * blind
        return pilot.std_error if can_confirm and sees_more else math.inf

    return replace(plan, estimates=[*plan.estimates, *((x.pilot.mean, error(x)) for x in trials)])


def lower_bound(trials: Sequence[Trial], bounds: Bounds | None) -> float:
    """Return the best lower bound: that of `bounds`, or of one of the trials."""
    own = (trial.outcome.bounds for trial in trials if isinstance(trial.outcome, Plan))
    return max((pair[0] for pair in (bounds, *own) if pair), default=0.0)
