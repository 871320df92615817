"""The arcs that a walk from the root to a terminal can take, by two breadth-first searches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netrel._ext.arrays import Indices
from netrel._ext.graph.search import fewest_hops
from netrel._problem.problem import Problem


class Arcs(NamedTuple):
    """Links with a direction, in the order of rising `earliest`.

    `earliest` is the fewest hops in which a walk from the root can pass the arc. `latest` is the
    most from which it can still reach a terminal within the hop limit.
    """

    links: Indices
    tails: Indices
    heads: Indices
    earliest: Indices
    latest: Indices


def route_arcs(problem: Problem, usable: NDArray[np.bool_]) -> Arcs:
    """Return the arcs of the `usable` links that lie on a walk from the root within the hop limit.

    The root is the last node. A two-way link gives up to two arcs.
    """
    count, usable = problem.node_count, usable & np.not_equal(*problem.ends.T)
    back = usable if problem.one_way is None else usable & ~problem.one_way
    links = np.append(np.flatnonzero(usable), np.flatnonzero(back))
    tails, heads = np.concatenate((problem.ends[usable], problem.ends[back, ::-1])).T
    leads_to, targets = np.column_stack((back, usable)), np.flatnonzero(problem.is_terminal[:-1])

    def hops(starts: ArrayLike, ways: NDArray[np.bool_]) -> Indices:
        found = fewest_hops(problem.graph, starts, np.ascontiguousarray(ways).view(np.uint8))
        return np.where(found < 0, 2 * count, found)

    earliest, after = 1 + hops([count - 1], leads_to)[tails], hops(targets, leads_to[:, ::-1])
    latest = min(problem.question.hop_limit or 2 * count, 2 * count) - after[heads]
    order = np.argsort(earliest, stable=True)
    order = order[(earliest <= latest)[order]]
    return Arcs(*(each[order].astype(np.int32) for each in (links, tails, heads, earliest, latest)))
