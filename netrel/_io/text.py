"""The one place where files are opened, unpacked and decoded."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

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
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# Bytes that are letters in other code pages, where western text would not have their signs.
_SIGN = rb"[\x81\x83\x86-\x88\x8d\x8f\x90\x98\x9d\x9f\xa2-\xa8\xac\xaf\xb6\xb8\xbc-\xbe]"
_OTHER_SCRIPT = re.compile(
    rb"[\xa1-\xff]{3}|[\xa1-\xbf]{2}|[\x80-\x9f][\x80-\x9f\xa1-\xbf]|[\x80-\x9f\xa1-\xff]{4}|"
    rb"%b[A-Za-z\\\x80-\xff]|[a-z\xc0-\xff](?:%b|[\xa1\xb1\xb3\xb9\xbf][a-z\xc0-\xff])"
    % (_SIGN, _SIGN)
)
_CODE_PAGES = ("cp932", "gbk", "cp949", "cp1251", "cp1250")
_FENCED = re.compile(r"\s*```[\w-]*[ \t]*(?=\n)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old (xls) or encrypted Excel",
    b"%PDF-": "a PDF",
    b"BZh91AY": "a bzip2",
    b"\xfd7zXZ": "an xz",
    b"\x28\xb5\x2f\xfd": "a Zstandard",
    b"\x80\x02}": "a pickle",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"PAR1\x15": "a Parquet",
    b"SQLite format 3": "an SQLite",
    b"\x89HDF": "an HDF5 or netCDF",
    b"MATLAB 5.0 MAT": "a binary MATLAB",
    b"\0\0\x27\x0a": "an Esri shape",
}


def read_text(path: str | os.PathLike[str]) -> str:
    """Return the text of a file in Unicode or Windows-1252, gzipped or not, with plain line ends.

    Raises `InputError` if the file is missing, binary or too large, or if what it has outside
    its comments seems to be in another encoding.
    """
    data, file = read_bytes(path), Path(path).name
    text, encoding, _ = decode(data, file, fix="save the file as UTF-8")
    if encoding == "windows-1252" and _OTHER_SCRIPT.search(re.sub(rb"#.*", b"", data)):
        raise InputError(f"{file} is neither Unicode nor Windows-1252; save it as UTF-8")
    return text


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


def foreign(file: str, kind: str) -> InputError:
    return InputError(
        f"{file} is {kind} file, which netrel does not read; convert it to CSV, xlsx, GML, "
        "GraphML or JSON"
    )


def refuse_binary(data: bytes, file: str) -> None:
    for magic, kind in _BINARY.items():
        if data.startswith(magic):
            raise foreign(file, kind)


def decode(
    data: bytes, file: str, encoding: str | None = None, fix: str | None = None
) -> tuple[str, str, list[str]]:
    """Return the text with plain line ends, its encoding, and any warnings about that encoding.

    The byte-order mark decides, else `encoding`, else what the bytes show.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    is_guess = not (marked or encoding)
    encoding, notes = marked or encoding or _unmarked_encoding(data), []
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if marked or not is_guess:
            fix = fix or "save the file as UTF-8" + ", or give another --encoding" * (not marked)
        if not (marked or is_guess) or encoding != "utf-8" or (text := _mixed(data)) == "":
            fix = fix or f"save the file as UTF-8, or {_naming(data)}"
            raise InputError(f"{file}, line {line}: this is not {encoding} text; {fix}") from None
        notes.append(
            f"{file}, line {line}: this is Windows-1252 in a UTF-8 file, or another encoding; save "
            f"the file as UTF-8{'' if marked else f', or {_naming(data)}'}"
        )
    except (LookupError, ValueError):
        raise InputError(f"{file}: {encoding!r} is no encoding; try one such as cp1250") from None
    if "\0" in text:
        raise InputError(f"{file} is a binary or damaged file, not text; export it as CSV")
    if is_guess and encoding == "windows-1252" and _OTHER_SCRIPT.search(data):
        notes.append(f"{file} was read as Windows-1252; if its names look wrong, {_naming(data)}")
    # Files that were joined have marks in the middle, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return _unfenced(text.replace("\r\n", "\n").replace("\r", "\n")), encoding, notes


def _mixed(data: bytes) -> str:
    """Decode UTF-8 with western letters from another editor in it, or return the empty text."""
    text = data.decode(errors="surrogateescape")
    if any(len(stray) > 2 for stray in _STRAY_BYTES.findall(text)):
        return ""
    try:
        return _STRAY_BYTES.sub(
            lambda stray: stray[0].encode(errors="surrogateescape").decode("windows-1252"), text
        )
    except UnicodeError:
        return ""


def _naming(data: bytes) -> str:
    """Advise the usual code pages that the bytes are legal in."""
    legal = []
    for name in _CODE_PAGES:
        with suppress(UnicodeError):
            data.decode(name)
            legal.append(name)
    return f"name its encoding with --encoding, such as {' or '.join(legal or ['latin-1'])}"


def _unfenced(text: str) -> str:
    """Remove the Markdown code fences around text that was copied from a web page."""
    if (fence := _FENCED.match(text)) and text.rstrip().endswith("\n```"):
        return "\n" * fence[0].count("\n") + text[fence.end() :].rstrip()[:-3]
    return text


def _unmarked_encoding(data: bytes) -> str:
    head = data[:400]
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 + head[low::2].count(0):
            return encoding
    with suppress(UnicodeError):
        if data.isascii() or data.decode():
            return "utf-8"
    if (declared := _DECLARED.match(head)) and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    if b"\0" not in data and _UTF8_LETTER.search(data):
        return "utf-8"
    return "latin-1" if b"\0" in data else "windows-1252"


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines, without holding them all."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def content_lines(text: str, *comment_marks: str) -> Iterator[tuple[int, str]]:
    """Yield the number and the text of each line that is neither blank nor a comment."""
    for number, line in enumerate(lines_of(text), 1):
        if (content := line.lstrip()) and not content.startswith(comment_marks):
            yield number, line


def words_of(line: str) -> list[str]:
    """Split a line at its spaces, but not at those in quotation marks."""
    return list(map("".join, _WORD.findall(line))) if '"' in line else line.split()


@contextmanager
def told_with(notes: list[str]) -> Iterator[None]:
    """Add to a refusal the doubts that may be its real cause."""
    try:
        yield
    except InputError as error:
        raise InputError(". Also, ".join([str(error), *notes])) from None


def argument(name: str) -> str:
    """Write a name as an option's value, for advice."""
    return name if name.isidentifier() else shown(name)


def shown(text: str) -> str:
    """Quote a piece of a file for a message."""
    return repr(text if len(text) <= 50 else text[:47] + "...")
