"""The complement of a probability of failure keeps its digits, whichever way it was solved."""

import itertools
import sqlite3
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

import netrel
from netrel import InputError, Network, RiskGroup, Unreliability
from netrel._core.engines import choice
from netrel._core.engines.branch import BranchDecomposition
from netrel._core.engines.frontier import FrontierMethod
from tests.enumeration import States
from tests.processes import call, call_json

QUIET = {"store": False, "workers": 1}


def close(value):
    return pytest.approx(float(value), rel=1e-10, abs=0)


def cliques_in_series(count, size, q, **more):
    step = size - 1
    ends = [
        x
        for at in range(count)
        for x in itertools.combinations(range(at * step, at * step + size), 2)
    ]
    return Network(range(count * step + 1), ends, link_failure=q, **more)


def bridge_reliability(p):
    """Of the complete graph on four nodes, between two of them."""
    return 1 - (1 - p) * (1 - (2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5))


@pytest.mark.parametrize("method", ["auto", "exact", "cuts", "rvr", "frontier"])
def test_a_long_path_and_a_ring(method):
    path = Network(range(101), list(itertools.pairwise(range(101))), link_failure=0.5)
    result = netrel.estimate(path, Unreliability([0, 100]), method=method, **QUIET)
    assert (result.value, result.exact) == (1, True)
    assert result.reliability == close(0.5**100)
    if method != "rvr":  # which samples it
        ring = netrel.read_network("ring:200", link_failure=0.5)
        assert netrel.estimate(ring, method=method, **QUIET).reliability == close(201 * 0.5**200)


@pytest.mark.parametrize("engine", [FrontierMethod, BranchDecomposition])
def test_parallel_routes_that_each_seldom_work(monkeypatch, engine):
    monkeypatch.setattr(choice, "ENGINES", (engine,))
    one = cliques_in_series(40, 4, 0.875)
    other = np.where(np.isin(one.ends, [0, 120]), one.ends, one.ends + 120)
    network = Network(range(240), np.vstack((one.ends, other)), link_failure=0.875)
    route = bridge_reliability(Fraction(1, 8)) ** 40
    result = netrel.estimate(network, Unreliability([0, 120]), method="exact", **QUIET)
    assert result.reliability == close(2 * route - route**2)


def test_one_way_links_hop_limits_flows_and_risk_groups():
    ends, truth = list(itertools.pairwise(range(41))), 0.25**40
    plain = {"link_failure": 0.75, "capacity": np.ones(40)}
    for more, asked, share in (
        ({"one_way": np.ones(40, bool)}, {}, 1),
        ({}, {"max_hops": 40}, 1),
        ({}, {"min_flow": 1}, 1),
        ({"risk_groups": [RiskGroup("duct", 0.5, links=[3, 30])]}, {}, 0.5),
    ):
        network = Network(range(41), ends, **plain, **more)
        result = netrel.estimate(network, Unreliability([40], sources=[0], **asked), **QUIET)
        assert result.reliability == close(share * truth)


@pytest.mark.parametrize("seed", range(12))
def test_small_networks_against_enumeration(seed):
    random = np.random.default_rng(seed)
    ends = [*itertools.pairwise(range(7)), *random.integers(7, size=(6, 2)).tolist()]
    nodes = random.choice([0, 0.5], 7, p=[0.8, 0.2])
    network = Network(range(7), ends, link_failure=1 - 2.0**-14, node_failure=nodes)
    states, most = States(network), 1 + seed % 2
    truth = states.mean(1.0 * (states.clusters("0356") <= most))
    result = netrel.estimate(network, Unreliability([0, 3, 5, 6], max_clusters=most), **QUIET)
    assert result.reliability == close(truth)


def test_it_is_printed_stored_and_found_again_for_an_older_run(capsys):
    asked = "estimate", "ring:100", "--link-failure", "0.5"
    assert "Reliability" in call(capsys, *asked)[1]
    assert netrel.sql("SELECT reliability FROM run_metrics")[0]["reliability"] == close(
        101 / 2**100
    )
    with closing(sqlite3.connect("netrel.db")) as connection, connection:
        connection.execute(
            "UPDATE blueprints SET blueprint = json_remove(blueprint, '$.reliability')"
        )
    shown = call_json(capsys, *asked)
    assert (shown["run_id"], shown["reliability"]) == (1, close(101 / 2**100))


def test_a_target_on_the_reliability_is_kept_by_a_run():
    network = netrel.read_network("grid:5x5", link_failure=0.6)
    truth = netrel.estimate(network, **QUIET).reliability
    asked = {"method": "crude", "seed": 1, "workers": 1, "rel_error_of": "reliability"}
    first = netrel.estimate(network, rel_error=0.005, samples=5000, **asked)
    assert "target-not-reached" in [warning.code for warning in first.warnings]
    result = netrel.resume(first.run_id, rel_error=0.02, workers=1)
    assert 0.01 < result.std_error / result.reliability <= 0.02
    assert abs(result.reliability - truth) <= 4 * result.std_error


def test_a_target_on_the_reliability_is_met_though_no_sample_fails():
    network = netrel.read_network("complete:12", link_failure=0.01)
    asked = {"rel_error": 0.01, "rel_error_of": "reliability", "samples": 1e9}
    result = netrel.estimate(network, method="crude", seed=1, store=False, **asked)
    assert result.samples < 1e8
    assert result.reliability == 1
    assert [warning.code for warning in result.warnings] == ["no-failure-seen"]


def test_a_mean_has_no_reliability():
    network = netrel.read_network("bridge", link_failure=0.1)
    assert netrel.estimate(network, netrel.ConnectedPairs(), **QUIET).reliability is None
    with pytest.raises(InputError, match="no probability"):
        netrel.estimate(network, netrel.ConnectedPairs(), rel_error_of="reliability", **QUIET)
    with pytest.raises(InputError, match="must be one of"):
        netrel.estimate(network, rel_error_of="q", **QUIET)
