"""LEMON's graph format, LGF."""

from __future__ import annotations

from netrel._io.source import GraphBuilder, Source
from netrel._io.text import content_lines, shown, words_of

_NODES = ("@nodes", "@red_nodes", "@blue_nodes")
_LINKS = ("@edges", "@arcs")


def read_lgf(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "LEMON")
    section = ""
    header: list[str] | None = None
    for line, raw in content_lines(text, "#"):
        words = words_of(raw)
        if raw.lstrip().startswith("@"):
            section, header = words[0].lower(), None
            if section not in (*_NODES, *_LINKS, "@attributes"):
                fix = "; give them with --risk-groups" if "srlg" in section else ""
                graph.note(line, f"the section {words[0]} was skipped{fix}")
        elif section not in (*_NODES, *_LINKS):
            continue
        elif header is None and not (section in _LINKS and _are_nodes(words, graph)):
            header = [] if words == ["-"] else words
            if section in _NODES and "label" not in map(str.lower, header):
                raise graph.error(line, "the nodes have no column named label; add one")
        else:
            header, ends = header or [], 2 * (section in _LINKS)
            if len(words) != ends + len(header):
                problem = f"{shown(raw)} has {len(words)} entries, not {ends + len(header)}"
                raise graph.error(line, f"{problem}; quote those that hold spaces")
            keys = ("label" if key.lower() == "label" else key for key in header)
            own = dict(zip(keys, words[ends:], strict=True))
            if ends:
                graph.link(words[0], words[1], own, line, section == "@arcs")
            else:
                own["pos"] = own.pop("coords", own.pop("coordinates", own.get("pos", "")))
                graph.node(own.pop("label"), own, line)
    return graph.finish()


def _are_nodes(words: list[str], graph: GraphBuilder) -> bool:
    """Whether a row is just two known nodes, and so a link rather than a header."""
    return len(words) == 2 and all(word in graph.positions for word in words)
