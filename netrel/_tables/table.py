"""`Table`: what every report returns."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, overload

from netrel import _hooks
from netrel._tables import formats, html
from netrel._tables.sheet import Sheet, full_sheet
from netrel._tables.terminal import as_terminal
from netrel.errors import InputError, NetrelError, suggestion
from netrel.results import Result

Row = dict[str, Any]

_FOR_PEOPLE = {"table": as_terminal, "markdown": formats.as_markdown, "latex": formats.as_latex}
_FOR_PROGRAMS = {"csv": formats.as_csv, "json": formats.as_json}


def checked_format(name: str) -> str:
    known = [*_FOR_PEOPLE, *_FOR_PROGRAMS]
    if name not in known:
        raise InputError(f"unknown format {name!r}; choose from {', '.join(known)}")
    return name


def natural(text: str) -> list[Any]:
    """Return a sort key that compares digits as numbers, so that node 9 comes before node 10."""
    parts = re.split(r"([0-9]{1,18})", text.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def for_people(*names: str) -> Callable[[Table], Sheet]:
    """Return a function that shortens a table to those of these columns that are not empty.

    The name "a=b" shows column b under the title a.
    """

    def digest(table: Table) -> Sheet:
        columns = {name.split("=")[0]: table.column(name.split("=")[-1]) for name in names}
        shown = {title: x for title, x in columns.items() if not x or any(v is not None for v in x)}
        return full_sheet(list(shown), list(zip(*shown.values(), strict=True)))

    return digest


@dataclass(frozen=True, init=False, repr=False)
class Table(Sequence[Row]):
    """An immutable sequence of rows, each a dict from column name to value.

    >>> table = Table(("method", "value"), [("turnip", 0.25)])
    >>> table[0]["value"]
    0.25
    >>> print(table.format("csv"), end="")
    method,value
    turnip,0.25
    """

    columns: tuple[str, ...]
    notes: tuple[str, ...] = field(compare=False)  # what the rows lack, such as failed cells
    _rows: tuple[tuple[Any, ...], ...]
    _digest: Callable[[Table], Sheet] | None = field(compare=False)  # the short form for people

    def __init__(
        self,
        columns: Iterable[str],
        rows: Iterable[Iterable[Any]],
        _digest: Callable[[Table], Sheet] | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        vars(self)["notes"] = tuple(notes)
        vars(self).update(columns=tuple(columns), _rows=tuple(map(tuple, rows)), _digest=_digest)

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Table: ...
    def __getitem__(self, index: int | slice) -> Row | Table:
        if isinstance(index, slice):
            return Table(self.columns, self._rows[index], self._digest, self.notes)
        return dict(zip(self.columns, self._rows[index], strict=True))

    def __iter__(self) -> Iterator[Row]:
        return (dict(zip(self.columns, row, strict=True)) for row in self._rows)

    def __repr__(self) -> str:
        return f"<Table: {len(self)} rows, {len(self.columns)} columns>"

    def __str__(self) -> str:
        return self.format().rstrip("\n")

    def column(self, name: str) -> list[Any]:
        """Return one column's values."""
        if name not in self.columns:
            hint = suggestion(name, self.columns) or f"; choose from {', '.join(self.columns)}"
            raise InputError(f"there is no column {name!r}{hint}")
        position = self.columns.index(name)
        return [row[position] for row in self._rows]

    def select(self, *names: str) -> Table:
        """Return these columns alone. Every format then shows just them."""
        unique = dict.fromkeys(names)
        return Table(unique, zip(*map(self.column, unique), strict=True), notes=self.notes)

    def sorted_by(self, name: str) -> Table:
        """Return the rows in the order of a column: text rising, and numbers falling.

        A minus sign before the name turns that round. Empty cells come last.
        """
        rows = [self._rows[at] for at in self._order_by(name)]
        return Table(self.columns, rows, self._digest, self.notes)

    def _order_by(self, name: str) -> list[int]:
        values = self.column(name.removeprefix("-"))
        filled = [at for at, value in enumerate(values) if value is not None and value == value]
        is_text = any(isinstance(values[at], str) for at in filled)
        order = sorted(
            filled,
            key=lambda at: natural(str(values[at])) if is_text else values[at],
            reverse=is_text == name.startswith("-"),
        )
        return order + sorted(set(range(len(values))) - set(filled))

    def format(self, style: str = "table") -> str:
        """Return the text of a "table", "markdown", "latex", "csv" or "json".

        The first three are rounded, and show the main columns of `runs` and `compare`. The last
        two hold every column at full precision.
        """
        if checked_format(style) in _FOR_PROGRAMS:
            return _FOR_PROGRAMS[style](self.columns, self._rows)
        return _FOR_PEOPLE[style](self._sheet())

    def to_pandas(self) -> Any:
        """Return a pandas DataFrame with every column, at full precision."""
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise NetrelError("to_pandas needs pandas; pip install pandas") from None
        return pandas.DataFrame(list(self._rows), columns=list(self.columns))

    def _sheet(self) -> Sheet:
        return self._digest(self) if self._digest else full_sheet(self.columns, self._rows)

    def _repr_html_(self) -> str:
        hidden = len(self) - html.MOST_ROWS
        more = [f"and {hidden:,} more; to_pandas() has all"] * (hidden > 0)
        return html.sheet_html(self[: html.MOST_ROWS]._sheet(), [*more, *self.notes])


class Tabular(ABC):
    """The base of results that come with a table. A notebook shows the result above the table."""

    result: Result

    @abstractmethod
    def table(self) -> Table: ...

    def to_pandas(self) -> Any:
        """Return `table()` as a pandas DataFrame."""
        return self.table().to_pandas()

    def _repr_html_(self) -> str:
        return _hooks.as_html(self.result) + self.table()._repr_html_()
