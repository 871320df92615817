"""The law of a state given that `crude-skip` does not skip it, as tables for the kernel.

The building block is a sequence of independent failures given that at least k of them occur. Its
tables come from the recursion for the Poisson binomial distribution, taken in logarithms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats

Members = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Chain:
    """Independent events, the rarest first, to be drawn given that at least `needed` occur.

    `keys[k, i]` is minus the logarithm of the probability that no event before place i occurs and
    at least k do from there on. So with k still needed from place i, the next to occur is the
    last whose key is at most `keys[k, i]` plus a standard exponential. Row 0 is the cumulative
    hazard, and the rarest come first so that rounding does not lose them in it.
    """

    members: Members
    failure: Floats
    keys: Floats

    @classmethod
    def of(cls, members: Members, hazard: Floats, needed: int) -> Chain:
        """Build the chain of `members`, whose `hazard` is -ln(1 - q) for each.

        A hazard is exact even where q rounds to 1. `keys` gets shape (needed + 1, members + 1).
        """
        order = np.argsort(hazard, kind="stable")
        hazard = hazard[order]
        failure = -np.expm1(-hazard)
        with np.errstate(divide="ignore"):
            log_odds = np.log(failure) + hazard
        keys = np.full((needed + 1, len(members) + 1), np.inf)
        keys[0] = np.concatenate(([0.0], np.cumsum(hazard)))
        for row in range(1, needed + 1):
            keys[row, :-1] = -np.logaddexp.accumulate((log_odds - keys[row - 1, 1:])[::-1])[::-1]
        return cls(members[order], failure, keys)

    @property
    def needed(self) -> int:
        return len(self.keys) - 1

    @property
    def hazard(self) -> float:
        """Minus the logarithm of the probability that no event occurs."""
        return float(self.keys[0, -1])

    @property
    def probability(self) -> float:
        """The probability that at least `needed` events occur."""
        return min(math.exp(-self.keys[-1, 0]), 1.0)


@dataclass(frozen=True, eq=False)
class Law:
    """A state is evaluated if a critical part is down, or if enough groups are hit.

    A single group is hit by `needed` failures among its members. Of several groups, each is hit by
    one failure, and `group_choice` says how many must be hit. Free parts have no bearing on this.
    """

    critical: Chain
    groups: Sequence[Chain]
    group_choice: Chain
    free: Chain

    @classmethod
    def of(cls, failure: Floats, critical: Members, groups: Sequence[Members], needed: int) -> Law:
        """Build the law from every part's q, and the numbers of the critical and grouped parts.

        `needed` counts failures if there is one group, and groups if there are several.
        """

        def chain(members: Members, needed: int) -> Chain:
            return Chain.of(members, -np.log1p(-failure[members]), needed)

        is_free = (failure > 0) & (failure < 1)
        is_free[np.concatenate((critical, *groups))] = False
        in_group, of_groups = (needed, 1) if len(groups) == 1 else (1, needed)
        chains = [chain(members, in_group) for members in groups]
        hazards = np.array([each.hazard for each in chains])
        choice = Chain.of(np.arange(len(groups)), hazards, of_groups)
        return cls(chain(critical, 1), chains, choice, chain(np.flatnonzero(is_free), 0))

    @property
    def _deciding(self) -> Chain:
        return self.groups[0] if len(self.groups) == 1 else self.group_choice

    @property
    def is_possible(self) -> bool:
        """Whether any state is not skipped, even if their probability underflows."""
        return self.probability > 0 or math.isfinite(self._deciding.keys[-1, 0])

    @property
    def probability(self) -> float:
        """The probability that a sample is not skipped."""
        otherwise = math.exp(-self.critical.hazard) * self._deciding.probability
        return min(self.critical.probability + otherwise, 1.0)

    @property
    def critical_share(self) -> float:
        """The probability that a critical part is down, given that the sample is not skipped."""
        return self.critical.probability / self.probability if self.probability else 0.0
