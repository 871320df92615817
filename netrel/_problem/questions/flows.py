"""Can the links carry enough from the sources? As a yes or no, or as the demand not served."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

import netrel.measures as measures
from netrel._ext.arrays import Floats
from netrel._problem.questions.base import Question
from netrel._problem.selection import Selection, supplied_loads, with_sources
from netrel.errors import InputError
from netrel.network import Network

if TYPE_CHECKING:
    from netrel._ext.states.witness import Witness


@dataclass(frozen=True)
class _Carried(Question):
    has_terminals = needs_paths = True

    def check(self, network: Network) -> None:
        if network.capacity is None:
            raise InputError(
                f"the links of {network.name} have no capacity; give --capacity (capacity=) a "
                "number or a column"
            )

    def witness(self, problem: Any) -> Witness:
        from netrel._ext.routes.transport import Transport

        return Transport(problem)


@dataclass(frozen=True)
class Flow(_Carried):
    kind = "min-flow"
    measure = measures.Unreliability
    title = "Unreliability"
    is_probability = True

    min_flow: float

    @classmethod
    def asked_by(cls, measure: Any) -> Self | None:
        flow = isinstance(measure, measures.Unreliability) and measure.min_flow
        return cls(flow) if flow else None

    def select(self, network: Network, measure: Any) -> Selection:
        if measure.terminals is None and network.terminals is None:
            raise InputError("a minimum flow needs terminals to flow to; give each with -t")
        found = with_sources(network, super().select(network, measure), self.subject())
        demand = np.zeros(len(network.nodes))
        demand[found.terminals] = self.min_flow
        return found._replace(demand=demand)

    def flow_needed(self, demand: Floats) -> float:
        return self.min_flow

    @classmethod
    def subject(cls) -> str:
        return "a minimum flow"

    def label(self) -> list[str]:
        return [f"min flow {self.min_flow:.12g}"]

    def rows(self) -> list[tuple[str, str]]:
        return [("Down when", f"less than {self.min_flow:.12g} can flow to the terminals")]


@dataclass(frozen=True)
class Shortfall(_Carried):
    """Its loss is what failures add to any shortfall of the intact network."""

    kind = "shortfall"
    measure = measures.Supply
    title = "Demand not served"
    terminals_name = "loads"

    capacities: bool = True

    @classmethod
    def asked_by(cls, measure: Any) -> Self | None:
        return cls() if isinstance(measure, measures.Supply) and measure.capacities else None

    def select(self, network: Network, measure: Any) -> Selection:
        return supplied_loads(network, measure)

    @classmethod
    def subject(cls) -> str:
        return "supply with capacities"

    def label(self) -> list[str]:
        return [self.subject()]

    def rows(self) -> list[tuple[str, str]]:
        return [
            ("Model", "transport within the links' capacities; sources have no limit"),
            ("Each load", "has no value, as which goes short is not determined"),
        ]
