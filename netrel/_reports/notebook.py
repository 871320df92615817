"""A result and a network as a notebook shows them."""

from __future__ import annotations

from collections.abc import Iterator

from netrel._api.info import spread_of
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


def _network_rows(network: Network) -> Iterator[tuple[str, str]]:
    yield "Network", network.name
    yield "Nodes", f"{len(network.nodes):,}"
    yield "Links", f"{len(network.ends):,}"
    for title, q in ("Link failure", network.link_failure), ("Node failure", network.node_failure):
        yield title, value_range(spread) if (spread := spread_of(q)) else "not given"
    for title, nodes in ("Sources", network.sources), ("Terminals", network.terminals):
        if nodes:
            yield title, some_names(nodes, network._index.label)
    if network.risk_groups:
        yield "Risk groups", some_names([group.name for group in network.risk_groups])
    yield from (("Warning", note) for note in network.notes)
