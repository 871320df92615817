"""Sensitivities from around a state's failures, against a search of the whole network."""

import itertools

import networkx as nx
import numpy as np
import pytest
from numpy.random import SFC64

import netrel
from netrel._ext.sampling.stop import Stop
from netrel._ext.states.loss import Evaluator
from netrel._ext.states.sensitivity import Sensitivities
from netrel._problem.building import build_problem
from tests import oracle
from tests.methods.crude.test_crude import METHODS, run, sampler_of


def eared_network(rng, nodes, **failure):
    """A block of long and short ears, with trees, cycles, loops and islands around it."""
    ends, count = [(0, 1), (1, 2)], 3
    inner_share = rng.uniform(0.3, 0.8)
    in_block, open_share = [(0.7, 0.5), (0.7, 0.5), (0.2, 0.9), (0, 1)][rng.integers(4)]
    while count < nodes:
        inner = list(range(count, count + rng.geometric(1 - inner_share) - 1))
        start = rng.integers(count)
        end = rng.integers(count) if rng.random() < 0.5 else max(start - rng.integers(4), 0)
        path = [start, *inner, end]
        if count > in_block * nodes:
            path = path[int(rng.random() < 0.03) : len(path) - int(rng.random() < open_share)]
        ends += itertools.pairwise(path)
        count += len(inner)
    return netrel.Network(range(count), ends, **failure)


def eared_problem(rng, kind, nodes):
    network = eared_network(rng, nodes, link_failure=0.1, node_failure=0.1)
    terminals = rng.choice(network.nodes, nodes // 10, replace=False).tolist()
    graph = nx.MultiGraph(network.ends.tolist())
    graph.add_nodes_from(range(len(network.nodes)))
    parts = list(nx.connected_components(graph))
    clusters = sum(not part.isdisjoint(map(int, terminals)) for part in parts)
    measure = {
        "terminals": netrel.Unreliability(terminals[:4]),
        "clusters": netrel.Unreliability(terminals, max_clusters=clusters + int(rng.integers(2))),
        "largest-component": netrel.Unreliability(min_component=max(map(len, parts)) - 2),
    }.get(kind) or oracle.random_measure(1, network, kind)
    return build_problem(network, measure)


def failures(rng, problem, count):
    """Components drawn anywhere, or along a short walk so that they bear on each other."""
    links, chosen = problem.link_count, []
    node_share, link = rng.choice([0, 0.3]), rng.integers(links)
    jump_share = rng.choice([0.2, 1])
    for _ in range(count):
        for _ in range(rng.integers(1, 4)):
            node = problem.ends[link, rng.integers(2)]
            around = np.flatnonzero((problem.ends == node).any(axis=1))
            link = rng.integers(links) if rng.random() < jump_share else rng.choice(around)
        chosen.append(links + node if rng.random() < node_share else link)
    return chosen


def marks(problem, components):
    return np.isin(np.arange(problem.link_count + problem.node_count), components)


def moments(sensitivities, samples):
    series = sensitivities.series(samples).values()
    return np.concatenate([s.mean for s in series]), np.concatenate([s.std for s in series])


def usual_sensitivities(problem, permanent):
    evaluator = Evaluator(problem)
    evaluator.loss_with(marks(problem, permanent))
    sensitivities = Sensitivities(evaluator, False)
    sensitivities.learn_usual(Stop())
    return sensitivities


@pytest.mark.parametrize("kind", [kind for kind in oracle.KINDS if kind != "two-path-pairs"])
def test_each_state_has_the_differences_of_a_whole_search(kind):
    answered = changed = 0
    for seed in range(24):
        rng = np.random.default_rng(seed)
        problem = eared_problem(rng, kind, rng.choice([60, 150, 600]))
        permanent = failures(rng, problem, 5 * (seed % 2))
        local, evaluator = usual_sensitivities(problem, permanent), Evaluator(problem)
        whole = Sensitivities(evaluator, False)
        usual = whole.differences_with(marks(problem, permanent), Stop())
        for _ in range(60):
            components = failures(rng, problem, rng.integers(1, 7))
            local.clear()
            if (loss := local.examine(components, 1)) is None:
                continue
            down = marks(problem, permanent + components)
            expected = whole.differences_with(down, Stop())
            mean, std = moments(local, 1)
            assert loss == evaluator.loss_with(down)
            assert (mean == expected).all(), seed
            assert not std.any()
            answered += 1
            changed += (expected != usual).any()
    assert answered > 100
    assert changed > 20


def test_weighted_states_have_the_mean_and_deviation_of_whole_searches():
    rng = np.random.default_rng(1)
    problem = eared_problem(rng, "pairs", 2000)
    permanent = failures(rng, problem, 4)
    local, whole = usual_sensitivities(problem, permanent), Sensitivities(Evaluator(problem), False)
    rows, weights = [whole.differences_with(marks(problem, permanent), Stop())], [10**12]
    for _ in range(200):
        components, weight = failures(rng, problem, rng.integers(1, 9)), int(rng.integers(10**10))
        if local.examine(components, weight) is not None:
            rows.append(whole.differences_with(marks(problem, permanent + components), Stop()))
            weights.append(weight)
    assert len(rows) > 150
    mean, std = moments(local, sum(weights))
    expected = np.average(rows, axis=0, weights=weights)
    assert mean == pytest.approx(expected, rel=1e-12)
    variance = np.average((rows - expected) ** 2, axis=0, weights=weights)
    assert std == pytest.approx(np.sqrt(variance), rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("derivative", ["difference", "score"])
@pytest.mark.parametrize("method", METHODS)
def test_the_derivatives_of_a_star_of_paths(method, derivative):
    """A link parts the nodes that its two ends reach, and these are independent in a tree."""
    q, arms, length = 0.004, 30, 4
    ends = [(0 if at % length == 0 else at, at + 1) for at in range(arms * length)]
    network = netrel.Network(range(len(ends) + 1), ends, link_failure=q)
    along = np.cumsum((1 - q) ** np.arange(length + 1))  # nodes reached along so many links
    depth = np.arange(len(ends)) % length
    inward = along[depth] + (1 - q) ** depth * (arms - 1) * (along[length] - 1)
    truth = inward * along[length - 1 - depth]
    options = {"sensitivities": True, "derivative": derivative}
    series = run(network, netrel.ConnectedPairs(), method, 1e5, **options).series
    slopes = series["link_sensitivity"]
    scores = (np.array(slopes.values) - truth) / slopes.std_errors
    assert np.abs(scores).max() < 4.5
    assert 0.3 < scores.std() < 1.3


@pytest.mark.parametrize("method", METHODS)
def test_notes_made_earlier_do_not_change_a_replication(method):
    for seed in range(4):
        network = eared_network(
            np.random.default_rng(seed), 800, link_failure=0.01, node_failure=0.002
        )
        problem = build_problem(network, netrel.ConnectedPairs())
        fresh, used = (sampler_of(method, problem, sensitivities=True) for _ in range(2))
        used.run(SFC64(2), 1000, Stop())
        passes = used.full_passes
        first, again = (each.run(SFC64(1), 300, Stop()) for each in (fresh, used))
        assert first.moments == again.moments
        assert fresh.full_passes == used.full_passes - passes < 300
        for key, series in first.series.items():
            assert (series.mean == again.series[key].mean).all()
            assert (series.std == again.series[key].std).all()
