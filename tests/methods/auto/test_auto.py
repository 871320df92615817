"""`auto`: what it chooses, and that the answer is right and unwarned whatever it is given."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel import Network, Unreliability
from netrel._methods.base import Setup
from netrel._methods.registry import get_method
from netrel._problem.building import build_problem


def auto(network, measure=None, **settings):
    settings = {"rel_error": 0.01, "seed": 1, "workers": 1, "store": False} | settings
    return netrel.estimate(network, measure, **settings)


def assert_right(result, truth):
    assert not result.warnings
    assert abs(result.loss - truth) <= 4 * result.std_error + 1e-4 * truth


def complete_graph_unreliability(count, q):
    """By the size of the first node's component."""
    down = [0.0, 0.0]
    for nodes in range(2, count + 1):
        down.append(sum(
            math.comb(nodes - 1, size - 1) * (1 - down[size]) * q ** (size * (nodes - size))
            for size in range(1, nodes)
        ))  # fmt: skip
    return down[count]


def test_a_narrow_network_is_solved_exactly():
    result = auto(netrel.read_network("grid:6x6", link_failure=1e-6), Unreliability([1, 6, 31, 36]))
    assert (result.method, result.choice, result.exact) == ("auto", "exact", True)
    assert result.value == pytest.approx(4.000008e-12, rel=1e-11, abs=0)


def test_cheap_blocks_are_solved_and_the_rest_is_sampled():
    small, large = itertools.combinations(range(6), 2), itertools.combinations(range(5, 30), 2)
    network = Network(
        range(31), [*small, *large, (0, 30)], link_failure=[0.2] * 15 + [0.7] * 300 + [1e-3]
    )
    settled = 1 - (1 - complete_graph_unreliability(6, 0.2)) * (1 - 1e-3)
    result = auto(network, rel_error=0.002)
    assert (result.details["blocks"], result.details["blocks_sampled"]) == (2, 1)
    assert result.details["solved_exactly"] == pytest.approx(settled, rel=1e-12)
    assert_right(result, 1 - (1 - settled) * (1 - complete_graph_unreliability(25, 0.7)))


def test_a_weak_spot_far_from_the_terminals_is_found():
    graph = nx.disjoint_union(*(nx.random_regular_graph(8, 60, seed=seed) for seed in (1, 2)))
    graph.add_edges_from([(10, 70), (20, 80), (30, 90)])
    result = auto(Network.from_networkx(graph, link_failure=1e-4), Unreliability([0, 119]))
    assert not result.exact
    assert_right(result, 1e-12)


def test_terminals_that_only_failing_neighbours_can_cut_off():
    graph = nx.gnm_random_graph(80, 600, seed=1)
    terminals = next(iter(nx.non_edges(graph)))
    failure = [0 if node in terminals else 0.3 for node in graph]
    network = Network(graph, list(graph.edges), link_failure=0, node_failure=failure)
    first, second = (set(graph[node]) for node in terminals)
    stars = 0.3 ** len(first) + 0.3 ** len(second) - 0.3 ** len(first | second)
    result = auto(network, Unreliability(terminals))
    assert not result.warnings
    assert stars * 1.0002 < result.loss < stars * 1.0008  # other cuts add 0.05%, by long `rvr` runs


def test_clusters_of_a_wide_network():
    # Two lone nodes, unless they are neighbours, take 8 links; then they take 7.
    q, nodes = 1e-6, 14 * 14
    result = auto(netrel.read_network("torus:14x14", link_failure=q), Unreliability(max_clusters=2))
    truth = 2 * nodes * q**7 + (math.comb(nodes, 2) - 2 * nodes) * q**8
    assert not result.exact
    assert_right(result, truth)


def test_the_choice_ignores_the_seed_and_the_memory_limit():
    problem = build_problem(netrel.read_network("complete:24", link_failure=0.6), Unreliability())
    first, second = (
        get_method("auto").prepare(problem, {"sensitivities": False}, setup)
        for setup in (Setup(seed=1), Setup(seed=2, memory_limit=1000))
    )
    assert first == second
    assert first.choice == first.tuning["method"]


def test_a_stored_run_is_extended_to_the_same_bits():
    network = netrel.read_network("complete:24", link_failure=0.6)
    short = auto(network, rel_error=None, samples=5, store="runs.db")
    longer = auto(network, rel_error=None, samples=12, store="runs.db")
    direct = auto(network, rel_error=None, samples=12)
    assert (longer.run_id, longer.choice) == (short.run_id, short.choice)
    assert (longer.value, longer.std_error) == (direct.value, direct.std_error)


def test_sensitivities_of_a_rare_event_on_a_wide_network():
    q, network = 1e-6, netrel.read_network("hypercube:6", link_failure=1e-6)
    result = auto(network, Unreliability([1, 64]), options={"sensitivities": True})
    assert_right(result, 2 * q**6)
    at_terminal = np.isin(network.ends, [0, 63]).any(axis=1)
    slopes = np.array(result.series["link_sensitivity"].values)
    assert slopes == pytest.approx(at_terminal * q**5, rel=1e-3, abs=1e-4 * q**5)


@pytest.mark.parametrize("link_failure", [0, 1])
def test_sensitivities_of_a_wide_network_whose_fate_is_certain(link_failure):
    network = netrel.read_network("complete:20", link_failure=link_failure)
    result = auto(network, options={"sensitivities": True}, samples=40)
    assert result.value == link_failure
    assert result.series["link_sensitivity"].values == pytest.approx(np.zeros(190), abs=1e-12)


@pytest.mark.parametrize(("q", "choice"), [(0.1, "crude"), (1e-6, "gs")])
def test_dependent_links(q, choice):
    network = netrel.read_network("dodecahedron", link_failure=q)
    result = auto(network, Unreliability([1, 20]), dependence=netrel.Copula(0.5), rel_error=0.1)
    assert result.choice == choice
    if choice == "gs":
        assert abs(result.value - 6.66e-10) <= 4 * result.std_error
        assert [warning.code for warning in result.warnings] == ["unconfirmed"]


def test_pairs_of_a_narrow_network_are_exact():
    r = 0.999
    result = auto(netrel.read_network("bridge", link_failure=1 - r), netrel.ConnectedPairs())
    assert result.exact
    assert result.loss == pytest.approx(6 - (5 * r + 8 * r**2 - 14 * r**4 + 7 * r**5), rel=1e-8)


def test_pairs_of_a_wide_core_with_trees_on_it():
    """Two nodes of the core stand for more, so their stars lose more pairs."""
    q, core = 1e-3, nx.complete_bipartite_graph(20, 20)
    ends = [*core.edges, *((0, 40 + x) for x in range(30)), *((1, 70 + x) for x in range(10))]
    failure = [0.5] * 400 + [q] * 40
    result = auto(
        Network(range(80), ends, link_failure=failure), netrel.ConnectedPairs(), rel_error=1e-4
    )
    leaves = 40 * q * (79 - 39 * q / 2)
    weights = np.array([1 + 30 * (1 - q), 1 + 10 * (1 - q), *[1] * 38])
    stars = 0.5**20 * weights @ (weights.sum() - weights)
    assert result.details["solved_exactly"] == pytest.approx(leaves, rel=1e-9)
    assert result.loss - leaves == pytest.approx(stars, rel=2e-3)


def test_bounds_come_back_when_the_time_runs_out_in_set_up(monkeypatch):
    def until_stopped(problem, goal, stop):
        while True:
            stop.check()

    monkeypatch.setattr("netrel._methods.auto.auto.decompose", until_stopped)
    result = auto(netrel.read_network("torus:30x30", link_failure=0.01), max_seconds=0.01)
    assert [warning.code for warning in result.warnings] == ["target-not-reached"]
    assert (result.samples, result.run_id) == (0, None)
    assert 0 < result.interval[0] <= 900e-8 <= result.interval[1]


def test_sensitivities_under_dependence_are_refused():
    network = netrel.read_network("bridge", link_failure=0.1)
    with pytest.raises(netrel.InputError, match="independent"):
        auto(network, dependence=netrel.Copula(0.5), options={"sensitivities": True})


@pytest.mark.parametrize("q", [1e-12, 1e-60])
def test_rare_lost_pairs_and_their_sensitivities_are_both_resolved(q):
    r, network = 1 - Fraction(q), netrel.read_network("bridge", link_failure=q)
    result = auto(network, netrel.ConnectedPairs(), options={"sensitivities": True})
    assert_right(result, float(6 - 5 * r - 8 * r**2 + 14 * r**4 - 7 * r**5))
    series = result.series["link_sensitivity"]
    truth = float(1 + 3 * r + r**2 - 12 * r**3 + 7 * r**4)
    assert abs(series.values[0] - truth) <= 4 * series.std_errors[0] < 0.02 * truth
    assert result.series["node_sensitivity"].values == pytest.approx([3] * 4, rel=1e-9)


def test_importances_of_the_largest_component():
    q, network = 1e-9, netrel.read_network("complete:4", link_failure=1e-9)
    result = auto(
        network,
        Unreliability(min_component=4),
        options={"sensitivities": True},
        rel_error=None,
        samples=1e5,
    )
    assert_right(result, 4 * q**3)
    assert result.series["link_sensitivity"].values == pytest.approx([2 * q**2] * 6, 0.02, 0)
