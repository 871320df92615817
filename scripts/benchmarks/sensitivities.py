"""What all the sensitivities of connected pairs cost, against the measure alone."""

import time

import networkx as nx
from numpy.random import SFC64

import netrel
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Plan, Setup
from netrel._methods.registry import get_method
from netrel._problem.building import build_problem
from netrel._problem.problem import Problem
from scripts.benchmarks.common import Settings, print_table
from scripts.benchmarks.resilience import from_topohub, label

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


def _microseconds(
    problem: Problem, name: str, seconds: float, *, sensitivities: bool
) -> list[float]:
    """Per evaluated sample, in a sampler's first replication and in the same one again."""
    method = get_method(name)
    options = method.with_defaults({"sensitivities": sensitivities})
    plan = method.prepare(problem, options, Setup())
    assert isinstance(plan, Plan)
    sampler = method.sampler(problem, options, plan.tuning)
    samples = int(seconds / plan.seconds_per_sample) + 1
    evaluated = samples * float(plan.details.get("evaluated_share", 1))
    times = []
    for _ in range(2):
        start = time.thread_time()
        sampler.run(SFC64(1), samples, Stop())
        times.append(1e6 * (time.thread_time() - start) / evaluated)
    return times


def _row(network: netrel.Network, seconds: float) -> list[object]:
    problem = build_problem(network, netrel.ConnectedPairs())
    row: list[object] = [label(network), problem.link_count]
    for name in ("crude", "crude-skip"):
        alone = min(_microseconds(problem, name, seconds / 5, sensitivities=False))
        first, again = _microseconds(problem, name, seconds, sensitivities=True)
        row += [alone, first / alone, again / alone]
    return row


def run(settings: Settings) -> None:
    tree = nx.barabasi_albert_graph(3000, 1, seed=1)
    cubic = nx.random_regular_graph(3, 3000, seed=1)
    tree.name, cubic.name = "random tree", "random cubic graph"
    networks = [
        from_topohub("topozoo/Arpanet19728", 1e-3),
        *(netrel.read_network(name, link_failure=failure) for name, failure in _BUILT_IN),
        *(from_topohub("backbone/world", failure) for failure in (1e-4, 1e-3)),
        netrel.Network.from_networkx(tree, link_failure=1e-4),
        *(netrel.Network.from_networkx(cubic, link_failure=failure) for failure in (1e-3, 1e-2)),
    ]
    print_table(
        "µs per evaluated sample, and times as much with all sensitivities: at first, and again",
        ["Case", "Links", "crude, µs", "First", "Again", "crude-skip, µs", "First", "Again"],
        [_row(network, settings.seconds / 2) for network in networks],
    )
