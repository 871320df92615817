"""The method `zero-variance`: approximate zero-variance importance sampling.

It follows L'Ecuyer, Rubino, Saggadi and Tuffin (2011), and approximates the unreliability of each
partly decided network by the probability of its likeliest cut. This module builds the flow network
in which the kernel finds that cut, and chooses the order of the decisions.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._ext.arrays import Floats
from netrel._ext.importance.zero_variance import ZeroVarianceSampler
from netrel._methods.base import Exact, Method, Options, Plan, Setup
from netrel._methods.evolution.evolution import evolution_of
from netrel._problem.capabilities import FAILING_NODES, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel.errors import LimitError

_SECONDS_PER_WORK = 3e-9
_PILOT_WORK, _PILOT_SAMPLES = 1_000_000, 64
_BYTES_PER_AMOUNT = 16


class _FlowGraph(NamedTuple):
    """A flow network in which each part that can fail is one edge.

    Those edges come first, in the order of their decisions, and `failure` has their q.
    """

    vertex_count: int
    ends: NDArray[np.integer]
    is_two_way: NDArray[np.bool_]
    failure: Floats
    terminals: NDArray[np.integer]


def _ranks(problem: Problem) -> NDArray[np.intp]:
    """Return each node's place in a breadth-first search from the first terminal.

    In that order each terminal is near an earlier one, which keeps the flows short.
    """
    from scipy.sparse import coo_array, csgraph

    count, first = problem.node_count, int(problem.is_terminal.argmax())
    joined = coo_array((np.ones(problem.link_count), tuple(problem.ends.T)), (count, count))
    reached = csgraph.breadth_first_order(joined.tocsr(), first, False, False)
    rank = np.full(count, count)
    rank[reached] = np.arange(len(reached))
    return rank


def _flow_graph(whole: Problem) -> _FlowGraph:
    """Return the flow network of a problem, by splitting each node that can fail.

    Such a node becomes a one-way edge from its entrance to its exit. A link at such a node becomes
    a one-way edge too: the exits of both its ends lead to it, and it leads to both their entrances.
    """
    problem = whole.memo(evolution_of).problem
    count, rank, ends = problem.node_count, _ranks(problem), problem.ends.astype(np.intp)
    failing = np.flatnonzero(problem.node_failure)
    way_out = np.arange(count)
    way_out[failing] = count + np.arange(len(failing))
    is_plain = (way_out[ends] == ends).all(axis=1)
    split = ends[~is_plain]
    own = count + len(failing) + np.arange(split.size).reshape(-1, 2)
    parts = np.concatenate((ends, np.column_stack((failing, way_out[failing]))))
    parts[np.flatnonzero(~is_plain)] = own
    failure = np.append(problem.link_failure, problem.node_failure[failing])
    is_two_way = np.append(is_plain, np.zeros(len(failing), bool))
    node_ranks = np.column_stack((rank[failing], np.full(len(failing), -1)))  # before its links
    ranks = np.concatenate((np.sort(rank[ends]), node_ranks))
    order = np.lexsort((ranks[:, 1], ranks[:, 0], failure == 0))
    leads = [np.column_stack((way_out[end], own[:, 0])) for end in split.T]
    leads += [np.column_stack((own[:, 1], end)) for end in split.T]
    terminals = np.flatnonzero(problem.is_terminal)
    return _FlowGraph(
        count + len(failing) + split.size,
        np.concatenate((parts[order], *leads)),
        np.append(is_two_way[order], np.zeros(2 * split.size, bool)),
        failure[order][: np.count_nonzero(failure)],
        terminals[np.argsort(rank[terminals], kind="stable")],
    )


def _prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    if (evolution := problem.memo(evolution_of)).certain is not None:
        return evolution.exact([])
    graph = problem.memo(_flow_graph)
    if (size := _BYTES_PER_AMOUNT * len(graph.ends) * len(graph.terminals)) > setup.memory_limit:
        raise LimitError(
            f"zero-variance keeps a flow for each terminal, which takes {size / 1e6:,.0f} MB here; "
            "use the method auto, or a larger --memory-limit"
        )
    # The cost of a sample cannot be told from the network's size. Fixed streams count it.
    sampler, drawn = _sampler(problem, options, {}), 0
    while drawn < _PILOT_SAMPLES and sampler.work < _PILOT_WORK:
        drawn += sampler.run(SFC64(drawn), drawn + 1, setup.stop).samples
    return Plan(1e-7 + _SECONDS_PER_WORK * sampler.work / drawn)


def _sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> ZeroVarianceSampler:
    outside = float(problem.memo(evolution_of).vital_down([])[0])
    return ZeroVarianceSampler(*problem.memo(_flow_graph), outside)


METHOD = Method(
    name="zero-variance",
    summary="importance sampling, link by link, by the likeliest cut that is left",
    revision=1,
    capabilities=Capabilities((Connectivity,), (FAILING_NODES,)),
    prepare=_prepare,
    sampler=_sampler,
)
