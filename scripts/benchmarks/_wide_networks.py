"""Wide networks from seeds, with their nodes and links shuffled."""

from collections.abc import Callable

import networkx as nx
import numpy as np

import netrel


def islands(count: int, size: int, degree: int, joins: int, seed: int) -> nx.Graph:
    """A ring of random regular graphs, each joined to the next by a few links."""
    random = np.random.default_rng(seed)
    graph = nx.disjoint_union_all(
        nx.random_regular_graph(degree, size, seed=seed + each) for each in range(count)
    )
    for each in range(count):
        near, far = random.choice(size, (2, joins), replace=False).tolist()
        following = (each + 1) % count
        graph.add_edges_from(
            (each * size + one, following * size + other)
            for one, other in zip(near, far, strict=True)
        )
    return graph


def fat_tree(ports: int) -> nx.Graph:
    """The switches of a three-level fat tree."""
    half = range(ports // 2)
    graph = nx.Graph()
    for pod in range(ports):
        for upper in half:
            graph.add_edges_from((("edge", pod, x), ("upper", pod, upper)) for x in half)
            graph.add_edges_from((("upper", pod, upper), ("core", upper, x)) for x in half)
    return graph


def geometric(nodes: int, degree: float, seed: int) -> nx.Graph:
    graph = nx.random_geometric_graph(nodes, (degree / (np.pi * nodes)) ** 0.5, seed=seed)
    return graph.subgraph(max(nx.connected_components(graph), key=len))


FAMILIES: dict[str, Callable[[int], nx.Graph]] = {
    "cubic": lambda seed: nx.random_regular_graph(3, 4000, seed=seed),
    "5-regular": lambda seed: nx.random_regular_graph(5, 1600, seed=seed),
    "3-D torus": lambda seed: nx.grid_graph([10 + seed % 5, 12, 13], periodic=True),
    "grid": lambda seed: nx.grid_2d_graph(40 + seed % 20, 60),
    "hypercube": lambda seed: nx.hypercube_graph(9 + seed % 2),
    "fat tree": lambda seed: fat_tree(16 + 2 * (seed % 5)),
    "scale-free": lambda seed: nx.barabasi_albert_graph(3000, 2 + seed % 2, seed=seed),
    "geometric": lambda seed: geometric(1500, 11, seed),
    "small world": lambda seed: nx.connected_watts_strogatz_graph(
        2500, 4 + 2 * (seed % 2), 0.1, seed=seed
    ),
    "islands": lambda seed: islands(12, 100 + 100 * (seed % 2), 5 - 2 * (seed % 2), 2, seed),
}


def shuffled(
    name: str, graph: nx.Graph, seed: int, failure: float, spread: float, node_failure: float
) -> netrel.Network:
    """Each probability is the given one, lowered by up to `spread` powers of ten."""
    random = np.random.default_rng(seed)
    count = graph.number_of_nodes()
    ends = np.array(nx.convert_node_labels_to_integers(graph).edges())
    ends = random.permutation(count)[random.permutation(ends)]
    return netrel.Network(
        range(count),
        ends,
        link_failure=failure * 10 ** -random.uniform(0, spread, len(ends)),
        node_failure=node_failure * 10 ** -random.uniform(0, spread, count),
        name=name,
    )
