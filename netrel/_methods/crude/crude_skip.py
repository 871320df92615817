"""The method `crude-skip`: crude Monte Carlo that skips the samples in which nothing can be lost.

These are Algorithms B and C of Rubino (2022), with disjoint trees as a further condition. Set-up
chooses the condition that skips most (skip_conditions.py), and builds the law of the remaining
states (skip_law.py).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from netrel._ext.crude.skip import SkipSampler
from netrel._methods.base import Exact, Method, Option, Options, Plan, Sampler, Setup, one_of
from netrel._methods.crude import crude
from netrel._methods.crude.skip_conditions import CONDITIONS, conditions_of
from netrel._methods.crude.skip_law import Law
from netrel._problem.capabilities import FAILING_NODES, ROUTES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.flows import Shortfall
from netrel._problem.questions.registry import PARTITIONS, ROUTED_CRITERIA
from netrel.errors import InputError

_STATE_SECONDS, _FAILURE_SECONDS, _DRAW_SECONDS, _ARC_SECONDS = 3e-8, 5e-8, 2e-9, 9e-9
_NEGLIGIBLE_SECONDS = 0.2  # in a replication of full length


class Skipping(NamedTuple):
    """A condition, its strength, and the law of the samples that it does not skip."""

    condition: str
    strength: int
    law: Law

    @property
    def tuning(self) -> dict[str, Any]:
        return {"condition": self.condition, "strength": self.strength}

    @property
    def details(self) -> dict[str, Any]:
        details: dict[str, Any] = {"skip": self.condition, "evaluated_share": self.law.probability}
        if self.strength:
            details["cut_size" if self.condition == "smallest-cut" else "trees"] = self.strength
        return details


def check(problem: Problem, options: Options) -> None:
    if options["sensitivities"] and problem.needs_failing_sets:
        raise InputError(
            "the method crude-skip gives no sensitivities with risk groups, one-way links, "
            "capacities or a hop limit; use auto, exact, cuts or crude"
        )
    crude.check(problem, options)


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    if (answer := crude.certain_answer(problem, options, setup.stop)) is not None:
        return answer
    return plan_of(problem, options, find_skipping(problem, options, setup), setup)


def find_skipping(problem: Problem, options: Options, setup: Setup) -> Skipping:
    """Return the condition that skips most, of those that the options allow."""
    setup.report("finding what to skip")
    conditions, best = conditions_of(problem, options["sensitivities"]), None
    for candidate in CONDITIONS if options["skip"] == "auto" else (options["skip"],):
        strength = conditions.strength(candidate, setup.stop)
        if strength or best is None:
            law = conditions.law(candidate, strength)
            # Rounding must not decide between conditions that skip the same samples.
            if best is None or law.probability < best.law.probability * (1 - 1e-9):
                best = Skipping(candidate if strength else CONDITIONS[0], strength, law)
    assert best is not None
    return best


def plan_of(problem: Problem, options: Options, skipping: Skipping, setup: Setup) -> Plan:
    """Return the plan for this condition, in which only the evaluated samples take time."""
    share = skipping.law.probability
    seconds = share and share * state_seconds(problem, options, skipping.law, setup)
    return Plan(seconds, tuning=skipping.tuning, details=skipping.details, is_crude=True)


def state_seconds(problem: Problem, options: Options, law: Law, setup: Setup) -> float:
    """Return the seconds for a sample that is not skipped, from the work counted in a pilot."""
    full = crude.evaluation_seconds(problem, options)
    pilot = SkipSampler(problem, crude.derivative_of(options), law)
    failures, lone_arcs, lone_passes, arcs, passes = pilot.count_work(
        setup.stream(), crude.PILOT_STATES, int(crude.PILOT_SECONDS / full) + 1, setup.stop
    )
    parts = problem.link_count + problem.node_count
    drawing = _STATE_SECONDS + min(failures * _FAILURE_SECONDS, 1e-7 + parts * _DRAW_SECONDS)
    lone = lone_arcs * _ARC_SECONDS + lone_passes * full
    # However often a single failure recurs, a replication evaluates it once.
    if lone * parts < _NEGLIGIBLE_SECONDS:
        lone = 0.0
    return drawing + arcs * _ARC_SECONDS + passes * full + lone


def law_of(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Law:
    """Rebuild the law of the evaluated states from a run's stored tuning."""
    return conditions_of(problem, options["sensitivities"]).law(
        tuning["condition"], tuning["strength"]
    )


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    return SkipSampler(problem, crude.derivative_of(options), law_of(problem, options, tuning))


METHOD = Method(
    name="crude-skip",
    summary="crude Monte Carlo that skips the samples that cannot fail; every measure",
    revision=1,
    capabilities=Capabilities(PARTITIONS, (FAILING_NODES,))
    | ROUTES.only(*ROUTED_CRITERIA, Shortfall),
    prepare=prepare,
    sampler=sampler,
    options=(
        Option(
            "skip",
            "auto",
            one_of("auto", *CONDITIONS),
            "what shows that a sample can be skipped: any-failure, smallest-cut, spanning-trees, "
            "or auto for the one that skips most",
        ),
        *crude.SENSITIVITY_OPTIONS,
    ),
    check=check,
)
