"""`auto` to 0.1% on wide networks of 2,000 to 10,000 links, with set-up and checks counted.

`--cuts-yardstick` is a program that is called as `PROGRAM REL_ERROR SEED SECONDS`, and prints its
`value`, `setup_seconds` and `cpu_seconds` as JSON.
"""

import math
import statistics
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import netrel
from netrel.measures import Measure
from scripts.benchmarks._wide_networks import FAMILIES, shuffled
from scripts.benchmarks.auto import far_apart
from scripts.benchmarks.common import Case, Settings, print_table, run_yardstick

_TARGET, _LONGEST = 1e-3, 30.0
# What is asked of each family: the question, q, its spread in powers of ten, and the nodes' q.
_ASKED = {
    "cubic": [
        ("all", 1e-3), ("all", 0.05), ("two", 0.3), ("pairs", 1e-4), ("2 clusters", 1e-3),
        ("two paths", 1e-4), ("n - 2", 1e-3),
    ],
    "5-regular": [
        ("all", 1e-6), ("all", 0.3, 3), ("ten", 0.1, 0, 0.01), ("components", 0.2),
        ("3 clusters", 0.01), ("pairs, given", 0.01),
    ],
    "3-D torus": [
        ("all", 0.2), ("two", 1e-2), ("two", 0.3), ("pairs", 0.1, 2), ("n - 1", 0.05),
        ("components", 1e-3, 0, 1e-6),
    ],
    "grid": [
        ("all", 0.01), ("two", 0.3), ("ten", 0.1, 2), ("pairs", 1e-6), ("two", 0.01, 0, 0.01),
        ("components", 0.3),
    ],
    "hypercube": [
        ("all", 0.3), ("two", 0.1, 3), ("pairs", 1e-3), ("two", 0.1, 0, 0.1),
    ],
    "fat tree": [
        ("all", 0.1), ("two", 1e-4), ("ten", 0.3, 1), ("pairs", 0.01, 0, 1e-4),
        ("2 clusters", 0.1),
    ],
    "scale-free": [
        ("all", 1e-4), ("all", 0.01, 4), ("two", 0.1), ("pairs", 0.3), ("components", 1e-5),
        ("two paths", 1e-3),
    ],
    "geometric": [
        ("all", 1e-3), ("two", 1e-2), ("ten", 0.3), ("pairs", 1e-2, 2), ("n - 3", 1e-3),
        ("two", 1e-3, 1, 1e-3),
    ],
    "small world": [
        ("all", 1e-2), ("two", 0.3), ("pairs", 0.1), ("components", 1e-4, 3),
        ("2 clusters", 1e-4),
    ],
    "islands": [
        ("all", 1e-4), ("all", 1e-2), ("two", 1e-4), ("two", 0.1), ("pairs", 1e-3),
        ("pairs", 1e-2, 2), ("ten", 1e-3, 1, 1e-4), ("half", 1e-3),
    ],
}  # fmt: skip


class Problem(NamedTuple):
    label: str
    network: netrel.Network
    measure: Measure


def _measure(asked: str, network: netrel.Network, seed: int) -> Measure:
    count = len(network.nodes)
    if asked == "two":
        return netrel.Unreliability(far_apart(nx.Graph(network.links)))
    if asked == "ten":
        return netrel.Unreliability(np.random.default_rng(seed).choice(count, 10, replace=False))
    if asked.endswith("clusters"):
        return netrel.Unreliability(max_clusters=int(asked[0]))
    if asked.startswith("n -"):
        return netrel.Unreliability(min_component=count - int(asked[-1]))
    return {
        "all": netrel.Unreliability(),
        "half": netrel.Unreliability(min_component=int(0.55 * count)),
        "pairs": netrel.ConnectedPairs(),
        "pairs, given": netrel.ConnectedPairs(given_disconnected=True),
        "two paths": netrel.TwoPathPairs(),
        "components": netrel.Components(),
    }[asked]


def problems(seed: int) -> Iterator[Problem]:
    for name, questions in _ASKED.items():
        for question in questions:
            asked, failure, spread, nodes = (*question, 0, 0)[:4]
            seed += 1
            network = shuffled(name, FAMILIES[name](seed), seed, failure, spread, nodes)
            measure = _measure(asked, network, seed)
            if nodes and getattr(measure, "terminals", None):  # or their failure is all there is
                network = _with_safe_terminals(network, measure.terminals)
            label = f"{name}, {asked}, q = {failure:g}" + f" / 10^{spread}" * bool(spread)
            yield Problem(label + f", nodes {nodes:g}" * bool(nodes), network, measure)


def _with_safe_terminals(network: netrel.Network, terminals: tuple[str, ...]) -> netrel.Network:
    nodes = np.where(np.isin(network.nodes, terminals), 0.0, network.node_failure)
    return netrel.Network(
        network.nodes, network.ends, link_failure=network.link_failure, node_failure=nodes
    )


def timed(problem: Problem, **settings: Any) -> tuple[netrel.Result, float]:
    settings = {"rel_error": _TARGET, "max_seconds": _LONGEST, "seed": 1} | settings
    started = time.process_time()
    result = netrel.estimate(problem.network, problem.measure, workers=1, store=False, **settings)
    return result, time.process_time() - started


def _second_method(problem: Problem, result: netrel.Result) -> tuple[str, float]:
    """Another method's estimate, and by how many joint standard errors the two differ."""
    is_probability = isinstance(problem.measure, netrel.Unreliability)
    is_frequent = result.loss > (
        1e-3 if is_probability else 0.01 * ((result.scaled and len(problem.network.nodes)) or 1)
    )
    if is_frequent and not getattr(problem.measure, "given_disconnected", False):
        name, settings = "crude", {"method": "crude"}
    else:  # with few cuts and no shortcuts, it shares little with the first
        options = {"coarse": False, "reductions": False, "words": False}
        name, settings = "plain cuts", {"method": "cuts", "options": options}
    for seconds in (1.0, _LONGEST):  # the second is for a long set-up
        with suppress(netrel.LimitError):
            target = _TARGET / 3 if seconds == 1 else 0.01
            other, _ = timed(problem, seed=2, max_seconds=seconds, rel_error=target, **settings)
            if math.isfinite(other.rel_error):
                break
    error = math.hypot(other.std_error, result.std_error, 1e-9 * result.loss)
    return f"{name} ± {100 * other.rel_error:.2g}%", (result.loss - other.loss) / error


def _yardstick_seconds(
    program: str | None, problem: Problem, loss: float
) -> tuple[float | None, str]:
    measure = problem.measure
    is_plain = measure == netrel.Unreliability(getattr(measure, "terminals", None))
    if not program or not is_plain or problem.network.node_failure.any():
        return None, ""
    found = run_yardstick(program, Case(problem.network, measure.terminals), _TARGET, 1, _LONGEST)
    return found["setup_seconds"] + found["cpu_seconds"], f"{found['value'] / loss:.4f}"


def run(settings: Settings) -> None:
    rows, seconds, ratios, behind = [], [], [], 0
    for problem in problems(settings.seed):
        result, spent = timed(problem)
        other, gap = _second_method(problem, result)
        theirs, agreement = _yardstick_seconds(settings.cuts_yardstick, problem, result.loss)
        codes = ", ".join(warning.code for warning in result.warnings)
        seconds.append(math.inf if codes or abs(gap) > 4 else spent)
        if theirs is not None:
            ratios.append(theirs / spent)
            behind += spent > max(1.0, 3 * theirs)
        figures = [
            f"{result.loss:.6g}",
            result.rel_error,
            spent,
            codes,
            other,
            gap,
            theirs,
            agreement,
        ]
        rows.append([problem.label, len(problem.network.ends), result.choice, *figures])
    header = ["problem", "links", "choice", "loss", "relative error", "CPU seconds", "warnings"]
    header += ["second method", "errors apart", "yardstick's seconds", "its value over ours"]
    print_table("auto on wide networks, asked for 0.1%", header, rows)
    summary = [
        ["Problems", len(seconds)],
        ["Median seconds", statistics.median(seconds)],
        *(
            [f"Share within {limit} s", statistics.mean(1.0 * (x <= limit) for x in seconds)]
            for limit in (1, 2, 20)
        ),
        ["Longest", max(seconds)],
        [
            "Times sooner than the yardstick, geometric mean",
            statistics.geometric_mean(ratios) if ratios else None,
        ],
        ["Over 1 s and 3 times later than it", behind if ratios else None],
    ]
    print_table("In all; a run that is warned or wrong counts as never done", ["", ""], summary)
