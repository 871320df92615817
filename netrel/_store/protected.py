"""Reads a store that one may not write, which its owner may be writing, and leaves no file."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from netrel._store import wal
from netrel._store.paths import beside

Stamp = tuple[object, ...]


def _head(file: Path, count: int) -> bytes | None:
    try:
        with file.open("rb") as stream:
            return stream.read(count)
    except FileNotFoundError:
        return None


def stamp(path: Path) -> Stamp:
    """Return a fingerprint of the store's files.

    It changes when the store is written or its log comes, goes or restarts, but not when the log
    grows.
    """
    status = path.stat()
    log, journal = (_head(beside(path, name), wal.HEADER_BYTES) for name in ("wal", "journal"))
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, log, journal


def can_be_locked(path: Path) -> bool:
    """Whether SQLite can read it under its own locks, with no risk of creating a file."""
    if beside(path, "wal").exists():
        return not os.access(path.resolve().parent, os.W_OK)
    is_in_wal_mode = (_head(path, 20) or b"")[18:] == b"\2\2"
    return not is_in_wal_mode


def copy_files(path: Path, target: Path) -> bool:
    """Copy the store as a kill would leave it. False if it changed, and the copy is of no use."""
    before = stamp(path)
    shutil.copyfile(path, target)
    for suffix in ("wal", "journal"):
        try:
            shutil.copyfile(beside(path, suffix), beside(target, suffix))
        except FileNotFoundError:
            beside(target, suffix).unlink(missing_ok=True)
    return stamp(path) == before
