"""Finds a store and the files beside it, and checks that they can be used."""

from __future__ import annotations

import os
import stat
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Literal

from netrel._store.failures import explain
from netrel.errors import InputError, StoreError

Mode = Literal["read", "create"]


def store_path(store: object) -> Path:
    if store is None or store is True:
        store = os.environ.get("NETREL_DB") or "netrel.db"
    if not isinstance(store, str | os.PathLike) or not os.fspath(store) or "\0" in str(store):
        raise InputError(f"the store must be the path of a file, not {store!r}")
    if os.fspath(store) == ":memory:":
        raise InputError("the store must be a file; from Python, store=False keeps nothing")
    # Path.expanduser raises for ~old.db, where a shell leaves the name as it is.
    return Path(os.path.expanduser(store))


def address(file: PurePath) -> str:
    """The URI of an absolute path. SQLite takes no host, so a UNC server is part of the path."""
    path = file.as_uri().removeprefix("file://")
    return f"file://{path}" if path.startswith("/") else f"file:////{path}"


def beside(path: Path, suffix: str) -> Path:
    """Return the path of the store's -wal, -shm or -journal file, beside the target of any link."""
    return Path(f"{path.resolve()}-{suffix}")


def size(file: Path) -> int:
    try:
        return file.stat().st_size
    except FileNotFoundError:
        return 0


def is_writable(path: Path) -> bool:
    needed = [path.resolve().parent, path] if path.exists() else [path.resolve().parent]
    return all(os.access(each, os.W_OK) for each in needed)


def protected_companions(path: Path) -> list[Path]:
    files = (beside(path, suffix) for suffix in ("wal", "shm", "journal"))
    # They come and go with other processes, and access() also denies a file that is missing.
    return [
        file
        for file in files
        if not os.access(file, os.W_OK) and file.exists() and not os.access(file, os.W_OK)
    ]


def check_path(path: Path, mode: Mode) -> None:
    try:
        _check_file(path, mode)
    except OSError as error:
        raise StoreError(f"cannot open {path}: {error.strerror}") from None
    except RuntimeError:
        raise StoreError(f"cannot open {path}: its symbolic links form a loop") from None
    if mode == "create":
        if not is_writable(path):
            raise StoreError(explain(path, "SQLITE_READONLY", None))
        _unprotect_companions(path)


def _check_file(path: Path, mode: Mode) -> None:
    exists, folder = path.exists(), path.resolve().parent
    if exists and not path.is_file():
        raise StoreError(f"{path} is not a file, so not a netrel store; give another --db")
    if not exists and mode == "read":
        raise StoreError(f"there is no store at {path}; check the path, or run an estimate first")
    if not folder.is_dir():
        raise StoreError(f"cannot create {path}: the folder {path.parent} does not exist")
    # SQLite would take a file of one byte for an empty database, and overwrite it.
    if exists and size(path) == 1:
        raise StoreError(explain(path, "SQLITE_NOTADB", None))
    # It would delete the log of an empty file. A new store has a page before it has a log.
    if exists and size(beside(path, "wal")) and not size(path):
        raise StoreError(explain(path, "SQLITE_CORRUPT", "it is empty, but its -wal file is not"))


def _unprotect_companions(path: Path) -> None:
    """Make the store's -wal, -shm and -journal files writable, or raise `StoreError`.

    Any client that reads a write-protected store leaves files that are protected as it was.
    """
    for file in protected_companions(path):
        with suppress(OSError):
            if not file.is_symlink():
                file.chmod(stat.S_IMODE(file.stat().st_mode) | stat.S_IWUSR)
    if files := protected_companions(path):
        holds_runs = any(size(file) for file in files if not file.name.endswith("-shm"))
        advice = (
            "ask the owner for write access, or netrel merge the store into a new one"
            if holds_runs
            else "no runs are kept there, so delete that once no program has the store open"
        )
        names = " and ".join(file.name for file in files)
        raise StoreError(f"cannot write {path}, as another user owns {names} beside it; {advice}")
