"""Crude Monte Carlo by words, against enumeration, exact sweeps and closed forms."""

import itertools
import math
import threading
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import netrel
from netrel import Components, ConnectedPairs, Network, TwoPathPairs, Unreliability
from netrel._ext.crude.bit_parallel import BitParallelSampler
from netrel._ext.crude.crude import CrudeSampler
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._problem.building import build_problem
from tests import oracle

KINDS = (*oracle.CRITERIA, "pairs", "components")
MEASURES = {
    "all": Unreliability(),
    "terminals": Unreliability([0, 61, 119]),
    "clusters": Unreliability(range(0, 120, 7), max_clusters=2),
    "largest-component": Unreliability(min_component=112),
    "pairs": ConnectedPairs(),
    "components": Components(),
}


def draw(sampler, samples, seed=0):
    moments = sampler.run(np.random.SFC64(seed), samples, Stop()).moments
    assert moments.observations == samples
    return moments


def assert_mean(moments, expected, within=math.inf):
    """`within` is the relative bias that the comparison must be able to see."""
    assert abs(moments.mean - expected) <= 4.5 * moments.std_error + 1e-12 * abs(expected)
    assert moments.std_error == 0 or 4.5 * moments.std_error < within * expected


def network_of(graph, link_failure, node_failure=None):
    graph = nx.convert_node_labels_to_integers(graph)
    ends = list(graph.edges())
    return Network(range(len(graph)), ends, link_failure=link_failure, node_failure=node_failure)


def strip(failing_nodes):
    rng = np.random.default_rng(1)
    nodes = rng.uniform(0, 0.01, 120) if failing_nodes else None
    return network_of(nx.grid_2d_graph(30, 4), rng.uniform(0.05, 0.4, 206), nodes)


def state_loss(problem, down):
    links, count = problem.link_count, problem.node_count
    is_up = ~(down[:links] | down[links + problem.ends].any(axis=1))
    label = np.array(oracle.labels_of(count, problem.ends[is_up].tolist()))
    intact = np.array(oracle.labels_of(count, problem.ends.tolist()))
    if problem.question.rule == "clusters":
        return float(len(set(label[problem.is_terminal != 0])) > problem.question.max_clusters)
    if problem.question.rule == "largest-component":
        return float(np.bincount(label, problem.node_size).max() < problem.question.min_component)
    if problem.question.rule == "components":
        return len(set(label)) - len(set(intact))
    is_lost = (label != label[:, None]) & (intact == intact[:, None])
    return np.outer(problem.weights, problem.weights)[is_lost].sum() / 2


def parts_of(problem, literal):
    link, side = divmod(literal - problem.link_count - problem.node_count, 2)
    return [literal] if link < 0 else [link, problem.link_count + problem.ends[link, side]]


def residual(problem, down, kept, cuts):
    is_explained = kept.astype(bool)
    for cut in cuts:
        literals = [parts_of(problem, literal) for literal in cut]
        if all(down[parts].any() for parts in literals):
            is_explained[np.concatenate(literals)] = True
    return state_loss(problem, down) - state_loss(problem, down & is_explained)


def enumerated(problem, value):
    outcomes = [[(x, p) for x, p in ((True, q), (False, 1 - q)) if p] for q in problem.part_failure]
    return math.fsum(
        math.prod(p for _, p in state) * value(np.array([x for x, _ in state]))
        for state in itertools.product(*outcomes)
    )


def packed(cuts):
    starts = np.cumsum([0, *map(len, cuts)]).astype(np.int32)
    return starts, np.array([literal for cut in cuts for literal in cut], np.int32)


def cut_around(problem, inside, rng):
    """The links that leave a set of nodes, each alone or with one of its ends."""
    links = np.flatnonzero(inside[problem.ends].sum(axis=1) == 1)
    sides = rng.integers(3, size=len(links))
    first = problem.link_count + problem.node_count
    return np.where(sides == 2, links, first + 2 * links + sides).tolist()


def random_cuts(problem, rng, count):
    cuts = []
    for _ in range(count):
        inside = rng.random(problem.node_count) < 1.5 / problem.node_count
        if len(set(inside[problem.is_terminal != 0])) == 2:
            cuts.append(cut_around(problem, inside, rng))
    cuts = [cut for cut in cuts if cut]
    cuts.append([problem.link_count + np.flatnonzero(problem.is_terminal)[0]])
    return [*cuts, cuts[0], [*cuts[0], 0]]


def small_problem(seed, kind):
    network = oracle.random_network(seed, failing_nodes=seed % 2 == 1)
    measure = ConnectedPairs() if kind == "pairs" else oracle.random_measure(seed, network, kind)
    return network, measure, build_problem(network, measure)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_small_networks_agree_with_enumeration(seed, kind):
    network, measure, problem = small_problem(seed, kind)
    expected = abs(oracle.enumerate_value(network, measure) - problem.state_loss().intact_value)
    assert_mean(draw(BitParallelSampler(problem), 100_001, seed), round(expected, 13))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(8))
def test_weighted_residuals_agree_with_enumeration(seed, kind):
    rng = np.random.default_rng(seed)
    problem = small_problem(seed, kind)[2]
    weights = rng.uniform(0.5, 4, problem.node_count) if kind == "pairs" else None
    problem = replace(problem, node_weight=weights)
    kept = (rng.random(len(problem.part_failure)) < 0.4).astype(np.uint8)
    cuts = random_cuts(problem, rng, 3) if seed >= 2 else []
    expected = enumerated(problem, lambda down: residual(problem, down, kept, cuts))
    assert_mean(draw(BitParallelSampler(problem, kept, packed(cuts)), 100_000, seed), expected)


@pytest.mark.parametrize("name", MEASURES)
@pytest.mark.parametrize("seed", range(10))
def test_a_certain_state_has_its_own_loss_and_residual(seed, name):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(120, 150 + 40 * seed, seed)
    down = rng.random(graph.number_of_edges()) < (0.15 if seed % 3 else 0.55)
    network = network_of(graph, down * 1.0, (rng.random(120) < 0.02 * (seed % 2)) * 1.0)
    problem = build_problem(network, MEASURES[name])
    # A failure this rare never happens, but it keeps the links from being contracted.
    sizes = rng.choice([1, 2], 120, p=[0.9, 0.1]).astype(np.int32)
    problem = replace(problem, link_failure=problem.link_failure.clip(1e-300), node_size=sizes)
    down = problem.part_failure == 1
    kept, cuts = (rng.random(len(down)) < 0.5).astype(np.uint8), random_cuts(problem, rng, 100)
    assert draw(BitParallelSampler(problem), 300)[1:3] == (state_loss(problem, down), 0)
    moments = draw(BitParallelSampler(problem, kept, packed(cuts)), 300)
    assert moments[1:3] == (residual(problem, down, kept, cuts), 0)


def exact_loss(network, measure):
    value = netrel.estimate(network, measure, method="exact", store=False).value
    return abs(value - build_problem(network, measure).state_loss().intact_value)


@pytest.mark.parametrize("failing_nodes", [False, True])
@pytest.mark.parametrize("name", ["all", "terminals", "clusters"])
def test_a_medium_network_agrees_with_the_exact_sweep(name, failing_nodes):
    network, measure = strip(failing_nodes), MEASURES[name]
    moments = draw(BitParallelSampler(build_problem(network, measure)), 400_000)
    assert_mean(moments, exact_loss(network, measure), within=0.02)


@pytest.mark.parametrize("name", ["all", "terminals"])
def test_a_medium_residual_is_the_difference_of_two_exact_losses(name):
    network, measure = strip(True), MEASURES[name]
    problem = build_problem(network, measure)
    kept = np.concatenate((problem.link_failure > 0.15, problem.node_failure > 0.005))
    links, nodes = network.link_failure, network.node_failure
    only_kept = Network(
        network.nodes,
        network.ends,
        link_failure=links * (links > 0.15),
        node_failure=nodes * (nodes > 0.005),
    )
    expected = exact_loss(network, measure) - exact_loss(only_kept, measure)
    assert_mean(
        draw(BitParallelSampler(problem, kept.view(np.uint8)), 400_000), expected, within=0.02
    )


@pytest.mark.parametrize("is_residual", [False, True])
def test_the_weighted_pairs_of_a_ring_have_a_closed_form(is_residual):
    rng = np.random.default_rng(2)
    problem = build_problem(network_of(nx.cycle_graph(150), 0.5), ConnectedPairs())
    ring = np.column_stack((np.arange(150), np.roll(np.arange(150), -1))).astype(np.int32)
    failure, weights = rng.uniform(0, 0.04, 150), rng.uniform(1, 9, 150)
    problem = replace(problem, ends=ring, link_failure=failure, node_weight=weights)

    def lost_pairs(failure):
        up = np.cumprod(np.append(1, 1 - failure))
        between = up[:150] / up[:150, None]
        parted = (1 - between) * (1 - up[150] / between)
        return np.triu(np.outer(weights, weights) * parted, 1).sum()

    kept = (problem.part_failure > 0.03).view(np.uint8) if is_residual else None
    expected = lost_pairs(failure) - is_residual * lost_pairs(failure * (failure > 0.03))
    assert_mean(draw(BitParallelSampler(problem, kept), 100_000), expected, within=0.02)


@pytest.mark.parametrize("q", [0.3, 0.55])
@pytest.mark.parametrize("name", ["pairs", "components"])
def test_a_grid_with_and_without_a_giant_agrees_with_one_state_at_a_time(name, q):
    problem = build_problem(network_of(nx.grid_2d_graph(12, 12), q, 0.02), MEASURES[name])
    ours, theirs = draw(BitParallelSampler(problem), 60_000), draw(CrudeSampler(problem), 60_000, 1)
    error = math.hypot(ours.std_error, theirs.std_error)
    assert abs(ours.mean - theirs.mean) < 4.5 * error < 0.02 * theirs.mean


def test_the_largest_component_of_a_star_is_binomial():
    problem = build_problem(network_of(nx.star_graph(300), 0.3), Unreliability(min_component=211))
    expected = sum(math.comb(300, up) * 0.7**up * 0.3 ** (300 - up) for up in range(210))
    assert_mean(draw(BitParallelSampler(problem), 200_000), expected, within=0.02)


@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize("q", [1e-3, 0.03, 0.1, 0.3, 0.5, 0.77, 0.999])
def test_the_failures_in_a_tree_have_the_mean_and_variance_of_independent_ones(q, is_even):
    failure = np.full(600, q) if is_even else q ** np.random.default_rng(0).uniform(0.5, 2, 600)
    problem = build_problem(network_of(nx.star_graph(600), failure), Components())
    moments = draw(BitParallelSampler(problem), 100_000)
    assert_mean(moments, failure.sum(), within=0.02)
    error = math.sqrt((moments.kurtosis - 1) / moments.observations)
    assert moments.std**2 == pytest.approx((failure * (1 - failure)).sum(), rel=4.5 * error)


def test_a_weight_that_dwarfs_the_rest_does_not_cancel_them():
    problem = build_problem(network_of(nx.star_graph(3), [1.0, 0.0, 0.0]), ConnectedPairs())
    for heavy in range(4):
        weighted = replace(problem, node_weight=np.where(np.arange(4) == heavy, 1e20, 0.3))
        expected = state_loss(weighted, weighted.part_failure == 1)
        assert draw(BitParallelSampler(weighted), 10).mean == pytest.approx(expected, rel=1e-14)


def test_a_residual_that_explains_everything_is_exactly_zero():
    problem = build_problem(network_of(nx.path_graph(50), 0.1), ConnectedPairs())
    problem = replace(problem, node_weight=np.random.default_rng(0).uniform(1, 2, 50))
    cuts = packed([[link] for link in range(49)])
    assert draw(BitParallelSampler(problem, cuts=cuts), 5000)[1:3] == (0, 0)


@pytest.mark.parametrize("links", [255, 256, 257])
def test_links_that_always_fail_are_all_counted(links):
    problem = build_problem(network_of(nx.path_graph(links + 1), 1.0), Components())
    assert draw(BitParallelSampler(problem), 600)[1:3] == (links, 0)


@pytest.mark.parametrize("samples", [0, 1, 63, 64, 255, 256, 257])
def test_any_number_of_samples_is_drawn(samples):
    problem = build_problem(network_of(nx.path_graph(3), 1.0), None)
    assert draw(BitParallelSampler(problem), samples).mean == min(samples, 1)


@pytest.mark.parametrize("name", MEASURES)
def test_a_replication_depends_on_neither_the_past_nor_the_vector_width(name):
    problem = build_problem(strip(True), MEASURES[name])
    rng = np.random.default_rng(0)
    kept = (rng.random(len(problem.part_failure)) < 0.5).astype(np.uint8)
    cuts = packed(random_cuts(problem, rng, 200))
    used, fresh = [BitParallelSampler(problem, kept, cuts, is_portable=x) for x in (False, True)]
    stop = Stop()
    threading.Timer(0.01, stop.set).start()
    with pytest.raises(Stopped):
        used.run(np.random.SFC64(5), 10**15, stop)
    before = used.work
    assert draw(used, 3000) == draw(fresh, 3000)
    assert used.work - before == fresh.work > 0


@pytest.mark.parametrize("measure", [TwoPathPairs(), ConnectedPairs(given_disconnected=True)])
def test_other_questions_are_refused(measure):
    with pytest.raises(ValueError, match="do not take"):
        BitParallelSampler(build_problem(strip(False), measure))


def test_dependence_and_malformed_residuals_are_refused():
    problem = build_problem(network_of(nx.path_graph(3), 0.1), None)
    with pytest.raises(ValueError, match="independent"):
        BitParallelSampler(replace(problem, dependence=object()))
    with pytest.raises(ValueError, match="one mark"):
        BitParallelSampler(problem, np.ones(2, np.uint8))
    for cuts, message in [([[9]], "unknown"), ([[-1]], "unknown"), ([[0], []], "needs a literal")]:
        with pytest.raises(ValueError, match=message):
            BitParallelSampler(problem, cuts=packed(cuts))
    with pytest.raises(ValueError, match="starts"):
        BitParallelSampler(problem, cuts=([0, 3], [0, 1]))
