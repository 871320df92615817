"""Solves a problem exactly by the cheapest engine that takes it. No other code chooses engines.

A good forecast needs a search for a link order or a branch decomposition, which is itself costly.
So the engines first take a quick look. They then search in the order of those first forecasts, each
for a time in proportion to the best forecast so far.
"""

from __future__ import annotations

import math

from netrel._core.engines.base import FORECAST_SLACK, Engine
from netrel._core.engines.branch import BranchDecomposition
from netrel._core.engines.diagrams import DecisionDiagrams
from netrel._core.engines.frontier import FrontierMethod
from netrel._core.reduction import Affine, Goal
from netrel._core.tuning import QUICK_STEPS
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

ENGINES: tuple[type[Engine], ...] = (FrontierMethod, BranchDecomposition, DecisionDiagrams)

# For each link. Once a forecast is below this, a look by another engine would not pay, as on an
# 8 x 8 grid.
_LOOK_STEPS = 1000
# Before a run of the first number of steps, all engines search as they would for the second. That
# tells which of them deserves the longest search, as on transmission grids of 2,000 links.
_LONG_STEPS, _BRIEF_STEPS = 5 * QUICK_STEPS, QUICK_STEPS / 10


class Solved(Affine):
    """The last step on a path of the tree: an exact answer, and no children."""

    takes = FrontierMethod.takes | BranchDecomposition.takes | DecisionDiagrams.takes
    has_sensitivities = True

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> Solved | None:
        # An engine that fails has used up the steps, unless it was the memory that limited it.
        for engine in ranked_engines(problem, goal, stop)[: None if goal.steps == math.inf else 1]:
            if engine.steps < FORECAST_SLACK * goal.steps and (answer := engine.solve()):
                return cls((), answer, details=engine.details)
        return None


def ranked_engines(problem: Problem, goal: Goal, stop: Stop) -> list[Engine]:
    """Return the engines that take a problem, the cheapest first. They are kept for reuse."""

    def rank() -> list[Engine]:
        engines: list[Engine] = []
        for kind in ENGINES if goal.steps else ():
            is_cheap = any(each.steps < _LOOK_STEPS * problem.link_count for each in engines)
            if kind.takes.cover(problem) and not is_cheap:
                engines.append(kind(problem, goal, stop))
        limit = goal.steps
        if len(engines) > 1 and min(limit, *(each.steps for each in engines)) > _LONG_STEPS:
            for engine in engines:
                engine.search(_BRIEF_STEPS)
        for engine in sorted(engines, key=lambda each: each.steps):
            engine.search(limit)
            # A long run is worth a full search by the others, as its forecast may be far too low.
            limit = min(
                limit, engine.steps / (FORECAST_SLACK if engine.steps < 2 * QUICK_STEPS else 1)
            )
        return sorted(engines, key=lambda each: each.steps)

    return problem.remember(("engines", goal, stop), rank)
