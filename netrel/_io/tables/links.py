"""A table with one link in each row becomes a `Source`."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain

import numpy as np

from netrel._common.network_fields import MAX_LINKS
from netrel._ext.arrays import Indices
from netrel._io import limits, names
from netrel._io.options import ReadOptions
from netrel._io.quantities import vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.source import Source, bare_source
from netrel._io.tables.counts import without_counts
from netrel._io.tables.delimited import text_grid
from netrel._io.tables.grid import Grid
from netrel._io.tables.stacks import links_among
from netrel._io.text import shown

# A row with one end and a value in the first of these columns describes a node.
NODE_COLUMNS = ("node_failure", "node_label", "is_terminal")
# These describe nodes only if no link has a value in them.
_MORE_NODE_COLUMNS = ("is_source", "node_demand", "demand", "node_repair_hours", "node_fails_with")


def read_text_table(text: str, file: str, settings: ReadOptions) -> Source:
    text, announced = (text, None) if settings.header is not None else without_counts(text, file)
    source = read_table(text_grid(text, file, settings.delimiter), settings)
    if announced is not None:
        source.layout["counts"] = "skipped"
        if announced != len(source.nodes):
            source.notes.append(
                f"{file} announces {announced:,} nodes, but its links have {len(source.nodes):,}; "
                "a node with no link was left out, so correct the count or add the links"
            )
    return source


def read_table(grid: Grid, settings: ReadOptions) -> Source:
    grid, (table, end_columns) = links_among(grid, settings)
    node_rows, links = _split_node_rows(table, end_columns)
    limits.check_count(links.count, MAX_LINKS, "links", grid.file)
    declared = node_rows.cells(end_columns[0]) if node_rows else []
    nodes, positions = _number_nodes(declared, links, end_columns)
    source = bare_source(grid.file, grid.format, nodes, positions[len(declared) :].reshape(-1, 2))
    if node_rows:
        source.node_columns = _node_columns(node_rows, positions[: len(declared)], links, source)
    source.link_columns, source.end_columns = links, end_columns
    source.directed = _gephi_directions(links)
    source.escaped = any(cells[0] == f"# {names.ESCAPED}" for _, cells in grid.comments)
    source.unterminated, source.layout = grid.unterminated, grid.layout
    source.notes = grid.notes + names.doubts(nodes, grid.file)
    return source


def _split_node_rows(table: Columns, ends: tuple[int, int]) -> tuple[Columns | None, Columns]:
    column = table.first_of([vocabulary.key(NODE_COLUMNS[0])])
    if column is None:
        return None, table
    rows = zip(table.cells(ends[0]), table.cells(ends[1]), table.cells(column), strict=True)
    is_node = np.array(
        [bool(first and value and not second) for first, second, value in rows], bool
    )
    links = table.only(np.flatnonzero(~is_node).tolist())
    if stray := next(filter(None, links.cells(column)), None):
        problem = f"{table.names[column]} is in the row of a link; give nodes rows with one end"
        raise links.error(links.cells(column).index(stray), f"{problem}, or a --node-table")
    # Empty names keep the columns' numbers, and hide the nodes' columns from the links.
    hidden = set(map(vocabulary.key, NODE_COLUMNS))
    own = (at for at, name in enumerate(table.names) if name in _MORE_NODE_COLUMNS)
    hidden |= {vocabulary.key(table.names[at]) for at in own if not any(links.cells(at))}
    link_names = ["" if vocabulary.key(name) in hidden else name for name in table.names]
    nodes = table.only(np.flatnonzero(is_node).tolist()) if is_node.any() else None
    return nodes, replace(links, names=link_names)


def _number_nodes(
    declared: list[str], links: Columns, ends: tuple[int, int]
) -> tuple[list[str], Indices]:
    """Return the nodes in order of appearance, and the position of each declared node and end."""
    left, right = (links.cells(column) for column in ends)
    mentions = [*declared, *chain.from_iterable(zip(left, right, strict=True))]
    spellings: dict[str, int] = {}
    spelled = np.array([spellings.setdefault(name, len(spellings)) for name in mentions], np.int32)
    for bad in sorted(spellings.keys() & {"", *names.SPREADSHEET_ERRORS}):
        if (at := mentions.index(bad, 0) - len(declared)) >= 0:
            problem = f"{links.names[ends[at % 2]]} is {shown(bad) if bad else 'empty'}"
            raise links.error(at // 2, f"{problem}, but a link needs two ends; complete the row")
    written = list(spellings)
    if (tidy := names.tidied(written)) == written:
        return written, spelled
    nodes: dict[str, int] = {}
    position = np.array([nodes.setdefault(name, len(nodes)) for name in tidy], np.int32)
    return list(nodes), position[spelled]


def _node_columns(rows: Columns, positions: Indices, links: Columns, source: Source) -> Columns:
    kept = [at for at, name in enumerate(links.names) if not name]
    names = [rows.names[at] for at in kept]
    own = replace(rows, names=names, load=lambda at: rows.load(kept[at]), load_row=None)
    return by_node(own, positions.tolist(), source)


def by_node(rows: Columns, positions: list[int], source: Source) -> Columns:
    """Rearrange rows that describe the nodes at `positions` into one row for every node."""
    row_of: dict[int, int] = {}
    for row, node in enumerate(positions):
        if row_of.setdefault(node, row) != row:
            problem = f"node {shown(source.nodes[node])} is also in {rows.place(row_of[node])}"
            raise rows.error(row, f"{problem}; keep one of the two")

    def load(column: int) -> list[str]:
        cells = rows.load(column)
        return [cells[row_of[node]] if node in row_of else "" for node in range(len(source.nodes))]

    def place(node: int) -> str:
        name = f"node {shown(source.nodes[node])}"
        return f"{rows.place(row_of[node])}, {name}" if node in row_of else f"no row for {name}"

    return replace(rows, count=len(source.nodes), load=load, place=place, load_row=None)


def _gephi_directions(links: Columns) -> np.ndarray[tuple[int], np.dtype[np.bool_]] | None:
    """Gephi's tables say Directed or Undirected in a column named Type."""
    if (column := links.first_of(["type"])) is not None:
        kinds = [cell.lower() for cell in links.cells(column)]
        if set(kinds) <= {"directed", "undirected"}:
            return np.array([kind == "directed" for kind in kinds], bool)
    return None
