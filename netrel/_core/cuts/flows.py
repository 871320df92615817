"""Cuts by maximum flows: the smallest, the likeliest, and those between large sets of nodes.

With the weight -ln q on each part, a minimum cut is a likeliest one. Each terminal in turn is cut
from all those before it, so the likeliest cut of all is among the cuts found.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import NDArray

from netrel._algorithms.simplify import simplify
from netrel._core.cuts.family import Cuts, Integers
from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.flow import INFINITE_WEIGHT, FlowNetwork
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem

Weights = NDArray[np.int64]

# Flows are in whole numbers, so that no rounding is left on an arc that should be full.
_WEIGHT_UNIT = 2**24
# Blobs have so many nodes at first, and each further size is so many times larger.
_SMALLEST_BLOB, _BLOB_GROWTH = 5, 8
_FAR = 3  # times a blob's size: the fewest nodes on each side of a far cut
_CHEAP_NODES = 2000  # a network that is so many times smaller gets more rounds of blobs
_DENSE = 3  # links for each node, from which a site may be too small for a blob


class Separation(NamedTuple):
    cuts: Cuts  # with the number of nodes on the source's side as their effects
    sources: Indices
    is_complete: bool  # whether the work allowed a turn for every terminal


def flow_weight(log_probability: float) -> int:
    return int(min(-log_probability * _WEIGHT_UNIT, INFINITE_WEIGHT))


def flow_weights(failure: Floats) -> Weights:
    with np.errstate(divide="ignore"):
        weights = np.ceil(-np.log(failure) * _WEIGHT_UNIT)
    return np.asarray(weights.clip(max=INFINITE_WEIGHT), np.int64)


def work_budget(problem: Problem) -> int:
    """The arcs that one round of flows may look at, which is as a rule plenty."""
    return 2_000_000 + 100 * problem.link_count


class Separator:
    """The flow network of a simplified problem, in which a node that can fail is an arc.

    Terminals do not fail in it: one that does is a cut by itself.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        labels = problem.memo(intact_components)
        terminals = Generator(SFC64(0)).permutation(np.flatnonzero(problem.is_terminal))
        degrees = np.bincount(problem.ends.ravel(), minlength=problem.node_count)
        # Hubs go first: until one is a sink, every search through it looks at all its links.
        terminals = terminals[
            np.argsort(-(degrees[terminals] ** 2 // max(problem.link_count, 1)), stable=True)
        ]
        self.roots = _first_in_each(labels, terminals)
        company = np.bincount(labels, problem.is_terminal)[labels]  # terminals within reach
        is_large = problem.partition.can_lose(np.bincount(labels, problem.node_size)[labels])
        self.terminals = terminals[((company > 1) & is_large)[terminals]]
        self.flows = _flow_network(problem, problem.is_terminal == 0)

    def separate(
        self, weights: Weights, limit: int, slack: int, budget: int, stop: Stop
    ) -> Separation:
        return _separate(
            self.flows, weights, self.roots, self.terminals, limit, slack, budget, stop
        )

    def smallest_size(self, never: int, stop: Stop) -> int:
        problem, failure = self.problem, self.problem.part_failure
        # A terminal's links are a cut unless one of them is perfect, and so is the terminal.
        counts = np.where(problem.link_failure > 0, 1.0, np.inf).repeat(2)
        stars = np.bincount(problem.ends.ravel(), counts, problem.node_count)
        size = int(np.where(problem.node_failure > 0, 1, stars)[self.terminals].min(initial=never))
        weights = np.where(failure > 0, 1, INFINITE_WEIGHT)
        budget = 30_000_000 + 500 * len(failure)
        # Showing that no single component is a cut takes far less work than the true size.
        for limit in (size, 2) if size > 1 else ():
            found, _, is_complete = self.separate(weights, limit, 0, budget, stop)
            if is_complete:
                return int(found.sizes.min(initial=limit))
        return 1


def intact_components(problem: Problem) -> Indices:
    return problem.components(np.ones(problem.link_count, bool))


def smallest_cut_size(problem: Problem, stop: Stop) -> int:
    """How many components with 0 < q < 1 must at least be down for the network to be down.

    Components with q = 1 are always down, and not counted. For the pair and component measures
    it is the number needed to split any component that those leave. The figure is exact there
    and for terminal connectivity, unless the work runs out; otherwise it is a lower bound. It is
    0 if the network is always down, and one more than there are such components if it never is.
    """
    failure = problem.part_failure
    never = int(np.count_nonzero((failure > 0) & (failure < 1))) + 1
    if problem.question.is_probability and (sure := certain_loss(problem)) is not None:
        return 0 if sure else never
    simple = simplify(problem).problem
    separator = Separator(simple)
    size = separator.smallest_size(never, stop)
    if (clusters := problem.graph.max_clusters) > 1 and not simple.has_node_failures:
        # Each cluster that parts has a whole cut around it, and a link borders only two.
        missing = clusters + 1 - len(separator.roots)
        size = max(missing, -(-(missing + 1) * size // 2))
    return size


def far_parts(problem: Problem, least_log: float, stop: Stop) -> NDArray[np.bool_]:
    """Mark the parts of cuts that have many nodes on both sides, and at least this log-probability.

    Flows between single nodes stop at the links around one of them, unless another cut is likelier.
    So they also run between *blobs*, small connected sets that are made unbreakable, whose own
    links are too many to get in the way. A blob that straddles a cut hides it, and a site may get
    none, so there are several rounds of random blobs of each size: more where rounds are cheap.
    """
    flows = _flow_network(problem, np.ones(problem.node_count, bool))
    labels, weights = problem.memo(intact_components), flow_weights(problem.part_failure)
    is_far, random = np.zeros(len(weights), bool), Generator(SFC64(0))
    total, limit = float(problem.node_size.sum()), flow_weight(least_log)
    patience = 2 + min(_CHEAP_NODES // problem.node_count, _BLOB_GROWTH)

    def finds_more(centres: Integers, size: int, least_side: int) -> bool:
        blocked = weights.copy()
        blocked[_blobs(problem, centres, size, is_far, random)] = INFINITE_WEIGHT
        roots, budget = _first_in_each(labels, centres), 1_000_000 + 12 * problem.link_count
        cuts = _separate(flows, blocked, roots, centres, limit, limit, budget, stop).cuts
        found = cuts.where(np.minimum(cuts.effects, total - cuts.effects) >= least_side).members
        is_new = not is_far[found].all()
        is_far[found] = True
        return is_new

    if problem.link_count >= _DENSE * problem.node_count:
        finds_more(random.permutation(problem.node_count), 1, _BLOB_GROWTH)
    size = _SMALLEST_BLOB
    while 2 * _FAR * size <= problem.node_count:
        count = problem.node_count // (2 * _FAR * size)
        if count < 3 and size > _SMALLEST_BLOB:
            break
        idle = 1
        for _ in range(3 * patience):
            centres = random.choice(problem.node_count, max(count, 3), replace=False)
            idle = 0 if finds_more(centres, size, _FAR * size) else idle + 1
            if idle >= patience:
                break
        size *= _BLOB_GROWTH
    return is_far


def _blobs(
    problem: Problem, centres: Integers, size: int, is_barred: NDArray[np.bool_], random: Generator
) -> Integers:
    """The nodes, and the links of a tree, of sets of this mean size around the centres."""
    links = problem.link_count
    is_open = ~is_barred[:links] & ~is_barred[links:][problem.ends].any(axis=1)
    is_in = np.zeros(problem.node_count, bool)
    is_in[centres] = True
    parts, room = [links + centres], (size - 1) * len(centres)
    tail, head = problem.ends.T
    while room > 0:
        leaving = random.permutation(np.flatnonzero((is_in[tail] != is_in[head]) & is_open))[:room]
        reached = np.where(is_in[tail[leaving]], head[leaving], tail[leaving])
        reached, first = np.unique(reached, return_index=True)
        is_in[reached] = True
        parts += [leaving[first], links + reached]
        room = room - len(reached) if len(reached) > room / 20 else 0
    return np.concatenate(parts)


def _first_in_each(labels: Indices, nodes: Integers) -> Integers:
    first: Integers = nodes[np.unique(labels[nodes], return_index=True)[1]]
    return first


def _separate(
    flows: FlowNetwork,
    weights: Weights,
    roots: Integers,
    terminals: Integers,
    limit: int,
    slack: int,
    budget: int,
    stop: Stop,
) -> Separation:
    starts, members, sides, sources, is_complete = flows.separate(
        weights, roots, terminals, limit, slack, budget, stop
    )
    return Separation(Cuts(starts, members, sides.astype(np.float64)), sources, is_complete)


def _flow_network(problem: Problem, may_fail: NDArray[np.bool_]) -> FlowNetwork:
    split = np.flatnonzero((problem.node_failure > 0) & may_fail)
    exit_of = np.arange(problem.node_count)
    exit_of[split] = problem.node_count + np.arange(len(split))
    tail, head = problem.ends.T
    links = np.arange(problem.link_count)
    is_directed = (exit_of[tail] != tail) | (exit_of[head] != head)
    origins = np.concatenate((exit_of[tail], exit_of[head[is_directed]], split))
    targets = np.concatenate((head, tail[is_directed], exit_of[split]))
    forwards = np.concatenate((links, links[is_directed], problem.link_count + split))
    backwards = np.full(len(forwards), -1)
    backwards[: len(links)] = np.where(is_directed, -1, links)
    return FlowNetwork(
        np.column_stack((origins, targets)),
        np.column_stack((forwards, backwards)),
        np.concatenate((problem.node_size, np.zeros(len(split), np.int32))),
    )
