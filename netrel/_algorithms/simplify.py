"""Takes out of a problem what is certain: loops, and parts that always or never fail."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netrel._ext.arrays import Indices
from netrel._problem.capabilities import DEPENDENCE, FAILING_NODES, NODE_WEIGHTS, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import PARTITIONS

_SIMPLIFIES = Capabilities(PARTITIONS, (FAILING_NODES, DEPENDENCE, NODE_WEIGHTS))


@dataclass(frozen=True, eq=False)
class Simplified:
    problem: Problem
    links: Indices  # the original position of each link that is left
    nodes: Indices  # the node that each original node became


def simplify(problem: Problem) -> Simplified:
    """Settle what is certain. This keeps unreliability, for every criterion and every q ** t.

    What is left has no loop and no probability of 1. A link that cannot fail has an end that
    can: the others are contracted, and `node_size` counts what was merged. A node that is always
    down is left isolated. Failures must be independent, or `links` used to follow the change.
    """
    _SIMPLIFIES.require(problem)
    ends, failure = problem.ends, problem.node_failure
    nodes = problem.components((problem.link_failure == 0) & (failure[ends] == 0).all(axis=1))
    merged = nodes[ends]
    usable = (problem.link_failure < 1) & (failure[ends] < 1).all(axis=1)
    links = np.flatnonzero(usable & (merged[:, 0] != merged[:, 1])).astype(np.int32)
    simple = replace(
        problem,
        ends=merged[links],
        link_failure=problem.link_failure[links],
        node_failure=np.bincount(nodes, np.where(failure < 1, failure, 0.0)).astype(np.float64),
        is_terminal=(np.bincount(nodes, problem.is_terminal) > 0).astype(np.uint8),
        node_size=np.bincount(nodes, problem.node_size).astype(np.int32),
    )
    if problem.node_weight is not None:
        simple = replace(
            simple, node_weight=np.bincount(nodes, problem.node_weight).astype(np.float64)
        )
    return Simplified(simple, links, nodes)
