"""Campaign files, and campaigns that are extended, fail in part or are killed."""

import os
import random
import signal
import time
from pathlib import Path

import pytest

import netrel
from netrel._campaigns.reading import read_campaign
from tests.processes import call, call_json, finish, query, start, stored_bits, wait_for

EXAMPLES = Path(__file__).parents[2] / "examples"
SWEEP = """\
name = "sweep"
seeds = [1, 2]
samples = 3e3

[[experiments]]
networks = ["dodecahedron"]
terminals = [1, 20]
link_failure = [1e-1, 1e-2]
methods = ["exact", "turnip", { name = "pmc", convolution_repeats = 2 }]
"""


def write(text, name="study.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


def test_a_cell_is_the_run_that_estimate_makes():
    report = netrel.run_campaign(write(SWEEP))
    assert report.counts == {"complete": 10, "unfinished": 0, "waiting": 0, "failed": 0}
    assert query("SELECT count(*), sum(exact) FROM run_metrics") == [(10, 2)]
    assert query("SELECT count(*) FROM campaign_cells WHERE status = 'complete'") == [(10,)]
    network = netrel.read_network("dodecahedron", link_failure=0.01)
    alone = netrel.estimate(
        network, netrel.Unreliability([1, 20]), method="turnip", seed=2, samples=3000, store=False
    )
    assert alone.value in [cell.value for cell in report.cells]


def test_running_again_does_only_what_is_missing():
    netrel.run_campaign(write(SWEEP))
    before = Path("netrel.db").read_bytes()
    netrel.run_campaign("study.toml")
    assert Path("netrel.db").read_bytes() == before

    early = "SELECT run_id, cpu_seconds FROM run_replications WHERE position = 0 AND run_id <= 10"
    first = query(early)
    larger = SWEEP.replace("3e3", "2e4").replace("[1, 2]\n", "[1, 2, 3]\n")
    write(larger.replace('"exact"', '"exact", "crude"').replace('n"]', 'n", "ring:20"]'))
    assert netrel.campaign_status("study.toml").counts["unfinished"] == 8
    netrel.run_campaign("study.toml")
    assert query(early) == first
    netrel.run_campaign("study.toml", store="straight.db", workers=1)
    assert stored_bits() == stored_bits("straight.db")


def test_a_time_limit_is_each_cells_total():
    text = 'max_seconds = 0.3\n[[experiments]]\nnetworks = ["bridge"]\nlink_failure = 0.1\n'
    first = netrel.run_campaign(write(text + 'methods = ["crude"]'))
    assert first.counts["complete"] == 1
    assert netrel.run_campaign("study.toml") == first == netrel.campaign_status("study.toml")
    assert query("SELECT seed, wall_seconds >= 0.3 FROM run_metrics") == [(1, 1)]


def test_a_failed_cell_is_recorded_and_the_rest_go_on(capsys):
    hard = '[[experiments]]\nnetworks = ["grid:9x9"]\nlink_failure = 0.1\nmethod = "exact"\n'
    write(SWEEP + hard + 'seeds = [1]\nmemory_limit = "10kB"\n')
    status, output, errors = call(capsys, "campaign", "run", "study.toml")
    assert status == 1
    assert "10 complete, 1 failed" in output
    assert "failed: grid:9x9" in errors
    [(error,)] = query("SELECT error FROM campaign_cells WHERE status = 'failed'")
    assert "memory" in error
    assert call_json(capsys, "campaign", "status", "study.toml")["counts"]["failed"] == 1
    netrel.run_campaign(write(SWEEP))
    assert query("SELECT count(*) FROM campaign_cells WHERE status = 'failed'") == [(0,)]
    assert netrel.run_campaign(write(SWEEP + hard + 'memory_limit = "10kB"\n')).failed
    write(SWEEP + hard)
    assert call(capsys, "campaign", "run", "study.toml")[0] == 0
    assert query("SELECT DISTINCT status FROM campaign_cells") == [("complete",)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("samples", "sampels", "did you mean 'samples'"),
        ("link_failure", "link_falure", "did you mean 'link_failure'"),
        ("[[experiments]]", "[[experiment]]", "did you mean 'experiments'"),
        ("[[experiments]]", "[experiments]", r"\[\[experiments\]\]"),
        ('"turnip"', '"turnup"', "experiment 1: unknown method 'turnup'; did you mean 'turnip'"),
        ("convolution_repeats", "repeats", "no option 'repeats'"),
        ("1e-2]", "2]", "from 0 to 1"),
        ("1e-2]", "1e-400]", "1e-400"),
        ("[1, 20]", "[1, 21]", "terminal '21'"),
        ("[1, 20]", '"1, 20"', "must be a list"),
        ("[1, 2]\n", "[]\n", "empty"),
        ("[1, 2]\n", "[-1]\n", "seed must be at least 0"),
        ("3e3", "1e19", "at most"),
        ('["dodecahedron"]', '["gone.csv"]', "gone.csv"),
        ('["dodecahedron"]', "[3]", "text in quotes"),
        ('networks = ["dodecahedron"]', "", "no networks"),
        ('"sweep"', "\u201csweep\u201d", "line 1.*curly quotes"),
        ('"dodecahedron"', '"data\\sites.csv"', "Windows path"),
    ],
)
def test_the_whole_file_is_checked_before_any_work(old, new, message):
    with pytest.raises(netrel.InputError, match=rf"study\.toml: .*{message}"):
        netrel.run_campaign(write(SWEEP.replace(old, new)))
    assert os.listdir() == ["study.toml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_campaign(encoding):
    Path("windows.toml").write_text(SWEEP, encoding=encoding, newline="\r\n")
    clean, saved = read_campaign(write(SWEEP)), read_campaign("windows.toml")
    assert [cell.label for cell in saved.cells] == [cell.label for cell in clean.cells]


def test_paths_are_relative_to_the_file_and_experiments_override_the_top():
    write("from,to\na,b\nb,c\na,c\n", "work/net.csv")
    write("1,0.5,0\n0.5,1,0\n0,0,1\n", "work/matrix.csv")
    text = """\
db = "results.db"
networks = ["net.csv"]
link_failure = 0.5
[[experiments]]
terminals = [["a", "b"], "all"]
[[experiments]]
link_failure = 0.1
correlation = ["matrix.csv", 0.2]
method = "crude"
samples = 100
"""
    report = netrel.run_campaign(write(text, "work/study.toml"))
    assert report.name == "study"
    assert [cell.value for cell in report.cells[:2]] == pytest.approx([0.375, 0.5])
    found = query("SELECT link_failure, copula, correlation FROM run_metrics", "work/results.db")
    assert set(found) == {(0.5, None, None), (0.1, "gaussian", None), (0.1, "gaussian", 0.2)}


def test_every_cell_gets_a_rough_answer_first_and_status_works_meanwhile(capsys):
    process = start("campaign", "run", write(SWEEP.replace("3e3", "1e12")), "--workers", 1)
    wait_for("SELECT count(*) = 10 FROM campaign_cells", process)
    cells = call_json(capsys, "campaign", "status", "study.toml")["cells"]
    process.send_signal(signal.SIGTERM)
    assert all(cell["value"] is not None for cell in cells)
    assert sorted(cell["status"] for cell in cells) == ["complete"] * 2 + ["unfinished"] * 8
    status, _, errors = finish(process)
    assert (status, errors.count("\n")) == (143, 1)
    assert "same command" in errors


def test_a_campaign_killed_at_random_ends_like_one_that_was_not():
    """NETREL_KILLS=50 makes this the full trial."""
    kills = int(os.environ.get("NETREL_KILLS", 2))
    seeds = list(range(2 * kills))
    text = SWEEP.replace("[1, 2]\n", f"{seeds}\n").replace("3e3", "1e5\nrel_error = 0.04")
    write(text.replace('"turnip"', '"turnip", "gs"'))
    rng, count = random.Random(1), 0
    for _ in range(kills):
        process = start("campaign", "run", "study.toml")
        wait_for(f"SELECT count(*) > {count} FROM run_replications", process)
        time.sleep(rng.uniform(0, 0.05))
        process.kill()
        assert finish(process)[0] == -signal.SIGKILL
        assert query("PRAGMA integrity_check") == [("ok",)]
        [(count,)] = query("SELECT count(*) FROM run_replications")
    netrel.run_campaign("study.toml")
    netrel.run_campaign("study.toml", store="straight.db")
    assert stored_bits() == stored_bits("straight.db")
    assert query("SELECT DISTINCT status FROM run_metrics") == [("complete",)]


@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.toml")), ids=lambda path: path.stem)
def test_the_example_campaigns_are_valid(path):
    report = netrel.campaign_status(path)
    assert report.counts["waiting"] == len(report.cells) > 10
