"""`Columns`: named cells of text, one row per link or node, whatever format they came from."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Context
from fractions import Fraction

from netrel._io.quantities import units, vocabulary
from netrel._io.text import shown
from netrel.errors import InputError, suggestion

UNSAVED = "#UNSAVED!"  # the cell of a formula that was never worked out

_RATE_OPTIONS = {"rate": "--outages-per-year", "cut rate": "--cuts-per-km-year"}


@dataclass(frozen=True)
class Columns:
    """A table of text cells with named columns, each loaded only when it is asked for.

    An absent value is the empty text.
    """

    file: str
    names: Sequence[str]
    count: int
    load: Callable[[int], list[str]]
    place: Callable[[int], str]  # how a message names a row, such as "line 7"
    kind: str = "attribute"  # or "column"
    continental: bool = False  # saved where 1.234 may mean a thousand and more
    remarks: Sequence[str] = ()  # the cells of titles and comments
    load_row: Callable[[int], list[str]] | None = None  # if that is quicker than by columns
    _loaded: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)

    def cells(self, column: int) -> list[str]:
        if column not in self._loaded:
            self._loaded[column] = self.load(column)
        return self._loaded[column]

    def row(self, row: int) -> list[str]:
        if self.load_row:
            return self.load_row(row)
        return [self.cells(column)[row] for column in range(len(self.names))]

    def named(self, header: Sequence[str]) -> Columns:
        """Return the same columns under the names in a header, where it has one."""
        names = [name or unnamed for name, unnamed in zip(header, self.names, strict=False)]
        return replace(self, names=[*names, *self.names[len(names) :]])

    def error(self, row: int, problem: str) -> InputError:
        if shown(UNSAVED) in problem:
            problem = problem.partition(shown(UNSAVED))[0] + (
                "empty, as its formula has no saved value; open the workbook in a spreadsheet "
                "program, and save it again"
            )
        one_line = problem.replace("\n", " ")  # a column's name may be wrapped in its cell
        return InputError(f"{self.file}, {self.place(row)}: {one_line}")

    def factor(self, column: int, kind: str) -> Fraction | None:
        """Return the size of the unit in a column's name, or refuse one that is not understood."""
        name, wanted = self.names[column], units.KINDS[kind]
        factor, _, problem = units.scale(name, kind)
        if problem is None:
            return factor
        fix = (
            f"rename it, with no unit if it holds {wanted.plain}, or else with one such as "
            f"{wanted.examples}"
        )
        for other, option in _RATE_OPTIONS.items():
            if units.scale(name, other).factor:
                fix = f"give a rate of links to {option}, with --repair-hours; or {fix}"
                break
        raise InputError(f"{self.file}, {self.kind} {shown(name)}: {problem}; {fix}")

    def only(self, rows: Sequence[int]) -> Columns:
        """Return the same columns with only these rows."""

        def load(column: int) -> list[str]:
            cells = self._loaded.get(column) or self.load(column)
            if isinstance(rows, range) and rows.step == 1:
                return cells[rows.start : rows.stop]
            return [cells[row] for row in rows]

        return replace(
            self,
            count=len(rows),
            load=load,
            place=lambda row: self.place(rows[row]),
            load_row=lambda row: self.row(rows[row]),
        )

    def first_of(self, keys: Iterable[str]) -> int | None:
        """Return the column with the earliest of these `vocabulary.key`s."""
        own = [vocabulary.key(name) for name in self.names]
        return next((own.index(key) for key in keys if key in own), None)

    def meaning(self, *senses: str) -> list[int]:
        return [at for at, name in enumerate(self.names) if vocabulary.meaning(name) in senses]

    def find(self, name: str, option: str) -> int:
        """Return the column that an option names: exactly, loosely, less its unit, or by number."""
        key = vocabulary.key(name)
        found = [at for at, own in enumerate(self.names) if own == name] or [
            at for at, own in enumerate(self.names) if key and vocabulary.key(own) == key
        ]
        stems = (vocabulary.key(re.split(r"[(\[]", own)[0]) for own in self.names)
        found = found or [at for at, stem in enumerate(stems) if key and stem == key]
        if len(found) > 1:
            choice = " or ".join(f"column{at + 1}" for at in found[:5])
            fix = f"give {option} {choice}" if self.kind == "column" else "give its exact name"
            raise InputError(f"{self.file} has more than one {self.kind} {shown(name)}; {fix}")
        if found:
            return found[0]
        numbered = re.fullmatch(r"(?:column)?([1-9][0-9]{0,5})", key)
        if self.kind == "column" and numbered and int(numbered[1]) <= len(self.names):
            return int(numbered[1]) - 1
        hint = suggestion(name, self.names) or f"; it has {self.listing() or 'none'}"
        raise InputError(f"{self.file} has no {self.kind} {shown(name)} for {option}{hint}")

    def listing(self, columns: Iterable[int] | None = None) -> str:
        names = self.names if columns is None else [self.names[at] for at in columns]
        return ", ".join(map(shown, names[:20])) + (", ..." if len(names) > 20 else "")


class Records:
    """Collects the attributes of links or nodes, which need not all have the same ones."""

    def __init__(self) -> None:
        self.count = 0
        self._values: dict[str, tuple[array[int], list[object]]] = {}

    def add(self, attributes: Mapping[str, object]) -> None:
        for name, value in attributes.items():
            if name not in self._values:
                self._values[name] = array("i"), []
            rows, values = self._values[name]
            rows.append(self.count)
            values.append(value)
        self.count += 1

    def columns(
        self, file: str, place: Callable[[int], str], defaults: Mapping[str, str] | None = None
    ) -> Columns:
        fallback = defaults or {}
        names = list({**self._values, **fallback})

        def load(column: int) -> list[str]:
            cells = [fallback.get(names[column], "")] * self.count
            for row, value in zip(*self._values.get(names[column], ((), ())), strict=True):
                cells[row] = as_text(value)
            return cells

        return Columns(file, list(map(str, names)), self.count, load, place)


def as_text(value: object) -> str:
    """Return a value as a cell. A float's shortest digits are taken as the ones meant."""
    if isinstance(value, list | tuple):
        return f"({', '.join(map(str, value))})"
    if isinstance(value, Fraction):
        # Enough digits that neither it nor its distance from 1 is lost.
        digits = Context(prec=value.denominator.bit_length() // 3 + 30)
        value = digits.divide(value.numerator, value.denominator)
    return "" if value is None else str(value).strip()
