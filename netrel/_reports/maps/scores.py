"""What a map shows of a ranking or of a supply table."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netrel._ext.arrays import Floats
from netrel._problem.questions.registry import any_question
from netrel._tables.sheet import percent, short
from netrel.errors import InputError
from netrel.network import Network
from netrel.results import Result

if TYPE_CHECKING:
    from netrel._api.importance import Ranking
    from netrel._api.tables import SupplyTable

_METRIC_NAMES = {"birnbaum": "Birnbaum importance", "criticality": "criticality"}


class Scores(NamedTuple):
    """What a map shows of each part, in the network's order. A part with no score has NaN."""

    title: str
    summary: str
    links: Floats
    nodes: Floats
    doubted_links: list[int]  # whose scores carry a warning
    doubted_nodes: list[int]
    terminals: list[int]
    sources: list[int]
    zero: str  # what a score of 0 means


def check_metric(metric: str) -> None:
    if metric not in _METRIC_NAMES:
        raise InputError(f"unknown metric {metric!r}; choose from {', '.join(_METRIC_NAMES)}")


def importance_scores(network: Network, found: Ranking, metric: str) -> Scores:
    scores = {"link": np.zeros(len(network.ends)), "node": np.full(len(network.nodes), np.nan)}
    doubted: dict[str, list[int]] = {"link": [], "node": []}
    for entry in found.entries:
        if entry.part == "link" or (entry.part == "node" and entry.failure):
            score = getattr(entry, metric)
            scores[entry.part][entry.position] = score if math.isfinite(score) else 0.0
            doubted[entry.part] += [entry.position] * bool(entry.warning and score > 0)
    return no_scores(network, found.result)._replace(
        title=_METRIC_NAMES[metric],
        links=scores["link"],
        nodes=scores["node"],
        doubted_links=doubted["link"],
        doubted_nodes=doubted["node"],
        zero="no importance" if found.result.exact else "none seen, which does not prove none",
    )


def supply_scores(network: Network, found: SupplyTable) -> Scores:
    scores, is_exact = no_scores(network, found.result), found.result.exact
    for load in found.loads:
        node = network._find(load.node)
        scores.nodes[node] = load.unreliability
        if load.warning and load.unreliability > 0:
            scores.doubted_nodes.append(node)
    zero = "never cut off" if is_exact else "no failure seen, which does not prove none"
    return scores._replace(title="chance of being cut off", terminals=[], zero=zero)


def no_scores(network: Network, result: Result) -> Scores:
    """Return a plain map: the run's summary, terminals and sources, with no score on any part."""
    links, nodes = np.full(len(network.ends), np.nan), np.full(len(network.nodes), np.nan)
    terminals = list(map(network._find, result.terminals or ()))
    sources = list(map(network._find, result.sources or ()))
    return Scores("", _summary(result), links, nodes, [], [], terminals, sources, "")


def _summary(result: Result) -> str:
    name = "Q" if any_question(result.measure).is_probability else f"loss ({result.measure})"
    text = f"{name} = {short(result.loss, 4)}, "
    if result.exact:
        text += "exact"
    else:
        text = text if result.loss else "no loss seen, "
        text += f"sampled by {result.choice or result.method}"
        if math.isfinite(result.rel_error):
            text += f" to {percent(result.rel_error)}"
    codes = ", ".join(dict.fromkeys(warning.code for warning in result.warnings))
    return f"{text}; warning: {codes}" if codes else text
