"""Orders of nodes and links for the exact engines, and the width of the frontier along them.

The *frontier* is the set of nodes that are placed, but still have a neighbour that is not. The
work of an exact engine grows exponentially with its width. `order_nodes` is the search for an
order: randomized greedy trials, of which the best is kept.
"""

from __future__ import annotations

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.frontier.ordering import order_nodes
from netrel._ext.frontier.schedule import Schedule
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop

Positions = NDArray[np.intp]

LEAST_TRIALS = 6  # the search starts with this many fixed rules, and then goes on at random


def plain_graph(ends: NDArray[np.integer], count: int) -> Graph:
    """Return a graph on `count` nodes in which every node is a terminal and nothing fails."""
    ones = np.ones(count, np.int32)
    failures = np.zeros(len(ends)), np.zeros(count)
    return Graph(ends.astype(np.int32), *failures, ones.astype(np.uint8), ones)


def narrow_order(
    ends: NDArray[np.integer], stop: Stop, *, effort: float = 0, least_trials: int = LEAST_TRIALS
) -> Indices:
    """Return the nodes of some links, in an order that keeps the frontier narrow.

    `ends` has shape (links, 2). Loops and repeated links are ignored. The search may make
    `least_trials` trials, or as many as place `effort` links in all.
    """
    pairs = np.unique(np.sort(ends[np.not_equal(*ends.T)]), axis=0)
    nodes, pairs = np.unique(pairs, return_inverse=True)
    if len(nodes):
        graph, whole = plain_graph(pairs, len(nodes)), np.array([0, len(nodes)], np.int32)
        trials = max(effort / len(pairs), least_trials)
        nodes = nodes[order_nodes(graph, whole, trials, SFC64(0), stop)]
    return nodes.astype(np.int32)


class Profile:
    """The frontier along an order of the nodes, in which node v has the position `rank[v]`.

    `earlier` and `later` have the positions of each link's ends, and `is_last` marks the links
    that lead from a node to its last neighbour. `widths` has the width after each position.
    """

    def __init__(self, ends: NDArray[np.integer], rank: Positions) -> None:
        self.ends, ranks = ends, rank[ends]
        self.earlier: Positions = np.minimum(*ranks.T)
        self.later: Positions = np.maximum(*ranks.T)
        last_neighbour = np.arange(len(rank))
        np.maximum.at(last_neighbour, self.earlier, self.later)
        self.is_last: NDArray[np.bool_] = last_neighbour[self.earlier] == self.later
        self.widths: Positions = np.cumsum(1 - np.bincount(last_neighbour, minlength=len(rank)))

    def link_order(self, goes_first: NDArray[np.bool_] | bool = False) -> Positions:
        """Return the links in the order of their later ends.

        Among the links of one node, those marked in `goes_first` come first, and then those that
        let their earlier end leave the frontier.
        """
        turn = 3 * self.later + np.where(goes_first, 0, 2 - self.is_last)
        return np.argsort(turn * len(self.widths) + self.earlier)

    def schedule(
        self, block_start: Indices, link_failure: Floats, node_failure: Floats
    ) -> Schedule:
        """Return the steps for a network without loops, in which every node is a terminal.

        Block i has the positions from `block_start[i]` up to `block_start[i + 1]`.
        """
        links, ones = self.link_order(), np.ones(len(node_failure), np.int32)
        ends, node_part = self.ends[links].astype(np.int32), len(links) + np.arange(len(ones))
        return Schedule(
            Graph(ends, link_failure[links], node_failure, ones.astype(np.uint8), ones),
            np.searchsorted(self.later[links], block_start).astype(np.int32),
            np.diff(block_start),
            links.astype(np.int32),
            np.where(node_failure > 0, node_part, -1).astype(np.int32),
            np.append(link_failure, node_failure),
            np.zeros(2 * len(links)),
        )
