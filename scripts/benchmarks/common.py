"""What the benchmark sections share: cases, timings of netrel and of a yardstick, and tables."""

import json
import statistics
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import netrel


@dataclass(frozen=True)
class Settings:
    """`seconds` is the rough length of one timing. `yardstick` is a program to compare with."""

    seconds: float = 0.5
    yardstick: str | None = None
    cuts_yardstick: str | None = None
    seed: int = 0  # of the networks that are generated
    baseline: str | None = None  # a folder in which another version of netrel is built


@dataclass(frozen=True)
class Case:
    network: netrel.Network
    terminals: Sequence[object] | None = None

    @classmethod
    def built_in(cls, name: str, failure: float, *terminals: object) -> "Case":
        return cls(netrel.read_network(name, link_failure=failure), terminals or None)

    @property
    def label(self) -> str:
        terminals = " ".join(map(str, self.terminals or ["all"]))
        return f"{self.network.name}, {terminals}, q = {self.network.link_failure[0]:g}"

    def estimate(self, method: str, **settings: Any) -> netrel.Result:
        settings = {"seed": 1, "workers": 1, "store": False} | settings
        measure = netrel.Unreliability(self.terminals)
        return netrel.estimate(self.network, measure, method=method, **settings)


@dataclass(frozen=True)
class Speed:
    samples: int
    microseconds: float  # of CPU per sample
    rel_variance: float

    @property
    def wnrv(self) -> float:
        return self.rel_variance * self.microseconds * 1e-6

    @classmethod
    def of(cls, result: netrel.Result) -> "Speed":
        return cls(result.samples, 1e6 * result.cpu_seconds / result.samples, result.rel_variance)


def run_yardstick(
    program: str, case: Case, *arguments: object, node_order: Sequence[int] | None = None
) -> dict[str, float]:
    """Run `program METHOD [SAMPLES [SEED [SIZE]]]` on a case, and return the JSON that it prints.

    With `node_order`, links are sorted by their later end in that order, as sweeps need.
    """
    network = case.network
    terminals = [network.nodes.index(str(node)) for node in case.terminals or network.nodes]
    links = np.arange(len(network.ends))
    if node_order is not None:
        ranks = np.sort(np.argsort(node_order)[network.ends], axis=1)
        links = np.lexsort(ranks.T)
    words = [len(network.nodes), len(links), len(terminals), *terminals, *network.node_failure]
    for link in links:
        words += [*network.ends[link], network.link_failure[link]]
    command = [program, *map(str, arguments)]
    output = subprocess.check_output(command, input=" ".join(map(str, words)), text=True)
    return json.loads(output)


def median_of(measure: Callable[[], float], repeats: int = 3) -> float:
    return statistics.median(measure() for _ in range(repeats))


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table, with three digits of each float."""

    def cell(value: object) -> str:
        return f"{value:.3g}" if isinstance(value, float) else "" if value is None else str(value)

    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(cell, row)), "|", flush=True)
