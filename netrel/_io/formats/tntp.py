"""TNTP, the format of the road networks that traffic assignment is tested on."""

from __future__ import annotations

import re

from netrel._io.source import GraphBuilder, Source
from netrel._io.text import lines_of, shown

_METADATA = re.compile(r"<([^<>]*)>\s*(\S*)")
_COLUMNS = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")


def read_tntp(text: str, file: str) -> Source:
    graph = GraphBuilder(file, "TNTP")
    counts: dict[str, int] = {}
    heading, width = "", 0
    columns: tuple[str, ...] = ()
    for number, raw in enumerate(lines_of(text), 1):
        line = raw.strip()
        if line.startswith("~"):
            heading = line if len(line) > 1 else heading
        elif given := _METADATA.match(line):
            if (key := " ".join(given[1].upper().split())).startswith(("NUMBER", "FIRST")):
                counts[key] = graph.whole(given[2], number)
                graph.check_limit(counts.get("NUMBER OF LINKS", 0), "links")
        elif "NUMBER OF LINKS" not in counts and line:
            raise graph.error(number, "no <NUMBER OF LINKS> comes first; give the _net.tntp file")
        elif words := line.partition(";")[0].split():
            if not width:
                width, columns = len(words), _names(heading, len(words))
            if len(words) < 2 or line.partition(";")[2].lstrip()[:1] not in ("", "~"):
                raise graph.error(number, f"{shown(line)} is not one link; correct the row")
            if len(words) != width:  # which cell is missing cannot be told
                words = words[:2]
            first, second = (str(graph.whole(word, number)) for word in words[:2])
            graph.implied(first, second)
            graph.link(first, second, dict(zip(columns, words[2:], strict=False)), number, True)
    graph.check_announced(counts.get("NUMBER OF LINKS"), len(graph.end_names) // 2, "links")
    if (through := counts.get("FIRST THRU NODE", 1)) > 1:
        graph.notes.append(
            f"{file} lets no route pass through the zones below node {through}, but netrel does; "
            "delete their links to leave them out, or set <FIRST THRU NODE> to 1"
        )
    return graph.finish()


def _names(heading: str, width: int) -> tuple[str, ...]:
    """Return the names of the columns after the ends: the file's own, if it has one for each."""
    for separator in r"\t", r"\s{2,}", r"\s":
        names = [name.strip() for name in re.split(separator, heading.strip("~; \t"))]
        if len(names := list(filter(None, names))) == width:
            return tuple(names[2:])
    return _COLUMNS
