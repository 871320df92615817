"""Published values, and networks too wide to solve whose answers follow from their build."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom

import netrel
from netrel import Network, Supply, Unreliability

QUIET = {"store": False, "workers": 1, "seed": 1}


@pytest.mark.parametrize(("side", "truth"), [(3, 0.030073191679), (4, 0.0269157472598)])
def test_grids_that_lead_right_and_down(side, truth):
    grid = netrel.read_network(f"grid:{side}x{side}", directed=True, link_failure=0.1)
    found = netrel.estimate(grid, Unreliability([side**2], sources=[1]), **QUIET)
    assert found.exact
    assert found.value == pytest.approx(truth, rel=1e-10)


@pytest.mark.parametrize(
    ("hops", "truth"), [(5, 1.230716706e-2), (6, 3.972514108e-3), (7, 3.261003835e-3)]
)
def test_the_dodecahedron_within_some_hops(hops, truth):
    network = netrel.read_network("dodecahedron", link_failure=0.1)
    measure = Unreliability([1, 20], max_hops=hops)
    assert netrel.estimate(network, measure, **QUIET).value == pytest.approx(truth, rel=1e-9)
    found = netrel.bounds(network, measure)
    assert found.exact
    assert found.lower == pytest.approx(truth, rel=1e-9)


def test_every_node_of_a_clique_within_two_hops():
    q = 0.3
    truth = 1 - sum(binom.pmf(near, 8, 1 - q) * (1 - q**near) ** (8 - near) for near in range(1, 9))
    network = netrel.read_network("complete:9", link_failure=q)
    found = netrel.estimate(
        network, Unreliability(sources=[1], max_hops=2), method="exact", **QUIET
    )
    assert found.value == pytest.approx(truth, rel=1e-12)


def test_an_exact_flow_along_a_thousand_links():
    """Each section needs its large link, or both small ones."""
    ends = [(at, at + 1) for at in range(330) for _ in range(3)]
    network = Network(range(331), ends, link_failure=0.01, capacity=[2.5, 1.1, 0.9] * 330)
    measure = Unreliability([330], sources=[0], min_flow=2)
    found = netrel.estimate(network, measure, method="exact", **QUIET)
    assert found.value == pytest.approx(1 - (1 - 0.01 * (1 - 0.99**2)) ** 330, rel=1e-10)


def test_three_ways_to_ask_the_undirected_question():
    network = netrel.read_network("grid:4x4", link_failure=0.05, node_failure=0.01, capacity=1)
    truth = netrel.estimate(network, Unreliability([1, 16]), **QUIET)
    assert "capacities play no part" in truth.notes[0]
    graph = nx.Graph(network.links).to_directed()
    both_ways = Network.from_networkx(graph, directed=True, link_failure=0.05, node_failure=0.01)
    assert both_ways.one_way.sum() == 48
    for asked, more in (both_ways, {}), (network, {"min_flow": 1}), (network, {"max_hops": 16}):
        found = netrel.estimate(asked, Unreliability([16], sources=[1], **more), **QUIET)
        assert found.value == pytest.approx(truth.value, rel=1e-12)


def fan(routes, q, **more):
    """Routes of two links join 0 to 1, and their middles make a clique of links of no use."""
    middles = range(2, routes + 2)
    ends = [(0, x) for x in middles] + [(x, 1) for x in middles]
    across = list(itertools.combinations(middles, 2))
    return Network(range(routes + 2), ends + across, link_failure=q, **more)


def agrees(found, truth):
    assert not found.warnings
    assert found.rel_error <= 0.005
    assert abs(found.loss - truth) <= 4 * found.std_error + 1e-12 * truth
    assert found.exact or found.bounds[0] <= found.value - found.loss + truth <= found.bounds[1]


def test_disjoint_paths_through_a_clique():
    """The clique lets any link in meet any link out, so each end must keep enough of its own."""
    routes, q = 16, 1e-4
    short = binom.sf(1, routes, q)
    found = netrel.estimate(
        fan(routes, q, capacity=1), Unreliability([0, 1], min_flow=15), rel_error=0.005, **QUIET
    )
    assert not found.exact
    agrees(found, 2 * short - short**2)


def test_the_demand_not_served_through_a_clique():
    routes, q = 16, 1e-4
    lost = np.arange(routes + 1)
    chances = np.outer(*[binom.pmf(lost, routes, q)] * 2)
    truth = (chances * (14.5 - routes + np.maximum.outer(lost, lost)).clip(0)).sum()
    network, measure = fan(routes, q, capacity=1), Supply([0], [1], 14.5)
    agrees(netrel.estimate(network, measure, rel_error=0.005, **QUIET), truth)


@pytest.mark.parametrize("method", ["cuts", "crude", "crude-skip", "pmc", "gs"])
def test_a_hop_limit_that_a_clique_cannot_help(method):
    routes, q = {"cuts": (5, 1e-4), "gs": (6, 0.55)}.get(method, (14, 0.55))
    measure = Unreliability([0, 1], max_hops=2)
    found = netrel.estimate(fan(routes, q), measure, method=method, rel_error=0.005, **QUIET)
    truth = (2 * q - q * q) ** routes
    assert abs(found.value - truth) <= 4 * found.std_error
    assert not found.warnings


def test_a_far_bottleneck_whose_many_links_lead_the_wrong_way():
    size, q = 22, 1e-5
    cliques = [
        (size * side + a, size * side + b)
        for side in (0, 1)
        for a, b in itertools.permutations(range(size), 2)
    ]
    across = [(size + at, at) for at in range(size)] + [(at, size + at) for at in (5, 6, 7)]
    network = Network(range(2 * size), cliques + across, link_failure=q, one_way=True)
    found = netrel.cuts(network, Unreliability(sources=[0]), top=1, rel_error=0.005, **QUIET)
    assert not found.result.exact
    agrees(found.result, q**3)
    assert found.cuts[0].parts == ("5 - 27", "6 - 28", "7 - 29")
    assert math.isclose(found.cuts[0].share, 1, rel_tol=0.01)


def test_auto_splits_for_a_rare_failure_of_dependent_one_way_links():
    network = netrel.read_network("grid:4x4", link_failure=1e-5, directed=True)
    measure = Unreliability([16], sources=[1])
    asked = {"dependence": netrel.Copula(0.0), "samples": 2000, **QUIET}
    found = netrel.estimate(network, measure, **asked)
    assert found.choice == "gs"
    assert (
        abs(found.value - netrel.estimate(network, measure, **QUIET).value) <= 4 * found.std_error
    )
