"""`exact`: reductions, and then the cheapest exact engine, with no limit but that on memory."""

from __future__ import annotations

import math

from netrel._algorithms.frontier.reduction import FRONTIER_PROBLEMS
from netrel._core.engines.choice import Solved
from netrel._core.reduction import Goal
from netrel._core.reductions.block_tree import BlockTree
from netrel._core.reductions.risk_groups import MOST_GROUPS
from netrel._core.tree import decompose, details_of, is_solved
from netrel._ext.blocks.search import MOST_WIDTH
from netrel._methods.base import SENSITIVITIES, Exact, Method, Options, Setup
from netrel._methods.crude import crude
from netrel._methods.outcomes import solved_outcome
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, ROUTES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Clusters, Connectivity
from netrel._problem.questions.components import Components
from netrel._problem.questions.pairs import Pairs
from netrel._problem.questions.registry import TABLES
from netrel.errors import InputError, LimitError


def check(problem: Problem, options: Options) -> None:
    """Refuse what only an engine can give, where none takes the problem as it is."""
    if Solved.takes.cover(problem):
        return
    subject = problem.question.subject()
    if RISK_GROUPS.is_in(problem) and (options["sensitivities"] or problem.question.is_conditional):
        what = "sensitivities" if options["sensitivities"] else "given_disconnected"
        raise InputError(
            f"the method exact does not take {what} with risk groups for {subject}; use crude"
        )
    crude.check(problem, crude.METHOD.with_defaults(options))
    if options["sensitivities"]:
        raise InputError(f"the method exact gives no sensitivities for {subject}; use auto")


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact:
    setup.report("reducing and solving")
    goal = Goal(math.inf, options["sensitivities"], setup.memory_limit)
    if is_solved(tree := decompose(problem, goal, setup.stop)):
        return solved_outcome(problem, tree)
    if BlockTree.takes.cover(problem) and details_of(tree).get("frontier_width", 0) > MOST_WIDTH:
        raise LimitError(
            f"exact takes a frontier of at most {MOST_WIDTH} nodes for "
            f"{problem.question.subject()}; use the method auto for an estimate"
        )
    groups = f", or fewer than {MOST_GROUPS + 1} risk groups"
    groups *= RISK_GROUPS.is_in(problem) and not Solved.takes.cover(problem)
    advice = "auto for an estimate with guaranteed bounds"
    if FRONTIER_PROBLEMS.cover(problem):
        advice = "frontier or auto for an estimate, netrel bounds for guaranteed bounds"
    raise LimitError(
        f"exact needs more than {setup.memory_limit / 1e6:,g} MB for so wide a network{groups}; "
        f"use the method {advice}, or a larger --memory-limit"
    )


METHOD = Method(
    name="exact",
    summary="reductions and dynamic programming; exact, if the network's width is small enough",
    revision=1,
    capabilities=Capabilities(
        (Connectivity, Clusters, Pairs, Components, *TABLES), (FAILING_NODES, RISK_GROUPS)
    )
    | ROUTES,
    prepare=prepare,
    options=(SENSITIVITIES,),
    check=check,
)
