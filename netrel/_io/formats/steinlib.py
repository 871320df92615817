"""SteinLib's STP format, with its terminals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from netrel._common.network_fields import MAX_LINKS, MAX_NODES
from netrel._io import limits
from netrel._io.source import GraphBuilder, Source
from netrel._io.text import lines_of, shown

# The keyword that announces a count, by the keyword of the lines that it counts.
_COUNTED = {"e": "edges", "a": "arcs", "t": "terminals", "tp": "terminals"}
_LIMITS = {"nodes": MAX_NODES, "edges": MAX_LINKS, "arcs": MAX_LINKS, "terminals": MAX_NODES}


def read_stp(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "SteinLib STP")
    announced: dict[str, int] = {}
    found: Counter[str] = Counter()
    places: dict[str, dict[str, str]] = {}

    def node(word: str, line: int) -> str:
        return graph.numbered(word, announced.get("nodes", 0), line)

    for line, section, (keyword, *values) in _statements(text, graph):
        if section == "coordinates" and len(values) > 2:
            places[node(values[0], line)] = {"x": values[1], "y": values[2]}
        elif section not in ("graph", "terminals"):
            continue
        elif keyword in _LIMITS and len(values) == 1:
            announced[keyword] = graph.whole(values[0], line)
            limits.check_count(announced[keyword], _LIMITS[keyword], keyword, file)
        elif keyword in ("e", "a") and len(values) in (2, 3):
            weight = {"weight": values[2]} if values[2:] else {}
            graph.link(node(values[0], line), node(values[1], line), weight, line, keyword == "a")
        elif keyword in ("t", "tp", "root", "rootp") and values:
            graph.terminals.append(node(values[0], line))
        else:
            raise graph.error(line, f"cannot read {shown(' '.join([keyword, *values]))} as STP")
        found[_COUNTED.get(keyword, "")] += 1
    for what in ("edges", "arcs", "terminals"):
        graph.check_announced(announced.get(what), found[what], what)
    for name in map(str, range(1, announced.get("nodes", 0) + 1)):
        graph.node(name, places.get(name, {}))
    return graph.finish()


def _statements(text: str, graph: GraphBuilder) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the number, the section and the words, in lower case, of each line in a section."""
    section = None
    for number, line in enumerate(lines_of(text), 1):
        words = line.partition("#")[0].lower().split()
        if not words or words[0] == "33d32945":
            continue
        if words[0] == "section" and words[1:] and section is None:
            section = words[1]
        elif words == ["eof"] and section is None:
            return
        elif section is None or words[0] == "section":
            raise graph.error(number, f"{shown(line)} is out of place; check SECTION and END")
        elif words == ["end"]:
            section = None
        else:
            yield number, section, words
    raise graph.error(None, "it does not end with END and EOF, so it may be cut short")
