"""Turns a problem into the leaves of a branch decomposition, and searches for a cheap tree.

The search is greedy elimination followed by simulated annealing (`_ext/branch/shaping.pyx`). Costs
are in joins, which `_ext/branch/tree.pyx` defines.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._algorithms.ordering import narrow_order
from netrel._ext.arrays import Floats, Indices, Marks
from netrel._ext.branch.shaping import Elimination, anneal
from netrel._ext.branch.tree import BIT, SLOT, Tree
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

_TRIVIAL = 30_000  # joins, which take less time than the search for a better tree would
_ROTATIONS_PER_JOIN = 0.3  # so that the search takes a fraction of the time that it may save
_FIRST_ROTATIONS = 40  # for each leaf, in the first round of annealing
_LINKS_PLACED = 400_000  # in the search for a narrow node order
# The search gives up on a tree that is too dear by more than it can hope to gain. That factor
# starts at the first number, and each round divides it by the second, down to the third.
_BEST_GAIN, _GAIN_PER_ROUND, _LAST_GAIN = 1e6, 30.0, 4.0
# The search also ends after this many rounds in a row that leave over _PROGRESS of the cost.
_IDLE_ROUNDS, _PROGRESS = 9, 0.6
# But it goes on to half its allowance if the tree is sure to be used, which is when the work would
# suffice even for this many times the forecast, as a network that is far from planar may need.
_UNDERESTIMATE = 8
# The longest boundary that greedy elimination makes: alone, and before a narrow order takes over.
_WIDEST, _WIDEST_BEFORE_ORDER = 20, 2


@dataclass(frozen=True, eq=False)
class Leaves:
    """The links of a problem as the leaves of a tree. The items are the nodes, then the groups.

    Leaf 0 is no link, so that every tree has a merger. `ends` and `failure` are by leaf. The
    fields from `first` to `is_staged` are as `Tree` takes them.
    """

    links: NDArray[np.intp]  # the problem's link for each leaf from 1 on
    ends: Indices
    failure: Floats
    first: Indices
    items: Indices
    kinds: Marks
    has_root: NDArray[np.bool_]
    marks: NDArray[np.intp]
    is_staged: bool
    item_parts: NDArray[np.intp]  # the problem's part for each item

    def tree(self, mergers: Indices | None = None) -> Tree:
        """Return a tree over these leaves, with the given mergers or with none yet."""
        tree = Tree(self.first, self.items, self.kinds, self.has_root, self.marks, self.is_staged)
        if mergers is not None:
            tree.adopt(mergers)
        return tree


def ranks_nodes(problem: Problem) -> bool:
    """Say whether the sensitivities include those of nodes that never fail."""
    return problem.has_node_failures or not problem.needs_failing_sets


def leaves_of(
    problem: Problem, root: int | None, sensitivities: bool, is_staged: bool = False
) -> Leaves:
    """Return the leaves of a problem, for one `root` node, or with None for any root.

    A fixed root needs no slot in the states. With `sensitivities`, the states also record whether
    nodes that never fail are down, if the problem `ranks_nodes`. Terminals are left out of that, as
    their failure is the network's. `is_staged` is as `Tree` takes it.
    """
    nodes, links = problem.node_count, np.flatnonzero(np.not_equal(*problem.ends.T))
    ends = np.concatenate(([[-1, -1]], problem.ends[links])).astype(np.int32)
    owners, items = np.arange(1, len(ends)).repeat(2), ends[1:].ravel()
    can_fail = problem.node_failure > 0
    watches_all = sensitivities and ranks_nodes(problem)
    is_terminal = problem.is_terminal.astype(bool) & (problem.rows is None)
    kinds = SLOT + BIT * (can_fail | (watches_all & ~is_terminal))
    if root is not None:
        kinds[root] = BIT * (kinds[root] > SLOT)
    item_parts = problem.link_count + np.arange(nodes)
    if (members := problem.members) is not None:
        groups, numbers = np.unique(members[:, 0], return_inverse=True)
        owners = np.append(owners, 1 + np.searchsorted(links, members[:, 1]))
        items, kinds = np.append(items, nodes + numbers), np.append(kinds, [BIT] * len(groups))
        item_parts = np.append(item_parts, groups)
    leaf_at = np.zeros(nodes, np.intp)
    leaf_at[ends[1:]] = np.arange(1, len(ends))[:, None]
    may_mark = is_terminal & (root is not None) & (np.arange(nodes) != root)
    keys = np.sort((owners * len(kinds) + items)[kinds[items] > 0])
    return Leaves(
        links,
        ends,
        np.append(1.0, problem.link_failure[links]),
        np.searchsorted(keys, np.arange(len(ends) + 1) * len(kinds)).astype(np.int32),
        (keys % len(kinds)).astype(np.int32),
        kinds.astype(np.uint8),
        (ends == (-2 if root is None else root)).any(axis=1),
        np.bincount(leaf_at[may_mark], minlength=len(ends)),
        is_staged,
        item_parts,
    )


def cheap_shape(leaves: Leaves, work: float, passes: int, stop: Stop) -> tuple[float, Indices]:
    """Return the forecast cost of one pass, and the mergers, of the cheapest tree that is found.

    The tree is to serve for `passes` roots, which together may take `work` joins. The same
    arguments give the same tree.
    """
    tree, work = leaves.tree(), work / passes
    best = _eliminated(leaves, tree, False, stop)
    if best[0] * passes < _TRIVIAL or (best[0] == math.inf and len(leaves.ends) > _LINKS_PLACED):
        return best
    if best[0] < math.inf and work * passes > _LINKS_PLACED:
        best = min(best, _eliminated(leaves, tree, True, stop), key=lambda shape: shape[0])
    spent, rotations, hope, idle = 0, _FIRST_ROTATIONS * len(leaves.ends), _BEST_GAIN, 0
    while best[0] < hope * work:
        allowance = _ROTATIONS_PER_JOIN * passes * min(best[0], work)
        is_owed = 2 * spent < allowance and _UNDERESTIMATE * best[0] < work
        if spent + rotations > allowance or (idle >= _IDLE_ROUNDS and not is_owed):
            break
        if idle % 4:  # annealing seldom changes the coarse shape, so mostly start anew
            if _eliminated(leaves, tree, False, stop, spent)[0] == math.inf:
                break
        else:
            tree.adopt(best[1])
        anneal(tree, rotations, SFC64(spent), stop)
        idle = 0 if tree.cost < _PROGRESS * best[0] else idle + 1
        if tree.cost < best[0]:
            best = tree.cost, tree.mergers
        spent, rotations = spent + rotations, 6 * rotations // 5
        hope = max(hope / _GAIN_PER_ROUND, _LAST_GAIN)
    return best


def _eliminated(
    leaves: Leaves, tree: Tree, in_line: bool, stop: Stop, seed: int = 0
) -> tuple[float, Indices]:
    """Rebuild the tree by elimination, and return its cost and its mergers.

    The items that leave the shortest boundaries go first. With `in_line`, all but the very first
    follow a narrow node order instead, as in the frontier method.
    """
    elimination = Elimination(tree, leaves.first, leaves.items, SFC64(seed))
    elimination.up_to(_WIDEST_BEFORE_ORDER if in_line else _WIDEST, stop)
    if in_line:
        order = narrow_order(elimination.skeleton(), stop, effort=_LINKS_PLACED, least_trials=2)
        elimination.in_order(order[::-1].copy())
    elimination.finish()
    return tree.cost, tree.mergers
