"""`supply` and `pairs`: each load's chance of being cut off, or each pair's of being apart."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from netrel._api.estimation import run_problem
from netrel._common import values
from netrel._problem.building import check_network
from netrel._runs.request import NamedProblem, named_problem
from netrel._tables.table import Table, Tabular, for_people
from netrel.dependence import Copula
from netrel.errors import InputError
from netrel.measures import EachPair, Supply
from netrel.network import Network
from netrel.results import Result, Series, json_ready

_FIGURES = ("unreliability", "std_error", "nines", "downtime_hours", "target", "verdict", "warning")


class Load(NamedTuple):
    """One load's chance of being cut off from every source.

    `interval` is at 95%, and `downtime_hours` are in a year.

    With a `target`, `verdict` is "meets", "misses" or "too close". `warning` is the code of a
    reason to doubt the row, whose interval then still gives an upper limit.
    """

    node: str
    label: str
    demand: float
    unreliability: float
    std_error: float
    interval: tuple[float, float]
    nines: float
    downtime_hours: float
    target: float | None
    verdict: str | None
    warning: str | None


class Pair(NamedTuple):
    """One pair's chance of being disconnected. The other fields are as in `Load`."""

    nodes: tuple[str, str]
    labels: tuple[str, str]
    unreliability: float
    std_error: float
    interval: tuple[float, float]
    nines: float
    downtime_hours: float
    target: float | None
    verdict: str | None
    warning: str | None


@dataclass(frozen=True)
class SupplyTable(Tabular):
    result: Result
    loads: tuple[Load, ...]  # the worst first

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        return self.result.to_dict() | {"loads": [json_ready(x._asdict()) for x in self.loads]}

    def table(self) -> Table:
        """Return the loads as a table."""
        rows = [(x.node, x.label, x.demand, *_figures(x)) for x in self.loads]
        demand = ["demand"] * any(load.demand != 1 for load in self.loads)
        return Table(
            ("node", "label", "demand", *_FIGURES), rows, _short(self.result, "load=label", *demand)
        )


@dataclass(frozen=True)
class PairTable(Tabular):
    result: Result
    pairs: tuple[Pair, ...]  # the worst first

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        return self.result.to_dict() | {"pairs": [json_ready(x._asdict()) for x in self.pairs]}

    def table(self) -> Table:
        """Return the pairs as a table."""
        rows = [(*x.nodes, *x.labels, *_figures(x)) for x in self.pairs]
        columns = ("from", "to", "from_label", "to_label", *_FIGURES)
        return Table(columns, rows, _short(self.result, "from=from_label", "to=to_label"))


def _figures(row: Load | Pair) -> Iterator[Any]:
    for name in _FIGURES[:-1]:
        value = getattr(row, name)
        yield None if value == math.inf else value
    yield row.warning and f"{row.warning}: below {row.interval[1]:.2g}"


def _short(result: Result, *names: str) -> Any:
    return for_people(*names, *(x for x in _FIGURES if x != "std_error" or not result.exact))


def supply(
    network: Network,
    measure: Supply | None = None,
    *,
    sources: Iterable[object] | None = None,
    loads: Iterable[object] | None = None,
    demand: float | str | Mapping[Any, float] | None = None,
    target: float | None = None,
    dependence: Copula | None = None,
    frequency: bool = False,
    **settings: Any,
) -> SupplyTable:
    """Find each load's chance of reaching no working source, and the mean demand cut off.

    Give a `Supply`, or its `sources`, `loads` and `demand`. `target` is the highest unreliability
    that a load may have. It is one stored run of `estimate`, which takes the `settings`: exact
    where that is affordable, and otherwise sampled until every load meets the budget. If the
    network has capacities, it gives the mean demand not served, and no loads.

    >>> import netrel
    >>> net = netrel.read_network("path:3", link_failure=0.1)
    >>> worst = netrel.supply(net, sources=[1], store=False).loads[0]
    >>> worst.node, round(worst.unreliability, 9)
    ('3', 0.19)
    """
    asked = _one_of(measure, Supply(sources, loads, demand), Supply())
    limit = None if target is None else values.probability(target, "target")
    named = named_problem(network, asked, dependence, frequency)
    if named.problem.rows is None and limit is not None:
        raise InputError("with capacities no load has a value of its own; leave out the target")
    return loads_behind(run_problem(named, **settings), named, limit)


def loads_behind(result: Result, named: NamedProblem, limit: float | None = None) -> SupplyTable:
    if (rows := named.problem.rows) is None:
        return SupplyTable(result, ())
    demands = dict(zip(named.names(rows.ends[:, 0]), rows.weights.tolist(), strict=True))
    series = result.series["load_unreliability"]
    found = (
        Load(
            node := series.keys[at], result._label(node), demands[node], *_judged(series, at, limit)
        )
        for at in _worst_first(series)
    )
    return SupplyTable(result, tuple(found))


def pairs(
    network: Network,
    measure: EachPair | None = None,
    *,
    terminals: Iterable[object] | None = None,
    pairs: Iterable[Iterable[object]] | str | os.PathLike[str] | None = None,
    target: float | None = None,
    dependence: Copula | None = None,
    frequency: bool = False,
    **settings: Any,
) -> PairTable:
    """Find the chance of being apart for all pairs of nodes, those among `terminals`, or `pairs`.

    `pairs` is a list, or a file with two nodes in each row and perhaps a target, which then wins
    over `target`. All else is as in `supply`.

    >>> import netrel
    >>> net = netrel.read_network("path:3", link_failure=0.1)
    >>> netrel.pairs(net, store=False).pairs[0].nodes
    ('1', '3')
    """
    check_network(network)
    limit = None if target is None else values.probability(target, "target")
    limits: dict[frozenset[str], float] = {}
    if isinstance(pairs, str | os.PathLike):
        pairs, limits = pairs_in_file(pairs, network)
    asked = _one_of(measure, EachPair(terminals, pairs=pairs), EachPair())
    result = run_problem(named_problem(network, asked, dependence, frequency), **settings)
    series, found = result.series["pair_unreliability"], []
    labels = {node: result._label(node) for node in network.nodes}
    given = [tuple(network.nodes[network._find(x)] for x in pair) for pair in asked.pairs or ()]
    turned = set(given) - set(series.keys)
    for at in _worst_first(series):
        one, other = series.keys[at][::-1] if series.keys[at][::-1] in turned else series.keys[at]
        own = limits.get(frozenset((one, other)), limit) if limits else limit
        found.append(Pair((one, other), (labels[one], labels[other]), *_judged(series, at, own)))
    return PairTable(result, tuple(found))


def pairs_in_file(
    path: str | os.PathLike[str], network: Network
) -> tuple[list[tuple[str, str]], dict[frozenset[str], float]]:
    """Read a file's pairs and their targets. Of two targets for one pair, the stricter holds."""
    from netrel._io.side_tables import read_pairs

    found, limits = read_pairs(path, network, of_links=False), dict[frozenset[str], float]()
    if found.probabilities is not None:
        for pair, limit in zip(
            map(frozenset, found.pairs), found.probabilities.tolist(), strict=True
        ):
            if not math.isnan(limit):
                limits[pair] = min(limit, limits.get(pair, 1.0))
    return found.pairs, limits


def _one_of(measure: Any, by_keywords: Any, default: Any) -> Any:
    if measure is None:
        return by_keywords
    name = f"netrel.{type(default).__name__}"
    if not isinstance(measure, type(default)):
        raise InputError(f"the measure must be a {name}, not {measure!r}; give nodes by keyword")
    if by_keywords != default:
        raise InputError(f"give a {name} or its keywords, not both")
    return measure


def _worst_first(series: Series) -> list[int]:
    """Return the positions by falling value, rounded so that tiny errors do not shuffle ties."""
    return sorted(range(len(series.keys)), key=lambda at: -float(f"{series.values[at]:.11e}"))


def _judged(series: Series, at: int, target: float | None) -> list[Any]:
    value, (low, high), warning = series.values[at], series.intervals[at], series.warnings[at]
    verdict = None
    if target is not None:
        is_met = high <= target * (1 + 1e-12)  # rounding must not decide
        verdict = "meets" if is_met else "misses" if low > target else "too close"
    nines = abs(math.log10(value)) if value > 0 else math.inf
    figures = value, series.std_errors[at], (low, high), nines, value * values.HOURS_PER_YEAR
    return [*figures, target, verdict, warning]
