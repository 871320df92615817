"""The working graphs of the recursive methods: their steps keep Q, and they can be undone."""

import numpy as np
import pytest

import netrel
from netrel._ext.recursive.factoring import Factoring
from netrel._ext.recursive.lists import ListGraph
from netrel._ext.recursive.masks import MaskGraph
from netrel._ext.sampling.stop import Stop
from netrel._problem.building import build_problem
from tests import oracle

FORMS = ["masks", "lists", "unreduced"]


def working(network, measure, form, with_pathset):
    """Built from the raw problem, so that loops and probabilities of 0 and 1 reach the kernel."""
    graph = build_problem(network, measure).graph
    if form == "masks":
        return MaskGraph(graph, 0.0, with_pathset)
    return ListGraph(graph, with_pathset, form == "lists", Stop())


def factored(graph, memory=10**6):
    walk = Factoring(graph, memory)
    assert walk.advance(10**10, Stop())
    assert walk.progress == pytest.approx(1)
    return walk.unreliability


def mesh(seed, nodes, links):
    """A random multigraph around a ring, with failing nodes and some links that never fail."""
    rng = np.random.default_rng(seed)
    ring = [(node, (node + 1) % nodes) for node in range(nodes)]
    ends = ring + rng.integers(nodes, size=(links - nodes, 2)).tolist()
    network = netrel.Network(
        range(nodes),
        ends,
        link_failure=rng.uniform(0.01, 0.6, links) * (rng.random(links) < 0.85),
        node_failure=rng.uniform(0.01, 0.3, nodes) * (rng.random(nodes) < 0.3 * (seed % 3)),
    )
    terminals = rng.choice(nodes, rng.integers(2, nodes // 2 + 1), replace=False).tolist()
    return network, netrel.Unreliability(terminals)


def enumerate_remainder(graph):
    lost, ends, link_failure, node_failure, is_terminal = graph.remainder()
    if sum(is_terminal) == 1:
        return lost
    if not ends:
        return 1.0
    network = netrel.Network(
        range(len(is_terminal)), ends, link_failure=link_failure, node_failure=node_failure
    )
    terminals = np.flatnonzero(is_terminal).tolist()
    return lost + (1 - lost) * oracle.enumerate_value(network, netrel.Unreliability(terminals))


@pytest.mark.parametrize("seed", range(40))
def test_every_form_of_the_recursion_adds_up_to_enumeration(seed):
    network = oracle.random_network(seed, failing_nodes=seed % 2 == 1)
    measure = oracle.random_measure(seed, network, "terminals")
    truth = pytest.approx(oracle.enumerate_value(network, measure), rel=1e-12, abs=0)
    for form in FORMS:
        for with_pathset in (False, True):
            assert factored(working(network, measure, form, with_pathset)) == truth


@pytest.mark.parametrize("seed", range(30))
def test_every_form_agrees_with_the_sweep_on_deeper_recursions(seed):
    network, measure = mesh(seed, 11, 24)
    sweep = netrel.estimate(network, measure, method="exact", store=False).value
    for form in FORMS:
        for with_pathset in (False, True):
            value = factored(working(network, measure, form, with_pathset))
            assert value == pytest.approx(sweep, rel=1e-12, abs=0)


@pytest.mark.parametrize("with_pathset", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_reductions_keep_the_unreliability(seed, with_pathset):
    network, measure = mesh(seed, 6, 11)
    truth = oracle.enumerate_value(network, measure)
    graph = working(network, measure, "lists", with_pathset)
    assert enumerate_remainder(graph) == pytest.approx(truth, rel=1e-12)
    total, undecided, up, chances = graph.step()
    assert total + undecided + up == pytest.approx(1)
    for branch in np.flatnonzero(chances):
        graph.descend(branch)
        total += chances[branch] * enumerate_remainder(graph)
        graph.undo()
    assert total == pytest.approx(truth, rel=1e-12)


@pytest.mark.parametrize("with_pathset", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_step_leaves_nothing_to_reduce(seed, with_pathset):
    graph = working(*mesh(seed, 30, 80), "lists", with_pathset)
    undecided = 0
    for branch in np.flatnonzero(graph.step()[3]):
        graph.descend(branch)
        _, ends, _, _, is_terminal = graph.remainder()
        if sum(is_terminal) > 1:
            undecided += 1
            degrees = np.bincount(np.array(ends, int).ravel(), minlength=len(is_terminal))
            assert len(set(ends)) == len(ends)
            assert np.all(np.where(is_terminal, degrees != 1, degrees > 2))
        graph.undo()
    assert undecided


@pytest.mark.parametrize("with_pathset", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_undo_restores_every_byte_after_few_changes_or_many(form, with_pathset):
    rng = np.random.default_rng(1)
    network, measure = mesh(1, *((64, 150) if form == "masks" else (400, 900)))
    graph = working(network, measure, form, with_pathset)
    start, first = bytes(graph), graph.step()
    for steps in [1, 2, 1000, 1, 3, 8, 30, 1]:
        for _ in range(steps):
            if (branches := np.flatnonzero(graph.step()[3])).size:
                graph.descend(rng.choice(branches))
        assert bytes(graph) != start
        graph.undo()
        assert bytes(graph) == start
        np.testing.assert_equal(graph.step(), first)


@pytest.mark.parametrize("form", FORMS)
def test_factoring_gives_the_same_bits_with_room_for_one_copy_or_for_all(form):
    graph = working(*mesh(4, 11, 24), form, True)
    assert len({factored(graph, memory) for memory in (0, 4000, 8000, 10**6)}) == 1


def test_a_mask_graph_refuses_what_it_cannot_hold():
    with pytest.raises(ValueError, match="at most 64 nodes"):
        working(*mesh(1, 65, 100), "masks", True)
