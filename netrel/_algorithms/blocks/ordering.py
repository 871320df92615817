"""A narrow node order for blocks that keep their nodes of degree 2.

Those nodes have weights, so they cannot be reduced away, but they mislead the greedy search. So the
search orders only the other nodes, the *junctions*, and each chain between two junctions is then
put in beside the later one. On random cubic graphs with subdivided links, that makes exact pairs
about twice as fast as ordering all nodes, and up to 7 times.
"""

from __future__ import annotations

import numpy as np

from netrel._algorithms.ordering import LEAST_TRIALS, Positions, Profile, plain_graph
from netrel._ext.arrays import Indices
from netrel._ext.blocks.chains import find_chains
from netrel._ext.frontier.ordering import order_nodes
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream


def rank_nodes(ends: Indices, block_start: Indices, effort: float, stop: Stop) -> Positions:
    """Return each node's position in the order, after a search that may place `effort` links.

    `ends` has shape (links, 2). Block i has the nodes from `block_start[i]` up to `block_start[i +
    1]`, and no block is a bridge.
    """
    is_junction = np.bincount(ends.ravel(), minlength=block_start[-1]) > 2
    rings = block_start[:-1][~np.logical_or.reduceat(is_junction, block_start[:-1])]
    is_junction[rings] = is_junction[rings + 1] = True
    paths, path, place = find_chains(
        plain_graph(ends, len(is_junction)), is_junction.view(np.uint8)
    )
    junctions_before = np.append(0, np.cumsum(is_junction))
    paths, count = junctions_before[paths], int(junctions_before[-1])
    _, first, bundle, sizes = np.unique(paths @ [count, 1], True, True, True)
    trials = max(effort / max(len(first), 1), LEAST_TRIALS)
    starts = junctions_before[block_start].astype(np.int32)
    rank = np.argsort(
        order_nodes(plain_graph(paths[first], count), starts, trials, pilot_stream(0, 0), stop)
    )
    # Each node gets a turn, which for a junction is 4 * its rank + 1. If a chain is all that its
    # earlier end still waits for, it takes over that end's place on the frontier, so it costs no
    # width to walk it before its later end. Any other chain is walked after its later end.
    profile = Profile(paths, rank)
    path_turn = 4 * profile.later + np.where(profile.is_last, 2 * (sizes[bundle] > 1), 3)
    turn = path_turn[path]
    turn[is_junction] = 4 * rank + 1
    from_earlier_end = np.where((rank[paths[:, 0]] == profile.earlier)[path], place, -place)
    return np.argsort(np.lexsort((from_earlier_end, path, turn)))
