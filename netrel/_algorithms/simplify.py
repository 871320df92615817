"""Deletion and contraction of the parts whose state is certain, by union-find.

Links that are always down are deleted, as are loops, and links that never fail are contracted.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.arcs import route_arcs
from netrel._ext.arrays import Floats, Indices
from netrel._problem.capabilities import (
    DEPENDENCE,
    FAILING_NODES,
    NODE_WEIGHTS,
    RISK_GROUPS,
    ROUTES,
    Capabilities,
)
from netrel._problem.problem import Problem
from netrel._problem.questions.pairs import TwoPathsWhileDisconnected
from netrel._problem.questions.registry import PARTITIONS, TABLES

_SIMPLIFIES = (
    Capabilities((*PARTITIONS, *TABLES), (FAILING_NODES, DEPENDENCE, NODE_WEIGHTS, RISK_GROUPS))
    | Capabilities((TwoPathsWhileDisconnected,), (FAILING_NODES, NODE_WEIGHTS))
    | ROUTES
)


@dataclass(frozen=True, eq=False)
class Simplified:
    """A smaller problem, and where its links and nodes come from."""

    problem: Problem
    links: Indices  # the original position of each link that is left
    nodes: Indices  # the node that each original node became


def simplify(problem: Problem) -> Simplified:
    """Return the problem without its certain parts. This keeps every probability of failure.

    What is left has no probability of 1, and no loop but its risk groups. A link that cannot fail
    has an end or a group that can: the others are contracted, and `node_size` counts what was
    merged. A node that is always down is left isolated. Failures must be independent, or `links`
    used to follow the change. Where routes matter, nothing is contracted: links on no route go,
    and the nodes that are left idle become one.
    """
    _SIMPLIFIES.require(problem)
    ends, failure = problem.ends, problem.node_failure
    usable = ~problem.with_members(problem.link_failure == 1) & (failure[ends] < 1).all(axis=1)
    mended = replace(problem, node_failure=np.where(failure < 1, failure, 0.0))
    if problem.needs_paths:
        usable = np.bincount(route_arcs(problem, usable).links, minlength=len(usable)) > 0
        is_idle = (problem.is_terminal == 0) & (mended.node_failure == 0)
        is_idle[ends[usable]] = False
        nodes = (np.where(is_idle, 0, np.cumsum(~is_idle)) - (not is_idle.any())).astype(np.int32)
    else:
        is_perfect = ~problem.with_members(problem.link_failure > 0)
        nodes = problem.components(is_perfect & (failure[ends] == 0).all(axis=1))
    simple = restricted(mended, usable, nodes)
    links, nodes = (
        np.arange(len(x), dtype=np.int32) for x in (simple.links, simple.problem.weights)
    )
    simple.problem.remember(simplify, lambda: Simplified(simple.problem, links, nodes))
    return simple


def restricted(problem: Problem, is_kept: NDArray[np.bool_], nodes: Indices) -> Simplified:
    """Keep some links, with their risk groups, and merge the nodes that get the same number.

    Loops go. Of the nodes that become one, only one may be able to fail.
    """
    merged = nodes[problem.ends]
    is_kept, members = is_kept & (merged[:, 0] != merged[:, 1]), problem.members
    if members is not None:
        members = members[is_kept[members[:, 1]] & (problem.link_failure[members[:, 0]] > 0)]
        is_kept[members[:, 0]] = True
        members = (np.cumsum(is_kept, dtype=np.int32) - 1)[members] if len(members) else None
    links = np.flatnonzero(is_kept).astype(np.int32)

    def added(values: NDArray[np.number]) -> Floats:
        return np.bincount(nodes, values).astype(np.float64)

    transport = problem.transport
    simple = replace(
        problem,
        ends=merged[links],
        link_failure=problem.link_failure[links],
        node_failure=added(problem.node_failure),
        is_terminal=(added(problem.is_terminal) > 0).astype(np.uint8),
        node_size=added(problem.node_size).astype(np.int32),
        node_weight=None if problem.node_weight is None else added(problem.node_weight),
        members=members,
        rows=problem.rows and problem.rows._replace(ends=nodes[problem.rows.ends]),
        one_way=None if problem.one_way is None else problem.one_way[links],
        transport=transport
        and transport._replace(capacity=transport.capacity[links], demand=added(transport.demand)),
    )
    return Simplified(simple, links, nodes)
