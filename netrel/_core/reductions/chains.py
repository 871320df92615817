"""The series reduction for tables, risk groups and routes, which keeps every link in its place.

A chain of links serves only while it is whole. So its whole chance of failing is put on one of its
links, the *carrier*, and the others become perfect. The chain's many like cuts then become one.
The other links stay, since they may count as hops, have less capacity or lie in a risk group.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.frontier.reduction import FRONTIER_PROBLEMS
from netrel._core.answer import Answer
from netrel._core.reduction import Goal, Reduction
from netrel._core.tuning import LIKELIEST
from netrel._ext.arrays import Floats
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.graph.unionfind import component_labels
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, ROUTES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.registry import TABLES

Positions = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Chains(Reduction):
    """The child has the same parts, but the failure of each of `parts` is moved to its carrier."""

    parts: Positions
    carriers: Positions
    others_up: Floats  # the chance that the other parts of each one's chain all work

    takes = Capabilities((Connectivity, *TABLES), (FAILING_NODES, RISK_GROUPS)) | ROUTES
    spends_steps = False

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> Chains | None:
        if FRONTIER_PROBLEMS.cover(problem):  # the series rule has done more
            return None
        failure, is_dead_end = problem.part_failure, _dead_ends(problem)
        nodes, pairs = _passages(problem, ~is_dead_end[: problem.link_count])
        chain_of, links = component_labels(problem.link_count, pairs), np.unique(pairs)
        parts = np.append(links, problem.link_count + nodes)
        chains = chain_of[np.append(links, pairs[:, 0])]
        logs = np.log1p(-np.minimum(failure[parts], (1 + LIKELIEST) / 2))
        totals = np.bincount(chains, logs)[chains]
        is_moved = ~np.isin(parts, parts[-np.expm1(totals) > LIKELIEST])
        is_moved = ~np.isin(chains, chains[~is_moved])
        carriers = np.unique(chain_of, return_index=True)[1][chains[is_moved]]
        parts, logs, totals = parts[is_moved], logs[is_moved], totals[is_moved]
        failure[parts] = 0
        failure[carriers] = 0.0 - np.expm1(totals)
        if not goal.sensitivities:  # a dead end may as well be down, and is then deleted
            failure[is_dead_end] = 1
        if np.array_equal(failure, problem.part_failure):
            return None
        return cls((problem.with_failure(failure),), parts, carriers, np.exp(totals - logs))

    def combine(self, answers: Sequence[Answer]) -> Answer:
        [answer] = answers
        if (gathered := answer.sensitivities) is None:
            return answer
        own = gathered.copy()
        own[self.parts] = 0
        np.add.at(own, self.parts, gathered[self.carriers] * self.others_up)
        return Answer(answer.loss, answer.rows, own)

    def reliability(self, reliabilities: Sequence[float]) -> float:
        return reliabilities[0]


class SampledChains(Chains):
    """The same for sensitivities too. The exact engines do without it, and so give every node's."""

    has_sensitivities = True


def _dead_ends(problem: Problem) -> NDArray[np.bool_]:
    """Mark, among all parts, the links that are on no path between terminals."""
    links = np.flatnonzero(np.not_equal(*problem.ends.T))
    nodes = problem.node_failure, problem.is_terminal, problem.node_size
    plain = Problem(problem.ends[links], problem.link_failure[links], *nodes)
    is_dead_end = np.zeros(problem.link_count + problem.node_count, bool)
    is_dead_end[links] = find_blocks(plain.graph, Stop())[0] < 0
    return is_dead_end


def _passages(problem: Problem, is_live: NDArray[np.bool_]) -> tuple[Positions, Positions]:
    """Return the nodes in the middle of chains, and the two links that each joins.

    One between two pairs of opposite links comes twice, once for each way. Whatever else is up,
    only one of the ways can be of use, so it does not matter that they fail together. A node at the
    end of a chain comes with the same link twice.
    """
    is_link = is_live & np.not_equal(*problem.ends.T)
    places, ends = np.flatnonzero(is_link.repeat(2)), problem.ends.ravel()  # in `ends`
    places = places[np.lexsort((places % 2, ends[places ^ 1], ends[places]))]
    degree = np.bincount(ends[places], minlength=problem.node_count)
    is_plain = problem.is_terminal == 0
    if problem.needs_paths:  # the root's links must stay perfect
        is_plain[problem.ends[(problem.ends == problem.node_count - 1).any(axis=1)]] = False

    def around(count: int) -> Positions:
        return np.reshape(places[(is_plain & (degree == count))[ends[places]]], (-1, count))

    passages = [around(2)]
    if problem.one_way is not None:
        four = around(4)
        is_paired = (problem.one_way[four // 2] & (four % 2 == [0, 1, 0, 1])).all(axis=1)
        is_paired &= (ends[four[:, ::2] ^ 1] == ends[four[:, 1::2] ^ 1]).all(axis=1)
        passages += [four[is_paired][:, [0, 3]], four[is_paired][:, [1, 2]]]
        # A node with one way in, or else one way out, is in series with that link.
        is_left = (problem.node_failure > 0) & is_plain
        is_left[ends[np.concatenate(passages)[:, 0]]] = False
        for side in (1, 0):
            ways = places[(places % 2 == side) | ~problem.one_way[places // 2]]
            is_single = is_left & (np.bincount(ends[ways], minlength=len(degree)) == 1)
            passages.append(ways[is_single[ends[ways]]].repeat(2).reshape(-1, 2))
            is_left &= ~is_single
    found = np.concatenate(passages)
    return ends[found[:, 0]].astype(np.intp), found // 2
