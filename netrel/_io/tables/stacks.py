"""Several tables in one file, one below the other."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.tables import choice, margins
from netrel._io.tables.choice import Fit
from netrel._io.tables.grid import HEAD_ROWS, Grid, Row, filled
from netrel._io.tables.header import header_fit, link_table
from netrel._io.text import shown
from netrel.errors import InputError

_MOST_TABLES = 200

Links = tuple[Columns, tuple[int, int]]  # the rows, and the columns of their ends


@dataclass
class _Table:
    grid: Grid
    title: str = ""
    header: Row | None = None
    body: list[list[str]] = field(default_factory=list)  # its first rows
    result: Links | InputError | None = None

    @property
    def line(self) -> int:
        return self.header[0] if self.header else 1


def links_among(grid: Grid, settings: ReadOptions) -> tuple[Grid, Links]:
    """Return the table of links, with a grid that has its layout and notes."""
    tables = _Stack(grid, settings).read()
    table = tables[0] if len(tables) == 1 else _chosen(tables, grid, settings)
    if not isinstance(table.result, tuple):
        raise table.result or InputError(f"{grid.file} is empty")
    return table.grid, table.result


def _chosen(tables: list[_Table], grid: Grid, settings: ReadOptions) -> _Table:
    def name(at: int) -> str:
        title = tables[at].title
        return f"{at + 1} ({shown(title) + ', ' if title else ''}{grid.place(tables[at].line)})"

    if settings.sheet is not None and "sheet" not in grid.layout:
        wanted = vocabulary.key(settings.sheet)
        chosen = [
            at for at, x in enumerate(tables) if wanted in (str(at + 1), vocabulary.key(x.title))
        ]
    else:
        fits = [
            header_fit(x.title, [x.header[1], *x.body] if x.header else [], settings)
            for x in tables
        ]
        chosen = choice.best(fits)
    if len(chosen) != 1:
        listing = ", ".join(map(name, (chosen or list(range(len(tables))))[:10]))
        fix = "keep one in a sheet" if "sheet" in grid.layout else "choose one, as in --sheet 1"
        raise InputError(
            f"{grid.file} has the tables {listing}; {fix}, or put all the links under one header"
        )
    table = tables[chosen[0]]
    table.grid.layout["table"] = name(chosen[0])
    if settings.sheet is None or "sheet" in grid.layout:
        # Tables of nodes and of traffic are plainly not links, but any other may be.
        others = [at for at, x in enumerate(tables) if x is not table and fits[at] > Fit.OTHER]
        if others := [at for at in others if at > chosen[0] or len(tables[at].body) > 1]:
            table.grid.notes.append(
                f"{grid.file}: table {name(chosen[0])} was read and table {name(others[0])} was "
                "skipped; if that has links too, put all under one header, or else delete it"
            )
    return table


class _Stack:
    """Hands the rows to one table after another. Only a table with a header is seen to end."""

    def __init__(self, grid: Grid, settings: ReadOptions) -> None:
        self._grid, self._settings = grid, settings
        self._opening: list[Row] = []  # the title and the header of the next table
        self._damage: InputError | None = None

    def read(self) -> list[_Table]:
        grid, tables = self._grid, list[_Table]()
        while not tables or self._opening:
            if len(tables) == _MOST_TABLES:
                raise InputError(f"{grid.file} has over {_MOST_TABLES} tables; keep one in a file")
            table = _Table(replace(grid, layout=dict(grid.layout), notes=list(grid.notes)))
            table.grid.rows = self._rows(table)
            try:
                table.result = link_table(table.grid, self._settings)
            except InputError as error:
                table.result = error
                for _ in table.grid.rows:
                    pass
            if self._damage:
                raise self._damage
            tables.append(table)
        return tables

    def _rows(self, table: _Table) -> Iterator[Row]:
        opening, self._opening = self._opening, []
        rows = chain(opening, self._grid.rows)
        try:
            yield from self._until_header(table, rows, opening[-1] if opening else None)
            yield from self._until_next(table, rows) if table.header else rows
        except InputError as error:  # of the file, and not of one table
            self._damage = error
            raise

    def _until_header(self, table: _Table, rows: Iterator[Row], known: Row | None) -> Iterator[Row]:
        """Yield the rows as far as the header, and record the table's title and header.

        A header is a row of words with a row of other names, or of numbers, below it.
        """
        above: Row | None = None
        for count, row in enumerate(rows):
            cells = [cell.strip() for cell in row[1]]
            is_wide = len(filled(cells)) > 1
            if row is known or (is_wide and not known and _is_header(cells, self._settings)):
                table.header = row[0], cells
            elif is_wide and above and _heads(above[1], cells):
                table.header = above
                table.body.append(cells)
            elif not is_wide:
                table.title = max(cells)
            above = (row[0], cells) if is_wide and not known else None
            yield row
            if table.header or count > HEAD_ROWS:
                table.title = table.title or self._comment_above(table.line)
                return

    def _until_next(self, table: _Table, rows: Iterator[Row]) -> Iterator[Row]:
        assert table.header is not None
        line, header = table.header
        width, (left, right) = len(header), filled(header)[:2]
        lone: list[Row] = []
        body, last = table.body, header
        for row in rows:
            number, cells = row
            is_usual = number == line + 1 and len(cells) == width and cells[left] and cells[right]
            if is_usual and not lone and len(body) > 20 and cells[right].lower() not in _HEADINGS:
                line, last = number, cells
                yield row
                continue
            cells = [cell.strip() for cell in cells]
            if len(filled(cells)) < 2 and len(lone) < HEAD_ROWS:
                lone.append(row)
                continue
            title = max(lone[-1][1]).strip() if lone else ""
            if body and self._starts_table(table, (number, cells), last, title, number > line + 1):
                self._opening = [*lone[-1:], row]
                yield from lone[:-1]
                return
            if len(body) <= HEAD_ROWS:
                body.append(cells)
            yield from lone
            yield row
            line, last, lone = number, cells, []
        yield from lone

    def _starts_table(
        self, table: _Table, row: Row, last: list[str], title: str, is_apart: bool
    ) -> bool:
        assert table.header is not None
        cells, header = row[1], table.header[1]
        texts = list(filter(None, cells))
        if len(texts) < 2 or numerals.has_number(texts) or margins.is_note(texts[0]):
            return False
        if list(map(vocabulary.key, texts)) == [vocabulary.key(x) for x in header if x]:
            return bool(title) or choice.is_traffic(self._comment_above(row[0]))
        over_numbers = {
            cell
            for above, cell in zip(last, cells, strict=False)
            if numerals.is_number(above.strip()) and not numerals.is_gap(cell)
        }
        is_wider = any(cells[len(header) :])
        if _is_header(cells, self._settings):
            is_new = is_apart or over_numbers or is_wider
        elif title:
            is_new = over_numbers or len(texts) != len(filled(header))
        else:  # one word among numbers may be a link's "unknown"
            is_new = is_apart and (is_wider or len(over_numbers) > 1) and all(map(_is_name, texts))
        if not is_new:
            return False
        return {cell.strip() for above in (*table.body, last) for cell in above}.isdisjoint(
            texts[:2]
        )

    def _comment_above(self, line: int) -> str:
        comments = (cells for at, cells in self._grid.comments[-5:] if at == line - 1)
        return " ".join(next(comments, [])).strip("#%/ ")


_HEADINGS = frozenset(
    (*vocabulary.LONGITUDES, *vocabulary.LATITUDES, "x", "name", "to", "target", "dest", "dst")
)


def _is_header(cells: list[str], settings: ReadOptions) -> bool:
    if numerals.has_number(cells):
        return False
    is_named = sum(map(vocabulary.is_heading, cells[:50])) > 1
    return is_named or header_fit("", [cells], settings) >= Fit.LIKELY


def _heads(first: list[str], second: list[str]) -> bool:
    """Whether a row of three or more words lies above one with a number."""
    is_wordy = len(filled(first)) > 2 and not numerals.has_number(first)
    return is_wordy and len(first) == len(second) and numerals.has_number(second)


def _is_name(cell: str) -> bool:
    """Whether a cell is short enough to be a column's name, and is no sentence."""
    return len(cell.split()) <= 3 and not cell.endswith((":", "."))
