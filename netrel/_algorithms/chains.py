"""Gathers the failures of each chain of links on one of them, so that like cuts become one.

A chain serves only while it is whole, so this keeps the mean loss and every row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.simplify import simplify
from netrel._ext.arrays import Floats
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.graph.unionfind import component_labels
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, ROUTES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.registry import TABLES

GATHERS = Capabilities((Connectivity, *TABLES), (FAILING_NODES, RISK_GROUPS)) | ROUTES

_LIKELIEST = 0.999  # a part or a chain that fails more often stays as it is

Positions = NDArray[np.intp]


class Chains(NamedTuple):
    """`problem` has the same parts, but the failure of each of `parts` is moved to its carrier."""

    problem: Problem
    is_dead_end: NDArray[np.bool_]  # by part
    parts: Positions
    carriers: Positions
    others_up: Floats  # the chance that the rest of the part's chain is

    def derivatives(self, gathered: Floats) -> Floats:
        """By each part's own q."""
        found = gathered.copy()
        found[self.parts] = 0
        np.add.at(found, self.parts, gathered[self.carriers] * self.others_up)
        return found


def find_chains(problem: Problem) -> Chains:
    GATHERS.require(problem)
    failure, is_dead_end = problem.part_failure, _dead_ends(problem)
    nodes, pairs = _passages(problem, ~is_dead_end[: problem.link_count])
    chain_of, links = component_labels(problem.link_count, pairs), np.unique(pairs)
    parts = np.append(links, problem.link_count + nodes)
    chains = chain_of[np.append(links, pairs[:, 0])]
    logs = np.log1p(-np.minimum(failure[parts], (1 + _LIKELIEST) / 2))
    totals = np.bincount(chains, logs)[chains]
    is_moved = ~np.isin(parts, parts[-np.expm1(totals) > _LIKELIEST])
    is_moved = ~np.isin(chains, chains[~is_moved])
    carriers = np.unique(chain_of, return_index=True)[1][chains[is_moved]]
    parts, logs, totals = parts[is_moved], logs[is_moved], totals[is_moved]
    failure[parts] = 0
    failure[carriers] = 0.0 - np.expm1(totals)
    gathered = problem.with_failure(failure) if len(parts) else problem
    return Chains(gathered, is_dead_end, parts, carriers, np.exp(totals - logs))


def gather_chains(problem: Problem) -> Problem:
    """Simplified, and without dead ends.

    For routes a chain's other links stay, since they may count as hops or have less capacity.
    """
    chains = find_chains(problem.memo(simplify).problem)
    failure = np.where(chains.is_dead_end, 1.0, chains.problem.part_failure)
    return simplify(chains.problem.with_failure(failure)).problem


def _dead_ends(problem: Problem) -> NDArray[np.bool_]:
    """The links that are on no path between terminals."""
    links = np.flatnonzero(np.not_equal(*problem.ends.T))
    nodes = problem.node_failure, problem.is_terminal, problem.node_size
    plain = Problem(problem.ends[links], problem.link_failure[links], *nodes)
    is_dead_end = np.zeros(problem.link_count + problem.node_count, bool)
    is_dead_end[links] = find_blocks(plain.graph, Stop())[0] < 0
    return is_dead_end


def _passages(problem: Problem, is_live: NDArray[np.bool_]) -> tuple[Positions, Positions]:
    """The nodes that only pass on what they get, each with the two links that it joins.

    One between two pairs of opposite links comes twice, once for each way. Whatever else is up,
    only one of the ways can be of use, so it does not matter that they fail together.
    """
    is_link = is_live & np.not_equal(*problem.ends.T)
    places, ends = np.flatnonzero(is_link.repeat(2)), problem.ends.ravel()  # in `ends`
    places = places[np.lexsort((places % 2, ends[places ^ 1], ends[places]))]
    degree = np.bincount(ends[places], minlength=problem.node_count)
    is_plain = problem.is_terminal == 0
    if problem.is_routed:  # the root's links must stay perfect
        is_plain[problem.ends[(problem.ends == problem.node_count - 1).any(axis=1)]] = False

    def around(count: int) -> Positions:
        return np.reshape(places[(is_plain & (degree == count))[ends[places]]], (-1, count))

    passages = [around(2)]
    if problem.one_way is not None:
        four = around(4)
        is_paired = (problem.one_way[four // 2] & (four % 2 == [0, 1, 0, 1])).all(axis=1)
        is_paired &= (ends[four[:, ::2] ^ 1] == ends[four[:, 1::2] ^ 1]).all(axis=1)
        passages += [four[is_paired][:, [0, 3]], four[is_paired][:, [1, 2]]]
    found = np.concatenate(passages)
    return ends[found[:, 0]].astype(np.intp), found // 2
