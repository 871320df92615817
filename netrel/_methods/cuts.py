"""`cuts`: the likely cuts by the estimator of Karp and Luby, a contracted network and a residual.

The work is all in `_core`. This module gives it the options, and declares it as a method.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from netrel._common import values
from netrel._core.bounds import combined_bounds
from netrel._core.cuts.learning import ALL_CUTS
from netrel._core.cuts.terms import BY_CUTS, Settings
from netrel._core.design import Design, DesignSampler
from netrel._core.reduction import Goal
from netrel._core.sampling import SAMPLES, terms_of
from netrel._core.sets.tempering import PILOT_WORK
from netrel._core.terms import Term
from netrel._core.tree import Tree, is_solved
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import (
    SENSITIVITIES,
    Exact,
    Method,
    Option,
    Options,
    Plan,
    Setup,
    whole_number,
)
from netrel._methods.crude import crude
from netrel._methods.outcomes import plan_of, solved_outcome
from netrel._problem.problem import Problem

OPTIONS = (
    Option(
        "most_cuts", None, whole_number(0), "the most known cuts; by default all that are found"
    ),
    Option("coarse", True, values.flag, "solve a contracted network, and sample what it leaves"),
    Option(
        "reductions", True, values.flag, "first take out bridges, trees and series-parallel parts"
    ),
    Option("words", True, values.flag, "where failures are not rare, sample bit-parallel"),
    SENSITIVITIES,
)

# The steps that may be spent on solving subproblems exactly, given whether sensitivities
# are wanted.
Steps = Callable[[Problem, bool], float]


def _terms(steps: Steps, problem: Problem, options: Options, stop: Stop) -> Tree[Term]:
    most = ALL_CUTS if options["most_cuts"] is None else options["most_cuts"]
    settings, wanted = Settings(most, options["coarse"], options["words"]), options["sensitivities"]
    goal = Goal(steps(problem, wanted), wanted, reduces=options["reductions"])
    return problem.remember((goal, settings), lambda: terms_of(problem, goal, stop, settings))


def _design(problem: Problem, tree: Tree[Term]) -> Design:
    return problem.remember(tree, lambda: Design(tree))


def _prepare(steps: Steps, problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    setup.report("finding the likely cuts")
    if is_solved(tree := _terms(steps, problem, options, setup.stop)):
        return solved_outcome(problem, tree)
    plan = plan_of(_design(problem, tree))
    return replace(plan, bounds=combined_bounds(problem, tree, lambda term: (0.0, 0.0)))


def _sampler(
    steps: Steps, problem: Problem, options: Options, tuning: Mapping[str, Any]
) -> DesignSampler:
    design = _design(problem, _terms(steps, problem, options, Stop()))
    return DesignSampler(design, problem.link_count)


def _check(problem: Problem, options: Options) -> None:
    crude.check(problem, crude.METHOD.with_defaults({"sensitivities": options["sensitivities"]}))


def solving_within(steps: Steps) -> Method:
    """Return the method, made to solve exactly whatever subproblem takes so many steps."""
    return Method(
        name="cuts",
        summary="the likely cuts, a contracted network and the residual; for wide networks",
        revision=2,
        oldest_revision=1,
        capabilities=SAMPLES,
        prepare=partial(_prepare, steps),
        sampler=partial(_sampler, steps),
        options=OPTIONS,
        check=_check,
        # The bounds have usually done this set-up. Sampling by failing sets costs about three
        # pilot runs more.
        setup_seconds=lambda problem, loss: 0.0 if BY_CUTS.cover(problem) else 3e-9 * PILOT_WORK,
        is_retuned=True,
    )


METHOD = solving_within(lambda problem, sensitivities: 0.0)
