"""Pajek's networks: edges and arcs, singly, in lists or as a matrix."""

from __future__ import annotations

from netrel._io.quantities import numerals
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import lines_of, shown, words_of

_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_OTHERS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")


def read_pajek(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "Pajek")
    section, count = "", None
    nodes: dict[str, dict[str, str]] = {}
    matrix: list[str] = []
    for line, raw in enumerate(lines_of(text), 1):
        if not (words := words_of(raw)) or words[0].startswith(("%", "#")):
            continue
        if (keyword := words[0].lower()).startswith("*"):
            if keyword == "*vertices" and section in _OTHERS:
                continue
            if keyword not in ("*network", "*vertices", *_LINKS, *_OTHERS):
                raise graph.error(
                    line, f"{shown(words[0])} is no section; write one such as *Edges"
                )
            if (section := keyword) == "*vertices":
                if count is not None:
                    raise graph.error(line, "a second network starts here; keep one in a file")
                count = graph.whole("".join(words[1:2]), line)
                graph.check_limit(count, "nodes")
        elif section in _OTHERS:
            continue
        elif count is None or section == "*network":
            raise graph.error(line, f"{shown(raw)} is out of place; start with *Vertices")
        elif section == "*vertices":
            if (name := graph.numbered(words[0], count, line)) in nodes:
                raise graph.error(line, f"node {name} is listed twice; keep one, or add *Edges")
            own = dict(zip(["label"], words[1:], strict=False))
            nodes[name] = own | _values(words[2:], ("x", "y", "z"))
        elif section == "*matrix":
            matrix += words
        else:
            _add_links(words, section, count, line, graph)
    if matrix:
        _add_matrix(matrix, count or 0, graph)
    ids = list(map(str, range(1, (count or 0) + 1)))
    for name in ids:
        graph.node(name, nodes.get(name, {}))
    source = graph.finish()
    labels = [nodes.get(name, {}).get("label", name) for name in ids]
    # Labels that are other nodes' numbers were the nodes' names before Pajek numbered them.
    others = {label for label, name in zip(labels, ids, strict=True) if label != name}
    if len(set(labels)) == len(ids) and not others.isdisjoint(ids):
        source.nodes = labels
    return source


def _values(words: list[str], unnamed: tuple[str, ...]) -> dict[str, str]:
    """Return the attributes in the words that follow a node's label or a link's ends.

    Numbers come first, then perhaps a shape, and then names with their values.
    """
    count = next((at for at, x in enumerate(words) if not numerals.is_number(x)), len(words))
    rest = words[count + (words[count:] != [] and words[count].lower() in _SHAPES) :]
    return dict(zip(unnamed, words[:count], strict=False)) | {
        key: value
        for key, value in zip(rest[::2], rest[1::2], strict=False)
        if len(key) > 1 or key == "q"
    }


def _add_links(words: list[str], section: str, count: int, line: int, graph: GraphBuilder) -> None:
    is_list = section.endswith("list")
    if words[0].endswith(":"):  # the number of a relation
        words = words[1:]
    if len(words) < 2 - is_list:
        raise graph.error(line, "a link needs two ends; complete the row")
    first, *others = (graph.numbered(x, count, line) for x in (words if is_list else words[:2]))
    own = {} if is_list else _values(words[2:], ("weight",))
    for other in others:
        graph.link(first, other, own, line, section.startswith("*arcs"))


def _add_matrix(entries: list[str], count: int, graph: GraphBuilder) -> None:
    graph.check_announced(count * count, len(entries), "entries of a matrix")
    if bad := next((entry for entry in set(entries) if not numerals.is_number(entry)), None):
        raise graph.error(None, f"its matrix has the entry {shown(bad)}; write a number")
    places = [at for at, entry in enumerate(entries) if numerals.loose_float(entry)]
    graph.check_limit(len(places), "links")
    for at in places:
        graph.link(at // count + 1, at % count + 1, {"weight": entries[at]}, directed=True)
