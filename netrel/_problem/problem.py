"""`Problem`: a network, a measure and a failure model as plain arrays in canonical order."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices, Marks
from netrel._ext.graph.graph import Graph
from netrel._ext.graph.unionfind import component_labels
from netrel._ext.states.loss import StateLoss
from netrel._problem.questions.base import PartitionQuestion, Question
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.registry import question_of
from netrel.dependence import Copula
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a method sees. It computes the *loss*: Q, or the distance from the intact value."""

    ends: Indices  # shape (links, 2)
    link_failure: Floats
    node_failure: Floats
    is_terminal: Marks
    node_size: Indices  # how many of the user's nodes each node stands for
    question: Question = field(default_factory=Connectivity)
    dependence: Copula | None = None
    # For a count of pairs: the mean number of the user's nodes that each node is joined to outside
    # this problem, itself included. Parting u from v then loses their weights' product.
    node_weight: Floats | None = None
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
    def part_failure(self) -> Floats:
        """The failure probabilities of the links, then of the nodes."""
        return np.concatenate((self.link_failure, self.node_failure))

    @property
    def weights(self) -> Floats:
        return self.node_size.astype(np.float64) if self.node_weight is None else self.node_weight

    @property
    def partition(self) -> PartitionQuestion:
        """The question, for code that has declared only those that cuts decide."""
        assert isinstance(self.question, PartitionQuestion)
        return self.question

    def with_failure(self, failure: Floats) -> Problem:
        """The same with another `part_failure`."""
        links, nodes = np.split(failure, [self.link_count])
        return replace(self, link_failure=links, node_failure=nodes)

    def state_loss(self) -> StateLoss:
        return self.question.state_loss(self)

    @cached_property
    def graph(self) -> Graph:
        """The read-only state that kernels share, between threads too."""
        criterion = self.question.criterion if isinstance(self.question, PartitionQuestion) else {}
        arrays = self.ends, self.link_failure, self.node_failure, self.is_terminal, self.node_size
        return Graph(*arrays, **criterion)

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


def build_problem(
    network: Network, measure: Measure | None, dependence: Copula | None = None
) -> Problem:
    """Check that the three fit together, and put them in canonical order."""
    if not isinstance(network, Network):
        raise InputError(
            f"expected a Network, not {type(network).__name__}; make one with "
            "netrel.read_network or Network.from_networkx"
        )
    question = question_of(measure)
    if not isinstance(dependence, Copula | None):
        raise InputError(f"dependence must be a netrel.Copula, not {dependence!r}")
    order = network._canonical
    count = len(network.nodes)
    if count < 2:
        raise InputError(f"{network.name} has one node; at least two are needed")
    link_failure = network._known_link_failure()[order.link_order]
    dependence = dependence and dependence._for_links(order.link_order)
    question.check(network)
    is_terminal = np.ones(count, np.uint8)
    if (terminals := chosen_terminals(network, measure)) is not None:
        is_terminal[:] = 0
        is_terminal[order.node_position[terminals]] = 1
        if is_terminal.sum() < 2:
            raise InputError("give at least two different terminals, or none for all nodes")
    node_failure, sizes = network.node_failure[order.node_order], np.ones(count, np.int32)
    return Problem(order.ends, link_failure, node_failure, is_terminal, sizes, question, dependence)


def chosen_terminals(network: Network, measure: Measure | None) -> list[int] | None:
    """The positions in the network of the terminals that are named, if any are."""
    if not question_of(measure).has_terminals:
        return None
    named = getattr(measure, "terminals", None)
    named = network.terminals if named is None else named
    return None if named is None else [network._find(node) for node in named]
