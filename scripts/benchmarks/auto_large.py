"""`auto` on large problems: grids of up to 200,000 links, and the lost pairs of a backbone."""

import time

import netrel
from scripts.benchmarks.auto import HEADER, from_graph, row
from scripts.benchmarks.common import Settings, print_table
from scripts.benchmarks.exact import corner_to_corner, real_graph


def lost_pairs_row() -> list[object]:
    network = from_graph("backbone/world", real_graph("backbone/world"), 1e-4, None).network
    started = time.process_time()
    result = netrel.estimate(
        network, netrel.ConnectedPairs(), rel_error=0.01, seed=1, workers=1, store=False
    )
    seconds = time.process_time() - started
    warnings = ", ".join(warning.code for warning in result.warnings)
    label = f"{network.name}, lost pairs, q = 0.0001"
    return [label, result.choice, f"{result.loss:.6g}", result.rel_error, seconds, warnings]


def run(settings: Settings) -> None:
    rows = [row(corner_to_corner(side, 1e-3)) for side in (100, 316)]
    print_table("auto on large problems, asked for 1%", HEADER, [*rows, lost_pairs_row()])
