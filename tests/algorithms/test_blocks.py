"""Pairs and components by blocks, against enumeration, closed forms and two-terminal answers."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import netrel
from netrel import Components, ConnectedPairs, Network
from netrel._algorithms.simplify import simplify
from netrel._core.reduction import Goal
from netrel._core.reductions import block_tree
from netrel._core.reductions.certain import CertainParts
from netrel._ext.blocks.search import BlockSearch
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._problem.building import build_problem
from tests import oracle

MEASURES = pytest.mark.parametrize(
    "measure", [ConnectedPairs(), Components()], ids=["pairs", "components"]
)


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


def network_of(ends, link_failure, node_failure=None):
    names = [str(node) for node in range(np.max(ends) + 1)]
    return Network(names, ends, link_failure=link_failure, node_failure=node_failure)


def ring(size):
    return [(node, (node + 1) % size) for node in range(size)]


def exact(network, measure, **settings):
    return netrel.estimate(network, measure, method="exact", store=False, **settings)


def fold(problem, work_limit=10**9, memory_limit=10**9):
    """Return the loss that is settled, the problem that is left, and the kernel's steps."""
    goal, kernels = Goal(work_limit, memory=memory_limit), []

    def watched(*arguments, **limits):
        kernels.append(BlockSearch(*arguments, **limits))
        return kernels[0]

    simple = CertainParts.of(problem, goal, Stop())
    with mock.patch.object(block_tree, "BlockSearch", watched):
        found = block_tree.BlockTree.of(simple.child, goal, Stop())
    settled, rest = simple.loss([found.known.loss]), next(iter(found.children), None)
    return SimpleNamespace(settled=settled, rest=rest, work=kernels[0].work, details=found.details)


def enumerated_loss(problem):
    """The loss with node weights, as a sum of terms that are not negative."""
    count, weight = problem.node_count, problem.weights.tolist()
    failures = {"link_failure": problem.link_failure, "node_failure": problem.node_failure}
    network = Network([str(node) for node in range(count)], problem.ends, **failures)
    intact = oracle.labels_of(count, problem.ends.tolist())
    pairs = [(u, v) for u, v in itertools.combinations(range(count), 2) if intact[u] == intact[v]]

    def loss(label):
        if problem.question.kind == "components":
            return len(set(label)) - len(set(intact))
        return sum(weight[u] * weight[v] for u, v in pairs if label[u] != label[v])

    return math.fsum(p * loss(oracle.labels_of(count, up)) for p, up in oracle.states(network))


def glued_blocks(seed, count, largest, scale=1.0, failing_nodes=0.3):
    """Bridges and rings with chords, each of which shares a node with those before it."""
    rng = np.random.default_rng(seed)
    ends, total = [], 1
    for size in rng.integers(2, largest + 1, count):
        nodes = np.array([rng.integers(total), *range(total, total + size - 1)])
        chords = rng.integers(size, size=(rng.integers(size), 2)).tolist()
        ends += nodes[(ring(size) if size > 2 else [(0, 1)]) + chords].tolist()
        total += size - 1
    link_failure = scale * rng.uniform(0.01, 0.9, len(ends)) * (rng.random(len(ends)) > 0.1)
    node_failure = scale * rng.uniform(0.01, 0.9, total) * (rng.random(total) < failing_nodes)
    return network_of(rng.permutation(total)[np.array(ends)], link_failure, node_failure)


@MEASURES
@pytest.mark.parametrize("failing_nodes", [False, True])
def test_small_multigraphs_match_enumeration_whatever_is_left(measure, failing_nodes):
    for seed in range(40):
        problem = build_problem(oracle.random_network(seed, failing_nodes=failing_nodes), measure)
        if seed % 2:
            weight = np.random.default_rng(seed).uniform(1, 9, problem.node_count)
            problem = replace(problem, node_weight=weight)
        truth, whole, trees = enumerated_loss(problem), fold(problem), fold(problem, 0)
        assert whole.rest is None
        assert whole.settled == close(truth), seed
        assert trees.work == 0
        assert trees.settled + (enumerated_loss(trees.rest) if trees.rest else 0) == close(truth)


@MEASURES
@pytest.mark.parametrize("scale", [1, 1e-20])
def test_trees_of_blocks_match_enumeration(measure, scale):
    problems = (build_problem(glued_blocks(seed, 3, 4, scale), measure) for seed in range(200))
    small = (each for each in problems if np.count_nonzero(each.part_failure) <= 11)
    for problem in itertools.islice(small, 10):
        truth = enumerated_loss(problem)
        assert fold(problem).settled == close(truth)
        assert fold(simplify(problem).problem).settled == close(truth)


@MEASURES
@pytest.mark.parametrize("scale", [1, 1e-20])
def test_the_settled_loss_and_the_rest_add_up_under_any_limit(measure, scale):
    for seed in range(6):
        problem = build_problem(glued_blocks(seed, 14, 8, scale), measure)
        whole, left = fold(problem), set()
        limits = [(int(share * whole.work), 10**9) for share in (0, 0.03, 0.1, 0.3, 0.7)]
        for work_limit, memory_limit in [*limits, (10**9, 0), (10**9, 400)]:
            part = fold(problem, work_limit, memory_limit)
            assert part.work <= work_limit
            left.add(part.details.get("blocks_left"))
            if (rest := part.rest) is not None:
                assert rest.question == problem.question
                assert rest.is_terminal.all()
                assert (rest.part_failure < 1).all()
                assert (rest.ends[:, 0] != rest.ends[:, 1]).all()
                assert (rest.node_weight is None) == (measure == Components())
            assert part.settled + (fold(rest).settled if rest else 0) == close(whole.settled)
        assert len(left) > 2


@pytest.mark.parametrize(("q", "pairs", "extra"), [(0.0, 0, 0), (1.0, 6, 3)])
def test_a_network_in_which_nothing_is_left_to_chance(q, pairs, extra):
    for measure, truth in (ConnectedPairs(), pairs), (Components(), extra):
        folded = fold(build_problem(network_of(ring(4), q), measure))
        assert (folded.settled, folded.rest) == (truth, None)


def test_only_pairs_keep_the_path_between_two_blocks_that_are_left():
    ends = [*ring(3), (2, 3), (3, 4), (4, 5), (5, 6), (6, 4), (3, 7), (7, 8), (7, 8)]
    network = network_of(ends, 0.5)
    rest = fold(build_problem(network, ConnectedPairs()), 0).rest
    assert rest.link_count == 8
    assert sorted(rest.node_weight) == [1] * 6 + [1 + 0.5 + 0.5 * 0.75]
    assert fold(build_problem(network, Components()), 0).rest.link_count == 6


@pytest.mark.parametrize("scale", [0.5, 1e-15])
@pytest.mark.parametrize("seed", range(2))
def test_pairs_are_the_sum_of_two_terminal_answers(seed, scale):
    network = glued_blocks(seed, 3, 9, scale, failing_nodes=seed / 2)
    pairs = itertools.combinations(network.nodes, 2)
    truth = math.fsum(exact(network, netrel.Unreliability(pair)).loss for pair in pairs)
    assert exact(network, ConnectedPairs()).loss == close(truth)


def test_two_grids_that_share_a_node_match_two_terminal_answers():
    grid = netrel.read_network("grid:3x4", link_failure=0.1).ends
    network = network_of(np.concatenate((grid, np.where(grid == 5, 6, grid + 12))), 0.2, 0.05)
    pairs = itertools.combinations(set(network.nodes) - {"17"}, 2)
    truth = math.fsum(exact(network, netrel.Unreliability(pair)).loss for pair in pairs)
    assert exact(network, ConnectedPairs()).loss == close(truth)


def test_the_widest_frontier_loses_only_corners_at_a_tiny_q():
    grid = netrel.read_network("grid:13x13", link_failure=1e-120)
    for measure, truth in (ConnectedPairs(), 4 * 168e-240), (Components(), 4e-240):
        folded = fold(build_problem(grid, measure), 10**12)
        assert folded.details["frontier_width"] == 13
        assert folded.settled == close(truth)


def test_many_chains_between_two_nodes_are_narrow():
    count, q = 500, 0.9
    ends = [(hub, 2 + chain) for chain in range(count) for hub in (0, 1)]
    folded = fold(build_problem(network_of(ends, q), Components()))
    assert folded.details["frontier_width"] <= 3
    assert folded.settled == close(count * q**2 + (1 - (1 - q) ** 2) ** count)


def any_of(count, q):
    return -np.expm1(count * np.log1p(-q))


@pytest.mark.parametrize("q", [0.3, 1e-4, 1e-30])
def test_a_long_ring(q):
    size, apart = 3000, np.arange(1, 3000)
    network = network_of(ring(size), q)
    pairs = size / 2 * (any_of(apart, q) * any_of(size - apart, q)).sum()
    assert exact(network, ConnectedPairs()).loss == close(pairs)
    extra = size * Fraction(q) - 1 + (1 - Fraction(q)) ** size
    assert exact(network, Components()).loss == close(float(extra))


@pytest.mark.parametrize("q", [0.3, 1e-4, 1e-30])
def test_a_long_path_with_failing_nodes_needs_no_work(q):
    size, apart = 20_000, np.arange(1, 20_000)
    network = network_of(ring(size)[:-1], q, q)
    pairs = ((size - apart) * any_of(2 * apart + 1, q)).sum()
    for measure, truth in (ConnectedPairs(), pairs), (Components(), (size - 1) * any_of(3, q)):
        folded = fold(build_problem(network, measure), 0, 0)
        assert folded.rest is None
        assert folded.settled == close(truth)


def test_a_ring_with_many_leaves():
    leaves = [(leaf // 200, 100 + leaf) for leaf in range(20_000)]
    loss = exact(network_of(ring(100) + leaves, 1e-4), ConnectedPairs()).loss
    assert loss == pytest.approx(43545.3, abs=0.05)


@MEASURES
@pytest.mark.parametrize("name", ["grid:12x12", "grid:40x40", "hypercube:7"])
def test_a_wide_block_is_left_without_spending_the_budget(measure, name):
    problem = build_problem(netrel.read_network(name, link_failure=0.01), measure)
    folded = fold(problem, 5_000_000)
    assert folded.settled == 0
    assert folded.rest.link_count == problem.link_count
    assert folded.work < 500_000


def test_given_disconnected_divides_by_the_chance_of_a_split():
    measure = ConnectedPairs(given_disconnected=True)
    cuts = [apart * (6 - apart) for apart in range(1, 6)]
    assert exact(network_of(ring(6), 1e-30), measure).loss == close(np.mean(cuts))
    apart = network_of([(0, 1), (2, 3)], 0.25)
    assert exact(apart, measure).loss == close(0.5)
    with pytest.raises(netrel.InputError, match="never be disconnected"):
        exact(network_of(ring(6), 0.0), measure)
    with pytest.raises(netrel.LimitError, match="too small to divide by"):
        exact(network_of(ring(6), 1e-200), measure)


@MEASURES
def test_exact_refuses_with_advice(measure):
    with pytest.raises(netrel.LimitError, match=r"at most 13 nodes .* auto"):
        exact(netrel.read_network("grid:30x30", link_failure=0.1), measure)
    grid = netrel.read_network("grid:10x10", link_failure=0.1)
    with pytest.raises(netrel.LimitError, match=r"auto .* --memory-limit"):
        exact(grid, measure, memory_limit=10**5)
    with pytest.raises(netrel.InputError, match=r"no sensitivities .* use auto"):
        exact(grid, measure, options={"sensitivities": True})


def test_a_stop_is_heeded():
    problem, stop = build_problem(network_of(ring(5), 0.1), Components()), Stop()
    stop.set()
    with pytest.raises(Stopped):
        block_tree.BlockTree.of(problem, Goal(99), stop)
