"""Two opposite one-way links that are alike act as one two-way link.

A search from the sources tries only the one that starts at the end which it reaches first, and a
maximum flow gains from at most one of them. So only the law of each matters, and not whether they
fail together. A network that is left with no one-way link has all the tools of plain connectivity.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netrel._algorithms.simplify import restricted
from netrel._core.reduction import Affine, Goal
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import ROUTES
from netrel._problem.problem import Problem


class OppositeLinks(Affine):
    """Links in risk groups stay as they are. The two of a pair differ in their sensitivities."""

    takes, spends_steps = ROUTES, False

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> OppositeLinks | None:
        if problem.one_way is None:
            return None
        is_free = problem.one_way.copy()
        if problem.members is not None:
            is_free[problem.members[:, 1]] = False
        links, transport = np.flatnonzero(is_free), problem.transport
        tails, heads = problem.ends[links].T
        figures = [problem.link_failure, *([transport.capacity] if transport else [])]
        pair = np.minimum(tails, heads) * np.int64(problem.node_count) + np.maximum(tails, heads)
        keys = np.array([*(each[links] for each in figures), pair])
        order = np.lexsort((tails > heads, *keys))
        links, keys, tails = links[order], keys[:, order], tails[order]
        is_pair = (keys[:, 1:] == keys[:, :-1]).all(axis=0) & (tails[1:] != tails[:-1])
        one_way, is_kept = problem.one_way.copy(), np.ones(problem.link_count, bool)
        one_way[links[:-1][is_pair]] = is_kept[links[1:][is_pair]] = False
        if is_kept.all():
            return None
        both_ways = replace(problem, one_way=one_way if one_way[is_kept].any() else None)
        nodes = np.arange(problem.node_count, dtype=np.int32)
        return cls((restricted(both_ways, is_kept, nodes).problem,))
