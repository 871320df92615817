"""Where a table of links starts, whether it has a header, and which columns hold the ends.

A header read as a link adds two nodes, and a link read as a header is lost. So the decision rests
on what the rest of the table shows, and where that is not enough the user is asked.
"""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.tables import choice, margins
from netrel._io.tables.choice import Fit
from netrel._io.tables.grid import COMMENT, Grid, Packed, Row, filled
from netrel._io.text import shown
from netrel.errors import InputError

_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(?:[ T].*)?|\d\d? [A-Za-z]{3,9} \d{4}")
_ASK = "give --header yes or --header no"
_NAME_ENDS = "name the ends of the links with --from-column and --to-column"


def link_table(grid: Grid, settings: ReadOptions) -> tuple[Columns, tuple[int, int]]:
    """Return the rows below any title and header, and the two columns of the ends."""
    head = grid.head()
    start = _start(grid, head, settings)
    commented = _commented_header(grid, head[start], settings)
    line, first = head[start]
    width = len(first) if grid.delimiter else max(len(cells) for _, cells in head[start:])
    packed = grid.pack(chain(head[start:], grid.rows), width)
    table, lines = packed.table, packed.lines
    first = first + [""] * (width - len(first))
    header = commented
    if not commented and _is_header(grid, head[start:], table, settings):
        header, table, lines = (line, first), table.only(range(1, table.count)), lines[1:]
    grid.layout["header"] = grid.place(header[0]) if header else "none"
    # Counts, or the numbers of the columns, name nothing.
    is_numbers = all(map(str.isdecimal, filter(None, first))) and not _are_named(first, settings)
    has_names = bool(commented or (header and not is_numbers))
    table = replace(
        table.named(header[1] if header and has_names else ()), remarks=grid.remarks(head[:start])
    )
    try:
        ends = _end_columns(grid, table, first, has_names, settings)
    except InputError:  # rows of other lengths are the likelier cause
        _check_widths(grid, packed, math.inf, bool(header), settings)
        raise
    table, stop = margins.trimmed(table, lines, ends, has_names)
    _check_widths(grid, packed, stop, bool(header), settings)
    _note_sections(grid, head[start][0], lines[-1] if len(lines) else 0)
    _check_titles(grid, head[:start], table, ends, bool(header))
    return (_without_repeats(table, ends) if has_names else table), ends


def header_fit(title: str, rows: list[list[str]], settings: ReadOptions) -> Fit:
    """Return how much the first rows of a table look like links."""
    wide = [cells for cells in rows if len(filled(cells)) > 1]
    if not wide:
        return Fit.NO_TABLE
    header = next((cells for cells in wide if names_ends(cells, settings)), None)
    fit = Fit.SURE if header else Fit.UNKNOWN
    header = header or next((cells for cells in wide[:5] if vocabulary.end_pairs(cells)), None)
    if header and not settings.from_column:
        others = [cell for cell in header if cell and vocabulary.key(cell) != "demand"]
        is_traffic = any(map(choice.is_traffic, others)) and len(others) < 5
        if is_traffic and not any(map(vocabulary.meaning, others)) and not title:
            return Fit.UNKNOWN
    if fit == Fit.UNKNOWN and header:
        fit = Fit.LIKELY
    elif fit == Fit.UNKNOWN and (len(wide) == 1 or _names_nodes(wide[0])):
        fit = Fit.OTHER
    return choice.with_title(fit, title)


def _names_nodes(header: list[str]) -> bool:
    keys = set(map(vocabulary.key, header))
    has_place = not keys.isdisjoint(("x", *vocabulary.LATITUDES))
    return has_place or vocabulary.key(header[filled(header)[0]]) in ("node", "bus", "site")


def _are_named(first: list[str], settings: ReadOptions) -> bool:
    """Whether the options call a column by its cell in the header."""
    return any(value in first for value in vars(settings).values() if value)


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
        raise grid.error(
            head[0][0], f"{problem}; separate them by , ; | tab or space, or give --delimiter"
        )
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
    return named and not numerals.has_number(cells)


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
    if settings.from_column and settings.to_column and not sure:
        with suppress(InputError):  # they may be given by number
            ends = tuple(table.find(x, "") for x in (settings.from_column, settings.to_column))
    # Words above a column of numbers.
    labels = [at for at in filled(first)[:50] if _labels_numbers(rows, at)]
    if any(at not in ends and _is_value_name(first[at], settings) for at in labels):
        return True
    numbers = [numerals.loose_float(cell) for cell in first if numerals.is_number(cell)]
    if (
        pair
        and not numbers
        and any(
            vocabulary.meaning(x) for at, x in enumerate(first) if at not in ends and len(x) > 1
        )
    ):
        return True
    fraction = any(0 < number < 1 for number in numbers)
    recurs = _recurs(table, ends, count_repeats=not sure)
    if sure and not fraction and (labels or not recurs):
        return True
    if recurs:
        labels = [at for at in labels if at not in ends]
    if (recurs and not numbers and (sure or labels)) or _numbers_the_table(first, table):
        raise grid.error(line, f"{shown(' '.join(first))} may be a header or a link; {_ASK}")
    if _may_count(first, table):
        problem = f"{shown(' '.join(first))} was read as a link, but may be counts; {_ASK}"
        grid.notes.append(grid.message(line, problem))
        return False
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
    if str(table.count - 1) not in first[1:3]:
        return False
    return first[0] == str(len({*table.cells(0)[1:], *table.cells(1)[1:]}))


def _may_count(first: list[str], table: Columns) -> bool:
    """Whether a row has the count of the rows below it, and a number that no node is above."""
    counts, rows = [cell for cell in first if cell], str(table.count - 1)
    if table.count < 4 or len(counts) > 3 or not all(map(str.isdecimal, counts)):
        return False
    if rows not in counts[:2] or max(map(len, counts)) > 9:
        return False
    ends = {*table.cells(0)[1:], *table.cells(1)[1:]}
    if counts[1] != rows:  # the links are counted first
        return int(counts[1]) == len(ends)
    nodes = int(counts[0])
    return len(ends) <= nodes and not any(numerals.loose_float(name) > nodes for name in ends)


def _check_widths(
    grid: Grid, packed: Packed, stop: float, has_header: bool, settings: ReadOptions
) -> None:
    """Refuse rows with too many or too few cells.

    Missing cells are empty ones only where no cell can have slipped into another column.
    """
    packed.check_long_rows(grid, stop)
    table, short = packed.table, [row for row in packed.uneven.short if row[0] < stop]
    if has_header and grid.delimiter == ",":
        _note_split_numbers(grid, [row for row in packed.uneven.even[1:] if row[0] < stop], short)
    if not short or not grid.delimiter:
        return
    width = len(table.names)
    line, cells = short[-1]
    if grid.unterminated and table.count and table.place(table.count - 1) == grid.place(line):
        problem = f"the file ends after {len(cells)} of {width} columns, so it may be cut short"
        raise grid.error(line, f"{problem}; complete the row, or end it with a line break")
    if has_header and grid.delimiter != " ":
        return
    last = list(filter(None, table.cells(width - 1)[has_header:]))
    if not (settings.default_link_failure and last and all(map(numerals.is_number, last))):
        line, cells = short[0]
        if len(filled(cells)) == 1:
            problem = f"{shown(max(cells))} is no link; complete the row, or if it is a title or a "
            raise grid.error(line, problem + "count, leave only the links in the file")
        raise grid.error(
            line,
            f"this row has {len(cells)} of the table's {width} columns; quote names that hold the "
            "delimiter, give --default-link-failure if a probability is missing, or delete a row "
            "that is no link",
        )


def _note_split_numbers(grid: Grid, full: list[Row], short: list[Row]) -> None:
    """Warn of a number such as 1,200 that may have been split at its comma.

    Where rows leave the last cell out or empty, a number with a comma in it fills that cell.
    """
    grouped = re.compile(r"(?<=,)[1-9][0-9]{0,2},[0-9]{3}(?:\.[0-9]+)?(?=,)")
    filling = [row for row in full if numerals.is_number(row[1][-1].strip())]
    others = [*short, *(row for row in full if not numerals.is_number(row[1][-1].strip()))]
    found = [(line, x[0]) for line, row in filling if (x := grouped.search(",".join(row[1:])))]
    stand_out = not all(grouped.search(",".join([*cells[1:], ""])) for _, cells in others)
    for line, number in found:
        if ",000" in number or (stand_out and len(found) == len(filling)):
            problem = f"{shown(number)} was read as two cells; if it is one number, quote it"
            grid.notes.append(grid.message(line, problem))
            return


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
    lone = None if pairs else vocabulary.lone_end(table.names)
    others = [at for at in filled(first) if _may_be_end(table, at)]
    if len(others) > 2 and all(_holds_fractions(table, at) for at in others[2:]):
        del others[2:]
    if not pairs and len(others) == 2:
        firsts, seconds = (set(table.cells(at)) for at in others)
        repeat = len(firsts | seconds) < 2 * table.count
        if not firsts.isdisjoint(seconds) or (not lone and (repeat or settings.header)):
            return others[0], others[1]
    lack = f", but none for the other end than {shown(lone)}; add it, or" if lone else ";"
    raise InputError(f"{grid.file} has the columns {table.listing()}{lack} {_NAME_ENDS}")


def _may_be_end(table: Columns, column: int) -> bool:
    name = table.names[column]
    is_other = vocabulary.meaning(name) or vocabulary.key(name) in vocabulary.LINK_NAMES
    return not (is_other or (table.count and _DATE.fullmatch(table.row(0)[column])))


def _holds_fractions(table: Columns, column: int) -> bool:
    cells = (table.row(row)[column] for row in range(min(table.count, 50)))
    return all(0 < numerals.loose_float(cell) < 1 for cell in cells)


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
    meet = (first & third) - {""}
    if first.isdisjoint(second) and 2 * len(meet) >= len(first) and not numerals.has_number(meet):
        raise InputError(
            f"{grid.file}: the names of column {used[0] + 1} come again in column {used[2] + 1}; "
            f"quote names that hold the delimiter, or {_NAME_ENDS}"
        )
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
        fits = fits or (len(set(names)) == 2 and nodes.issuperset(names) and grid.delimiter != " ")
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


def _note_sections(grid: Grid, first: int, last: int) -> None:
    """Note a comment among the rows that announces traffic."""
    for line, cells in grid.comments:
        text = " ".join(cells).strip("#%/ ")
        if first < line < last and len(text.split()) <= 3 and choice.is_traffic(text):
            problem = (
                f"the rows below {shown(text)} were read as links; delete them if they are not"
            )
            grid.notes.append(grid.message(line, problem))
            return


def _without_repeats(table: Columns, ends: tuple[int, int]) -> Columns:
    """Drop the copies of the header that joined files and printed pages have."""
    left, right = ends
    if table.names[left] not in table.cells(left):
        return table
    repeats = {at for at, cell in enumerate(table.cells(left)) if cell == table.names[left]}
    for column in {right, *table.meaning("failure", "availability", "unclear", "repair")}:
        repeats = {at for at in repeats if table.cells(column)[at] == table.names[column]}
    repeats = {
        at
        for at in repeats
        if not any(numerals.is_number(x) and x not in table.names for x in table.row(at))
    }
    return table.only([at for at in range(table.count) if at not in repeats])
