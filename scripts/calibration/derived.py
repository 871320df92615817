"""Other questions about a case of connectivity, whose answers follow from that case's own."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from netrel import EachPair, Network, RiskGroup, Supply, Unreliability
from netrel._api.improvement import improvement_problem
from netrel._runs.request import NamedProblem, named_problem
from scripts.calibration import series
from scripts.calibration.cases import Case

# A problem, and its true loss or the true values of some entries of its series.
Derived = tuple[NamedProblem, float | series.Entries]

_OTHER_NODES = 12
_STEP = 1e-3  # in time, for a derivative


def derive(case: Case, question: str) -> Derived | None:
    measure = case.measure
    if not isinstance(measure, Unreliability) or measure != Unreliability(measure.terminals):
        return None
    return None if case.dependence else QUESTIONS[question](case, _terminals(case))


def _terminals(case: Case) -> list[str]:
    return list(case.measure.terminals or case.network.nodes)


def _sources(case: Case, terminals: list[str]) -> Derived:
    return named_problem(
        case.network, Unreliability(terminals[1:], sources=terminals[:1])
    ), case.truth


def _supply(case: Case, terminals: list[str]) -> Derived | None:
    """Every other node is a load too."""
    if len(terminals) > 2:
        return None
    loads = [node for node in case.network.nodes if node != terminals[0]]
    truths = {("load_unreliability", loads.index(terminals[1])): case.truth}
    return named_problem(case.network, Supply(terminals[:1])), truths


def _pairs(case: Case, terminals: list[str]) -> Derived | None:
    if len(terminals) > 2:
        return None
    nodes = case.network.nodes
    chosen = [
        x
        for at, x in enumerate(nodes)
        if x in terminals or at % (len(nodes) // _OTHER_NODES + 1) == 0
    ]
    rows = [{one, other} for at, one in enumerate(chosen) for other in chosen[at + 1 :]]
    truths = {("pair_unreliability", rows.index(set(terminals))): case.truth}
    return named_problem(case.network, EachPair(chosen)), truths


def _groups(case: Case, terminals: list[str]) -> Derived:
    """Some links become two perfect ones in one duct, and a site's failure cuts off a terminal."""
    old, random = case.network, np.random.default_rng(0)
    doubled = np.flatnonzero(random.random(len(old.ends)) < 0.3).tolist()
    failure = np.append(old.link_failure, np.zeros(len(doubled)))
    failure[doubled] = 0
    groups = [
        RiskGroup(f"duct {link}", old.link_failure[link], links=(link, twin))
        for twin, link in enumerate(doubled, len(old.ends))
    ]
    site = case.truth / 4
    groups.append(RiskGroup("site", site, nodes=terminals[-1:]))
    ends = np.concatenate((old.ends, old.ends[doubled]))
    network = Network(
        old.nodes, ends, link_failure=failure, node_failure=old.node_failure, risk_groups=groups
    )
    return named_problem(network, case.measure), site + (1 - site) * case.truth


def _frequency(case: Case, terminals: list[str]) -> Derived | None:
    """With repairs at the rate -ln q, it is the loss's fall as each q is raised to a power."""
    before, after = (series.truth_at(case, 1 + step) for step in (-_STEP, _STEP))
    if not (before and after):
        return None
    old = case.network
    with np.errstate(divide="ignore"):
        links, nodes = (-8760 / np.log(q * (q < 1)) for q in (old.link_failure, old.node_failure))
    timed = Network(
        old.nodes,
        old.ends,
        link_failure=old.link_failure,
        node_failure=old.node_failure,
        repair_hours=links,
        node_repair_hours=nodes,
    )
    truth = case.truth * np.log(before / after) / (2 * _STEP)
    return named_problem(timed, case.measure, frequency=True), {
        ("outages_per_year", 0): float(truth)
    }


def _new_link(case: Case, terminals: list[str]) -> Derived | None:
    """One beside a link whose sensitivity is known."""
    slopes = {
        at: x for (name, at), x in series.part_truths(case).items() if name == "link_sensitivity"
    }
    if not slopes:
        return None
    link, network = (
        max(slopes, key=lambda at: slopes[at] * case.network.link_failure[at]),
        case.network,
    )
    truth = case.truth - 0.5 * network.link_failure[link] * slopes[link]
    named = improvement_problem(network, case.measure, 0.5, [network.links[link]], None)
    return named, {("candidates", 0): float(truth)}


def _with_bypass(
    case: Case, terminals: list[str], steps: int, **more: Any
) -> tuple[Network, dict[str, Any]]:
    """With a perfect path from the second terminal to the first, which must be of no use."""
    old, count = case.network, len(case.network.nodes)
    stops = [old.nodes.index(terminals[1]), *range(count, count + steps - 1)]
    path = list(pairwise([*stops, old.nodes.index(terminals[0])]))
    own = np.concatenate((old.ends, old.ends[:, ::-1])) if "one_way" in more else old.ends
    network = Network(
        [*old.nodes, *(f"bypass {at}" for at in range(1, steps))],
        np.concatenate((own, path)),
        link_failure=np.append(np.resize(old.link_failure, len(own)), np.zeros(steps)),
        node_failure=np.append(old.node_failure, np.zeros(steps - 1)),
        **more,
    )
    return network, {"terminals": terminals[1:], "sources": terminals[:1]}


def _one_way(case: Case, terminals: list[str]) -> Derived:
    """Each link becomes two opposite ones. A search from the source only ever tries one of them."""
    network, ends = _with_bypass(case, terminals, 1, one_way=True)
    return named_problem(network, Unreliability(**ends)), case.truth


def _flow(case: Case, terminals: list[str]) -> Derived | None:
    if len(terminals) > 2:
        return None
    capacity = np.random.default_rng(0).uniform(1, 2, len(case.network.ends))
    network, ends = _with_bypass(case, terminals, 1, capacity=np.append(capacity, 0.5))
    return named_problem(network, Unreliability(**ends, min_flow=1.4)), case.truth


def _hops(case: Case, terminals: list[str]) -> Derived:
    count = len(case.network.nodes)
    network, ends = _with_bypass(case, terminals, count)
    return named_problem(network, Unreliability(**ends, max_hops=count - 1)), case.truth


QUESTIONS: dict[str, Callable[[Case, list[str]], Derived | None]] = {
    "sources": _sources,
    "supply": _supply,
    "pairs": _pairs,
    "groups": _groups,
    "frequency": _frequency,
    "improve": _new_link,
    "one-way": _one_way,
    "flow": _flow,
    "hops": _hops,
}
