"""Exports, the files and provenance that a store keeps, and the budget flags of a campaign."""

import platform
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import netrel
from netrel._campaigns import runner
from netrel._methods.plugins import known

PLUGIN = """
import netrel
from helping import SHARE

@netrel.extend.method("mine", revision={revision}, setup=lambda problem, rng: [1.5], equal_q=True)
def mine(problem, rng, samples, tuning):
    down = rng.random((samples, len(problem.link_failure))) < problem.link_failure
    return problem.loss(down) * (rng.random(samples) < SHARE / {revision}) * {revision} / SHARE
"""
CAMPAIGN = """
plugins = ["old.py", "new.py"]
networks = ["data/ring.csv"]
link_failure = [0.2, 0.1]
samples = 5000
[[experiments]]
methods = ["turnip", "mine@1", "mine@2"]
"""
ANSWERS = "SELECT problem_hash, method, revision, loss, std_error FROM run_metrics ORDER BY 1, 2, 3"


@pytest.fixture
def study():
    Path("data").mkdir()
    Path("data/ring.csv").write_text("from,to\na,b\nb,c\nc,d\nd,a\na,c\n")
    Path("helping.py").write_text("SHARE = 1.0\n")
    for revision, name in enumerate(("old.py", "new.py"), 1):
        Path(name).write_text(PLUGIN.format(revision=revision))
    Path("study.toml").write_text(CAMPAIGN)
    netrel.run_campaign("study.toml", workers=1)
    netrel.estimate(netrel.read_network("bridge", link_failure=0.1))


def test_an_exported_campaign_prints_the_same_table_and_repeats_its_bits(study, command):
    done = netrel.export("out.db", campaign="study")
    assert done.runs == 6
    assert {"study.toml", "data/ring.csv", "old.py", "new.py"} <= set(done.files)
    assert len(netrel.runs(store="out.db")) == 6
    for metric in (None, "wnrv"):
        tables = (
            netrel.compare(store=x, campaign="study", metric=metric) for x in (None, "out.db")
        )
        assert len(set(map(str, tables))) == 1
    known.declared.clear()
    assert "written" in command("unpack", "fresh", "--db", "out.db").out
    assert not known.declared
    netrel.run_campaign("fresh/study.toml", store="again.db", workers=2)
    assert list(netrel.sql(ANSWERS, store="again.db")) == list(netrel.sql(ANSWERS, store="out.db"))


def test_an_export_has_no_file_of_other_runs_and_overwrites_nothing(study):
    assert netrel.export("bridge.db", network="bridge").files == ()
    with pytest.raises(netrel.InputError, match="exists"):
        netrel.export("bridge.db")
    with pytest.raises(netrel.InputError, match="nothing was exported"):
        netrel.export("none.db", method="gs")
    assert not Path("none.db").exists()


def test_an_export_has_the_exact_references_and_nothing_of_another_campaign(study):
    Path("private.toml").write_text(CAMPAIGN)
    netrel.run_campaign("private.toml", workers=1)
    netrel.estimate(netrel.read_network("data/ring.csv", link_failure=0.2), method="exact")
    assert "private.toml" not in netrel.export("out.db", campaign="study").files
    tables = (netrel.compare(store=x, campaign="study") for x in (None, "out.db"))
    assert len({tuple(each.column("true_error")) for each in tables}) == 1


def test_a_file_that_has_left_its_campaign_leaves_the_store(study):
    Path("study.toml").write_text(CAMPAIGN.replace("data/ring.csv", "bridge"))
    netrel.run_campaign("study.toml", workers=1)
    assert "data/ring.csv" not in netrel.sql("SELECT name FROM stored_files").column("name")


def test_unpacking_stays_in_its_folder_and_keeps_what_is_there(study):
    with closing(sqlite3.connect("netrel.db")) as store, store:
        for name in ("../outside.txt", ".hidden/x", str(Path("absolute.txt").resolve())):
            store.execute("INSERT INTO files VALUES ('campaign', 'study', ?, x'41')", [name])
    Path("folder").mkdir()
    Path("folder/study.toml").write_text("mine")
    outcomes = netrel.unpack("folder")
    assert outcomes["../outside.txt"].startswith("written as outside.txt")
    assert outcomes[".hidden/x"].startswith("left out")
    assert outcomes["study.toml"].startswith("left out")
    assert Path("folder/study.toml").read_text() == "mine"
    assert not Path("outside.txt").exists()
    assert not Path("absolute.txt").exists()


def test_files_go_with_the_last_run_that_needs_them(study):
    netrel.delete(netrel.runs(campaign="study").column("run_id"))
    assert not netrel.sql("SELECT * FROM stored_files")


def test_a_run_records_its_software_and_a_plugins_tuning(study):
    netrel.merge(["netrel.db"], store="merged.db")
    for row in netrel.runs(store="merged.db"):
        assert row["python_version"] == platform.python_version()
        assert row["numpy_version"] == np.__version__
        assert row["netrel_commit"] == netrel._common.version.commit()
    assert netrel.show(netrel.runs(method="mine")[0]["run_id"])["details"]["tuning"] == [1.5]
    assert {"mine, revision 1", "mine, revision 2"} < set(netrel.compare(metric="vrr").columns)


def test_a_plugin_that_needs_equal_q_refuses_others_and_is_checked_on_the_rest(study):
    network = netrel.Network("abc", [(0, 1), (1, 2), (0, 2)], link_failure=[0.1, 0.2, 0.1])
    with pytest.raises(netrel.InputError, match="one failure probability"):
        netrel.estimate(network, method="mine")
    assert netrel.check_method("mine@1").passed


def test_check_method_names_the_network_of_a_crash():
    @netrel.extend.method("brittle")
    def brittle(problem, rng, samples):
        assert len(problem.link_failure) != 12
        return problem.loss(rng.random((samples, len(problem.link_failure))) < problem.link_failure)

    with pytest.raises(netrel.NetrelError, match="unequal grid"):
        netrel.check_method("brittle", samples=2000)


def test_a_budget_flag_replaces_the_files_and_a_log_gets_progress(study, command, monkeypatch):
    monkeypatch.setattr(runner, "_LINE_SECONDS", 0.0)
    assert "/6 cells" in command("campaign", "run", "study.toml", "--samples", "2e5").err
    assert set(netrel.runs(campaign="study").column("samples")) == {200_000}


def test_the_citation_has_this_version():
    text = (Path(__file__).parents[2] / "CITATION.cff").read_text()
    assert f"\nversion: {netrel.__version__}\n" in text
