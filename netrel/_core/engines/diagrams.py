"""Decision diagrams as an exact engine, for one-way links, hop limits and flows.

A diagram over the states of the parts gives, for each state, the hops to a terminal or the flow
that arrives. Its mean is one pass over the diagram. This reaches networks of a few dozen links.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.ordering import Profile, narrow_order
from netrel._algorithms.routes.flows import carries, maximum_flow, units_in
from netrel._algorithms.routes.reaching import reached
from netrel._algorithms.routes.variables import Variables, variables_of
from netrel._core.answer import Answer
from netrel._core.engines.base import Engine
from netrel._core.engines.frontier import QUICK_EFFORT
from netrel._core.reduction import Goal
from netrel._core.tuning import LIKELIEST, QUICK_STEPS
from netrel._ext.routes.diagram import MOST_VARIABLES, NEVER, Diagrams, TooLarge
from netrel._ext.routes.transport import TIE
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import ROUTES
from netrel._problem.problem import Problem

_STEPS_PER_OPERATION = 12  # an operation on diagrams is a lookup in a large table
_HOPEFUL_WIDTH = 8  # nodes on the frontier


class DecisionDiagrams(Engine):
    """The size of a diagram cannot be forecast, so it is tried last and stops at the limit.

    On a network of large width there is little hope, so a limited goal gives it only a short try.
    """

    takes = ROUTES

    def __init__(self, problem: Problem, goal: Goal, stop: Stop) -> None:
        super().__init__(problem, goal, stop)
        parts = problem.link_count if goal.sensitivities else np.count_nonzero(problem.link_failure)
        is_small = parts <= MOST_VARIABLES and problem.link_count <= 10 * MOST_VARIABLES
        if problem.needs_paths and is_small:
            self.steps = min(goal.steps, goal.memory / 4)
            if QUICK_STEPS < goal.steps < math.inf and _width(problem, stop) > _HOPEFUL_WIDTH:
                self.steps = QUICK_STEPS / 2

    def solve(self) -> Answer | None:
        problem, wanted = self.problem, self.goal.sensitivities
        variables = variables_of(problem, wanted, self.stop)
        try:
            diagrams = Diagrams(int(self.steps / _STEPS_PER_OPERATION), self.goal.memory, self.stop)
            find = _by_reach if problem.transport is None else _by_flow
            weights, rows = find(problem, diagrams, variables)
        except TooLarge:
            return None
        failure = problem.part_failure[variables.parts]
        means = [diagrams.mean(diagram, failure, loss_of) for diagram, loss_of in rows]
        losses, self.details = np.array([x for x, _ in means]), {"diagram_nodes": diagrams.count}
        sensitivities, reliability = np.zeros(len(problem.part_failure)), None
        sensitivities[variables.parts] = weights @ np.array([own for _, own in means])
        if problem.question.is_probability and losses[0] > LIKELIEST:
            [(diagram, loss_of)] = rows
            reliability = diagrams.mean(diagram, failure, lambda number: 1 - loss_of(number))[0]
        arrays = None if problem.rows is None else losses, sensitivities if wanted else None
        return Answer(float(weights @ losses), *arrays, reliability=reliability)


def _width(problem: Problem, stop: Stop) -> int:
    ends = problem.ends[(problem.ends < problem.node_count - 1).all(axis=1)]
    order = narrow_order(ends, stop, effort=QUICK_EFFORT, least_trials=2)
    rank = np.zeros(problem.node_count, np.intp)
    rank[order] = np.arange(len(order))
    return int(Profile(ends, rank).widths.max(initial=0))


# The weight of each row, and for each its diagram and the loss for each of the diagram's numbers.
Rows = tuple[NDArray[np.float64], list[tuple[int, Callable[[int], float]]]]


def _by_reach(problem: Problem, diagrams: Diagrams, variables: Variables) -> Rows:
    root, rows = problem.node_count - 1, problem.rows
    targets = np.flatnonzero(problem.is_terminal[:root]) if rows is None else rows.ends[:, 0]
    if rows is None:
        place = {node: at for at, node in enumerate(variables.upward)}
        targets = np.array(sorted(targets, key=lambda node: place.get(node, -1)))
    found = reached(diagrams, variables, root, targets.tolist(), problem.question.hop_limit)
    if rows is None:
        found = [reduce(diagrams.most, found)]
    weights = np.ones(1) if rows is None else rows.weights
    return weights, [(each, lambda number: number == NEVER) for each in found]


def _by_flow(problem: Problem, diagrams: Diagrams, variables: Variables) -> Rows:
    assert problem.transport is not None
    total = problem.transport.total
    asked = diagrams, variables, problem.node_count - 1, problem.transport
    whole, most = units_in(problem.transport), problem.transport.most
    tie = 0 if problem.transport.unit else TIE
    if problem.question.is_probability:
        enough = carries(*asked, whole - int(tie * whole))
        return np.ones(1), [(enough, lambda number: number == 0)]
    flow = maximum_flow(*asked)
    due = diagrams.mean(flow, np.zeros(len(variables.parts)), float)[0]

    def loss(carried: int) -> float:
        share = (due - carried) / whole
        return 0.0 if share <= tie else min(share * total, most)

    return np.ones(1), [(flow, loss)]
