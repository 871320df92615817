"""Which links and nodes matter most."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netrel._api.estimation import estimate
from netrel._api.part_names import part_name, part_nodes
from netrel._methods.registry import METHOD_NAMES, get_method
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network
from netrel.results import Result

_OPTION = "sensitivities"


@dataclass(frozen=True)
class Importance:
    """One link or node. The loss is Q for unreliability.

    `birnbaum` is the loss with it down minus the loss with it up, which is the derivative by its
    failure probability, and `std_error` belongs to that. `criticality` is the share of the loss
    that would go if it never failed. `achievement_worth` is the factor by which the loss grows
    when it is down, and `reduction_worth` the factor by which it shrinks when it is up.

    `interval` is the 95% one of `birnbaum`, and `warning` the code of a reason to doubt the row.
    """

    part: str  # "link" or "node"
    position: int  # in `Network.links` or `Network.nodes`
    name: str
    nodes: tuple[str, ...]  # a link's two ends, or the node
    failure: float
    birnbaum: float
    std_error: float
    criticality: float
    achievement_worth: float
    reduction_worth: float
    interval: tuple[float, float] = (math.nan, math.nan)
    warning: str | None = None


@dataclass(frozen=True)
class Ranking:
    result: Result
    entries: tuple[Importance, ...]  # by falling Birnbaum importance


def importance(
    network: Network,
    measure: Measure | None = None,
    *,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Ranking:
    """Rank the links by Birnbaum importance, and the nodes with them if any node can fail.

    This is one stored run of `estimate`, which takes the `settings`: exact where the sweep fits,
    and otherwise sampled until the measure itself meets the budget.

    >>> import netrel
    >>> net = netrel.read_network("two-bridges", link_failure=1e-3)
    >>> netrel.importance(net, store=False).entries[0].nodes
    ('4', '5')
    """
    if not _has_sensitivities(method):
        able = ", ".join(filter(_has_sensitivities, METHOD_NAMES))
        raise InputError(f"the method {method} gives no importances; use {able}")
    wanted = {**(options or {}), _OPTION: True}
    result = estimate(network, measure, method=method, options=wanted, **settings)
    entries = list(_entries(network, result, "link"))
    if network.node_failure.any():
        entries += _entries(network, result, "node")
    # Rounded, so that rounding errors do not shuffle parts that are alike.
    entries.sort(key=lambda entry: -float(f"{np.nan_to_num(entry.birnbaum):.9e}"))
    return Ranking(result, tuple(entries))


def _has_sensitivities(method: str) -> bool:
    return any(option.name == _OPTION for option in get_method(method).options)


def _entries(network: Network, result: Result, part: str) -> Iterator[Importance]:
    series = result.series[f"{part}_sensitivity"]
    failure = network._known_link_failure() if part == "link" else network.node_failure
    birnbaum = np.array(series.values)
    if known := result.series.get(f"{part}_loss_if_up"):
        if_up = np.array(known.values)  # free of the cancellation below
    else:
        if_up = np.maximum(result.loss - failure * birnbaum, 0.0)
    with np.errstate(all="ignore"):
        loss = np.float64(result.loss)
        figures: list[Any] = [
            failure,
            birnbaum,
            series.std_errors,
            failure * (birnbaum / loss) if loss else birnbaum * math.nan,
            1 + (1 - failure) * (birnbaum / loss) if loss else birnbaum * math.inf,
            loss / if_up,
        ]
    for position, row in enumerate(np.column_stack(figures).tolist()):
        at = part_nodes(network, part, position)
        name = part_name(network, part, position)
        nodes = tuple(network.nodes[node] for node in at)
        checked: list[Any] = [*row, series.intervals[position], series.warnings[position]]
        yield Importance(part, position, name, nodes, *checked)
