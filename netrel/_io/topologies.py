"""The built-in networks. Nodes are numbered from 1, and grids row by row."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel.errors import InputError
from netrel.network import MAX_LINKS, Network

Links = NDArray[np.int64]

# The numbering of Botev et al. (2011), Figure 1: nodes 1 and 20 are antipodal.
_DODECAHEDRON = np.array([
    (1, 2), (1, 3), (1, 4), (2, 5), (2, 6), (3, 7), (3, 8), (4, 9), (4, 10), (5, 8),
    (5, 11), (6, 9), (6, 12), (7, 10), (7, 13), (8, 14), (9, 15), (10, 16), (11, 12), (11, 17),
    (12, 18), (13, 14), (13, 19), (14, 17), (15, 16), (15, 18), (16, 19), (17, 20), (18, 20),
    (19, 20),
]) - 1  # fmt: skip
_BRIDGE = np.array([(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)]) - 1


def _dodecahedra(copies: int) -> Links:
    """Copies that share nodes 1 and 20."""
    shifts = 18 * np.arange(copies) + (np.arange(copies) > 0)
    shared = (_DODECAHEDRON == 0) | (_DODECAHEDRON == 19)
    links: Links = np.where(shared, _DODECAHEDRON, _DODECAHEDRON + shifts[:, None, None])
    return links.reshape(-1, 2)


def _pairs(first: Links, second: Links) -> Links:
    return np.column_stack([first.ravel(), second.ravel()])


def _in_order(*groups: Links) -> Links:
    links = np.concatenate(groups)
    return links[np.argsort(links[:, 0], kind="stable")]


def _grid(rows: int, columns: int) -> Links:
    node = np.arange(rows * columns).reshape(rows, columns)
    return _in_order(_pairs(node[:, :-1], node[:, 1:]), _pairs(node[:-1], node[1:]))


def _torus(rows: int, columns: int) -> Links:
    node = np.arange(rows * columns).reshape(rows, columns)
    return _in_order(*(_pairs(node, np.roll(node, -1, axis)) for axis in (1, 0)))


def _hypercube(dimension: int) -> Links:
    node = np.arange(2**dimension)
    lower = [node[node & (1 << bit) == 0] for bit in range(dimension)]
    return _in_order(*(_pairs(low, low + (1 << bit)) for bit, low in enumerate(lower)))


class _Family(NamedTuple):
    example: str
    smallest: int
    link_count: Callable[..., int]
    links: Callable[..., Links]


_FAMILIES = {
    "dodecahedron": _Family("", 0, lambda: 30, lambda: _DODECAHEDRON),
    "dodecahedra": _Family("3", 1, lambda copies: 30 * copies, _dodecahedra),
    "grid": _Family("6x6", 1, lambda a, b: 2 * a * b - a - b, _grid),
    "torus": _Family("20x20", 3, lambda a, b: 2 * a * b, _torus),
    "complete": _Family(
        "30", 2, lambda n: n * (n - 1) // 2, lambda n: np.column_stack(np.triu_indices(n, 1))
    ),
    "hypercube": _Family("7", 1, lambda d: d << min(d - 1, 64), _hypercube),
    "ring": _Family("10", 2, int, lambda n: _pairs(np.arange(n), np.arange(1, n + 1) % n)),
    "path": _Family("10", 2, lambda n: n - 1, lambda n: _grid(1, n)),
    "bridge": _Family("", 0, lambda: 5, lambda: _BRIDGE),
    "two-bridges": _Family("", 0, lambda: 11, lambda: np.vstack([_BRIDGE, (3, 4), _BRIDGE + 4])),
}

EXAMPLES = tuple(f"{name}:{family.example}".rstrip(":") for name, family in _FAMILIES.items())


def is_built_in(text: str) -> bool:
    """Whether `text` names a built-in family, well formed or not."""
    return text.partition(":")[0] in _FAMILIES


def built_in(text: str) -> Network:
    """Return a network such as "grid:6x6", without probabilities."""
    name, _, size = text.partition(":")
    family = _FAMILIES[name]
    if not re.fullmatch(re.sub(r"\d+", "[0-9]{1,30}", family.example), size.lower()):
        example = f"{name}:{family.example}".rstrip(":")
        raise InputError(f"cannot read the built-in network {text!r}; write it like {example}")
    sizes = [int(part) for part in size.lower().split("x") if part]
    if any(part < family.smallest for part in sizes):
        raise InputError(f"{text} is too small; its size must be at least {family.smallest}")
    if family.link_count(*sizes) > MAX_LINKS:
        raise InputError(f"{text} has more than {MAX_LINKS:,} links, which is the limit")
    links = family.links(*sizes)
    count = int(links.max(initial=0)) + 1
    coordinates = None
    if name == "grid":
        row, column = np.divmod(np.arange(count), sizes[1])
        coordinates = np.column_stack([column, -row])
    return Network(range(1, count + 1), links, name=text, coordinates=coordinates)
