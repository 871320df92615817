"""Looks after the write-ahead log: its checkpoints, and signs that it or the store lost a part.

The *sentinel* is a value of `PRAGMA user_version`. A checkpoint carries it into the store's file,
and the next commit clears it, in the log alone. So it shows only to someone who has the file
without its log, and whichever program closes the store last removes it by folding the log in.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from netrel._store.paths import address, beside, size

LIMIT_BYTES = 4 << 20  # about where SQLite would checkpoint
HEADER_BYTES = 32
_FRAME_HEADER_BYTES = 24
_LOCK_PAGE_OFFSET = 1 << 30  # SQLite never writes this page
_SENTINEL = int.from_bytes(b"-wal")


def _pragma(driver: sqlite3.Connection, name: str) -> int:
    return int(driver.execute(f"PRAGMA {name}").fetchall()[0][0])


def has_sentinel(driver: sqlite3.Connection) -> bool:
    return _pragma(driver, "user_version") == _SENTINEL


def clear_sentinel(driver: sqlite3.Connection) -> None:
    if has_sentinel(driver):
        driver.execute("PRAGMA user_version = 0")


def checkpoint(driver: sqlite3.Connection, second: sqlite3.Connection) -> bool:
    """Fold the log into the file, with the sentinel. Return False if another process hindered.

    Before 3.51.3, SQLite can lose commits if one of them restarts the log just as a checkpoint
    begins (sqlite.org/wal.html#walresetbug). So `second` holds the write lock meanwhile. A FULL
    checkpoint would not do: it goes on without that lock if it cannot get it.
    """
    second.execute("PRAGMA synchronous = NORMAL")  # it commits nothing but the sentinel
    is_ours = _pragma(second, "user_version") in (0, _SENTINEL)
    try:
        if is_ours:
            second.execute(f"PRAGMA user_version = {_SENTINEL}")
        second.execute("BEGIN IMMEDIATE")
        if is_ours and not has_sentinel(second):  # another writer took it back
            return False
        busy, frames, folded = driver.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()[0]
        return bool(not busy and frames == folded)
    finally:
        second.rollback()  # only a transaction that begins after the checkpoint restarts the log
        clear_sentinel(second)


@contextmanager
def kept(file: Path) -> Iterator[None]:
    """Hold a second connection, so that closing another one leaves the log as it is."""
    uri = f"{address(file.absolute())}?mode=ro"
    with ExitStack() as stack:
        with suppress(sqlite3.Error, OSError):
            if size(beside(file, "wal")):
                holder = stack.enter_context(closing(sqlite3.connect(uri, uri=True, timeout=0)))
                has_sentinel(holder)  # any read takes the lock
        yield


def is_cut_short(driver: sqlite3.Connection, file: Path) -> bool:
    """Whether a page is neither whole in the file nor in the log. It needs an open transaction.

    SQLite itself misses a cut within the last page, and any cut while there is a log.
    """
    pages, page_bytes = _pragma(driver, "page_count"), _pragma(driver, "page_size")
    beyond = set(range(size(file) // page_bytes + 1, pages + 1))
    beyond.discard(_LOCK_PAGE_OFFSET // page_bytes + 1)
    return bool(beyond and beyond.difference(_logged_pages(file, page_bytes)))


def _logged_pages(file: Path, page_bytes: int) -> Iterator[int]:
    with suppress(FileNotFoundError), beside(file, "wal").open("rb", buffering=0) as log:
        salt = log.read(HEADER_BYTES)[16:24]
        while len(frame := log.read(_FRAME_HEADER_BYTES)) == _FRAME_HEADER_BYTES:
            page, frame_salt = struct.unpack(">I4x8s8x", frame)
            if frame_salt != salt:  # left from before the log restarted
                return
            yield page
            log.seek(page_bytes, 1)
