"""Chooses the blocks that are worth a sweep, and lays out their steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.blocks.ordering import LEAST_TRIALS, Positions, rank_nodes
from netrel._algorithms.blocks.splitting import Blocks
from netrel._algorithms.sweep.route import DEFAULT_EFFORT
from netrel._ext.arrays import Floats, Indices
from netrel._ext.blocks.sweep import MOST_WIDTH
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.schedule import Schedule

_SEARCH_GAIN = 0.6  # a search is not expected to narrow a first order to less than this share
_EFFORT_PER_WORK = 0.04
_MOST_EFFORT = 4 * DEFAULT_EFFORT
# How the states grow with each node on the frontier: on the low side, and typically.
_LEAST_GROWTH, _GROWTH = 2.0, 3.0


@dataclass(frozen=True, eq=False)
class Layout:
    """Blocks to sweep, the cheapest first."""

    blocks: Indices
    places: Indices  # of each in the schedule
    schedule: Schedule
    part_ends: Indices  # by part of the schedule, as nodes of the problem
    widths: Positions  # by block of the problem; 0 where no order was sought


@dataclass(frozen=True, eq=False)
class _Apart:
    """Some blocks, each with consecutive copies of its nodes."""

    start: Indices  # each block's first copy, with one more at the end
    nodes: Indices  # by copy
    ends: Indices  # as copies
    link_failure: Floats
    node_failure: Floats

    def graph(self, links: Positions) -> Graph:
        ones = np.ones(len(self.nodes), np.int32)
        arrays = self.ends[links], self.link_failure[links], self.node_failure
        return Graph(*arrays, ones.astype(np.uint8), ones)


@dataclass(frozen=True, eq=False)
class _Ordered:
    """The frontier profile of a node order. Its arrays are by place in that order, or by link."""

    apart: _Apart
    earlier: Positions  # the places of each link's ends
    later: Positions
    last_neighbour: Positions
    width: Positions  # of the frontier once a node is placed

    @property
    def widths(self) -> Positions:
        return np.maximum.reduceat(self.width, self.apart.start[:-1])

    def forecast(self, growth: float, share: float = 1.0) -> Floats:
        """By block, the work over all its links, with the frontier cut to a share."""
        states = growth ** np.clip(share * self.width, 0, 2 * MOST_WIDTH)
        links = np.bincount(self.later, minlength=len(states))
        return np.add.reduceat(states * links, self.apart.start[:-1])

    def may_fit(self, work_limit: int, share: float = 1.0) -> NDArray[np.bool_]:
        is_narrow = share * self.widths <= MOST_WIDTH
        return is_narrow & (self.forecast(_LEAST_GROWTH, share) <= work_limit)


def lay_out(blocks: Blocks, work_limit: int, stop: Stop) -> Layout:
    """A first order rules out the plainly wide blocks, and only the others get a search."""
    widths = np.zeros(blocks.count, np.intp)
    chosen = np.flatnonzero((blocks.link_counts > 1) & (blocks.link_counts <= work_limit))
    ordered = _order(_take_apart(blocks, chosen), 0, stop)
    widths[chosen] = ordered.widths
    hopeful = chosen[ordered.may_fit(work_limit, _SEARCH_GAIN)]
    effort = min(_EFFORT_PER_WORK * work_limit, _MOST_EFFORT)
    if len(hopeful) < len(chosen) or 0 < LEAST_TRIALS * len(ordered.later) < effort:
        ordered = _order(_take_apart(blocks, hopeful), effort, stop)
        widths[hopeful] = ordered.widths
    places = np.argsort(ordered.forecast(_GROWTH), kind="stable").astype(np.int32)
    places = places[ordered.may_fit(work_limit)[places]]
    return Layout(hopeful[places].astype(np.int32), places, *_schedule(ordered), widths)


def _take_apart(blocks: Blocks, chosen: Positions) -> _Apart:
    problem = blocks.problem
    is_chosen = np.zeros(blocks.count + 1, bool)  # the last is for nodes in no block
    is_chosen[chosen] = True
    own = np.flatnonzero(is_chosen[blocks.node_block])
    owner = np.append(blocks.node_block[own], chosen)
    order = np.argsort(owner, kind="stable")
    nodes = np.append(own, blocks.top[chosen])[order].astype(np.int32)
    start = np.append(np.searchsorted(owner[order], chosen), len(nodes)).astype(np.int32)
    # A top's copy is the last of its block. Any other node has one copy as a node that is no top.
    is_own = order < len(own)
    copy = np.zeros(problem.node_count, np.int32)
    copy[nodes[is_own]] = np.flatnonzero(is_own)
    links = np.flatnonzero(is_chosen[blocks.link_block])
    ends, block = problem.ends[links], blocks.link_block[links, None]
    top_copy = start[np.searchsorted(chosen, block) + 1] - 1
    ends = np.where(ends == blocks.top[block], top_copy, copy[ends])
    failures = problem.link_failure[links], problem.node_failure[nodes]
    return _Apart(start, nodes, ends, *failures)


def _order(apart: _Apart, effort: float, stop: Stop) -> _Ordered:
    ranks = rank_nodes(apart.ends, apart.start, effort, stop)[apart.ends]
    earlier, later = np.minimum(*ranks.T), np.maximum(*ranks.T)
    last_neighbour = np.arange(len(apart.nodes))
    np.maximum.at(last_neighbour, earlier, later)
    width = np.cumsum(1 - np.bincount(last_neighbour, minlength=len(apart.nodes)))
    return _Ordered(apart, earlier, later, last_neighbour, width)


def _schedule(ordered: _Ordered) -> tuple[Schedule, Indices]:
    """Each node's links to earlier nodes, first those that let a node leave the frontier."""
    apart, earlier, later = ordered.apart, ordered.earlier, ordered.later
    links = np.lexsort((earlier, ordered.last_neighbour[earlier] > later, later))
    part_ends = np.concatenate((apart.nodes[apart.ends], np.column_stack((apart.nodes,) * 2)))
    node_part = np.arange(len(links), len(part_ends), dtype=np.int32)
    schedule = Schedule(
        apart.graph(links),
        np.searchsorted(later[links], apart.start).astype(np.int32),
        np.diff(apart.start),
        links.astype(np.int32),
        np.where(apart.node_failure > 0, node_part, -1),
        np.append(apart.link_failure, apart.node_failure),
        np.zeros(2 * len(links)),
    )
    return schedule, part_ends
