"""Opens a store and runs transactions on it, and retries while it is busy."""

from __future__ import annotations

import logging
import sqlite3
import time
import zlib
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self, TypeVar

from sqlalchemy import Connection, Executable, Row, create_engine
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import NullPool

from netrel._store import paths, protected, schema, wal
from netrel._store.failures import explain
from netrel._store.filesystem import journal_mode
from netrel._store.paths import Mode, store_path
from netrel._store.tables import SCHEMA_VERSION
from netrel.errors import StoreError

T = TypeVar("T")

_BUSY_SECONDS = 0.1  # SQLite's own wait; short, as it does not hear Ctrl-C
_PATIENT_SECONDS = 2.0
_log = logging.getLogger("netrel")


class Busy(Exception):
    """Another process holds the store."""


class Database:
    """One connection, for the thread that opened it."""

    def __init__(self, path: Path, mode: Mode) -> None:
        self.path, self._mode = path, mode
        self._folder: TemporaryDirectory[str] | None = None
        self._is_protected = False  # read in place, without the right to write
        self._stamp: protected.Stamp | None = None  # if it is read without locks
        self._has_checkpointed = False
        paths.check_path(path, mode)
        if mode == "read" and (not paths.is_writable(path) or paths.protected_companions(path)):
            self._connect_to_protected()
        else:
            self._connect_to(path)

    def _connect_to_protected(self) -> None:
        try:
            stamp = protected.stamp(self.path)
            if not protected.can_be_locked(self.path):
                if paths.size(paths.beside(self.path, "wal")):
                    self._connect_to(self._copy_files())
                    return
                self._stamp = stamp
        except OSError as error:
            raise StoreError(f"cannot open {error.filename}: {error.strerror}") from None
        self._is_protected = True
        try:
            self._connect_to(self.path)
        except StoreError as error:
            if not self._needs_a_copy(error):
                raise
            self._connect_to(self._copy_files())

    def _needs_a_copy(self, error: Exception | None) -> bool:
        """Whether the last read of a protected store is void: it changed, or needs recovery."""
        if self._stamp is not None:
            try:
                return protected.stamp(self.path) != self._stamp
            except OSError:
                return True
        cause = error and error.__cause__
        name = getattr(getattr(cause, "orig", cause), "sqlite_errorname", "")
        return self._is_protected and name.startswith(
            ("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_IOERR")
        )

    def _copy_files(self) -> Path:
        try:
            copy = self._private_file("copy.db")
            while not protected.copy_files(self.path, copy):
                time.sleep(0.01)
        except OSError as error:
            raise StoreError(
                f"cannot copy {self.path} to the temporary folder, to read it there: {error}"
            ) from None
        self._is_protected, self._stamp = False, None
        return copy

    def _private_file(self, name: str) -> Path:
        self._folder = self._folder or TemporaryDirectory(prefix="netrel-")
        return Path(self._folder.name, name)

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
            # Folding the log into a file that was cut short would hide the cut.
            with wal.kept(database._file):
                database.close()
            raise
        return database

    def _connect(self) -> sqlite3.Connection:
        address = paths.address(self._file.absolute())
        if self._mode == "read":
            # Not mode=ro: that cannot roll back the journal of a process that was killed.
            address += "?mode=rw" if self._stamp is None else "?immutable=1"
        driver = sqlite3.connect(address, uri=True, timeout=_BUSY_SECONDS, isolation_level=None)
        try:
            driver.execute("PRAGMA foreign_keys = ON")
            driver.execute("PRAGMA synchronous = FULL")
            driver.execute("PRAGMA wal_autocheckpoint = 0")  # wal.checkpoint says why
            driver.execute(f"PRAGMA journal_size_limit = {wal.LIMIT_BYTES}")
            driver.execute(f"PRAGMA query_only = {self._mode == 'read':d}")
        except sqlite3.Error:
            driver.close()
            raise
        return driver

    def _prepare(self) -> None:
        version, lacks_its_log = self.read(self._inspect)
        if lacks_its_log:
            _log.warning(
                "%s was moved or copied without its -wal file, so its newest runs may be "
                "missing; %s",
                self.path,
                f"put that file beside it, as {paths.beside(self.path, 'wal').name}, before "
                "anything writes to it"
                if self._mode == "read"
                else "that file will not fit after this write, so merge the original or rerun them",
            )
        if self._mode == "create":
            self._retry(self._set_journal, wait=True)
            if version != SCHEMA_VERSION:
                self._bring_up_to_date()
        elif version is None:
            raise StoreError(f"{self.path} is empty: no run has been stored in it; check --db")
        elif version != SCHEMA_VERSION:
            self._read_an_upgraded_copy()

    def _inspect(self, connection: Connection) -> tuple[str | None, bool]:
        version = schema.stored_version(connection, self.path)
        if wal.is_cut_short(self.driver, self._file):
            raise StoreError(explain(self.path, "SQLITE_CORRUPT", "its end is cut off"))
        return version, wal.has_sentinel(self.driver) and not self._log_bytes()

    def _log_bytes(self) -> int:
        return paths.size(paths.beside(self._file, "wal"))

    def _bring_up_to_date(self, *, keeps_a_copy: bool = True) -> None:
        """Create or upgrade the schema, after keeping a copy of an older store.

        As SQLite says to alter tables: foreign keys are off, and checked before the commit.
        """

        def upgrade(connection: Connection) -> None:
            version = schema.stored_version(connection, self.path)
            if keeps_a_copy and version not in (None, SCHEMA_VERSION):
                self._copy_to(self.path.with_name(f"{self.path.name}.before-{SCHEMA_VERSION}"))
            schema.bring_up_to_date(connection, self.path)
            if connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise StoreError(explain(self.path, "SQLITE_CORRUPT", "a row has lost its parent"))

        self.driver.execute("PRAGMA foreign_keys = OFF")  # which a transaction would ignore
        try:
            self.write(upgrade)
        finally:
            self.driver.execute("PRAGMA foreign_keys = ON")

    def _copy_to(self, target: Path) -> None:
        """Copy the store to `target`, completely or not at all.

        It reads on a connection of its own, as this one may be writing.
        """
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
        """Switch to a private copy of the store, upgraded to the current schema.

        Reading never changes a store: it may be read-only, or in use by an older netrel.
        """
        copy = self._private_file("upgraded.db")
        self._read_consistently(lambda: self._copy_to(copy))
        with closing(Database(copy, "create")) as upgraded:
            upgraded.path = self.path  # for its messages
            upgraded._bring_up_to_date(keeps_a_copy=False)
        self._connection.close()
        self._is_protected, self._stamp = False, None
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
        return self._read_consistently(lambda: self._transact("BEGIN", action))

    def fetch(self, query: Executable) -> Sequence[Row[Any]]:
        """Return the rows of one query."""
        return self.read(lambda connection: connection.execute(query).all())

    def _read_consistently(self, attempt: Callable[[], T]) -> T:
        """Read, and read again from a private copy if a protected store changed meanwhile."""
        try:
            outcome = self._retry(attempt, wait=True)
        except Exception as error:  # pages of two moments can fail in any way
            if not self._needs_a_copy(error):
                raise
        else:
            if not self._needs_a_copy(None):
                return outcome
        self._connection.close()
        self._connect_to(self._copy_files())
        return self._retry(attempt, wait=True)

    def write(self, action: Callable[[Connection], T], *, wait: bool = True) -> T:
        """Run `action` all or nothing. Raises `Busy` only if told not to wait."""

        def without_sentinel(connection: Connection) -> T:
            wal.clear_sentinel(self.driver)
            return action(connection)

        # A transaction that starts as a read fails at once when it turns into a write.
        outcome = self._retry(
            lambda: self._transact("BEGIN IMMEDIATE", without_sentinel), wait=wait
        )
        if self._log_bytes() > (wal.LIMIT_BYTES if self._has_checkpointed else 0):
            self._has_checkpointed = False
            # What was written is safe in the log, and the next write tries again.
            with suppress(sqlite3.Error), closing(self._connect()) as second:
                self._has_checkpointed = wal.checkpoint(self.driver, second)
        return outcome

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
                    raise StoreError(explain(self.path, name, error)) from wrapped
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
        # A kill during a checkpoint leaves the sentinel in the log, where it stays until a write.
        has_sentinel = False
        if not (self._connection.closed or self._connection.invalidated):
            with suppress(sqlite3.Error):
                has_sentinel = wal.has_sentinel(self.driver)
        with wal.kept(self._file) if has_sentinel else nullcontext():
            self._connection.close()
        if self._folder is not None:
            self._folder.cleanup()
