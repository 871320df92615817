"""Keeping a history in order."""

import os
import pty
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import netrel
from netrel._store.tables import metadata
from tests.processes import call, call_json, finish, query, start, wait_for
from tests.stored import store_run

BRIDGE = ["bridge", "--link-failure", 0.1]


def test_tags_are_added_removed_and_filtered_by(capsys):
    store_run(), store_run(seed=2, tag="old")
    found = call_json(capsys, "tag", 1, 2, "--add", "007", "--remove", "old")
    assert found == [{"run_id": 1, "tags": ["007"]}, {"run_id": 2, "tags": ["007"]}]
    store_run(tag=["again"])
    call_json(capsys, "importance", *BRIDGE, "--tag", "links")
    assert netrel.tag([1, 3]) == {1: ("007", "again"), 3: ("links",)}
    assert netrel.show(1)["tags"] == ["007", "again"]
    assert [row["run_id"] for row in call_json(capsys, "runs", "--tag", "007")] == [1, 2]
    assert [row["run_ids"] for row in call_json(capsys, "compare", "--tag", "again")] == ["1"]
    assert "did you mean 'links'" in call(capsys, "runs", "--tag", "link")[2]


def test_a_tag_stays_text(capsys):
    text = "=1+1 <b>\\x\x1b[2J' OR 1 --"
    store_run(tag=text), store_run(seed=2)
    assert netrel.runs(tag=text).column("run_id") == [1]
    for command in (["tag", 1], ["show", 1], ["runs"], ["delete", 1]):
        assert r"\x1b[2J" in call(capsys, *command)[1]
    assert "&lt;b&gt;" in netrel.runs().format("markdown")
    assert r"\textbackslash{}x" in netrel.runs().format("latex")
    assert "'=1+1" in netrel.sql("SELECT tag FROM run_tags").format("csv")


def test_merging_carries_tags_also_to_a_run_that_is_there():
    store_run(tag="ours")
    store_run(seed=2, store="other.db", tag="new"), store_run(store="other.db", tag="theirs")
    netrel.merge(["other.db"])
    assert query("SELECT * FROM run_tags") == [(1, "ours"), (1, "theirs"), (2, "new")]


def test_a_mistake_is_one_line_and_changes_nothing(capsys):
    store_run()
    before = Path("netrel.db").read_bytes()
    for *command, message in (
        ("tag", 1, 9, "--add", "a", "no run 9"),
        ("tag", 1, "--add", " ", "not all blank"),
        ("tag", 1, "--add", "\udcff", "not text"),
        ("tag", 1, "--add", "a", "--remove", "a", "both"),
        ("tag", 1, "--add", "a", "--db", "typo.db", "no store"),
        ("estimate", *BRIDGE, "--tag", "", "not all blank"),
        ("delete", 1, 9, "--yes", "no run 9"),
        ("delete", "all", "--yes", "id must be"),
        ("delete", 1, "add --yes"),
    ):
        status, _, errors = call(capsys, *command)
        assert (status, errors.count("\n")) == (2, 1)
        assert message in errors
    assert Path("netrel.db").read_bytes() == before
    assert os.listdir() == ["netrel.db"]


@pytest.mark.parametrize(("answer", "status"), [(b"y\n", 0), (b"\n", 1), (b"\x04", 1)])
def test_delete_shows_what_will_go_and_asks(answer, status, capsys, monkeypatch):
    store_run()
    keyboard, terminal = pty.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        keys.write(answer)
        found, output, errors = call(capsys, "delete", 1)
    assert "bridge, q=0.1" in output
    assert "Delete 1 run for good?" in errors
    assert found == status == len(netrel.runs())


def test_deleting_leaves_only_what_other_runs_use(capsys):
    store_run("turnip", options={"curve": [1, 2]}, tag="a")
    kept = store_run(seed=2)
    store_run(measure=netrel.Components()), store_run(failure=0.2)
    assert call_json(capsys, "delete", 1, 3, 4, "--yes") == {"deleted": [1, 3, 4]}
    assert query("SELECT count(*) FROM problems, networks") == [(1,)]
    assert netrel.resume(kept.run_id).value == kept.value
    netrel.delete(kept.run_id)
    left = {name for name in metadata.tables if query(f"SELECT 1 FROM {name}")}
    assert left == {"environments"}
    assert store_run().run_id == 5


def test_an_upgraded_store_reuses_no_id():
    script = (Path(__file__).parents[1] / "assets/store-0001.sql").read_text(encoding="utf-8")
    with closing(sqlite3.connect("netrel.db")) as connection:
        connection.executescript(script)
    [last] = netrel.delete(netrel.runs(last=1).column("run_id"))
    assert store_run().run_id == last + 1


def test_a_process_at_work_on_a_deleted_run_stops_and_writes_nowhere():
    process = start("estimate", *BRIDGE, "--method", "crude", "--samples", 1e15, "--workers", 1)
    try:
        wait_for("SELECT count(*) FROM runs", process)
        netrel.delete(1)
        store_run()
        status, _, errors = finish(process)
    finally:
        process.kill()
    assert (status, errors.count("\n")) == (2, 1)
    assert "run 1 was deleted" in errors
    assert query("SELECT run_id, sum(samples) FROM run_replications GROUP BY 1") == [(2, 5000)]
