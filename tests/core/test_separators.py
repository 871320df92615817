"""The reduction by two-node separators, against enumeration and closed forms."""

import itertools
from functools import cache, partial

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel import EachPair, Network, RiskGroup, Supply, Unreliability
from netrel._algorithms.subnetworks import subnetworks_of
from netrel._core.reduction import Goal
from netrel._core.reductions import registry, separators
from netrel._core.reductions.registry import REDUCTIONS
from netrel._ext.sampling.stop import Stop
from netrel._methods import cuts
from netrel._problem.building import build_problem
from scripts.calibration.truths import CompleteGraph
from tests.enumeration import States

QUIET = {"store": False, "workers": 1}
SENSITIVITIES = {"sensitivities": True}
KINDS = ["two", "three", "clusters", "supply", "pairs", "groups", "one-way", "one-way supply"]
KINDS += ["gates", "flow", "one-way shortfall"]


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-16)


@cache
def case(kind, seed):
    """A ring of three nodes, of which two sides are bridge networks. Return what is true of it."""
    random, ends = np.random.default_rng([seed, KINDS.index(kind)]), [(0, 2)]
    for one, other, first in ((0, 1, 3), (random.integers(2), 2, 5)):
        ends += [(one, first), (one, first + 1), (first, first + 1)]
        ends += [(first, other), (first + 1, other)]
    ends = np.array([x[:: random.choice([1, -1], p=[0.8, 0.2])] for x in [*ends, (1, 2)]])
    nodes, groups = np.zeros(7), []
    nodes[random.choice(7, 2, replace=False)] = 0.1 * (seed % 2)
    if kind == "groups":  # one within a bridge network, and now and then one across
        groups = [
            RiskGroup("a", 0.05, links=[1, 2]),
            RiskGroup("b", 0.02, links=[0, 11 - seed % 3]),
        ]
    if kind == "gates":  # the first parts the poles of a bridge network, and the second may not
        groups = [
            RiskGroup("a", 0.05, links=[0, 1, 2]),
            RiskGroup("b", 0.02, links=[4, 5, 9, 10 + seed % 3 // 2]),
        ]
    capacity = np.array([1, *[3] * 10, 2]) if kind.endswith(("flow", "shortfall")) else None
    network = Network(
        range(7),
        ends,
        capacity=capacity,
        link_failure=random.choice([0.4, 0.2, 0.05], len(ends)),
        node_failure=nodes,
        risk_groups=groups,
        one_way=random.random(len(ends)) < 0.4 if "one-way" in kind else None,
    )
    states = States(network)
    lost = {node: np.isinf(hops) for node, hops in states.hops(["0"]).items()}
    measure, losses = {
        "three": (Unreliability([0, 1, 2]), lost["1"] | lost["2"]),
        "clusters": (Unreliability([0, 1, 2], max_clusters=2), states.clusters("012") > 2),
        "supply": (Supply([0], [1, 2], {1: 1, 2: 3}), lost["1"] + 3.0 * lost["2"]),
        "pairs": (EachPair(pairs=[(0, 1), (1, 2)]), 1.0 * lost["1"] + states.apart(1, 2)),
        "one-way": (Unreliability([1, 2], sources=[0]), lost["1"] | lost["2"]),
    }.get(kind.replace("one-way s", "s"), (Unreliability([0, 2]), lost["2"]))
    if capacity is not None:
        short = states.shortfall(["0"], {"2": 3 - (kind == "flow")})
        measure, losses = Unreliability([2], sources=[0], min_flow=2), short > 0
        if kind != "flow":
            measure, losses = Supply([0], [2], {2: 3}, capacities=True), short - short.min()
    slopes = [states.slope(1.0 * losses, link) for link in range(len(ends))]
    return network, measure, states.mean(1.0 * losses), np.array(slopes)


@pytest.fixture
def even_the_smallest(monkeypatch):
    """Factor before any engine is tried, since those would solve these networks as they are."""
    kinds = [separators.Separators if x is separators.LargeSeparators else x for x in REDUCTIONS]
    monkeypatch.setattr(registry, "REDUCTIONS", kinds)
    monkeypatch.setattr(separators.Separators, "follows_engines", False)


@pytest.mark.parametrize("kind", KINDS)
def test_exact_values_and_sensitivities(even_the_smallest, kind):
    factored = 0
    for seed in range(6):
        network, measure, loss, slopes = case(kind, seed)
        assert netrel.estimate(network, measure, method="exact", **QUIET).loss == close(loss)
        result = netrel.estimate(network, measure, method="exact", options=SENSITIVITIES, **QUIET)
        assert result.series["link_sensitivity"].values == close(slopes)
        if if_up := result.series.get("link_loss_if_up"):
            assert if_up.values == close(loss - network.link_failure * slopes)
        factored += "subnetworks" in result.details
    assert factored >= 4


@pytest.mark.parametrize("is_outside_wide", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_sampled_subnetworks_give_unbiased_answers(
    even_the_smallest, monkeypatch, kind, is_outside_wide
):
    monkeypatch.setattr(separators, "_STEPS_PER_LINK", 0)
    if is_outside_wide:
        monkeypatch.setattr(separators, "_solver", lambda *arguments: None)
        monkeypatch.setattr(cuts, "Goal", partial(Goal, is_retry=True))
    scores, factored = [], 0
    for seed, options in itertools.product(range(2), ({}, SENSITIVITIES)):
        network, measure, loss, slopes = case(kind, seed)
        budget = {"rel_error": 0.001 if options else 0.003}
        run = partial(netrel.estimate, network, measure, method="cuts", options=options, seed=seed)
        result = run(**budget, **QUIET)
        if options and result.samples < 100_000:  # the sensitivities are less precise than the loss
            result = run(samples=100_000, **QUIET)
        if series := result.series.get("link_sensitivity"):  # so that 2% is five errors of the sum
            shortfall = np.hypot.reduce(series.std_errors) / (0.004 * slopes.sum())
            if shortfall > 1:
                result = run(samples=int(result.samples * min(shortfall**2, 10)), **QUIET)
        assert abs(result.loss - loss) <= 4 * result.std_error + 1e-12 * loss
        assert result.exact or result.bounds[0] <= loss <= result.bounds[1]
        factored += "subnetworks" in result.details and not result.exact
        if series := result.series.get("link_sensitivity"):
            scores += list((series.values - slopes) / (np.array(series.std_errors) + 1e-12))
            assert np.sum(series.values) == pytest.approx(slopes.sum(), rel=0.02)
    assert np.abs(scores).max() < 4.5
    assert factored


@pytest.mark.parametrize("seed", range(12))
def test_opposite_links_and_nodes_with_one_way_in(seed):
    """Pairs of opposite links become one only if they are alike, and no risk group holds them."""
    random = np.random.default_rng(seed)
    pairs = np.array([(0, 1), (0, 2), (1, 2), (1, 3), (2, 4)])
    ends, q = np.vstack((pairs, pairs[:, ::-1], [(3, 4), (3, 5), (4, 5)])), [0.3, 0.3, 0.3, 0.1]
    network = Network(
        range(6),
        ends,
        link_failure=random.choice(q, len(ends)),
        node_failure=[0, 0, 0, 0.2, 0.1, 0],
        one_way=np.ones(len(ends), bool),
        capacity=random.choice([1, 1, 1, 2], len(ends)),
        risk_groups=[RiskGroup("a", 0.1, links=[2, 10])][: seed % 2],
    )
    states = States(network)
    hops = states.hops(["0"])["5"]
    for asked, losses in (
        ({}, np.isinf(hops)),
        ({"max_hops": 3}, hops > 3),
        ({"min_flow": 2}, states.shortfall(["0"], {"5": 2}) > 0),
    ):
        result = netrel.estimate(network, Unreliability([5], sources=[0], **asked), **QUIET)
        assert result.loss == close(states.mean(1.0 * losses))


@pytest.mark.parametrize("seed", range(40))
def test_the_subnetworks_are_all_that_two_nodes_separate(seed):
    graph = nx.gnm_random_graph(14, 20 + seed % 8, seed=seed)
    graph = nx.convert_node_labels_to_integers(
        graph.subgraph(max(nx.biconnected_components(graph), key=len))
    )
    terminals, behind = {0, 1, 2}, set()
    for pair in itertools.combinations(graph, 2):
        for nodes in nx.connected_components(graph.subgraph(set(graph) - set(pair))):
            behind |= set() if nodes & terminals else nodes
    network = Network.from_networkx(graph, link_failure=0.1)
    problem = build_problem(network, Unreliability(sorted(terminals)))
    found = subnetworks_of(problem, Stop())
    inner = [set(problem.ends[each.links].ravel().tolist()) - set(each.poles) for each in found]
    names = np.array(network.nodes)[network._canonical.node_order].astype(int)
    assert sorted(names[[node for nodes in inner for node in nodes]]) == sorted(behind)


def chains_of_cliques(chains, length, size, q):
    """They all lead from node 0 to node 1. Return the unreliability too."""
    names, ends = itertools.count(2), []
    for _ in range(chains):
        for poles in itertools.pairwise([0, *itertools.islice(names, length - 1), 1]):
            ends += itertools.combinations([*poles, *itertools.islice(names, size - 2)], 2)
    one = float(CompleteGraph(q).pair_apart(size))
    network = Network(range(next(names)), ends, link_failure=q)
    return network, (-np.expm1(length * np.log1p(-one))) ** chains


@pytest.mark.parametrize("q", [0.6, 0.1])
def test_four_parallel_chains_of_six_wide_cliques(q):
    network, truth = chains_of_cliques(4, 6, 15, q)
    result = netrel.estimate(network, Unreliability([0, 1]), rel_error=1e-3, seed=1, **QUIET)
    assert not result.warnings
    assert abs(result.loss - truth) <= 4 * result.std_error
    assert truth / 2 < result.bounds[0] <= truth <= result.bounds[1]


def test_exact_solves_branches_that_are_too_wide_together():
    network, truth = chains_of_cliques(5, 2, 10, 0.3)
    result = netrel.estimate(
        network, Unreliability([0, 1]), method="exact", memory_limit="20MB", **QUIET
    )
    assert result.loss == pytest.approx(truth, rel=1e-10, abs=0)


def test_nesting_without_end_is_cut_short():
    """The terminals are the first rung of a ladder of cliques, so each rung separates the rest."""
    ends = [x for at in range(0, 1200, 2) for x in itertools.combinations(range(at, at + 4), 2)]
    network = Network(range(1202), ends, link_failure=0.3)
    long = netrel.estimate(network, Unreliability([0, 1]), **QUIET)
    short = Network(range(82), ends[:240], link_failure=0.3)
    truth = netrel.estimate(short, Unreliability([0, 1]), method="frontier", **QUIET)
    assert long.exact
    assert truth.exact
    assert long.loss == pytest.approx(truth.loss, rel=1e-9)
