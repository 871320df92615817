"""Node names in tables: undoing what spreadsheets do to them, and escaping awkward ones."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from urllib.parse import unquote

from netrel._common.values import node_name
from netrel._io.quantities.columns import UNSAVED
from netrel._io.text import shown

ESCAPED = "names are percent-encoded"
SPREADSHEET_ERRORS = frozenset(
    (UNSAVED, "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!", "#SPILL!")
)

_EMPTY = "%FF"  # no text has this byte in its UTF-8
_INVISIBLE = {0x200B: None, 0x2060: None, 0x200E: None, 0x200F: None, 0xA0: " ", 0x202F: " "}
_NUMERIC = re.compile(r"-?[0-9]{1,30}(?:[.,][0-9]{1,30}(?:e\+[0-9]{2})?)?")
_ROUNDED = re.compile(r"^[0-9](?:[.,][0-9]{1,5})?E\+[0-9]{2}$", re.MULTILINE)
_PLACEHOLDERS = ("-", "?", "\u2013", "\u2014", "n/a", "N/A")
# Leading zeros, a decimal zero, a last stop, a comment, spaces and accents.
_SLIPS = re.compile(r"^0+(?=[0-9])|\.0*$| #+ .*|[ \u0300-\u036f]", re.MULTILINE)
# What would start a formula or a comment, split a cell in some locale, or be tidied away.
_AWKWARD = re.compile(r"""^(?:[=+\-@#%/'\s]|(?i:from|to)$|[0-9]+[.,]0+$|[0-9][.,][0-9]+e\+)"""
                      r"""|["|;]|\s$|(?<=,)[=+\-@]""")  # fmt: skip


def tidied(names: Sequence[str]) -> list[str]:
    """Return the distinct names of a table, as they were before a program saved them."""
    tidy = [
        name if name.isascii() else node_name(name.translate(_INVISIBLE).strip()) for name in names
    ]
    if all(len(name) > 2 and name[0] == name[-1] == "'" for name in tidy):
        tidy = [name[1:-1] for name in tidy]
    # 1.0 is node 1 if every name is a whole number. Beside 1.1, it is a name of its own.
    if not "".join(tidy).isdecimal() and all(map(_NUMERIC.fullmatch, tidy)):
        values = {name: Decimal(name.replace(",", ".")) for name in tidy if re.search("[.,]", name)}
        grouped = any(re.fullmatch(r"[1-9][0-9]{0,2}[.,]000", name) for name in values)
        if not grouped and all(value == int(value) for value in values.values()):
            return [str(int(values[name])) if name in values else name for name in tidy]
    return tidy


def doubts(names: Sequence[str], file: str, noun: str = "node") -> list[str]:
    """Return notes on names that may stand for another node or group than they seem to."""
    notes = []
    joined = "\n".join(names)
    if joined.count("\n") >= len(names) > 0:
        name = next(name for name in names if "\n" in name)
        return [f"{file}: the name {shown(name)} spans lines; check its quotation marks"]
    if rounded := "E+" in joined and _ROUNDED.search(joined):
        notes.append(
            f"{file}: a spreadsheet may have rounded the id {rounded[0]}, which can merge {noun}s; "
            "save the ids as text"
        )
    if blank := next((name for name in _PLACEHOLDERS if name in names), None):
        notes.append(
            f"{file}: {shown(blank)} was read as a {noun}; if it marks a gap, fill that in"
        )
    loose = _SLIPS.sub("", unicodedata.normalize("NFKD", joined).casefold())
    if loose != joined:
        seen: dict[str, str] = {}
        for name, key in zip(names, loose.split("\n"), strict=True):
            if (other := seen.setdefault(key, name)) != name:
                problem = f"{shown(other)} and {shown(name)} were read as two {noun}s"
                return [*notes, f"{file}: {problem}; if they are one, spell them alike"]
    return notes


def are_plain(names: Iterable[str]) -> bool:
    """Whether a table can hold all these names as they are."""
    return all(name and name.isprintable() and not _AWKWARD.search(name) for name in names)


def escape(name: str) -> str:
    awkward = {match.start() for match in _AWKWARD.finditer(name)}
    return _EMPTY * (not name) + "".join(
        "".join(f"%{byte:02X}" for byte in letter.encode(errors="surrogatepass"))
        if at in awkward or letter == "%" or not letter.isprintable()
        else letter
        for at, letter in enumerate(name)
    )


def unescape(name: str) -> str:
    try:
        return "" if name == _EMPTY else unquote(name, errors="surrogatepass")
    except UnicodeError:
        return name
