"""Is the network down because no component is large enough?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from netrel._common.text import counted
from netrel._problem.questions.base import PartitionQuestion
from netrel.errors import InputError
from netrel.measures import Unreliability

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from netrel.network import Network


@dataclass(frozen=True)
class LargestComponent(PartitionQuestion):
    kind = rule = "largest-component"
    measure = Unreliability
    title = "Unreliability"
    is_probability = True
    one_cut_loses = False

    min_component: int

    @classmethod
    def asked_by(cls, measure: Any) -> Self | None:
        if isinstance(measure, Unreliability) and measure.min_component is not None:
            return cls(measure.min_component)
        return None

    @property
    def identity(self) -> list[Any]:
        return [1, self.min_component, False]

    @property
    def criterion(self) -> dict[str, int]:
        return self.settings

    def check(self, network: Network) -> None:
        if self.min_component > (count := len(network.nodes)):
            raise InputError(
                f"min_component is {self.min_component}, but {network.name} has {count} nodes"
            )

    def can_lose(self, sizes: NDArray[Any]) -> Any:
        return sizes >= self.min_component

    def gain_needed(self, sizes: list[int], clusters: int) -> int:
        return sum(max(size + 1 - self.min_component, 0) for size in sizes)

    @classmethod
    def subject(cls) -> str:
        return "the min-component criterion"

    def label(self) -> list[str]:
        return [f"min component {self.min_component}"]

    def rows(self) -> list[tuple[str, str]]:
        return [("Down when", f"no component has {counted(self.min_component, 'node')}")]
