"""From a network and what is asked of it to a `Problem`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from netrel._common.values import HOURS_PER_YEAR
from netrel._ext.arrays import Floats, Indices
from netrel._problem.problem import NewLinks, Problem
from netrel._problem.questions.base import Question
from netrel._problem.questions.registry import question_of
from netrel._problem.selection import Selection, Transport
from netrel.dependence import Copula
from netrel.errors import InputError
from netrel.measures import Measure
from netrel.network import Network

_REPAIR_ADVICE = {
    "link": "give --repair-hours (repair_hours=) a number or a column",
    "node": "give --node-repair-hours (node_repair_hours=) a number or a column",
    "risk group": "give --risk-group-repair-hours, or a column repair_hours in the groups' file",
}


def build_problem(
    network: Network, measure: Measure | None, dependence: Copula | None = None
) -> Problem:
    """Check that the three fit together, and put them in canonical order."""
    check_network(network)
    question = question_of(measure)
    if not isinstance(dependence, Copula | None):
        raise InputError(f"dependence must be a netrel.Copula, not {dependence!r}")
    if len(network.nodes) < 2:
        raise InputError(f"{network.name} has one node; at least two are needed")
    network._known_link_failure()
    if dependence is not None and network.risk_groups:
        raise InputError("risk groups do not go with dependent link failures; leave one out")
    dependence = dependence and dependence._for_links(network._canonical.link_order)
    question = question.on(network, measure)
    question.check(network)
    problem = posed(network, question, question.select(network, measure), dependence)
    if problem.one_way is not None and sources_of(network, problem) is None:
        need = "give each source with -s (sources=), or"
        if not (question.is_connectivity or question.needs_paths):
            need = f"{question.subject()} does not take those, so"
        raise InputError(
            f"{network.name} has one-way links; {need} read it with --undirected (undirected=True)"
        )
    return problem


def check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(
            f"expected a Network, not {type(network).__name__}; make one with "
            "netrel.read_network or Network.from_networkx"
        )


def posed(
    network: Network, question: Question, selection: Selection, dependence: Copula | None
) -> Problem:
    """The network's own links come first, then its risk groups, then the links to any root."""
    order, count, groups = network._canonical, len(network.nodes), network.risk_groups
    own = order.ends
    if order.ways is not None:
        own = np.where((order.ways < 0)[:, None], own[:, ::-1], own)
    ends = [own, np.zeros((len(groups), 2), np.int32)]
    failure: list[ArrayLike] = [
        network._known_link_failure()[order.link_order],
        [x.failure for x in groups],
    ]
    node_failure = network.node_failure[order.node_order]
    is_terminal = np.full(count, selection.terminals is None, np.uint8)
    if selection.terminals is not None:
        is_terminal[selection.terminals] = 1
    if (sources := selection.sources) is not None:
        ends.append(np.column_stack((sources, np.full_like(sources, count))))
        failure.append([0.0] * len(sources))
        node_failure, is_terminal = (
            np.append(node_failure, 0.0),
            np.append(is_terminal, np.uint8(1)),
        )
        dependence = dependence and dependence._with_more_links(len(order.ends), len(sources))
    links, transport = np.concatenate(ends), None
    others = 0, len(links) - len(own)
    if (demand := selection.demand) is not None:
        assert network.capacity is not None
        capacity = np.pad(network.capacity[order.link_order], others, constant_values=np.inf)
        transport = Transport(capacity, np.append(demand, 0.0), question.flow_needed(demand))
    return Problem(
        links,
        np.concatenate(failure),
        node_failure,
        is_terminal,
        np.ones(len(node_failure), np.int32),
        question,
        dependence,
        members=_members(network, links) if groups else None,
        rows=selection.rows,
        one_way=None if order.ways is None else np.pad(order.ways != 0, others),
        transport=transport,
    )


def sources_of(network: Network, problem: Problem) -> Indices | None:
    has_root = problem.node_count > len(network.nodes)
    return problem.ends[len(network.ends) + len(network.risk_groups) :, 0] if has_root else None


def _node_groups(network: Network) -> Indices:
    position, first = network._canonical.node_position, len(network.ends)
    pairs = [
        (part, position[network._find(node)])
        for part, group in enumerate(network.risk_groups, first)
        for node in group.nodes
    ]
    return np.array(pairs, np.int32).reshape(-1, 2)


def _members(network: Network, ends: Indices) -> Indices:
    place = np.argsort(network._canonical.link_order)
    pairs = [
        (part, place[link])
        for part, group in enumerate(network.risk_groups, len(network.ends))
        for link in group.links
    ]
    order = np.argsort(ends.ravel(), kind="stable")
    first = np.searchsorted(ends.ravel()[order], np.arange(len(network.nodes) + 1))
    for part, node in _node_groups(network).tolist():
        pairs += [(part, link) for link in (order[first[node] : first[node + 1]] // 2).tolist()]
    members = np.unique(np.array(pairs, np.int32).reshape(-1, 2), axis=0)
    return members[np.not_equal(*ends[members[:, 1]].T)]


def with_frequency(network: Network, problem: Problem) -> Problem:
    """Only a part that is sometimes up and sometimes down needs a repair time."""
    if problem.dependence is not None:
        raise InputError("the frequency needs independent failures; leave out the correlation")
    order, own, groups = network._canonical, len(network.ends), network.risk_groups
    hours = np.full(problem.link_count + problem.node_count, np.nan)
    if network.repair_hours is not None:
        hours[:own] = network.repair_hours[order.link_order]
    hours[own : own + len(groups)] = [group.repair_hours or np.nan for group in groups]
    if network.node_repair_hours is not None:
        hours[problem.link_count :][: len(network.nodes)] = network.node_repair_hours[
            order.node_order
        ]
    varies = (problem.part_failure > 0) & (problem.part_failure < 1)
    for part in np.flatnonzero(varies & ~(hours > 0))[:1].tolist():
        if part < own:
            kind, name = "link", " - ".join(network.links[order.link_order[part]])
        elif part < problem.link_count:
            kind, name = "risk group", groups[part - own].name
        else:
            kind, name = "node", network.nodes[order.node_order[part - problem.link_count]]
        raise InputError(
            f"the frequency needs repair times, and {kind} {name} has none above 0; "
            + _REPAIR_ADVICE[kind]
        )
    return replace(problem, repair_rate=HOURS_PER_YEAR / np.where(varies, hours, np.inf))


def with_distribution(problem: Problem) -> Problem:
    if problem.question.is_probability or problem.question.has_terminals:
        raise InputError(
            "the distribution is of a count; give the measure pairs, two-path-pairs or components"
        )
    if problem.repair_rate is not None:
        raise InputError("the distribution does not go with the frequency; leave one out")
    return replace(problem, wanted="distribution")


def with_new_links(
    network: Network, problem: Problem, ends: Indices | None, failure: Floats, add: int
) -> Problem:
    """`ends` are in canonical order, and None for all pairs."""
    links = NewLinks(ends, failure, add, len(network.nodes), _node_groups(network))
    if problem.dependence is not None:
        raise InputError("new links need independent failures; leave out the correlation")
    if problem.question.is_conditional:
        raise InputError("new links are not ranked given a disconnected network; leave that out")
    if problem.transport is not None:
        raise InputError("new links have no capacity, so they are not ranked for a flow")
    if add > links.size:
        raise InputError(f"add is {add}, but there are only {links.size:,} candidates")
    return replace(problem, new_links=links)
