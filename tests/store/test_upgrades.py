"""An upgrade is whole or not at all, keeps a copy, and is not needed for reading."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import netrel
from netrel._store.tables import SCHEMA_VERSION
from tests.processes import query

COPY = f"netrel.db.before-{SCHEMA_VERSION}"
VERSION = "SELECT * FROM netrel_schema"
# Kills itself as the migration drops its first table.
KILLED = """
import os, signal, sqlite3
import netrel
connect = sqlite3.connect
def trace(statement):
    if "DROP TABLE" in statement:
        os.kill(os.getpid(), signal.SIGKILL)
def traced(*arguments, **keywords):
    connection = connect(*arguments, **keywords)
    if str(arguments[0]).endswith("netrel.db"):
        connection.set_trace_callback(trace)
    return connection
sqlite3.connect = traced
netrel.resume(1)
"""


def dump(path="netrel.db"):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


@pytest.fixture
def first_release():
    script = (Path(__file__).parents[1] / "assets/store-0001.sql").read_text(encoding="utf-8")
    with closing(sqlite3.connect("netrel.db")) as connection:
        connection.executescript(script)
    return dump()


def test_an_upgrade_keeps_a_copy(first_release):
    netrel.resume(1)
    assert query(VERSION) == [(SCHEMA_VERSION,)]
    assert dump(COPY) == first_release


def test_reading_leaves_an_older_store_as_it_is(first_release):
    before = Path("netrel.db").read_bytes()
    assert len(netrel.runs()) == len(query("SELECT * FROM runs"))
    assert len(netrel.sql("SELECT bound_low FROM run_metrics")) > 0
    assert Path("netrel.db").read_bytes() == before
    assert [path.name for path in Path().iterdir()] == ["netrel.db"]


def test_a_kill_in_the_middle_of_an_upgrade_loses_nothing(first_release):
    replications = query("SELECT count(*) FROM replications")
    assert subprocess.run([sys.executable, "-c", KILLED]).returncode == -9
    assert dump() == dump(COPY) == first_release
    netrel.resume(1)
    assert query(VERSION) == [(SCHEMA_VERSION,)]
    assert query("SELECT count(*) FROM replications") == replications
    assert query("PRAGMA foreign_key_check") == []
