"""GML, as the Topology Zoo, networkx, igraph and yEd write it."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from netrel._io.source import GraphBuilder, Source
from netrel._io.text import shown

# One step of the grammar: a closing bracket, or a key and then a list, a string or a bare value.
_SPACE = r"(?:\s++|#[^\n]*+)*+"
_STEP = re.compile(
    rf"{_SPACE}(?:(?P<close>\])|(?P<key>[^\W\d][\w.-]*+){_SPACE}"
    r'(?:(?P<open>\[)|"(?P<string>[^"]*+)"|(?P<bare>[^\s\[\]"]++))|(?P<other>\S++)|\Z)'
)
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{2,10});")
_INTEGER = re.compile(r"([+-]?)0*([0-9]+)")
_IDS = ("id", "source", "target")

Block = tuple[str, dict[str, str], int]  # its key, its values and its line


def read_gml(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "GML")
    graph.check_limit(text.count("target "), "links")
    settings = None
    for key, values, line in _blocks(text, graph):
        if key == "node":
            graph.node(values.pop("id", None), values, line)
        elif key == "edge":
            graph.link(values.pop("source", None), values.pop("target", None), values, line)
        elif settings is not None:
            raise graph.error(line, "a second graph starts here; keep one graph in a file")
        else:
            settings = values
    if settings is None:
        raise graph.error(None, "there is no 'graph [ ... ]' in it, so it is not GML")
    source = graph.finish()
    if settings.get("directed", "0").lower() not in ("0", "false"):
        source.direct_all()
    return source


def _blocks(text: str, graph: GraphBuilder) -> Iterator[Block]:
    """Yield each graph, and each node and edge of a graph, as its bracket closes."""
    stack: list[Block] = [("", {}, 1)]
    line, counted = 1, 0
    for step in _STEP.finditer(text):
        kind = step.lastgroup
        if kind in ("string", "bare"):
            _store(stack[-1][1], step["key"], step[kind], quoted=kind == "string")
        elif kind == "close" and len(stack) > 1:
            key, values, _ = block = stack.pop()
            if key in ("node", "edge") and stack[-1][0] != "graph":
                raise graph.error(block[2], f"this {key} is not directly in the graph; check the ]")
            if key in ("node", "edge") or (key == "graph" and len(stack) == 1):
                yield block
            elif key == "graphics":
                stack[-1][1].update({axis: values[axis] for axis in "xy" if axis in values})
        elif kind:
            start = step.start("key" if kind == "open" else kind)
            line, counted = line + text.count("\n", counted, start), start
            if kind != "open":
                raise graph.error(line, f"expected a key and a value, not {shown(step[kind])}")
            stack.append((step["key"].lower(), {}, line))
            graph.check_limit(len(stack), "levels of nesting")
    if len(stack) > 1:
        key, _, line = stack[-1]
        raise graph.error(line, f"'{key} [' is never closed; the file may be cut short")


def _store(values: dict[str, str], key: str, value: str, *, quoted: bool) -> None:
    if quoted and "&" in value:
        value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value)
    elif not quoted and value[0] in "+0" and key in _IDS and (whole := _INTEGER.fullmatch(value)):
        value = whole[2]
    # A key that comes twice is a list, which must not pass for one of its values.
    if (earlier := values.setdefault(key, value)) != value and len(earlier) < 200:
        values[key] = f"{earlier} | {value}"
