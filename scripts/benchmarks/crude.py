"""Crude Monte Carlo: time per sample against a yardstick and SciPy, and growth with size."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from numpy.random import SFC64
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import netrel
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Plan, Setup
from netrel._methods.registry import get_method
from netrel._problem.building import build_problem
from scripts.benchmarks.common import Case, Settings, print_table, run_yardstick

_ROUNDS = 5


def scipy_unreliability(case: Case, samples: int, batch: int) -> float:
    """Crude Monte Carlo as a user would write it, with `batch` states to a call of SciPy."""
    network, rng = case.network, np.random.default_rng(1)
    nodes = len(network.nodes)
    terminals = [network.nodes.index(str(node)) for node in case.terminals or network.nodes]
    failures = 0
    for done in range(0, samples, batch):
        count = min(batch, samples - done)
        state, link = np.nonzero(rng.random((count, len(network.ends))) >= network.link_failure)
        ends = network.ends[link] + nodes * state[:, None]
        graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count * nodes,) * 2)
        labels = connected_components(graph, directed=False)[1].reshape(count, nodes)[:, terminals]
        failures += np.count_nonzero((labels != labels[:, :1]).any(axis=1))
    return failures / samples


def _timer(draw: Callable[[int], object], samples: int) -> Callable[[], float]:
    def microseconds() -> float:
        started = time.process_time()
        draw(samples)
        return 1e6 * (time.process_time() - started) / samples

    return microseconds


def _crude_timer(case: Case, seconds: float) -> tuple[Callable[[], float], int]:
    problem, method = (
        build_problem(case.network, netrel.Unreliability(case.terminals)),
        get_method("crude"),
    )
    options = method.with_defaults({})
    plan = method.prepare(problem, options, Setup())
    assert isinstance(plan, Plan)
    assert method.sampler is not None
    sampler, samples = (
        method.sampler(problem, options, {}),
        int(seconds / plan.seconds_per_sample) + 1,
    )
    return _timer(lambda count: sampler.run(SFC64(1), count, Stop()), samples), samples


def _in_turns(*timers: Callable[[], float]) -> list[float]:
    """The median of each, taken in turns so that all see the same machine."""
    return list(np.median([[timer() for timer in timers] for _ in range(_ROUNDS)], axis=0))


def _against_peers(case: Case, settings: Settings) -> list[object]:
    crude, samples = _crude_timer(case, settings.seconds / _ROUNDS / 2)
    batch = 100_000 // len(case.network.ends) + 1
    timers = [
        crude,
        _timer(lambda count: scipy_unreliability(case, count, 1), min(samples // 20 + 1, 150)),
        _timer(lambda count: scipy_unreliability(case, count, batch), samples // 20 + 1),
    ]
    if (program := settings.yardstick) is not None:
        timers.append(lambda: run_yardstick(program, case, "crude", samples // 2)["us_per_sample"])
    ours, *peers = _in_turns(*timers)
    result = case.estimate("crude", samples=4 * samples)
    variance = result.rel_variance if result.value else None
    wnrv = variance and variance * ours * 1e-6
    ratios: list[float | None] = [peer / ours for peer in peers]
    return [case.label, ours, variance, wnrv, *(*ratios, None)[:3]]


def _growth(settings: Settings) -> list[list[object]]:
    timers, megabytes = [], []
    for side in (100, 316):
        case = Case.built_in(f"grid:{side}x{side}", 1e-3, 1, side * side)
        build_problem(case.network, netrel.Unreliability())  # the network's order is not counted
        tracemalloc.start()
        timers.append(_crude_timer(case, settings.seconds / _ROUNDS)[0])
        megabytes.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    return [
        [name, small, large, large / small]
        for name, (small, large) in (("µs per sample", _in_turns(*timers)), ("peak MB", megabytes))
    ]


def run(settings: Settings) -> None:
    cases = [
        Case.built_in("dodecahedron", 1e-3, 1, 20),
        Case.built_in("dodecahedron", 0.1, 1, 20),
        Case.built_in("grid:6x6", 1e-3, 1, 6, 31, 36),
        Case.built_in("complete:30", 0.55),
        Case.built_in("grid:50x50", 1e-2, 1, 2500),
    ]
    print_table(
        "crude: time per sample, and how many times longer the others take",
        ["Case", "µs", "Relative variance", "WNRV", "SciPy", "SciPy in batches", "Yardstick"],
        [_against_peers(case, settings) for case in cases],
    )
    print_table(
        "crude: growth with ten times the links, corner to corner at q = 0.001",
        ["", "grid:100x100", "grid:316x316", "Ratio"],
        _growth(settings),
    )
