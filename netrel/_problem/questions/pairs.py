"""How many pairs of nodes are joined by one path, or by two that share no link?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import netrel.measures as measures
from netrel._problem.questions.base import PartitionQuestion


@dataclass(frozen=True)
class _PairCount(PartitionQuestion):
    counts_pairs = True

    given_disconnected: bool = False

    @classmethod
    def asked_by(cls, measure: Any) -> Self | None:
        return cls(bool(measure.given_disconnected)) if isinstance(measure, cls.measure) else None

    @property
    def identity(self) -> list[Any]:
        return [1, 0, self.given_disconnected]

    @property
    def is_conditional(self) -> bool:
        return self.given_disconnected

    def unconditional(self) -> Self:
        return replace(self, given_disconnected=False)

    @staticmethod
    def value(intact_value: float, loss: float) -> float:
        return intact_value - loss

    def scaled(self, value: float, pair_count: int) -> float:
        return value / pair_count

    def label(self) -> list[str]:
        return [self.name + " given disconnected" * self.given_disconnected]

    def rows(self) -> list[tuple[str, str]]:
        return [("Given that", "the network is disconnected")] * self.given_disconnected


@dataclass(frozen=True)
class Pairs(_PairCount):
    kind = rule = "pairs"
    measure = measures.ConnectedPairs
    title = "Connected pairs"


@dataclass(frozen=True)
class TwoPathPairs(_PairCount):
    kind = rule = "two-path-pairs"
    measure = measures.TwoPathPairs
    title = "Two-path pairs"
    spare_links = 1


@dataclass(frozen=True)
class TwoPathsWhileDisconnected(TwoPathPairs):
    """The numerator of a conditional mean, in which a connected state loses nothing."""
