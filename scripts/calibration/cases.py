"""The networks and measures of the calibration. `variant` redraws those that are random."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import SupportsFloat

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

import netrel
from netrel import Components, ConnectedPairs, Copula, Network, TwoPathPairs, Unreliability
from netrel.measures import Measure
from scripts.calibration import truths
from scripts.calibration.truths import CompleteGraph


@dataclass(frozen=True)
class Case:
    """Without `answer`, the true loss comes from the method `exact`."""

    name: str
    network: Network
    measure: Measure
    answer: Callable[[], SupportsFloat] | None = None
    dependence: Copula | None = None

    @cached_property
    def truth(self) -> float:
        if self.answer is not None:
            return float(self.answer())
        return netrel.estimate(self.network, self.measure, method="exact", store=False).value


def built_in(name: str, link_failure: float, node_failure: float = 0.0) -> Network:
    return netrel.read_network(name, link_failure=link_failure, node_failure=node_failure)


def network_of(ends: ArrayLike, link_failure: ArrayLike, node_failure: ArrayLike = 0.0) -> Network:
    """Nodes are named by their positions, from 0."""
    nodes = range(int(np.max(ends)) + 1)
    return Network(nodes, ends, link_failure=link_failure, node_failure=node_failure)


def clique(first: int, size: int) -> list[tuple[int, int]]:
    return list(itertools.combinations(range(first, first + size), 2))


def joined_cliques(size: int, joins: int) -> list[tuple[int, int]]:
    """The joins keep clear of the first node and the last."""
    across = [(size - 1 - join, size + join) for join in range(joins)]
    return [*clique(0, size), *clique(size, size), *across]


def enumerable(name: str, network: Network, measure: Measure) -> Case:
    return Case(name, network, measure, partial(truths.enumerated, network, measure))


class Draws:
    def __init__(self, variant: int) -> None:
        self.random = np.random.default_rng(variant)

    def regular(self, degree: int, nodes: int) -> np.ndarray:
        while True:
            graph = nx.random_regular_graph(degree, nodes, int(self.random.integers(2**31)))
            if nx.is_connected(graph):
                return np.array(sorted(graph.edges))

    def backbone(self, nodes: int) -> np.ndarray:
        """Points in a strip, joined by the shortest tree and each to its three nearest."""
        points = self.random.random((nodes, 2)) * (3, 1)
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        graph = nx.minimum_spanning_tree(nx.from_numpy_array(distances))
        nearest = np.argsort(distances, axis=1)[:, 1:4].tolist()
        graph.add_edges_from((node, other) for node in range(nodes) for other in nearest[node])
        return np.array(sorted(graph.edges))

    def spread(self, low: float, high: float, size: int) -> np.ndarray:
        return np.exp(self.random.uniform(math.log(low), math.log(high), size))

    def unequal(self, ends: ArrayLike, low: float, high: float, nodes: float = 0.0) -> Network:
        """Probabilities are uniform in their logarithms; those of nodes are up to `nodes`."""
        node_failure = nodes * self.spread(1e-3, 1, int(np.max(ends)) + 1)
        return network_of(ends, self.spread(low, high, len(ends)), node_failure)

    def terminals(self, count: int, nodes: int) -> Unreliability:
        return Unreliability(self.random.choice(nodes, count, replace=False).tolist())


def easy_cases() -> Iterator[Case]:
    every, across = Unreliability(), Unreliability([1, 20])
    yield Case("bridge", built_in("bridge", 0.1), Unreliability([1, 4]))
    yield Case("dodecahedron-0.1", built_in("dodecahedron", 0.1), across)
    yield Case("dodecahedron-1e-3", built_in("dodecahedron", 1e-3), across)
    yield Case("dodecahedron-all-1e-2", built_in("dodecahedron", 1e-2), every)
    yield Case("dodecahedron-all-1e-5", built_in("dodecahedron", 1e-5), every)
    yield Case("grid-corners-1e-3", built_in("grid:6x6", 1e-3), Unreliability([1, 6, 31, 36]))
    yield Case("grid-nearly-down", built_in("grid:5x5", 0.5), every)
    yield Case("dodecahedra-1e-2", built_in("dodecahedra:3", 1e-2), across)


def wide_cases(draws: Draws) -> Iterator[Case]:
    """Too wide for the pruned sweep to settle, and mostly with large cuts that matter."""
    for nodes, q in ((20, 0.55), (16, 0.8), (14, 1e-6)):
        network, graph = built_in(f"complete:{nodes}", q), CompleteGraph(q)
        yield Case(
            f"complete-{nodes}",
            network,
            Unreliability(),
            lambda graph=graph, nodes=nodes: 1 - graph.connected(nodes),
        )
    answer = partial(CompleteGraph(0.7).pair_apart, 18)
    yield Case("complete-pair", built_in("complete:18", 0.7), Unreliability([1, 2]), answer)
    yield Case("grid-10x10-0.15", built_in("grid:10x10", 0.15), Unreliability([1, 100]))
    yield Case("torus-0.1", built_in("torus:5x8", 0.1), Unreliability())
    yield Case("regular-0.2", network_of(draws.regular(4, 30), 0.2), draws.terminals(4, 30))


def hidden_cases(draws: Draws) -> Iterator[Case]:
    """The failures that matter are away from the terminals, or are many and each unlikely."""
    # Every other cut has at least 11 links, and so adds less than 1e-30.
    network = network_of(joined_cliques(12, 3), 1e-3)
    yield Case("joined-cliques", network, Unreliability([0, 23]), lambda: 1e-9)
    yield Case("joined-even", network_of(joined_cliques(6, 5), 0.02), Unreliability([0, 11]))
    yield Case("joined-all", network_of(joined_cliques(7, 5), 0.05), Unreliability())
    ends = joined_cliques(8, 6)
    network = network_of(ends, [1e-2] * (len(ends) - 6) + [7e-3] * 6)
    yield Case("joined-unequal", network, Unreliability([0, 15]))
    # Three paths of twelve links between two cliques: 1,728 cuts, none of which stands out.
    ends = joined_cliques(6, 0)
    for path in range(3):
        ends += itertools.pairwise([3 + path, *range(12 + 11 * path, 23 + 11 * path), 6 + path])
    network = network_of(ends, [0.02] * 30 + [1e-4] * 36)
    yield Case("many-small-cuts", network, Unreliability([0, 11]))
    ladder = netrel.read_network("grid:3x30").ends
    yield Case("long-strip", network_of(ladder, 3e-3), Unreliability([31, 58]))
    halves = [draws.regular(4, 14), draws.regular(4, 14) + 14, [(k, 14 + k) for k in range(4)]]
    yield Case("two-halves", network_of(np.vstack(halves), 5e-3), Unreliability([13, 27]))


def unequal_cases(draws: Draws) -> Iterator[Case]:
    dodecahedron, grid = (netrel.read_network(name).ends for name in ("dodecahedron", "grid:7x7"))
    every = Unreliability()
    yield Case(
        "unequal-dodecahedron", draws.unequal(dodecahedron, 1e-4, 0.1), Unreliability([0, 19])
    )
    yield Case("unequal-grid", draws.unequal(grid, 1e-6, 0.5), draws.terminals(3, 49))
    yield Case("unequal-cubic", draws.unequal(draws.regular(3, 36), 1e-8, 0.3), every)
    yield Case("unequal-clique", draws.unequal(clique(0, 9), 1e-3, 0.9), draws.terminals(2, 9))
    yield Case("unequal-backbone", draws.unequal(draws.backbone(60), 1e-5, 1e-2), every)
    network = draws.unequal(draws.backbone(50), 1e-3, 0.3)
    yield Case("unequal-backbone-pair", network, draws.terminals(2, 50))


def node_cases(draws: Draws) -> Iterator[Case]:
    across = Unreliability([1, 20])
    yield Case("nodes-0.05", built_in("dodecahedron", 0.05, 0.05), across)
    yield Case("nodes-1e-3", built_in("dodecahedron", 0.02, 1e-3), across)
    grid = netrel.read_network("grid:7x7").ends
    network = network_of(grid, 0.0, [0, *[1e-2] * 47, 0])
    yield Case("nodes-only", network, Unreliability([0, 48]))
    network = network_of(clique(0, 16), 0.5, [0, 0, *[0.3] * 14])
    answer = partial(CompleteGraph(0.5).pair_apart_with_failing_nodes, 16, 0.3)
    yield Case("nodes-complete", network, Unreliability([0, 1]), answer)
    network = network_of(joined_cliques(6, 2), 1e-2, [0, *[1e-3] * 10, 0])
    yield Case("nodes-hidden", network, Unreliability([0, 11]))
    network = draws.unequal(draws.backbone(40), 1e-4, 0.1, nodes=1e-3)
    yield Case("nodes-backbone", network, draws.terminals(3, 40))


def criterion_cases(draws: Draws) -> Iterator[Case]:
    two = Unreliability(max_clusters=2)
    yield Case("clusters-dodecahedron", built_in("dodecahedron", 0.02), two)
    answer = partial(CompleteGraph(0.7).more_clusters, 14, 3)
    yield Case(
        "clusters-complete", built_in("complete:14", 0.7), Unreliability(max_clusters=3), answer
    )
    measure = Unreliability([1, 6, 15, 31, 36], max_clusters=2)
    yield Case("clusters-nodes", built_in("grid:6x6", 0.05, 0.01), measure)
    failure = np.resize([0.1, 0.05], 81)
    failure[terminals := [0, 8, 40, 72, 80]] = 0
    network = network_of(netrel.read_network("grid:9x9").ends, 0.0, failure)
    yield Case("clusters-heavy-tail", network, Unreliability(terminals, max_clusters=3))
    yield Case("clusters-unequal", draws.unequal(draws.regular(3, 24), 1e-5, 0.2), two)
    answer = partial(CompleteGraph(0.7).all_smaller, 14, 9)
    yield Case(
        "largest-complete", built_in("complete:14", 0.7), Unreliability(min_component=9), answer
    )
    network = draws.unequal(draws.regular(3, 10), 1e-4, 0.2)
    yield enumerable("largest-unequal", network, Unreliability(min_component=8))
    network = network_of(netrel.read_network("grid:4x4").ends, 0.0, 0.05)
    yield enumerable("largest-nodes", network, Unreliability(min_component=10))


def resilience_cases(draws: Draws) -> Iterator[Case]:
    pairs, two_path = ConnectedPairs(), TwoPathPairs()
    for q in (0.05, 1e-4):
        answer = partial(truths.ring_lost_pairs, 30, q)
        yield Case(f"pairs-ring-{q:g}", built_in("ring:30", q), pairs, answer)
    parents = [int(draws.random.integers(max(node - 4, 0), node)) for node in range(1, 120)]
    failure = draws.spread(1e-7, 1e-2, 119).tolist()
    network = network_of(list(zip(parents, range(1, 120), strict=True)), failure)
    yield Case("pairs-tree", network, pairs, partial(truths.tree_lost_pairs, parents, failure))
    # A weak leaf hides a sound link whose failure loses fifty times as many pairs.
    stars = [*[0] * 100, *[100] * 99]
    weak = [1e-3, *[1e-9] * 98, 2e-6, *[1e-9] * 99]
    network = network_of(list(zip(stars, range(1, 200), strict=True)), weak)
    yield Case("pairs-hidden", network, pairs, partial(truths.tree_lost_pairs, stars, weak))
    yield enumerable("pairs-nodes", built_in("grid:2x3", 0.02, 1e-3), pairs)
    given = ConnectedPairs(given_disconnected=True)
    yield enumerable("pairs-given", draws.unequal(draws.regular(3, 8), 0.02, 0.3), given)
    yield enumerable("two-path", built_in("two-bridges", 1e-2), two_path)
    yield enumerable("two-path-unequal", draws.unequal(draws.regular(3, 8), 1e-5, 0.1), two_path)
    yield enumerable(
        "two-path-given", built_in("bridge", 0.1), TwoPathPairs(given_disconnected=True)
    )
    answer = partial(CompleteGraph(0.5).extra_components, 12)
    yield Case("components-complete", built_in("complete:12", 0.5), Components(), answer)
    yield enumerable("components-nodes", draws.unequal(clique(0, 5), 1e-2, 0.5, 1e-2), Components())


def dependent_cases() -> Iterator[Case]:
    for name, q, copula in (
        ("gaussian-1e-2", 1e-2, Copula(0.3)),
        ("gaussian-1e-5", 1e-5, Copula(0.5)),
        ("student-1e-3", 1e-3, Copula(0.2, degrees_of_freedom=8)),
    ):
        answer = partial(truths.under_copula, partial(truths.ring_split, 6), q, copula)
        yield Case(name, built_in("ring:6", q), Unreliability(), answer, copula)


def all_cases(variant: int = 0) -> list[Case]:
    draws = Draws(variant)
    drawn = (wide_cases, hidden_cases, unequal_cases, node_cases, criterion_cases, resilience_cases)
    return [*easy_cases(), *(case for cases in drawn for case in cases(draws)), *dependent_cases()]
