"""What stands between a header and its rows, and below them: units, notes and totals.

A row is dropped only if its ends are no nodes of the other rows, so no link of the network is lost.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from netrel._io.names import SPREADSHEET_ERRORS
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.quantities.unit_words import take_apart
from netrel._io.text import shown

_MOST_HEADINGS = 3
_MOST_FOOTERS = 40
_TOTAL = re.compile(
    "(?:grand|sub)?totals?(?:length|km|links)?|summe|sum|gesamt|average|avg|mean|median|count|"
    "min|max|totale|totaal|suma"
)
_NOTE = re.compile(
    r"(?:(?:foot)?notes?|(?:data )?sources?|remarks?|comments?|n\.?b\.?|legend|key|quelle|hinweis|"
    r"fuente|exported|generated|printed|updated|prepared|checked|copyright|page)\b|[*†©]",
    re.IGNORECASE,
)
_CLOSING = re.compile(r"end|eof|end of \w+|\(\d+ rows.*|page \d.*|[*†©#] ?\w+ .*", re.IGNORECASE)
_BLANK = re.compile(r"|[(\[:]?[-=\u2013\u2014]+[)\]:]?")
_NO_UNIT = re.compile(
    "|1|pu|na|none|text|string|str|int|integer|float|double|real|number|numeric|decimal|date|"
    "bool|boolean|unitless|dimensionless|value"
)


def is_note(cell: str) -> bool:
    return bool(_NOTE.match(cell) and ":" in cell)


def trimmed(
    table: Columns, lines: Sequence[int], ends: tuple[int, ...], has_header: bool
) -> tuple[Columns, float]:
    """Return the table proper, and the line at which its footers start.

    `ends` are the columns of a link's ends. With none, only the plainest cases are dropped.
    """
    rows = _Rows(table, lines, ends)
    start, stop, names = 0, table.count, list(table.names)
    while has_header and start < min(_MOST_HEADINGS, stop - 1) and rows.is_heading(start):
        for column, cell in enumerate(table.row(start)):
            if column not in ends:
                names[column] = _joined(names[column], cell, rows.is_numeric(column))
        start += 1
    for row in range(stop - 1, max(start, stop - _MOST_FOOTERS - 1), -1):
        if rows.starts_footer(row):
            stop = row
        elif not rows.may_follow_footer(row):
            break
    if (start, stop) == (0, table.count):
        return table, math.inf
    said = [x for row in range(stop, table.count) for x in table.row(row) if x]
    said += [name for name, new in zip(table.names, names, strict=True) if name not in new]
    kept = replace(table.only(range(start, stop)), names=names, remarks=[*table.remarks, *said])
    return kept, lines[stop] if stop < table.count else math.inf


def _joined(name: str, below: str, is_numeric: bool) -> str:
    """Return a column's name with what the row below the header adds to it."""
    key = vocabulary.key(below)
    if (_NO_UNIT.fullmatch(key) and "‰" not in below) or key == vocabulary.key(name) != "":
        return name
    is_blank = re.fullmatch(r"column\d+", name)
    if is_blank or (
        vocabulary.meaning(below) not in (None, "unclear", "length")
        and not vocabulary.meaning(name)
    ):
        return below
    if not is_numeric:
        return name
    return f"{name} {below}" if _is_bracketed(below) else f"{name} ({below})"


def _amount(cell: str) -> float:
    """Return a number, less the marks that group its digits where another mark follows them."""
    return numerals.loose_float(re.sub(r"[.,](?=[0-9]{3}[.,])|[\s'%]", "", cell))


def _is_bracketed(cell: str) -> bool:
    return cell[:1] + cell[-1:] in ("()", "[]") and cell.count(cell[0]) == 1


def _is_unit(cell: str) -> bool:
    if len(cell) > 50 or _is_bracketed(cell):
        return len(cell) <= 50
    parts = take_apart(f"({cell})")
    return bool(parts.units or parts.multipliers or parts.divisors) and not parts.unknown


class _Rows:
    """The first and the last rows of a table, seen against the rest."""

    def __init__(self, table: Columns, lines: Sequence[int], ends: tuple[int, ...]) -> None:
        self._table, self._lines, self._ends = table, lines, ends
        self._numeric: dict[int, bool] = {}

    def is_numeric(self, column: int) -> bool:
        if column not in self._numeric:
            cells = (self._table.row(row)[column] for row in range(min(self._table.count, 30)))
            marks = [numerals.is_number(cell) for cell in cells if not numerals.is_gap(cell)]
            self._numeric[column] = 0 < len(marks) <= 2 * sum(marks)
        return self._numeric[column]

    def is_heading(self, row: int) -> bool:
        cells, ends = self._table.row(row), self._ends
        if any(numerals.is_number(cell) for cell in cells if cell != "1" or not ends):
            return False
        if not SPREADSHEET_ERRORS.isdisjoint(cells):
            return False
        others = [(at, x) for at, x in enumerate(cells) if at not in ends and vocabulary.key(x)]
        words = [
            x for at, x in others if self.is_numeric(at) and not numerals.is_gap(x) and x != "1"
        ]
        is_plain = all(self._is_label(at, cell) for at, cell in others)
        if not ends:
            return is_plain
        first, second = (cells[at] for at in ends)
        if all(map(_BLANK.fullmatch, (first, second))):
            return bool(is_plain or words)
        are_nouns = all(map(vocabulary.is_heading, (first, second)))
        is_pair = first == second and (are_nouns and vocabulary.is_noun(first))
        is_sure = words and (are_nouns or first == second or all(map(_is_unit, words)))
        return bool(is_pair or is_sure) and not self._has_node(row, row + 1)

    def starts_footer(self, row: int) -> bool:
        cells = self._table.row(row)
        texts = [cell for cell in cells if cell]
        if not texts or self._is_node_row(cells):
            return False
        if _TOTAL.fullmatch(vocabulary.key(texts[0])):
            return self._is_total(row, cells, texts)
        is_apart = self._lines[row] > self._lines[row - 1] + 1
        first, length = texts[0], len(texts[0].split())
        is_footer = is_note(first) or (len(texts) == 1 and bool(_CLOSING.fullmatch(first)))
        if len(texts) == 1:  # a few words may as well be a link that lacks an end
            is_prose = ": " in first or length > (2 if is_apart else 4)
            is_footer |= (is_prose or (is_apart and bool(_NOTE.match(first)))) and len(cells) > 1
        elif is_apart and self._lacks_numbers(cells):
            is_footer |= first.endswith(":") or length > 3 or bool(_NOTE.match(first))
        return is_footer and SPREADSHEET_ERRORS.isdisjoint(cells) and not self._has_node(row, None)

    def may_follow_footer(self, row: int) -> bool:
        """Whether a row is no link, if one above it starts the notes."""
        cells = self._table.row(row)
        is_lone = sum(map(bool, cells)) == 1
        return (is_lone or self._lacks_numbers(cells)) and not self._has_node(row, None)

    def _is_total(self, row: int, cells: list[str], texts: list[str]) -> bool:
        values = [x for x in texts[1:] if not numerals.is_gap(x) and x not in SPREADSHEET_ERRORS]
        ends = [cells[at] for at in self._ends]
        has_words = not all(numerals.is_number(x) for x in values)
        if not has_words and "" in ends:
            return not self._has_node(row, None, (texts[0],))
        summed = [at for at in self._ends or range(len(cells)) if numerals.is_number(cells[at])]
        if not has_words and (summed or not ends) and all(self._is_sum(row, at) for at in summed):
            return not self._has_node(row, None, (texts[0],))
        if ends and row == self._table.count - 1 and not self._has_node(row, None):
            raise self._table.error(row, f"{shown(texts[0])} is no link; delete this row")
        return False

    def _is_sum(self, row: int, column: int) -> bool:
        *above, own = map(_amount, self._table.load(column)[: row + 1])
        return math.isclose(math.fsum(x for x in above if abs(x) < 1e300), own, rel_tol=1e-3)

    def _is_label(self, column: int, cell: str) -> bool:
        key = vocabulary.key(cell)
        if _NO_UNIT.fullmatch(key) or key == vocabulary.key(self._table.names[column]):
            return True
        return (
            _is_unit(cell)
            if self.is_numeric(column)
            else bool(self._ends) and vocabulary.is_heading(cell)
        )

    def _is_node_row(self, cells: list[str]) -> bool:
        column = self._table.first_of(["nodefailure"]) if self._ends else None
        return column is not None and bool(cells[column] and cells[self._ends[0]])

    def _lacks_numbers(self, cells: list[str]) -> bool:
        numeric = [at for at in range(min(len(cells), 50)) if self.is_numeric(at)]
        return bool(numeric) and not any(numerals.is_number(cells[at]) for at in numeric)

    def _has_node(self, row: int, start: int | None, names: tuple[str, ...] = ()) -> bool:
        """Whether an end of this row is an end in the rows from `start`, or else above it."""
        own = set(names or (self._table.row(row)[at] for at in self._ends)) - {""}
        span = slice(row) if start is None else slice(start, None)
        return any(not own.isdisjoint(self._table.cells(at)[span]) for at in self._ends)
