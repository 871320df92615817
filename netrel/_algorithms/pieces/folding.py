"""Solves the narrow blocks of a table, and leaves the rows between nodes of its wide core."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.pieces.shapes import cheap_shape, leaves_of
from netrel._algorithms.pieces.solving import Limits, root_count, solve
from netrel._algorithms.simplify import restricted, simplify
from netrel._ext.arrays import Floats
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import lost_rows
from netrel._problem.problem import Problem
from netrel._problem.selection import Rows

Flags = NDArray[np.bool_]

_ALWAYS_NARROW = 24  # links of a block


@dataclass(frozen=True, eq=False)
class FoldedRows:
    """Row i is lost with the chance `settled[i]`, or else when the core's row `places[i]` is.

    That is -1 where there is none. No row of the core is certain, and their weights are such that
    the whole loss is `constant` plus the core's.
    """

    settled: Floats
    places: NDArray[np.intp]
    core: Problem | None
    constant: float

    def spread(self, values: Floats, absent: float = 0.0) -> Floats:
        """A figure of the core's rows for each of the table's."""
        return np.append(values, absent)[self.places]


def unfolded(problem: Problem) -> FoldedRows:
    """With all its parts, in their places."""
    assert problem.rows is not None
    return _with_core(problem, np.zeros(len(problem.rows.ends)), problem, problem.rows.ends)


def fold_rows(problem: Problem, limits: Limits, stop: Stop) -> FoldedRows:
    simple = problem.memo(simplify).problem
    assert simple.rows is not None
    in_core = _core_links(simple, limits, stop)
    is_core = np.bincount(simple.ends[in_core].ravel(), minlength=simple.node_count) > 0
    # Each part of the network outside the core hangs on one node of it.
    branches = simple.components(~in_core)
    anchors = np.full(branches.max() + 1, -1, np.int32)
    anchors[branches[is_core]] = np.flatnonzero(is_core)
    ends = anchors[branches[simple.rows.ends]]
    crosses = (ends[:, 0] != ends[:, 1]) & (ends >= 0).all(axis=1)
    inner = np.where(is_core, np.cumsum(is_core), 0).astype(np.int32)  # 0 for all the others
    hub = np.where(is_core, 0, np.cumsum(~is_core)).astype(np.int32)
    steady = replace(simple, node_failure=simple.node_failure * ~is_core)
    settled = np.zeros(len(ends))
    for whole, nodes, rows in (
        (steady, hub, crosses),
        (simple, np.arange(simple.node_count, dtype=np.int32), ~crosses),
    ):
        if rows.any():
            asked = replace(whole, rows=Rows(simple.rows.ends[rows], simple.rows.weights[rows]))
            if (solved := solve(restricted(asked, ~in_core, nodes).problem, limits, stop)) is None:
                return unfolded(simple)
            settled[rows] = solved.rows
    core = replace(simple, node_failure=simple.node_failure * is_core)
    pairs = np.where(crosses[:, None], inner[ends], 0)
    return _with_core(simple, settled, restricted(core, in_core, inner).problem, pairs)


def _with_core(
    problem: Problem, settled: Floats, core: Problem, ends: NDArray[np.int32]
) -> FoldedRows:
    assert problem.rows is not None
    weights, failure = problem.rows.weights, core.part_failure
    core = replace(core, rows=Rows(ends, weights))
    settled = np.where(lost_rows(core, failure == 1), 1.0, settled)
    is_open = lost_rows(core, failure > 0) & (settled < 1)
    places, constant = np.full(len(ends), -1), float(settled @ weights)
    if not is_open.any():
        return FoldedRows(settled, places, None, constant)
    keys = np.sort(ends[is_open]).astype(np.int64) @ [core.node_count, 1]
    keys, places[is_open] = np.unique(keys, return_inverse=True)
    pairs = np.column_stack(np.divmod(keys, core.node_count)).astype(np.int32)
    rows = Rows(
        pairs, np.bincount(places[is_open], (weights * (1 - settled))[is_open]).astype(np.float64)
    )
    is_end = np.bincount(pairs.ravel(), minlength=core.node_count) > 0
    core = replace(core, rows=rows, is_terminal=is_end.astype(np.uint8))
    return FoldedRows(settled, places, core, constant)


def _core_links(problem: Problem, limits: Limits, stop: Stop) -> Flags:
    """The wide blocks, and those between them. Risk groups tie blocks together, so theirs too."""
    link_block = find_blocks(problem.graph, stop)[0]
    sizes = np.bincount(link_block[link_block >= 0])
    is_wide = np.append(sizes > _ALWAYS_NARROW, False)
    work = limits.work / root_count(problem) / max(int(is_wide.sum()), 1)
    order = np.argsort(link_block, kind="stable")
    starts = np.searchsorted(link_block[order], np.arange(len(sizes) + 1))
    for block in np.flatnonzero(is_wide).tolist():
        alone = _alone(problem, order[starts[block] : starts[block + 1]])
        is_wide[block] = cheap_shape(leaves_of(alone, None, False), work, 1, stop)[0] > work / 4
    marked = is_wide[link_block]
    if marked.any() and problem.members is not None:
        marked[problem.members[:, 1]] = True
    nodes = np.bincount(problem.ends[marked].ravel(), minlength=problem.node_count) > 0
    between = replace(problem, is_terminal=nodes.astype(np.uint8))
    return find_blocks(between.graph, stop)[0] >= 0


def _alone(problem: Problem, links: NDArray[np.intp]) -> Problem:
    nodes, ends = np.unique(problem.ends[links], return_inverse=True)
    arrays = problem.node_failure[nodes], problem.is_terminal[nodes], problem.node_size[nodes]
    return Problem(ends.astype(np.int32), problem.link_failure[links], *arrays)
