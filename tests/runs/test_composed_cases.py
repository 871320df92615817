"""The truths of the composed cases, at sizes that enumeration and the method `exact` can reach."""

import pytest

import netrel
from scripts.calibration import composed, truths
from scripts.calibration.cases import Draws
from scripts.calibration.composed import bipartite, chain, clique, ladder, mesh, ring, theta
from tests import oracle

TINY = {
    "clique": mesh([clique(5, 0.6)], [], 0),
    "twins": mesh([clique(3, 0.3), clique(3, 0.4)], chain(2), 0.2, 2),
    "bipartite": mesh([bipartite(2, 3, 0.3), clique(2, 0.2)], chain(2), 0.1, 2),
    "ring": mesh([clique(2, 0.3)] * 4, ring(4), [0.1, 0.2, 0.3, 0.4]),
    "routes": mesh([clique(3, 0.3)] * 2, chain(2), 0.2, 2, 2, gateways=1),
    "sound": mesh([clique(3, 1e-9, sound=True)] * 2, chain(2), 0.2, 2, 2),
    "gateways": mesh([clique(3, 0.3)] * 2, chain(2), 0.2, gateway_q=0.1),
    "nodes": mesh([clique(4, 0.3, 0.2)], [], 0),
    "trees": composed.with_trees(mesh([clique(2, 0.3)] * 3, ring(3), 0.2), Draws(0), 1, 0.1, 0.4),
}


def enumerated_loss(layout, ask):
    network = composed.shuffled(layout.design, Draws(1))
    measure = composed.measure_of(layout, ask)
    value = oracle.enumerate_value(network, measure)
    return abs(value - oracle.state_value(network, measure, network.ends.tolist()))


@pytest.mark.parametrize("ask", [*composed.EVERY, "spots-clusters", "half", "most"])
@pytest.mark.parametrize("name", TINY)
def test_the_sweep_agrees_with_enumeration(name, ask):
    expected = enumerated_loss(TINY[name], ask)
    if name == "sound" and ask == "spots-clusters":
        # Only a split site makes three clusters, so the bound must refuse.
        with pytest.raises(ArithmeticError):
            composed.loss_of(TINY[name], ask)
    else:
        assert composed.loss_of(TINY[name], ask) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("ask", ["two", "several", "all", "clusters"])
@pytest.mark.parametrize("joins", [ring(6), ladder(3), theta(4)])
@pytest.mark.parametrize("time", [1, 5])
def test_meshes_and_their_curves_agree_with_exact(joins, ask, time):
    sites = [clique(5, 0.3), bipartite(3, 3, 0.2)] * 3
    layout = mesh(sites, joins, 0.05, gateways=2, gateway_q=0.01)
    given, measure = composed.shuffled(layout.design, Draws(2)), composed.measure_of(layout, ask)
    failure = {"link_failure": given.link_failure**time, "node_failure": given.node_failure**time}
    network = netrel.Network(given.nodes, given.ends, **failure)
    exact = netrel.estimate(network, measure, method="exact", store=False).value
    case = composed.ComposedCase("mesh", given, measure, ask=ask, layout=layout)
    assert composed.curve_truth(case, time) == pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("layout", "ask"),
    [
        (TINY["clique"], "two-path"),
        (mesh([clique(4, 0.3), clique(3, 0.2)], chain(2), 0.1), "two-path"),
        (mesh([clique(3, 1e-12, sound=True)] * 3, ring(3), 0.2), "two-path"),
        (mesh([clique(3, 1e-12, sound=True)] * 3, ring(3), 0.2), "two-path-given"),
    ],
)
def test_two_path_losses_agree_with_enumeration(layout, ask):
    network = composed.shuffled(layout.design, Draws(0))
    expected = truths.enumerated(network, composed.measure_of(layout, ask))
    assert composed.loss_of(layout, ask) == pytest.approx(expected, rel=1e-7)


def test_a_wide_clique_agrees_with_exact_arithmetic():
    expected = float(truths.CompleteGraph(2e-5).pair_apart(22))
    loss = composed.loss_of(mesh([clique(22, 2e-5)], [], 0), "two")
    assert loss == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_cases_are_many_mostly_wide_and_named_apart():
    cases = composed.composed_cases()
    assert len({case.name for case in cases}) == len(cases) >= 150
    assert sum(map(composed.is_wide, cases)) >= 115
