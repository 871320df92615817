"""Is the network down because its terminals lie in too many components?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from netrel._problem.questions.base import PartitionQuestion
from netrel.measures import Unreliability


@dataclass(frozen=True)
class Clusters(PartitionQuestion):
    kind: ClassVar[str] = "clusters"
    measure = Unreliability
    title = "Unreliability"
    rule = "clusters"
    is_probability = has_terminals = True
    one_cut_loses: ClassVar[bool] = False

    max_clusters: int

    @classmethod
    def asked_by(cls, measure: Any) -> Self | None:
        if (
            isinstance(measure, Unreliability)
            and type(found := at_most(measure.max_clusters)) is cls
        ):
            return found
        return None

    @property
    def identity(self) -> list[Any]:
        return [self.max_clusters, 0, False]

    @property
    def criterion(self) -> dict[str, int]:
        return self.settings

    def gain_needed(self, sizes: list[int], clusters: int) -> int:
        return 0 if self.one_cut_loses else self.max_clusters + 1 - clusters

    @classmethod
    def subject(cls) -> str:
        return "the max-clusters criterion"

    def label(self) -> list[str]:
        return [f"max clusters {self.max_clusters}"]

    def rows(self) -> list[tuple[str, str]]:
        return [("Down when", f"the terminals lie in more than {self.max_clusters} components")]


@dataclass(frozen=True)
class Connectivity(Clusters):
    """The default question: one cluster at most."""

    kind = "terminals"
    is_connectivity = one_cut_loses = True

    max_clusters: int = 1

    @property
    def settings(self) -> dict[str, Any]:
        return {}

    @classmethod
    def subject(cls) -> str:
        return "terminal connectivity"

    def label(self) -> list[str]:
        return []

    def rows(self) -> list[tuple[str, str]]:
        return []


def at_most(clusters: int) -> Clusters:
    return Connectivity() if clusters == 1 else Clusters(clusters)
