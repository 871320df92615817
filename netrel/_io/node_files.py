"""The files that go with a network: a table of its nodes, and a list of terminals."""

from __future__ import annotations

import re
from pathlib import Path

from netrel._common.node_index import NodeIndex
from netrel._io import names
from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.side_tables import nodes_in
from netrel._io.source import Source
from netrel._io.tables.grid import filled
from netrel._io.tables.links import by_node
from netrel._io.tables.plain import grid_of, table_at
from netrel._io.text import decode, lines_of, read_bytes
from netrel.errors import InputError

_TERMINAL_HEADERS = ("terminal", "terminals", "nodes", *vocabulary.NODE_IDS)


def read_node_table(
    path: Path, source: Source, index: NodeIndex, settings: ReadOptions
) -> tuple[Columns, int]:
    """Return a table with one row for each node of `source`, and the column that named them."""
    keys = [vocabulary.key(settings.node_column)] if settings.node_column else vocabulary.NODE_IDS

    def is_header(cells: list[str]) -> bool:
        named = any(vocabulary.key(cell) in keys for cell in cells)
        return named and len(filled(cells)) > 1 and not vocabulary.end_pairs(cells)

    grid = grid_of(read_bytes(path), path.name, settings.encoding, is_header)
    head = grid.head()
    wide = [at for at, (_, cells) in enumerate(head) if len(filled(cells)) > 1]
    if not wide:
        raise grid.error(head[0][0], "a node table needs a column of nodes and one of values")
    named = (at for at in wide if is_header(head[at][1]) and not numerals.has_number(head[at][1]))
    start = next(named, wide[0])
    first = head[start][1]
    has_header = is_header(first) or not (
        numerals.has_number(first) or first[filled(first)[0]] in index
    )
    table = table_at(grid, head, start, has_header)
    if settings.node_column:
        column = table.find(settings.node_column, "--node-column")
    else:
        columns = [at for key in keys if (at := table.first_of([key])) is not None]
        column = max(
            columns or filled(first)[:1],
            key=lambda at: sum(name in index for name in names.tidied(table.cells(at))),
        )
    advice = " (--node-column chooses the column)"
    positions = nodes_in(table, column, index, has_gaps=False, advice=advice)
    return by_node(table, positions, source), column


def read_terminals(path: Path, index: NodeIndex, settings: ReadOptions) -> list[str]:
    """Return the ids of the nodes that a file lists, one or several to a line."""
    text, _, _ = decode(read_bytes(path), path.name, settings.encoding)
    terminals: list[int] = []
    for number, line in enumerate(lines_of(text), 1):
        line = line.strip()
        if line not in index:
            line = line.rstrip(",;\t ")
            is_header = not terminals and vocabulary.key(line) in _TERMINAL_HEADERS
            if not line or line.startswith("#") or (is_header and line.strip('"') not in index):
                continue
        try:
            terminals += [index.find(name) for name in _listed(line, index)]
        except InputError as error:
            raise InputError(f"{path.name}, line {number}: {error}") from None
    if not terminals:
        raise InputError(f"{path.name} names no terminals; list one on each line")
    return [index.nodes[node] for node in dict.fromkeys(terminals)]


def _listed(line: str, index: NodeIndex) -> list[str]:
    """Split a line only as far as is needed for its parts to be nodes."""
    if line in index:
        return [line]
    cells = [cell.strip().strip('"') for cell in re.findall(r'\s*"[^"]*"|[^,;\t]+', line)]
    cells = list(filter(None, cells))
    for parts in (cells, names.tidied(cells), line.split()):
        if all(part in index for part in parts):
            return parts
    return cells
