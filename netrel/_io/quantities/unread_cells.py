"""Warnings for what a table says around the columns that were read, and that would change them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from netrel._io.quantities import numerals, units, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.text import shown

_UNIT_COLUMN = re.compile(r".*(?:units?|uom)|column\d+")
_PHRASE = re.compile(
    r"(?:\bin\b|[(\[:=])\s*([^\s,;()\[\]]+(?: per \w+| mille)?)|\b(per \d[^,;()]*)"
)
_STATES = ("status", "brstatus", "inservice", "active", "enabled", "closed")
_OFF = ("0", "0.0", "false", "no", "off", "open", "out", "inactive", "outofservice", "planned")
_COUNTS = ("parallel", "numparallel", "circuits", "numcircuits", "numberofcircuits", "multiplicity")


def stray_unit(table: Columns, column: int, kind: str) -> list[str]:
    """Note a unit in a title, a comment or another column, for a column whose name has none."""
    name = table.names[column]
    if units.scale(name, kind).factor:
        return []
    for phrase, origin in _unit_phrases(table):
        factor = units.scale(f"({phrase})", kind).factor
        if factor in (None, 1) or numerals.is_number(phrase):
            continue
        if kind == "share" and factor * 100 == 1 and _shows_percent(table.cells(column)):
            continue
        return [
            f"{table.file} says {shown(phrase)} in {origin}, but {shown(name)} was read as "
            f"{units.KINDS[kind].plain}; if that is its unit, put it in the {table.kind}'s name"
        ]
    return []


def _shows_percent(cells: list[str]) -> bool:
    return any("%" in cell or numerals.loose_float(cell) > 1 for cell in cells[:100])


def _unit_phrases(table: Columns) -> Iterator[tuple[str, str]]:
    for remark in table.remarks:
        text = remark if remark == "%" else remark.lstrip("#%/ ").rstrip(". ")
        for phrase in [*map("".join, _PHRASE.findall(text)), text]:
            if phrase and not (len(phrase) == 1 and phrase.isalpha()):
                yield phrase, "a title or comment"
    for column, name in enumerate(table.names[:200]):
        if _UNIT_COLUMN.fullmatch(vocabulary.key(name)) and table.count:
            is_unnamed = name.startswith("column")
            cells = table.cells(column)[: 1 if is_unnamed else None]
            for phrase in islice(dict.fromkeys(cells), 20):
                if not (is_unnamed and len(phrase) == 1 and phrase.isalpha()):
                    yield phrase, shown(name)


def row_doubts(links: Columns) -> list[str]:
    """Note rows that a status or a count says are not exactly one link."""
    notes = []
    if (column := links.first_of(_STATES)) is not None:
        off = [cell for cell in set(links.cells(column)) if _is_off(cell)]
        notes += _note(links, column, off, "delete the rows of links that are not in service")
    if (column := links.first_of(_COUNTS)) is not None:
        several = [cell for cell in set(links.cells(column)) if numerals.loose_float(cell) > 1]
        notes += _note(links, column, several, "give each parallel link a row of its own")
    return notes


def _is_off(cell: str) -> bool:
    return re.sub("[ _-]", "", cell.lower()) in _OFF


def _note(links: Columns, column: int, cells: list[str], fix: str) -> list[str]:
    if not cells:
        return []
    wanted = set(cells)
    row, cell = next(pair for pair in enumerate(links.cells(column)) if pair[1] in wanted)
    problem = f"{links.names[column]} is {shown(cell)}, but it was read as one working link"
    return [str(links.error(row, f"{problem}; {fix}"))]
