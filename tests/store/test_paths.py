"""Unusual names and places for a store."""

import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

import netrel
from netrel._store import filesystem, paths
from tests.processes import call
from tests.store.test_store import ESTIMATE


@pytest.mark.parametrize("name", ["~old.db", "a b?c#d%41.db"])
def test_a_name_is_taken_as_it_is(capsys, name):
    assert call(capsys, *ESTIMATE, "--samples", 100, "--db", name)[0] == 0
    assert call(capsys, "runs", "--db", name)[0] == 0
    assert [path.name for path in Path().iterdir()] == [name]


@pytest.mark.parametrize("name", ["~no-such-user/runs.db", "loop.db", "a\0.db"])
def test_an_impossible_name_is_one_line(capsys, name):
    Path("loop.db").symlink_to("loop.db")
    status, _, errors = call(capsys, *ESTIMATE, "--samples", 100, "--db", name)
    assert (status, errors.count("\n")) == (2, 1)
    with pytest.raises((netrel.InputError, netrel.StoreError)):
        netrel.runs(store=name)


def test_sqlite_takes_the_address_of_a_unc_path(tmp_path):
    assert paths.address(PureWindowsPath(r"\\filer\team\a b.db")) == "file:////filer/team/a%20b.db"
    assert paths.address(PureWindowsPath(r"C:\runs.db")) == "file:///C:/runs.db"
    # On POSIX, //tmp/x is the local /tmp/x.
    unc = PureWindowsPath(f"/{tmp_path}/runs.db")
    with closing(sqlite3.connect(paths.address(unc), uri=True)):
        assert Path("runs.db").exists()


@pytest.mark.parametrize("kind", ["dvs", "cvfs"])
def test_cray_and_stornext_are_network_file_systems(kind):
    assert filesystem.is_on_network(Path("/scratch/runs.db"), f"x /scratch {kind} rw 0 0")
