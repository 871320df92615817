"""Cuts: sets of components whose joint failure parts terminals. The smallest, and likely ones.

A component is numbered as a link, or as the number of links plus its number as a node. All work
is counted, never timed, so every answer is repeatable.
"""

from __future__ import annotations

import heapq
import sys

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import ArrayLike, NDArray

from netrel._algorithms.cuts.family import Cuts
from netrel._algorithms.simplify import simplify
from netrel._ext.arrays import Floats
from netrel._ext.cuts.flow import INFINITE_WEIGHT, FlowNetwork
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem

# Flows are in whole numbers, so that no rounding is left on an arc that should be full.
_WEIGHT_UNIT = 2**24
_NEGLIGIBLE_LOG = 14.0  # a cut this far below the likeliest in log-probability adds nothing
_MOST_EMPTY_ROUNDS = 4
_HUB_DEGREE = 64
_WORK_PER_ROUND = 20_000  # what its array operations cost, in arcs
_WORK_PER_NEIGHBOUR_MEMBER = 100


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
    separator = _Separator(simple)
    size = separator.smallest_size(never, stop)
    if (clusters := problem.graph.max_clusters) > 1 and not simple.has_node_failures:
        # Each cluster that parts has a whole cut around it, and a link borders only two.
        missing = clusters + 1 - separator.cluster_count
        size = max(missing, -(-(missing + 1) * size // 2))
    return size


def likely_cuts(problem: Problem, budget: int, stop: Stop) -> Cuts:
    """Cuts that part connected terminals, likeliest first, for a problem that is simplified.

    They are each terminal itself, the links around it, those around it and a neighbour, and
    minimum cuts with weights -ln q. The likeliest cut of all is among them if one round of flows
    fits in `budget`, which counts arcs looked at. Further rounds make components of known cuts
    unbreakable, and so find others.
    """
    search = _Search(problem, budget, stop)
    search.avoid_known_cuts(budget // 2)
    search.vary_likeliest_cuts()
    cuts = search.cuts + search.separator.neighbour_cuts(budget // _WORK_PER_NEIGHBOUR_MEMBER)
    return cuts.distinct(search.failure)


class _Search:
    def __init__(self, problem: Problem, budget: int, stop: Stop) -> None:
        self.separator, self.failure = _Separator(problem), problem.part_failure
        self.budget, self.stop = budget, stop
        with np.errstate(divide="ignore"):
            weights = np.ceil(-np.log(self.failure) * _WEIGHT_UNIT)
        self.weights = weights.clip(max=INFINITE_WEIGHT).astype(np.int64)
        self.cuts = self.separator.isolating_cuts().possible(self.failure)
        logs = self.cuts.log_probabilities(self.failure)
        self.lightest = -logs.max(initial=-np.inf) * _WEIGHT_UNIT
        # Where a failure takes several cuts, or a cut can lose much, an unlikely one may matter.
        is_plain = problem.question.is_connectivity
        self.slack = int(_NEGLIGIBLE_LOG * _WEIGHT_UNIT) if is_plain else INFINITE_WEIGHT

    def next_round(self, unbreakable: ArrayLike) -> tuple[Cuts, Floats]:
        weights = self.weights.copy()
        weights[np.asarray(unbreakable, np.intp)] = INFINITE_WEIGHT
        limit = int(min(self.lightest + self.slack, INFINITE_WEIGHT))
        found, _ = self.separator.separate(weights, limit, self.slack, self.budget, self.stop)
        logs = found.log_probabilities(self.failure)
        self.lightest = min(self.lightest, -logs.max(initial=-np.inf) * _WEIGHT_UNIT)
        self.cuts += found
        self.budget -= self.separator.flows.work + len(self.cuts.members) + _WORK_PER_ROUND
        return found, logs

    def avoid_known_cuts(self, reserve: int) -> None:
        """Find cuts elsewhere, each round with one component of every known cut unbreakable."""
        choices = Generator(SFC64(0))
        self.next_round([])
        empty_rounds = 0
        while len(self.cuts) and self.budget > reserve and empty_rounds < _MOST_EMPTY_ROUNDS:
            picks = self.cuts.starts[:-1] + choices.integers(self.cuts.sizes)
            empty_rounds += not len(self.next_round(self.cuts.members[picks])[0])

    def vary_likeliest_cuts(self) -> None:
        """Find cuts that overlap the likeliest, by making each of its components unbreakable."""
        waiting: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
        seen = set()
        while waiting and self.budget > 0:
            _, unbreakable = heapq.heappop(waiting)
            found, logs = self.next_round(unbreakable)
            if not len(found):
                continue
            best = int(logs.argmax())
            cut = frozenset(found.members[found.starts[best] : found.starts[best + 1]].tolist())
            if cut not in seen:
                seen.add(cut)
                for component in cut:
                    heapq.heappush(waiting, (-logs[best], (*unbreakable, component)))


class _Separator:
    """The flow network of a simplified problem, in which a node that can fail is an arc.

    Terminals do not fail in it: one that does is a cut by itself.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        labels = problem.components(np.ones(problem.link_count, bool))
        terminals = Generator(SFC64(0)).permutation(np.flatnonzero(problem.is_terminal))
        origins = problem.ends.ravel()
        degrees = np.bincount(origins, minlength=problem.node_count)
        # Hubs go first: until one is a sink, every search through it looks at all its links.
        terminals = terminals[np.argsort(-(degrees[terminals] // _HUB_DEGREE), stable=True)]
        _, first = np.unique(labels[terminals], return_index=True)
        self.cluster_count = len(first)
        self.roots = terminals[first]
        self.company = np.bincount(labels, problem.is_terminal)[labels]  # terminals within reach
        is_large = problem.partition.can_lose(np.bincount(labels, problem.node_size)[labels])
        self.terminals = terminals[((self.company > 1) & is_large)[terminals]]
        # Unlike true cuts, those of isolated nodes are empty.
        self.stars = Cuts.of_sizes(
            degrees, np.argsort(origins, stable=True) >> 1, problem.node_size
        )
        self.flows = _flow_network(problem)

    def separate(
        self, weights: NDArray[np.int64], limit: int, slack: int, budget: int, stop: Stop
    ) -> tuple[Cuts, bool]:
        starts, members, sides, is_complete = self.flows.separate(
            weights, self.roots, self.terminals, limit, slack, budget, stop
        )
        return Cuts(starts, members, sides), is_complete

    def isolating_cuts(self) -> Cuts:
        """Each terminal's links, and each terminal itself, whether or not they can fail."""
        terminals, ones = self.terminals, np.ones(len(self.terminals), np.int32)
        alone = Cuts.of_sizes(ones, self.problem.link_count + terminals, ones)
        return self.stars.take(terminals) + alone

    def neighbour_cuts(self, most_members: int) -> Cuts:
        """The links around the two ends of a link, where that parts terminals; the likeliest."""
        problem, ends = self.problem, self.problem.ends
        inside = problem.is_terminal[ends].sum(axis=1)
        links = np.flatnonzero((inside > 0) & (inside < self.company[ends[:, 0]]))
        logs = np.log(problem.link_failure.clip(min=sys.float_info.min))
        around = np.bincount(ends.ravel(), logs.repeat(2), problem.node_count)
        links = links[np.argsort(2 * logs[links] - around[ends[links]].sum(axis=1), stable=True)]
        sizes = self.stars.sizes[ends[links]].sum(axis=1)
        links = links[np.cumsum(sizes) <= most_members]
        both = self.stars.take(ends[links].ravel())
        owners = np.repeat(np.arange(len(links)), sizes[: len(links)])
        leaves = (np.sort(ends[both.members]) != np.sort(ends[links])[owners]).any(axis=1)
        cuts = Cuts.of_sizes(
            np.bincount(owners[leaves], minlength=len(links)),
            both.members[leaves],
            problem.node_size[ends[links]].sum(axis=1),
        )
        return cuts.possible(problem.link_failure)

    def smallest_size(self, never: int, stop: Stop) -> int:
        failure = self.problem.part_failure
        size = int(self.isolating_cuts().possible(failure).sizes.min(initial=never))
        weights = np.where(failure > 0, 1, INFINITE_WEIGHT)
        budget = 30_000_000 + 500 * len(failure)
        # Showing that no single component is a cut takes far less work than the true size.
        for limit in (size, 2) if size > 1 else ():
            found, is_complete = self.separate(weights, limit, 0, budget, stop)
            if is_complete:
                return int(found.sizes.min(initial=limit))
        return 1


def _flow_network(problem: Problem) -> FlowNetwork:
    split = np.flatnonzero((problem.node_failure > 0) & (problem.is_terminal == 0))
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
