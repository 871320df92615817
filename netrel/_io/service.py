"""Rows that are not exactly one working link: those switched off, and those of several circuits."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from netrel._common.network_fields import MAX_LINKS
from netrel._ext.arrays import Floats
from netrel._io import limits
from netrel._io.options import ReadOptions
from netrel._io.quantities import numerals, vocabulary
from netrel._io.quantities.amounts import stated_amounts
from netrel._io.quantities.columns import Columns
from netrel._io.source import Source
from netrel._io.text import argument, shown
from netrel.errors import InputError

_STATE = re.compile(
    "(?:br|branch|link|line|pipe|cable|circuit|oper(?:ational|ating)?|admin|service|lifecycle|asset|"
    "construction|normal|switch)?(?:status|state)|lifecycle|"
    "(?:is)?(?:in(?:service|use|operation)|active|enabled|closed|operational|online|energi[sz]ed)"
)
_OFF = (
    "outofservice|notinservice|notinuse|oos|inactive|disabled|decommission(?:ed)?|retired|removed|"
    "abandoned|dismantled|disused|mothballed|deleted|cancell?ed|planned|proposed|future|offline|"
    "underconstruction|construction|deenergi[sz]ed|disconnected|normallyopen"
)
# A column whose "yes" means off.
_OFF_STATE = re.compile(
    f"(?:is)?(?!construction)(?:{_OFF})|isopen|(?:date|year)?(?:decommission(?:ed|ing)?|retired?|retirement)(?:on|in|date|year)?"
)
_REMARKS = re.compile("notes?|remarks?|comments?|description|type|category")
_SAYS_MORE = re.compile(
    r"\b(?:(out of service|not in (?:service|use)|decommissioned|abandoned|dismantled|retired)|"
    r"(?:double|triple|twin)[ -]circuit)\b",
    re.IGNORECASE,
)
_NO = re.compile(f"0+|false|no?|off|out|down|failed|{_OFF}")
_YES = re.compile(
    "10*|true|y(?:es)?|x|on|in|up|ok|active|enabled|in(?:service|use|operation)|online|live|lit|"
    "operati(?:onal|ng)|working|existing|built|installed|commissioned|energi[sz]ed|connected|normal"
)
_COUNT = re.compile(
    "(?:(?:no|nr|n|num|number|count|qty)(?:of)?)?"
    "(?:parallel(?:circuits|lines|links|cables)?|circuits|ccts|ckts|multiplicity)|"
    "(?:no|nr|n|num|number|count|qty)(?:of)?(?:lines|links|cables|pipes)|"
    "(?:circuit|cct|link|line|cable|parallel)s?count|count|qty|quantity"
)


def in_service(source: Source, settings: ReadOptions) -> tuple[Source, int]:
    """Return a source with a row for each link, and how many of its links are switched off."""
    off = source.switched_off if source.is_model else _marked_off(source, settings)
    counts = _circuits(source, settings)
    if source.end_columns and not (source.notes or settings.as_operated or settings.circuits):
        source.notes += _remarked(source.link_columns)
    if settings.as_operated and off is not None:
        counts = np.where(off, 0, 1 if counts is None else counts)
    if counts is not None and (counts != 1).any():
        limits.check_count(int(np.minimum(counts, 1e9).sum()), MAX_LINKS, "links", source.file)
        source.left_out += int((counts == 0).sum())
        source = source.only(np.repeat(np.arange(len(counts)), counts.astype(np.intp)))
    return source, 0 if source.switched_off is None else int(source.switched_off.sum())


def _marked_off(source: Source, settings: ReadOptions) -> NDArray[np.bool_]:
    """Return the rows that a column says are off. Unless they are to go, note the first."""
    links, off = source.link_columns, np.zeros(len(source.ends), bool)
    for column, name in enumerate(links.names):
        key = vocabulary.key(name)
        if column in source.end_columns or not (_STATE.fullmatch(key) or _OFF_STATE.fullmatch(key)):
            continue
        cells = links.cells(column)
        states = {cell: _is_off(cell, key) for cell in dict.fromkeys(cells)}
        unclear = [cell for cell, state in states.items() if state is None]
        # Open and closed mean opposite things for a pipe and a switch. A state may be Ohio.
        if unclear and len(states.keys() - {""}) > 1 and (key != "state" or any(states.values())):
            fix = "write 'in service' or 'out of service' in each row, and give --as-operated"
            problem = _as_one(links, column, unclear[-1], fix)
            if settings.as_operated:
                raise InputError(problem)
            source.notes.append(problem)
        elif marks := [cell for cell, state in states.items() if state]:
            off |= np.array([states[cell] for cell in cells], bool)
            if not settings.as_operated:
                fix = "give --as-operated to leave out the links that are not in service"
                source.notes.append(_as_one(links, column, marks[0], fix))
    return off


def _remarked(links: Columns) -> list[str]:
    """Note free text that says that a row is not one working link."""
    for column, name in enumerate(links.names):
        key = vocabulary.key(name)
        if key in ("circuit", "circuits", "circuittype"):
            cells = {cell: f"{cell} circuit" for cell in links.cells(column)}
        else:
            cells = {x: x for x in links.cells(column)} if _REMARKS.fullmatch(key) else {}
        for cell, text in cells.items():
            if found := _SAYS_MORE.search(text):
                fix = (
                    "delete the row"
                    if found[1]
                    else "count its circuits in a column for --circuits"
                )
                return [_as_one(links, column, cell, f"{fix}, or else reword the cell")]
    return []


def _is_off(cell: str, column: str) -> bool | None:
    word = vocabulary.key(cell)
    if numerals.is_gap(cell) or (word == "closed" == column):
        return False
    if _OFF_STATE.fullmatch(column):  # anything but no, such as the date on which it was retired
        return not re.fullmatch("0+|false|no?", word)
    return True if _NO.fullmatch(word) else False if _YES.fullmatch(word) else None


def _as_one(links: Columns, column: int, cell: str, fix: str) -> str:
    problem = f"{links.names[column]} is {shown(cell)}, but it was read as one working link"
    return str(links.error(links.cells(column).index(cell), f"{problem}; {fix}"))


def _circuits(source: Source, settings: ReadOptions) -> Floats | None:
    """Return how many links each row stands for, if the options or the format say so."""
    links, text, mark = source.link_columns, settings.circuits, settings.decimal_mark
    if text is not None:
        given = stated_amounts(links, "circuits", text, mark)
        return np.broadcast_to(np.ceil(np.nan_to_num(given, nan=1.0)), links.count)
    counts = None
    columns = [
        at
        for at, x in enumerate(links.names)
        if _COUNT.fullmatch(vocabulary.key(x.partition("(")[0]))
    ]
    if source.is_model:
        columns = [at for at, name in enumerate(links.names) if name == source.circuits]
    if source.is_model and columns:
        counts = np.nan_to_num(numerals.quantities(links, columns[0], mark), nan=1.0)
        if (counts == np.ceil(counts)).all():
            return counts
        counts = np.sign(counts)  # with fractions, the column scales impedances
    for column in (at for at in columns if at not in source.end_columns):
        cells = dict.fromkeys(links.cells(column))
        if several := [cell for cell in cells if numerals.loose_float(cell) > 1]:
            fix = f"if it counts parallel links, give --circuits {argument(links.names[column])}"
            source.notes.append(_as_one(links, column, several[0], f"{fix}, or else --circuits 1"))
    return counts
