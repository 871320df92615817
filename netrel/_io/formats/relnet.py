"""RelNet's graphs: `p g`, terminals after `T`, and each link after `e` with its reliability."""

from __future__ import annotations

from netrel._io.source import GraphBuilder, Source
from netrel._io.text import lines_of, shown


def read_relnet(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "RelNet")
    for line, raw in enumerate(lines_of(text), 1):
        keyword, *values = raw.split() or ["c"]
        if keyword.lower() == "t":
            graph.terminals += values
        elif keyword.lower() == "e" and len(values) == 3:
            graph.implied(*values[:2])
            graph.link(values[0], values[1], {"reliability": values[2]}, line)
        elif keyword.lower() not in ("c", "p"):
            raise graph.error(line, f"cannot read {shown(raw)}; write a link as e 1 2 0.99")
    graph.implied(*graph.terminals)
    return graph.finish()
