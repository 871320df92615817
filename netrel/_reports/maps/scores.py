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
    """In the network's order. A score is NaN for a part that has none."""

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
    result = found.result
    return Scores(
        _METRIC_NAMES[metric],
        _summary(result),
        scores["link"],
        scores["node"],
        doubted["link"],
        doubted["node"],
        list(map(network._find, result.terminals or ())),
        list(map(network._find, result.sources or ())),
        "no importance" if result.exact else "none seen, which does not prove none",
    )


def supply_scores(network: Network, found: SupplyTable) -> Scores:
    risks, result = np.full(len(network.nodes), np.nan), found.result
    for load in found.loads:
        risks[network._find(load.node)] = load.unreliability
    return Scores(
        "chance of being cut off",
        _summary(result),
        np.full(len(network.ends), np.nan),
        risks,
        [],
        [network._find(x.node) for x in found.loads if x.warning and x.unreliability > 0],
        [],
        list(map(network._find, result.sources or ())),
        "never cut off" if result.exact else "no failure seen, which does not prove none",
    )


def no_scores(network: Network, result: Result) -> Scores:
    links, nodes = np.full(len(network.ends), np.nan), np.full(len(network.nodes), np.nan)
    marked = (list(map(network._find, x or ())) for x in (result.terminals, result.sources))
    return Scores("", _summary(result), links, nodes, [], [], next(marked), next(marked), "")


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
