"""Splits a loss in three: that of a coarse network, what known cuts explain, and the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netrel._algorithms.cuts.coarse import Flags
from netrel._algorithms.cuts.failing_sets import Combinations
from netrel._algorithms.cuts.family import Cuts, literal_parts
from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.index import CutIndex
from netrel._ext.cuts.terms import OneCut, SeveralCuts, Term
from netrel._problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Split:
    """A family of cuts and the parts of a coarse network, as the kernels of the terms take them.

    With `combinations`, a failure takes several of the cuts.
    """

    problem: Problem
    cuts: Cuts
    kept: Flags
    combinations: Combinations | None = None
    with_slopes: bool = False

    @cached_property
    def index(self) -> CutIndex:
        return CutIndex(self.problem.graph, self.cuts.starts, self.cuts.members)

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
        return question.is_probability or question.is_conditional or self.with_slopes

    @cached_property
    def worth(self) -> Floats:
        """Each cut's share of `mass`, or for combinations that of the choices that hold it."""
        if self.combinations:
            return self.combinations.worth(self.index.probabilities, self.gains)
        return self.index.probabilities * self.effects

    @cached_property
    def mass(self) -> float:
        """The known cuts' loss, were they never down together."""
        return self.combinations.mass if self.combinations else float(self.worth.sum())

    @cached_property
    def control(self) -> float:
        """The weight of a slope's control variate, which helps while cuts seldom fail together."""
        return float(np.exp(-self.index.probabilities.sum()))

    @cached_property
    def sums(self) -> Floats:
        """In one row, the worth of the cuts from each on."""
        return np.cumsum(self.worth[::-1])[None, ::-1].copy()

    @property
    def ordered_cuts(self) -> Cuts:
        """Each with its safest literal first."""
        return replace(self.cuts, members=self.index.ordered_literals)

    def known_term(self) -> Term:
        if self.combinations:
            return SeveralCuts(self, self.combinations.sums)
        return OneCut(self, self.sums, self.control)

    def part_worth(self) -> Floats:
        """The worth of the cuts that each part is in."""
        worth, count = np.repeat(self.worth, self.cuts.sizes), len(self.kept)
        links, heads = literal_parts(self.problem, self.cuts.members)
        by_part = np.bincount(links, worth, count) + np.bincount(
            heads, worth * (heads != links), count
        )
        return by_part.astype(np.float64)

    def beside(self, kept: Flags) -> Split:
        """The same with a coarse network, and without the cuts that lie wholly in it."""
        if self.combinations or not len(self.cuts):
            return replace(self, kept=kept)
        links, heads = literal_parts(self.problem, self.cuts.members)
        is_perfect = self.problem.part_failure[links] == 0
        outside = self.cuts.sums(1 * ~((kept[links] | is_perfect) & kept[heads]))
        return replace(self, cuts=self.cuts.where(outside > 0), kept=kept)
