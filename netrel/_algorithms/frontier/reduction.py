"""The reduced form of a connectivity problem, which is smaller and has the same unreliability.

Parts on no path between terminals are dropped, the network is split into its biconnected blocks,
and the series, parallel and degree-2 reductions are applied until none is left.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices, Marks
from netrel._ext.frontier.reductions import History, reduce_links
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Clusters, Connectivity, at_most

FRONTIER_PROBLEMS = Capabilities((Connectivity, Clusters), (FAILING_NODES,))


@dataclass(frozen=True, eq=False)
class Reduced:
    """The network is down with probability `settled`, or else when a block of `core` is.

    The blocks share no node, their nodes are consecutive, and the smaller ones come first. The
    criterion of `core` holds for each block on its own. Parts are numbered as in `History`.
    """

    settled: float
    core: Problem
    block_start: Indices  # each block's first node, with one more at the end
    link_part: Indices
    node_part: Indices  # -1 for a node whose failure is in `settled`
    history: History

    @property
    def block_count(self) -> int:
        return len(self.block_start) - 1

    @property
    def node_block(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(self.block_count), np.diff(self.block_start))

    @property
    def unsettled(self) -> float:
        """1 - `settled`, to full relative precision."""
        return float(np.prod(1 - self.history.factors))

    def loss(self, block_failure: Floats) -> float:
        return any_fails(np.append(block_failure, self.settled))


def any_fails(failure: Floats) -> float:
    """The probability that one or more of some independent parts fail."""
    with np.errstate(divide="ignore"):
        return 0.0 - float(np.expm1(np.log1p(-np.minimum(failure, 1.0)).sum()))


def reduce_problem(problem: Problem, stop: Stop) -> Reduced:
    """Reduce a problem that `FRONTIER_PROBLEMS` cover.

    It uses only structure, never a q of 0 or 1, so that sensitivities can be carried back.
    """
    FRONTIER_PROBLEMS.require(problem)
    clusters = problem.graph.max_clusters
    history = History(problem.link_failure, problem.node_failure)
    link_block, node_block, top, pieces = find_blocks(problem.graph, stop)
    never_up = pieces > clusters
    if never_up or np.count_nonzero(problem.is_terminal) <= clusters:
        nothing = np.zeros(0, np.int32)
        core = _problem(nothing.reshape(0, 2), np.zeros(0), np.zeros(0), np.zeros(0, np.uint8), 1)
        if never_up:
            history.rule_out()
        return Reduced(float(never_up), core, np.zeros(1, np.int32), nothing, nothing, history)

    links = np.flatnonzero(link_block >= 0).astype(np.int32)
    ends, is_terminal = problem.ends[links], problem.is_terminal.copy()
    node_part = problem.link_count + np.arange(problem.node_count, dtype=np.int32)
    splits = clusters == 1
    if splits:
        # A cut node between terminals is as good as one. Each block gets its own copy of its top.
        is_terminal[top] = 1
        history.take_out(node_part[is_terminal > 0])
        block = link_block[links, None]
        ends = np.where(top[block] == ends, problem.node_count + block, ends)
        is_terminal = np.append(is_terminal, np.ones(len(top), np.uint8))
        node_block = np.append(node_block, np.arange(len(top), dtype=np.int32))
        node_part = np.where(is_terminal, -1, np.pad(node_part, (0, len(top))))
    else:
        node_block = np.zeros_like(node_block)
    ends, link_part = reduce_links(
        history, ends, links, is_terminal, problem.link_count, splits, stop
    )

    nodes = np.flatnonzero(np.bincount(ends.ravel()))
    sizes = np.bincount(node_block[nodes])
    nodes = nodes[np.lexsort((node_block[nodes], sizes[node_block[nodes]]))]
    position = np.zeros(len(is_terminal), np.int32)
    position[nodes] = np.arange(len(nodes))
    # A terminal without a link is a cluster whatever happens.
    isolated = 0 if splits else int(is_terminal.sum()) - int(is_terminal[nodes].sum())
    failure = history.part_failure
    core = _problem(
        position[ends],
        failure[link_part],
        np.where(node_part[nodes] >= 0, failure[node_part[nodes]], 0.0),
        is_terminal[nodes],
        clusters - isolated,
    )
    block_start = np.append(0, np.cumsum(np.sort(sizes[sizes > 0]))).astype(np.int32)
    settled = any_fails(history.factors)
    return Reduced(settled, core, block_start, link_part, node_part[nodes], history)


def join_blocks(reduced: Reduced, blocks: NDArray[np.intp]) -> tuple[Problem, Indices]:
    """Return some blocks as an ordinary problem, and the number of each of its parts in `history`.

    The blocks share their first terminals, which become one cut node.
    """
    core, node_block = reduced.core, reduced.node_block
    is_kept = np.isin(node_block, blocks)
    links = is_kept[core.ends[:, 0]]
    terminals = np.flatnonzero(is_kept & (core.is_terminal > 0))
    shared = terminals[np.unique(node_block[terminals], return_index=True)[1]]
    is_kept[shared[1:]] = False
    position = np.cumsum(is_kept, dtype=np.int32) - 1
    position[shared] = position[shared[0]]
    joined = _problem(
        position[core.ends[links]],
        core.link_failure[links],
        core.node_failure[is_kept],
        core.is_terminal[is_kept],
        core.graph.max_clusters,
    )
    return joined, np.append(reduced.link_part[links], reduced.node_part[is_kept])


def _problem(
    ends: Indices, link_failure: Floats, node_failure: Floats, is_terminal: Marks, clusters: int
) -> Problem:
    sizes = np.ones(len(is_terminal), np.int32)
    return Problem(ends, link_failure, node_failure, is_terminal, sizes, at_most(clusters))
