"""The 95% intervals of the ratings, ties, and the time to 1%."""

import json
import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import netrel
from netrel._common import bundled
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.tally import moments_of
from netrel._runs.ratings import rating_factors
from scripts.benchmarks.ratings import thinned_crude

# Each law with its variance over its squared mean.
LAWS = {
    "exponential": (lambda random, count: random.exponential(size=count), 1.0),
    "rare": (lambda random, count: 1.0 * (random.random(count) < 0.01), 99.0),
    "lognormal": (lambda random, count: random.lognormal(size=count), math.e - 1),
}


@pytest.mark.parametrize("name", LAWS)
def test_the_factor_of_a_variance_covers_it_and_is_not_far_too_wide(name):
    (draw, rel_variance), random = LAWS[name], np.random.default_rng(1)
    variance = rel_variance * {"exponential": 1, "rare": 1e-4, "lognormal": math.e}[name]
    runs = [Moments(*moments_of(draw(random, 5000))) for _ in range(400)]
    gaps = np.abs(np.log([each.std**2 / variance for each in runs]))
    widths = np.log([rating_factors(each, 1.0).vrr_factor for each in runs])
    assert np.mean(gaps <= widths) >= 0.92
    assert np.mean(gaps <= widths / 3) < 0.85


def test_seeds_that_disagree_widen_an_interval():
    moments = Moments(10**6, 1.0, 1.0, 2.0, 9.0)
    alike, unlike = (rating_factors(moments, 1.0, x) for x in ([1, 1, 1, 1], [0.5, 1, 2, 1]))
    assert alike.vrr_factor < 1.01 < 1.5 < unlike.vrr_factor


@pytest.fixture
def rivals():
    """Two names for one method and one with 3 times the variance, all timed at 1 µs a sample."""
    network = netrel.read_network("grid:3x3", link_failure=0.05)
    for seed, (name, share) in enumerate({"one": 1, "twin": 1, "worse": 1 / 3}.items()):
        netrel.extend.method(name)(thinned_crude(share))
        netrel.estimate(network, method=name, samples=200_000, seed=seed, workers=1)
    with closing(sqlite3.connect("netrel.db")) as store, store:
        store.execute("UPDATE runs SET cpu_seconds = 0.2, timed_seconds = 0.2, setup_seconds = 0.5")
        store.execute("UPDATE runs SET setup_seconds = 50 WHERE method = 'twin'")


def test_twins_tie_and_a_worse_method_does_not(rivals):
    compared = netrel.compare()
    assert compared.column("tied_with_best") == [True, True, False]
    assert sum(compared.column("best")) == 1
    assert "one*" in str(compared)
    assert "twin*" in str(compared)
    assert str(compared).count("95% intervals: VRR") == 3
    [row] = netrel.compare(metric="wnrv")
    assert row["tied_with_best"] == "one; twin"
    assert row["best"] in ("one", "twin")
    assert row["one low"] < row["one"] < row["one high"] < 2 * row["one"]
    [best] = netrel.sql(bundled.query("best_method"))
    assert {best["method"], best["tied_with"]} == {"one", "twin"}


def test_the_time_to_1_percent_counts_set_up(rivals):
    for row, stored in zip(netrel.compare(), netrel.runs(), strict=True):
        seconds = row["setup_seconds"] + row["wnrv"] / 0.01**2
        assert row["seconds_to_1_percent"] == pytest.approx(seconds)
        assert stored["seconds_to_1_percent"] == pytest.approx(seconds)
        for name in ("vrr_low", "vrr_high", "wnrv_low", "speedup_high"):
            assert stored[name] == pytest.approx(row[name], rel=0.01)
    [row] = netrel.compare(metric="seconds_to_1_percent")
    assert row["best"] == "one"
    assert "twin" not in row["tied_with_best"]


def test_the_time_to_1_percent_is_at_least_that_of_the_fewest_samples():
    network = netrel.read_network("dodecahedron", link_failure=1e-4)
    netrel.estimate(network, method="rvr-pc", samples=5000, seed=1)
    netrel.estimate(network, method="exact")
    sampled, exact = netrel.runs()
    assert sampled["seconds_to_1_percent"] > sampled["setup_seconds"] + sampled["cpu_seconds"] / 50
    assert exact["seconds_to_1_percent"] == exact["cpu_seconds"]


def test_tables_show_the_intervals(rivals, command):
    assert "$--$" in netrel.compare(metric="vrr").format("latex")
    assert "leave out set-up" in str(netrel.compare(metric="wnrv"))
    both = json.loads(command("compare", "--metric", "vrr", "--metric", "wnrv", "--json").out)
    assert list(both) == ["vrr", "wnrv"]
    assert both["vrr"][0]["worse"] == pytest.approx(1 / 3, rel=0.1)


def test_curves_run_over_the_size_of_the_network():
    for name in ("grid:3x3", "grid:4x4", "grid:5x5"):
        network = netrel.read_network(name, link_failure=0.1)
        netrel.estimate(network, method="turnip", samples=5000, seed=1)
    [axes] = netrel.plots.curves("seconds_to_1_percent", by="links").axes
    assert list(axes.lines[0].get_xdata()) == [12, 24, 40]
    assert len(axes.collections[0].get_segments()) == 3
