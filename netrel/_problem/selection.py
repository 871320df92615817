"""The nodes that a question is about, as positions in canonical order."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from netrel._common.node_rules import CORNERS, FARTHEST, NODE_RULES
from netrel._common.values import node_name
from netrel._ext.arrays import Floats, Indices
from netrel._problem import rules
from netrel.errors import InputError, suggestion
from netrel.network import Network

MOST_UNITS = 2**46  # of a total demand, so that sums of flows are exact in doubles
_SMALL_SHARE = 1e-6  # of it, below which an amount would lose digits as a share


class Rows(NamedTuple):
    """A table. A row is lost when its two nodes are apart, and then adds its weight to the loss."""

    ends: Indices
    weights: Floats


class Transport(NamedTuple):
    """Each node takes up to its `demand`, and `total` should reach them together."""

    capacity: Floats  # by link; those of the root have no limit
    demand: Floats
    total: float
    most: float = math.inf  # of the shortfall that counts as a loss

    @property
    def unit(self) -> float | None:
        """The power of ten in which to count flows, or None if shares of the total will do.

        Sums of shares are rounded, which would hide a demand or a capacity far below the total.
        Whole units are exact. Raises `InputError` if they too cannot show such a demand.
        """
        amounts = np.minimum(np.concatenate((self.capacity, self.demand, [self.total])), self.total)
        amounts = np.unique(amounts[amounts > 0])
        if not len(amounts) or amounts[0] >= _SMALL_SHARE * self.total:
            return None
        finest = math.ceil(math.log10(self.total / MOST_UNITS))
        for power in range(max(math.floor(math.log10(amounts[0])), finest), finest - 1, -1):
            counts = amounts / 10.0**power
            tolerance = 1e-15 if power > finest else 1e-4  # the finest unit may round
            if (np.abs(counts - np.rint(counts)) <= tolerance * counts).all():
                return float(10.0**power)
        least = self.demand[self.demand > 0].min(initial=math.inf)
        if least >= _SMALL_SHARE * self.total:
            return None
        raise InputError(
            f"a demand of {least:g} is too small to count beside a total of "
            f"{self.total:g}; set it to 0, or ask about the small loads by themselves"
        )


class Selection(NamedTuple):
    """With `sources`, the root is one more node, numbered last, that a perfect link joins to each.

    It counts as a terminal. `terminals` of None are all nodes but the sources.
    """

    terminals: Indices | None = None
    sources: Indices | None = None
    rows: Rows | None = None
    demand: Floats | None = None  # by node, for a question of capacities


def _named(network: Network, nodes: Iterable[object] | None, role: str) -> tuple[list[int], bool]:
    """The positions, and whether farthest is among the names. A node wins over a rule."""
    own, ruled = [], set()
    for node in () if nodes is None else nodes:
        if node in network._index:
            own.append(network._find(node, role))
        elif (name := node_name(node)) in NODE_RULES:
            ruled.add(name)
        elif name.lower() in ("corner", CORNERS, "furthest", FARTHEST):
            hint = suggestion(name, NODE_RULES)
            raise InputError(f"{role} {name!r} is not a node of {network.name}{hint}")
        else:
            network._find(node, role)  # which says why not
    found: list[int] = network._canonical.node_position[own].tolist()
    return found + (rules.corners(network) if CORNERS in ruled else []), FARTHEST in ruled


def _resolved(
    network: Network, terminals: Iterable[object] | None, sources: Iterable[object] | None
) -> tuple[Indices, Indices]:
    """Rising, and each once. Farthest is from all the others named, or else a pair."""
    chosen, far_terminal = _named(network, terminals, "terminal")
    supplying, far_source = _named(network, sources, "source")
    wanting = [supplying] * far_source + [chosen] * far_terminal
    if wanting and not chosen and not supplying:
        first, second = rules.farthest_pair(network)
        wanting[0].append(first)
        wanting[-1].append(second)
    else:
        for nodes in wanting:
            nodes.append(rules.farthest_from(network, chosen + supplying))
    return np.unique(np.array(chosen, np.int32)), np.unique(np.array(supplying, np.int32))


def terminals_among(
    network: Network, terminals: Iterable[object] | None, sources: Iterable[object] | None = None
) -> Selection:
    """Terminals default to those that the network's file names."""
    terminals = network.terminals if terminals is None else terminals
    named, supplying = _resolved(network, terminals, sources)
    chosen = None if terminals is None else named
    if sources is None:
        if chosen is not None and len(chosen) < 2:
            raise InputError("give at least two different terminals, or none for all nodes")
        return Selection(chosen)
    if not len(supplying):
        raise InputError("the list of sources is empty; give at least one")
    if chosen is None:
        chosen = np.setdiff1d(np.arange(len(network.nodes), dtype=np.int32), supplying)
    if not len(chosen):
        raise InputError("no node is left to supply; name fewer sources, or the terminals too")
    return Selection(chosen, supplying)


def with_sources(network: Network, found: Selection, subject: str) -> Selection:
    """Where links work both ways, either of two terminals can be the source."""
    if found.sources is not None:
        return found
    terminals = np.arange(len(network.nodes)) if found.terminals is None else found.terminals
    if len(terminals) != 2 or network.one_way is not None:
        raise InputError(f"{subject} needs sources; give each with -s (sources=)")
    return Selection(terminals[1:].astype(np.int32), terminals[:1].astype(np.int32))


def supplied_loads(network: Network, measure: Any) -> Selection:
    """The loads and sources of a `Supply`, with the demand of the loads alone."""
    sources = network.sources if measure.sources is None else measure.sources
    if sources is None:
        raise InputError(f"{network.name} names no sources; give each with -s (sources=)")
    found = terminals_among(network, measure.loads, sources)
    given = np.nan_to_num(_demand(network, measure.demand))[network._canonical.node_order]
    demand = np.zeros(len(given))
    demand[found.terminals] = given[found.terminals]
    if not 0 < demand.sum() < math.inf:
        raise InputError("the loads have no demand, or too much to add up; check --demand")
    return found._replace(demand=demand)


def _demand(network: Network, given: Any) -> Floats:
    count, columns = len(network.nodes), network._node_columns
    if given is None:
        return np.ones(count) if network.demand is None else network.demand
    if isinstance(given, float):
        return np.full(count, given)
    if isinstance(given, str):
        name = (
            given
            if given in columns
            else next((x for x in columns if x.lower() == given.lower()), None)
        )
        if name is None:
            hint = suggestion(given, columns) or f"; read it with demand={given!r} to see why"
            raise InputError(f"the nodes of {network.name} have no numbers {given!r}{hint}")
        return columns[name]
    demand = np.zeros(count)
    for node, amount in given:
        demand[network._find(node, "load")] = amount
    return demand
