"""Small networks with one-way links and capacities, and each state's loss by networkx."""

import random
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np

from netrel import Network, Supply, Unreliability
from tests.enumeration import States, random_network

KINDS = ("one-way", "hops", "flow", "shortfall", "supply")
CAPACITIES = (0.1, 0.2, 0.3, 0.7, 1.1, 0.0)  # whose sums tie in decimal, though not in binary


def exactly(number):
    return Fraction(str(number))


@cache
def case(kind, seed, levels=(0.3, 0.1, 0.02)):
    """A network, a measure, its states, the loss in each, and the value with nothing down."""
    pick = random.Random(f"{kind}{seed}")
    base = random_network(
        seed, nodes_fail=seed % 3 == 1, groups=seed % 4 // 2, levels=levels, size=(5, 8)
    )
    is_directed = kind in ("one-way", "supply") or seed % 2
    nodes = list(base.nodes)
    sources = nodes[: pick.randint(1, 2)]
    terminals = pick.sample(nodes[len(sources) :], min(pick.randint(1, 2), len(nodes) - 2))
    network = Network(
        nodes,
        [sorted(ends) if pick.random() < 0.7 else ends for ends in base.ends.tolist()],
        **{x: getattr(base, x) for x in ("link_failure", "node_failure", "risk_groups")},
        repair_hours=base.repair_hours,
        node_repair_hours=5,
        one_way=[is_directed and pick.random() < 0.7 for _ in base.ends],
        capacity=[pick.choice(CAPACITIES) for _ in base.ends] if kind in KINDS[2:4] else None,
    )
    demand = {node: pick.choice((0.1, 0.3, 0.45)) for node in terminals}
    measure = {
        "one-way": Unreliability(terminals, sources=sources),
        "hops": Unreliability(terminals, sources=sources, max_hops=pick.randint(1, 3)),
        "flow": Unreliability(
            terminals, sources=sources, min_flow=pick.choice((0.1, 0.3, 0.3, 0.4))
        ),
    }.get(kind, Supply(sources, terminals, demand))
    states = States(network)
    loss_of = cache(lambda links, down: _loss(network, measure, kind, links, down))
    losses = [
        loss_of(tuple(links.tolist()), tuple(down.tolist()))
        for links, down in zip(states.link_down, states.node_down, strict=True)
    ]
    intact = losses[0] if kind == "shortfall" else 0
    return network, measure, states, np.array([float(x - intact) for x in losses]), float(intact)


def _loss(network, measure, kind, link_down, node_down):
    graph = nx.DiGraph()
    graph.add_nodes_from(["root", *network.nodes])
    for link, (one, other) in enumerate(network.links):
        if link_down[link] or any(node_down[node] for node in network.ends[link]):
            continue
        both_ways = network.one_way is None or not network.one_way[link]
        for ends in [(one, other), (other, one)][: 1 + both_ways]:
            before = graph.get_edge_data(*ends, {"capacity": 0})["capacity"]
            own = 0 if network.capacity is None else exactly(network.capacity[link])
            graph.add_edge(*ends, capacity=before + own)
    graph.add_edges_from(
        ("root", x) for x in measure.sources if not node_down[network.nodes.index(x)]
    )
    hops = nx.single_source_shortest_path_length(graph, "root")
    if kind == "supply":
        return sum(demand for node, demand in measure.demand if node not in hops)
    if kind in ("one-way", "hops"):
        return int(any(hops.get(x, 99) > (measure.max_hops or 50) + 1 for x in measure.terminals))
    if kind == "flow":
        graph.add_edges_from((x, "sink", {"capacity": 99}) for x in measure.terminals)
        return int(nx.maximum_flow_value(graph, "root", "sink") < exactly(measure.min_flow))
    graph.add_edges_from((x, "sink", {"capacity": exactly(d)}) for x, d in measure.demand)
    return sum(exactly(d) for _, d in measure.demand) - nx.maximum_flow_value(graph, "root", "sink")
