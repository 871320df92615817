"""One-way links, capacities and hop limits: `auto` on 2,000 links, and exact answers on 40."""

import time
from collections.abc import Iterator

import networkx as nx
import numpy as np

import netrel
from netrel import Network, Unreliability
from scripts.benchmarks.common import Settings, print_table

QUIET = {"store": False, "workers": 1, "progress": False, "seed": 1}
LARGE = ("grid:32x32", "regular:1000,4", "small-world:660,6,0.1", "geometric:420,0.09")
SMALL = ("grid:5x5", "regular:20,4", "regular:26,3", "complete:9", "regular:16,5")
TARGETS = (1e-3, 1e-9, 1e-15)

Asked = tuple[str, dict[str, object], Unreliability]


def questions(base: Network, seed: int) -> Iterator[Asked]:
    """Between two far nodes that have several disjoint routes, and from one node to all."""
    random = np.random.default_rng(seed)
    graph = nx.Graph(base.links)
    inner = [
        node
        for node in base.nodes
        if graph.degree(node) >= min(4, len(base.ends) // len(base.nodes) + 1)
    ]
    source = inner[0]
    hops = nx.single_source_shortest_path_length(graph, source)
    far = max(inner, key=hops.get)
    # Half the links lead one way only, and most of those away from the source.
    distance = np.array([hops[node] for node in base.nodes])[base.ends]
    is_turned = (distance[:, 0] > distance[:, 1]) ^ (random.random(len(base.ends)) < 0.1)
    one_way = {
        "ends": np.where(is_turned[:, None], base.ends[:, ::-1], base.ends),
        "one_way": random.random(len(base.ends)) < 0.5,
    }
    yield "one-way", one_way, Unreliability([far], sources=[source])
    capacity = random.uniform(1, 3, len(base.ends)).round(2)
    nx.set_edge_attributes(graph, dict(zip(base.links, capacity, strict=True)), "capacity")
    flow = 0.45 * nx.maximum_flow_value(graph, source, far)
    yield "flow", {"capacity": capacity}, Unreliability([far], sources=[source], min_flow=flow)
    yield "hops", {}, Unreliability([far], sources=[source], max_hops=hops[far] + 2)
    yield "hops, all nodes", {}, Unreliability(sources=[source], max_hops=max(hops.values()) + 2)


def network_of(base: Network, parts: dict[str, object], q: float) -> Network:
    return Network(base.nodes, **({"ends": base.ends} | parts), link_failure=q, name=base.name)


def q_for(base: Network, parts: dict[str, object], measure: Unreliability, target: float) -> float:
    """From the lower bound at one q, and the size of the likeliest cut."""
    found = netrel.cuts(network_of(base, parts, 1e-4), measure, top=1, samples=2, **QUIET)
    size = len(found.cuts[0].parts)
    return 1e-4 * (target / max(found.result.bounds[0], found.cuts[0].probability)) ** (1 / size)


def run(settings: Settings) -> None:
    rows = []
    for name in LARGE:
        base = netrel.read_network(name)
        for kind, parts, measure in questions(base, settings.seed):
            first = q_for(base, parts, measure, 1.0), q_for(base, parts, measure, 0.1)
            for target in TARGETS:
                q = first[0] * (first[0] / first[1]) ** np.log10(target)
                started = time.process_time()
                found = netrel.estimate(
                    network_of(base, parts, q), measure, rel_error=0.01, max_seconds=15, **QUIET
                )
                seconds = time.process_time() - started
                codes = " ".join(warning.code for warning in found.warnings)
                rows.append(
                    [name, len(base.ends), kind, found.value, found.rel_error, seconds, codes]
                )
    header = ("Network", "Links", "Question", "Q", "Relative error", "Seconds", "Warnings")
    print_table("auto to 1%", header, rows)
    rows = []
    for name in SMALL:
        base = netrel.read_network(name)
        for kind, parts, measure in questions(base, settings.seed):
            started = time.process_time()
            try:
                value = netrel.estimate(
                    network_of(base, parts, 0.01), measure, method="exact", **QUIET
                ).value
            except netrel.LimitError:
                value = None
            rows.append([name, len(base.ends), kind, value, time.process_time() - started])
    print_table("exact", ("Network", "Links", "Question", "Q", "Seconds"), rows)
