"""Is the network down because a terminal is too many links from every source?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

from netrel._common.text import counted
from netrel._problem.questions.base import Question
from netrel._problem.selection import Selection, with_sources
from netrel.measures import Unreliability
from netrel.network import Network


@dataclass(frozen=True)
class Hops(Question):
    kind = "max-hops"
    measure = Unreliability
    title = "Unreliability"
    is_probability = has_terminals = needs_paths = True

    max_hops: int

    @classmethod
    def asked_by(cls, measure: Any) -> Self | None:
        hops = isinstance(measure, Unreliability) and measure.max_hops
        return cls(hops) if hops else None

    @property
    def hop_limit(self) -> int:
        return self.max_hops + 1  # the root is one link from each source

    def select(self, network: Network, measure: Any) -> Selection:
        return with_sources(network, super().select(network, measure), self.subject())

    @classmethod
    def subject(cls) -> str:
        return "a hop limit"

    def label(self) -> list[str]:
        return [f"max hops {self.max_hops}"]

    def rows(self) -> list[tuple[str, str]]:
        return [
            ("Down when", f"a terminal is over {counted(self.max_hops, 'link')} from any source")
        ]
