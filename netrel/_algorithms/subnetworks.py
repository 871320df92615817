"""The largest subnetworks that two nodes separate from the terminals, and what is outside them.

Such a subnetwork acts as one link between its two *poles*. That link's q is the subnetwork's own
two-terminal unreliability, with the poles perfect. If it has one-way links, it acts as one such
link in each direction. The two may count as independent, since a search from the sources uses only
the one that starts at the pole which it reaches first.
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


class Substitute(NamedTuple):
    """A link that stands for a subnetwork, or for one direction through it."""

    ends: tuple[int, int]
    problem: Problem  # whose loss is the link's q
    parts: Positions  # the number in the whole problem of each of its parts, or -1 if it is new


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
    while True:
        labels, poles = _labelled(problem, anchors, stop)
        if problem.members is None:
            break
        # A risk group must lie wholly in one subnetwork, or else outside all of them.
        groups, members = problem.members.T
        labels[groups] = labels[members]
        is_across = np.isin(groups, groups[labels[groups] != labels[members]])
        if not is_across.any():
            break
        anchors[problem.ends[members[is_across]]] = True
    order = np.argsort(labels, stable=True)
    links = np.split(order, np.searchsorted(labels[order], np.arange(len(poles))))[1:]
    found = [Subnetwork(own, (a, b)) for own, (a, b) in zip(links, poles.tolist(), strict=True)]
    return sorted(found, key=lambda each: -len(each.links))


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


def substitutes(problem: Problem, subnetwork: Subnetwork) -> Iterator[Substitute]:
    """Yield the link that stands for a subnetwork, or one for each direction that can be of use."""
    links, poles = subnetwork
    ends = problem.ends[links]
    ends[np.equal(*ends.T)] = poles[0]
    nodes, places = np.unique(ends, return_inverse=True)
    is_pole, ends = np.isin(nodes, poles), places.astype(np.int32).reshape(-1, 2)
    parts = np.append(links, np.where(is_pole, -1, problem.link_count + nodes))
    failure = problem.link_failure[links], problem.node_failure[nodes] * ~is_pole
    plain = Problem(
        ends,
        *failure,
        is_pole.astype(np.uint8),
        np.ones(len(nodes), np.int32),
        members=_members_among(problem, links),
    )
    if problem.one_way is None or not problem.one_way[links].any():
        yield Substitute(poles, plain, parts)
        return
    for tail, head in (poles, poles[::-1]):
        rooted = replace(
            plain,
            ends=np.vstack((ends, np.array([np.searchsorted(nodes, tail), len(nodes)], np.int32))),
            link_failure=np.append(failure[0], 0.0),
            node_failure=np.append(failure[1], 0.0),
            is_terminal=np.append(nodes == head, True).astype(np.uint8),
            node_size=np.ones(len(nodes) + 1, np.int32),
            one_way=np.append(problem.one_way[links], False),
        )
        intact = rooted.with_failure(0 * rooted.part_failure)
        if _may_lead(problem, tail, head) and not smallest_loss(intact):
            yield Substitute((tail, head), rooted, np.insert(parts, [len(links), len(parts)], -1))


def _may_lead(problem: Problem, tail: int, head: int) -> bool:
    """Say whether a path from the root to a terminal may pass `tail` first and `head` later."""
    before, after = (problem.components((problem.ends != x).all(axis=1)) for x in (head, tail))
    targets = np.flatnonzero(problem.is_terminal[:-1])
    return bool(before[tail] == before[-1] and (after[targets] == after[head]).any())


def _members_among(problem: Problem, links: Positions) -> NDArray[np.int32] | None:
    """Return the risk groups whose loops are among these rising links, numbered as those are."""
    if problem.members is None:
        return None
    members = problem.members[np.isin(problem.members[:, 0], links)]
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
    one_way = problem.one_way
    if one_way is not None:
        one_way = np.append(one_way[kept], np.array([x.problem.needs_paths for x in links], bool))
    outer = replace(
        problem,
        ends=position[np.vstack((problem.ends[kept], added))],
        link_failure=np.append(problem.link_failure[kept], np.full(len(links), 0.5)),
        node_failure=problem.node_failure[nodes],
        is_terminal=problem.is_terminal[nodes],
        node_size=problem.node_size[nodes],
        members=_members_among(problem, kept),
        rows=problem.rows and problem.rows._replace(ends=position[problem.rows.ends]),
        one_way=one_way,
    )
    return outer, np.concatenate((kept, np.full(len(links), -1), problem.link_count + nodes))
