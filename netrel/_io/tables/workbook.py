"""Excel workbooks (xlsx), through openpyxl."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from typing import Any

from netrel._io import limits
from netrel._io.quantities.unit_words import UNITS
from netrel._io.tables.grid import COMMENT, HEAD_ROWS, Grid, Row, filled
from netrel._io.text import shown
from netrel.errors import InputError, suggestion

_SHEET_ROWS = 1 << 20  # the most that Excel allows


def workbook_grid(
    data: bytes, file: str, sheet: str | None, is_header: Callable[[list[str]], bool]
) -> Grid:
    """Return the named sheet, else the only one with content, else the only one with a header."""
    with _guarded(file):
        _check_archive(data, file)
        sheets = {page.title: page for page in _open(data, file).worksheets}
    names = ", ".join(map(shown, sheets))
    if sheet is None:
        heads = {
            title: [cells for _, cells in islice(_rows(page, Grid(file, "")), HEAD_ROWS)]
            for title, page in sheets.items()
        }
        chosen = [title for title, head in heads.items() if head]
        if not chosen:
            raise InputError(f"{file} is empty: none of its sheets has a value")
        if len(chosen) > 1:
            chosen = [title for title in chosen if any(map(is_header, heads[title]))]
        if len(chosen) != 1:
            raise InputError(
                f"{file} has the sheets {names}; name that of the links with --sheet, and give "
                "any other table a file of its own"
            )
    else:
        chosen = [title for title in sheets if title.strip().casefold() == sheet.strip().casefold()]
        if not chosen:
            hint = suggestion(sheet, sheets) or f"; it has {names}"
            raise InputError(f"{file} has no sheet {shown(sheet)}{hint}")
    grid = Grid(file, "xlsx", layout={"sheet": chosen[0]})
    grid.rows = _rows(sheets[chosen[0]], grid)
    return grid


@contextmanager
def _guarded(file: str) -> Iterator[None]:
    """openpyxl warns of styles that it skips, and a damaged file can make it raise anything."""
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


def _rows(page: Any, grid: Grid) -> Iterator[Row]:
    page.reset_dimensions()  # some programs record too small a range, which would lose rows
    rows = enumerate(page.iter_rows(), 1)
    while True:
        with _guarded(grid.file):
            batch = [(number, list(map(_text, row))) for number, row in islice(rows, 100)]
        if not batch:
            return
        for number, cells in batch:
            limits.check_count(number, _SHEET_ROWS, "rows in a sheet", grid.file)
            if used := filled(cells):
                del cells[used[-1] + 1 :]
                if COMMENT.match(cells[0]):
                    grid.comment((number, cells))
                else:
                    yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str | bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    style = cell.number_format or ""
    if "%" in style and '"%' not in style and "\\%" not in style:
        # Excel keeps 15 digits; any more come from its division by 100.
        return f"{Decimal(f'{value:.15g}').scaleb(2):f}%"
    # A unit that only the format shows is part of what the user sees, unless it is netrel's own.
    literal = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)', style.partition(";")[0]))).strip()
    if (unit := UNITS.get(literal.partition("/")[0].lower())) and (
        unit.size != 1 or "/" in literal
    ):
        return f"{value!r} {literal}"
    if value == int(value):
        return str(int(value)).zfill(len(style) if set(style) == {"0"} else 0)  # as in 007
    return f"{value!r}"
