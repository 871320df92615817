"""Dynamic programming along a branch decomposition, for connectivity, tables and risk groups.

The links are merged two sets at a time. A set's states are the ways in which it can connect the
nodes that it shares with the others. A pass back down the tree gives every row of a table at once.
On networks that are nearly trees of small clusters, this is far narrower than the frontier method.
"""

from __future__ import annotations

import math

import numpy as np

from netrel._algorithms.branch_decomposition import Leaves, cheap_shape, leaves_of, ranks_nodes
from netrel._common.helpers import HELPERS
from netrel._core.answer import Answer
from netrel._core.engines.base import Engine
from netrel._core.reduction import Goal
from netrel._ext.arrays import Indices
from netrel._ext.branch.joins import Joins
from netrel._ext.branch.layout import Layout
from netrel._ext.branch.sensitivities import sensitivities as sensitivities_of
from netrel._ext.branch.supply import cut_off_chances
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.registry import TABLES

_SENSITIVITY_STEPS = 8  # for one join with sensitivities, which are carried in two doubles
_JOIN_BYTES = 4  # each join is recorded for the pass back down
_STAGED_STEPS = 0.5  # for one join of a single value, which is not recorded
_STAGED_BYTES = 0.5  # of states for each such join, at the least


class BranchDecomposition(Engine):
    """`leaves` and `mergers` are the decomposition. `joins` counts the work of `solve`."""

    takes = Capabilities((Connectivity, *TABLES), (FAILING_NODES, RISK_GROUPS))

    def __init__(
        self, problem: Problem, goal: Goal, stop: Stop, mergers: Indices | None = None
    ) -> None:
        super().__init__(problem, goal, stop)
        self.passes, self.joins = root_count(problem), 0
        is_staged = problem.rows is None and not goal.sensitivities
        self._steps_per_join: float = _SENSITIVITY_STEPS if goal.sensitivities else 1
        self._join_bytes: float = _JOIN_BYTES
        if is_staged:
            self._steps_per_join, self._join_bytes = _STAGED_STEPS, _STAGED_BYTES
        # Where most nodes are terminals, the root is chosen to suit the tree, and adds no states.
        is_free = problem.rows is None and problem.is_terminal.mean() > 0.5
        root = None if is_free else single_root(problem)
        self.leaves: Leaves = leaves_of(problem, root, goal.sensitivities, is_staged)
        self.mergers = np.zeros((0, 2), np.int32) if mergers is None else mergers
        if mergers is None:
            self.search(1)

    def _most_joins(self, steps: float) -> float:
        return min(steps / self._steps_per_join, self.goal.memory / self._join_bytes * self.passes)

    def search(self, limit: float, uses: int = 1) -> None:
        """The more `uses` a decomposition is to have, the longer a search is worth while."""
        most = self._most_joins(limit)
        joins, mergers = cheap_shape(self.leaves, most, self.passes * uses, self.stop)
        fits = joins * self.passes < 4 * self._most_joins(math.inf)
        steps = joins * self.passes * self._steps_per_join if fits else math.inf
        if steps <= self.steps:
            self.steps, self.mergers = steps, mergers

    def solve(self) -> Answer | None:
        problem, leaves, wanted = self.problem, self.leaves, self.goal.sensitivities
        ends, failure = _oriented(problem), problem.part_failure
        parted = ends[:, 0] != ends[:, 1]
        has_links = np.bincount(leaves.ends[1:].ravel(), minlength=problem.node_count) > 0
        sensitivities = np.zeros(len(failure)) if wanted else None
        if problem.rows is None and not (parted.any() and has_links[ends].all()):
            return Answer(float(parted.any()), None, sensitivities)
        if problem.rows is not None and not len(leaves.links):
            return Answer(float(parted @ problem.rows.weights), 1.0 * parted, sensitivities)
        if not (layout := Layout(leaves.tree(self.mergers))).fits:
            return None
        if problem.rows is None and not leaves.has_root.any():
            ends[:, 1] = ends[np.asarray(layout.leaves_at)[ends[:, 0]].argmax(), 0]
        spare = len(leaves.kinds) - problem.node_count
        pieces = Joins(
            layout,
            leaves.ends,
            leaves.failure,
            failure[leaves.item_parts],
            self.stop,
            is_terminal=np.pad(problem.is_terminal, (0, spare)) if problem.rows is None else None,
            keeps_impossible=wanted,
            is_taped=not leaves.is_staged,
            map_shares=HELPERS.map,
            work_limit=int(self._most_joins(self.goal.steps)),
            memory_limit=self.goal.memory,
        )
        rows, if_up = np.zeros(len(ends)), None
        order = np.argsort(ends[:, 1], kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(ends[order, 1])) + 1):
            if not pieces.build(root := int(ends[own[0], 1])):
                return None
            demand = np.zeros(len(leaves.kinds))
            if problem.rows is not None:
                rows[own] = cut_off_chances(pieces)[ends[own, 0]]
                np.add.at(demand, ends[own, 0], problem.rows.weights[own])
                demand[root] = 0
            if sensitivities is not None:
                if (found := sensitivities_of(pieces, demand)) is None:
                    return None
                parts, found = np.append(leaves.links, leaves.item_parts), found[:, 1:]
                sensitivities[parts] += found[1]
                if_up = np.full(len(failure), pieces.outcome()[0])
                if_up[parts] = np.where(found[1] > 0, found[0], if_up[parts])
        self.joins = pieces.work
        self.details = {"boundary_width": layout.width, "most_states": pieces.most_states}
        if problem.rows is None:
            self.details["frontier_width"] = layout.width  # whichever engine has solved it
            loss, reliability = pieces.outcome()
            if sensitivities is not None and ranks_nodes(problem):
                perfect = np.flatnonzero(problem.is_terminal * (problem.node_failure == 0))
                sensitivities[problem.link_count + perfect] = reliability
            return Answer(loss, None, sensitivities, if_up, reliability)
        return Answer(float(rows @ problem.rows.weights), rows, sensitivities)


def _oriented(problem: Problem) -> Indices:
    """Return the rows as pairs of a node and its *root*, which one pass over the tree serves.

    Without rows, each terminal is paired with the last of them.
    """
    if problem.rows is None:
        terminals = np.flatnonzero(problem.is_terminal).astype(np.int32)
        return np.column_stack((terminals, np.full_like(terminals, terminals[-1])))
    ends = problem.rows.ends
    counts = np.bincount(ends.ravel())[ends]
    return np.where((counts[:, 0] > counts[:, 1])[:, None], ends[:, ::-1], ends)


def root_count(problem: Problem) -> int:
    return len(np.unique(_oriented(problem)[:, 1]))


def single_root(problem: Problem) -> int | None:
    return int(_oriented(problem)[0, 1]) if root_count(problem) == 1 else None
