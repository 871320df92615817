"""Where a table of links starts, whether it has a header, and which columns hold the ends.

A header read as a link adds two nodes, and a link read as a header is lost. So the decision rests
on what the rest of the table shows, and where that is not enough the user is asked.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import chain

from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.tables.grid import COMMENT, Grid, Row, filled
from netrel._io.text import shown
from netrel.errors import InputError

_TOTAL = re.compile("(?:grand|sub)?totals?|summe|sum|gesamt|average|mean|count")
_ASK = "give --header yes or --header no"
_NAME_ENDS = "name the ends of the links with --from-column and --to-column"


def link_table(grid: Grid, settings: ReadOptions) -> tuple[Columns, tuple[int, int]]:
    """Return the rows below any title and header, and the two columns of the ends."""
    head = grid.head()
    start = _start(grid, head, settings)
    commented = _commented_header(grid, head[start], settings)
    line, first = head[start]
    width = len(first) if grid.delimiter else max(len(cells) for _, cells in head[start:])
    table, short = grid.columns(chain(head[start:], grid.rows), width)
    first = first + [""] * (width - len(first))
    header = commented
    if not commented and _is_header(grid, head[start:], table, settings):
        header, table = (line, first), table.only(range(1, table.count))
    if header:
        names = [name or unnamed for name, unnamed in zip(header[1], table.names, strict=False)]
        table = replace(table, names=[*names, *table.names[len(names) :]])
    table = replace(table, remarks=grid.remarks(head[:start]))
    grid.layout["header"] = grid.place(header[0]) if header else "none"
    _check_short_rows(grid, table, short, bool(header), settings)
    ends = _end_columns(grid, table, first, bool(header), settings)
    _check_titles(grid, head[:start], table, ends, bool(header))
    _check_last_row(table, ends)
    return (_without_repeats(table, ends) if header else table), ends


def names_ends(cells: list[str], settings: ReadOptions) -> bool:
    """Whether a row holds the names of the end columns: the user's, or unmistakable ones."""
    if settings.from_column and settings.to_column:
        wanted = {vocabulary.key(settings.from_column), vocabulary.key(settings.to_column)}
        if not any(map(str.isdigit, wanted)) and wanted <= set(map(vocabulary.key, cells)):
            return True
    return any(pair.sure for pair in vocabulary.end_pairs(cells))


def _start(grid: Grid, head: list[Row], settings: ReadOptions) -> int:
    """Return the position of the first row that is not a title."""
    wide = [at for at, (_, cells) in enumerate(head) if len(filled(cells)) > 1]
    if not wide:
        problem = f"{shown(max(head[0][1]))} is one column, but a link needs two ends"
        raise grid.error(head[0][0], f"{problem}; separate them by , ; | tab or space")
    if settings.header is not False:
        for at in wide:
            cells = head[at][1]
            if grid.delimiter == " " and at + 1 < len(head) and len(cells) > len(head[at + 1][1]):
                continue
            if names_ends(cells, settings) or _names_values(cells):
                above = {cell for _, row in head[:at] for cell in row[:2] if len(row) == len(cells)}
                if above.isdisjoint(filter(None, cells[:2])):
                    return at
    return wide[0]


def _names_values(cells: list[str]) -> bool:
    named = any(map(vocabulary.meaning, cells[2:])) and bool(vocabulary.end_pairs(cells))
    return named and not any(map(numerals.is_number, cells))


def _commented_header(grid: Grid, first: Row, settings: ReadOptions) -> Row | None:
    """Return a header written as a comment, such as "# source target q"."""
    if settings.header is False or names_ends(first[1], settings):
        return None
    for line, cells in reversed(grid.comments):
        names = [cells[0].lstrip("#%/ "), *cells[1:]]
        if not names[0] and len(names) > len(first[1]):
            del names[0]
        if line < first[0] and len(names) == len(first[1]):
            adjacent = any(pair.second == pair.first + 1 for pair in vocabulary.end_pairs(names))
            if (adjacent and names_ends(names, settings)) or _names_values(names):
                grid.comments.remove((line, cells))
                return line, names
    return None


def _is_header(grid: Grid, rows: list[Row], table: Columns, settings: ReadOptions) -> bool:
    if settings.header is not None:
        return settings.header
    line, first = rows[0]
    pair = next(iter(vocabulary.end_pairs(first)), None)
    sure = names_ends(first, settings)
    ends = (pair.first, pair.second) if pair else tuple(filled(first)[:2])
    # Words above a column of numbers.
    labels = [at for at in filled(first)[:50] if _labels_numbers(rows, at)]
    if any(at not in ends and _is_value_name(first[at], settings) for at in labels):
        return True
    numbers = [numerals.loose_float(cell) for cell in first if numerals.is_number(cell)]
    fraction = any(0 < number < 1 for number in numbers)
    recurs = _recurs(table, ends, count_repeats=not sure)
    if sure and not fraction and (labels or not recurs):
        return True
    if recurs:
        labels = [at for at in labels if at not in ends]
    if (recurs and not numbers and (sure or labels)) or _numbers_the_table(first, table):
        raise grid.error(line, f"{shown(' '.join(first))} may be a header or a link; {_ASK}")
    if not numbers and (labels or (pair and not recurs and not _resembles(table, pair))):
        return True
    if not (recurs or fraction or len(numbers) > 1) and table.count > 1:
        problem = f"{shown(' '.join(first))} was read as a link, but touches no other; {_ASK}"
        grid.notes.append(grid.message(line, problem))
    return False


def _labels_numbers(rows: list[Row], column: int) -> bool:
    first, *cells = (row[column] for _, row in rows if column < len(row))
    if numerals.is_number(first) or numerals.is_gap(first):
        return False
    below = [cell for cell in cells if not numerals.is_gap(cell)]
    return sum(map(numerals.is_number, below)) > 0.6 * len(below)


def _is_value_name(cell: str, settings: ReadOptions) -> bool:
    chosen = (settings.link_failure, settings.link_availability, settings.repair_hours)
    keys = [vocabulary.key(name) for name in chosen if name]
    return bool(vocabulary.meaning(cell)) or vocabulary.key(cell) in keys


def _recurs(table: Columns, ends: tuple[int, ...], *, count_repeats: bool) -> bool:
    """Whether another row has one of the first row's two names as an end."""
    left, right = (table.cells(column) for column in ends)
    first = left[0], right[0]
    count = sum(cells.count(name) for cells in (left, right) for name in set(first))
    if count > 2 and not count_repeats:
        return count > 2 * sum(1 for row in zip(left, right, strict=True) if row == first)
    return count > 2


def _resembles(table: Columns, pair: vocabulary.EndPair) -> bool:
    """Whether names below go on in the pattern of the first row: node3 below node1, w below u."""
    first = table.cells(pair.first)[0]
    pattern = re.escape(first[:-1]) + ("[0-9]+" if first[-1].isdigit() else "[A-Za-z]")
    below = table.cells(pair.first)[1:50] + table.cells(pair.second)[1:50]
    return not below or any(re.fullmatch(pattern, name) for name in below)


def _numbers_the_table(first: list[str], table: Columns) -> bool:
    """Whether a row may be the counts of nodes and links, or pandas' column numbers."""
    if table.count < 4 or not all(map(str.isdecimal, first)):
        return False
    if first == ["0", "1", "2"]:
        return all(0 < numerals.loose_float(cell) < 1 for cell in table.cells(2)[1:50])
    if first[1:] != [str(table.count - 1)]:
        return False
    return first[0] == str(len({*table.cells(0)[1:], *table.cells(1)[1:]}))


def _check_short_rows(
    grid: Grid, table: Columns, short: list[Row], has_header: bool, settings: ReadOptions
) -> None:
    """Missing cells are empty ones only where no cell can have slipped into another column."""
    if not short or not grid.delimiter:
        return
    width = len(table.names)
    line, cells = short[-1]
    if grid.unterminated and table.count and table.place(table.count - 1) == grid.place(line):
        problem = f"the file ends after {len(cells)} of {width} columns, so it may be cut short"
        raise grid.error(line, f"{problem}; complete the row, or end it with a line break")
    if has_header and grid.delimiter != " ":
        return
    last = list(filter(None, table.cells(width - 1)))
    if not (settings.default_link_failure and last and all(map(numerals.is_number, last))):
        line, cells = short[0]
        raise grid.error(
            line,
            f"this row has {len(cells)} of the table's {width} columns; quote names that hold the "
            "delimiter, or give --default-link-failure if a probability is missing",
        )


def _end_columns(
    grid: Grid, table: Columns, first: list[str], has_header: bool, settings: ReadOptions
) -> tuple[int, int]:
    if settings.from_column is not None and settings.to_column is not None:
        left = table.find(settings.from_column, "--from-column")
        if left == (right := table.find(settings.to_column, "--to-column")):
            raise InputError("--from-column and --to-column name the same column; give two")
        return left, right
    if not has_header:
        _check_unnamed_ends(grid, table, filled(first))
        left, right = filled(first)[:2]
        return left, right
    pairs = vocabulary.end_pairs(table.names)
    if len(pairs) == 1:  # `find` refuses a name that two columns have
        left, right = (
            table.find(vocabulary.key(table.names[at]), "--from-column") for at in pairs[0][:2]
        )
        return left, right
    others = [at for at in filled(first) if not vocabulary.meaning(first[at])]
    others = [at for at in others if vocabulary.key(first[at]) not in vocabulary.LINK_NAMES]
    if not pairs and len(others) == 2:
        left, right = others
        if len({*table.cells(left), *table.cells(right)}) < 2 * table.count:
            return left, right
    raise InputError(f"{grid.file} has the columns {table.listing()}; {_NAME_ENDS}")


def _check_unnamed_ends(grid: Grid, table: Columns, used: list[int]) -> None:
    """Refuse a table with no header whose first two columns do not look like the ends."""
    if len(used) < 3:
        return
    if table.count == len(used) <= 2000:
        cells = [table.cells(column) for column in used]
        if cells == list(map(list, zip(*cells, strict=True))) and all(
            cells[at][at] == cells[0][0] and numerals.loose_float(cells[0][0]) == 0
            for at in range(len(used))
        ):
            problem = "looks like an adjacency matrix, which netrel does not read"
            raise InputError(f"{grid.file} {problem}; list one link in each row, or {_NAME_ENDS}")
    first, second, third = (set(table.cells(column)) for column in used[:3])
    if len(first) == table.count > 2 and 3 * len(second & third) >= len(third) > 1:
        problem = f"{grid.file}: the first column may name the links, and not their ends"
        if first.isdisjoint(second):
            raise InputError(f"{problem}; {_NAME_ENDS}, as in column2 and column3")
        if len(first - second - third) > 1:
            grid.notes.append(f"{problem}; if so, {_NAME_ENDS}")


def _check_titles(
    grid: Grid, titles: list[Row], table: Columns, ends: tuple[int, int], has_header: bool
) -> None:
    """Make sure that no title or comment was a link."""
    rows = [row for row in titles + grid.comments if len(row[1]) > max(ends)]
    nodes = {name for column in ends for name in table.cells(column)} if rows else set()
    doubtful = []
    for line, cells in rows:
        names = [cells[column] for column in ends]
        fits = len(cells) == len(table.names) and all(names) and not nodes.isdisjoint(names)
        if not COMMENT.match(cells[0]):
            if fits:
                raise grid.error(line, "this looks like a link above the header; move it below")
        elif cells[0].lstrip("#%/") and cells[0] in nodes:
            problem = f"{shown(cells[0])} is a node, but here it starts a comment; put it in quotes"
            raise grid.error(line, problem)
        elif cells[0][1:2].strip("#%/ ") and cells[0].lstrip("#%/") not in nodes and fits:
            # "#3,b" may be a link from "#3", whereas "# 3,b" and "#a,b" were commented out.
            doubtful.append(line)
    if doubtful:
        problem = "skipped as a comment; if it is a link, put its first cell in quotes"
        grid.notes.append(grid.message(doubtful[0], problem))
    if titles and not has_header:
        grid.notes.append(grid.message(titles[0][0], "skipped as a title, as it has only one cell"))


def _check_last_row(table: Columns, ends: tuple[int, int]) -> None:
    """Refuse a row of totals, which has numbers where the ends should be."""
    if table.count < 2:
        return
    left, right = (table.cells(column) for column in ends)
    for word in table.cells(0)[-1], left[-1]:
        if _TOTAL.fullmatch(vocabulary.key(word)) and all(
            left.count(name) + right.count(name) == 1 + (left[-1] == right[-1])
            for name in (left[-1], right[-1])
        ):
            raise table.error(table.count - 1, f"{shown(word)} is no link; delete this row")


def _without_repeats(table: Columns, ends: tuple[int, int]) -> Columns:
    """Drop the copies of the header that joined files and printed pages have."""
    left, right = ends
    if table.names[left] not in table.cells(left):
        return table
    repeats = {at for at, cell in enumerate(table.cells(left)) if cell == table.names[left]}
    for column in {right, *table.meaning("failure", "availability", "unclear", "repair")}:
        repeats = {at for at in repeats if table.cells(column)[at] == table.names[column]}
    return table.only([at for at in range(table.count) if at not in repeats])
