"""`Grid`: the rows of a text table or a worksheet, before a header is looked for."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from netrel._io import limits
from netrel._io.quantities.columns import Columns
from netrel._io.text import shown
from netrel.errors import InputError
from netrel.network import MAX_LINKS

Row = tuple[int, list[str]]  # a line's number and its cells

HEAD_ROWS = 60  # how far down a header is looked for
MAX_ROWS = MAX_LINKS + HEAD_ROWS
# A percent sign before two hexadecimal digits starts an escaped name, and #REF! is a lost cell.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|%(?![0-9A-F]{2})")
_KEPT_COMMENTS = 10_000
_CHUNK_CELLS = 2_000


@dataclass
class Grid:
    """`rows` has no comments and no empty rows. `comments` fills as `rows` is consumed."""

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

    def columns(self, rows: Iterable[Row], width: int) -> tuple[Columns, list[Row]]:
        """Return the rows as columns, and the first and the last row that are short of cells.

        A column is held as a few long texts, so one that is never used costs only its characters.
        """
        limits.check_count(width, limits.MAX_COLUMNS, "columns", self.file)
        packed: list[list[str]] = [[] for _ in range(width)]
        lines = array("i")
        short: list[Row] = []
        rows = iter(rows)
        while chunk := list(islice(rows, max(100, _CHUNK_CELLS // width))):
            numbers, cells = zip(*chunk, strict=True)
            if set(map(len, cells)) != {width}:
                short += self._uneven(chunk, width)
                del short[1:-1]
            lines.extend(numbers)
            limits.check_count(len(lines) * width, limits.MAX_BYTES // 2, "cells", self.file)
            columns = zip_longest(*cells, fillvalue="")
            for column in packed:
                column.append("\0".join(next(columns, ("",) * len(chunk))))

        def load(column: int) -> list[str]:
            return [cell.strip() for part in packed[column] for cell in part.split("\0")]

        names = [f"column{at + 1}" for at in range(width)]
        table = Columns(
            self.file,
            names,
            len(lines),
            load,
            lambda row: self.place(lines[row]),
            kind="column",
            continental=self.delimiter == ";",
        )
        return table, short

    def _uneven(self, chunk: list[Row], width: int) -> Iterator[Row]:
        for line, cells in chunk:
            extra = next(filter(None, map(str.strip, cells[width:])), "")
            is_percent = "".join(cells[width:]).strip() == "%"  # as in "a b 0.1 %"
            if extra and (is_percent or not COMMENT.match(extra)):
                raise self.error(
                    line,
                    f"{shown(extra)} lies beyond the table's {width} columns; quote a name or a "
                    "number that holds the delimiter, or give --delimiter",
                )
            if len(cells) < width:
                yield line, cells


def filled(cells: list[str]) -> list[int]:
    """Return the positions of the cells that are not empty."""
    return [at for at, cell in enumerate(cells) if cell]
