"""Which links, nodes and risk groups matter most."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netrel._api.estimation import estimate
from netrel._api.part_names import part_name, part_nodes
from netrel._methods.registry import METHOD_NAMES, get_method
from netrel._tables.table import Table, Tabular, for_people
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network
from netrel.results import Result

_OPTION = "sensitivities"


@dataclass(frozen=True)
class Importance:
    """One link, node or risk group. The loss is Q for unreliability.

    `birnbaum` is the loss with it down minus the loss with it up, which is the derivative by its
    failure probability, and `std_error` belongs to that. `criticality` is the share of the loss
    that would go if it never failed. `achievement_worth` is the factor by which the loss grows
    when it is down, and `reduction_worth` the factor by which it shrinks when it is up.

    `interval` is the 95% one of `birnbaum`, and `warning` the code of a reason to doubt the row.
    """

    part: str  # "link", "node" or "group"
    position: int  # in `Network.links`, `Network.nodes` or `Network.risk_groups`
    name: str
    nodes: tuple[str, ...]  # a link's two ends, the node, or the nodes in a group
    failure: float
    birnbaum: float
    std_error: float
    criticality: float
    achievement_worth: float
    reduction_worth: float
    interval: tuple[float, float] = (math.nan, math.nan)
    warning: str | None = None
    label: str = ""  # its name for people


@dataclass(frozen=True)
class Ranking(Tabular):
    result: Result
    entries: tuple[Importance, ...]  # by falling Birnbaum importance

    def table(self) -> Table:
        """Return the entries as a table."""
        figures = ["failure", "birnbaum", *["std_error"] * (not self.result.exact)]
        figures += ["criticality", "achievement_worth", "reduction_worth"]
        columns = ["part", "name", "label", *figures]
        rows = [[*(getattr(x, name) for name in columns), _doubt(x)] for x in self.entries]
        return Table(
            [*columns, "warning"], rows, for_people("part", "name=label", *figures, "warning")
        )


def _doubt(entry: Importance) -> str | None:
    is_unseen = entry.warning == "no-failure-seen"
    return f"never seen: below {entry.interval[1]:.2g}" if is_unseen else entry.warning


def importance(
    network: Network,
    measure: Measure | None = None,
    *,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Ranking:
    """Rank the links by Birnbaum importance, with the risk groups, and the nodes if any can fail.

    This is one stored run of `estimate`, which takes the `settings`: exact where that is
    affordable, and otherwise sampled until the measure itself meets the budget.

    >>> import netrel
    >>> net = netrel.read_network("two-bridges", link_failure=1e-3)
    >>> netrel.importance(net, store=False).entries[0].nodes
    ('4', '5')
    """
    if not get_method(method).has_sensitivities:
        able = ", ".join(name for name in METHOD_NAMES if get_method(name).has_sensitivities)
        raise InputError(f"the method {method} gives no importances; use {able}")
    wanted = {**(options or {}), _OPTION: True}
    result = estimate(network, measure, method=method, options=wanted, **settings)
    entries = list(_entries(network, result, "link"))
    if network.node_failure.any():
        entries += _entries(network, result, "node")
    if network.risk_groups:
        entries += _entries(network, result, "group")
    # Rounded, so that rounding errors do not shuffle parts that are alike.
    entries.sort(key=lambda entry: -float(f"{np.nan_to_num(entry.birnbaum):.9e}"))
    return Ranking(result, tuple(entries))


def _entries(network: Network, result: Result, part: str) -> Iterator[Importance]:
    series = result.series[f"{part}_sensitivity"]
    failure = network._known_link_failure() if part == "link" else network.node_failure
    if part == "group":
        failure = np.array([group.failure for group in network.risk_groups])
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
    labels = dict(zip(network.nodes, network.labels or (), strict=False))

    def with_id(node: str) -> str:
        return f"{label} ({node})" if (label := labels.get(node)) and label != node else node

    for position, row in enumerate(np.column_stack(figures).tolist()):
        name, label = (part_name(network, part, position, x) for x in (with_id, result._label))
        checked: list[Any] = [*row, series.intervals[position], series.warnings[position], label]
        yield Importance(part, position, name, part_nodes(network, part, position), *checked)
