"""Reductions of a table, which settle some of its rows or a part of each.

A row is a pair of nodes, and is lost if any block on the way between the two cuts it. So the blocks
of small width can be solved by themselves, which leaves rows between nodes of the wide *core*.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.branch_decomposition import cheap_shape, leaves_of
from netrel._algorithms.simplify import restricted
from netrel._core.answer import Answer
from netrel._core.engines.branch import root_count
from netrel._core.engines.choice import Solved
from netrel._core.reduction import Goal, Reduction
from netrel._core.tuning import CHEAP_STEPS
from netrel._ext.arrays import Floats, Indices
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, ONE_WAY, RISK_GROUPS, Capabilities
from netrel._problem.loss import lost_rows
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import TABLES
from netrel._problem.selection import Rows

_ALWAYS_NARROW = 24  # links, up to which a block is not worth a forecast


@dataclass(frozen=True, eq=False)
class _CoreRows(Reduction):
    """Row i is lost with the chance `settled[i]`, or else when the child's row `places[i]` is.

    That place is -1 if there is no such row. No row of the child is certain, and their weights
    are such that the whole loss is `constant` plus the child's.
    """

    settled: Floats
    places: NDArray[np.intp]
    constant: float

    spends_steps = False

    @classmethod
    def with_core(cls, weights: Floats, settled: Floats, core: Problem, ends: Indices) -> Self:
        """Build it from the two nodes of `core` between which each row runs, of shape (rows, 2)."""
        core, failure = replace(core, rows=Rows(ends, weights)), core.part_failure
        settled = np.where(lost_rows(core, failure == 1), 1.0, settled)
        is_open = lost_rows(core, failure > 0) & (settled < 1)
        places, constant = np.full(len(ends), -1), float(settled @ weights)
        keys = np.sort(ends[is_open]).astype(np.int64) @ [core.node_count, 1]
        keys, places[is_open] = np.unique(keys, return_inverse=True)
        pairs = np.column_stack(np.divmod(keys, core.node_count)).astype(np.int32)
        merged = np.bincount(places[is_open], (weights * (1 - settled))[is_open]).astype(np.float64)
        is_end = np.bincount(pairs.ravel(), minlength=core.node_count) > 0
        core = replace(core, rows=Rows(pairs, merged), is_terminal=is_end.astype(np.uint8))
        return cls((core,) if len(keys) else (), settled, places, constant)

    def combine(self, answers: Sequence[Answer]) -> Answer:
        core = answers[0] if answers else Answer(0.0, np.zeros(0))
        if core.rows is None:
            return Answer(self.constant + core.loss)
        rows = self.settled + (1 - self.settled) * np.append(core.rows, 0.0)[self.places]
        return Answer(self.constant + core.loss, rows, core.sensitivities)


class CertainRows(_CoreRows):
    """Takes out the rows that are always or never lost, and merges rows between the same nodes."""

    takes = Capabilities(TABLES, (FAILING_NODES, RISK_GROUPS, ONE_WAY))
    has_sensitivities = required = True

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> CertainRows | None:
        assert problem.rows is not None
        ends, weights = problem.rows
        found = cls.with_core(weights, np.zeros(len(ends)), problem, ends)
        return found if found.children or not goal.sensitivities else None


class NarrowRowBlocks(_CoreRows):
    """Solves the blocks of small width. It has steps of its own, as `cuts` needs it too."""

    takes = Capabilities(TABLES, (FAILING_NODES, RISK_GROUPS))

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> NarrowRowBlocks | None:
        assert problem.rows is not None
        in_core, rows = _core_links(problem, stop), problem.rows
        is_core = np.bincount(problem.ends[in_core].ravel(), minlength=problem.node_count) > 0
        # Each part of the network outside the core hangs on one node of it.
        branches = problem.components(~in_core)
        anchors = np.full(branches.max() + 1, -1, np.int32)
        anchors[branches[is_core]] = np.flatnonzero(is_core)
        ends = anchors[branches[rows.ends]]
        crosses = (ends[:, 0] != ends[:, 1]) & (ends >= 0).all(axis=1)
        inner = np.where(is_core, np.cumsum(is_core), 0).astype(np.int32)  # 0 for all the others
        hub = np.where(is_core, 0, np.cumsum(~is_core)).astype(np.int32)
        steady = replace(problem, node_failure=problem.node_failure * ~is_core)
        settled = np.zeros(len(ends))
        # For a row that crosses the core, the core is one perfect node. Any other does not use it.
        for whole, nodes, chosen in (
            (steady, hub, crosses),
            (problem, np.arange(problem.node_count, dtype=np.int32), ~crosses),
        ):
            if chosen.any():
                asked = replace(whole, rows=Rows(rows.ends[chosen], rows.weights[chosen]))
                outside = restricted(asked, ~in_core, nodes).problem
                if (solved := Solved.of(outside, Goal(CHEAP_STEPS), stop)) is None:
                    return None
                settled[chosen] = solved.known.rows
        core = replace(problem, node_failure=problem.node_failure * is_core)
        pairs = np.where(crosses[:, None], inner[ends], 0)
        return cls.with_core(rows.weights, settled, restricted(core, in_core, inner).problem, pairs)


def _core_links(problem: Problem, stop: Stop) -> NDArray[np.bool_]:
    """Mark the links of the wide blocks, of those that risk groups tie together, and between."""
    link_block = find_blocks(problem.graph, stop)[0]
    sizes = np.bincount(link_block[link_block >= 0])
    is_wide = np.append(sizes > _ALWAYS_NARROW, False)
    steps = CHEAP_STEPS / root_count(problem) / max(int(is_wide.sum()), 1)
    order = np.argsort(link_block, kind="stable")
    starts = np.searchsorted(link_block[order], np.arange(len(sizes) + 1))
    for block in np.flatnonzero(is_wide).tolist():
        alone = _alone(problem, order[starts[block] : starts[block + 1]])
        is_wide[block] = cheap_shape(leaves_of(alone, None, False), steps, 1, stop)[0] > steps / 4
    marked = is_wide[link_block]
    if marked.any() and problem.members is not None:
        marked[problem.members[:, 1]] = True
    nodes = np.bincount(problem.ends[marked].ravel(), minlength=problem.node_count) > 0
    between = replace(problem, is_terminal=nodes.astype(np.uint8))
    return find_blocks(between.graph, stop)[0] >= 0


def _alone(problem: Problem, links: NDArray[np.intp]) -> Problem:
    """Return the network of just these links."""
    nodes, ends = np.unique(problem.ends[links], return_inverse=True)
    arrays = problem.node_failure[nodes], problem.is_terminal[nodes], problem.node_size[nodes]
    return Problem(ends.astype(np.int32), problem.link_failure[links], *arrays)
