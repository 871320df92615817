"""Which method is named best."""

from pathlib import Path

import pytest

import netrel


def test_an_unreliable_variance_is_never_best():
    network = netrel.read_network("grid:6x6", link_failure=1e-4)
    measure = netrel.Unreliability([1, 36])
    for method in ("rvr", "turnip"):
        netrel.estimate(network, measure, method=method, samples=20_000, seed=1, workers=1)
    best_method = (Path(__file__).parents[2] / "db/queries/best_method.sql").read_text()
    for _ in ("by the checks alone", "with the exact value"):
        rows = {row["method"]: row for row in netrel.compare()}
        assert rows["rvr"]["rel_variance"] < rows["turnip"]["rel_variance"] / 100
        assert (rows["rvr"]["best"], rows["turnip"]["best"]) == (False, True)
        assert [row["method"] for row in netrel.sql(best_method)] == ["turnip"]
        netrel.estimate(network, measure, method="exact")


def test_the_error_includes_the_error_floors():
    network = netrel.read_network("grid:8x8", link_failure=0.01)
    result = netrel.estimate(network, method="cuts", samples=20, seed=1, workers=1)
    assert netrel.compare()[0]["std_error"] == pytest.approx(result.std_error, rel=1e-9, abs=0)
