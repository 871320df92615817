"""Stores that lost their end or their log, and checkpoints that never meet a commit."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import netrel
from netrel._store.database import Database
from tests.processes import call, query
from tests.store.test_protected_stores import FORK
from tests.store.test_store import ESTIMATE, estimate

STORE, LOG = Path("netrel.db"), Path("netrel.db-wal")
HINT = "without its -wal file"


@pytest.fixture(autouse=True)
def a_run(own_folder, monkeypatch):
    monkeypatch.setenv("NETREL_JOURNAL", "wal")
    estimate()


def write(database, statement):
    database.write(lambda connection: connection.exec_driver_sql(statement).close())


def in_a_process(main):
    child = FORK.Process(target=main)
    child.start()
    child.join()
    assert child.exitcode == 0


def killed_writer():
    database = Database.open(STORE, "create")
    for samples in (6, 7):
        write(database, f"UPDATE runs SET samples = {samples}")
    os._exit(0)


def trace(monkeypatch, callback):
    connect = sqlite3.connect

    def traced(*arguments, **keywords):
        connection = connect(*arguments, **keywords)
        connection.set_trace_callback(callback)
        return connection

    monkeypatch.setattr(sqlite3, "connect", traced)


def hints(caplog, path):
    caplog.clear()
    netrel.runs(store=path)
    return HINT in caplog.text


@pytest.mark.parametrize(
    ("is_killed", "cut"), [(False, 1), (False, 3000), (True, 100), (True, 8192), (True, 10**9)]
)
def test_a_truncated_store_refuses_new_runs_every_time(capsys, is_killed, cut):
    query("CREATE TABLE notes AS SELECT zeroblob(20000)")
    if is_killed:
        in_a_process(killed_writer)
    os.truncate(STORE, max(0, STORE.stat().st_size - cut))
    before = [path.read_bytes() for path in (STORE, LOG) if path.exists()]
    for _ in range(2):
        status, _, errors = call(capsys, *ESTIMATE, "--seed", 2, "--samples", 100)
        assert (status, errors.count("\n")) == (2, 1)
        assert "damaged" in errors
    assert [path.read_bytes() for path in (STORE, LOG) if path.exists()] == before


def test_a_store_moved_without_its_log_says_so_until_it_has_it(caplog):
    in_a_process(killed_writer)
    STORE.rename("moved.db")
    assert hints(caplog, "moved.db")
    assert hints(caplog, "moved.db")
    LOG.rename("moved.db-wal")
    assert not hints(caplog, "moved.db")
    assert query("SELECT samples FROM runs", "moved.db") == [(7,)]


def test_a_write_gives_the_hint_once(caplog):
    in_a_process(killed_writer)
    STORE.rename("moved.db")
    estimate(seed=2, store="moved.db")
    assert caplog.text.count(HINT) == 1
    assert not hints(caplog, "moved.db")


def test_any_client_that_folds_the_log_in_leaves_a_whole_store(caplog):
    in_a_process(killed_writer)
    query("SELECT * FROM runs")
    assert not LOG.exists()
    assert not hints(caplog, STORE)


def test_a_kill_during_a_checkpoint_raises_no_alarm(caplog, monkeypatch):
    def main():
        trace(monkeypatch, lambda statement: "user_version = 0" in statement and os._exit(0))
        killed_writer()

    in_a_process(main)
    assert not hints(caplog, STORE)
    assert not hints(caplog, STORE)
    estimate(seed=2)
    assert HINT not in caplog.text
    assert query("PRAGMA user_version") == [(0,)]


def test_the_hint_outlasts_checkpoints_and_other_writers(caplog):
    def is_copy_hinted():
        in_a_process(lambda: shutil.copyfile(STORE, "copy.db"))  # here it would drop our locks
        return hints(caplog, "copy.db")

    with closing(Database.open(STORE, "create")) as database:
        write(database, "CREATE TABLE bulk (filler)")
        estimate(seed=2)
        assert is_copy_hinted()
        for _ in range(12):
            write(database, "INSERT INTO bulk VALUES (zeroblob(1000000))")
            assert LOG.stat().st_size < 6e6
        assert not hints(caplog, STORE)
        assert is_copy_hinted()
    assert not is_copy_hinted()


def test_nobody_can_commit_during_a_checkpoint(monkeypatch):
    """What SQLite's WAL-reset bug needs; the race itself is too narrow to provoke."""
    outcomes = []
    with closing(sqlite3.connect(STORE, timeout=0, isolation_level=None)) as other:

        def intrude(statement):
            if "wal_checkpoint" in statement:
                try:
                    other.execute("UPDATE runs SET samples = 7")
                    outcomes.append("committed")
                except sqlite3.OperationalError as error:
                    outcomes.append(error.sqlite_errorname)

        trace(monkeypatch, intrude)
        with closing(Database.open(STORE, "create")) as database:
            assert database.driver.execute("PRAGMA wal_autocheckpoint").fetchall() == [(0,)]
            write(database, "CREATE TABLE bulk (filler)")
            write(database, "INSERT INTO bulk VALUES (zeroblob(5000000))")
    assert outcomes == ["SQLITE_BUSY"] * 2
