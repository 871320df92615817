"""`auto`: solves exactly what is cheap, and otherwise takes the quickest of some samplers.

Where a first look shows that failures are common, it samples crudely at once. Otherwise the
samplers are tried in the order of their set-up times, until one is quick enough or the next is not
worth setting up. As a rule that is `cuts`, which samples only what was not solved.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from netrel._core.bounds import combined_bounds, first_bounds, guaranteed_bounds, overlap
from netrel._core.cuts.terms import BY_CUTS
from netrel._core.reduction import Bounds, Goal
from netrel._core.tree import Tree, answer_of, decompose, details_of, is_solved, leaves
from netrel._core.tuning import CHEAP_STEPS
from netrel._ext.graph.search import fewest_hops
from netrel._ext.sampling.stop import Stop
from netrel._methods import cuts
from netrel._methods.auto.trials import Trial, lower_bound, quickest, seconds_needed, with_rivals
from netrel._methods.base import SENSITIVITIES, Exact, Method, Options, Plan, Sampler, Setup
from netrel._methods.crude import crude
from netrel._methods.crude.first_look import first_look
from netrel._methods.outcomes import solved_outcome
from netrel._problem.capabilities import (
    DEPENDENCE,
    FAILING_NODES,
    RISK_GROUPS,
    ROUTES,
    Capabilities,
)
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import PARTITIONS, TABLES
from netrel.errors import InputError, LimitError

# The sensitivities of a table are slow to sample, so each of its rows adds to the steps for an
# exact answer. The water network Net6 needs this.
_STEPS_PER_ROW = 60_000
# Another sampler is tried only if the best so far needs more than these nominal seconds for the
# usual precision, and more than so many times the other's set-up.
_QUICK_ENOUGH, _WORTH_A_SETUP = 4.0, 10.0
_SETUP_SECONDS = 3e-4  # for each link, that bounds and `cuts` take where failures are not rare
_FEWEST_FAILURES = 10  # in a state, on average; with fewer, the likely cuts are soon listed
# Below this share of the largest loss, a contracted network may still save most of the samples. It
# is worth its set-up for up to so many links, as on a 50 x 50 grid at q = 0.3.
_MOSTLY, _LONG_SETUP = 0.4, 10_000
_FREQUENT = 0.02  # an unreliability from which even crude sampling reaches 1% in 500,000 samples
_WIDE_CYCLES, _WIDE_HOPS = 5000, 12  # so many cycles, within so many links of a terminal


def _exact_steps(problem: Problem, sensitivities: bool) -> float:
    rows = len(problem.rows.ends) if problem.rows is not None and sensitivities else 0
    return CHEAP_STEPS + _STEPS_PER_ROW * rows


CUTS = cuts.solving_within(_exact_steps)


@cache
def _candidates() -> dict[str, Method]:
    """Return the samplers by name. Of two that are equally quick, the earlier is taken."""
    from netrel._methods import frontier
    from netrel._methods.crude import weighted_skip
    from netrel._methods.evolution import turnip
    from netrel._methods.recursive import rvr_pc
    from netrel._methods.splitting import gs

    others = crude, weighted_skip, rvr_pc, turnip, frontier, gs
    methods = CUTS, *(module.METHOD for module in others)
    return {method.name: method for method in methods}


def check(problem: Problem, options: Options) -> None:
    """What crude, which takes every problem, cannot answer, no method can."""
    crude.check(problem, crude.METHOD.with_defaults(options))


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    # Without the user's seed and memory limit, the choice depends on the problem alone.
    setup = Setup(stop=setup.stop, report=setup.report, bound=setup.bound)
    wanted = options["sensitivities"]
    is_wide = problem.memo(_is_plainly_wide)
    if is_wide and (plan := _crude_plan(problem, wanted, 0.0, setup.stop)):
        return plan
    setup.report("solving what is cheap")
    tree = decompose(problem, Goal(_exact_steps(problem, wanted), wanted), setup.stop)
    if is_solved(tree) and not math.isnan(answer_of(tree).loss):
        return replace(solved_outcome(problem, tree), choice="exact")
    if plan := _crude_plan(problem, wanted, answer_of(tree).loss, setup.stop):
        return plan
    setup.bound(*combined_bounds(problem, tree, first_bounds))
    # For sensitivities the leaves are less reduced than those of the loss, which `cuts` will bound.
    is_later = wanted and BY_CUTS.cover(problem)
    bounds = None if is_later else _bounds(problem, tree, setup.stop)
    setup.bound(*(bounds or (0.0, math.inf)))
    trials = _trials(problem, wanted, bounds, setup)
    best = quickest(trials, bounds)
    if isinstance(best.outcome, Exact):
        return replace(best.outcome, choice=best.method.name)
    plan = with_rivals(best, trials, bounds)
    details = {**details_of(tree), **plan.details, **best.options}
    if (solved := answer_of(tree).loss) >= 0 and "blocks" in details:
        sampled = details.get("blocks_left", details["blocks"])
        details = {"solved_exactly": solved, "blocks_sampled": sampled, **details}
    tuning = {"method": best.method.name, "options": best.options, "tuning": plan.tuning}
    bounds = overlap(plan.bounds, bounds)
    return replace(plan, choice=best.method.name, tuning=tuning, details=details, bounds=bounds)


def _is_plainly_wide(problem: Problem) -> bool:
    """Say whether very many cycles lie within a few links of a terminal, as in a social network.

    Not even the reductions are then worth their time, if crude sampling will do.
    """
    if problem.link_count < _WIDE_CYCLES:
        return False
    start, ways = np.flatnonzero(problem.is_terminal)[-1:], np.ones(problem.ends.shape, np.uint8)
    hops = fewest_hops(problem.graph, start, ways)
    is_near = (hops >= 0) & (hops <= _WIDE_HOPS)
    return bool(is_near[problem.ends[:, 0]].sum() - is_near.sum() >= _WIDE_CYCLES)


def _crude_plan(problem: Problem, wanted: bool, solved: float, stop: Stop) -> Plan | None:
    """Return a plan of crude sampling, if a first look shows that no more set-up would pay.

    That needs the loss which is `solved` exactly to be a lesser part of the whole.
    """
    if wanted or problem.part_failure.sum() < _FEWEST_FAILURES or certain_loss(problem) is not None:
        return None
    if (look := first_look(problem, stop)) is None or 2 * solved > look.batch.moments.mean:
        return None
    is_quick = look.has_met_failures and look.seconds_needed < _SETUP_SECONDS * problem.link_count
    is_quick |= look.kernel == "lazy" and problem.memo(_is_plainly_wide)  # no list of cuts helps
    is_common = look.is_common and (look.share > _MOSTLY or problem.link_count > _LONG_SETUP)
    if not (is_common or (is_quick and problem.question.is_probability)):
        return None
    plan = crude.plan_by(look)
    tuning = {"method": crude.METHOD.name, "options": {}, "tuning": plan.tuning}
    return replace(plan, choice=crude.METHOD.name, tuning=tuning, bounds=first_bounds(problem))


def _bounds(problem: Problem, tree: Tree[Problem], stop: Stop) -> Bounds | None:
    own = list(leaves(tree))
    found = {leaf: x for leaf in own if (x := guaranteed_bounds(leaf, stop, 1 / len(own)))}
    return combined_bounds(problem, tree, found.__getitem__) if len(found) == len(own) else None


def _trials(problem: Problem, wanted: bool, bounds: Bounds | None, setup: Setup) -> list[Trial]:
    """Set up and pilot the candidates, for as long as the next is worth that."""
    trials = list[Trial]()
    able = [x for x in _candidates().values() if x.takes(problem) and x.has_sensitivities >= wanted]
    untried = list(able)
    while untried:
        lower = lower_bound(trials, bounds)
        untried.remove(method := min(untried, key=lambda each: each.setup_seconds(problem, lower)))
        worth = max(_QUICK_ENOUGH, _WORTH_A_SETUP * method.setup_seconds(problem, lower))
        if trials and seconds_needed(quickest(trials, bounds), trials, bounds) < worth:
            break
        if any(x.method is CUTS and _is_frequent(problem, x) for x in trials):
            break
        with suppress(InputError, LimitError):  # a method may have limits of its own
            trials.append(Trial.of(method, problem, wanted, setup))
    if not trials:  # which raises crude's own error
        trials.append(Trial.of(crude.METHOD, problem, wanted, setup))
    return sorted(trials, key=lambda trial: able.index(trial.method))


def _is_frequent(problem: Problem, trial: Trial) -> bool:
    """Say whether a sound trial shows failures too frequent for the methods of rare events."""
    is_often = trial.pilot.mean > _FREQUENT and problem.question.is_probability
    return is_often and not trial.is_in_doubt and problem.part_failure.sum() > _FEWEST_FAILURES


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    method = _candidates()[tuning["method"]]
    assert method.sampler is not None
    return method.sampler(problem, method.with_defaults(tuning["options"]), tuning["tuning"])


METHOD = Method(
    name="auto",
    summary="exact where that is cheap, otherwise the sampler that suits the network; the default",
    revision=3,
    capabilities=Capabilities((*PARTITIONS, *TABLES), (FAILING_NODES, DEPENDENCE, RISK_GROUPS))
    | ROUTES.with_need(DEPENDENCE),
    prepare=prepare,
    sampler=sampler,
    options=(SENSITIVITIES,),
    check=check,
    oldest_revision=1,
    gives_bounds=True,
    is_retuned=True,
)
