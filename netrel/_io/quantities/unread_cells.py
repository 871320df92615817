"""Warnings for what a table says around the columns that were read, and that would change them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from netrel._io.quantities import numerals, units, vocabulary
from netrel._io.quantities.columns import Columns
from netrel._io.quantities.unit_words import HARMLESS
from netrel._io.text import shown

_UNIT_COLUMN = re.compile(r".*(?:units?|uom)|column\d+")
_PHRASE = re.compile(
    r"(?:\bin\b|[(\[:=])\s*([^\s,;()\[\]]+(?: per \w+| mille)?)|\b(per \d[^,;()]*)"
)
_AFTER_STEM = re.compile(
    "(?:length|distance|mtbf|mttf|mttr|repair(?:time)?|duration) ?([a-z]{2,})$"
)
_DESCRIBES = re.compile("fib(?:er|re)|pipe|geo|gis|path|road|walk|air|direct|raw|calc|value|data|"
                        "sum|s|ed|tot|all|real|orig")  # fmt: skip
_NODE_WORDS = ("node", "site", "bus", "router", "station", "from", "to", "source", "target")


def stray_unit(table: Columns, column: int, kind: str) -> list[str]:
    """Note a unit in a title, a comment or another column, for a column whose name has none."""
    name = table.names[column]
    if units.scale(name, kind).factor:
        return []
    last = _AFTER_STEM.search(" ".join(vocabulary.words(name))) if kind != "share" else None
    if last and not (HARMLESS.fullmatch(last[1]) or _DESCRIBES.fullmatch(last[1])):
        return [
            f"{table.file}: {shown(name)} was read as {units.KINDS[kind].plain}; if "
            f"{shown(last[1])} is a unit, convert it to one such as {units.KINDS[kind].examples}, "
            "and put that in the name"
        ]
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


def node_values(links: Columns, unused: list[str]) -> list[str]:
    """Note a column among the links' that says how nodes fail."""
    for name in unused:
        words = vocabulary.words(name)
        rest = [word for word in words if word not in (*_NODE_WORDS, "a", "b", "z", "end")]
        sense = vocabulary.meaning(" ".join(rest))
        is_of_nodes = not set(words).isdisjoint(_NODE_WORDS)
        if is_of_nodes and sense in ("failure", "availability", "mtbf", "outages"):
            return [
                f"{links.file} has {shown(name)} in the rows of links, which was not used; give "
                "the nodes' values in a --node-table, with a row for each node"
            ]
    return []
