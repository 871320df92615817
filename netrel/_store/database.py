"""Opens a store and runs transactions on it: retries while it is busy, and explains failures."""

from __future__ import annotations

import logging
import os
import sqlite3
import time
import zlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, Self, TypeVar

from sqlalchemy import Connection, create_engine
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import NullPool

from netrel._store import schema
from netrel._store.filesystem import journal_mode
from netrel._store.tables import SCHEMA_VERSION
from netrel.errors import InputError, StoreError

T = TypeVar("T")
Mode = Literal["read", "create"]

_BUSY_SECONDS = 0.1  # SQLite's own wait; short, as it does not hear Ctrl-C
_PATIENT_SECONDS = 2.0
_log = logging.getLogger("netrel")


class Busy(Exception):
    """Another process holds the store."""


def store_path(store: object) -> Path:
    if store is None or store is True:
        store = os.environ.get("NETREL_DB") or "netrel.db"
    if not isinstance(store, str | os.PathLike) or not os.fspath(store):
        raise InputError(f"the store must be the path of a file, not {store!r}")
    if os.fspath(store) == ":memory:":
        raise InputError("the store must be a file; from Python, store=False keeps nothing")
    return Path(store).expanduser()


class Database:
    """One connection, for the thread that opened it."""

    def __init__(self, path: Path, mode: Mode) -> None:
        self.path, self._mode = path, mode
        self._folder: TemporaryDirectory[str] | None = None
        _check_path(path, mode)
        self._connect_to(path)

    def _connect_to(self, file: Path) -> None:
        self._file = file
        engine = create_engine(
            "sqlite://", creator=self._connect, poolclass=NullPool, isolation_level="AUTOCOMMIT"
        )
        self._connection = self._retry(engine.connect, wait=True)

    @classmethod
    def open(cls, store: object, mode: Mode) -> Self:
        """Open the store at the current schema. Only "create" makes one, or changes it."""
        database = cls(store_path(store), mode)
        try:
            database._prepare()
        except BaseException:
            database.close()
            raise
        return database

    def _connect(self) -> sqlite3.Connection:
        address = self._file.absolute().as_uri()
        if self._mode == "read":
            # A store in WAL mode needs files beside it, which a read-only folder cannot take.
            is_sealed = not os.access(self._file.resolve().parent, os.W_OK) and not any(
                Path(f"{self._file.resolve()}-{suffix}").exists() for suffix in ("wal", "journal")
            )
            # Not mode=ro: that cannot roll back the journal of a process that was killed.
            address += "?immutable=1" if is_sealed else "?mode=rw"
        driver = sqlite3.connect(address, uri=True, timeout=_BUSY_SECONDS, isolation_level=None)
        try:
            driver.execute("PRAGMA foreign_keys = ON")
            driver.execute("PRAGMA synchronous = FULL")
            driver.execute(f"PRAGMA query_only = {self._mode == 'read':d}")
        except sqlite3.Error:
            driver.close()
            raise
        return driver

    def _prepare(self) -> None:
        version = self.read(lambda connection: schema.stored_version(connection, self.path))
        if self._mode == "create":
            self._retry(self._set_journal, wait=True)
            if version != SCHEMA_VERSION:
                self._bring_up_to_date()
        elif version is None:
            raise StoreError(f"{self.path} is empty: no run has been stored in it; check --db")
        elif version != SCHEMA_VERSION:
            self._read_an_upgraded_copy()

    def _bring_up_to_date(self, *, keeps_a_copy: bool = True) -> None:
        """As SQLite says to alter tables: foreign keys are off, and checked before the commit."""

        def upgrade(connection: Connection) -> None:
            version = schema.stored_version(connection, self.path)
            if keeps_a_copy and version not in (None, SCHEMA_VERSION):
                self._copy_to(self.path.with_name(f"{self.path.name}.before-{SCHEMA_VERSION}"))
            schema.bring_up_to_date(connection, self.path)
            if connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise StoreError(_explain(self.path, "SQLITE_CORRUPT", "a row has lost its parent"))

        self.driver.execute("PRAGMA foreign_keys = OFF")  # which a transaction would ignore
        try:
            self.write(upgrade)
        finally:
            self.driver.execute("PRAGMA foreign_keys = ON")

    def _copy_to(self, target: Path) -> None:
        """A whole copy or none. It reads on a connection of its own, as this one may be writing."""
        partial = target.with_name(f"{target.name}.partial")
        try:
            partial.unlink(missing_ok=True)
            with closing(self._connect()) as source, closing(sqlite3.connect(partial)) as copy:
                source.backup(copy)
                copy.execute("PRAGMA journal_mode = delete").fetchall()
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    def _read_an_upgraded_copy(self) -> None:
        """Reading never changes a store: it may be read-only, or in use by an older netrel."""
        self._folder = TemporaryDirectory(prefix="netrel-")
        copy = Path(self._folder.name, "store.db")
        self._retry(lambda: self._copy_to(copy), wait=True)
        with closing(Database(copy, "create")) as upgraded:
            upgraded.path = self.path  # for its messages
            upgraded._bring_up_to_date(keeps_a_copy=False)
        self._connection.close()
        self._connect_to(copy)

    def _set_journal(self) -> None:
        wanted = journal_mode(self.path)
        if self.driver.execute("PRAGMA journal_mode").fetchone()[0] != wanted:
            self.driver.execute(f"PRAGMA journal_mode = {wanted}").fetchall()

    @property
    def driver(self) -> sqlite3.Connection:
        driver = self._connection.connection.driver_connection
        assert isinstance(driver, sqlite3.Connection)
        return driver

    def read(self, action: Callable[[Connection], T]) -> T:
        """Run `action` on one snapshot. It may be run again, so it must have no other effect."""
        return self._retry(lambda: self._transact("BEGIN", action), wait=True)

    def write(self, action: Callable[[Connection], T], *, wait: bool = True) -> T:
        """Run `action` all or nothing. Raises `Busy` only if told not to wait."""
        # A transaction that starts as a read fails at once when it turns into a write.
        return self._retry(lambda: self._transact("BEGIN IMMEDIATE", action), wait=wait)

    def _transact(self, begin: str, action: Callable[[Connection], T]) -> T:
        driver = self.driver
        driver.execute(begin)
        try:
            outcome = action(self._connection)
            driver.execute("COMMIT")
        except BaseException:
            # SQLAlchemy closes a connection that Ctrl-C catches in a statement.
            if not self._connection.invalidated and driver.in_transaction:
                driver.execute("ROLLBACK")
            raise
        return outcome

    def _retry(self, attempt: Callable[[], T], *, wait: bool) -> T:
        complain_at = time.monotonic() + _PATIENT_SECONDS
        while True:
            try:
                return attempt()
            except (DBAPIError, sqlite3.Error, zlib.error) as wrapped:
                error = getattr(wrapped, "orig", wrapped)
                name = getattr(error, "sqlite_errorname", "")
                if not name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_PROTOCOL")):
                    raise StoreError(_explain(self.path, name, error)) from wrapped
            if not wait:
                raise Busy
            if time.monotonic() > complain_at:
                complain_at = float("inf")
                _log.warning(
                    "waiting for another program to let go of %s; a second Ctrl-C gives up on "
                    "what is not saved yet",
                    self.path,
                )
            time.sleep(0.01)

    def close(self) -> None:
        self._connection.close()
        if self._folder is not None:
            self._folder.cleanup()


def _check_path(path: Path, mode: Mode) -> None:
    try:
        exists, folder = path.exists(), path.resolve().parent
        if exists and not path.is_file():
            raise StoreError(f"{path} is not a file, so not a netrel store; give another --db")
        if not exists and mode == "read":
            raise StoreError(
                f"there is no store at {path}; check the path, or run an estimate first"
            )
        if not folder.is_dir():
            raise StoreError(f"cannot create {path}: the folder {path.parent} does not exist")
        # SQLite would take a file of one byte for an empty database, and overwrite it.
        if exists and path.stat().st_size == 1:
            raise StoreError(_explain(path, "SQLITE_NOTADB", None))
    except OSError as error:
        raise StoreError(f"cannot open {path}: {error.strerror}") from None
    needed = [folder, path] if exists else [folder]
    if mode == "create" and not all(os.access(each, os.W_OK) for each in needed):
        raise StoreError(_explain(path, "SQLITE_READONLY", None))


def _explain(path: Path, name: str, error: object) -> str:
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
