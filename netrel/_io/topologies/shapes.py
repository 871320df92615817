"""The built-in networks that hold no chance. Grids are numbered row by row, and layer by layer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Links = NDArray[np.int64]


class Shape(NamedTuple):
    links: Links  # of nodes counted from 0
    coordinates: ArrayLike | None = None
    labels: Sequence[str] = ()


# The numbering of Botev et al. (2011), Figure 1: nodes 1 and 20 are antipodal.
_DODECAHEDRON = np.array([
    (1, 2), (1, 3), (1, 4), (2, 5), (2, 6), (3, 7), (3, 8), (4, 9), (4, 10), (5, 8),
    (5, 11), (6, 9), (6, 12), (7, 10), (7, 13), (8, 14), (9, 15), (10, 16), (11, 12), (11, 17),
    (12, 18), (13, 14), (13, 19), (14, 17), (15, 16), (15, 18), (16, 19), (17, 20), (18, 20),
    (19, 20),
]) - 1  # fmt: skip
_BRIDGE = np.array([(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)]) - 1


def dodecahedra(copies: int = 1) -> Shape:
    """Copies that share nodes 1 and 20."""
    shifts = 18 * np.arange(copies) + (np.arange(copies) > 0)
    shared = (_DODECAHEDRON == 0) | (_DODECAHEDRON == 19)
    links = np.where(shared, _DODECAHEDRON, _DODECAHEDRON + shifts[:, None, None])
    return Shape(links.reshape(-1, 2))


def bridge() -> Shape:
    return Shape(_BRIDGE)


def two_bridges() -> Shape:
    return Shape(np.vstack([_BRIDGE, (3, 4), _BRIDGE + 4]))


def _pairs(first: Links, second: Links) -> Links:
    return np.column_stack([each.ravel() for each in np.broadcast_arrays(first, second)])


def _in_order(*groups: Links) -> Links:
    links = np.concatenate(groups)
    return links[np.argsort(links[:, 0], kind="stable")]


def grid(*sides: int) -> Shape:
    node = np.arange(math.prod(sides)).reshape(sides)
    along = (np.moveaxis(node, axis, 0) for axis in reversed(range(len(sides))))
    links = _in_order(*(_pairs(each[:-1], each[1:]) for each in along))
    *layer, row, column = np.unravel_index(node.ravel(), sides)
    places = np.column_stack([column, -row])
    if layer:  # seen at a slant, with steps so chosen that no two nodes meet
        step = 2 * sides[0] + 1
        places = 2 * step * places + np.outer(layer[0], (3, 2))
    return Shape(links, places)


def torus(*sides: int) -> Shape:
    node = np.arange(math.prod(sides)).reshape(sides)
    axes = reversed(range(len(sides)))
    return Shape(_in_order(*(_pairs(node, np.roll(node, -1, axis)) for axis in axes)))


def complete(count: int) -> Shape:
    return Shape(np.column_stack(np.triu_indices(count, 1)))


def hypercube(dimension: int) -> Shape:
    node = np.arange(2**dimension)
    lower = [node[node & (1 << bit) == 0] for bit in range(dimension)]
    return Shape(_in_order(*(_pairs(low, low + (1 << bit)) for bit, low in enumerate(lower))))


def ring(count: int) -> Shape:
    return Shape(_pairs(np.arange(count), np.arange(1, count + 1) % count))


def path(count: int) -> Shape:
    return Shape(grid(1, count).links)


def fat_tree(ports: int, hosts: bool = False) -> Shape:
    """Al-Fares et al. (2008). Numbered from the top: core, aggregation, edge, hosts."""
    half = ports // 2
    sizes: dict[str, tuple[int, ...]]
    sizes = {"core": (half, half), "agg": (ports, half), "edge": (ports, half)}
    if hosts:
        sizes["host"] = ports, half, half
    nodes, places, labels, width = [], [], list[str](), 2 * ports * half * half
    for depth, (tier, size) in enumerate(sizes.items()):
        count = math.prod(size)
        nodes.append(len(labels) + np.arange(count).reshape(size))
        labels += [tier + ".".join(str(x + 1) for x in place) for place in np.ndindex(size)]
        across = (2 * np.arange(count) + 1) * (2 * width // count)
        places.append(np.column_stack([across, np.full(count, -depth * width)]))
    core, aggregation, edge, *below = nodes
    groups = [
        _pairs(core[None], aggregation[..., None]),
        _pairs(aggregation[..., None], edge[:, None]),
        *(_pairs(edge[..., None], each) for each in below),
    ]
    return Shape(_in_order(*groups), np.concatenate(places), labels)
