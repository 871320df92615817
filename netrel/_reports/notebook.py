"""A result and a network as a notebook shows them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from netrel._ext.arrays import Floats
from netrel._reports.describe import result_rows
from netrel._reports.overview import some_names, value_range
from netrel._tables.html import labelled_html
from netrel.network import Network
from netrel.results import Result


def as_html(value: Result | Network) -> str:
    if isinstance(value, Network):
        return labelled_html(_network_rows(value))
    warnings = [("Warning", f"{each.message} [{each.code}]") for each in value.warnings]
    return labelled_html([*result_rows(value), *warnings])


def _range(values: Floats | None) -> str:
    if values is None or not len(values):
        return "not given"
    return value_range({"min": values.min(), "median": np.median(values), "max": values.max()})


def _network_rows(network: Network) -> Iterator[tuple[str, str]]:
    yield "Network", network.name
    yield "Nodes", f"{len(network.nodes):,}"
    yield "Links", f"{len(network.ends):,}"
    yield "Link failure", _range(network.link_failure)
    yield "Node failure", _range(network.node_failure)
    for title, nodes in ("Sources", network.sources), ("Terminals", network.terminals):
        if nodes:
            yield title, some_names(list(map(network._index.label, nodes)))
    if network.risk_groups:
        yield "Risk groups", some_names([group.name for group in network.risk_groups])
    yield from (("Warning", note) for note in network.notes)
