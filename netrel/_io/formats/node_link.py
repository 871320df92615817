"""Node-link JSON, as networkx and D3 write it."""

from __future__ import annotations

import json
from decimal import Decimal, InvalidOperation
from typing import Any

from netrel._common.values import flag
from netrel._io import limits
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import shown
from netrel.errors import InputError
from netrel.network import MAX_LINKS

Record = dict[str, Any]


def read_node_link(text: str, file: str) -> Source:
    limits.check_count(text.count('"target"'), MAX_LINKS, "links", file)
    graph = GraphBuilder(file, "node-link JSON")
    try:
        document = json.loads(
            text, parse_float=Decimal, object_pairs_hook=lambda pairs: _record(pairs, graph)
        )
        return _source(document, graph)
    except json.JSONDecodeError as error:
        problem = f"the JSON is damaged or cut short ({error.msg}, column {error.colno})"
        raise graph.error(error.lineno, f"{problem}; export it again") from None
    except RecursionError:
        raise graph.error(None, "the JSON is nested too deeply") from None
    except InputError:
        raise
    except (ValueError, InvalidOperation):
        raise graph.error(None, "a number in it is too long") from None


def _record(pairs: list[tuple[str, Any]], graph: GraphBuilder) -> Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        for key, value in pairs:
            if record[key] is not value and record[key] != value:
                raise graph.error(None, f"an object has two values for {shown(key)}; keep one")
    return record


def _source(document: Any, graph: GraphBuilder) -> Source:
    keys = [key for key in ("links", "edges") if isinstance(document, dict) and key in document]
    keys = [key for key in keys if document[key]] or keys[:1]
    if len(keys) != 1:
        raise graph.error(None, "node-link JSON has 'nodes' and one list named 'links' or 'edges'")
    links = _list(document, keys[0], graph)
    if not all(isinstance(link, dict) for link in links):
        raise graph.error(
            None, f"each of the {keys[0]} must be an object with a source and a target"
        )
    ends = [link.pop(end, None) for link in links for end in ("source", "target")]
    if "nodes" in document:
        nodes = [
            node if isinstance(node, dict) else {"id": node}
            for node in _list(document, "nodes", graph)
        ]
    else:
        nodes = [{"id": name} for name in dict.fromkeys(map(_name, ends)) if name is not None]
    names, end_names = _identities(nodes, ends)
    for name, node in zip(names, nodes, strict=True):
        graph.node(name, node)
    for at, link in enumerate(links):
        graph.link(end_names[2 * at], end_names[2 * at + 1], link)
    source = graph.finish()
    if document.get("directed") is None:
        source.directed = None
    elif flag(document["directed"], f"{graph.file}: 'directed'"):
        source.direct_all()
    return source


def _list(document: Record, key: str, graph: GraphBuilder) -> list[Any]:
    if not isinstance(found := document[key], list):
        raise graph.error(None, f"{shown(key)} must be a list")
    return found


def _identities(nodes: list[Record], ends: list[Any]) -> tuple[list[str | None], list[str | None]]:
    """Return the names of the nodes and of the ends. D3's links may hold positions in `nodes`."""
    key = "id" if any("id" in node for node in nodes) else "name"
    names = [_name(node.pop(key, None)) for node in nodes]
    end_names = list(map(_name, ends))
    positional = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if positional and set(names).isdisjoint(end_names):
        if not any(names):
            names = list(map(str, range(len(nodes))))
        end_names = [names[end] for end in ends]
    return names, end_names


def _name(value: Any) -> str | None:
    if isinstance(value, dict):  # D3 replaces an end by its node
        value = value.get("id")
    if isinstance(value, list):  # networkx's tuples
        return str(tuple(float(part) if isinstance(part, Decimal) else part for part in value))
    if isinstance(value, Decimal) and value.adjusted() < 30 and value == value.to_integral_value():
        value = int(value)  # JSON has one kind of number, so 1.0 is 1
    return None if value is None else str(value)
