"""The importance measures against their definitions, by enumeration."""

import math

import pytest

import netrel
from tests import oracle


def assert_by_definition(network, measure):
    ranking = netrel.importance(network, measure, store=False)
    loss = oracle.enumerate_value(network, measure)
    nodes = len(network.nodes) if network.node_failure.any() else 0
    assert len(ranking.entries) == len(network.links) + nodes
    for entry in ranking.entries:
        up, down = (
            oracle.enumerate_value(
                oracle.with_failure(network, entry.part, entry.position, failure), measure
            )
            for failure in (0, 1)
        )
        assert entry.birnbaum == pytest.approx(down - up, rel=1e-9, abs=1e-12 * down)
        if loss:
            assert entry.criticality == pytest.approx(1 - up / loss, abs=1e-9)
            assert entry.achievement_worth == pytest.approx(down / loss, rel=1e-9)
            assert entry.reduction_worth == pytest.approx(loss / up if up else math.inf, rel=1e-9)
    ranked = [entry.birnbaum for entry in ranking.entries]
    assert ranked == pytest.approx(sorted(ranked, reverse=True), rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(10))
def test_importances_on_random_networks(seed):
    network = oracle.random_network(seed, failing_nodes=seed % 2)
    assert_by_definition(network, oracle.random_measure(seed, network, "terminals"))


def test_a_bridge_beside_cuts_of_1e_18_keeps_every_digit():
    ends = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (3, 4)]
    network = netrel.Network(range(5), ends, link_failure=[1e-6] * 6 + [0.01])
    assert_by_definition(network, netrel.Unreliability())


def test_a_method_without_importances_names_those_with():
    network = netrel.read_network("bridge", link_failure=0.1)
    with pytest.raises(netrel.InputError, match="use auto, exact"):
        netrel.importance(network, method="turnip")
