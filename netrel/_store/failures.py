"""Says what SQLite's errors mean for a store, and what to do."""

from __future__ import annotations

import zlib
from pathlib import Path


def explain(path: Path, name: str, error: object) -> str:
    if name.startswith("SQLITE_NOTADB"):
        return f"{path} is not a netrel store, or its header is damaged; give another --db"
    if name.startswith("SQLITE_FULL"):
        return (
            f"the disk that holds {path} is full; what was stored is safe, so free space and rerun"
        )
    if name.startswith(("SQLITE_READONLY", "SQLITE_PERM")):
        return f"{path} or its folder is read-only; make it writable, or give another --db"
    if name.startswith("SQLITE_CORRUPT") or isinstance(error, zlib.error):
        return (
            f"{path} is damaged ({error}); restore a copy, or salvage it with the sqlite3 "
            "shell's .recover"
        )
    if name.startswith(("SQLITE_IOERR", "SQLITE_CANTOPEN")):
        return (
            f"cannot use {path} ({error}); the disk may be full, over quota or read-only, "
            "and what was stored is safe"
        )
    return f"cannot use {path}: {error}"
