"""Excel workbooks (xlsx), through openpyxl."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache, reduce
from itertools import islice
from typing import Any

from netrel._io import limits
from netrel._io.quantities import units
from netrel._io.quantities.columns import UNSAVED
from netrel._io.quantities.unit_words import UNITS
from netrel._io.tables import choice
from netrel._io.tables.choice import Fit
from netrel._io.tables.grid import COMMENT, HEAD_ROWS, Grid, Row, filled
from netrel._io.text import shown
from netrel.errors import InputError, suggestion

ZIP = b"PK\x03\x04"

_SHEET_ROWS = 1 << 20  # the most that Excel allows
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^<>]*+)>\s*+<(?:\w+:)?f\b[^<>]*+>(?:[^<]*+</(?:\w+:)?f>)?\s*+"
    rb"(?:<(?:\w+:)?(?:v|is)\b[^<>]*+>([^<]*+))?"
)
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
# In a number's format: quoted and escaped text, a currency, and colours, padding and fills.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|(‰)|\[[^\]]*\]|[_*].')


def workbook_grid(
    data: bytes, file: str, sheet: str | None, fit: Callable[[str, list[list[str]]], Fit]
) -> Grid:
    """Return the named sheet, or else the one whose title and first rows fit best."""
    with _guarded(file):
        _check_archive(data, file)
        sheets = {page.title: page for page in _open(data, file).worksheets}
    grid = Grid(file, "xlsx")
    if sheet is None:
        title = _best_sheet(sheets, fit, grid)
    else:
        chosen = [title for title in sheets if title.strip().casefold() == sheet.strip().casefold()]
        if not chosen:
            hint = suggestion(sheet, sheets) or f"; it has {', '.join(map(shown, sheets))}"
            raise InputError(f"{file} has no sheet {shown(sheet)}{hint}")
        title = chosen[0]
    with _guarded(file), sheets[title]._get_source() as stream:
        markup = stream.read()  # openpyxl's quick reader tells of neither merges nor formulas
        merged, unsaved = _merged(markup), _unsaved(markup, sheets[title].parent)
    grid.layout["sheet"], grid.rows = title, _rows(sheets[title], grid, merged, unsaved)
    return grid


def _best_sheet(
    sheets: dict[str, Any], fit: Callable[[str, list[list[str]]], Fit], grid: Grid
) -> str:
    fits = {}
    for title, page in sheets.items():
        rows = islice(_rows(page, Grid(grid.file, ""), {}, {}), HEAD_ROWS)
        if head := [cells for _, cells in rows]:
            is_table = any(len(filled(cells)) > 1 for cells in head)
            fits[title] = fit(title, head) if is_table else Fit.NO_TABLE
    if not fits:
        raise InputError(f"{grid.file} is empty: none of its sheets has a value")
    visible = [title for title in fits if sheets[title].sheet_state == "visible"]
    titles = visible if any(fits[title] > Fit.OTHER for title in visible) else list(fits)
    chosen = [titles[at] for at in choice.best([fits[title] for title in titles])]
    if len(chosen) > 1:
        raise InputError(
            f"{grid.file} has the sheets {', '.join(map(shown, sheets))}; name that of the links "
            "with --sheet, and give any other table a file of its own"
        )
    rivals = [title for title in titles if title != chosen[0] and fits[title] >= Fit.LIKELY]
    if rivals or chosen[0] not in visible:
        doubt = f"{shown(rivals[0])} may hold links too" if rivals else "it is hidden"
        grid.notes.append(
            f"{grid.file}: the sheet {shown(chosen[0])} was read, but {doubt}; choose with --sheet"
        )
    return chosen[0]


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0) - 1


def _merged(markup: bytes) -> dict[int, dict[int, int]]:
    """Return, by the first row and the first column of each merged range, its last row."""
    ranges: dict[int, dict[int, int]] = {}
    for letters, first, last in _MERGED.findall(markup):
        if int(last) > int(first):
            ranges.setdefault(int(first), {})[_column(letters)] = int(last)
    return ranges


def _unsaved(markup: bytes, book: Any) -> dict[int, list[int]]:
    """Return, by row, the columns of the formulas that no spreadsheet has worked out."""
    formulas = _FORMULA.findall(markup) if re.search(rb"[<:]f[ />]", markup) else []
    # Some libraries save 0 for every formula, and ask for all to be worked out on opening.
    is_stale = book.calculation and book.calculation.fullCalcOnLoad
    are_zeros = is_stale and all(value == b"0" for _, value in formulas)
    cells: dict[int, list[int]] = {}
    for attributes, value in formulas:
        is_text = re.search(rb't="(?:str|inlineStr)"', attributes)
        if (are_zeros or not (value or is_text)) and (address := _ADDRESS.search(attributes)):
            cells.setdefault(int(address[2]), []).append(_column(address[1]))
    return cells


@contextmanager
def _guarded(file: str) -> Iterator[None]:
    """Silence openpyxl's warnings, and report any error of its own as a damaged workbook."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{file} is a damaged or incomplete workbook; save it again") from error


def _check_archive(data: bytes, file: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            kind = (
                "an OpenDocument file" if "content.xml" in archive.namelist() else "a zip archive"
            )
            raise InputError(f"{file} is {kind}, which netrel does not read; give it CSV or xlsx")
        size = sum(part.file_size for part in parts)
        limits.check_count(size, limits.MAX_BYTES, "bytes when unpacked", file)
        for part in parts:
            if part.filename.endswith((".xml", ".rels")):
                with archive.open(part) as stream:
                    if b"<!DOCTYPE" in stream.read(1 << 20).replace(b"\0", b""):
                        raise InputError(f"{file} declares XML entities, which netrel refuses")


def _open(data: bytes, file: str) -> Any:
    try:
        import openpyxl
    except ImportError:
        fix = "in netrel's source, pip install '.[excel]', or save the sheet as CSV"
        raise InputError(f"reading {file} needs openpyxl; {fix}") from None
    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )


def _rows(
    page: Any, grid: Grid, merged: dict[int, dict[int, int]], unsaved: dict[int, list[int]]
) -> Iterator[Row]:
    spanning: dict[int, tuple[int, str]] = {}  # by column: the last row, and the text
    page.reset_dimensions()  # some programs record too small a range, which would lose rows
    rows = enumerate(page.iter_rows(), 1)
    while True:
        with _guarded(grid.file):
            batch = [(number, list(map(_text, row))) for number, row in islice(rows, 100)]
        if not batch:
            return
        for number, cells in batch:
            limits.check_count(number, _SHEET_ROWS, "rows in a sheet", grid.file)
            for column in unsaved.get(number, ()):
                _put(cells, column, UNSAVED)
            spanning = {at: span for at, span in spanning.items() if span[0] >= number}
            for column, (_, text) in spanning.items() if any(cells) else ():
                _put(cells, column, text)
            for column, last in merged.get(number, {}).items():
                spanning[column] = last, "".join(cells[column : column + 1])
            if used := filled(cells):
                del cells[used[-1] + 1 :]
                if COMMENT.match(cells[0]) or (len(used) == 1 and cells[-1].startswith("# ")):
                    grid.comment((number, cells[used[0] :]))
                else:
                    yield number, cells


def _put(cells: list[str], column: int, text: str) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = text


@lru_cache(maxsize=256)
def _shown_by(style: str) -> tuple[bool, str]:
    """Return whether a format scales by 100, and a unit that it shows, unless that is netrel's."""
    if "%" in _LITERAL.sub("", style):
        return True, ""
    literal = "".join(map("".join, _LITERAL.findall(style.partition(";")[0]))).strip()
    if unit := UNITS.get(literal.partition("/")[0].lower()):
        return False, literal if unit.size != 1 or "/" in literal else ""
    # Text before the digits, as in "N"0, is how an id is shown.
    is_after = not _LITERAL.match(style)
    factors = (units.scale(f"({literal})", kind).factor for kind in units.KINDS)
    return False, literal if is_after and any(x not in (None, 1) for x in factors) else ""


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str | bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    style = cell.number_format or ""
    is_percent, unit = _shown_by(style)
    if is_percent:
        # Excel keeps 15 digits; any more come from its division by 100.
        return f"{Decimal(f'{value:.15g}').scaleb(2):f}%"
    if unit:
        return f"{value!r} {unit}"
    if value == int(value):
        return str(int(value)).zfill(len(style) if set(style) == {"0"} else 0)  # as in 007
    return f"{value!r}"
