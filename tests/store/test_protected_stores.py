"""Stores that the reader may not write, read by a process that permissions really bind."""

import multiprocessing
import os
import shutil
import sqlite3
import tempfile
import traceback
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import netrel
from netrel._store import protected
from netrel._store.database import Database
from tests.processes import query
from tests.store.test_store import estimate, folder_contents
from tests.store.test_upgrades import first_release  # noqa: F401

NOBODY = 65534
IS_ROOT = os.getuid() == 0
FORK = multiprocessing.get_context("fork")
STORE = Path("netrel.db")
BULK = (
    "CREATE TABLE bulk AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n "
    "WHERE i < 3000) SELECT i, zeroblob(2000) AS filler FROM n"
)


@pytest.fixture(autouse=True)
def open_folder(own_folder, monkeypatch):
    """pytest's own folders are closed to other users."""
    monkeypatch.setenv("NETREL_JOURNAL", "wal")
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        monkeypatch.chdir(folder)
        yield


@contextmanager
def guest(action):
    """Run `action(pause)` without root's rights. The block runs while it pauses, if it does."""
    ours, theirs = FORK.Pipe()

    def pause():
        theirs.send(None)
        theirs.recv()

    def main():
        try:
            if IS_ROOT:
                os.setgroups([])
                os.setgid(NOBODY)
                os.setuid(NOBODY)
            action(pause)
            theirs.send("done")
        except BaseException:
            theirs.send(traceback.format_exc())

    def answer():
        assert ours.poll(60)
        return ours.recv()

    child = FORK.Process(target=main)
    child.start()
    try:
        outcome = answer()
        yield
        if outcome is None:
            ours.send(None)
            outcome = answer()
        assert outcome == "done", outcome
    finally:
        child.kill()
        child.join()


def as_guest(action):
    with guest(lambda _: action()):
        pass


def permit(*, files, folder):
    for path in Path().iterdir():
        path.chmod(files)
    Path().chmod(folder)


def stored():
    """Also loads the code, which another user may not be able to read."""
    estimate(4000)
    estimate()
    netrel.runs()


def hand_over():
    if IS_ROOT:
        os.chown(STORE, NOBODY, NOBODY)


def reads(samples):
    assert netrel.runs()[0]["samples"] == samples


def killed(action):
    def main():
        connection = sqlite3.connect(STORE, isolation_level=None)
        action(connection)
        os._exit(0)

    child = FORK.Process(target=main)
    child.start()
    child.join()


@pytest.mark.parametrize("journal", ["wal", "delete"])
def test_a_released_store_is_read_in_a_read_only_folder(first_release, journal):  # noqa: F811
    query(f"PRAGMA journal_mode = {journal}")
    count, before = len(netrel.runs()), folder_contents()
    permit(files=0o444, folder=0o555)

    def action():
        assert not os.access(STORE, os.W_OK)
        assert len(netrel.runs()) == count > 0

    as_guest(action)
    assert folder_contents() == before


def test_reading_a_write_protected_store_leaves_nothing():
    stored()
    STORE.chmod(0o444)
    as_guest(lambda: reads(5000))
    assert os.listdir() == ["netrel.db"]


def test_what_another_client_left_is_made_writable():
    stored()
    hand_over()

    def action():
        STORE.chmod(0o444)
        query("SELECT * FROM runs")
        assert len(os.listdir()) == 3
        STORE.chmod(0o644)
        assert estimate(6000).samples == 6000

    as_guest(action)
    assert os.listdir() == ["netrel.db"]


@pytest.mark.skipif(not IS_ROOT, reason="needs two users")
def test_what_another_user_left_is_named():
    stored()
    hand_over()
    for suffix in ("wal", "shm"):
        Path(f"netrel.db-{suffix}").touch(0o444)

    def action():
        reads(5000)
        with pytest.raises(netrel.StoreError, match=r"netrel\.db-wal and netrel\.db-shm.*delete"):
            estimate(6000)

    as_guest(action)


@pytest.mark.parametrize("journal", ["wal", "delete"])
def test_a_store_that_its_owner_writes_meanwhile_is_not_damaged(monkeypatch, journal):
    monkeypatch.setenv("NETREL_JOURNAL", journal)
    stored()
    query(BULK)
    permit(files=0o644, folder=0o555)

    def action(pause):
        with closing(Database.open(STORE, "read")) as database:
            pause()
            statement = "SELECT count(*), sum(length(filler)) FROM bulk"
            found = database.read(lambda connection: connection.exec_driver_sql(statement).one())
            assert found == (10, 20_000)

    with guest(action):
        Path().chmod(0o755)
        query("DELETE FROM bulk WHERE i > 10")
        query("DROP TABLE cells")
        query("VACUUM")


@pytest.mark.parametrize("folder", [0o555, 0o777], ids=oct)
@pytest.mark.parametrize("has_index", [True, False])
def test_runs_that_are_only_in_the_log_are_read(folder, has_index):
    stored()
    killed(lambda connection: connection.execute("UPDATE runs SET samples = 7"))
    if not has_index:
        os.remove("netrel.db-shm")
    before = folder_contents()
    permit(files=0o444, folder=folder)
    as_guest(lambda: reads(7))
    assert folder_contents() == before


def test_a_write_that_was_killed_is_rolled_back_in_private(monkeypatch):
    monkeypatch.setenv("NETREL_JOURNAL", "delete")
    stored()
    script = f"PRAGMA cache_size = 5; BEGIN; UPDATE runs SET samples = 7; {BULK}"
    killed(lambda connection: connection.executescript(script))
    before = folder_contents()
    assert Path("netrel.db-journal") in before
    permit(files=0o444, folder=0o555)
    as_guest(lambda: reads(5000))
    assert folder_contents() == before


def test_a_copy_is_void_if_the_store_changed_under_it(monkeypatch):
    stored()
    assert protected.copy_files(STORE, Path("copy.db"))
    copy = shutil.copyfile
    monkeypatch.setattr(shutil, "copyfile", lambda *files: (copy(*files), query(BULK)))
    assert not protected.copy_files(STORE, Path("copy.db"))
