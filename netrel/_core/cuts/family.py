"""`Cuts`: many cuts or failing sets in three arrays, as in a compressed sparse row matrix.

With m links and n nodes, literal k < m + n says that *part* k is down: a link, or m plus a node.
Literal m + n + 2 * link + side is an *arc*: the link is down, or its end `side` is.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.index import CutIndex
from netrel._ext.graph.graph import Graph
from netrel._problem.problem import Problem

Integers = NDArray[np.integer]


def ranges(firsts: Integers, sizes: Integers) -> Integers:
    """Return the places in the ranges with these starts and lengths, one range after another."""
    shifts = np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes)
    places: Integers = np.arange(len(shifts)) + shifts
    return places


@dataclass(frozen=True, eq=False)
class Cuts:
    """Cut i is `members[starts[i]:starts[i + 1]]`, never empty, and loses at least `effects[i]`.

    Cuts that part the terminals in the same way have the same label, where they have any.
    """

    starts: Indices
    members: Indices
    effects: Floats
    labels: Floats | None = None
    _indexes: dict[Graph, CutIndex] = field(default_factory=dict, init=False, repr=False)

    def index(self, problem: Problem) -> CutIndex:
        """Return the kernels' form of the cuts, which is built once."""
        if (graph := problem.graph) not in self._indexes:
            self._indexes[graph] = CutIndex(graph, self.starts, self.members)
        return self._indexes[graph]

    def __len__(self) -> int:
        return len(self.effects)

    @property
    def sizes(self) -> Indices:
        return np.diff(self.starts)

    @property
    def owners(self) -> Integers:
        """The cut that each member is in."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @classmethod
    def of_sizes(cls, sizes: Integers, members: Integers, effects: NDArray[np.number]) -> Cuts:
        starts = np.concatenate(([0], np.cumsum(sizes)))
        return cls(starts.astype(np.int32), members.astype(np.int32), effects.astype(np.float64))

    @classmethod
    def singles(cls, parts: Integers, effects: NDArray[np.number]) -> Cuts:
        return cls.of_sizes(np.ones(len(parts), np.int32), parts, effects)

    def sums(self, values: NDArray[np.number]) -> NDArray[np.number]:
        """Add up a value for each member, cut by cut."""
        return np.add.reduceat(values, self.starts[:-1])

    def log_probabilities(self, failure: Floats) -> Floats:
        """Return the log of each cut's chance of being down. Its members must all be parts."""
        with np.errstate(divide="ignore"):
            return np.add.reduceat(np.log(failure[self.members]), self.starts[:-1])

    def take(self, chosen: Integers) -> Cuts:
        sizes = self.sizes[chosen]
        members = self.members[ranges(self.starts[chosen], sizes)]
        labels = None if self.labels is None else self.labels[chosen]
        return replace(Cuts.of_sizes(sizes, members, self.effects[chosen]), labels=labels)

    def where(self, is_chosen: NDArray[np.bool_]) -> Cuts:
        return self if is_chosen.all() else self.take(np.flatnonzero(is_chosen))

    def best(self, worth: Floats, most: int) -> Cuts:
        """Return the `most` cuts of the greatest positive worth, the best first."""
        return self.take(np.argsort(-worth, stable=True)[: min(most, np.count_nonzero(worth > 0))])

    def distinct(self) -> Cuts:
        """Return each cut once, where it first comes."""
        marks = SFC64(0).random_raw(int(self.members.max(initial=0)) + 1)
        return self.take(np.sort(np.unique(self.sums(marks[self.members]), return_index=True)[1]))

    def without_repeats(self) -> Cuts:
        """Return the cuts with each member once in its cut, and each cut once."""
        span = int(self.members.max(initial=0)) + 1
        codes = np.sort(self.owners * np.int64(span) + self.members)
        owners, members = np.divmod(codes[np.diff(codes, prepend=-1) > 0], span)
        once = Cuts.of_sizes(np.bincount(owners), members, self.effects)
        return replace(once, labels=self.labels).distinct()

    def __add__(self, other: Cuts) -> Cuts:
        both = Cuts.of_sizes(
            np.concatenate((self.sizes, other.sizes)),
            np.concatenate((self.members, other.members)),
            np.concatenate((self.effects, other.effects)),
        )
        if self.labels is None or other.labels is None:
            return both
        return replace(both, labels=np.concatenate((self.labels, other.labels)))


def literal_parts(problem: Problem, literals: Indices) -> tuple[Integers, Integers]:
    """Return the two parts of each literal: an arc's link and head, or else the same part twice."""
    if not problem.has_node_failures:
        return literals, literals
    arcs = literals - (problem.link_count + problem.node_count)
    heads = problem.link_count + problem.ends.ravel()[arcs.clip(0)]
    return np.where(arcs < 0, literals, arcs >> 1), np.where(arcs < 0, literals, heads)
