"""What the checks add to a run: once at set-up, and after each replication."""

import time
import timeit

import netrel
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.stop import Stop
from netrel._problem.building import build_problem
from netrel._runs import checks
from netrel._runs.checks.opinions import checked
from netrel._runs.run import SetupRecord
from netrel.measures import Measure
from scripts.benchmarks.common import Settings, print_table

CASES: tuple[tuple[str, float, str, Measure], ...] = (
    ("dodecahedron", 1e-3, "1 and 20", netrel.Unreliability([1, 20])),
    ("complete:50", 0.55, "all nodes", netrel.Unreliability()),
    ("hypercube:7", 1e-3, "1 and 128", netrel.Unreliability([1, 128])),
    ("torus:20x20", 1e-2, "3 clusters", netrel.Unreliability(max_clusters=3)),
    ("grid:50x50", 1e-2, "1 and 2500", netrel.Unreliability([1, 2500])),
    ("grid:50x50", 1e-2, "all nodes", netrel.Unreliability()),
    ("grid:50x50", 1e-2, "component of 2495", netrel.Unreliability(min_component=2495)),
    ("grid:50x50", 1e-2, "two-path pairs", netrel.TwoPathPairs()),
    ("grid:50x50", 1e-2, "pairs, disconnected", netrel.ConnectedPairs(given_disconnected=True)),
    ("torus:70x70", 1e-3, "all nodes", netrel.Unreliability()),
    ("torus:70x70", 1e-3, "1 and 2486", netrel.Unreliability([1, 2486])),
    ("torus:70x70", 1e-3, "pairs", netrel.ConnectedPairs()),
    ("torus:316x316", 1e-3, "all nodes", netrel.Unreliability()),
)


def run(settings: Settings) -> None:
    rows = []
    for name, failure, label, measure in CASES:
        problem = build_problem(netrel.read_network(name, link_failure=failure), measure)
        started = time.process_time()
        bounds = checked(SetupRecord("", False, 0.0, 1.0, 0), problem, {}, Stop()).bounds
        seconds = time.process_time() - started
        rows.append([name, problem.link_count, failure, label, seconds, *(bounds or (None, None))])
    header = ("Network", "Links", "q", "Measure", "Seconds", "Lower", "Upper")
    print_table("The checks of a named method", header, rows)
    moments = Moments(10**6, 1e-9, 4e-9, 9.0, 120.0)
    evidence = checks.Evidence(10**6, moments, True, False, False, 1000, 1.0, (9e-10, 1.0))
    seconds = timeit.timeit(lambda: checks.is_precise(evidence, 0.01), number=1000) / 1000
    print(f"\nThe stopping rule takes {1e6 * seconds:.1f} µs per replication.")
