"""`Grid`: the rows of a text table or a worksheet, before a header is looked for."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice, pairwise, zip_longest
from typing import NamedTuple

from netrel._common.network_fields import MAX_LINKS
from netrel._io import limits
from netrel._io.quantities import numerals
from netrel._io.quantities.columns import Columns
from netrel._io.text import shown
from netrel.errors import InputError

Row = tuple[int, list[str]]  # a line's number and its cells

HEAD_ROWS = 60  # how far down a header is looked for
MAX_ROWS = MAX_LINKS + HEAD_ROWS
# A percent sign before two hexadecimal digits starts an escaped name, and #REF! is a lost cell.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|%(?![0-9A-F]{2})")
_KEPT_COMMENTS = 10_000
_KEPT_ROWS = 1_000
_CHUNK_CELLS = 2_000


@dataclass
class Grid:
    """The rows of a text table or a worksheet, read as they are needed.

    `rows` has no comments and no empty rows. `comments` fills as `rows` is consumed.
    """

    file: str
    format: str
    delimiter: str = ""  # empty for a worksheet
    rows: Iterator[Row] = field(default_factory=lambda: iter(()))
    comments: list[Row] = field(default_factory=list)
    unterminated: bool = False
    layout: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {line}"

    def message(self, line: int, problem: str) -> str:
        return f"{self.file}, {self.place(line)}: {problem}"

    def error(self, line: int, problem: str) -> InputError:
        return InputError(self.message(line, problem))

    def comment(self, row: Row) -> None:
        if len(self.comments) < _KEPT_COMMENTS:
            self.comments.append(row)

    def remarks(self, titles: list[Row]) -> list[str]:
        """Return the cells of titles and of the first and last comments, once `rows` is read."""
        rows = titles + self.comments[:20] + self.comments[20:][-20:]
        # In some files a percent sign starts each comment.
        return [
            cell.strip()
            for _, cells in rows
            for at, cell in enumerate(cells[:20])
            if cell.strip() and (at or cell.strip() != "%")
        ]

    def head(self) -> list[Row]:
        """Take the first rows out of `rows`."""
        rows = [
            (line, [cell.strip() for cell in row]) for line, row in islice(self.rows, HEAD_ROWS)
        ]
        if not rows:
            raise InputError(f"{self.file} is empty: it has no rows, other than comments")
        return rows

    def pack(self, rows: Iterable[Row], width: int) -> Packed:
        """Return the rows as columns, together with some of the rows that do not fit them.

        A column is held as a few long texts, so one that is never used costs only its characters.
        """
        limits.check_count(width, limits.MAX_COLUMNS, "columns", self.file)
        parts: list[list[str]] = [[] for _ in range(width)]
        lines, size = array("i"), max(100, _CHUNK_CELLS // width)
        uneven = _Uneven(width)
        rows = iter(rows)
        while chunk := list(islice(rows, size)):
            numbers, cells = zip(*chunk, strict=True)
            if not lines or set(map(len, cells)) != {width}:
                uneven.add(chunk)
            lines.extend(numbers)
            limits.check_count(len(lines) * width, limits.MAX_BYTES // 2, "cells", self.file)
            columns = zip_longest(*cells, fillvalue="")
            for column in parts:
                column.append("\0".join(next(columns, ("",) * len(chunk))))

        def load(column: int) -> list[str]:
            return [cell.strip() for part in parts[column] for cell in part.split("\0")]

        @lru_cache(maxsize=3)
        def chunk_at(position: int) -> list[list[str]]:
            return [column[position].split("\0") for column in parts]

        table = Columns(
            self.file,
            [f"column{at + 1}" for at in range(width)],
            len(lines),
            load,
            lambda row: self.place(lines[row]),
            kind="column",
            continental=self.delimiter == ";",
            load_row=lambda row: [cells[row % size].strip() for cells in chunk_at(row // size)],
        )
        return Packed(table, lines, uneven)


@dataclass
class _Uneven:
    """A sample of a table's rows, sorted by their length against the table's width.

    Each list has the first few such rows, and `short` has the last one too.
    """

    width: int
    even: list[Row] = field(default_factory=list)
    short: list[Row] = field(default_factory=list)
    padded: list[Row] = field(default_factory=list)  # longer only by empty cells
    long: list[Row] = field(default_factory=list)

    def add(self, rows: list[Row]) -> None:
        for row in rows:
            extras = row[1][self.width :]
            extra = next(filter(None, map(str.strip, extras)), "")
            is_percent = "".join(extras).strip() == "%"  # as in "a b 0.1 %"
            if extra and (is_percent or not COMMENT.match(extra)):
                self.long.append(row)
            elif len(row[1]) < self.width:
                self.short.append(row)
            elif not extra:
                (self.padded if extras else self.even).append(row)
        del self.even[_KEPT_ROWS:], self.padded[_KEPT_ROWS:], self.long[1:]
        del self.short[_KEPT_ROWS:-1]


class Packed(NamedTuple):
    table: Columns
    lines: Sequence[int]
    uneven: _Uneven

    def check_long_rows(self, grid: Grid, stop: float) -> None:
        """Refuse a row above line `stop` that was split at a delimiter inside a cell."""
        width = self.uneven.width
        fix = "quote a name or a number that holds the delimiter"
        for line, cells in (row for row in self.uneven.long if row[0] < stop):
            extra = next(filter(None, map(str.strip, cells[width:])))
            problem = f"{shown(extra)} lies beyond the table's {width} columns"
            raise grid.error(line, f"{problem}; {fix}" if grid.delimiter else f"{problem}; name it")
        usual = [cells for _, cells in self.uneven.even[1:] or self.uneven.padded]
        for line, cells in self.uneven.padded if grid.delimiter else ():
            if line < stop and _is_shifted(cells[:width], usual, len(self.uneven.even) > 1):
                problem = f"this row has {len(cells)} cells under {width} headings"
                raise grid.error(line, f"{problem}; {fix}, or if none does, delete the last one")


def _is_shifted(cells: list[str], usual: list[list[str]], stands_out: bool) -> bool:
    """Whether a row has a number in two cells, or a word where the usual rows have numbers."""
    if not cells[-1].strip():
        return False
    for at, (before, cell) in enumerate(pairwise(map(str.strip, cells)), 1):
        if at > 2 and before.isdecimal() and re.fullmatch(r"0[0-9]{2}(?:\.[0-9]+)?", cell):
            return True
        others = [row[at].strip() for row in usual[:20] if row[at].strip()]
        is_number = numerals.is_number(cell)
        if stands_out and not numerals.is_gap(cell):
            is_unlike = all(numerals.is_number(other) != is_number for other in others)
            if is_unlike and (others or is_number):
                return True
    return False


def filled(cells: list[str]) -> list[int]:
    """Return the positions of the cells that are not empty."""
    return [at for at, cell in enumerate(cells) if cell]
