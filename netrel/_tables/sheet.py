"""A table as people see it: rounded text, not yet escaped or laid out for any one format."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")
Rows = Sequence[Sequence[Any]]

_DIGITS = 6
RANGE = "\u2013"  # between the two ends of an interval


class Column(NamedTuple):
    title: str
    texts: Sequence[str]
    is_number: bool = False  # if so, it holds nothing that a user wrote
    footnotes: Sequence[str] = ()  # a footnote's sign, or "", for each text

    def with_footnotes(self) -> Sequence[str]:
        return list(map(str.__add__, self.texts, self.footnotes)) if self.footnotes else self.texts


class Sheet(NamedTuple):
    """The columns of a table, with the text that goes around them.

    `headings` and `notes` have one text per row. Rows with one heading form a group.

    `legend` may have several lines, so what a user wrote goes into it through `plain`.
    """

    columns: Sequence[Column]
    headings: Sequence[str] = ()
    notes: Sequence[str] = ()
    legend: str = ""

    def flat(self) -> list[Column]:
        """Return the columns, with the headings and the notes as columns of their own."""
        first = [Column("problem", self.headings)] if self.headings else []
        last = [Column("notes", self.notes)] if any(self.notes) else []
        return [*first, *self.columns, *last]


def each_once(convert: Callable[[Any], T], values: Sequence[Any]) -> list[T]:
    """Map `convert` over a column, calling it once for each distinct value, as most repeat."""
    converted = {value: convert(value) for value in set(values)}
    return list(map(converted.__getitem__, values))


def transposed(rows: Rows, width: int) -> list[Sequence[Any]]:
    return list(zip(*rows, strict=True)) if rows else [()] * width


def kinds_in(values: Iterable[Any]) -> set[type]:
    return set(map(type, values)) - {type(None)}


def cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = f"{value:.{_DIGITS}g}"
        if len(text) < _DIGITS and text.isdigit():  # 189.9999998 pairs are not 190
            return f"{value:.15g}"
        return "" if math.isnan(value) else text
    return value.hex() if isinstance(value, bytes) else str(value)


def full_sheet(titles: Sequence[str], rows: Rows) -> Sheet:
    columns = []
    for title, values in zip(titles, transposed(rows, len(titles)), strict=True):
        kinds = kinds_in(values)
        # 1 and 1.0 are one key of a dict, but need not be one text.
        texts = each_once(cell_text, values) if len(kinds) < 2 else list(map(cell_text, values))
        columns.append(Column(title, texts, all(issubclass(kind, Real) for kind in kinds)))
    return Sheet(columns)


def short(value: float | None, digits: int = 3) -> str:
    """A number in the least room: 1.5e-7, not 1.5e-07."""
    if value is None:
        return ""
    text = f"{value:.{digits}g}"
    return text.replace("e+", "e").replace("e0", "e").replace("e-0", "e-")


def count(value: int) -> str:
    return str(value) if value < 10**6 else short(value)


def percent(share: float | None) -> str:
    if share is None:
        return ""
    if 0.1 <= abs(share) < 100:
        return f"{share:.0%}"
    return short(100 * share, 2) + "%"


def error_text(rel_error: float | None, is_exact: bool) -> str:
    return "exact" if is_exact else percent(rel_error)


def estimate_text(value: float | None, loss: float | None, high: float | None) -> str:
    """Return an estimate as text.

    It has six digits, and more where a small loss would hide in a large value. A sampled 0 is shown
    as its upper limit `high`.
    """
    if value is None:
        return ""
    if value == loss == 0 and high:
        return f"<{short(high)}"
    if not loss or not value:
        return short(value, _DIGITS)
    hidden = int(math.log10(abs(value)) - math.log10(abs(loss)))
    return short(value, min(max(_DIGITS, hidden + 4), 15))
