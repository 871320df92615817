"""`Problem`: a network, a measure and a failure model as plain arrays in canonical order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices, Marks
from netrel._ext.graph.graph import Graph
from netrel._ext.graph.unionfind import component_labels
from netrel._ext.states.loss import StateLoss
from netrel._ext.states.witness import Witness
from netrel._problem.questions.base import PartitionQuestion, Question
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.selection import Rows, Transport
from netrel.dependence import Copula

T = TypeVar("T")

FEW_TERMINALS = 16


class NewLinks(NamedTuple):
    """Links that could be built. `add` is how many to choose in turn, or 0 to rank them."""

    ends: Indices | None  # None for all pairs of the first `node_count` nodes
    failure: Floats  # one for each, or for all
    add: int
    node_count: int
    node_groups: Indices  # rows of a risk group's part and a node in it, which a new link joins

    @property
    def size(self) -> int:
        return math.comb(self.node_count, 2) if self.ends is None else len(self.ends)

    def numbers(self) -> NDArray[np.int64]:
        if self.ends is not None:
            return np.arange(len(self.ends))
        return np.flatnonzero(np.triu(np.ones((self.node_count,) * 2, bool), 1))

    def link(self, number: int) -> tuple[int, int, float]:
        """Its two ends and its q."""
        one, other = divmod(number, self.node_count) if self.ends is None else self.ends[number]
        return int(one), int(other), float(self.failure[number if len(self.failure) > 1 else 0])


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a method sees. It computes the *loss*: Q, or the distance from the intact value.

    A risk group is a loop, so that it is a part like any link. A node in a group has all its links
    in it, which comes to the same.
    """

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
    members: Indices | None = None  # rows of a risk group's loop and a link that it takes down
    rows: Rows | None = None  # of a question that is a table
    # The links that lead only from their first end. With these, the last node is the root.
    one_way: NDArray[np.bool_] | None = None
    transport: Transport | None = None
    # What is wanted besides the loss. A method never sees these: see `_methods/extras`.
    repair_rate: Floats | None = None  # by part, in a year, for the frequency of outages
    new_links: NewLinks | None = None
    wanted: Literal["distribution", "polynomial"] | None = None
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
    def has_few_terminals(self) -> bool:
        """Whether the loss is likely to lie in a few parts, near the terminals and between them."""
        return self.graph.terminal_count <= FEW_TERMINALS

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

    @property
    def needs_paths(self) -> bool:
        """Whether it matters how the root reaches a terminal, and not just that they are joined."""
        return self.one_way is not None or self.question.needs_paths

    @property
    def needs_failing_sets(self) -> bool:
        """Whether it has rows, risk groups or paths, so that cuts do not describe its failures."""
        return self.rows is not None or self.members is not None or self.needs_paths

    def witness(self) -> Witness:
        """For a problem with a root. It knows nothing of risk groups."""
        return self.question.witness(self)

    def with_failure(self, failure: Floats) -> Problem:
        """The same with another `part_failure`."""
        links, nodes = np.split(failure, [self.link_count])
        return replace(self, link_failure=links, node_failure=nodes)

    def state_loss(self) -> StateLoss:
        plain = self.witness() if self.needs_paths else self.question.state_loss(self)
        if self.members is None:
            return plain
        from netrel._ext.states.groups import GroupedLoss

        return GroupedLoss(self, plain)

    @cached_property
    def plain(self) -> Problem:
        """The same with nothing wanted but the loss."""
        if self.repair_rate is None and self.new_links is None and self.wanted is None:
            return self
        return replace(self, repair_rate=None, new_links=None, wanted=None)

    @cached_property
    def members_by_part(self) -> tuple[Indices, Indices]:
        """Where each part's members start, and the members."""
        return self._by_part(0)

    @cached_property
    def groups_by_part(self) -> tuple[Indices, Indices]:
        return self._by_part(1)

    def _by_part(self, column: int) -> tuple[Indices, Indices]:
        pairs = np.zeros((0, 2), np.int32) if self.members is None else self.members
        counts = np.bincount(pairs[:, column], minlength=self.link_count + self.node_count)
        others = pairs[np.argsort(pairs[:, column], kind="stable"), 1 - column]
        return np.append(0, np.cumsum(counts)).astype(np.int32), others.astype(np.int32)

    def with_members(self, marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Marks on links or parts, with those of the risk groups passed on to their members."""
        if self.members is None:
            return marks
        spread = marks.copy()
        spread[self.members[marks[self.members[:, 0]], 1]] = True
        return spread

    def components_without(self, down: NDArray[np.bool_]) -> Indices:
        """Number the components when the parts marked in `down` are down."""
        link_down, node_down = np.split(self.with_members(down), [self.link_count])
        return self.components(~link_down & ~node_down[self.ends].any(axis=1))

    @cached_property
    def graph(self) -> Graph:
        """The read-only state that kernels share, between threads too."""
        criterion = self.question.criterion if isinstance(self.question, PartitionQuestion) else {}
        arrays = self.ends, self.link_failure, self.node_failure, self.is_terminal, self.node_size
        return Graph(*arrays, **criterion)

    def memo(self, derive: Callable[[Problem], T]) -> T:
        """Return `derive(self)`, computed once for all the samplers of this problem."""
        return self.remember(derive, lambda: derive(self))

    def remember(self, key: object, make: Callable[[], T]) -> T:
        """Like `memo`, for work with arguments of its own. Work that is stopped leaves nothing."""
        if key not in self._memo:
            self._memo[key] = make()
        return cast(T, self._memo[key])

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__} | {"_memo": {}}

    def components(self, joining: NDArray[np.bool_]) -> Indices:
        """Number the components, from 0, that the links marked in `joining` make."""
        return component_labels(self.node_count, self.ends[joining])
