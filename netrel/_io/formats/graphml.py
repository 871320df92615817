"""GraphML, with its declared defaults. Nested graphs are flattened."""

from __future__ import annotations

from netrel._common.values import node_name
from netrel._io import names
from netrel._io.formats.markup import Element, elements
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import shown

_TAGS = ("key", "graph", "node", "edge", "hyperedge")


def read_graphml(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "GraphML")
    graph.check_limit(text.count("<edge "), "links")
    keys: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    top = None
    groups: dict[str, Element] = {}  # the nodes that hold a graph
    for element in elements(text, file, _TAGS):
        given, parent = element.attributes, element.parent
        assert parent is not None
        if element.tag == "key":
            _declare(element, keys, defaults)
        elif element.tag == "hyperedge":
            raise graph.error(element.line, "netrel does not read hyperedges; use a node and edges")
        elif element.tag == "graph" and parent.tag == "node":
            groups[node_name(parent.attributes.get("id"))] = parent
        elif element.tag == "graph":
            if top is not None:
                raise graph.error(element.line, "a second graph starts here; keep one in a file")
            top = element
        elif parent.tag != "graph":
            raise graph.error(element.line, f"this {element.tag} is not directly in a graph")
        elif element.tag == "edge":
            values = {"id": given["id"]} if "id" in given else {}
            values |= _data(element, keys, graph)
            default = parent.attributes.get("edgedefault", "").lower() == "directed"
            directed = given.get("directed", str(default)).lower() in ("true", "1")
            graph.link(given.get("source"), given.get("target"), values, element.line, directed)
        elif not groups or node_name(given.get("id")) not in groups:
            graph.node(given.get("id"), _data(element, keys, graph), element.line)
    if top is None:
        raise graph.error(None, "there is no <graph> in it, so it is not GraphML")
    linked = set(graph.end_names) if groups else set()
    for name, group in groups.items():
        if name in linked:
            graph.node(name, _data(group, keys, graph), group.line)
    source = graph.finish(defaults["node"], defaults["edge"])
    source.escaped = top.text_of("desc") == names.ESCAPED
    if groups:
        source.notes.append(
            f"{file} has groups of nodes; a group is a node only if a link ends at it"
        )
    return source


def _declare(key: Element, keys: dict[str, str], defaults: dict[str, dict[str, str]]) -> None:
    identifier = key.attributes.get("id", "")
    name = keys[identifier] = key.attributes.get("attr.name", identifier)
    if default := key.text_of("default"):
        for part, values in defaults.items():
            if key.attributes.get("for", "all") in (part, "all"):
                values[name] = default


def _data(element: Element, keys: dict[str, str], graph: GraphBuilder) -> dict[str, str]:
    values: dict[str, str] = {}
    for data in element.children:
        if data.tag != "data":
            continue
        if data.children:  # yEd's drawing of a node
            if label := data.text_of("*", "NodeLabel"):
                values.setdefault("label", label)
            continue
        name = keys.get(key := data.attributes.get("key", ""), key)
        if values.setdefault(name, data.text) != data.text and name != "label":
            raise graph.error(data.line, f"{shown(name)} has two values; keep one")
    return values
