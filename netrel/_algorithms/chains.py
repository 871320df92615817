"""Gathers the failures of each chain of links on one of them, so that like cuts become one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.simplify import simplify
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.graph.unionfind import component_labels
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, ROUTES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.registry import TABLES

_GATHERS = Capabilities((Connectivity, *TABLES), (FAILING_NODES, RISK_GROUPS)) | ROUTES
_NEARLY_ONE = 1 - 2**-53


def gather_chains(problem: Problem) -> Problem:
    """A simplified problem with the same mean loss and rows, but other derivatives.

    A chain serves only while it is whole. For routes its other links stay, as perfect ones, since
    they may count as hops or have less capacity.
    """
    _GATHERS.require(problem)
    simple = _without_dead_ends(problem.memo(simplify).problem)
    nodes, pairs = _passages(simple)
    chains = component_labels(simple.link_count, pairs)
    logs = np.bincount(chains, np.log1p(-simple.link_failure)).astype(np.float64)
    np.add.at(logs, chains[pairs[:, 0]], np.log1p(-simple.node_failure[nodes]))
    links, node_failure = np.zeros(simple.link_count), simple.node_failure.copy()
    links[np.unique(chains, return_index=True)[1]] = np.minimum(0.0 - np.expm1(logs), _NEARLY_ONE)
    node_failure[nodes] = 0
    is_alone = np.bincount(chains)[chains] == 1  # which keeps its bits
    links[is_alone] = simple.link_failure[is_alone]
    gathered = replace(simple, link_failure=links, node_failure=node_failure)
    return gathered if problem.is_routed else simplify(gathered).problem


def _without_dead_ends(problem: Problem) -> Problem:
    is_link = np.not_equal(*problem.ends.T)
    plain = Problem(
        problem.ends[is_link],
        problem.link_failure[is_link],
        problem.node_failure,
        problem.is_terminal,
        problem.node_size,
    )
    is_dead = np.zeros(len(problem.part_failure), bool)
    is_dead[np.flatnonzero(is_link)] = find_blocks(plain.graph, Stop())[0] < 0
    if not is_dead.any():
        return problem
    return simplify(problem.with_failure(np.where(is_dead, 1.0, problem.part_failure))).problem


def _passages(problem: Problem) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The nodes that only pass on what they get, each with the two links that it joins.

    One between two pairs of opposite links comes twice, once for each way. Whatever else is up,
    only one of the ways can be of use, so it does not matter that they fail together.
    """
    places = np.flatnonzero(np.not_equal(*problem.ends.T).repeat(2))  # twice a link, plus an end
    ends = problem.ends.ravel()
    places = places[np.lexsort((places % 2, ends[places ^ 1], ends[places]))]
    degree = np.bincount(ends[places], minlength=problem.node_count)
    is_plain = problem.is_terminal == 0
    if problem.is_routed:  # the root's links must stay perfect
        is_plain[problem.ends[(problem.ends == problem.node_count - 1).any(axis=1)]] = False

    def around(count: int) -> NDArray[np.intp]:
        return np.reshape(places[(is_plain & (degree == count))[ends[places]]], (-1, count))

    passages = [around(2)]
    if problem.one_way is not None:
        four = around(4)
        is_paired = (problem.one_way[four // 2] & (four % 2 == [0, 1, 0, 1])).all(axis=1)
        is_paired &= (ends[four[:, ::2] ^ 1] == ends[four[:, 1::2] ^ 1]).all(axis=1)
        passages += [four[is_paired][:, [0, 3]], four[is_paired][:, [1, 2]]]
    found = np.concatenate(passages)
    return ends[found[:, 0]].astype(np.intp), found // 2
