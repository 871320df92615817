"""`exact` beside graphillion and RePyability: time and peak memory, each in its own process."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

FAILURE = 0.01
Links = list[tuple[int, int]]
Solver = Callable[[Links, int], float]


def load_netrel() -> Solver:
    import netrel
    import netrel._methods.exact
    from netrel import estimate

    def solve(links: Links, last: int) -> float:
        network = netrel.Network(range(last + 1), links, link_failure=FAILURE)
        measure = netrel.Unreliability([0, last])
        return estimate(network, measure, method="exact", workers=1, store=False).value

    return solve


def load_graphillion() -> Solver:
    from graphillion import GraphSet, Universe

    def solve(links: Links, last: int) -> float:
        Universe.set_universe(links, traversal="bfs", source=0)
        return 1 - GraphSet.reliability(dict.fromkeys(links, 1 - FAILURE), [0, last])

    return solve


def load_repyability() -> Solver:
    from repyability import Network

    def solve(links: Links, last: int) -> float:
        named = {f"link {at}": (u, v, FAILURE) for at, (u, v) in enumerate(links)}
        return float(Network(named, 0, last).ff())

    return solve


TOOLS = {"netrel": load_netrel, "graphillion": load_graphillion, "repyability": load_repyability}


def peak_megabytes() -> float:
    # On Linux, ru_maxrss starts from the parent's peak; VmHWM is this program's own.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def solve_here(tool: str, side: int) -> None:
    """Print Q between opposite corners of a grid, the CPU time after imports, and the memory."""
    nodes = range(side * side)
    links = [(node, node + 1) for node in nodes if (node + 1) % side]
    links += [(node, node + side) for node in nodes[:-side]]
    solve = TOOLS[tool]()
    started = time.process_time()
    value = solve(sorted(links), nodes[-1])
    print(json.dumps([value, time.process_time() - started, peak_megabytes()]))


def solve_apart(tool: str, side: int) -> list[float]:
    return json.loads(subprocess.check_output([sys.executable, "-m", __name__, tool, str(side)]))


def run(settings: object) -> None:
    from scripts.benchmarks.common import print_table

    cases = [(tool, 10) for tool in TOOLS if find_spec(tool)] + [("netrel", 13)]
    found = {case: solve_apart(*case) for case in cases}
    print_table(
        f"exact and its peers, corner to corner, q = {FAILURE}",
        ["tool", "grid", "Q", "CPU seconds", "times netrel's", "peak MB"],
        [
            [tool, f"{side}x{side}", f"{q:.9e}", cpu, cpu / found["netrel", side][1], round(peak)]
            for (tool, side), (q, cpu, peak) in found.items()
        ],
    )


if __name__ == "__main__":
    solve_here(sys.argv[1], int(sys.argv[2]))
