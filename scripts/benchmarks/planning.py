"""Supply, pairs and new links, on one core and with nothing stored."""

import time
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import networkx as nx
import topohub

import netrel
from scripts.benchmarks.common import Settings, print_table

QUIET = {"store": False, "workers": 1, "progress": False}
Q = 1e-3


def best_seconds(call: Callable[[], Any], repeats: int = 2) -> tuple[Any, float]:
    times = []
    for _ in range(repeats):
        started = time.process_time()
        found = call()
        times.append(time.process_time() - started)
    return found, min(times)


def telecom(name: str) -> netrel.Network:
    return netrel.read_network(f"topohub:{name}", link_failure=Q)


def water(name: str) -> netrel.Network:
    return netrel.read_network(
        files("wntr") / "library" / "networks" / f"{name}.inp", link_failure=Q
    )


def supply_row(network: netrel.Network, sources: list[str] | None, **budget: float) -> list[object]:
    found, seconds = best_seconds(
        lambda: netrel.supply(network, sources=sources, **budget, **QUIET)
    )
    worst = max(load.std_error / load.unreliability for load in found.loads if load.unreliability)
    ratio = None
    if found.result.exact and len(network.ends) < 2000:
        ratio = seconds / best_seconds(lambda: netrel.estimate(network, method="exact", **QUIET))[1]
    error = "exact" if found.result.exact else f"{worst:.1%}"
    return [network.name, len(network.ends), len(found.result.sources), error, seconds, ratio]


def run(settings: Settings) -> None:
    narrow = [
        netrel.read_network(x, link_failure=Q) for x in ("grid:8x8", "grid:11x11", "grid:5x400")
    ]
    narrow += map(telecom, ("sndlib/germany50", "topozoo/TataNld"))
    cubic = nx.random_regular_graph(3, 4000, seed=settings.seed)
    cubic.name = "cubic"
    rows = [supply_row(network, [network.nodes[0]]) for network in narrow]
    rows += [supply_row(water(name), None) for name in ("Net3", "ky4", "Net6")]
    wide = netrel.Network.from_networkx(cubic, link_failure=Q)
    rows.append(supply_row(wide, list(wide.nodes[:10]), rel_error=0.05))
    header = ("Network", "Links", "Sources", "Worst error", "Seconds", "Times one exact sweep")
    print_table("Every load's supply", header, rows)

    names = sorted(
        path.name.removesuffix(".json") for path in (files(topohub) / "data/topozoo").iterdir()
    )
    zoo = [telecom(f"topozoo/{name}") for name in names]
    times = {x.name: best_seconds(lambda x=x: netrel.pairs(x, **QUIET), 1)[1] for x in zoo}
    slowest, germany = max(times, key=times.get), telecom("sndlib/germany50")
    improving = best_seconds(lambda: netrel.improve(germany, new_link_failure=Q, **QUIET))[1]
    rows = [
        [f"All pairs, the slowest of {len(zoo)} Topology Zoo networks: {slowest}", times[slowest]],
        ["The best of all 1,225 new links in germany50", improving],
    ]
    print_table("Pairs and new links", ("Question", "Seconds"), rows)
