"""Lost pairs by `crude-skip`: its speed-up, and the time to 1% on a world backbone."""

from typing import Any

import networkx as nx
import topohub

import netrel
from scripts.benchmarks.common import Settings, Speed, print_table


def from_topohub(key: str, failure: float) -> netrel.Network:
    graph = nx.node_link_graph(topohub.get(key), edges="edges")
    graph.name = key
    return netrel.Network.from_networkx(graph, link_failure=failure)


def label(network: netrel.Network) -> str:
    return f"{network.name}, q = {network.link_failure[0]:g}"


def _pairs(network: netrel.Network, method: str, **budget: Any) -> netrel.Result:
    measure = netrel.ConnectedPairs()
    return netrel.estimate(
        network, measure, method=method, seed=1, workers=1, store=False, **budget
    )


def _speed_up(network: netrel.Network, seconds: float) -> list[object]:
    """The two methods have one variance, so the speed-up is the ratio of their times."""
    crude = Speed.of(_pairs(network, "crude", max_seconds=seconds))
    result = _pairs(network, "crude-skip", max_seconds=seconds)
    skip, share = Speed.of(result), result.details["evaluated_share"]
    speed_up = crude.microseconds / skip.microseconds
    figures = skip.microseconds, skip.rel_variance, skip.wnrv, speed_up, speed_up * share
    return [label(network), result.details["skip"], share, *figures]


def run(settings: Settings) -> None:
    arpanets = [from_topohub("topozoo/Arpanet19728", failure) for failure in (1e-3, 1e-4)]
    world = from_topohub("backbone/world", 1e-4)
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
        [[label(world), result.loss, result.rel_error, result.cpu_seconds, result.setup_seconds]],
    )
