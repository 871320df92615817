"""Exact answers for routes, on small networks."""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.chains import gather_chains
from netrel._algorithms.pieces.solving import Limits, Solved
from netrel._algorithms.routes.flows import WHOLE, carries, maximum_flow
from netrel._algorithms.routes.reaching import reached
from netrel._algorithms.routes.variables import Variables, variables_of
from netrel._ext.routes.diagram import MOST_VARIABLES, NEVER, Diagrams, TooLarge
from netrel._ext.routes.transport import TIE
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import smallest_loss
from netrel._problem.problem import Problem

_JOINS_PER_STEP = 12
_MOST_LINKS = 10 * MOST_VARIABLES


def solve_routes(
    problem: Problem, limits: Limits, stop: Stop, *, derivatives: bool = False
) -> Solved | None:
    """None if its diagrams are too large for the limits."""
    offset = 0.0
    if not derivatives:  # which moves the zero of a loss that counts from the intact network
        least, problem = smallest_loss(problem), problem.memo(gather_chains)
        offset = 0.0 if smallest_loss(problem) else least
    parts = problem.link_count if derivatives else np.count_nonzero(problem.link_failure)
    if parts > MOST_VARIABLES or problem.link_count > _MOST_LINKS:
        return None
    variables = variables_of(problem, derivatives, stop)
    try:
        diagrams = Diagrams(int(min(limits.work / _JOINS_PER_STEP, 2**62)), limits.memory, stop)
        find = _by_reach if problem.transport is None else _by_flow
        weights, means = find(problem, diagrams, variables)
    except TooLarge:
        return None
    losses, slopes = np.array([loss for loss, _ in means]), np.zeros(len(problem.part_failure))
    slopes[variables.parts] = weights @ np.array([own for _, own in means])
    rows, details = None if problem.rows is None else losses, {"diagram_nodes": diagrams.count}
    return Solved(
        offset + float(weights @ losses), rows, slopes if derivatives else None, None, details
    )


Means = tuple[NDArray[np.float64], list[tuple[float, NDArray[np.float64]]]]


def _by_reach(problem: Problem, diagrams: Diagrams, variables: Variables) -> Means:
    root, failure, rows = (
        problem.node_count - 1,
        problem.part_failure[variables.parts],
        problem.rows,
    )
    targets = np.flatnonzero(problem.is_terminal[:root]) if rows is None else rows.ends[:, 0]
    if rows is None:
        place = {node: at for at, node in enumerate(variables.upward)}
        targets = np.array(sorted(targets, key=lambda node: place.get(node, -1)))
    found = reached(diagrams, variables, root, targets.tolist(), problem.question.hop_limit)
    if rows is None:
        found = [reduce(diagrams.most, found)]
    means = [diagrams.mean(each, failure, lambda number: number == NEVER) for each in found]
    return np.ones(1) if rows is None else rows.weights, means


def _by_flow(problem: Problem, diagrams: Diagrams, variables: Variables) -> Means:
    assert problem.transport is not None
    total, failure = problem.transport.total, problem.part_failure[variables.parts]
    asked = diagrams, variables, problem.node_count - 1, problem.transport
    if problem.question.is_probability:
        enough = carries(*asked, WHOLE - int(TIE * WHOLE))
        return np.ones(1), [diagrams.mean(enough, failure, lambda number: number == 0)]
    flow = maximum_flow(*asked)
    due = diagrams.mean(flow, np.zeros_like(failure), float)[0]

    def loss(carried: int) -> float:
        share = (due - carried) / WHOLE
        return 0.0 if share <= TIE else share * total

    return np.ones(1), [diagrams.mean(flow, failure, loss)]
