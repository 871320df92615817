"""Graphviz's DOT language. Ports are dropped, and subgraphs flattened."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from netrel._common.values import node_name
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import shown
from netrel.errors import InputError

Attributes = dict[str, str]

_TOKEN = re.compile(
    r"(?:\s++|(?://|#)[^\n]*+|/\*(?s:.*?)\*/)*+"
    r'(?:"(?P<quoted>(?:[^"\\]++|\\(?s:.))*+)"|(?P<mark>--|->|[{}\[\];,=:+<])'
    r"|(?P<word>(?:-?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?|[^\W\d]|[^\x00-\x7f\s])"
    r"(?:\w|[^\x00-\x7f\s])*+(?!\.))|(?P<other>\S)|\Z)"
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ANGLES = re.compile("[<>]")


class _Token(NamedTuple):
    kind: str  # "id", "end", a keyword or a mark
    text: str
    line: int


class _Edge(NamedTuple):
    ends: tuple[str, str]
    attributes: Attributes
    line: int


def read_dot(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "Graphviz DOT")
    parser = _Parser(text, graph)
    parser.read()
    for name, own in parser.nodes.items():
        graph.node(name, {key: x for key, x in own.items() if (key, x) != ("label", "\\N")})
    visible = [x for x in parser.edges if "invis" not in x.attributes.get("style", "")]
    for ends, own, line in visible:
        arrow = own.pop("dir", "forward" if parser.operator == "->" else "none").lower()
        first, second = ends[::-1] if arrow == "back" else ends
        graph.link(first, second, own, line, arrow not in ("none", "both"))
    if hidden := len(parser.edges) - len(visible):
        graph.notes.append(
            f"{file}: the invisible edges ({hidden:,}) only shape the drawing, and were left out; "
            "if they are links, remove style=invis"
        )
    return graph.finish()


def _tokens(text: str, graph: GraphBuilder) -> Iterator[_Token]:
    position, line, counted = 0, 1, 0
    while (found := _TOKEN.match(text, position)) and (kind := found.lastgroup):
        word, start, position = found[kind], found.start(kind), found.end()
        line, counted = line + text.count("\n", counted, start), start
        if kind == "other":
            raise graph.error(line, f"{shown(word)} is out of place; put the name in quotes")
        if kind == "quoted":
            yield _Token("id", word.replace("\\\n", "").replace('\\"', '"'), line)
        elif kind == "word":
            yield _Token(word.lower() if word.lower() in _KEYWORDS else "id", word, line)
        elif word == "<":  # an HTML string
            depth = 1
            while depth and (angle := _ANGLES.search(text, position)):
                depth, position = depth + (1 if angle[0] == "<" else -1), angle.end()
            if depth:
                break
            yield _Token("id", text[start + 1 : position - 1], line)
        else:
            yield _Token(word, word, line)
    yield _Token("end", "", line)


class _Parser:
    def __init__(self, text: str, graph: GraphBuilder) -> None:
        self.nodes: dict[str, Attributes] = {}
        self.edges: list[_Edge] = []
        self.operator = "--"
        self._graph = graph
        self._tokens = _tokens(text, graph)
        self._next = next(self._tokens)
        self._strict: dict[tuple[str, ...], _Edge] | None = None
        self._subgraphs: dict[str, dict[str, None]] = {}

    def read(self) -> None:
        if self._take("strict"):
            self._strict = {}
        if self._take("digraph"):
            self.operator = "->"
        else:
            self._need("graph")
        if self._next.kind == "id":
            self._id()
        self._block({"node": {}, "edge": {}, "graph": {}}, 1)
        self._take(";")
        if self._next.kind != "end":
            raise self._graph.error(self._next.line, "more follows the graph; keep one in a file")

    def _take(self, *kinds: str) -> _Token | None:
        if (token := self._next).kind not in kinds:
            return None
        self._next = next(self._tokens)
        return token

    def _need(self, kind: str) -> _Token:
        if token := self._take(kind):
            return token
        raise self._unexpected("a name" if kind == "id" else repr(kind))

    def _unexpected(self, wanted: str) -> InputError:
        kind, text, line = self._next
        if kind == "end":
            return self._graph.error(line, f"expected {wanted}; the file may be cut short")
        return self._graph.error(line, f"expected {wanted}, not {shown(text)}; correct the line")

    def _id(self) -> str:
        parts = [self._need("id").text]
        while self._take("+"):
            parts.append(self._need("id").text)
        return "".join(parts)

    def _block(self, outer: dict[str, Attributes], depth: int) -> dict[str, None]:
        """Read the statements between braces, and return the nodes that they mention."""
        self._graph.check_limit(depth, "levels of nesting")
        defaults = dict(outer)
        members: dict[str, None] = {}
        self._need("{")
        while not self._take("}"):
            if token := self._take(*defaults):
                defaults[token.kind] = defaults[token.kind] | self._attributes()
            elif not self._take(";"):
                self._statement(defaults, members, depth)
        return members

    def _statement(
        self, defaults: dict[str, Attributes], members: dict[str, None], depth: int
    ) -> None:
        line, is_nodes = self._next.line, self._next.kind == "id"
        groups = [self._group(defaults, depth)]
        while self._take(self.operator):
            groups.append(self._group(defaults, depth))
        if self._next.kind in ("--", "->"):
            raise self._unexpected(repr(self.operator))
        own = self._attributes()
        for group in groups:
            members |= dict.fromkeys(group)
        for name in groups[0] if is_nodes and len(groups) == 1 else ():
            self.nodes[name] |= own
        for tails, heads in pairwise(groups):
            count = len(self.edges) + len(tails) * len(heads)
            self._graph.check_limit(count, "links")
            for ends in product(tails, heads):
                self._add(_Edge(ends, defaults["edge"] | own, line), own)

    def _add(self, edge: _Edge, own: Attributes) -> None:
        """Add an edge. In a strict graph, a repeated edge only adds its attributes to the first."""
        key = edge.ends if self.operator == "->" else tuple(sorted(edge.ends))
        if self._strict is None or self._strict.setdefault(key, edge) is edge:
            self.edges.append(edge)
        else:
            self._strict[key].attributes.update(own)

    def _group(self, defaults: dict[str, Attributes], depth: int) -> list[str]:
        """Read a subgraph or a list of nodes. A setting such as rankdir=LR has no nodes."""
        if self._take("subgraph") or self._next.kind == "{":
            members = self._subgraphs.setdefault(self._id(), {}) if self._next.kind == "id" else {}
            members |= self._block(defaults, depth + 1)
            return list(members)
        names: list[str] = []
        while not names or self._take(","):
            names.append(name := node_name(self._id()))
            if self._take("="):
                self._id()
                return []
            while self._take(":"):
                self._id()
            if name not in self.nodes:
                self.nodes[name] = dict(defaults["node"])
                self._graph.check_limit(len(self.nodes), "nodes")
        return names

    def _attributes(self) -> Attributes:
        own = {}
        while self._take("["):
            while not self._take("]"):
                key = self._id()
                own[key] = self._id() if self._take("=") else "true"
                self._take(",", ";")
        return own
