"""From the bytes of a table that is not the network's own to its rows."""

from __future__ import annotations

from collections.abc import Callable

from netrel._io.tables.choice import Fit
from netrel._io.tables.delimited import header_delimiter, number_delimiter, text_grid
from netrel._io.tables.grid import Grid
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
    """`is_header` tells its sheet from others."""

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
