"""Lost pairs by `crude-skip`: its speed-up, a world backbone, and the cost of sensitivities."""

from typing import Any

import networkx as nx
import topohub

import netrel
from scripts.benchmarks.common import Settings, Speed, print_table

_BUILT_IN = (
    ("two-bridges", 1e-3),
    ("dodecahedron", 1e-3),
    ("dodecahedron", 0.1),
    ("complete:30", 0.55),
    ("grid:20x20", 0.01),
    ("grid:50x50", 0.01),
    ("grid:100x100", 0.1),
    ("grid:316x316", 1e-3),
    ("path:1000", 1e-3),
)


def _from_topohub(key: str, failure: float) -> netrel.Network:
    graph = nx.node_link_graph(topohub.get(key), edges="edges")
    graph.name = key
    return netrel.Network.from_networkx(graph, link_failure=failure)


def _label(network: netrel.Network) -> str:
    return f"{network.name}, q = {network.link_failure[0]:g}"


def _pairs(
    network: netrel.Network, method: str, *, sensitivities: bool = False, **budget: Any
) -> netrel.Result:
    return netrel.estimate(
        network,
        netrel.ConnectedPairs(),
        method=method,
        options={"sensitivities": sensitivities},
        seed=1,
        workers=1,
        store=False,
        **budget,
    )


def _speed_up(network: netrel.Network, seconds: float) -> list[object]:
    """The two methods have one variance, so the speed-up is the ratio of their times."""
    crude = Speed.of(_pairs(network, "crude", max_seconds=seconds))
    result = _pairs(network, "crude-skip", max_seconds=seconds)
    skip, share = Speed.of(result), result.details["evaluated_share"]
    speed_up = crude.microseconds / skip.microseconds
    figures = skip.microseconds, skip.rel_variance, skip.wnrv, speed_up, speed_up * share
    return [_label(network), result.details["skip"], share, *figures]


def _sensitivity_cost(network: netrel.Network, seconds: float) -> list[object]:
    def microseconds(method: str, *, sensitivities: bool) -> float:
        result = _pairs(network, method, sensitivities=sensitivities, max_seconds=seconds)
        return Speed.of(result).microseconds / float(result.details.get("evaluated_share", 1))

    row: list[object] = [_label(network), len(network.ends)]
    for method in ("crude", "crude-skip"):
        alone = microseconds(method, sensitivities=False)
        row += [alone, microseconds(method, sensitivities=True) / alone]
    return row


def run(settings: Settings) -> None:
    arpanets = [_from_topohub("topozoo/Arpanet19728", failure) for failure in (1e-3, 1e-4)]
    world = _from_topohub("backbone/world", 1e-4)
    print_table(
        "crude-skip on lost pairs; the last column is the speed-up times the share evaluated",
        [
            *("Case", "Condition", "Share evaluated", "µs per sample", "Relative variance"),
            *("WNRV", "Speed-up", "Of the ideal"),
        ],
        [_speed_up(network, settings.seconds / 2) for network in (*arpanets, world)],
    )
    result = _pairs(world, "auto", rel_error=0.01)
    print_table(
        "auto on lost pairs, to 1%",
        ["Case", "Loss", "Relative error", "CPU seconds", "Set-up seconds"],
        [[_label(world), result.loss, result.rel_error, result.cpu_seconds, result.setup_seconds]],
    )
    tree = nx.barabasi_albert_graph(3000, 1, seed=1)
    cubic = nx.random_regular_graph(3, 3000, seed=1)
    tree.name, cubic.name = "random tree", "random cubic graph"
    networks = [
        arpanets[0],
        *(netrel.read_network(name, link_failure=failure) for name, failure in _BUILT_IN),
        world,
        _from_topohub("backbone/world", 1e-3),
        netrel.Network.from_networkx(tree, link_failure=1e-4),
        *(netrel.Network.from_networkx(cubic, link_failure=failure) for failure in (1e-3, 1e-2)),
    ]
    print_table(
        "Connected pairs: µs per evaluated sample, and times as much with all sensitivities",
        ["Case", "Links", "crude, µs", "With", "crude-skip, µs", "With"],
        [_sensitivity_cost(each, settings.seconds / 4) for each in networks],
    )
