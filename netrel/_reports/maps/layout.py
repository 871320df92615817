"""Where nodes and links go in a picture. Nothing here is random."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from netrel._ext.arrays import Floats, Indices
from netrel._reports.maps import projection
from netrel.network import Network

_PIVOTS = 30
_MOST_RELAXED_NODES = 250  # relaxing takes every distance between two nodes
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_CURVE = np.linspace(0, 1, 25)[:, None]


def node_positions(network: Network) -> Floats:
    """The network's own coordinates where it has them, and a layout by distance elsewhere."""
    from scipy.sparse import coo_array, csgraph

    count, ends = len(network.nodes), network.ends
    ends = ends[ends[:, 0] != ends[:, 1]]
    one_way = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(count, count))
    adjacency = ((one_way + one_way.T) > 0).astype(float).tocsr()
    _, component = csgraph.connected_components(adjacency, directed=False)

    given = network.coordinates
    positions = np.full((count, 2), np.nan) if given is None else np.array(given)
    is_known = np.isfinite(positions).all(axis=1)
    if not is_known.any() or not np.ptp(positions[is_known], axis=0).any():
        return _packed(adjacency, component)  # one shared point says nothing
    if projection.is_on_earth(positions[is_known], network._in_degrees):
        positions[is_known] = projection.projected(positions[is_known])
    corner, size = positions[is_known].min(axis=0), np.ptp(positions[is_known], axis=0).max()
    is_anchored = np.isin(component, component[is_known])
    if len(loose := np.flatnonzero(is_anchored & ~is_known)):
        positions[loose] = _between_neighbours(
            adjacency, positions, loose, np.flatnonzero(is_known)
        )
        positions[loose] += 0.04 * size * _spiral(len(loose))  # a leaf would hide its neighbour
    if len(adrift := np.flatnonzero(~is_anchored)):
        block = _packed(adjacency[adrift][:, adrift], component[adrift])
        share = min(math.sqrt(len(adrift) / count), 0.5)
        block *= share * size / max(np.ptp(block, axis=0).max(), 1)
        positions[adrift] = block - block.max(axis=0) * (0, 1) + corner - (0, 0.08 * size)
    return _unstacked(positions, 0.015 * size)


def _spiral(count: int) -> Floats:
    """Unit vectors, no two alike."""
    angles = _GOLDEN_ANGLE * np.arange(count) + 1
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _unstacked(positions: Floats, gap: float) -> Floats:
    """Move apart the nodes that share a point, or the links between them could not be seen."""
    _, first = np.unique(positions, axis=0, return_index=True)
    later = np.setdiff1d(np.arange(len(positions)), first)
    positions[later] += gap * _spiral(len(later))
    return positions


def _between_neighbours(adjacency: Any, positions: Floats, loose: Any, known: Any) -> Floats:
    """Each loose node at the mean of its neighbours."""
    from scipy.sparse import csgraph, linalg

    laplacian: Any = csgraph.laplacian(adjacency)
    laplacian = laplacian.tocsr()[loose]
    pull = -laplacian[:, known] @ positions[known]
    return np.reshape(linalg.spsolve(laplacian[:, loose].tocsc(), pull), (-1, 2))


def _packed(adjacency: Any, component: Any) -> Floats:
    """Lay out each component, with links of about length 1, and put them in rows."""
    order = np.argsort(component, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(component[order])) + 1)
    groups.sort(key=len, reverse=True)
    shapes = [
        _by_distance(adjacency[nodes][:, nodes])
        if len(nodes) > 2
        else np.eye(2, k=-1)[: len(nodes)]
        for nodes in groups
    ]
    sizes = np.array([np.ptp(shape, axis=0) + 1 for shape in shapes])
    width = max(sizes[:, 0].max(), 1.3 * math.sqrt(sizes.prod(axis=1).sum()))
    positions, left, top, row_height = np.empty((len(component), 2)), 0.0, 0.0, 0.0
    for nodes, shape, (across, down) in zip(groups, shapes, sizes.tolist(), strict=True):
        if left + across > width:
            left, top, row_height = 0.0, top - row_height, 0.0
        positions[nodes] = shape - shape.min(axis=0) + (left, top - down)
        left, row_height = left + across, max(row_height, down)
    return positions


def _by_distance(adjacency: Any) -> Floats:
    """Lay out a connected graph by pivot MDS, followed by Kamada and Kawai's method if small."""
    count = adjacency.shape[0]
    positions = _pivot_scaling(adjacency)
    if count <= _MOST_RELAXED_NODES:
        import networkx

        positions /= np.abs(positions).max()
        start = dict(enumerate(positions + 0.05 * _spiral(count)))
        graph = networkx.from_scipy_sparse_array(adjacency)
        relaxed = networkx.kamada_kawai_layout(graph, pos=start)
        positions = np.array([relaxed[node] for node in range(count)])
    first, second = adjacency.nonzero()
    spans = positions[first] - positions[second]
    # Turned so that the links of a grid run across and down.
    turn = np.angle(((spans @ np.array([1, 1j])) ** 4).sum()) / 4
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    positions = positions @ rotation / np.hypot(*spans.T).mean()
    return _unstacked(positions.round(6), 0.4)


def _pivot_scaling(adjacency: Any) -> Floats:
    """Brandes and Pich's pivot MDS, with each pivot as far as can be from those before it."""
    from scipy.sparse import csgraph

    nearest, rows = np.full(adjacency.shape[0], np.inf), []
    for _ in range(min(_PIVOTS, len(nearest))):
        (distances,) = csgraph.dijkstra(adjacency, indices=[nearest.argmax()], unweighted=True)
        nearest = np.minimum(nearest, distances)
        rows.append(distances**2)
    squares = np.array(rows)
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    strengths, directions = np.linalg.eigh(squares @ squares.T)
    weights = np.maximum(strengths[:-3:-1], 1e-12 * strengths[-1]) ** -0.25
    return np.asarray(squares.T @ directions[:, :-3:-1] * weights)


def link_paths(positions: Floats, ends: Indices) -> list[Floats]:
    """A straight line per link; parallel links fan out in arcs, and loops are nested circles."""
    pairs = np.sort(ends, axis=1)
    lines = positions[pairs]
    key = pairs[:, 0].astype(np.int64) * len(positions) + pairs[:, 1]
    _, bundle, sizes = np.unique(key, return_inverse=True, return_counts=True)
    order, rank = np.argsort(bundle, kind="stable"), np.empty(len(key), int)
    rank[order] = np.arange(len(key)) - (np.cumsum(sizes) - sizes)[bundle[order]]
    is_loop = pairs[:, 0] == pairs[:, 1]
    radius = min(0.025, 0.2 / math.sqrt(len(positions))) * (np.ptp(positions, axis=0).max() or 1)
    paths = list(lines)
    for link in np.flatnonzero(is_loop | (sizes[bundle] > 1)).tolist():
        (start, end), size = lines[link], sizes[bundle[link]]
        if is_loop[link]:
            circle = np.hstack([np.sin(2 * np.pi * _CURVE), 1 - np.cos(2 * np.pi * _CURVE)])
            paths[link] = start + radius * (1 + rank[link] / max(size - 1, 2)) * circle
        else:
            bend = (rank[link] - (size - 1) / 2) * min(0.6, 2.4 / size)
            sideways = (end - start)[::-1] * (-1, 1)
            paths[link] = start + _CURVE * (end - start) + bend * _CURVE * (1 - _CURVE) * sideways
    for link in np.flatnonzero(ends[:, 0] > ends[:, 1]).tolist():
        paths[link] = paths[link][::-1]
    return paths
