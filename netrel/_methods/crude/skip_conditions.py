"""The conditions under which `crude-skip` knows a sample without evaluating it.

In the *usual state*, only the parts with q = 1 are down. A sample equals that of the usual state if
no other part is down ("any-failure"), if fewer are down than the smallest cut has ("smallest-cut"),
or if one of several disjoint trees is wholly up ("spanning-trees").

With sensitivities, a skipped state must also have the usual loss with any one part forced down or
up, whatever that part's q. So it must be able to stand one more failure.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from netrel._core.cuts.flows import smallest_cut_size
from netrel._core.sets.bounds import disjoint_supports, terminals_and_sources
from netrel._ext.arrays import Floats
from netrel._ext.sampling.stop import Stop
from netrel._methods.crude.skip_law import Law, Members
from netrel._methods.crude.trees import disjoint_trees
from netrel._problem.loss import component_count, smallest_loss
from netrel._problem.problem import Problem

ANY_FAILURE, SMALLEST_CUT, SPANNING_TREES = CONDITIONS = (
    "any-failure",
    "smallest-cut",
    "spanning-trees",
)

# Limits on set-up work. Past them a condition is weaker than it could be, but still valid.
_MOST_KEYS = 4_000_000
_MOST_TREES = 32
_MOST_TREE_WORK = 2_000_000  # trees times links
_MOST_NODE_CUT_WORK = 400_000  # terminals times links


@dataclass(frozen=True, eq=False)
class Conditions:
    """The conditions for one problem. The *strength* of one is its cut size or number of trees."""

    problem: Problem
    wants_sensitivities: bool
    _found_trees: list[Members] = field(default_factory=list, init=False)

    def strength(self, condition: str, stop: Stop) -> int:
        """Return a condition's strength, or 0 if it skips only the samples with no failure."""
        if condition == ANY_FAILURE or self._is_always_down:
            return 0
        if condition == SMALLEST_CUT:
            counted = len(self._counted)
            size = min(self._cut_size(stop), max(2, _MOST_KEYS // (counted + 1)), counted + 1)
            return size if size > 1 else 0
        if self.wants_sensitivities and not self.problem.question.is_connectivity:
            return 0  # trees that all hold a node say nothing of the loss with that node down
        most = min(max(2, _MOST_TREE_WORK // (self.problem.link_count + 1)), _MOST_TREES)
        count = len(self._trees(most, stop))
        return count if count > self._spare else 0

    def law(self, condition: str, strength: int) -> Law:
        """Return the law of the states that a condition of this strength does not skip."""
        failure = self._failure
        if not strength:
            return Law.of(failure, np.empty(0, np.intp), [np.flatnonzero(self._is_random)], 1)
        if condition == SMALLEST_CUT:
            critical = np.flatnonzero(self._is_random & self._is_fatal)
            return Law.of(failure, critical, [self._counted], strength)
        groups = [tree[self._is_random[tree]] for tree in self._trees(strength, Stop())]
        critical = np.flatnonzero(self._is_random & self._is_terminal)
        return Law.of(failure, critical, groups, strength - self._spare)

    @cached_property
    def _failure(self) -> Floats:
        return self.problem.part_failure

    @cached_property
    def _is_random(self) -> NDArray[np.bool_]:
        return (self._failure > 0) & (self._failure < 1)

    @cached_property
    def _is_terminal(self) -> NDArray[np.bool_]:
        links = np.zeros(self.problem.link_count, bool)
        return np.concatenate((links, self.problem.is_terminal != 0))

    @cached_property
    def _is_fatal(self) -> NDArray[np.bool_]:
        """A mask of the nodes that are a cut by themselves, and so would hide the larger cuts."""
        return self._is_terminal & self.problem.partition.one_cut_loses

    @property
    def _counted(self) -> Members:
        """The parts whose failures are counted against the smallest cut's size."""
        return np.flatnonzero(self._is_random & ~self._is_fatal)

    @cached_property
    def _is_always_down(self) -> bool:
        return self.problem.question.is_probability and bool(smallest_loss(self.problem))

    @cached_property
    def _spare_links(self) -> int:
        """1 if there can be a loss one link short of a cut, as for two-path pairs, else 0."""
        problem = self.problem
        if not problem.partition.spare_links:
            return 0
        is_connected = component_count(problem, self._failure == 1) == 1
        return 0 if problem.question.is_conditional and is_connected else 1

    @property
    def _spare(self) -> int:
        """How many more failures a skipped state must be able to stand."""
        return self._spare_links + self.wants_sensitivities

    def _disjoint_trees(self) -> Iterator[Members]:
        return disjoint_trees(self.problem, share_perfect=not self._spare)

    def _trees(self, most: int, stop: Stop) -> list[Members]:
        """Return up to `most` disjoint trees. They are found on the first call, and then kept."""
        if not self._found_trees:
            for tree in islice(self._disjoint_trees(), most):
                stop.check()
                self._found_trees.append(tree)
        return self._found_trees

    def _cut_size(self, stop: Stop) -> int:
        """Return the fewest counted failures that can change a sample."""
        problem, links = self.problem, self.problem.link_count
        failure = np.where(self._is_random & self._is_fatal, 0.0, self._failure)
        if self._spare:
            # The one more failure may be that of a part that never fails by itself.
            failure[(failure == 0) & ~self._is_terminal] = 0.5
        size = self._smallest_cut(failure, stop) - self._spare
        if not self.wants_sensitivities or problem.question.is_connectivity:
            return size
        # A terminal forced down takes many links with it, and leaves a network of other cuts.
        if np.count_nonzero(problem.is_terminal) * links > _MOST_NODE_CUT_WORK:
            return 1
        for node in np.flatnonzero(self._is_terminal & ((failure == 0) | (failure == 1))):
            if size <= 1:
                break
            flipped = failure.copy()
            flipped[node] = 1 - failure[node]
            if cut := self._smallest_cut(flipped, stop):  # 0 if that network is always down
                size = min(size, cut - self._spare_links)
        return size

    def _smallest_cut(self, failure: Floats, stop: Stop) -> int:
        return smallest_cut_size(self.problem.with_failure(failure), stop)


class _SupportConditions(Conditions):
    """The conditions with risk groups or routes, where sensitivities are not available.

    In place of trees it uses disjoint sets of parts, each of which serves all targets.
    """

    _spare_links = 0

    def strength(self, condition: str, stop: Stop) -> int:
        has_root = self.problem.is_terminal[-1] and not self.problem.node_failure[-1]
        return super().strength(condition, stop) if condition == SPANNING_TREES and has_root else 0

    @cached_property
    def _is_terminal(self) -> NDArray[np.bool_]:
        return terminals_and_sources(self.problem)

    def _disjoint_trees(self) -> Iterator[Members]:
        targets = list(range(self.problem.witness().target_count))
        return disjoint_supports(self.problem, targets, self._is_terminal)


def conditions_of(problem: Problem, wants_sensitivities: bool) -> Conditions:
    return (_SupportConditions if problem.needs_failing_sets else Conditions)(
        problem, wants_sensitivities
    )
