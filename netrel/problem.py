"""`Problem`: a network, a measure and a failure model as plain arrays in canonical order."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from netrel._ext.graph import Graph
from netrel._ext.unionfind import component_labels
from netrel.arrays import Floats, Indices, Marks
from netrel.dependence import Copula
from netrel.errors import InputError
from netrel.measures import MEASURE_NAMES, Measure, Unreliability
from netrel.network import Network

T = TypeVar("T")

# What a method can declare that it takes: the three criteria of unreliability, and the rest.
CRITERIA = ("terminals", "clusters", "largest-component")
KINDS = CRITERIA + MEASURE_NAMES[1:]


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a method sees. It computes the *loss*: Q, or the distance from the intact value."""

    ends: Indices  # shape (links, 2)
    link_failure: Floats
    node_failure: Floats
    is_terminal: Marks
    node_size: Indices  # how many of the user's nodes each node stands for
    measure: str = "unreliability"
    max_clusters: int = 1
    min_component: int = 0  # 0 unless this is the criterion
    given_disconnected: bool = False
    dependence: Copula | None = None
    _memo: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def node_count(self) -> int:
        return len(self.node_failure)

    @property
    def link_count(self) -> int:
        return len(self.link_failure)

    @property
    def has_node_failures(self) -> bool:
        return bool(self.node_failure.any())

    @property
    def kind(self) -> str:
        """One of `KINDS`."""
        if self.measure != "unreliability":
            return self.measure
        if self.min_component:
            return "largest-component"
        return "terminals" if self.max_clusters == 1 else "clusters"

    @cached_property
    def graph(self) -> Graph:
        """The read-only state that kernels share, between threads too."""
        return Graph(
            self.ends,
            self.link_failure,
            self.node_failure,
            self.is_terminal,
            self.node_size,
            self.max_clusters,
            self.min_component,
        )

    def memo(self, derive: Callable[[Problem], T]) -> T:
        """Return `derive(self)`, computed once for all the samplers of this problem."""
        return self.remember(derive, lambda: derive(self))

    def remember(self, key: Hashable, make: Callable[[], T]) -> T:
        """Like `memo`, for work with arguments of its own. Work that is stopped leaves nothing."""
        if key not in self._memo:
            self._memo[key] = make()
        return cast(T, self._memo[key])

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__} | {"_memo": {}}

    def components(self, joining: NDArray[np.bool_]) -> Indices:
        """Number the components, from 0, that the links marked in `joining` make."""
        return component_labels(self.node_count, self.ends[joining])

    def is_up(self, link_up: NDArray[np.bool_], node_up: NDArray[np.bool_]) -> bool:
        """Whether one state meets the criterion of unreliability."""
        labels = self.components(link_up & node_up[self.ends].all(axis=1))
        if self.min_component:
            sizes = np.bincount(labels, np.where(node_up, self.node_size, 1))
            return bool(sizes.max() >= self.min_component)
        clusters = np.count_nonzero(np.bincount(labels, self.is_terminal))
        return bool(clusters <= self.max_clusters)


def build_problem(network: Network, measure: Measure, dependence: Copula | None = None) -> Problem:
    """Check that the three fit together, and put them in canonical order."""
    order = network._canonical
    count = len(network.nodes)
    if count < 2:
        raise InputError(f"{network.name} has one node; at least two are needed")
    problem = Problem(
        ends=order.ends,
        link_failure=network._known_link_failure()[order.link_order],
        node_failure=network.node_failure[order.node_order],
        is_terminal=np.ones(count, np.uint8),
        node_size=np.ones(count, np.int32),
        measure=measure.name,
        given_disconnected=bool(getattr(measure, "given_disconnected", False)),
        dependence=dependence and dependence._for_links(order.link_order),
    )
    if not isinstance(measure, Unreliability):
        return problem
    if measure.min_component is not None:
        if measure.min_component > count:
            raise InputError(
                f"min_component is {measure.min_component}, but {network.name} has {count} nodes"
            )
        return replace(problem, min_component=measure.min_component)
    terminals = network.terminals if measure.terminals is None else measure.terminals
    if terminals is not None:
        problem.is_terminal[:] = 0
        problem.is_terminal[order.node_position[[network._find(node) for node in terminals]]] = 1
        if problem.is_terminal.sum() < 2:
            raise InputError("give at least two different terminals, or none for all nodes")
    return replace(problem, max_clusters=measure.max_clusters)


def certain_unreliability(problem: Problem) -> float | None:
    """Return 1.0 if the network can never be up, 0.0 if it can never be down, else None."""
    if not problem.is_up(problem.link_failure < 1, problem.node_failure < 1):
        return 1.0
    if problem.is_up(problem.link_failure == 0, problem.node_failure == 0):
        return 0.0
    return None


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
    return Simplified(simple, links, nodes)
