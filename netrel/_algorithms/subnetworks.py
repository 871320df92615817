"""The largest subnetworks that two nodes separate from the terminals, and what is outside them.

Such a subnetwork acts as one link between its two *poles*. That link's q is the subnetwork's own
two-terminal unreliability, with the poles perfect. If it has one-way links, it acts as one such
link in each direction. The two may count as independent, since a search from the sources uses only
the one that starts at the pole which it reaches first. For a flow, each link of the subnetwork must
be able to carry the whole demand.

A risk group must lie wholly inside a subnetwork or outside it, or else be a *gate*: its failure
parts the poles, so the link that stands for the subnetwork joins the group.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import NDArray

from netrel._ext.graph.blocks import find_blocks
from netrel._ext.graph.separators import separated_nodes
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import smallest_loss
from netrel._problem.problem import Problem

Flags = NDArray[np.bool_]
Positions = NDArray[np.intp]

_WORK_PER_LINK = 300  # arcs that the search may look at; a grid takes about a fifth of that


class Subnetwork(NamedTuple):
    links: Positions  # with the loops of the risk groups that lie in it
    poles: tuple[int, int]
    gates: tuple[int, ...] = ()  # the loops of those groups


class Substitute(NamedTuple):
    """A link that stands for a subnetwork, or for one direction through it."""

    ends: tuple[int, int]
    problem: Problem  # whose loss is the link's q
    parts: Positions  # the number in the whole problem of each of its parts, or -1 if it is new
    gates: tuple[int, ...]


def subnetworks_of(problem: Problem, stop: Stop) -> list[Subnetwork]:
    """Return them, the largest first. They share no link, and none is the whole network."""
    return problem.remember("subnetworks", lambda: _find(problem, stop))


def _find(problem: Problem, stop: Stop) -> list[Subnetwork]:
    anchors = problem.is_terminal > 0
    if anchors.all():
        return []
    anchors[find_blocks(problem.graph, stop)[2]] = True  # the cut nodes between terminals
    if problem.needs_paths:
        anchors |= _around(problem, problem.node_count - 1)
    if (transport := problem.transport) is not None:
        is_tight = (transport.capacity < transport.total) & np.not_equal(*problem.ends.T)
        anchors[problem.ends[is_tight]] = True
    labels, poles = _labelled(problem, anchors, stop)
    order = np.argsort(labels, stable=True)
    links = np.split(order, np.searchsorted(labels[order], np.arange(len(poles))))[1:]
    found = [Subnetwork(own, (a, b)) for own, (a, b) in zip(links, poles.tolist(), strict=True)]
    if problem.members is not None:
        found = [own for each in found for own in _with_groups(problem, each, stop)]
    return sorted(found, key=lambda each: -len(each.links))


def _with_groups(problem: Problem, subnetwork: Subnetwork, stop: Stop) -> Iterator[Subnetwork]:
    """Yield a subnetwork with its risk groups, or if one of them crosses it, those within it."""
    assert problem.members is not None
    (links, poles, _), (groups, members) = subnetwork, problem.members.T
    is_inside = np.isin(members, links)
    gates = np.intersect1d(groups[is_inside], groups[~is_inside]).tolist()
    plain, nodes = _alone(problem, subnetwork)
    sides = (plain.components(~np.isin(links, members[groups == gate])) for gate in gates)
    if all(np.ptp(each[plain.is_terminal > 0]) for each in sides):
        loops = np.setdiff1d(groups[is_inside], gates)
        yield Subnetwork(np.union1d(links, loops), poles, tuple(gates))
    else:
        for inner, (one, other), _ in subnetworks_of(plain, stop):
            within = Subnetwork(links[inner], (int(nodes[one]), int(nodes[other])))
            yield from _with_groups(problem, within, stop)


def _labelled(problem: Problem, anchors: Flags, stop: Stop) -> tuple[Positions, Positions]:
    """Return the subnetwork that each link is in, or -1, and each subnetwork's poles."""
    order = Generator(SFC64(0)).permutation(problem.node_count).astype(np.int32)
    work, is_link = _WORK_PER_LINK * problem.link_count, np.not_equal(*problem.ends.T)

    def behind(anchors: Flags) -> Flags:
        return separated_nodes(problem.graph, anchors, order, work, stop)

    def is_whole(labels: Positions, poles: Positions) -> bool:
        outside = int(np.count_nonzero(is_link & (labels < 0)))
        return len(poles) == 1 and outside <= problem.needs_paths  # which is the root's link

    labels, poles = _components(problem, behind(anchors))
    if is_whole(labels, poles):  # any smaller one lacks the one pole or the other
        one, other = (behind(anchors | _around(problem, pole)) for pole in poles[0])
        labels, poles = _components(problem, one | other)
    # Those with the same poles become one, unless nothing else is left.
    shared, place = np.unique(poles, axis=0, return_inverse=True)
    for found in (np.append(place, -1)[labels], shared), (labels, poles):
        if not is_whole(*found):
            return found
    return np.full_like(labels, -1), poles[:0]


def _around(problem: Problem, node: int) -> Flags:
    ends = problem.ends[(problem.ends == node).any(axis=1)]
    return np.bincount(ends.ravel(), minlength=problem.node_count) > 0


def _components(problem: Problem, is_inner: Flags) -> tuple[Positions, Positions]:
    """Like `_labelled`, for the connected sets of these nodes that have exactly two neighbours."""
    ends, count = problem.ends, problem.node_count
    inner = is_inner[ends] & np.not_equal(*ends.T)[:, None]
    owners = np.where(inner, problem.components(inner.all(axis=1))[ends], -1).max(axis=1)
    is_border = (owners >= 0)[:, None] & ~inner
    meetings = np.unique((owners[:, None] * np.int64(count) + ends)[is_border])
    sets, neighbours = np.divmod(meetings, count)
    is_kept = np.bincount(sets, minlength=count + 1) == 2
    labels = np.where(is_kept, np.cumsum(is_kept) - 1, -1)[owners]
    return labels, neighbours[is_kept[sets]].reshape(-1, 2)


def _alone(problem: Problem, subnetwork: Subnetwork) -> tuple[Problem, NDArray[np.int32]]:
    """Return the two-terminal problem of a subnetwork, with no directions, and its nodes."""
    links, poles, _ = subnetwork
    ends = problem.ends[links]
    ends[np.equal(*ends.T)] = poles[0]
    nodes, places = np.unique(ends, return_inverse=True)
    is_pole, ends = np.isin(nodes, poles), places.astype(np.int32).reshape(-1, 2)
    failure = problem.link_failure[links], problem.node_failure[nodes] * ~is_pole
    sizes, members = np.ones(len(nodes), np.int32), _members_among(problem, links)
    return Problem(ends, *failure, is_pole.astype(np.uint8), sizes, members=members), nodes


def substitutes(problem: Problem, subnetwork: Subnetwork) -> Iterator[Substitute]:
    """Yield the link that stands for a subnetwork, or one for each direction that can be of use."""
    (links, poles, gates), (plain, nodes) = subnetwork, _alone(problem, subnetwork)
    parts = np.append(links, np.where(plain.is_terminal, -1, problem.link_count + nodes))
    if problem.one_way is None or not problem.one_way[links].any():
        yield Substitute(poles, plain, parts, gates)
        return
    for tail, head in (poles, poles[::-1]):
        feed = np.array([np.searchsorted(nodes, tail), len(nodes)], np.int32)
        rooted = replace(
            plain,
            ends=np.vstack((plain.ends, feed)),
            link_failure=np.append(plain.link_failure, 0.0),
            node_failure=np.append(plain.node_failure, 0.0),
            is_terminal=np.append(nodes == head, True).astype(np.uint8),
            node_size=np.ones(len(nodes) + 1, np.int32),
            one_way=np.append(problem.one_way[links], False),
        )
        intact = rooted.with_failure(0 * rooted.part_failure)
        if _may_lead(problem, tail, head) and not smallest_loss(intact):
            own = np.insert(parts, [len(links), len(parts)], -1)
            yield Substitute((tail, head), rooted, own, gates)


def _may_lead(problem: Problem, tail: int, head: int) -> bool:
    """Say whether a path from the root to a terminal may pass `tail` first and `head` later."""
    before, after = (problem.components((problem.ends != x).all(axis=1)) for x in (head, tail))
    targets = np.flatnonzero(problem.is_terminal[:-1])
    return bool(before[tail] == before[-1] and (after[targets] == after[head]).any())


def _members_among(problem: Problem, links: Positions) -> NDArray[np.int32] | None:
    """Return the groups' loops and members that are among these rising links, numbered anew."""
    if problem.members is None:
        return None
    members = problem.members[np.isin(problem.members, links).all(axis=1)]
    return np.searchsorted(links, members).astype(np.int32) if len(members) else None


def outside(
    problem: Problem, subnetworks: Sequence[Subnetwork], links: Sequence[Substitute]
) -> tuple[Problem, Positions]:
    """Return the problem with these links in place of the subnetworks, and the origin of its parts.

    The new links come last, have q = 1/2, and have the origin -1.
    """
    is_kept, is_left = np.ones(problem.link_count, bool), np.ones(problem.node_count, bool)
    is_kept[np.concatenate([each.links for each in subnetworks])] = False
    is_left[problem.ends[~is_kept & np.not_equal(*problem.ends.T)]] = False
    is_left[np.ravel([each.poles for each in subnetworks])] = True
    kept, nodes = np.flatnonzero(is_kept), np.flatnonzero(is_left)
    position = (np.cumsum(is_left, dtype=np.int32) - 1).clip(0)
    added = np.array([each.ends for each in links], np.int32).reshape(-1, 2)
    one_way, transport = problem.one_way, problem.transport
    if transport is not None:
        capacity = np.append(transport.capacity[kept], np.full(len(links), np.inf))
        transport = transport._replace(capacity=capacity, demand=transport.demand[nodes])
    if one_way is not None:
        one_way = np.append(one_way[kept], np.array([x.problem.needs_paths for x in links], bool))
    members = _members_among(problem, kept)
    gated = [(gate, at) for at, each in enumerate(links, len(kept)) for gate in each.gates]
    if gated:
        rows = np.array([(np.searchsorted(kept, gate), at) for gate, at in gated], np.int32)
        members = rows if members is None else np.vstack((members, rows))
    outer = replace(
        problem,
        ends=position[np.vstack((problem.ends[kept], added))],
        link_failure=np.append(problem.link_failure[kept], np.full(len(links), 0.5)),
        node_failure=problem.node_failure[nodes],
        is_terminal=problem.is_terminal[nodes],
        node_size=problem.node_size[nodes],
        members=members,
        rows=problem.rows and problem.rows._replace(ends=position[problem.rows.ends]),
        one_way=one_way,
        transport=transport,
    )
    return outer, np.concatenate((kept, np.full(len(links), -1), problem.link_count + nodes))
