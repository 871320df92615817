"""Which loads are cut off from the sources, or which pairs from each other? A row for each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

import netrel.measures as measures
from netrel._common.values import HOURS_PER_YEAR
from netrel._problem.questions.base import Question
from netrel._problem.questions.flows import Shortfall
from netrel._problem.selection import Rows, Selection, supplied_loads, terminals_among
from netrel.errors import InputError
from netrel.network import Network

if TYPE_CHECKING:
    from netrel._ext.states.loss import StateLoss

MOST_PAIRS = 1_000_000


@dataclass(frozen=True)
class _Table(Question):
    has_terminals = True

    @classmethod
    def asked_by(cls, measure: Any) -> Self | None:
        return cls() if isinstance(measure, cls.measure) else None

    def state_loss(self, problem: Any) -> StateLoss:
        from netrel._ext.states.rows import RowLoss

        return RowLoss(problem)


@dataclass(frozen=True)
class Supply(_Table):
    kind = "supply"
    measure = measures.Supply
    title = "Demand cut off"
    terminals_name = "loads"
    row_series = "load_unreliability", "node"

    def on(self, network: Network, measure: Any) -> Question:
        return Shortfall() if measure.capacities is None and network.capacity is not None else self

    def select(self, network: Network, measure: Any) -> Selection:
        loads, sources, _, demand = supplied_loads(network, measure)
        assert loads is not None
        assert demand is not None
        ends = np.column_stack((loads, np.full_like(loads, len(network.nodes))))
        return Selection(loads, sources, Rows(ends, demand[loads]))

    def indices(self, loss: float, outages: float, weight: float) -> dict[str, float]:
        hours = HOURS_PER_YEAR * loss
        caidi = hours / outages if outages else math.nan
        return {"saifi": outages / weight, "saidi": hours / weight, "caidi": caidi}


@dataclass(frozen=True)
class EachPair(_Table):
    kind = "each-pair"
    measure = measures.EachPair
    title = "Pairs apart"
    row_series = "pair_unreliability", "pair"

    def select(self, network: Network, measure: Any) -> Selection:
        if measure.pairs is not None:
            found = [[network._find(node, "node") for node in pair] for pair in measure.pairs]
            if same := [pair for pair in found if pair[0] == pair[1]]:
                raise InputError(f"the node {network.nodes[same[0][0]]!r} is paired with itself")
            ends = np.unique(np.sort(network._canonical.node_position[found]), axis=0)
            _check_count(len(ends))
        else:
            nodes = terminals_among(network, measure.terminals).terminals
            nodes = np.arange(len(network.nodes), dtype=np.int32) if nodes is None else nodes
            _check_count(math.comb(len(nodes), 2))
            ends = nodes[np.column_stack(np.triu_indices(len(nodes), 1))]
        return Selection(np.unique(ends), None, Rows(ends, np.ones(len(ends))))


def _check_count(pairs: int) -> None:
    if pairs > MOST_PAIRS:
        raise InputError(
            f"that makes {pairs:,} pairs, and the limit is {MOST_PAIRS:,}; choose some with -t or "
            "--pairs, or ask for their mean with estimate --measure pairs"
        )
