"""Smallest and likeliest cuts, against enumeration and known graphs."""

import itertools

import numpy as np
import pytest

import netrel
from netrel._core.cuts.flows import smallest_cut_size
from netrel._ext.sampling.stop import Stop, Stopped
from netrel._problem.building import build_problem
from tests import oracle


def problem_of(name, failure=0.01, terminals=None, **criterion):
    network = netrel.read_network(name, link_failure=failure)
    return build_problem(network, netrel.Unreliability(terminals, **criterion))


def random_problem(seed, kind):
    network = oracle.random_network(seed, failing_nodes=seed % 2)
    return build_problem(network, oracle.random_measure(seed, network, kind))


def is_cut(problem, down):
    """Whether failing `down`, besides what always fails, is a failure or splits a component."""

    def labels(down):
        up = problem.part_failure < 1
        up[list(down)] = False
        links, nodes = up[: problem.link_count], up[problem.link_count :]
        working = problem.ends[links & nodes[problem.ends].all(axis=1)].tolist()
        return np.array(oracle.labels_of(problem.node_count, working))

    label = labels(down)
    if not problem.question.is_probability:
        return len(set(label)) > len(set(labels(())))
    if problem.graph.min_component:
        return np.bincount(label).max() < problem.graph.min_component
    return len(set(label[problem.is_terminal > 0])) > problem.graph.max_clusters


def subsets(problem):
    failure = problem.part_failure
    uncertain = np.flatnonzero((failure > 0) & (failure < 1)).tolist()
    sizes = range(len(uncertain) + 1)
    return len(uncertain), (down for k in sizes for down in itertools.combinations(uncertain, k))


@pytest.mark.parametrize("kind", ["terminals", "pairs", "clusters", "largest-component"])
def test_smallest_cut_size_agrees_with_enumeration(kind):
    for seed in range(150):
        problem = random_problem(seed, kind)
        count, candidates = subsets(problem)
        true = next((len(down) for down in candidates if is_cut(problem, down)), count + 1)
        size = smallest_cut_size(problem, Stop())
        if kind in ("terminals", "pairs"):
            assert size == true, seed
        else:
            assert min(true, 1) <= size <= true, seed


@pytest.mark.parametrize(
    ("name", "terminals", "size"),
    [
        ("dodecahedra:3", [1, 20], 9),
        ("dodecahedra:3", None, 3),
        ("two-bridges", None, 1),
        ("complete:60", None, 59),
        ("hypercube:9", [1, 512], 9),
        ("torus:60x60", None, 4),
        ("ring:20000", None, 2),
    ],
)
def test_smallest_cut_size_of_known_graphs(name, terminals, size):
    assert smallest_cut_size(problem_of(name, terminals=terminals), Stop()) == size


def test_a_hub_does_not_use_up_the_work():
    rim = np.arange(1, 30_001)
    ends = np.vstack([np.column_stack([0 * rim, rim]), np.column_stack([rim, np.roll(rim, 1)])])
    wheel = netrel.Network(range(len(rim) + 1), ends, link_failure=0.01)
    assert smallest_cut_size(build_problem(wheel, netrel.Unreliability()), Stop()) == 3


def test_three_clusters_need_more_links_than_two():
    assert smallest_cut_size(problem_of("dodecahedron", max_clusters=2), Stop()) == 5


def test_a_search_can_be_stopped():
    stop = Stop()
    stop.set()
    with pytest.raises(Stopped):
        smallest_cut_size(problem_of("torus:10x10"), stop)
