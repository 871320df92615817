"""Generated problems of every question, most with 1,000 to 6,000 links.

Run as a program, this answers the problems whose labels it reads, with whichever netrel it imports.
"""

import itertools
import json
import sys
import time
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

import netrel
from netrel import EachPair, Network, RiskGroup, Supply, Unreliability

Asked = tuple[Network, Any, dict[str, Any]]


def network(graph: nx.Graph, q: Any, **more: Any) -> Network:
    return Network(range(len(graph)), list(graph.edges), link_failure=q, **more)


def numbered(graph: nx.Graph) -> nx.Graph:
    return nx.convert_node_labels_to_integers(graph, ordering="sorted")


def fat_tree(ports: int) -> tuple[nx.Graph, list[int]]:
    """Return the switches of a three-level fat tree, and those of its lowest level."""
    half, graph = ports // 2, nx.Graph()
    for pod, one, other in itertools.product(range(ports), range(half), range(half)):
        graph.add_edges_from([((0, pod, one), (1, pod, other)), ((1, pod, one), (2, one, other))])
    return numbered(graph), list(range(ports * half))


def backbone(nodes: int, seed: int) -> nx.Graph:
    """Return random points, each joined to its four nearest and by their shortest tree."""
    points = np.random.default_rng(seed).random((nodes, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    graph = nx.Graph(nx.minimum_spanning_tree(nx.from_numpy_array(distances)).edges)
    nearest = np.argsort(distances, axis=1)[:, 1:5].tolist()
    graph.add_edges_from((node, other) for node in range(nodes) for other in nearest[node])
    return numbered(graph)


def problems(seed: int) -> dict[str, Callable[[], Asked]]:
    random, found = np.random.default_rng(seed), dict[str, Callable[[], Asked]]()
    grid, (tree, edge) = numbered(nx.grid_2d_graph(40, 40)), fat_tree(16)
    cubic, quartic = nx.random_regular_graph(3, 2000, seed), nx.random_regular_graph(4, 1000, seed)
    world, mesh = nx.connected_watts_strogatz_graph(700, 6, 0.1, seed=seed), backbone(1000, seed)
    hubs = nx.barabasi_albert_graph(1000, 3, seed)

    def add(
        label: str, graph: nx.Graph, q: Any, measure: Any, asked: Any = (), **more: Any
    ) -> None:
        found[label] = lambda: (network(graph, q, **more), measure, dict(asked))

    def some(graph: nx.Graph, count: int) -> list[int]:
        return random.choice(len(graph), count, replace=False).tolist()

    def far(graph: nx.Graph) -> tuple[int, int]:
        hops = nx.single_source_shortest_path_length(graph, 0)
        return max(hops, key=hops.get), max(hops.values())

    def ducts(graph: nx.Graph, q: float) -> list[RiskGroup]:
        """Each holds two links that leave one node."""
        ends, nodes = np.array(graph.edges), some(graph, len(graph) // 5)
        pairs = (np.flatnonzero((ends == node).any(axis=1))[:2].tolist() for node in nodes)
        return [RiskGroup(f"duct {at}", q, links=links) for at, links in enumerate(pairs)]

    def arcs(graph: nx.Graph, share: float) -> nx.DiGraph:
        """Links that lead both ways, of which this share has lost one direction if it can."""
        both, tree = graph.to_directed(), nx.bfs_tree(graph, 0)
        for one, other in graph.edges:
            is_spare = min(both.out_degree(one), both.in_degree(other)) > 2
            if random.random() < share and is_spare and not tree.has_edge(one, other):
                both.remove_edge(one, other)
        return both

    def ones(graph: nx.Graph) -> np.ndarray:
        return np.ones(len(graph.edges), bool)

    corners, everyone = Unreliability([1599], sources=[0]), Unreliability(sources=[0])
    for q in (0.05, 1e-3):
        add(f"grid, right and down, q = {q}", grid, q, corners, one_way=ones(grid))
    for name, graph, q in (("cubic", cubic, 1e-3), ("small world", world, 0.02)):
        led = arcs(graph, 0.5)
        add(f"{name}, one-way, all nodes", led, q, everyone, one_way=ones(led))
    led = arcs(quartic, 0.5)
    add("quartic, one-way, supply", led, 0.01, Supply([0], some(led, 50)), one_way=ones(led))
    add("fat tree, hops", tree, 0.02, Unreliability(edge[1:], sources=[0], max_hops=4))
    for name, graph, q in (("grid", grid, 0.01), ("quartic", quartic, 0.01), ("mesh", mesh, 1e-3)):
        node, hops = far(graph)
        add(f"{name}, hops", graph, q, Unreliability([node], sources=[0], max_hops=hops + 2))
    measure = Unreliability(sources=[0], max_hops=far(world)[1] + 2)
    add("small world, hops, all nodes", world, 0.01, measure)
    for name, graph, q in (("grid", grid, 0.01), ("quartic", quartic, 0.01), ("hubs", hubs, 0.003)):
        capacity = random.uniform(1, 3, len(graph.edges)).round(1)
        nx.set_edge_attributes(graph, dict(zip(graph.edges, capacity, strict=True)), "capacity")
        flow = 0.45 * nx.maximum_flow_value(graph, 41, 958)
        add(
            f"{name}, flow",
            graph,
            q,
            Unreliability([958], sources=[41], min_flow=flow),
            capacity=capacity,
        )
    loads = some(quartic, 25)
    measure = Supply(loads[:5], loads[5:], dict.fromkeys(loads[5:], 1.0), capacities=True)
    add("quartic, supply with capacities", quartic, 0.01, measure, capacity=np.full(2000, 2.0))
    for name, graph, q in (("mesh", mesh, 1e-3), ("cubic", cubic, 1e-3), ("hubs", hubs, 0.01)):
        add(f"{name}, supply", graph, q, Supply(some(graph, 10)))
    add("quartic, each pair", quartic, 0.01, EachPair(some(quartic, 15)))
    add("grid, groups", grid, 0.01, Unreliability([41, 1558]), risk_groups=ducts(grid, 1e-3))
    add("quartic, groups, all", quartic, 1e-3, Unreliability(), risk_groups=ducts(quartic, 1e-4))
    add("mesh, groups, supply", mesh, 1e-3, Supply(some(mesh, 10)), risk_groups=ducts(mesh, 1e-4))
    switches = np.where(np.arange(len(tree)) < len(edge), 0, 0.01)
    add("fat tree, failing switches", tree, 0.01, Unreliability(edge), node_failure=switches)
    add("mesh, may lose 5%", mesh, 0.01, Unreliability(min_component=950))
    add("cubic, may lose 3 nodes", cubic, 0.01, Unreliability(min_component=1997))
    add("quartic, clusters", quartic, 0.02, Unreliability(max_clusters=2))
    add("mesh, pairs", mesh, 0.01, netrel.ConnectedPairs())
    add(
        "cubic, pairs given disconnected",
        cubic,
        1e-3,
        netrel.ConnectedPairs(given_disconnected=True),
    )
    add("grid, components", grid, 0.02, netrel.Components(), node_failure=1e-4)
    add("quartic, two-path pairs", quartic, 0.01, netrel.TwoPathPairs())
    wanted = {"options": {"sensitivities": True}}
    add("small world, sensitivities", world, 0.02, Unreliability(some(world, 5)), wanted)
    add(
        "grid, frequency",
        grid,
        0.01,
        Unreliability([41, 1558]),
        {"frequency": True},
        repair_hours=8,
    )
    add("hubs, mostly down", hubs, 0.8, Unreliability([20, 30]))
    led = nx.DiGraph(nx.scale_free_graph(10_000, seed=seed).edges())
    led.remove_edges_from(list(nx.selfloop_edges(led)))
    add(
        "scale-free arcs, mostly down", led, 0.9, Unreliability([1], sources=[0]), one_way=ones(led)
    )
    add("large grid, q = 0.5", numbered(nx.grid_2d_graph(70, 70)), 0.5, Unreliability([720, 4180]))
    add("grid, q = 0.4", grid, 0.4, Unreliability([41, 1558]))
    return found


def answer(asked: Asked, seconds: float) -> dict[str, Any]:
    budget = {"rel_error": 0.01, "max_seconds": seconds, "seed": 1, "workers": 1}
    started, found = time.process_time(), {"value": 0.0, "error": 0.0, "warnings": ["no answer"]}
    try:
        result = netrel.estimate(*asked[:2], **asked[2], **budget, store=False, progress=False)
        found = {"value": result.loss, "error": result.std_error}
        found["warnings"] = [warning.code for warning in result.warnings]
    except netrel.LimitError:
        pass
    return found | {"seconds": time.process_time() - started}


if __name__ == "__main__":
    known = problems(int(sys.argv[1]))
    for method in ("auto", "crude", "cuts", "gs"):  # so that no time includes an import
        netrel.estimate(known["hubs, mostly down"]()[0], method=method, samples=2, store=False)
    for label in sys.stdin:
        print(json.dumps(answer(known[label.strip()](), float(sys.argv[2]))), flush=True)
