"""What `auto` chooses on networks of many shapes, and its CPU time to 1%, set-up included."""

import time
from collections.abc import Iterator

import networkx as nx

import netrel
from scripts.benchmarks.common import Case, Settings, print_table
from scripts.benchmarks.exact import corner_to_corner, real_graph


def far_apart(graph: nx.Graph) -> list[object]:
    *_, first = nx.single_source_shortest_path_length(graph, next(iter(graph)))
    *_, second = nx.single_source_shortest_path_length(graph, first)
    return [first, second]


def from_graph(name: str, graph: nx.Graph, failure: float, terminals: list[object] | None) -> Case:
    ends = list(nx.convert_node_labels_to_integers(graph).edges())
    return Case(netrel.Network(graph, ends, link_failure=failure, name=name), terminals)


def cases() -> Iterator[Case]:
    yield corner_to_corner(10)
    yield corner_to_corner(50)
    yield Case.built_in("torus:20x20", 1e-3)
    yield Case.built_in("hypercube:7", 1e-3, 1, 128)
    yield Case.built_in("complete:50", 0.55)
    graphs = {key: real_graph(key) for key in ("backbone/world", "gabriel/500/0")}
    graphs["random cubic, 1,000 nodes"] = nx.random_regular_graph(3, 1000, seed=1)
    for name, graph in graphs.items():
        yield from_graph(name, graph, 1e-3, None)
        yield from_graph(name, graph, 1e-5, far_apart(graph))


def row(case: Case) -> list[object]:
    started = time.process_time()
    result = case.estimate("auto", rel_error=0.01)
    seconds = time.process_time() - started
    warnings = ", ".join(warning.code for warning in result.warnings)
    return [case.label, result.choice, f"{result.value:.6g}", result.rel_error, seconds, warnings]


HEADER = ["case", "choice", "value", "relative error", "CPU seconds", "warnings"]


def run(settings: Settings) -> None:
    print_table("auto, asked for 1%", HEADER, [row(case) for case in cases()])
