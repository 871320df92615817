"""`Split`: the division of a loss into a contracted network, known cuts and the residual.

It holds the arrays that the kernels of those terms read.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netrel._core.cuts import failing_sets
from netrel._core.cuts.contraction import Flags
from netrel._core.cuts.failing_sets import Combinations
from netrel._core.cuts.family import Cuts, literal_parts
from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.index import CutIndex
from netrel._ext.cuts.quotient import Quotient
from netrel._ext.cuts.terms import OneCut, SeveralCuts, Term
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Split:
    """A family of cuts and the parts of a contracted network, as the terms' kernels take them.

    With `combinations`, a failure takes several of the cuts.
    """

    problem: Problem
    cuts: Cuts
    kept: Flags
    combinations: Combinations | None = None
    wants_sensitivities: bool = False

    @property
    def index(self) -> CutIndex:
        return self.cuts.index(self.problem)

    @property
    def effects(self) -> Floats:
        return self.cuts.effects

    @property
    def needed(self) -> int:
        return self.combinations.needed if self.combinations else 1

    @property
    def gains(self) -> Indices:
        return self.combinations.gains if self.combinations else np.ones(1, np.int32)

    @property
    def after(self) -> Indices:
        return self.combinations.after if self.combinations else self.gains

    @property
    def is_whole(self) -> bool:
        """Whether a known cut accounts for all the loss of a state, and not just for its own."""
        question = self.problem.question
        return question.is_probability or question.is_conditional or self.wants_sensitivities

    @cached_property
    def worth(self) -> Floats:
        """Each cut's probability times its loss; with combinations, that of those it is in."""
        if self.combinations:
            return self.combinations.worth(self.index.probabilities, self.gains)
        return self.index.probabilities * self.effects

    @cached_property
    def mass(self) -> float:
        """The known cuts' loss, were they never down together."""
        return self.combinations.mass if self.combinations else float(self.worth.sum())

    @cached_property
    def control(self) -> float:
        """The weight of the sensitivities' control variate: the chance that no cut is down."""
        return float(np.exp(-self.index.probabilities.sum()))

    @cached_property
    def sums(self) -> Floats:
        """In an array of one row, the worth of the cuts from each on."""
        return np.cumsum(self.worth[::-1])[None, ::-1].copy()

    @property
    def ordered_cuts(self) -> Cuts:
        """The cuts, each with its safest literal first."""
        return replace(self.cuts, members=self.index.ordered_literals)

    def known_term(self) -> Term:
        """Return a new kernel for the term of the known cuts."""
        if self.combinations:
            return SeveralCuts(self, self.combinations.sums)
        return OneCut(self, self.sums, self.control)

    def part_worth(self) -> Floats:
        """Return the worth of the cuts that each part is in."""
        worth, count = np.repeat(self.worth, self.cuts.sizes), len(self.kept)
        links, heads = literal_parts(self.problem, self.cuts.members)
        by_part = np.bincount(links, worth, count) + np.bincount(
            heads, worth * (heads != links), count
        )
        return by_part.astype(np.float64)

    def failing_sets(self, stop: Stop) -> Cuts:
        """Return likely sets of parts that each cause a loss of at least their effect."""
        problem, most = self.problem, failing_sets.MOST_LISTED
        if self.combinations:
            return failing_sets.likeliest_failures(problem, self.combinations, most, stop)
        cuts = self.cuts.best(self.worth, most := most + 2 * problem.graph.terminal_count)
        if problem.has_node_failures:
            most = min(most - 2 * failing_sets.MOST_LISTED // 3, len(self.kept) + len(cuts))
            cuts = failing_sets.without_arcs(problem, cuts, most)
        if problem.question.is_conditional:  # whose cuts all have the effect 1, true or not
            count = failing_sets.bound_work(problem) // (problem.link_count + problem.node_count)
            cuts = cuts.take(np.arange(min(len(cuts), count)))
            cuts = replace(cuts, effects=Quotient(problem).losses(cuts.starts, cuts.members))
        return cuts

    def beside(self, kept: Flags) -> Split:
        """Return the same with a contracted network, less the cuts that lie wholly in it."""
        if self.combinations or not len(self.cuts):
            return replace(self, kept=kept)
        links, heads = literal_parts(self.problem, self.cuts.members)
        is_perfect = self.problem.part_failure[links] == 0
        outside = self.cuts.sums(1 * ~((kept[links] | is_perfect) & kept[heads]))
        return replace(self, cuts=self.cuts.where(outside > 0), kept=kept)
