"""The store's schema, and what it does when files, disks and other programs misbehave."""

import os
import resource
import signal
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import create_engine

import netrel
from netrel._store import filesystem, schema
from tests.processes import bits, call, finish, query, start, stored_bits

ROOT = Path(__file__).parents[2]
# A table that was rebuilt has its name in quotes, and a column that was added other spaces.
SCHEMA = (
    "SELECT type, name, replace(replace(replace(sql, '\"', ''), ' ', ''), char(10), '') "
    "FROM sqlite_master "
    "WHERE tbl_name != 'netrel_schema' ORDER BY name"
)
ESTIMATE = ["estimate", "dodecahedron", "--link-failure", 0.1, "--method", "turnip", "--seed", 1]


def estimate(samples=5000, **settings):
    network = netrel.read_network("dodecahedron", link_failure=0.1)
    return netrel.estimate(network, samples=samples, **{"method": "turnip", "seed": 1} | settings)


def folder_contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_the_schema_file_is_current():
    assert (ROOT / "db" / "schema.sql").read_text() == schema.as_sql()


def test_the_migrations_make_the_schema_that_a_new_store_gets():
    estimate()
    engine = create_engine("sqlite:///migrated.db")
    with engine.begin() as connection:
        schema.migrate(connection)
    engine.dispose()
    assert query(SCHEMA, "migrated.db") == query(SCHEMA)
    assert query("SELECT * FROM netrel_schema", "migrated.db") == query(
        "SELECT * FROM netrel_schema"
    )
    assert bits(estimate(store="migrated.db")) == bits(estimate())


def make_text(path):
    path.write_text("source,target\n" * 20)


def make_one_byte(path):
    path.write_text("\n")


def make_foreign(path):
    query("CREATE TABLE runs (id)", path)


def make_newer(path):
    estimate(store=path)
    query("UPDATE netrel_schema SET version_num = '9999'", path)


def make_damaged(path):
    estimate(store=path)
    content = path.read_bytes()
    path.write_bytes(content[:4096] + b"\xa5" * (len(content) - 4096))


def make_truncated(path):
    estimate(store=path)
    os.truncate(path, path.stat().st_size // 2)


@pytest.mark.parametrize("command", [ESTIMATE, ["runs"], ["resume", 1]], ids=lambda c: c[0])
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (make_text, "not a netrel store"),
        (make_one_byte, "not a netrel store"),
        (make_foreign, "not a netrel store"),
        (Path.mkdir, "not a netrel store"),
        (make_newer, "newer netrel"),
        (make_damaged, "damaged"),
        (make_truncated, "damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_and_left_alone(capsys, make, message, command):
    make(Path("given.db"))
    before = folder_contents()
    status, output, errors = call(capsys, *command, "--db", "given.db")
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert folder_contents() == before


def test_a_full_disk_harms_nothing(monkeypatch):
    kept = estimate()
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # the limit would cut cached bytecode short

    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    arguments = ["estimate", "grid:60x60", "--link-failure", 0.4, "--method", "crude"]
    status, _, errors = finish(start(*arguments, "--samples", 10, preexec_fn=limit_file_size))
    assert (status, errors.count("\n")) == (2, 1)
    assert "full" in errors
    assert query("PRAGMA integrity_check") == [("ok",)]
    assert estimate() == kept


def test_a_read_only_store_can_be_read_but_not_written(capsys, tmp_path):
    estimate()
    assert call(capsys, "runs")[0] == 0  # also loads the code, which another user may not read
    before = folder_contents()
    Path("netrel.db").chmod(0o444)
    tmp_path.chmod(0o555)
    child = os.fork()
    if not child:  # root ignores permissions, so the child gives that up
        code = 1
        try:
            if os.getuid() == 0:
                os.chroot(tmp_path)
                os.chdir("/")
                os.setuid(65534)
            with pytest.raises(netrel.StoreError, match="read-only"):
                estimate(10_000)
            code = int(netrel.runs()[0]["samples"] != 5000)
        finally:
            os._exit(code)
    assert os.waitpid(child, 0)[1] == 0
    tmp_path.chmod(0o755)
    assert folder_contents() == before


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("/home/ada/runs.db", True),
        ("/home/ada/local/runs.db", False),
        ("/homework/runs.db", False),
        ("/mnt/big disk/runs.db", True),
        ("/Volumes/team/runs.db", True),
        ("/media/stick/runs.db", False),
    ],
)
def test_network_file_systems_are_recognised(path, expected):
    mounts = (
        "/dev/vda / ext4 rw 0 0\nfiler:/home /home nfs4 rw 0 0\n"
        "tmpfs /home/ada/local tmpfs rw 0 0\n"
        "mds:/scratch /mnt/big\\040disk lustre rw 0 0\n/dev/sdb /media/stick fuseblk rw 0 0\n"
        "//server/team on /Volumes/team (smbfs, nodev)\n"
    )
    assert filesystem.is_on_network(Path(path), mounts) is expected


def test_the_journal_follows_the_file_system(monkeypatch, tmp_path):
    monkeypatch.setattr(filesystem, "mount_table", lambda: "/dev/vda / ext4 rw 0 0")
    estimate()
    assert query("PRAGMA journal_mode") == [("wal",)]
    monkeypatch.setattr(filesystem, "mount_table", lambda: f"filer:/x {tmp_path} nfs rw 0 0")
    estimate(6000)
    assert query("PRAGMA journal_mode") == [("delete",)]


def test_an_open_reader_holds_nothing_up(monkeypatch):
    monkeypatch.setenv("NETREL_JOURNAL", "wal")
    estimate()
    with closing(sqlite3.connect("netrel.db")) as reader:
        reader.execute("BEGIN")
        assert reader.execute("SELECT samples FROM run_metrics").fetchall() == [(5000,)]
        assert estimate(9000).samples == 9000
        assert reader.execute("SELECT samples FROM run_metrics").fetchall() == [(5000,)]


@pytest.mark.parametrize(("journal", "begin"), [("delete", "BEGIN"), ("wal", "BEGIN IMMEDIATE")])
def test_a_blocked_write_waits_and_loses_nothing(monkeypatch, journal, begin):
    monkeypatch.setenv("NETREL_JOURNAL", journal)
    estimate()
    with closing(sqlite3.connect("netrel.db", check_same_thread=False)) as other:
        other.execute(begin)
        other.execute("SELECT * FROM run_metrics").fetchall()
        release = threading.Timer(1.0, other.rollback)
        release.start()
        estimate(50_000)
        assert not other.in_transaction
        release.join()
    estimate(50_000, store="straight.db")
    assert stored_bits() == stored_bits("straight.db")


@pytest.mark.parametrize("journal", ["wal", "delete"])
def test_four_processes_count_nothing_twice(monkeypatch, journal):
    monkeypatch.setenv("NETREL_JOURNAL", journal)
    asked = [(1, 600_000), (1, 600_000), (1, 300_001), (2, 200_000)]
    processes = [
        start(*ESTIMATE, "--seed", seed, "--samples", samples, "--workers", 1)
        for seed, samples in asked
    ]
    assert [finish(process)[::2] for process in processes] == [(0, "")] * 4
    for seed, samples in asked:
        estimate(samples, seed=seed, store="straight.db")
    assert stored_bits() == stored_bits("straight.db")


def test_merging_takes_the_longer_run_and_twice_adds_nothing():
    curve = {"options": {"curve": [1, 2]}}
    estimate(3000, store="a.db", **curve)
    estimate(9000, store="a.db", seed=2)
    estimate(20_000, store="b.db", **curve)
    estimate(4000, store="b.db", seed=2)
    estimate(store="b.db", method="exact")
    report = netrel.merge(["a.db", "b.db"])
    assert (report.added, report.extended, report.unchanged) == (3, 1, 1)
    everything = "SELECT * FROM run_metrics LEFT JOIN run_series USING (run_id)"
    once = query(everything)
    assert netrel.merge(["b.db", "a.db", "netrel.db"]).unchanged == 5
    assert query(everything) == once
    assert query("SELECT count(*) FROM run_metrics WHERE speedup > 0") == [(2,)]

    estimate(30_000, **curve)
    for samples, settings in ((30_000, curve), (9000, {"seed": 2}), (1, {"method": "exact"})):
        estimate(samples, store="straight.db", **settings)
    assert stored_bits() == stored_bits("straight.db")
    series = "SELECT time, value, std_error FROM run_series"
    assert query(series) == query(series, "straight.db") != []


def test_runs_with_different_pilots_are_not_mixed(capsys):
    kept = estimate(500, method="gs")
    estimate(900, method="gs", store="other.db")
    change = "json_set(blueprint, '$.tuning.levels[0]', 0.0123)"
    query(f"UPDATE blueprints SET blueprint = {change}", "other.db")
    status, output, errors = call(capsys, "merge", "other.db")
    assert status == 0
    assert "1 left out" in output
    assert "another pilot" in errors
    assert estimate(500, method="gs") == kept


def test_a_bad_source_stops_a_merge_before_it_writes():
    estimate(store="a.db")
    with pytest.raises(netrel.StoreError, match=r"missing\.db"):
        netrel.merge(["a.db", "missing.db"])
    assert not Path("netrel.db").exists()
