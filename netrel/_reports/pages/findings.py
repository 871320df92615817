"""The runs behind a network's page: `estimate`'s own, and at most one more for each table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from netrel._api.cuts import CutList, check_has_cuts, cuts_behind
from netrel._api.estimation import run_problem
from netrel._api.importance import Ranking, importance
from netrel._api.settings import BUDGET
from netrel._api.tables import SupplyTable, loads_behind, supply
from netrel._runs.budget import DEFAULT_BUDGET
from netrel._runs.request import NamedProblem, named_problem
from netrel.errors import InputError, LimitError
from netrel.measures import Measure, Supply
from netrel.network import Network
from netrel.results import Result

T = TypeVar("T")
Settings = Mapping[str, Any]

_LISTED_CUTS = 30
# For a table's own run, if no budget is given. An exact one that is stopped leaves nothing.
_SAMPLING_SECONDS, _EXACT_SECONDS = 5, 30
_ASKED = ("dependence", "frequency", "distribution")


class Findings(NamedTuple):
    """All that a network's page reports. In place of a missing table stands the reason."""

    named: NamedProblem
    result: Result
    cuts: CutList | str
    parts: Ranking | str
    loads: SupplyTable | str


def find(network: Network, measure: Measure | None, settings: Settings) -> Findings:
    """Run the estimate, with the `settings` of `estimate`, and then make the page's tables."""
    named = named_problem(network, measure, **{x: settings[x] for x in _ASKED if x in settings})
    of_run = {name: value for name, value in settings.items() if name not in _ASKED}
    result = run_problem(named, **of_run)
    return Findings(
        named,
        result,
        _or_why_not(lambda: _cuts(named, result)),
        _or_why_not(lambda: _parts(named, measure, result, of_run)),
        _or_why_not(lambda: _loads(named, measure, result, of_run, settings.get("dependence"))),
    )


def _or_why_not(work: Callable[[], T]) -> T | str:
    try:
        return work()
    except (InputError, LimitError) as error:
        return str(error)


def _cuts(named: NamedProblem, result: Result) -> CutList:
    check_has_cuts(named.problem)
    return cuts_behind(result, named.network, named.problem, _LISTED_CUTS)


def _for_table(settings: Settings, method: str) -> dict[str, Any]:
    own = {**settings, "method": method}
    if method != settings.get("method", "auto"):
        own["options"] = None
    if all(settings.get(limit.name) is None for limit in BUDGET):
        seconds = _EXACT_SECONDS if method == "exact" else _SAMPLING_SECONDS
        own |= {"rel_error": DEFAULT_BUDGET.rel_error, "max_seconds": seconds}
    return own


def _parts(
    named: NamedProblem, measure: Measure | None, result: Result, settings: Settings
) -> Ranking:
    """Rank the parts. The method that gave the answer goes first, to spare `auto` its pilots."""
    if named.problem.dependence is not None:
        raise InputError("parts are not ranked for dependent link failures")
    first = result.choice if result.choice in ("exact", "cuts") else result.method
    try:
        return importance(named.network, measure, **_for_table(settings, first))
    except (InputError, LimitError):
        if first == "auto":
            raise
    return importance(named.network, measure, **_for_table(settings, "auto"))


def _loads(
    named: NamedProblem,
    measure: Measure | None,
    result: Result,
    settings: Settings,
    dependence: Any,
) -> SupplyTable:
    if "load_unreliability" in result.series:
        return loads_behind(result, named)
    if not (sources := result.sources or named.network.sources):
        raise InputError("the network has no sources; name each with -s")
    demand: Any = measure.demand if isinstance(measure, Supply) else None
    loads = result.terminals or (
        [node for node in named.network.nodes if node not in sources] if result.sources else None
    )
    asked = Supply(sources, loads, demand, capacities=False)
    return supply(named.network, asked, dependence=dependence, **_for_table(settings, "auto"))
