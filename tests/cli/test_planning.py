"""The engineers' questions from the command line and campaigns, and in the store."""

import csv
import io
from pathlib import Path

import pytest

import netrel
from tests.processes import call, call_json

GML = """graph [
  node [ id 0 label "Dam" mw 0 ] node [ id 1 label "Hill" mw 2 ] node [ id 2 label "Town" mw 5 ]
  node [ id 3 label "=Mill" mw 1 ]
  edge [ source 0 target 1 ] edge [ source 1 target 2 ] edge [ source 2 target 0 ]
  edge [ source 2 target 3 ]
]"""
NET = ("grid.gml", "--link-failure", "0.1")
RING = 0.1 * 0.19
MILL = 1 - 0.9 * (1 - RING)


@pytest.fixture(autouse=True)
def files(own_folder):
    Path("grid.gml").write_text(GML)
    Path("pairs.csv").write_text("source,target,target\n=Mill,Dam,0.2\nHill,Town,0.01\n")
    Path("new.csv").write_text("from,to,q\nDam,=Mill,\nDam,Hill,0\n")
    Path("ducts.csv").write_text("group,q,source,target\nriver,0.01,Dam,Hill\nriver,,Dam,Town\n")


def test_supply_has_ids_for_programs_and_labels_for_people(capsys):
    asked = ("supply", *NET, "-s", "Dam", "--demand", "mw", "--target", "0.05")
    found = call_json(capsys, *asked)
    assert found["value"] == pytest.approx(7 * RING + MILL)
    assert [(x["node"], x["demand"], x["verdict"]) for x in found["loads"]] == [
        ("3", 1, "misses"),
        ("1", 2, "meets"),
        ("2", 5, "meets"),
    ]
    assert call_json(capsys, *asked, "--sort", "demand", "--top", 1)["loads"][0]["node"] == "2"
    text = call(capsys, *asked, "--top", 2)[1]
    assert all(
        x in text for x in ("Sources         Dam", "\n=Mill ", "missed by 1 of 3", "and 1 more")
    )
    rows = list(
        csv.DictReader(io.StringIO(call(capsys, *asked, "--format", "csv", "--sort", "label")[1]))
    )
    assert [row["node"] for row in rows] == ["3", "1", "2"]
    assert not rows[0]["label"].startswith("=")
    network = netrel.read_network("grid.gml", link_failure=0.1)
    assert (
        netrel.supply(network, netrel.Supply(["Dam"], demand="mw")).result.run_id == found["run_id"]
    )


def test_pairs_and_candidates_from_files(capsys):
    found = call_json(capsys, "pairs", *NET, "--pairs", "pairs.csv")["pairs"]
    assert [(x["nodes"], x["verdict"]) for x in found] == [
        (["3", "0"], "meets"),
        (["1", "2"], "misses"),
    ]
    assert [x["unreliability"] for x in found] == pytest.approx([MILL, RING])
    asked = ("improve", *NET, "-t", "Dam", "-t", "Hill", "--candidates", "new.csv")
    assert "--new-link-failure" in call(capsys, *asked)[2]
    best = call_json(capsys, *asked, "--new-link-failure", 0.1)["candidates"][0]
    assert (best["nodes"], best["loss"]) == (["0", "1"], 0)


def test_a_risk_group_is_ranked_and_stored(capsys):
    asked = (
        "importance",
        *NET,
        "--measure",
        "supply",
        "-s",
        0,
        "-t",
        1,
        "--risk-groups",
        "ducts.csv",
    )
    first = call_json(capsys, *asked)["importances"][0]
    assert (first["part"], first["name"]) == ("group", "river")
    [row] = netrel.sql("SELECT value FROM run_series WHERE risk_group = 'river'")
    assert row["value"] == pytest.approx(1 - RING)
    assert "| Dam - Hill" in call(capsys, *asked, "--format", "markdown")[1].replace("\\", "")


CAMPAIGN = """
network = "grid.gml"
link_failure = 0.1
repair_hours = 8
samples = {samples}
[[experiments]]
measure = "supply"
sources = ["Dam"]
demand = "mw"
frequency = true
risk_groups = "ducts.csv"
risk_group_repair_hours = 24
methods = ["crude", "cuts"]
[[experiments]]
pairs = "pairs.csv"
method = {{ name = "cuts", reductions = false }}
[[experiments]]
sources = [["Dam"], ["Dam", "Hill"]]
method = "pmc"
candidates = "new.csv"
new_link_failure = 0.1
"""


def test_a_campaign_resumes_from_the_store_alone_to_the_same_bits():
    Path("c.toml").write_text(CAMPAIGN.format(samples=500))
    netrel.run_campaign("c.toml", store="steps.db")
    Path("c.toml").write_text(CAMPAIGN.format(samples=3000))
    netrel.run_campaign("c.toml", store="straight.db", workers=1)
    for name in ("grid.gml", "pairs.csv", "new.csv", "ducts.csv"):
        Path(name).unlink()
    for row in netrel.runs(store="steps.db"):
        netrel.resume(row["run_id"], samples=3000, store="steps.db")
    netrel.merge(["steps.db"], store="merged.db")
    query = """SELECT problem_hash, method, series, position, entry.value, entry.std_error
        FROM run_series AS entry JOIN run_metrics USING (run_id) ORDER BY 1, 2, 3, 4"""
    straight = netrel.sql(query, store="straight.db")
    assert len(set(straight.column("problem_hash"))) == 4
    assert set(straight.column("series")) == {
        "load_unreliability",
        "outages_per_year",
        "pair_unreliability",
        "candidates",
    }
    assert straight == netrel.sql(query, store="steps.db") == netrel.sql(query, store="merged.db")
