"""The nodes that a question is about, as positions in canonical order."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netrel._ext.arrays import Floats, Indices
from netrel.errors import InputError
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


def positions(network: Network, nodes: Iterable[object], role: str) -> Indices:
    """Rising, and each once."""
    found = [network._find(node, role) for node in nodes]
    return np.unique(network._canonical.node_position[found]).astype(np.int32)


def terminals_among(
    network: Network, terminals: Iterable[object] | None, sources: Iterable[object] | None = None
) -> Selection:
    """Terminals default to those that the network's file names."""
    terminals = network.terminals if terminals is None else terminals
    chosen = None if terminals is None else positions(network, terminals, "terminal")
    if sources is None:
        if chosen is not None and len(chosen) < 2:
            raise InputError("give at least two different terminals, or none for all nodes")
        return Selection(chosen)
    supplying = positions(network, sources, "source")
    if not len(supplying):
        raise InputError("the list of sources is empty; give at least one")
    if chosen is None:
        chosen = np.setdiff1d(np.arange(len(network.nodes), dtype=np.int32), supplying)
    if not len(chosen):
        raise InputError("no node is left to supply; name fewer sources, or the terminals too")
    return Selection(chosen, supplying)
