"""Random networks, each drawn again until it is connected.

A name must give the same network for ever. So the bits come from SHAKE-256, all arithmetic on them
is in integers, and no change here may alter the order or the use of a draw.
"""

from __future__ import annotations

import hashlib
import itertools
import struct
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

import numpy as np

from netrel._ext.graph.unionfind import component_labels
from netrel._io.topologies.shapes import Shape

_WORDS = 1024  # in a block of the stream
_SIDE = 2**30  # of the unit square, so that a squared distance fits 63 bits
_MOST_DRAWS, _MOST_PARTS_DRAWN = 1000, 3_000_000

Pair = tuple[int, int]


class Stream:
    """Random integers that depend only on a key, drawn from SHAKE-256."""

    def __init__(self, key: str) -> None:
        self._words = self._read(key)

    @staticmethod
    def _read(key: str) -> Iterator[int]:
        for block in itertools.count():
            data = hashlib.shake_256(f"{key}/{block}".encode()).digest(8 * _WORDS)
            yield from struct.unpack(f"<{_WORDS}Q", data)

    def below(self, limit: int) -> int:
        """Return a random integer from 0 to `limit` - 1, uniform to within 2**-64."""
        return next(self._words) * limit >> 64

    def shuffle(self, items: list[int]) -> None:
        for last in range(len(items) - 1, 0, -1):
            other = self.below(last + 1)
            items[last], items[other] = items[other], items[last]


def connected(draw: Callable[[], Shape], count: int) -> Shape | None:
    """The first draw that joins all `count` nodes, or None if that is too rare."""
    parts = 0
    for _ in range(_MOST_DRAWS):
        shape = draw()
        if component_labels(count, shape.links).max() == 0:
            return shape
        if (parts := parts + count + len(shape.links)) > _MOST_PARTS_DRAWN:
            break
    return None


def _pair(one: int, other: int) -> Pair:
    return (one, other) if one < other else (other, one)


def _shape(links: Iterable[Pair]) -> Shape:
    return Shape(np.array(sorted(links), np.int64).reshape(-1, 2))


def regular(stream: Stream, count: int, degree: int) -> Shape:
    """Return a random regular graph, by the pairing model.

    Link ends are paired at random, and those that made a loop or a repeat are paired again.
    """
    is_dense = 2 * degree >= count  # pairing would jam, so it draws the links that are missing
    links = None
    while links is None:
        links = _pairing(stream, count, count - 1 - degree if is_dense else degree)
    return _shape(set(itertools.combinations(range(count), 2)) - links if is_dense else links)


def _pairing(stream: Stream, count: int, degree: int) -> set[Pair] | None:
    links: set[Pair] = set()
    free = list(range(count)) * degree
    while free:
        if all(pair in links for pair in itertools.combinations(sorted(set(free)), 2)):
            return None
        stream.shuffle(free)
        left: list[int] = []
        for pair in map(_pair, free[::2], free[1::2]):
            if pair[0] == pair[1] or pair in links:
                left += pair
            else:
                links.add(pair)
        free = left
    return links


def geometric(stream: Stream, count: int, radius: Fraction) -> Shape:
    """Points in the unit square, joined when at most `radius` apart."""
    from scipy.spatial import KDTree

    points = np.array([stream.below(_SIDE) for _ in range(2 * count)], np.int64).reshape(-1, 2)
    reach = min(radius, Fraction(3, 2)) * _SIDE
    # The tree only proposes pairs, with room for its rounding.
    near = KDTree(points).query_pairs(float(reach) + 2, output_type="ndarray").astype(np.int64)
    near = near[((points[near[:, 0]] - points[near[:, 1]]) ** 2).sum(axis=1) <= int(reach**2)]
    return Shape(near[np.lexsort(near.T[::-1])], points / _SIDE)


def scale_free(stream: Stream, count: int, new_links: int) -> Shape:
    """Barabási and Albert's growth, from a complete graph of `new_links` + 1 nodes."""
    links = list(itertools.combinations(range(new_links + 1), 2))
    for node in range(new_links + 1, count):
        chosen: set[int] = set()
        while len(chosen) < new_links:
            link, end = divmod(stream.below(2 * len(links)), 2)
            chosen.add(links[link][end])
        links += [(other, node) for other in sorted(chosen)]
    return _shape(links)


def small_world(stream: Stream, count: int, degree: int, chance: Fraction) -> Shape:
    """Watts and Strogatz's ring, each of whose links moves its far end with this chance."""
    steps = range(1, degree // 2 + 1)
    ring = [(node, (node + step) % count) for step in steps for node in range(count)]
    links, degrees = {_pair(*link) for link in ring}, [degree] * count
    for node, old in ring:
        if stream.below(chance.denominator) >= chance.numerator or degrees[node] == count - 1:
            continue
        new = node
        while new == node or _pair(node, new) in links:
            new = stream.below(count)
        links.remove(_pair(node, old))
        links.add(_pair(node, new))
        degrees[old] -= 1
        degrees[new] += 1
    return _shape(links)
