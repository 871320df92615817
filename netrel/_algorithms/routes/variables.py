"""Orders the parts of a problem as the variables of decision diagrams.

The size of a diagram depends on that order. It follows a narrow node order or, with a hop limit, a
breadth-first search from the root.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netrel._algorithms.ordering import narrow_order
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

_TRIALS = 300  # of the search for a narrow node order


class Link(NamedTuple):
    number: int
    tail: int
    head: int
    is_two_way: bool
    variables: list[int]  # it works while they are all up


class Variables(NamedTuple):
    """The numbering of the variables, and the links in the order of their variables."""

    parts: list[int]  # by variable
    links: list[Link]  # the first has the top variables
    settled: set[int]  # the root, and the sources that never fail

    @property
    def upward(self) -> list[int]:
        """The nodes from the bottom to the top: an order that keeps partial results small."""
        return [*dict.fromkeys(end for link in self.links for end in (link.tail, link.head))][::-1]


def variables_of(problem: Problem, sensitivities: bool, stop: Stop) -> Variables:
    """Return the variables of a problem whose root is its last node.

    Each part that can fail has one. With `sensitivities`, so has each part that needs one.
    """
    root, failure = problem.node_count - 1, problem.part_failure
    numbers = np.flatnonzero(np.not_equal(*problem.ends.T))
    is_variable = failure > 0
    if sensitivities:
        is_variable[: problem.link_count] = (problem.ends < root).all(axis=1)
        is_variable[problem.link_count : -1] = problem.has_node_failures
    first, groups = problem.groups_by_part
    needs: dict[int, list[int]] = {}
    for number in numbers.tolist():
        parts = [*(problem.link_count + problem.ends[number]).tolist()]
        parts += [*groups[first[number] : first[number + 1]].tolist(), number]
        needs[number] = [part for part in parts if is_variable[part]]
    feeds = [number for number in needs if not needs[number] and root in problem.ends[number]]
    if problem.question.hop_limit is None:  # the root takes no place on the frontier
        inner = problem.ends[(problem.ends < root).all(axis=1)]
        upward = narrow_order(inner, stop, least_trials=_TRIALS).tolist()
    else:  # the links near the root decide most, and so go on top
        arcs = [*problem.ends.tolist(), *problem.ends[:, ::-1].tolist()]
        upward = list(fewest_hops([root], arcs))[::-1]
    ranks = np.zeros(problem.node_count, np.intp)
    ranks[upward] = 1 + np.arange(len(upward))
    variables: dict[int, int] = {}
    links = []
    for number in numbers[np.lexsort(np.sort(ranks[problem.ends[numbers]]).T)[::-1]].tolist():
        own = [variables.setdefault(part, len(variables)) for part in needs[number]]
        is_two_way = problem.one_way is None or not problem.one_way[number]
        tail, head = problem.ends[number].tolist()
        links.append(Link(number, tail, head, is_two_way, own))
    return Variables(list(variables), links, {root, *problem.ends[feeds].ravel().tolist()})


def fewest_hops(starts: list[int], arcs: Iterable[Iterable[int]]) -> dict[int, int]:
    """Return the fewest hops from `starts` to each node that the (tail, head) `arcs` lead to.

    The nearest nodes come first.
    """
    onward: dict[int, list[int]] = {}
    for tail, head in arcs:
        onward.setdefault(tail, []).append(head)
    hops, queue = dict.fromkeys(starts, 0), deque(starts)
    while queue:
        for head in onward.get(node := queue.popleft(), ()):
            if head not in hops:
                hops[head] = hops[node] + 1
                queue.append(head)
    return hops
