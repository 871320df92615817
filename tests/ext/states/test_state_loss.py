"""The loss and the differences of single states, against networkx and against flipping."""

import math

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel._ext.sampling.stop import Stop
from netrel._ext.states.local_loss import LocalLoss
from netrel._ext.states.loss import Evaluator
from netrel._ext.states.sensitivity import Sensitivities
from netrel._problem.building import build_problem
from netrel._problem.loss import largest_loss, smallest_loss
from tests import oracle


def sparse_problem(seed, kind, nodes, extra_links):
    """A long-limbed multigraph with bridges, loops and parallel links, at times in pieces."""
    rng = np.random.default_rng(seed)
    limbs = [(node, max(node - int(rng.geometric(0.5)), 0)) for node in range(1, nodes)]
    starts = rng.integers(nodes, size=extra_links)
    chords = np.column_stack((starts, (starts + rng.geometric(0.15, extra_links) - 1) % nodes))
    ends = np.vstack((limbs[seed % 3 :], chords))
    network = netrel.Network(range(nodes), ends, link_failure=0.1, node_failure=0.1)
    measure = oracle.random_measure(seed, network, kind)
    if kind == "largest-component":
        measure = netrel.Unreliability(min_component=nodes - 2 - seed % 4)
    elif kind == "clusters":
        measure = netrel.Unreliability((*measure.terminals, "0"), max_clusters=2)
    return build_problem(network, measure)


def networkx_value(problem, down):
    link_down, node_down = np.split(down, [problem.link_count])
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(problem.node_count))
    graph.add_edges_from(problem.ends[~link_down & ~node_down[problem.ends].any(axis=1)].tolist())
    if problem.question.kind == "two-path-pairs":
        graph.remove_edges_from(list(nx.bridges(graph)))
    parts = [list(part) for part in nx.connected_components(graph)]
    if problem.question.kind == "largest-component":
        return max(map(len, parts)) < problem.graph.min_component
    if problem.question.is_probability:
        return sum(problem.is_terminal[part].any() for part in parts) > problem.graph.max_clusters
    if problem.question.kind == "components":
        return len(parts)
    return sum(math.comb(len(part), 2) for part in parts)


def random_states(seed, problem, count, most_failures):
    rng = np.random.default_rng(seed)
    size = problem.link_count + problem.node_count
    for _ in range(count):
        down = np.zeros(size, bool)
        reach = size if rng.random() < 0.5 else problem.link_count
        down[rng.integers(reach, size=rng.integers(most_failures + 1))] = True
        yield down


@pytest.mark.parametrize("nodes", [7, 64, 65])
@pytest.mark.parametrize("kind", oracle.KINDS)
def test_the_loss_of_a_state_agrees_with_networkx(kind, nodes):
    for seed in range(4):
        problem = sparse_problem(seed, kind, nodes, nodes)
        evaluator, intact = Evaluator(problem), 0
        if not problem.question.is_probability:
            intact = networkx_value(problem, np.zeros(problem.link_count + nodes, bool))
        assert problem.state_loss().intact_value == intact
        for down in random_states(seed, problem, 8, nodes // (1 + 3 * (seed % 2))):
            assert evaluator.loss_with(down) == abs(networkx_value(problem, down) - intact)


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_differences_are_those_of_flipping_each_component(kind):
    for seed in range(12):
        problem = sparse_problem(seed, kind, 12, 4 + seed)
        evaluator, sensitivities = Evaluator(problem), Sensitivities(Evaluator(problem), False)
        for down in random_states(seed, problem, 10, 6):
            expected = [
                evaluator.loss_with(down | one) - evaluator.loss_with(down & ~one)
                for one in np.eye(len(down), dtype=bool)
            ]
            assert sensitivities.differences_with(down, Stop()).tolist() == expected


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_searching_near_the_failures_agrees_with_the_whole_network(kind):
    answers, certified = [], 0
    for seed in range(8):
        problem = sparse_problem(seed, kind, 300, 150 * (1 + seed))
        evaluator, base = Evaluator(problem), Evaluator(problem)
        sensitivities = Sensitivities(Evaluator(problem), False)
        [permanent] = random_states([seed, 1], problem, 1, 6 * (seed % 2))
        base.loss_with(permanent)
        local_loss = LocalLoss(base)
        usual = (
            None if kind == "two-path-pairs" else sensitivities.differences_with(permanent, Stop())
        )
        for down in random_states(seed, problem, 150, 12):
            loss, is_usual = local_loss.examine(np.flatnonzero(down))
            if loss is not None:
                assert loss == evaluator.loss_with(down | permanent)
                answers.append(loss)
            if is_usual and usual is not None:
                assert (sensitivities.differences_with(down | permanent, Stop()) == usual).all()
                certified += down.any()
    assert len(answers) > 300
    assert kind == "two-path-pairs" or (certified > 100 and len(set(answers)) > 1)


def test_a_link_matters_to_the_repair_of_a_node_that_is_always_down():
    ends = [*nx.complete_graph(9).edges, (8, 9)]
    network = netrel.Network(range(10), ends, link_failure=0.01, node_failure=[0] * 9 + [1])
    problem = build_problem(network, netrel.ConnectedPairs())
    evaluator = Evaluator(problem)
    evaluator.loss_with(problem.part_failure == 1)
    local_loss, leads_there = LocalLoss(evaluator), problem.node_failure[problem.ends].any(axis=1)
    assert not local_loss.examine(np.flatnonzero(leads_there))[1]
    assert local_loss.examine(np.flatnonzero(~leads_there)[:1])[1]
    series = netrel.estimate(
        network,
        netrel.ConnectedPairs(),
        method="crude-skip",
        options={"sensitivities": True},
        samples=1e5,
        seed=1,
        store=False,
    ).series["node_sensitivity"]
    assert abs(series.values[9] - 9 * 0.99) < 4 * series.std_errors[9] < 0.02


def test_more_failures_than_a_signature_has_bits():
    network = netrel.read_network("grid:3x1500", link_failure=0.1)
    problem = build_problem(network, netrel.ConnectedPairs())
    evaluator, local_loss = Evaluator(problem), LocalLoss(Evaluator(problem))
    losses = []
    for down in random_states(1, problem, 100, 180):
        down[problem.link_count :] = False
        cut_off = np.argmax(down[::-1]) % problem.node_count
        down[: problem.link_count] |= (problem.ends == cut_off).any(axis=1)
        losses.append(local_loss.examine(np.flatnonzero(down))[0])
        assert losses[-1] in (None, evaluator.loss_with(down))
    assert losses.count(None) < 10
    assert 0 not in losses


def test_the_range_of_the_loss_respects_what_is_certain():
    ends = [(0, 1), (1, 2), (2, 3), (3, 4)]
    network = netrel.Network(range(5), ends, link_failure=[0, 0.5, 0.5, 1])
    problem = build_problem(network, netrel.ConnectedPairs())
    assert problem.state_loss().intact_value == 10
    assert smallest_loss(problem) == 4
    assert largest_loss(problem) == 9
