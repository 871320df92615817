"""Where a page goes."""

from __future__ import annotations

import os
import stat
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from netrel._io.writing import _replacing
from netrel._store.paths import store_path
from netrel.errors import InputError

FilePath = str | os.PathLike[str]


def checked_destination(output: object, store: object, inputs: Iterable[FilePath] = ()) -> Path:
    """Return the page's path, or refuse it before any work is done.

    It must be writable, and must not be the store or one of the `inputs` under any name.
    """
    inputs = [*inputs, *([] if store is False else [store_path(store)])]
    name = os.fspath(output) if isinstance(output, os.PathLike) else output
    if not isinstance(name, str) or "\0" in name or not name.lower().endswith((".html", ".htm")):
        raise InputError(f"the report's name must end in .html, not {name!r}")
    path = Path(os.path.realpath(os.path.expanduser(name)))
    if any(_is_same(path, os.path.expanduser(each)) for each in inputs):
        raise InputError(f"cannot write {name}: the report is made from it; give another --output")
    try:
        if not path.parent.is_dir():
            raise InputError(f"cannot write {name}: its folder does not exist")
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(path.stat().st_mode):
                raise InputError(f"cannot write {name}: it is not a file; give another --output")
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror}") from None
    return path


def _is_same(path: Path, other: str) -> bool:
    try:
        return os.path.realpath(other) == str(path) or path.samefile(other)
    except (OSError, ValueError):
        return False


def write_page(path: Path, text: str) -> None:
    try:
        with _replacing(path, packed=False) as stream:
            stream.write(text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
