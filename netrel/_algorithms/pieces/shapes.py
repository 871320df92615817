"""A problem as the leaves of a branch decomposition, and the search for a cheap one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._algorithms.ordering import narrow_order
from netrel._ext.arrays import Floats, Indices, Marks
from netrel._ext.pieces.shaping import Elimination, anneal
from netrel._ext.pieces.tree import BIT, SLOT, Tree
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

_TRIVIAL = 30_000  # joins, which take less time than a better tree would
_ROTATIONS_PER_JOIN = 0.3  # so that the search takes a fraction of the time that it may save
_FIRST_ROTATIONS = 40  # for each leaf
_LINKS_PLACED = 400_000  # in the search for an order
# The most that a search can still save: at first, less with each round, and at last.
_BEST_GAIN, _GAIN_PER_ROUND, _LAST_GAIN = 1e6, 30.0, 4.0
_IDLE_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Leaves:
    """Leaf 0 is no link, so that every tree has a merger. Items are the nodes, then the groups."""

    links: NDArray[np.intp]  # of the other leaves
    ends: Indices
    failure: Floats
    first: Indices
    items: Indices
    kinds: Marks
    has_root: NDArray[np.bool_]
    item_parts: NDArray[np.intp]

    def tree(self, mergers: Indices | None = None) -> Tree:
        tree = Tree(self.first, self.items, self.kinds, self.has_root)
        if mergers is not None:
            tree.adopt(mergers)
        return tree


def leaves_of(problem: Problem, root: int | None, derivatives: bool) -> Leaves:
    """A `root` needs no slot. Without one, the leaves serve for any."""
    nodes, links = problem.node_count, np.flatnonzero(np.not_equal(*problem.ends.T))
    ends = np.concatenate(([[-1, -1]], problem.ends[links])).astype(np.int32)
    owners, items = np.arange(1, len(ends)).repeat(2), ends[1:].ravel()
    can_fail = problem.node_failure > 0
    kinds = SLOT + BIT * (can_fail | (derivatives and can_fail.any()))
    if root is not None:
        kinds[root] = BIT * (kinds[root] > SLOT)
    item_parts = problem.link_count + np.arange(nodes)
    if (members := problem.members) is not None:
        groups, numbers = np.unique(members[:, 0], return_inverse=True)
        owners = np.append(owners, 1 + np.searchsorted(links, members[:, 1]))
        items, kinds = np.append(items, nodes + numbers), np.append(kinds, [BIT] * len(groups))
        item_parts = np.append(item_parts, groups)
    keys = np.sort((owners * len(kinds) + items)[kinds[items] > 0])
    return Leaves(
        links,
        ends,
        np.append(1.0, problem.link_failure[links]),
        np.searchsorted(keys, np.arange(len(ends) + 1) * len(kinds)).astype(np.int32),
        (keys % len(kinds)).astype(np.int32),
        kinds.astype(np.uint8),
        (ends == (-2 if root is None else root)).any(axis=1),
        item_parts,
    )


def cheap_shape(leaves: Leaves, work: float, passes: int, stop: Stop) -> tuple[float, Indices]:
    """The forecast and the mergers of a tree for this many passes, which together may take `work`.

    The same arguments give the same tree.
    """
    tree, work = leaves.tree(), work / passes
    best = _eliminated(leaves, tree, False, stop)
    if best[0] * passes < _TRIVIAL or (best[0] == math.inf and len(leaves.ends) > _LINKS_PLACED):
        return best
    if best[0] < math.inf:
        best = min(best, _eliminated(leaves, tree, True, stop), key=lambda shape: shape[0])
    spent, rotations, hope, idle = 0, _FIRST_ROTATIONS * len(leaves.ends), _BEST_GAIN, 0
    while best[0] < hope * work and idle < _IDLE_ROUNDS:
        if spent + rotations > _ROTATIONS_PER_JOIN * passes * min(best[0], work):
            break
        if idle % 2:  # annealing seldom changes the coarse shape, so start anew
            if _eliminated(leaves, tree, False, stop, spent)[0] == math.inf:
                break
        else:
            tree.adopt(best[1])
        anneal(tree, rotations, SFC64(spent), stop)
        idle = 0 if tree.cost < 0.6 * best[0] else idle + 1
        if tree.cost < best[0]:
            best = tree.cost, tree.mergers
        spent, rotations = spent + rotations, 3 * rotations // 2
        hope = max(hope / _GAIN_PER_ROUND, _LAST_GAIN)
    return best


def _eliminated(
    leaves: Leaves, tree: Tree, in_line: bool, stop: Stop, seed: int = 0
) -> tuple[float, Indices]:
    """Eliminate the narrowest first, or else all but the very narrow in the order of a sweep."""
    elimination = Elimination(tree, leaves.first, leaves.items, SFC64(seed))
    elimination.up_to(2 if in_line else 20, stop)
    if in_line:
        order = narrow_order(elimination.skeleton(), stop, effort=_LINKS_PLACED, least_trials=2)
        elimination.in_order(order[::-1].copy())
    elimination.finish()
    return tree.cost, tree.mergers
