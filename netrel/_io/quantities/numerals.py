"""Numbers as people write them: decimal commas, grouped thousands and percentages."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from itertools import islice

import numpy as np

from netrel._ext.arrays import Floats
from netrel._io.quantities.columns import Columns
from netrel._io.text import shown
from netrel.errors import InputError

_GAPS = frozenset(("", "-", "na", "n/a", "#n/a", "nan", "null", "none"))
_NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,4})?"
_SHARE = re.compile(rf"({_NUMBER})\s*(%?)")
_GROUPED = re.compile(
    r"\+?[1-9][0-9]{0,2}([.,' \xa0\u202f\u2019])[0-9]{3}(?:\1[0-9]{3})*([.,][0-9]+)?"
)
_OPEN = re.compile(r"\+?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,234 has two readings
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
# The minus sign, and the full-width forms of East Asian keyboards.
_TO_ASCII = {0x2212: ord("-")} | {0xFEE0 + code: code for code in range(ord("!"), ord("~"))}
_NONZERO = re.compile(r"[^eE]*[1-9]")
_EXACT, _ROUNDED = Context(prec=MAX_PREC), Context(prec=60)
_PERCENT = Fraction(1, 100)
TOO_SMALL = "too small to compute with; write 0 if it never fails, or else 1e-300 or more"


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS


def is_number(cell: str) -> bool:
    return bool(_SHARE.fullmatch(_in_ascii(cell)) or _GROUPED.fullmatch(cell))


def has_number(cells: Iterable[str]) -> bool:
    return any(map(is_number, cells))


def has_early_number(cells: list[str], count: int) -> bool:
    """Whether there is a number among the first `count` cells that are not empty."""
    return has_number(islice(filter(None, cells), count))


def loose_float(cell: str) -> float:
    """Return the number in a cell that has no grouped digits, or NaN."""
    cell = _in_ascii(cell)
    return float(cell.replace(",", ".")) if re.fullmatch(_NUMBER, cell) else np.nan


def _in_ascii(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_TO_ASCII)


def plain_floats(cells: list[str]) -> Floats | None:
    """Return the values if every cell is a number as programs write them, which is the fast way."""
    with suppress(ValueError):
        if not _NOT_PLAIN.search("".join(cells)):
            return np.fromiter(map(float, cells), np.float64, len(cells))
    return None


def _bad(table: Columns, column: int, cell: str, problem: str) -> InputError:
    row = table.cells(column).index(cell)
    return table.error(row, f"{table.names[column]} is {shown(cell)}{problem}")


def _fix(cell: str) -> str:
    if re.match(rf"{_NUMBER}\s*[^\s0-9.,]", cell):
        return "; leave only the number in the cell and its format, and a unit in the column's name"
    return ""


def _first_lost(cells: list[str], values: Floats) -> str | None:
    """Return the first cell that is not 0, but whose value is."""
    zeros = dict.fromkeys(cells[row] for row in np.flatnonzero(values == 0).tolist())
    return next((cell for cell in zeros if _NONZERO.match(_in_ascii(cell))), None)


def failure_probabilities(
    table: Columns, column: int, decimal_mark: str | None = None, *, availability: bool
) -> Floats:
    """Return a column of probabilities as failure probabilities, with NaN for its gaps."""
    cells, unit = table.cells(column), table.factor(column, "share")
    if not (availability or unit):
        values = plain_floats(cells)
        in_range = values is not None and ((values >= 0) & (values <= 1)).all()
        if values is not None and in_range and not _first_lost(cells, values):
            return values
    # In a unit such as ppm, 1,200 may be a thousand and more.
    may_group = unit not in (None, 1, _PERCENT)
    grouped = _distinct_values(table, column, decimal_mark, _GROUPED.fullmatch) if may_group else {}
    bare, marked = _shares(table, column, grouped)
    if unit in (None, _PERCENT):
        if _bare_are_percent(table, column, bare, bool(marked), availability, bool(unit)):
            unit = _PERCENT
    elif marked:
        problem = ", but the name gives another unit; write all in that unit"
        raise _bad(table, column, next(iter(marked)), problem)
    failure = _in_unit(table, column, bare, unit or Fraction(1), availability)
    failure |= _in_unit(table, column, marked, Fraction(1), availability)
    return np.array([failure.get(cell, np.nan) for cell in cells], np.float64)


def _in_unit(
    table: Columns, column: int, shares: dict[str, Decimal], unit: Fraction, availability: bool
) -> dict[str, float]:
    """Return each cell's failure probability. Nothing is rounded before 1 - A is taken."""
    size, whole = map(Decimal, unit.as_integer_ratio())
    is_usual = unit in (1, _PERCENT)
    span = "1, or from 0% to 100%" if is_usual else f"{float(1 / unit):,.10g} in this unit"
    failure = {}
    for cell, value in shares.items():
        part = _EXACT.multiply(value, size)
        if not 0 <= part <= whole:
            raise _bad(table, column, cell, f"; it must be from 0 to {span}")
        down = _EXACT.subtract(whole, part) if availability else part
        failure[cell] = float(down if whole == 1 else _ROUNDED.divide(down, whole))
        if down and not failure[cell]:
            fix = "1 if it never fails, or else 300 nines at most"
            problem = f"too near 1 to compute with; write {fix}" if availability else TOO_SMALL
            raise _bad(table, column, cell, f", which is {problem}")
        if availability and not is_usual and 0.5 < failure[cell] < 1:
            problem = ", which looks like the share that is down; if so, name it unavailability"
            raise _bad(table, column, cell, f"{problem}, or else write it in %")
    return failure


def _shares(
    table: Columns, column: int, grouped: dict[str, float]
) -> tuple[dict[str, Decimal], dict[str, Decimal]]:
    """Return the values of the distinct cells without a percent sign, and of those with one."""
    bare, marked = {}, {}
    for cell in dict.fromkeys(table.cells(column)):
        if cell in grouped:
            bare[cell] = Decimal(repr(grouped[cell]))
        elif match := _SHARE.fullmatch(_in_ascii(cell)):
            value = Decimal(match[1].replace(",", "."))
            if match[2]:
                marked[cell] = _EXACT.scaleb(value, -2)
            else:
                bare[cell] = value
        elif not is_gap(cell):
            raise _bad(table, column, cell, f", which is not a number from 0 to 1{_fix(cell)}")
    return bare, marked


def _bare_are_percent(
    table: Columns,
    column: int,
    bare: dict[str, Decimal],
    some_marked: bool,
    availability: bool,
    in_percent: bool,
) -> bool:
    small = next((cell for cell, value in bare.items() if 0 < value <= 1), None)
    if not availability:
        if small and some_marked and not in_percent:
            raise _bad(table, column, small, ", but others are percentages; write all alike")
        return in_percent
    large = next((cell for cell, value in bare.items() if 1 < value <= 100), None)
    if small and large:
        problem = f", but elsewhere {shown(small)}; write all as fractions, or add % to percentages"
        raise _bad(table, column, large, problem)
    if small and in_percent:
        problem = ", which looks like a fraction; add % to it, or take % out of the column's name"
        raise _bad(table, column, small, problem)
    # An availability of 1.2 is a mistake far more often than it is 1.2%.
    return in_percent or max(bare.values(), default=0) >= 50


def quantities(table: Columns, column: int, decimal_mark: str | None) -> Floats:
    """Return a column of times, rates or lengths, with NaN for its gaps."""
    cells = table.cells(column)
    values = None if table.continental or decimal_mark == "," else plain_floats(cells)
    if values is None:
        value = _distinct_values(table, column, decimal_mark)
        values = np.array([value.get(cell, np.nan) for cell in cells], np.float64)
    if len(bad := np.flatnonzero((values < 0) | np.isinf(values))):
        raise _bad(table, column, cells[bad[0]], "; it must be a finite number, 0 or more")
    if lost := _first_lost(cells, values):
        raise _bad(table, column, lost, f", which is {TOO_SMALL}")
    return values


def _distinct_values(
    table: Columns, column: int, decimal_mark: str | None, is_wanted: Callable[[str], object] = bool
) -> dict[str, float]:
    """Return the value of each distinct wanted cell, by the decimal marks of the whole column."""
    distinct = [cell for cell in dict.fromkeys(table.cells(column)) if not is_gap(cell)]
    marks = {decimal_mark} if decimal_mark else _decimal_marks(distinct, table.continental)
    return {cell: _quantity(table, column, cell, marks) for cell in filter(is_wanted, distinct)}


def _decimal_marks(cells: list[str], continental: bool) -> set[str]:
    """Return the decimal marks that a column is seen to use."""
    marks: set[str] = set()
    proven: set[str] = set()  # by a number that also has grouped thousands
    open_marks = set()
    for cell in cells:
        if unsettled := _OPEN.fullmatch(cell):
            open_marks.add(unsettled[1])
        elif grouped := _GROUPED.fullmatch(cell):
            proven.update(grouped[2][0] if grouped[2] else {".": ",", ",": "."}.get(grouped[1], ""))
        else:
            marks.update(mark for mark in ".," if mark in cell)
    # Where points are the rule, one stray decimal comma does not make 1.234 a thousand.
    if "." in open_marks and not (continental or proven) and (marks or open_marks == {"."}):
        marks.add(".")
    return marks | proven


def _quantity(table: Columns, column: int, cell: str, decimal_marks: set[str]) -> float:
    grouped = _GROUPED.fullmatch(cell)
    if unsettled := _OPEN.fullmatch(cell):
        if len(decimal_marks) != 1:
            readings = f"{cell.replace(',', '.')} or {cell.replace(unsettled[1], '')}"
            problem = f", which may mean {readings}; give --decimal-mark point or comma"
            raise _bad(table, column, cell, problem)
        if unsettled[1] in decimal_marks:
            grouped = None
    ungroup = grouped and not (grouped[2] or "").startswith(grouped[1])
    value = loose_float(cell.replace(grouped[1], "") if grouped and ungroup else cell)
    if np.isnan(value):
        raise _bad(table, column, cell, f", which is not a number{_fix(cell)}")
    return value
