"""networkx graphs, read through their own methods so that networkx need not be imported."""

from __future__ import annotations

from typing import Any

from netrel._io.source import GraphBuilder, Source
from netrel.errors import InputError


def read_graph(graph: Any) -> Source:
    if not all(hasattr(graph, method) for method in ("nodes", "edges", "is_directed")):
        raise InputError(f"expected a networkx graph, not a {type(graph).__name__}")
    builder = GraphBuilder(str(graph.name or "network"), "networkx")
    for node, attributes in graph.nodes(data=True):
        builder.node(node, attributes)
    # An end may equal its node and yet print otherwise, as 1.0 does beside 1.
    name = dict(zip(graph.nodes, builder.positions, strict=True))
    directed = graph.is_directed()
    for first, second, attributes in graph.edges(data=True):
        builder.link(name[first], name[second], attributes, directed=directed)
    return builder.finish()
