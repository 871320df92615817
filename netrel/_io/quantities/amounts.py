"""A quantity that an option gives as one number, or as the name of a column."""

from __future__ import annotations

import numpy as np

from netrel._common.settings import dashed
from netrel._ext.arrays import Floats
from netrel._io.quantities import numerals
from netrel._io.quantities.columns import Columns
from netrel._io.text import shown
from netrel.errors import InputError


class _Option(Columns):
    """An option's number, as a table of one cell."""

    def error(self, row: int, problem: str) -> InputError:
        return InputError(problem)

    def factor(self, column: int, kind: str) -> None:
        return None


def constant(option: str, text: str) -> Columns:
    return _Option("", [dashed(option)], 1, lambda _: [text.strip()], str)


def is_constant(text: str) -> bool:
    return numerals.is_number(text.strip()) or text.lower().lstrip("+-") in ("nan", "inf")


def constant_amount(option: str, text: str, decimal_mark: str | None) -> Floats:
    value = numerals.quantities(constant(option, text), 0, None if "." in text else decimal_mark)
    if np.isnan(value[0]):
        raise InputError(f"{dashed(option)} is {shown(text)}; it must be a number")
    return value


def stated_amounts(table: Columns, option: str, text: str, decimal_mark: str | None) -> Floats:
    """Return an option's one number, or the column that it names, with NaN for its gaps."""
    if is_constant(text):
        return constant_amount(option, text, decimal_mark)
    return numerals.quantities(table, table.find(text, dashed(option)), decimal_mark)


def column_amounts(table: Columns, column: int, kind: str, decimal_mark: str | None) -> Floats:
    """Return a column converted to the standard unit of its kind, with NaN for its gaps."""
    factor = table.factor(column, kind)
    values = numerals.quantities(table, column, decimal_mark)
    with np.errstate(all="ignore"):  # too large a value is refused later; none may become 0
        return np.where(values > 0, np.maximum(values * float(factor or 1), 5e-324), values)
