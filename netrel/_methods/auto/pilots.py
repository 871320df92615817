"""How `auto` picks a sampler: `cuts`, unless it is slow and a pilot shows another to be quicker."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from netrel._algorithms.bounds import guaranteed_bounds
from netrel._algorithms.solving import REDUCES, as_ratio, frontier_widths
from netrel._algorithms.sweep.pruning import seconds_per_state
from netrel._algorithms.sweep.reduction import SWEEPS
from netrel._algorithms.sweep.route import reduced_form, sampling_route
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import (
    CARRIERS,
    MAX_SAMPLES,
    MOST_TWO_PATH_LINKS,
    Exact,
    Method,
    Options,
    Plan,
    Setup,
)
from netrel._methods.crude import crude
from netrel._problem.problem import Problem
from netrel.errors import InputError, LimitError

# All times are nominal: they come from counted work, so that the choice can be repeated.
_PRECISION = 1e-3  # the relative error at which samplers are compared
_WORTH_PILOTS, _WORTH_SPLITTING = 4.0, 300.0  # seconds that the best so far would need
_PILOT_SECONDS, _LEAST_PILOT_SAMPLES = 0.08, 4
_PILOT_STREAM = 2**32  # beyond those that the methods use for their own set-up
_SWEEP_SECONDS, _LEAST_STATES, _MOST_STATES, _WIDEST_SWEEP = 0.05, 64, 4096, 120
_NARROW_BOUNDS = 0.5  # with these, a resampled sweep has met most of what matters
_MOST_ROUTED_SPLITTING = 16_000  # links times levels, for which the pilot takes a few seconds
_LEAST_FOR_WAVES = 1e-6  # a loss
_LEAST_CONDITION = 1e-290
_FREQUENT = 0.05  # known cuts down in a state, from which skipping serves derivatives as well
# Mass that a pilot missed shows up in perhaps one of this many pilots, as one huge sample.
_MISSED_RARITY = 10_000


@dataclass(frozen=True)
class Candidate:
    """A method with the options that differ from its defaults, set up for the problem."""

    method: str
    options: Options
    outcome: Exact | Plan
    pilot: Moments = field(default_factory=Moments)

    @property
    def plan(self) -> Plan:
        assert isinstance(self.outcome, Plan)
        return self.outcome

    @property
    def margin(self) -> float:
        """How far the pilot's mean may be from its expectation by plain chance."""
        return (3 + 12 / self.pilot.observations) * self.pilot.std_error


def candidate(name: str) -> Method:
    """A method as `auto` runs it."""
    if name == "crude":
        return crude.METHOD
    if name == "crude-skip":
        from netrel._methods.crude.weighted_skip import METHOD
    elif name == "cuts":
        from netrel._methods.cuts.cuts import METHOD
    elif name == "frontier":
        from netrel._methods.frontier.frontier import METHOD
    elif name == "rvr-pc":
        from netrel._methods.recursive.rvr_pc import METHOD
    elif name == "turnip":
        from netrel._methods.evolution.turnip import METHOD
    else:
        from netrel._methods.splitting.gs import METHOD
    return METHOD


def best_candidate(problem: Problem, derivatives: bool, settled: float, setup: Setup) -> Candidate:
    """The whole loss has `settled` besides, so that less precision is needed of this problem's."""
    lower, upper = guaranteed_bounds(problem, setup.stop) or (0.0, math.inf)
    setup.bound(lower, upper)
    if _has_underflowing_condition(problem, setup.stop):
        return _set_up(problem, "crude-skip", {"sensitivities": True} if derivatives else {}, setup)
    if derivatives:
        return _for_derivatives(problem, setup)
    if problem.rows is not None:  # which only these two take
        return _set_up(problem, next(_candidates(problem, lower, setup.stop))[0], {}, setup)
    tried: list[Candidate] = []

    def seconds(each: Candidate) -> float:
        least = max(lower, *(other.pilot.mean - other.margin for other in tried))
        return max(
            _seconds_needed(each, lower, least, settled),
            _is_in_doubt(each) * _worth_splitting(problem),
        )

    for name, options, worth in _candidates(problem, lower, setup.stop):
        if tried and min(map(seconds, tried)) < worth:
            break
        try:
            each = _set_up(problem, name, options, setup)
        except (InputError, LimitError):
            if not tried:
                raise
            continue  # a method may have limits of its own, but the first is always in
        if isinstance(each.outcome, Exact):
            return each
        lower = max(lower, each.outcome.bounds[0] if each.outcome.bounds else 0.0)
        tried.append(_piloted(problem, each, setup))
    best = min(tried, key=seconds)
    # No pilot is dropped: the largest may refute the result, and the best of the others confirm it.
    largest = max(best.plan.largest_pilot, *(each.pilot.mean for each in tried))
    sound = [
        x.pilot
        for x in tried
        if x is not best and x.pilot.std and x.pilot.observations >= CARRIERS * x.pilot.kurtosis
    ]
    # One that is too low has merely missed failures, which is no evidence against anything.
    least = best.pilot.mean if best.plan.is_self_checked else lower
    sound = [pilot for pilot in sound if pilot.mean + 3 * pilot.std_error >= least]
    other = min(sound, key=lambda pilot: pilot.std_error, default=None)
    second = other and (other.mean, other.std_error)
    return replace(best, outcome=replace(best.plan, largest_pilot=largest, second=second))


def _has_underflowing_condition(problem: Problem, stop: Stop) -> bool:
    """Then only a sampler that draws states given the condition can give the mean."""
    below = problem.memo(as_ratio).below if REDUCES.cover(problem) else None
    bounds = None if below is None else guaranteed_bounds(below, stop)
    return bounds is not None and bounds[0] < _LEAST_CONDITION


def _candidates(problem: Problem, lower: float, stop: Stop) -> Iterator[tuple[str, Options, float]]:
    """Each with the time that the best before it must need, for its pilot to be worth while."""
    if (seconds := _seconds_by_waves(problem, stop)) < _WORTH_PILOTS:
        yield "crude", {}, 0.0
        return
    yield "cuts" if candidate("cuts").takes(problem) else "crude", {}, 0.0
    if seconds < math.inf:
        yield "crude", {}, _WORTH_PILOTS
    if problem.is_general and candidate("crude-skip").takes(problem):
        yield "crude-skip", {}, _WORTH_PILOTS
    for name in ("rvr-pc", "turnip"):
        if candidate(name).takes(problem):
            yield name, {}, _WORTH_PILOTS
    if states := _sweep_states(problem, False, stop):
        yield "frontier", {"states": states}, _WORTH_PILOTS
    has_rival = problem.is_routed and problem.dependence is None  # else only gs sees rare failures
    work = has_rival * problem.link_count * -math.log2(max(lower, _LEAST_CONDITION))
    if candidate("gs").takes(problem) and work <= _MOST_ROUTED_SPLITTING:
        yield "gs", {"down_given_failure": False}, _worth_splitting(problem)


def _seconds_by_waves(problem: Problem, stop: Stop) -> float:
    """At most, to reach the precision."""
    options = crude.METHOD.with_defaults({})
    bounds = guaranteed_bounds(problem, stop) if crude.has_waves(problem, options) else None
    if not (bounds and bounds[0] > _LEAST_FOR_WAVES):
        return math.inf
    plan = crude.prepare(problem, options, Setup(stop=stop))
    return plan.seconds_per_sample / bounds[0] / _PRECISION**2 if isinstance(plan, Plan) else 0.0


def _for_derivatives(problem: Problem, setup: Setup) -> Candidate:
    """A sweep has every part in every sample, so it is preferred wherever it can be trusted."""
    from netrel._algorithms.cuts.decomposition import DECOMPOSES, decompose
    from netrel._methods.cuts.tables import has_slopes

    wanted = {"sensitivities": True}
    if not DECOMPOSES.cover(problem):
        by_sets = candidate("cuts").takes(problem) and has_slopes(problem)
        return _set_up(problem, "cuts" if by_sets else "crude", wanted, setup)
    if states := _sweep_states(problem, True, setup.stop):
        swept = _set_up(problem, "frontier", {"states": states, **wanted}, setup)
        bounds = (1.0, 1.0) if isinstance(swept.outcome, Exact) else swept.outcome.bounds
        if bounds and bounds[1] - bounds[0] <= _NARROW_BOUNDS * bounds[0]:
            return swept
    is_large = problem.partition.spare_links and problem.link_count > MOST_TWO_PATH_LINKS
    per_cut = problem.node_count if problem.partition.counts_pairs else 1
    is_frequent = decompose(problem, setup.stop).pilot_mean >= _FREQUENT * per_cut
    return _set_up(problem, "crude-skip" if is_large or is_frequent else "cuts", wanted, setup)


def _sweep_states(problem: Problem, derivatives: bool, stop: Stop) -> int:
    """0 if the network is too wide or too large for a sweep to be of use."""
    if not SWEEPS.cover(problem):
        return 0
    reduced = reduced_form(problem, stop, derivatives=derivatives)
    if reduced.core.link_count and frontier_widths(reduced, stop).max() > _WIDEST_SWEEP:
        return 0
    per_state = max(seconds_per_state(sampling_route(problem, derivatives, stop)), 1e-9)
    states = min(max(int(_SWEEP_SECONDS / per_state), _LEAST_STATES), _MOST_STATES)
    return states if states * per_state <= 10 * _SWEEP_SECONDS else 0


def _set_up(problem: Problem, name: str, options: Options, setup: Setup) -> Candidate:
    method = candidate(name)
    return Candidate(name, options, method.prepare(problem, method.with_defaults(options), setup))


def _piloted(problem: Problem, each: Candidate, setup: Setup) -> Candidate:
    method, plan = candidate(each.method), each.plan
    if plan.pilot is not None:
        return replace(each, pilot=plan.pilot)
    wanted = _PILOT_SECONDS / max(plan.seconds_per_sample, _PILOT_SECONDS / MAX_SAMPLES)
    samples = min(max(math.ceil(wanted), _LEAST_PILOT_SAMPLES), MAX_SAMPLES)
    setup.report(f"trying {each.method}")
    assert method.sampler is not None
    sampler = method.sampler(problem, method.with_defaults(each.options), plan.tuning)
    return replace(
        each, pilot=sampler.run(setup.stream(_PILOT_STREAM), samples, setup.stop).moments
    )


def _seconds_needed(each: Candidate, lower: float, least: float, settled: float) -> float:
    """The time in which a sampler would reach the precision, and be right.

    An unbiased sampler that has not met the failures that matter is too low, with a small
    variance. So what it lacks, beside a bound or another pilot, is charged as variance.
    """
    pilot, plan = each.pilot, each.plan
    if pilot.mean <= 0:
        return math.inf
    missed = max(least - pilot.mean - each.margin, 0.0)
    if plan.pilot is not None:
        missed *= missed > _PRECISION * least  # it allows for what it has not seen
    elif pilot.std <= 1e-13 * pilot.mean:
        missed = max(missed, pilot.mean - lower)  # nothing but a bound can vouch for it
    # A variance that rests on a few samples is probably larger than it looks.
    doubt = 1 + CARRIERS * pilot.kurtosis / pilot.observations
    spread = math.hypot(
        pilot.std * math.sqrt(doubt), missed * math.sqrt(_MISSED_RARITY * pilot.observations)
    )
    samples = min(spread / (settled + max(least, pilot.mean)) / _PRECISION, 1e150) ** 2
    return max(samples, plan.min_samples) * plan.seconds_per_sample


def _is_in_doubt(each: Candidate) -> bool:
    return each.plan.pilot is not None and not each.plan.is_self_checked


def _worth_splitting(problem: Problem) -> float:
    """For routes, each step of its chains costs a search."""
    return _WORTH_SPLITTING * (30 if problem.is_routed else 1)
