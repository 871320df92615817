"""Splits a network into its blocks (biconnected components), by depth-first search."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Blocks:
    """A problem, and the block of each of its links and nodes.

    `problem` has no loops and no parallel links, so a bridge is a block of one link. A cut node
    lies in several blocks. `node_block` gives it to one at most, and it is the `top` of the others.
    """

    problem: Problem
    link_block: Indices
    node_block: Indices  # -1 for one node of each component
    top: Indices  # by block: its node that is nearest to where the search began
    link_counts: NDArray[np.intp]  # by block

    @property
    def count(self) -> int:
        return len(self.top)

    @property
    def bridge_failure(self) -> Floats:
        """By block: the failure probability of its link if it is a bridge, else -1."""
        failure = np.empty(self.count)
        failure[self.link_block] = self.problem.link_failure
        return np.where(self.link_counts == 1, failure, -1.0)

    def memberships(self) -> tuple[Indices, Indices]:
        """Return a node and a block for each node of each block. The top nodes come last."""
        nodes = np.flatnonzero(self.node_block >= 0).astype(np.int32)
        blocks = np.arange(self.count, dtype=np.int32)
        return np.append(nodes, self.top), np.append(self.node_block[nodes], blocks)


def split(problem: Problem, stop: Stop) -> Blocks:
    """Merge the parallel links of a problem without loops, and find all its blocks."""
    low, high = np.minimum(*problem.ends.T), np.maximum(*problem.ends.T)
    key = low.astype(np.int64) * problem.node_count + high
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    merged = replace(
        problem,
        ends=problem.ends[order[starts]],
        link_failure=np.multiply.reduceat(problem.link_failure[order], starts),
        is_terminal=np.ones(problem.node_count, np.uint8),
    )
    link_block, node_block, top, _ = find_blocks(merged.graph, stop)
    return Blocks(merged, link_block, node_block, top, np.bincount(link_block, minlength=len(top)))
