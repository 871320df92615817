"""The one place where files are opened, unpacked and decoded."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from netrel._io import limits
from netrel.errors import InputError, suggestion

_BLOCK = 1 << 20
_MARKS = (  # UTF-32's mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]+)")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_OTHER_SCRIPT = re.compile(rb"[\xa1-\xff]{3}|[\xa1-\xbf]{2}")  # rare in western languages


class Decoded(NamedTuple):
    text: str  # with "\n" for every kind of line end
    encoding: str
    notes: list[str]


def read_text(path: str | os.PathLike[str]) -> str:
    """Return the text of a file in Unicode or Windows-1252, gzipped or not, with plain line ends.

    Raises `InputError` if the file is missing, binary or too large.
    """
    return decode(read_bytes(path), Path(path).name).text


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return what a file holds, unpacked if it is gzipped."""
    path = Path(path)
    try:
        with path.open("rb") as stream:
            _check_size(os.fstat(stream.fileno()).st_size, path.name)
            data = _drain(stream, path.name)
    except FileNotFoundError:
        raise InputError(f"there is no file {str(path)!r}{near_files(path)}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = "it is a folder" if os.path.isdir(path) else getattr(error, "strerror", error)
        raise InputError(f"cannot read {str(path)!r}: {reason}") from None
    return _unpack(data, path.name) if data.startswith(b"\x1f\x8b") else data


def near_files(path: Path, others: tuple[str, ...] = ()) -> str:
    names = list(others)
    with suppress(OSError):
        names += sorted(os.listdir(path.parent))
    return suggestion(path.name, names)


def _check_size(size: int, file: str) -> None:
    limits.check_count(size, limits.MAX_BYTES, "bytes when unpacked", file)


def _drain(stream: io.BufferedIOBase, file: str) -> bytes:
    held = io.BytesIO()
    while block := stream.read(_BLOCK):
        _check_size(held.tell() + len(block), file)
        held.write(block)
    return held.getvalue()


def _unpack(data: bytes, file: str) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            # A first pass keeps nothing, so that too large a file is refused in little memory.
            lines = 0
            while block := stream.read(_BLOCK):
                _check_size(stream.tell(), file)
                lines += block.count(b"\n")
                limits.check_count(lines, limits.MAX_PACKED_LINES, "lines", file)
            stream.seek(0)
            return _drain(stream, file)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{file} is a damaged or incomplete gzip file; get it again") from None


def decode(data: bytes, file: str, encoding: str | None = None) -> Decoded:
    """Decode by the byte-order mark, else by `encoding`, else by what the bytes show."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(data, file)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{file}, line {line}: this is not {encoding} text; save the file as UTF-8, or name "
            "its encoding with --encoding"
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"{file}: {encoding!r} is no encoding; try one such as cp1250") from None
    if "\0" in text:
        raise InputError(f"{file} is a binary or damaged file, not text; export it as CSV")
    notes = []
    if encoding == "windows-1252" and _OTHER_SCRIPT.search(data):
        notes.append(f"{file} was read as Windows-1252; if its names look wrong, give --encoding")
    # Files that were joined have marks in the middle, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return Decoded(text.replace("\r\n", "\n").replace("\r", "\n"), encoding, notes)


def _unmarked_encoding(data: bytes, file: str) -> str:
    head = data[:400]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 + head[low::2].count(0):
            return encoding
    with suppress(UnicodeError):
        if data.isascii() or data.decode():
            return "utf-8"
    if (declared := _DECLARED.match(head)) and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    if b"\0" not in data and (letter := _UTF8_LETTER.search(data)):
        line = data.count(b"\n", 0, letter.start()) + 1
        raise InputError(
            f"{file}, line {line}: this line is UTF-8 but other parts are not, so one name may be "
            "spelled in two ways; save the file as UTF-8, or name its encoding with --encoding"
        )
    return "latin-1" if b"\0" in data else "windows-1252"


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines, without holding them all."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def shown(text: str) -> str:
    """Quote a piece of a file for a message."""
    return repr(text if len(text) <= 50 else text[:47] + "...")
