"""`cuts` with each of its parts carrying the answer in turn, against enumeration and the sweep."""

import math

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel import Components, ConnectedPairs, TwoPathPairs, Unreliability
from tests import oracle
from tests.methods.crude.test_crude import sensitivity_case
from tests.methods.test_every_method import assert_matches_enumeration

PLAIN = {"reductions": False, "coarse": False, "words": False}
FAMILIES = {"all cuts": PLAIN, "one": PLAIN | {"most_cuts": 1}, "none": PLAIN | {"most_cuts": 0}}


def estimate(network, measure, method="cuts", **settings):
    return netrel.estimate(network, measure, method=method, seed=1, store=False, **settings)


@pytest.mark.parametrize("failing_nodes", [False, True], ids=["links", "nodes"])
@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_any_family_gives_the_right_answer(family, kind, failing_nodes):
    assert_matches_enumeration("cuts", kind, failing_nodes, FAMILIES[family])


def rare(network, seed):
    """The same small network, with probabilities from 1e-2 to 1e-7."""
    random = np.random.default_rng(seed)
    links, nodes = (
        np.where(q < 1, q * 10 ** -random.uniform(2, 6, len(q)), 1)
        for q in (network.link_failure, network.node_failure)
    )
    return netrel.Network(network.nodes, network.ends, link_failure=links, node_failure=nodes)


def enumerated_loss(network, measure):
    """Without the cancellation of a difference of two means."""
    everything = [tuple(ends) for ends in network.ends.tolist()]
    intact = oracle.state_value(network, measure, everything) * (measure.name != "unreliability")
    return math.fsum(
        chance * abs(oracle.state_value(network, measure, links) - intact)
        for chance, links in oracle.states(network)
    )


@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_rare_failures_against_enumeration(family, kind):
    errors = []
    for seed in range(1, 17):
        network = rare(oracle.random_network(seed, failing_nodes=seed % 2), seed)
        measure = oracle.random_measure(3 * seed + 1, network, kind)
        truth = enumerated_loss(network, measure)
        result = estimate(network, measure, options=FAMILIES[family], samples=20_000)
        assert abs(result.loss - truth) <= 4.5 * result.std_error + 1e-9 * truth, seed
        if not result.exact and result.rel_error < 0.02:
            errors.append(result.loss / truth - 1)
    assert len(errors) >= 4
    assert abs(np.mean(errors)) < 0.012


def mesh(seed, nodes, failure, node_failure):
    random = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(nodes, 4, 0.08, seed=seed)
    ends = np.array(graph.edges())
    return netrel.Network(
        range(nodes),
        ends,
        link_failure=failure * 10 ** -random.uniform(0, 1, len(ends)),
        node_failure=node_failure * (random.random(nodes) < 0.5) * (np.arange(nodes) % 10 > 0),
    )


MEASURES = [
    Unreliability(),
    Unreliability([0, 30]),
    Unreliability([0, 10, 30, 50], max_clusters=2),
    Unreliability(max_clusters=3),
    ConnectedPairs(),
    ConnectedPairs(given_disconnected=True),
    Components(),
]


@pytest.mark.parametrize(
    ("failure", "nodes", "options"),
    [
        (0.4, 0, {}),
        (0.2, 0.02, {"coarse": False}),
        (1e-3, 0, PLAIN),
        (1e-3, 1e-7, {}),
        (0.1, 0.001, {"most_cuts": 30}),
    ],
    ids=["frequent", "nodes", "plain", "rare", "few cuts"],
)
@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_medium_networks_against_the_sweep(measure, failure, nodes, options):
    network = mesh(3, 56, failure, nodes)
    exact = estimate(network, measure, "exact")
    truth, slack = exact.loss, 1e-12 * exact.value
    result = estimate(network, measure, options=options, rel_error=0.005, samples=3e5)
    assert result.exact or result.bounds[0] - slack <= exact.value <= result.bounds[1] + slack
    assert abs(result.loss - truth) <= 4.5 * result.std_error + 1e-9 * truth
    assert (
        result.rel_error <= 0.005
        or getattr(measure, "max_clusters", 1) > 1
        or "most_cuts" in options
    )


@pytest.mark.parametrize(
    "measure",
    [TwoPathPairs(), TwoPathPairs(given_disconnected=True), Unreliability(min_component=39)],
    ids=str,
)
@pytest.mark.parametrize("nodes", [0, 0.01])
def test_what_no_sweep_takes_against_crude(measure, nodes):
    network = mesh(4, 40, 0.4, nodes)
    crude = estimate(network, measure, "crude", rel_error=0.005)
    result = estimate(network, measure, options=PLAIN, rel_error=0.005)
    assert abs(result.loss - crude.loss) <= 4 * math.hypot(result.std_error, crude.std_error)


@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("most", [None, 1])
def test_sensitivities_agree_with_enumeration(kind, most):
    # Several clusters from a single known cut need more samples, for an error of 2%.
    compared, samples = 0, 600_000 if (kind, most) == ("clusters", 1) else 100_000
    for seed in range(5):
        network, measure, slopes = sensitivity_case(seed, kind)
        options = {"sensitivities": True, "most_cuts": most}
        result = estimate(network, measure, options=options, samples=samples)
        for part, truth in slopes.items():
            series = result.series[f"{part}_sensitivity"]
            errors = np.abs(np.subtract(series.values, truth))
            assert (errors <= 4.5 * np.array(series.std_errors) + 1e-12).all(), (seed, part)
            compared += np.count_nonzero(np.array(series.std_errors) < 0.02 * np.array(truth))
    assert compared >= 2


def test_the_sensitivities_of_a_wide_reliable_network():
    """Each link of a cubic graph is in two stars, and its ends may have a rare triangle."""
    graph = nx.random_regular_graph(3, 600, seed=2)
    network = netrel.Network(range(600), list(graph.edges()), link_failure=1e-6)
    result = estimate(network, None, options={"sensitivities": True})
    triangles = nx.triangles(graph)
    for ends, slope in zip(graph.edges(), result.series["link_sensitivity"].values, strict=True):
        leaves = 0 if set(graph[ends[0]]) & set(graph[ends[1]]) else sum(map(triangles.get, ends))
        assert slope == pytest.approx((2 + leaves) * 1e-12, rel=0.01)
