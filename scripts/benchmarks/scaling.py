"""How the time and memory of `auto` grow, up to a million links. Each run has its own process."""

import math
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import netrel
from scripts.benchmarks.common import Settings, print_table

_FAILURE, _SIZES = 1e-4, (10_000, 100_000, 1_000_000)


def _network(family: str, links: int) -> netrel.Network:
    if family == "grid":
        side = math.isqrt(links // 2)
        return netrel.read_network(f"grid:{side}x{side}", link_failure=_FAILURE)
    count, random = links // 3 * 2, np.random.default_rng(1)
    ring = np.column_stack((np.arange(count), (np.arange(count) + 1) % count))
    ends = np.vstack((ring, random.permutation(count).reshape(-1, 2)))
    return netrel.Network(range(count), random.permutation(count)[ends], link_failure=_FAILURE)


def _measured(family: str, links: int, counts_pairs: bool) -> tuple[float, float, float, str]:
    netrel.estimate(netrel.read_network("hypercube:6", link_failure=0.01), store=False)  # imports
    network, measure = _network(family, links), netrel.ConnectedPairs() if counts_pairs else None
    started = time.process_time()
    result = netrel.estimate(network, measure, rel_error=1e-3, seed=1, workers=1, store=False)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    codes = ", ".join(warning.code for warning in result.warnings)
    return result.loss, time.process_time() - started, megabytes, codes


def run(settings: Settings) -> None:
    rows: list[list[object]] = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for family in ("random cubic", "grid"):
            for name in ("all nodes", "lost pairs"):
                for links in _SIZES:
                    found = pool.submit(_measured, family, links, name == "lost pairs").result()
                    rows.append([family, name, links, *found])
    header = ("network", "measure", "links", "loss", "CPU seconds", "peak MB", "warnings")
    print_table(f"auto to 0.1% at q = {_FAILURE:g}", header, rows)
