"""Terminals and sources by rule."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel._problem import rules
from netrel._runs.request import named_problem
from tests.processes import call_json


def chosen(network, terminals, sources=None):
    if isinstance(network, str):
        network = netrel.read_network(network, link_failure=0.1)
    named = named_problem(network, netrel.Unreliability(terminals, sources=sources), None, False)
    return [" ".join(nodes or ()) for nodes in (named.terminals, named.sources)]


@pytest.mark.parametrize(
    ("name", "terminals", "sources", "expected"),
    [
        ("grid:3x5", "corners", None, ["1 5 11 15", ""]),
        ("grid:2x3x4", "corners", None, ["1 4 9 12 13 16 21 24", ""]),
        ("grid:1x5", "corners", None, ["1 5", ""]),
        ("grid:3x3", ["corners", 5], None, ["1 3 5 7 9", ""]),
        ("dodecahedron", "farthest", None, ["1 20", ""]),
        ("grid:6x6", "farthest", None, ["1 36", ""]),
        ("torus:4x4", "farthest", None, ["1 11", ""]),
        ("path:9", [7, "farthest"], None, ["1 7", ""]),
        ("path:9", "farthest", [2], ["9", "2"]),
        ("path:9", [8], "farthest", ["8", "1"]),
        ("path:9", "farthest", "farthest", ["9", "1"]),
        ("grid:5x5", "farthest", "corners", ["13", "1 5 21 25"]),
    ],
)
def test_what_the_rules_choose(name, terminals, sources, expected):
    assert chosen(name, terminals, sources) == expected


@pytest.mark.parametrize("seed", range(0, 25, 2))
def test_farthest_is_the_first_longest_pair_in_any_order(seed):
    graph, rng = nx.gnm_random_graph(25, 20 + seed, seed=seed), np.random.default_rng(seed)
    hops = nx.all_pairs_shortest_path_length(graph)
    _, first, second = max((far, -one, other) for one, row in hops for other, far in row.items())
    order = rng.permutation(25)
    network = netrel.Network(order, np.argsort(order)[np.array(graph.edges)], link_failure=0.1)
    assert chosen(network, "farthest")[0] == f"{-first} {second}"


def test_farthest_gives_a_pair_when_its_steps_run_out(monkeypatch):
    monkeypatch.setattr(rules, "_MOST_STEPS", 0)
    assert chosen("grid:9x9", "farthest")[0] == "1 81"


def test_corners_by_coordinates():
    places = [(0, 1), (50, 0), (48, 9), (2, 10), (25, 5), (np.nan, np.nan)]
    ends = [(0, 4), (1, 4), (2, 4), (3, 4), (5, 4)]
    network = netrel.Network("abcdef", ends, link_failure=0.1, coordinates=places)
    assert chosen(network, "corners")[0] == "a b c d"


def test_a_node_wins_over_a_rule():
    ends, labels = [(0, 1), (1, 2), (2, 3)], [None, None, "farthest", None]
    network = netrel.Network(["a", "corners", "c", "d"], ends, link_failure=0.1, labels=labels)
    assert chosen(network, ["corners", "farthest"])[0] == "c corners"


@pytest.mark.parametrize(
    ("name", "terminals", "message"),
    [
        ("torus:4x4", "corners", "use farthest"),
        ("ring:4", "corners", "use farthest"),
        ("grid:3x3", ["corner"], "did you mean 'corners'"),
        ("path:2", [1, 2, "farthest"], "no node is left"),
    ],
)
def test_a_rule_that_does_not_fit(name, terminals, message):
    with pytest.raises(netrel.InputError, match=message):
        chosen(name, terminals)


def test_a_rule_and_its_nodes_are_one_run_from_anywhere(capsys):
    Path("c.toml").write_text(
        '[[experiments]]\nnetworks = ["grid:3x3", "regular:8,3"]\nlink_failure = 0.1\n'
        'terminals = "farthest"\nmethod = "exact"\n'
    )
    netrel.run_campaign("c.toml")
    common = "estimate", "grid:3x3", "--link-failure", 0.1, "--method", "exact"
    for flags in (["-t", "farthest"], ["-t", 1, "-t", 9]):
        assert call_json(capsys, *common, *flags)["terminals"] == ["1", "9"]
    assert sorted(netrel.runs().column("network")) == ["grid:3x3", "regular:8,3"]
    grid = netrel.read_network("grid:3x3", link_failure=0.1)
    assert len(netrel.pairs(grid, terminals="corners").pairs) == 6
    assert {x.node for x in netrel.supply(grid, sources="corners").loads} == set("24568")
