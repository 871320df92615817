"""Lays a sheet out in columns of text. Only words are wrapped, and nothing is cut."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from functools import partial

from netrel._common.text import plain
from netrel._tables.sheet import Column, Sheet, each_once

_GAP = "  "
_NOTE_INDENT = "    "
_PIPED_WIDTH = 100
_NARROWEST_WRAP = 20


def as_terminal(sheet: Sheet) -> str:
    room = shutil.get_terminal_size((_PIPED_WIDTH, 0)).columns
    padded, used = [], 0
    for position, column in enumerate(sheet.columns, 1):
        is_ragged = position == len(sheet.columns) and not column.is_number
        texts = _ragged(column, used, room) if is_ragged else _padded(column)
        padded.append(texts)
        used += len(texts[1]) + len(_GAP)
    lines = [_GAP.join(cells).rstrip() for cells in zip(*padded, strict=True)]
    if sheet.notes:
        notes = each_once(partial(_note, room=room), sheet.notes)
        lines[2:] = map(str.__add__, lines[2:], notes)
    if sheet.headings:
        lines = list(_grouped(sheet, lines, room))
    if sheet.legend:
        lines += ["", *(_wrap(line, room, "") for line in sheet.legend.splitlines())]
    return "\n".join(lines) + "\n"


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _padded(column: Column) -> list[str]:
    """The title, its rule and the cells, all of one width."""
    title = plain(column.title)
    if any(column.footnotes):  # digits stay under digits
        texts = [
            text + (sign or " ") for text, sign in zip(column.texts, column.footnotes, strict=True)
        ]
        column, title = column._replace(texts=texts), f"{title} "
    if column.is_number:
        width = max(_width(title), max(map(len, column.texts), default=0))
        cells = [text.rjust(width) for text in column.texts]
        return [" " * (width - _width(title)) + title, "-" * width, *cells]
    safe = {text: plain(text) for text in {column.title, *column.texts}}
    width = max(map(_width, safe.values()))
    filled = {text: shown + " " * (width - _width(shown)) for text, shown in safe.items()}
    return [filled[column.title], "-" * width, *map(filled.__getitem__, column.texts)]


def _ragged(column: Column, indent: int, room: int) -> list[str]:
    """Lay out a last column of text, wrapped to the room that is left if that is enough to read."""
    title, left = plain(column.title), room - indent
    cells = each_once(plain, column.texts)
    rule = max(_width(title), min(max(map(len, cells), default=0), left))
    if left >= _NARROWEST_WRAP:
        cells = each_once(lambda text: _wrap(text, left, " " * indent), cells)
    return [title, "-" * rule, *cells]


def _wrap(text: str, width: int, indent: str) -> str:
    """Break at spaces, and after a comma for choice. textwrap is too slow for 10,000 rows."""
    lines = []
    while len(text) > width:
        end = text.rfind(", ", 0, width + 1) + 1 or text.rfind(" ", 0, width + 1)
        if end <= 0 and (end := text.find(" ", width)) < 0:
            break
        lines.append(text[:end])
        text = text[end + 1 :]
    return f"\n{indent}".join([*lines, text])


def _note(text: str, room: int) -> str:
    return text and f"\n{_NOTE_INDENT}" + _wrap(plain(text), room - len(_NOTE_INDENT), _NOTE_INDENT)


def _grouped(sheet: Sheet, lines: list[str], room: int) -> Iterator[str]:
    last = None
    for heading, line in zip(sheet.headings, lines[2:], strict=True):
        if heading != last:
            yield ("" if last is None else "\n") + _wrap(plain(heading), room, "")
            yield from lines[:2]
        last = heading
        yield line
