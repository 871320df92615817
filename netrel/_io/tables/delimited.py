"""Text tables: finding the delimiter, and splitting lines into cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice

from netrel._common.network_fields import MAX_LINKS
from netrel._io import limits
from netrel._io.quantities import vocabulary
from netrel._io.tables.grid import COMMENT, HEAD_ROWS, MAX_ROWS, Grid, Row
from netrel._io.text import lines_of
from netrel.errors import InputError

# Where several fit equally well the earliest wins, as it is the least likely inside a cell.
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_RARE_DELIMITERS = "#:~^"  # taken only under a header that names the ends
_FORMATS = {"\t": "TSV", " ": "edge list"}
_ANNOUNCED = re.compile(r'"?sep=([\t;|,])"?[\t;|,]*\n', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_FRACTION = re.compile(r"0?[.,][0-9]+|[0-9.,]+[eE]-[0-9]+")


def text_grid(text: str, file: str, delimiter: str | None = None) -> Grid:
    if text.count("\n") > MAX_ROWS:
        _check_row_count(text, file)
    if announced := _ANNOUNCED.match(text):
        delimiter, text = delimiter or announced[1], text[announced.end() - 1 :]
    if delimiter is None:
        delimiter = _delimiter(text)
    grid = Grid(file, _FORMATS.get(delimiter, "CSV"), delimiter)
    grid.rows = _rows(text, grid)
    grid.unterminated = not text.endswith("\n")
    grid.layout["delimiter"] = _DELIMITERS.get(delimiter, repr(delimiter))
    return grid


def _delimiter(text: str) -> str:
    present = [mark for mark in _DELIMITERS if mark in text]
    fits = {mark: _fit(text, mark) for mark in [*present, " "]}
    best = max(fits, key=fits.__getitem__)
    if fits[best][0]:
        return best
    if " " in present and best in ",;|" and _names_hold(text, best):
        return " "
    for mark in (mark for mark in _RARE_DELIMITERS if mark in text[:1000]):
        rows = _first_rows(text, mark, HEAD_ROWS)
        is_even = len(rows) > 1 and len(set(map(len, rows))) == 1
        if (
            is_even
            and vocabulary.end_pairs(rows[0])
            and not any(x in "".join(rows[0]) for x in "\t;|,")
        ):
            return mark
    return best


def _first_rows(text: str, delimiter: str, count: int) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(InputError):
        for _, cells in islice(_rows(text, Grid("", "", delimiter)), count):
            rows.append([cell.strip() for cell in cells])
    return rows


def _names_hold(text: str, mark: str) -> bool:
    """Whether `mark` lies inside names: spaces then give ends that meet, and it does not."""

    def meeting(rows: list[list[str]]) -> set[str]:
        return {cells[0] for cells in rows} & {cell for cells in rows for cell in cells[1:2]}

    words = _first_rows(text, " ", 2000)
    if len({len(cells) for cells in words[1:]}) != 1:
        return False
    held = [name for name in meeting(words) if mark in name.strip(mark)]
    return len(held) > len(meeting(_first_rows(text, mark, 2000)))


def number_delimiter(text: str) -> str:
    """Return the delimiter of a table of numbers, whose last row has no title or header in it."""
    tail = text.rstrip()[-limits.MAX_LINE :].split("\n")
    rows = (line for line in reversed(tail) if line.strip(",;\t ") and not COMMENT.match(line))
    last = re.sub(r'"[^"]*"', "0", next(rows, "")).strip()
    if re.search(r"[0-9],[0-9]+ +[-+0-9]", last):  # decimal commas between spaces
        last = last.replace(",", ".")
    return next((mark for mark in ";|\t," if mark in last.replace(",\t", ",")), " ")


def header_delimiter(text: str, is_header: Callable[[list[str]], bool]) -> str | None:
    """Return the delimiter that gives a header with rows of its own width below, if one does."""
    for mark in (mark for mark in _DELIMITERS if mark in text and mark != " "):
        rows = [cells for cells in _first_rows(text, mark, HEAD_ROWS) if len(cells) > 1]
        if len(rows) > 1 and is_header(rows[0]) and len(set(map(len, rows))) == 1:
            return None if _ANNOUNCED.match(text) else mark
    return None


def _check_row_count(text: str, file: str) -> None:
    limits.check_count(text.count("\n"), 4 * MAX_LINKS, "lines", file)
    rows = sum(1 for line in lines_of(text) if line and line[0] != "#")
    if rows > MAX_ROWS:
        limits.check_count(rows, MAX_LINKS, "links", file)


def _fit(text: str, delimiter: str) -> tuple[bool, float]:
    """Return whether the first rows show a header, and what share of them split alike."""
    rows = _first_rows(text, delimiter, HEAD_ROWS)
    marks = tuple(",;|".replace(delimiter, ""))
    for at, cells in enumerate(rows):
        sure = any(pair.sure for pair in vocabulary.end_pairs(cells))
        # In a title, the words "from" and "to" are no sign that spaces separate the columns.
        if sure and not cells[0].endswith(marks) and (delimiter != " " or _heads(rows[at:])):
            return True, 1.0
    widths = Counter(len(cells) for cells in rows if _could_be_link(cells, delimiter, marks))
    return False, max(widths.values(), default=0) / max(len(rows), 1)


def _heads(rows: list[list[str]]) -> bool:
    marked = any(mark in cell for cells in rows[:2] for cell in cells[:2] for mark in ",;|")
    return not marked and all(len(cells) == len(rows[0]) for cells in rows[1:2])


def _could_be_link(cells: list[str], delimiter: str, marks: tuple[str, ...]) -> bool:
    if len(cells) < 2 or cells[0].endswith(marks):
        return False
    if delimiter == " ":
        return not any(mark in cell for cell in cells[:2] for mark in marks if " " not in cell)
    # "a b<tab>0.1" and "a b 0,1" are separated by spaces.
    words = cells[0].split()
    if len(words) > 1 and _FRACTION.fullmatch(cells[1]):
        return False
    return not (
        delimiter == "," and len(words) > 2 and words[-1].isdigit() and cells[1][:1].isdigit()
    )


def _rows(text: str, grid: Grid) -> Iterator[Row]:
    delimiter = grid.delimiter
    separator = None if delimiter == " " else delimiter
    blank = delimiter + ' \t\xa0"\f\v'
    lines = enumerate(lines_of(text), 1)
    for number, line in lines:
        if not (content := line.lstrip(blank)):
            continue
        if len(line) > limits.MAX_COLUMNS:
            _check_long_line(line, number, grid)
        if (
            content.startswith("# ")
            and line[0] == delimiter
            and delimiter not in content.rstrip(blank)
        ):
            grid.comment((number, [content.rstrip(blank)]))
        elif content[0] in "#%/" and _is_comment(line, delimiter):
            grid.comment((number, [cell.strip() for cell in line.strip('"').split(separator)]))
        elif separator is None:
            if cells := _words(line, number, grid) if '"' in line or "#" in line else line.split():
                yield number, cells
        elif '"' in line:
            yield number, _quoted(line, (line for _, line in lines), number, grid)
        else:
            yield number, line.split(separator)


def _check_long_line(line: str, number: int, grid: Grid) -> None:
    if len(line) > limits.MAX_LINE:
        raise grid.error(number, f"the line is longer than {limits.MAX_LINE:,} characters")
    if grid.delimiter != " ":
        limits.check_count(line.count(grid.delimiter), limits.MAX_COLUMNS, "columns", grid.file)


def _is_comment(line: str, delimiter: str) -> bool:
    """A quoted "#1" is a name, unless it is a comment that a spreadsheet put in quotes."""
    alone = re.fullmatch(rf'"(# (?:[^"]|"")*)"[{re.escape(delimiter)}]*', line)
    return bool(alone or COMMENT.match(line.lstrip(" ")))


def _words(line: str, number: int, grid: Grid) -> list[str]:
    cells: list[str] = []
    for word in _WORD.finditer(line):
        quoted, bare = word.groups("")
        if bare.startswith("#") and (len(cells) >= 2 or bare == "#"):
            break
        if bare.startswith('"'):
            raise grid.error(number, "a quotation mark is not closed; close or remove it")
        cells.append(bare or quoted.replace('""', '"'))
    return cells


def _quoted(line: str, following: Iterator[str], number: int, grid: Grid) -> list[str]:
    """Split a row with quoted cells, which may go on over the following lines."""
    mark = grid.delimiter
    if '" ' in line:
        line = re.sub(rf'(?<=[^"{re.escape(mark)}])" +(?=[{re.escape(mark)}]|$)', '"', line)
    lines = (text + "\n" for text in chain([line], following))
    try:
        return next(csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=True))
    except csv.Error:
        problem = "a quotation mark is not closed at the end of its cell; close or double it"
        raise grid.error(number, problem) from None
