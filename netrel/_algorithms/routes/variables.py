"""The parts of a problem as the variables of decision diagrams, in the order of a sweep."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import SFC64

from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.ordering import order_nodes
from netrel._problem.problem import Problem

_TRIALS = 300


class Link(NamedTuple):
    number: int
    tail: int
    head: int
    is_two_way: bool
    variables: list[int]  # it works while they are all up


class Variables(NamedTuple):
    parts: list[int]  # by variable
    links: list[Link]


def variables_of(problem: Problem, derivatives: bool, stop: Stop) -> Variables:
    """A part that never fails has a variable only for its derivative."""
    root, failure = problem.node_count - 1, problem.part_failure
    numbers = np.flatnonzero(np.not_equal(*problem.ends.T))
    ranks = np.sort(_ranks(problem, stop)[problem.ends[numbers]])
    is_variable = failure > 0
    if derivatives:
        is_variable[: problem.link_count] = (problem.ends < root).all(axis=1)
        is_variable[problem.link_count : -1] = problem.has_node_failures
    first, groups = problem.groups_by_part
    variables: dict[int, int] = {}
    links = []
    for number in numbers[np.lexsort(ranks.T)].tolist():
        tail, head = problem.ends[number].tolist()
        parts = [problem.link_count + tail, problem.link_count + head]
        parts += [*groups[first[number] : first[number + 1]].tolist(), number]
        own = [variables.setdefault(part, len(variables)) for part in parts if is_variable[part]]
        is_two_way = problem.one_way is None or not problem.one_way[number]
        links.append(Link(number, tail, head, is_two_way, own))
    return Variables(list(variables), links)


def _ranks(problem: Problem, stop: Stop) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """The root comes first, and takes no place on the frontier."""
    inner = (problem.ends < problem.node_count - 1).all(axis=1) & np.not_equal(*problem.ends.T)
    ranks = np.zeros(problem.node_count, np.intp)
    if inner.any():
        nodes, ends = np.unique(
            np.unique(np.sort(problem.ends[inner]), axis=0), return_inverse=True
        )
        ones = np.ones(len(nodes), np.int32)
        graph = Graph(
            ends.astype(np.int32),
            np.zeros(len(ends)),
            np.zeros(len(nodes)),
            ones.astype(np.uint8),
            ones,
        )
        order = order_nodes(graph, np.array([0, len(nodes)], np.int32), _TRIALS, SFC64(0), stop)
        ranks[nodes[order]] = 1 + np.arange(len(nodes))
    return ranks
