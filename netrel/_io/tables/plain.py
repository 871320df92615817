"""Tables of anything but the links: from their bytes to their columns, without titles and notes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import chain

from netrel._io.quantities.columns import Columns
from netrel._io.tables import margins
from netrel._io.tables.choice import Fit
from netrel._io.tables.delimited import header_delimiter, number_delimiter, text_grid
from netrel._io.tables.grid import Grid, Row, filled
from netrel._io.tables.workbook import ZIP, workbook_grid
from netrel._io.text import decode, refuse_binary


def grid_of(
    data: bytes,
    file: str,
    encoding: str | None,
    is_header: Callable[[list[str]], bool],
    *,
    of_numbers: bool = False,
) -> Grid:
    """Return the rows of a text table, or of the workbook's sheet that has the wanted header."""

    def fit(_: str, rows: list[list[str]]) -> Fit:
        return Fit.SURE if any(map(is_header, rows)) else Fit.UNKNOWN

    if data.startswith(ZIP):
        return workbook_grid(data, file, None, fit)
    refuse_binary(data, file)
    text, _, notes = decode(data, file, encoding)
    delimiter = number_delimiter(text) if of_numbers else header_delimiter(text, is_header)
    grid = text_grid(text, file, delimiter)
    grid.notes += notes
    return grid


def plain_table(
    grid: Grid, is_header: Callable[[list[str]], bool], *, always_headed: bool = False
) -> tuple[Columns, bool]:
    """Return the rows below the header, and whether there is one."""
    head = grid.head()
    found = [at for at, (_, cells) in enumerate(head) if is_header(cells)]
    start = found[0] if found else 0
    # Of a row of group names and the row below it, the fuller one names the columns.
    if start + 1 in found and len(filled(head[start + 1][1])) > len(filled(head[start][1])):
        start += 1
    has_header = bool(found) or always_headed
    return table_at(grid, head, start, has_header), has_header


def table_at(grid: Grid, head: list[Row], start: int, has_header: bool) -> Columns:
    """Return the table that begins at `head[start]`, without its rows of units and its footers."""
    first = head[start][1]
    is_fixed = has_header and grid.delimiter
    width = len(first) if is_fixed else max(len(cells) for _, cells in head[start:])
    packed = grid.pack(chain(head[start + has_header :], grid.rows), width)
    table = replace(packed.table, remarks=grid.remarks(head[:start]))
    if has_header:
        table = table.named(first)
    table, last_line = margins.trimmed(table, packed.lines, (), has_header)
    packed.check_long_rows(grid, last_line)
    return table
