"""Networks with long chains of links, whose failures are gathered before they are solved."""

import itertools
import random
from dataclasses import replace

import networkx as nx
import pytest

import netrel
from netrel import EachPair, Network, RiskGroup, Supply, Unreliability
from netrel._core.engines.choice import Solved
from netrel._core.reduction import Goal
from netrel._core.reductions.chains import Chains, SampledChains
from netrel._ext.sampling.stop import Stop
from netrel._problem.building import build_problem

QUIET = {"store": False, "workers": 1, "seed": 1}
ASKED = {
    "one-way": Unreliability([2, 3], sources=[0]),
    "hops": Unreliability([3], sources=[0, 1], max_hops=5),
    "flow": Unreliability([3], sources=[0], min_flow=1.5),
    "supply": Supply([0], [2, 3], capacities=False),
    "shortfall": Supply([0], [2, 3], demand=1.2),
}


def chained(seed):
    """A clique of four whose links are chains of every kind, with spurs and a risk group."""
    pick, links, new = random.Random(seed), [], itertools.count(4)
    for one, other in itertools.combinations(range(4), 2):
        stops = [one, *itertools.islice(new, pick.randint(0, 2)), other]
        kinds = pick.choice((["both"], ["pair"], ["both", "on"], ["both", "on", "back", "pair"]))
        for tail, head in itertools.pairwise(stops):
            kind = pick.choice(kinds)
            links += [(tail, head, kind != "both")] * (kind != "back")
            links += [(head, tail, True)] * (kind in ("back", "pair"))
        links += [(stops[1], next(new), False)] * (pick.random() < 0.3)
    count = next(new)
    return Network(
        range(count),
        [link[:2] for link in links],
        link_failure=[pick.choice((0.3, 0.1, 0.02, 0.0)) for _ in links],
        node_failure=[pick.choice((0.2, 0.0)) for _ in range(count)],
        one_way=[link[2] for link in links],
        capacity=[pick.choice((1, 1.5, 2)) for _ in links],
        risk_groups=[RiskGroup("duct", 0.1, links=pick.sample(range(len(links)), 2))][: seed % 2],
    )


def gather_chains(problem):
    found = Chains.of(problem, Goal(), Stop())
    return found.children[0] if found else problem


def solve(problem, sensitivities=False):
    return Solved.of(problem, Goal(1e9, sensitivities), Stop()).known


def long_routes():
    """Seven routes of 200 links have 10^16 cuts, or one."""
    routes = ([0, *range(2 + 199 * at, 201 + 199 * at), 1] for at in range(7))
    return [link for route in routes for link in itertools.pairwise(route)]


@pytest.mark.parametrize("kind", ASKED)
def test_gathering_keeps_the_value(kind):
    """Sensitivities are found without it."""
    fewer = 0
    for seed in range(25):
        network = chained(seed)
        truth = netrel.importance(network, ASKED[kind], method="exact", **QUIET).result
        found = netrel.estimate(network, ASKED[kind], method="exact", **QUIET)
        assert found.value == pytest.approx(truth.value, rel=1e-11, abs=1e-14), seed
        problem = build_problem(network, ASKED[kind])
        fewer += (problem.part_failure > 0).sum() - (
            gather_chains(problem).part_failure % 1 > 0
        ).sum()
    assert fewer > 100


@pytest.mark.parametrize(
    "measure", [Unreliability([0, 2, 3]), Supply([0, 1], [2, 3]), EachPair([0, 1, 3])], ids=str
)
def test_gathering_keeps_the_value_of_two_way_links_with_risk_groups(measure):
    for seed in range(1, 40, 2):
        old = chained(seed)
        kept = {x: getattr(old, x) for x in ("link_failure", "node_failure", "risk_groups")}
        problem = build_problem(Network(old.nodes, old.ends, **kept), measure)
        truth, found = solve(problem), solve(gather_chains(problem))
        assert found.loss == pytest.approx(truth.loss, rel=1e-11), seed


@pytest.mark.parametrize("kind", [*ASKED, "two-way"])
def test_the_derivatives_of_a_chain_go_back_to_its_parts(kind):
    compared = 0
    for seed in range(8):
        network = chained(2 * seed + 1 if kind == "two-way" else seed)  # with a risk group
        if kind == "two-way":
            kept = {x: getattr(network, x) for x in ("link_failure", "node_failure", "risk_groups")}
            network = Network(network.nodes, network.ends, **kept)
        problem = build_problem(network, ASKED.get(kind, Unreliability([0, 3])))
        if (chains := SampledChains.of(problem, Goal(sensitivities=True), Stop())) is None:
            continue
        truth = solve(problem, True).sensitivities
        found, compared = chains.combine([solve(chains.children[0], True)]), compared + 1
        is_free = problem.part_failure > 0
        expected = pytest.approx(truth[is_free], rel=1e-9, abs=1e-14)
        assert found.sensitivities[is_free] == expected, seed
    assert compared >= 4


@pytest.mark.parametrize("one_way", [False, True])
def test_the_sampled_importance_of_long_routes(one_way):
    q = 1e-5
    network = Network(range(1395), long_routes(), link_failure=q, one_way=one_way)
    measure = Unreliability([1], sources=[0])
    found = netrel.importance(network, measure, method="cuts", samples=5000, **QUIET)
    truth = (1 - (1 - q) ** 200) ** 6 * (1 - q) ** 199
    assert [x.birnbaum for x in found.entries] == pytest.approx([truth] * 1400, rel=0.005)
    assert not any(entry.warning for entry in found.entries)


def test_long_routes_of_which_two_share_a_duct():
    duct = RiskGroup("duct", 1e-6, links=(0, 200))
    network = Network(range(1395), long_routes(), link_failure=1e-5, risk_groups=[duct])
    found = netrel.estimate(network, Unreliability([0, 1]), method="cuts", rel_error=0.005, **QUIET)
    route = 1 - (1 - 1e-5) ** 200
    assert found.value == pytest.approx((1e-6 + (1 - 1e-6) * route**2) * route**5, rel=0.015)
    assert not found.warnings


@pytest.mark.parametrize("more", [{}, {"max_hops": 200}, {"min_flow": 1}])
def test_long_routes_side_by_side(more):
    network = Network(range(1395), long_routes(), link_failure=1e-5, one_way=True, capacity=1)
    measure = replace(Unreliability([1], sources=[0]), **more)
    found = netrel.estimate(network, measure, method="cuts", rel_error=0.01, **QUIET)
    assert found.value == pytest.approx((1 - (1 - 1e-5) ** 200) ** 7, rel=0.01)
    assert not found.warnings


def test_without_gathering_too_many_cuts_are_warned():
    routes = ([0, *range(2 + 19 * at, 21 + 19 * at), 1] for at in range(6))
    graph = nx.DiGraph(link for route in routes for link in itertools.pairwise(route))
    network = Network.from_networkx(graph, directed=True, link_failure=1e-5)
    asked = {"method": "cuts", "options": {"reductions": False}, "samples": 300, **QUIET}
    found = netrel.estimate(network, Unreliability([1], sources=[0]), **asked)
    assert found.std_error > found.value
    assert found.warnings
