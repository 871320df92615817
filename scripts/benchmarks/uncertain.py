"""Common failures: large uncertain graphs beside cynetdiff, and self-dual grids."""

import array
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

import netrel
from scripts.benchmarks.common import Settings, print_table

QUIET = {"store": False, "workers": 1, "progress": False, "seed": 1}


def scale_free_arcs(count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return distinct arcs with degrees of exponent 2.5 (Chung and Lu), and the chance of each."""
    random, nodes = np.random.default_rng(seed), count // 10
    weights = np.arange(1, nodes + 1) ** (-2 / 3)
    ends = np.unique(random.choice(nodes, (count, 2), p=weights / weights.sum()), axis=0)
    ends = ends[np.not_equal(*ends.T)]
    return ends, random.uniform(0.01, 0.1, len(ends)).round(4)


def self_dual_grid(side: int) -> netrel.Network:
    """Return a grid whose two sides, the nodes 0 and 1, are joined with probability 1/2."""
    inner = 2 + np.arange(side * (side - 1)).reshape(side, -1)
    rows = np.column_stack((np.zeros(side, int), inner, np.ones(side, int)))
    pairs = (rows[:, :-1], rows[:, 1:]), (inner[:-1], inner[1:])
    ends = np.vstack([np.column_stack((a.ravel(), b.ravel())) for a, b in pairs])
    return netrel.Network(range(2 + inner.size), ends, link_failure=0.5)


def peer_microseconds(ends: np.ndarray, working: np.ndarray, source: int, seconds: float) -> float:
    """The arcs must be sorted by their tails."""
    from cynetdiff.models import IndependentCascadeModel

    starts = np.searchsorted(ends[:, 0], np.arange(ends.max() + 1))
    model = IndependentCascadeModel(
        array.array("I", starts),
        array.array("I", ends[:, 1]),
        activation_probs=array.array("f", working),
    )
    model.set_seeds([int(source)])
    started, samples = time.process_time(), 0
    while (spent := time.process_time() - started) < seconds:
        for _ in range(100):
            model.reset_model()
            model.advance_until_completion()
        samples += 100
    return 1e6 * spent / samples


def run(settings: Settings) -> None:
    rows = []
    for count in (10**5, 10**6):
        ends, working = scale_free_arcs(count, settings.seed)
        with tempfile.TemporaryDirectory() as folder:
            table, path = np.column_stack((ends, working)), Path(folder) / "arcs.csv"
            np.savetxt(path, table, "%d,%d,%.4f", header="from,to,availability", comments="")
            started = time.process_time()
            network = netrel.read_network(path, directed=True)
            reading = time.process_time() - started
        degrees = [np.bincount(side, minlength=count // 10) for side in ends.T]
        nodes = np.flatnonzero(np.minimum(*degrees) >= 5)  # the lower its number, the more arcs
        for source, target in (nodes[[3, 7]], nodes[len(nodes) // 2 :][:2]):
            measure, started = netrel.Unreliability([target], sources=[source]), time.process_time()
            found = netrel.estimate(
                network, measure, rel_error=0.01, rel_error_of="reliability", max_seconds=5, **QUIET
            )
            setup = time.process_time() - started - found.cpu_seconds
            own = 1e6 * found.cpu_seconds / found.samples
            peer = peer_microseconds(ends, working, source, settings.seconds)
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
            figures = found.reliability, reading, setup, own, peer, peer / own, memory
            rows.append([len(ends), f"{source} to {target}", *figures])
    header = ["Arcs", "Nodes", "Reliability", "Reading, s", "Set-up, s", "µs a sample"]
    print_table("Uncertain graphs", [*header, "cynetdiff", "Ratio", "Peak MB"], rows)
    rows = []
    for side in (71, 224):
        network, started = self_dual_grid(side), time.process_time()
        found = netrel.estimate(network, netrel.Unreliability([0, 1]), rel_error=0.01, **QUIET)
        seconds = time.process_time() - started
        rows.append([len(network.ends), found.value, found.std_error, found.setup_seconds, seconds])
    print_table("Self-dual grids, to 1%", ("Links", "Q", "Error", "Set-up, s", "Seconds"), rows)
