"""The nodes that a question is about, as positions in canonical order."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netrel._common.node_rules import CORNERS, FARTHEST, NODE_RULES
from netrel._common.values import node_name
from netrel._ext.arrays import Floats, Indices
from netrel._problem import rules
from netrel.errors import InputError, suggestion
from netrel.network import Network


class Rows(NamedTuple):
    """A table. A row is lost when its two nodes are apart, and then adds its weight to the loss."""

    ends: Indices
    weights: Floats


class Selection(NamedTuple):
    """With `sources`, the root is one more node, numbered last, that a perfect link joins to each.

    It counts as a terminal. `terminals` of None are all nodes but the sources.
    """

    terminals: Indices | None = None
    sources: Indices | None = None
    rows: Rows | None = None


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
