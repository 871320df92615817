"""The checks on what a `Network` is built from, each of which returns its immutable form."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netrel._common.values import node_name
from netrel._ext.arrays import Floats, Indices, frozen
from netrel.errors import InputError

MAX_LINKS = 10_000_000
MAX_NODES = 20_000_000


def checked_names(nodes: Iterable[object]) -> tuple[str, ...]:
    names = tuple(map(node_name, nodes))
    if not names:
        raise InputError("the network is empty: it has no nodes")
    if len(names) > MAX_NODES:
        raise InputError(f"the network has {len(names):,} nodes; the limit is {MAX_NODES:,}")
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(f"two nodes have the name {repeated!r}; rename one")
    return names


def checked_ends(ends: ArrayLike, node_count: int) -> Indices:
    problem = "ends must hold one pair of node positions per link"
    try:
        pairs = np.asarray(ends)
    except ValueError:
        raise InputError(problem) from None
    if pairs.size == 0:
        return frozen(np.empty((0, 2)), np.int32)
    if pairs.shape[1:] != (2,) or pairs.dtype.kind not in "iu":
        raise InputError(problem)
    if pairs.min() < 0 or pairs.max() >= node_count:
        raise InputError(f"{problem}, from 0 to {node_count - 1}")
    if len(pairs) > MAX_LINKS:
        raise InputError(f"the network has {len(pairs):,} links; the limit is {MAX_LINKS:,}")
    return frozen(pairs, np.int32)


def checked_one_way(given: ArrayLike | None, ends: Indices) -> NDArray[np.bool_] | None:
    if given is None:
        return None
    flags = np.asarray(given)
    if flags.shape not in ((), (len(ends),)) or not np.isin(flags, (0, 1)).all():
        raise InputError("one_way must be True or False, once or for each link")
    flags = (flags != 0) & np.not_equal(*ends.T)
    return frozen(flags, np.bool_) if flags.any() else None


def broadcast(given: ArrayLike, count: int, complaint: str) -> Floats:
    """Return `count` floats from one number or from that many, or else raise the complaint."""
    try:
        return np.broadcast_to(np.asarray(given, np.float64), (count,))
    except (TypeError, ValueError):
        raise InputError(complaint) from None


def checked_capacity(given: ArrayLike | None, count: int) -> Floats | None:
    if given is None:
        return None
    capacity = broadcast(given, count, "capacity must be one number, or one per link")
    if not (capacity >= 0).all():
        raise InputError("every link needs a capacity of 0 or more; inf is no limit")
    return frozen(capacity + 0.0, np.float64)


def checked_coordinates(coordinates: ArrayLike | None, count: int) -> Floats | None:
    if coordinates is None:
        return None
    try:
        return frozen(np.reshape(coordinates, (count, 2)), np.float64)
    except (TypeError, ValueError):
        raise InputError("coordinates must hold one (x, y) per node") from None


def amounts(given: ArrayLike | None, count: int, what: str) -> Floats | None:
    if given is None:
        return None
    amounts = broadcast(given, count, f"{what} must be one number, or {count} of them")
    if ((amounts < 0) | np.isinf(amounts)).any():
        raise InputError(f"{what} must be finite, and 0 or more")
    return frozen(amounts + 0.0, np.float64)


def one_each(
    texts: Sequence[str | None] | None, count: int, what: str
) -> tuple[str | None, ...] | None:
    if texts is None:
        return None
    if len(texts) != count:
        raise InputError(f"{what} has {len(texts)} entries, but {count} are needed")
    return tuple(None if text is None else node_name(text) for text in texts)
