"""A store of every released schema opens whole, and its runs go on.

Each dump holds runs on the bridge network at q = 0.1, for which there are closed forms.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import netrel
from netrel._store.tables import SCHEMA_VERSION
from tests.enumeration import States
from tests.processes import call_json, query

ASSETS = Path(__file__).parents[1] / "assets"
VIEWS = ("run_metrics", "run_replications", "run_series", "campaign_cells")
R = 0.9
TRUTH = {
    ("unreliability", 0): 1 - R**3 * (8 - 11 * R + 4 * R**2),
    ("pairs", 0): 5 * R + 8 * R**2 - 14 * R**4 + 7 * R**5,
    ("pairs", 1): R * (5 + 18 * R - 17 * R**2) / (1 + 2 * R + 3 * R**2 - 4 * R**3),
}


def supply_truth():
    ends, duct = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], netrel.RiskGroup("d", 0.01, links=[0, 3])
    states = States(netrel.Network(range(4), ends, link_failure=0.1, risk_groups=[duct]))
    return states.mean(2 * states.cut_off(1, [0]) + 5 * states.cut_off(3, [0]))


@pytest.fixture(params=sorted(ASSETS.glob("store-*.sql")), ids=lambda path: path.stem)
def released(request):
    """Restore a dump as netrel.db, and return what its own views say before netrel opens it."""
    with closing(sqlite3.connect("netrel.db")) as connection:
        connection.executescript(request.param.read_text(encoding="utf-8"))
        connection.row_factory = sqlite3.Row
        return {
            view: list(map(dict, connection.execute(f"SELECT * FROM {view}"))) for view in VIEWS
        }


def test_the_current_schema_has_a_dump():
    assert (ASSETS / f"store-{SCHEMA_VERSION}.sql").exists()


def test_every_value_is_still_there(released, capsys):
    for view, rows in released.items():
        assert rows
        assert list(netrel.sql(f"SELECT {', '.join(rows[0])} FROM {view}")) == rows
    for row in released["run_metrics"]:
        shown = call_json(capsys, "show", row["run_id"])
        for key in ("method", "seed", "samples", "network_hash", "status"):
            assert shown[key] == row[key]
        for key in ("value", "std_error"):
            assert shown[key] == pytest.approx(row[key], rel=1e-14, abs=0)
        entries = [entry for entry in released["run_series"] if entry["run_id"] == row["run_id"]]
        assert len(entries) == sum(len(series["values"]) for series in shown["series"].values())
        for entry in entries:
            value = shown["series"][entry["series"]]["values"][entry["position"]]
            assert value == pytest.approx(entry["value"], rel=1e-14, abs=0)


def test_every_run_can_be_extended(released):
    for row in released["run_metrics"]:
        result = netrel.resume(row["run_id"], samples=30_000)
        assert result.samples == (0 if row["exact"] else 30_000)
        truth = TRUTH.get((row["measure"], row["given_disconnected"])) or supply_truth()
        assert abs(result.value - truth) <= 4 * result.std_error + 1e-12
    assert query("PRAGMA integrity_check") == [("ok",)]
    assert query("PRAGMA foreign_key_check") == []


def test_asking_again_finds_the_same_run(released):
    [row] = [row for row in released["run_metrics"] if row["method"] == "crude"]
    ends = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
    network = netrel.Network(["Zürich", "Bern", "Basel", "Genève"], ends, link_failure=0.1)
    result = netrel.estimate(network, method="crude", seed=1, samples=10)
    assert (result.run_id, result.samples) == (row["run_id"], row["samples"])
