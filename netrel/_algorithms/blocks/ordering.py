"""A narrow node order for blocks that keep their nodes of degree 2.

Those nodes have weights, so they cannot be reduced away, but they mislead the search. So it orders
the junctions alone, and each chain between two is then put in beside the later one.
"""

from __future__ import annotations

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._ext.arrays import Indices
from netrel._ext.blocks.chains import find_chains
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream
from netrel._ext.sweep.ordering import order_nodes

Positions = NDArray[np.intp]

LEAST_TRIALS = 6


def rank_nodes(ends: Indices, block_start: Indices, effort: float, stop: Stop) -> Positions:
    """Each node's place in the order. Blocks are as for `order_nodes`, and none is a bridge."""
    is_junction = np.bincount(ends.ravel(), minlength=block_start[-1]) > 2
    rings = block_start[:-1][~np.logical_or.reduceat(is_junction, block_start[:-1])]
    is_junction[rings] = is_junction[rings + 1] = True
    paths, path, place = find_chains(_bare(ends, len(is_junction)), is_junction.view(np.uint8))
    junctions_before = np.append(0, np.cumsum(is_junction))
    paths, count = junctions_before[paths], int(junctions_before[-1])
    _, first, bundle, sizes = np.unique(paths @ [count, 1], True, True, True)
    trials = max(effort / max(len(first), 1), LEAST_TRIALS)
    starts = junctions_before[block_start].astype(np.int32)
    rank = np.argsort(
        order_nodes(_bare(paths[first], count), starts, trials, pilot_stream(0, 0), stop)
    )
    ranks = rank[paths]
    turn = np.empty(len(path), np.intp)
    turn[is_junction] = 4 * rank + 1
    turn[~is_junction] = _turns(ranks, sizes[bundle] == 1, count)[path[~is_junction]]
    from_earlier_end = np.where((ranks[:, 0] < ranks[:, 1])[path], place, -place)
    return np.argsort(np.lexsort((from_earlier_end, path, turn)))


def sweep_order(pairs: NDArray[np.integer], trials: float, stop: Stop) -> NDArray[np.integer]:
    """The nodes of some distinct pairs, in a narrow order, as one block and with no weights."""
    nodes, ends = np.unique(pairs, return_inverse=True)
    whole = np.array([0, len(nodes)], np.int32)
    return np.take(nodes, order_nodes(_bare(ends, len(nodes)), whole, trials, SFC64(0), stop))


def _turns(ranks: Positions, is_single: NDArray[np.bool_], count: int) -> Positions:
    """When each path is walked, where a junction's own turn is 4 * its rank + 1.

    The only path that its earlier end still waits for takes that end's place on the frontier, so
    it costs no width ahead of its later end. Any other follows that end.
    """
    earlier, later = np.minimum(*ranks.T), np.maximum(*ranks.T)
    last_neighbour = np.zeros(count, np.intp)
    np.maximum.at(last_neighbour, earlier, later)
    turn = np.where(last_neighbour[earlier] > later, 3, np.where(is_single, 0, 2))
    return np.asarray(4 * later + turn, np.intp)


def _bare(ends: NDArray[np.integer], count: int) -> Graph:
    ones = np.ones(count, np.int32)
    return Graph(
        ends.astype(np.int32), np.zeros(len(ends)), np.zeros(count), ones.astype(np.uint8), ones
    )
