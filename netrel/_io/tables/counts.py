"""Edge lists that start with their counts of nodes and links, and may list the nodes next."""

from __future__ import annotations

import re
from itertools import islice, takewhile

from netrel._io.quantities import vocabulary
from netrel._io.tables.grid import COMMENT
from netrel._io.text import lines_of
from netrel.errors import InputError

_COUNTS = re.compile(r"([0-9]{1,9})[ \t,;]+(?:\1[ \t,;]+)?([0-9]{1,9})[ \t,;]*")
_WORD = r"(?:(?:num(?:ber)?|no)[ _.]*(?:of)?[ _]*)?(?:nodes|vertices|links|edges|arcs)"
_WORDED = re.compile(
    rf"(?:(?:(?:{_WORD}|[nm] ?=)[\s:=,;]*\d{{1,9}}|\d{{1,9}} {_WORD})[\s,;]*){{1,2}}", re.IGNORECASE
)
_CELL = re.compile(r"[^\s,;]+")


def without_counts(text: str, file: str) -> tuple[str, int | None]:
    """Empty the lines above the links, if they are counts. Return the count of nodes too.

    Counts with as many cells as a link could be one, and are left to the header's rules.
    """
    rows = (
        (number, line)
        for number, raw in enumerate(lines_of(text), 1)
        if (line := raw.strip()) and not COMMENT.match(line)
    )
    head = list(islice(rows, 4))
    if len(head) < 3 or any(vocabulary.end_pairs(_CELL.findall(line)) for _, line in head):
        return text, None  # what is above a header is its title
    if worded := list(takewhile(lambda row: _WORDED.fullmatch(row[1]), head[:2])):
        return _emptied(text, worded[-1][0] + 1), None
    if head[0][1].isdecimal() and len(head[0][1]) < 10:
        return _without_section(text, [*head, *rows])
    if not (counts := _COUNTS.fullmatch(head[0][1])):
        return text, None
    nodes, links = map(int, counts.groups())
    width = len(_CELL.findall(head[0][1]))
    last = text.rstrip()[-10_000:].rpartition("\n")[2]
    is_unlike = all(len(_CELL.findall(line)) != width for _, line in head[1:3])
    if not is_unlike and not (2 < nodes <= links + 1 and nodes + links <= text.count("\n")):
        return text, None
    body = [*head[1:], *rows]
    if len(body) == nodes + links and nodes and links:
        is_unlike |= len(_CELL.findall(last)) != width
        if _lists_nodes([line for _, line in body], nodes, is_unlike):
            return _emptied(text, body[nodes][0]), nodes
    if not is_unlike or "#" in head[1][1] + head[2][1]:
        return text, None
    if len(body) in (links, 2 * links):
        return _emptied(text, head[0][0] + 1), nodes
    if len(body) == nodes:  # the links are counted first
        return _emptied(text, head[0][0] + 1), links
    if width == 2 and len({len(_CELL.findall(line)) for _, line in body[:100]}) == 1:
        raise InputError(
            f"{file}, line {head[0][0]}: this may count {nodes} nodes and {links} links, but "
            f"{len(body):,} rows follow; delete the line, or complete it if it is a link"
        )
    return text, None


def _without_section(text: str, rows: list[tuple[int, str]]) -> tuple[str, int | None]:
    """Empty the lines above the links, where nodes and links each follow a count of their own."""
    nodes = int(rows[0][1])
    for at in 1, 1 + nodes:
        if at < len(rows) - 1 and rows[at][1] == str(len(rows) - at - 1):
            return _emptied(text, rows[at][0] + 1), nodes
    return text, None


def _lists_nodes(lines: list[str], count: int, is_unlike: bool) -> bool:
    """Whether the first `count` lines are the nodes that the others join."""
    listed = [_CELL.findall(line) for line in lines[:count]]
    ends = {name for line in lines[count:] for name in _CELL.findall(line)[:2]}
    ids = {cells[0] for cells in listed if cells}
    if is_unlike and len(ids) == count and ends <= ids:
        return True
    numbers = set(map(str, range(count + 1)))
    return ends <= numbers and not all(numbers.issuperset(cells[:2]) for cells in listed)


def _emptied(text: str, line: int) -> str:
    """Keep the comments above a line, and the number of every line."""
    *above, rest = text.split("\n", line - 1)
    return "\n".join([*(x if COMMENT.match(x) else "" for x in above), rest])
