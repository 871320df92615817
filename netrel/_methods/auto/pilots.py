"""How `auto` picks a sampler: short pilots on a fixed stream, judged against each other."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from netrel._algorithms.sweep.pruning import seconds_per_state
from netrel._algorithms.sweep.route import sampling_route
from netrel._ext.sampling.moments import Moments
from netrel._methods.base import MAX_SAMPLES, Exact, Method, Options, Plan, Setup
from netrel._methods.crude import crude
from netrel._problem.problem import Problem
from netrel.errors import InputError, LimitError

# All times are nominal: they come from counted work, so that the choice can be repeated.
_PILOT_SECONDS, _FINAL_SECONDS, _LEAST_PILOT_SAMPLES = 0.08, 0.5, 4
_PILOT_STREAM = 2**32  # beyond those that the methods use for their own set-up
_SWEEP_SECONDS, _SLOW_SWEEP_SECONDS, _SLOWEST_SWEEP_SECONDS = 0.03, 0.3, 2.0
_LEAST_STATES, _USUAL_STATES, _MOST_STATES = 8, 64, 4096
_MORE_STATES = 8  # times as many, on a second try

_PRECISION = 1e-4  # the relative error at which samplers are compared
_NARROW_BOUNDS = 1e-2  # with these, a resampled sweep cannot go far wrong
_NEGLIGIBLE = 1e-4  # of the part that is settled
# If the best sampler so far needs longer, the next and costlier pilot is worth its time.
_WORTH_MORE_STATES, _WORTH_SPLITTING = 5e4, 1e5
# Mass that a pilot missed shows up in perhaps one of this many pilots, as one huge sample.
_MISSED_RARITY = 10_000
_CARRIERS = 10  # samples that stand out, for a variance to be known; one in every `kurtosis` does


@dataclass(frozen=True)
class Entry:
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
    elif name == "frontier":
        from netrel._methods.frontier.frontier import METHOD
    elif name == "rvr-pc":
        from netrel._methods.recursive.rvr_pc import METHOD
    elif name == "turnip":
        from netrel._methods.evolution.turnip import METHOD
    else:
        from netrel._methods.splitting.gs import METHOD
    return METHOD


def set_up(problem: Problem, name: str, options: Options, setup: Setup) -> Entry:
    method = candidate(name)
    return Entry(name, options, method.prepare(problem, method.with_defaults(options), setup))


class Pilots:
    """The problem fails with `settled` probability besides, which may make it negligible."""

    def __init__(self, problem: Problem, settled: float, derivatives: bool, setup: Setup) -> None:
        self._problem, self._settled, self._derivatives = problem, settled, derivatives
        self._setup = Setup(stop=setup.stop, report=setup.report)  # neither the seed nor the limit
        self._entries: list[Entry] = []
        self.lower, self.upper = 0.0, 1.0  # guaranteed

    def best(self) -> Entry:
        for name, options in self._candidates():
            try:
                entry = set_up(self._problem, name, options, self._setup)
            except (InputError, LimitError):
                if name.startswith("crude"):
                    raise
                continue  # a method may have limits of its own, but crude is always in
            if isinstance(entry.outcome, Exact):
                return entry
            self._narrow_to(*entry.outcome.bounds or (0.0, 1.0))
            if name == "frontier" and self._is_narrow():
                return entry
            self._entries.append(self._piloted(entry, _PILOT_SECONDS))
        if self._least_seconds() > _WORTH_SPLITTING:
            # A problem this hard leaves short pilots with a failure or two to go by.
            ranked = sorted(self._entries, key=self._seconds_needed)
            longer = [self._piloted(entry, _FINAL_SECONDS) for entry in ranked[:2]]
            self._entries = longer + ranked[2:]
        best = min(self._entries, key=self._seconds_needed)
        # Beside a large settled part, a run could otherwise stop before it has seen any failure.
        needed = math.ceil(_CARRIERS * best.pilot.kurtosis) if self._settled else 0
        fewest = max(best.plan.min_samples, needed)
        return replace(best, outcome=replace(best.plan, min_samples=fewest))

    def _candidates(self) -> Iterator[tuple[str, Options]]:
        """Lazily, as the later ones are tried only if the earlier ones do badly."""
        problem = self._problem
        extra = {"sensitivities": True} if self._derivatives else {}
        states = self._first_states() if candidate("frontier").takes(problem) else 0
        if states:
            yield "frontier", {"states": states, **extra}
        self._bound_by_cuts()
        for name in ("rvr-pc", "turnip"):
            if not extra and candidate(name).takes(problem):
                yield name, {}
        yield "crude" if problem.dependence else "crude-skip", extra
        more = min(_MORE_STATES * states, self._states_in(_SLOW_SWEEP_SECONDS)) if states else 0
        if more > 2 * states and self._least_seconds() > _WORTH_MORE_STATES:
            yield "frontier", {"states": more, **extra}
        if not extra and self._least_seconds() > _WORTH_SPLITTING:
            yield "gs", {"down_given_failure": False}

    def _states_in(self, seconds: float) -> int:
        route = sampling_route(self._problem, self._derivatives, self._setup.stop)
        return int(seconds / max(seconds_per_state(route), 1e-9))

    def _first_states(self) -> int:
        """0 if the network is too large for a sweep with enough states to be of use."""
        if self._states_in(_SLOWEST_SWEEP_SECONDS) < _LEAST_STATES:
            return 0
        least = min(self._states_in(_SLOW_SWEEP_SECONDS), _USUAL_STATES)
        return min(max(self._states_in(_SWEEP_SECONDS), least, _LEAST_STATES), _MOST_STATES)

    def _narrow_to(self, lower: float, upper: float) -> None:
        self.lower, self.upper = max(self.lower, lower), min(self.upper, upper)

    def _bound_by_cuts(self) -> None:
        from netrel._algorithms.bounds import cut_bounds

        if found := cut_bounds(self._problem, self._setup.stop):
            self._narrow_to(*found)

    def _is_narrow(self) -> bool:
        """Derivatives are not bounded, so nothing short of a pilot speaks for them."""
        allowed = _NARROW_BOUNDS * self.lower + _NEGLIGIBLE * self._settled
        return not self._derivatives and self.upper - self.lower <= allowed

    def _piloted(self, entry: Entry, seconds: float) -> Entry:
        """The entry with a pilot of about this length, unless it has one already."""
        method, plan = candidate(entry.method), entry.plan
        wanted = seconds / max(plan.seconds_per_sample, seconds / MAX_SAMPLES)
        samples = min(max(math.ceil(wanted), _LEAST_PILOT_SAMPLES), MAX_SAMPLES)
        if samples <= entry.pilot.observations:
            return entry
        self._setup.report(f"trying {entry.method}")
        assert method.sampler is not None
        sampler = method.sampler(self._problem, method.with_defaults(entry.options), plan.tuning)
        batch = sampler.run(self._setup.stream(_PILOT_STREAM), samples, self._setup.stop)
        return replace(entry, pilot=batch.moments)

    def _least_seconds(self) -> float:
        return min(map(self._seconds_needed, self._entries))

    def _seconds_needed(self, entry: Entry) -> float:
        """The time in which a sampler would reach the precision, and be right.

        An unbiased sampler that has not met the failures that matter is too low, with a small
        variance. So what it lacks, beside a bound or another pilot, is charged as variance.
        """
        pilot, plan = entry.pilot, entry.plan
        least = max(self.lower, *(other.pilot.mean - other.margin for other in self._entries))
        if pilot.mean <= 0:
            return math.inf
        missed = max(least - pilot.mean - entry.margin, 0.0)
        if pilot.std <= 1e-13 * pilot.mean:
            missed = max(missed, pilot.mean - self.lower)  # nothing but a bound can vouch for it
        # A variance that rests on a few samples is probably larger than it looks.
        doubt = 1 + _CARRIERS * pilot.kurtosis / pilot.observations
        spread = math.hypot(
            pilot.std * math.sqrt(doubt), missed * math.sqrt(_MISSED_RARITY * pilot.observations)
        )
        samples = min(spread / max(least, pilot.mean) / _PRECISION, 1e150) ** 2
        return max(samples, plan.min_samples) * plan.seconds_per_sample
