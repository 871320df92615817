"""Nodes by rule. Ties go by canonical order, so that a file's own order plays no part.

The nodes that a rule gives enter a run's hash, so they must stay the same in every release.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from netrel._ext.arrays import Floats
from netrel.errors import InputError
from netrel.network import Network

_MOST_STEPS = 20_000_000  # nodes and links visited in search of the farthest pair
_SWEEPS = 4


def corners(network: Network) -> list[int]:
    """A grid's corners, or else the node nearest to each corner of the box round the network."""
    if found := _grid_corners(network):
        return found
    places = network.coordinates
    if places is None or not np.isfinite(places).all(axis=1).any():
        raise InputError(
            f"{network.name} has no corners, as it is no grid and has no coordinates; "
            "use farthest, or name the nodes"
        )
    places = places[network._canonical.node_order]
    known = np.flatnonzero(np.isfinite(places).all(axis=1))
    places = places[known] - places[known].min(axis=0)
    x, y = (places / np.where(places.any(axis=0), places.max(axis=0), 1)).T
    box = itertools.product((0, 1), repeat=2)
    return [int(known[np.argmin((x - a) ** 2 + (y - b) ** 2)]) for a, b in box]


def _grid_corners(network: Network) -> list[int]:
    """None unless it is a grid of up to three dimensions, numbered row by row."""
    count, (low, high) = len(network.nodes), network._canonical.ends.T.astype(np.int64)
    strides = np.unique(high - low).tolist()
    if strides[:1] != [1] or len(strides) > 3 or len(np.unique(low * count + high)) < len(low):
        return []
    ends = []
    for stride, span in itertools.pairwise([*strides, count]):
        starts = low[high - low == stride]
        is_full = len(starts) == count // span * (span - stride)
        if span % stride or not is_full or (starts % span >= span - stride).any():
            return []
        ends.append((0, span - stride))
    return list(map(sum, itertools.product(*ends)))


def _adjacency(network: Network) -> Any:
    from scipy.sparse import coo_array

    count, ends = len(network.nodes), network._canonical.ends
    first, second = np.concatenate([ends, ends[:, ::-1]]).T
    return coo_array((np.ones(len(first)), (first, second)), shape=(count, count)).tocsr()


def _hops(adjacency: Any, starts: list[int]) -> Floats:
    """To the nearest start, and -1 where there is no path."""
    from scipy.sparse import csgraph

    hops = csgraph.dijkstra(adjacency, indices=starts, unweighted=True, min_only=True)
    return np.where(np.isfinite(hops), hops, -1)


def _last_farthest(hops: Floats) -> int:
    return len(hops) - 1 - int(np.argmax(hops[::-1]))


def farthest_from(network: Network, others: list[int]) -> int:
    hops = _hops(_adjacency(network), others)
    if hops.max() < 1:
        raise InputError("no node is left for farthest: the nodes named reach no other")
    return _last_farthest(hops)


def farthest_pair(network: Network) -> list[int]:
    """The first node that ends a longest shortest path, and the last that far from it.

    A search bounds how far every other node can reach, which rules most of them out. Where the
    steps run out first, it is the farthest pair found.
    """
    adjacency, count = _adjacency(network), len(network.nodes)
    reach = np.full(count, np.inf)
    best = (0.0, 0, 0)  # the hops, minus the first node, and the second

    def search(node: int) -> int:
        nonlocal best
        hops = _hops(adjacency, [node])
        other = _last_farthest(hops)
        np.minimum(reach, hops + hops[other], out=reach, where=hops >= 0)
        best = max(best, (float(hops[other]), -node, other))
        return other

    node = int(np.argmax(np.diff(adjacency.indptr)))
    for _ in range(_SWEEPS):
        node = search(node)
    left = _MOST_STEPS // (count + len(network.ends))
    for node in range(count):
        if not left:
            break
        if (reach[node], -node) > best[:2]:
            search(node)
            left -= 1
    if not best[0]:
        raise InputError(f"no two nodes of {network.name} are joined, so none are farthest")
    return sorted([-best[1], best[2]])
