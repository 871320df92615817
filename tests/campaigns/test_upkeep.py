"""A campaign whose file grows, is edited or fails in part, and how it is reported."""

import signal
from pathlib import Path

import pytest

import netrel
from tests.campaigns.test_campaigns import write
from tests.processes import call, call_json, finish, query, start, wait_for

TRIANGLE = "from,to\na,b\nb,c\na,c\n"
STUDY = """\
name = "study"
workers = 1
link_failure = 0.1
[[experiments]]
networks = ["net.csv"]
method = "crude"
samples = 100
"""
HARD = """\
[[experiments]]
networks = ["grid:9x9"]
method = "exact"
link_failure = [0.1, 0.2, 0.3]
memory_limit = "10kB"
"""


@pytest.fixture(autouse=True)
def network(own_folder):
    write(TRIANGLE, "net.csv")


def shown(column):
    return sorted(netrel.runs(campaign="study").column(column))


def test_the_limit_on_cells_is_per_file_and_comes_before_any_is_built():
    many = f"seeds = {list(range(1000))}\nsamples = {list(range(1, 601))}\n"
    with pytest.raises(netrel.InputError, match=r"1,200,000 cells.*1,000,000 for a file"):
        netrel.run_campaign(write(many + '[[experiments]]\nnetworks = ["gone.csv"]\n' * 2))


def test_a_campaign_is_its_file_as_it_now_stands():
    netrel.run_campaign(write(STUDY))
    write(TRIANGLE + "c,d\n", "net.csv")
    netrel.run_campaign("study.toml")
    assert netrel.compare(campaign="study").column("run_ids") == ["2"]
    assert query("SELECT run_id FROM campaign_cells") == [(2,)]
    assert netrel.runs().column("links") == [3, 4]
    write(TRIANGLE, "net.csv")
    netrel.run_campaign("study.toml")
    assert shown("run_id") == [1]
    Path("net.csv").rename("sites.csv")
    netrel.run_campaign(write(STUDY.replace("net.csv", "sites.csv")))
    assert query("SELECT substr(label, 1, 9), run_id FROM campaign_cells") == [("sites.csv", 1)]


def test_files_with_one_name_each_answer_for_their_own_cells():
    for name, seed in (("a.toml", 1), ("b.toml", 2), ("c.toml", 3), ("a.toml", 4)):
        netrel.run_campaign(write(STUDY + f"seed = {seed}\n", name))
    assert shown("seed") == [2, 3, 4]
    Path("b.toml").unlink()
    write(STUDY.replace('"study"', '"other"'), "c.toml")
    netrel.run_campaign("a.toml")
    assert shown("seed") == [4]


def test_a_process_on_the_older_file_brings_no_cell_back_and_outlives_a_deletion():
    endless = STUDY.replace("100", "1e15") + "seeds = [1, 2]\n"
    process = start("campaign", "run", write(endless))
    try:
        wait_for("SELECT count(*) = 2 FROM campaign_cells", process)
        netrel.run_campaign(write(STUDY + "seed = 3\n"))
        [(samples,)] = query("SELECT samples FROM runs WHERE seed = 2")
        netrel.delete(1)
        wait_for(f"SELECT samples > 2 * {samples} FROM runs WHERE seed = 2", process)
    finally:
        process.send_signal(signal.SIGTERM)
    assert finish(process)[0] == 143
    assert shown("seed") == [3]
    assert query("SELECT count(*) FROM campaign_cells") == [(1,)]


@pytest.mark.parametrize("command", ["runs", "compare"])
def test_reports_tell_of_failed_cells(command, capsys):
    netrel.run_campaign(write(STUDY + HARD))
    status, _, errors = call(capsys, command, "--campaign", "study", "--json")
    assert status == 0
    assert "3 cells of the campaign study failed" in errors
    assert "exact and 2 more cells: exact needs more" in errors
    assert list(getattr(netrel, command)(campaign="study").notes) == errors.splitlines()


def test_status_is_a_summary_with_the_time_left(capsys):
    text = STUDY + f"seeds = {list(range(8))}\n" + HARD
    assert "not known yet for 11" in call(capsys, "campaign", "status", write(text))[1]
    netrel.run_campaign("study.toml")
    assert netrel.campaign_status("study.toml").time_left is None
    write(text.replace("100", "1e9").replace("7]", "7, 8]"))
    _, output, errors = call(capsys, "campaign", "status", "study.toml")
    assert output.startswith("study: 12 cells: 8 unfinished, 1 waiting, 3 failed\ntime left: about")
    assert (output.count("\n"), errors.count("\n")) == (2, 1)
    found = call_json(capsys, "campaign", "status", "study.toml")
    assert found.keys() == {"name", "cells", "counts", "time_left"}
    [(mean,)] = query("SELECT avg(cpu_seconds / samples) * 1e9 FROM runs")
    expected = {"seconds": 9 * mean, "threads": 1, "unknown_cells": 0}
    assert found["time_left"] == pytest.approx(expected, rel=0.05)
    _, output, errors = call(capsys, "campaign", "status", "study.toml", "--cells")
    assert (output.count("seed="), errors.count("failed: ")) == (9, 3)


def test_many_different_errors_are_capped(capsys):
    netrel.run_campaign(write(STUDY + f"seeds = {list(range(8))}\n"))
    query("UPDATE cells SET error = 'error ' || run_id")
    errors = call(capsys, "runs", "--campaign", "study")[2].splitlines()
    assert len(errors) == 7
    assert errors[-1].startswith("and 3 cells with other errors")


def test_a_campaign_tags_its_runs_and_redoes_a_deleted_one(capsys):
    [first] = netrel.run_campaign(write('tags = ["a"]\n' + STUDY)).cells
    netrel.delete(first.run_id)
    assert netrel.campaign_status("study.toml").counts["waiting"] == 1
    [cell] = call_json(capsys, "campaign", "run", "study.toml", "--tag", "b")["cells"]
    assert (cell["run_id"], cell["value"]) == (2, first.value)
    assert query("SELECT * FROM run_tags") == [(2, "a"), (2, "b")]
