"""`exact` on grids, beside the yardstick's sweep, and on every network of the Topology Zoo."""

import time
from pathlib import Path

import networkx as nx
import numpy as np
import topohub

import netrel
from scripts.benchmarks.common import Case, Settings, median_of, print_table, run_yardstick


def corner_to_corner(side: int, failure: float = 0.01) -> Case:
    return Case.built_in(f"grid:{side}x{side}", failure, 1, side * side)


def diagonal_order(side: int) -> list[int]:
    row, column = np.divmod(np.arange(side * side), side)
    return np.lexsort((row, row + column)).tolist()


def real_graph(key: str) -> nx.Graph:
    return nx.node_link_graph(topohub.get(key), edges="edges")


def wall_seconds(case: Case) -> float:
    """A whole call, with reductions and ordering, on a network that it has not seen before."""
    network = case.network
    fresh = netrel.Network(network.nodes, network.ends, link_failure=network.link_failure)
    started = time.perf_counter()
    Case(fresh, case.terminals).estimate("exact")
    return time.perf_counter() - started


def grid_row(side: int, settings: Settings) -> list[object]:
    case = corner_to_corner(side)
    states = case.estimate("exact").details["most_states"]
    seconds = median_of(lambda: wall_seconds(case), 3 if side < 12 else 1)
    if settings.yardstick is None:
        return [case.label, states, seconds, None, None]
    started = time.perf_counter()
    run_yardstick(settings.yardstick, case, "exact", node_order=diagonal_order(side))
    theirs = time.perf_counter() - started
    return [case.label, states, seconds, theirs, theirs / seconds]


def zoo_row() -> list[object]:
    names = sorted(path.stem for path in Path(topohub.__file__).parent.glob("data/topozoo/*.json"))
    times = {}
    for name in names:
        network = netrel.Network.from_networkx(real_graph(f"topozoo/{name}"), link_failure=1e-3)
        times[name] = 1e3 * median_of(lambda network=network: wall_seconds(Case(network)))
    slowest = max(times, key=times.__getitem__)
    return [len(times), float(np.median(list(times.values()))), times[slowest], slowest]


def run(settings: Settings) -> None:
    print_table(
        "exact on grids",
        ["case", "most states", "seconds", "yardstick seconds", "times faster"],
        [grid_row(side, settings) for side in (10, 12)],
    )
    print_table(
        "exact on the Topology Zoo, all nodes, q = 0.001",
        ["networks", "median ms", "most ms", "slowest"],
        [zoo_row()],
    )
