"""Chooses the blocks whose pairs or components the frontier method can count, and orders them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.blocks.ordering import rank_nodes
from netrel._algorithms.blocks.splitting import Blocks
from netrel._algorithms.frontier.link_order import DEFAULT_EFFORT
from netrel._algorithms.ordering import LEAST_TRIALS, Positions, Profile
from netrel._ext.arrays import Floats, Indices
from netrel._ext.blocks.search import MOST_WIDTH
from netrel._ext.frontier.schedule import Schedule
from netrel._ext.sampling.stop import Stop

_SEARCH_GAIN = 0.6  # a search is not expected to narrow a first order to less than this share
# The links that the search may place: for each unit of the work limit, and at most.
_EFFORT_PER_WORK, _MOST_EFFORT = 0.04, 4 * DEFAULT_EFFORT
# The factor by which each node on the frontier multiplies the states: at least, and typically.
_LEAST_GROWTH, _GROWTH = 2.0, 3.0


@dataclass(frozen=True, eq=False)
class Layout:
    """The blocks to solve by the frontier method, the cheapest first, and their steps."""

    blocks: Indices
    places: Indices  # the number that each of those blocks has in the schedule
    schedule: Schedule
    part_ends: Indices  # the problem's node, for each node of the schedule
    widths: Positions  # by block of the problem; 0 where no order was sought


class _Ordered:
    """The `chosen` blocks with their nodes ordered, by a search that may place `effort` links.

    A cut node lies in several blocks, so each block gets its own consecutive copies of its nodes.
    `nodes` has the problem's node for each copy, and `start` the first copy of each block.
    """

    def __init__(self, blocks: Blocks, chosen: Positions, effort: float, stop: Stop) -> None:
        is_chosen = np.zeros(blocks.count + 1, bool)  # the last entry is for nodes in no block
        is_chosen[chosen] = True
        own = np.flatnonzero(is_chosen[blocks.node_block])
        owner = np.append(blocks.node_block[own], chosen)
        order = np.argsort(owner, kind="stable")
        self.nodes = np.append(own, blocks.top[chosen])[order].astype(np.int32)
        self.start = np.append(np.searchsorted(owner[order], chosen), len(order)).astype(np.int32)
        # The copy of a top node is the last of its block. Every node has at most one other copy.
        is_own = order < len(own)
        copy = np.zeros(blocks.problem.node_count, np.int32)
        copy[self.nodes[is_own]] = np.flatnonzero(is_own)
        self.links = np.flatnonzero(is_chosen[blocks.link_block])
        ends, block = blocks.problem.ends[self.links], blocks.link_block[self.links, None]
        top_copy = self.start[np.searchsorted(chosen, block) + 1] - 1
        ends = np.where(ends == blocks.top[block], top_copy, copy[ends])
        self.profile = Profile(ends, rank_nodes(ends, self.start, effort, stop))
        self.widths = np.maximum.reduceat(self.profile.widths, self.start[:-1])

    def forecast(self, growth: float, share: float = 1.0) -> Floats:
        """Return the work for each block, if its frontier were only this share as wide."""
        states = growth ** np.clip(share * self.profile.widths, 0, 2 * MOST_WIDTH)
        links = np.bincount(self.profile.later, minlength=len(states))
        return np.add.reduceat(states * links, self.start[:-1])

    def may_fit(self, work_limit: int, share: float = 1.0) -> NDArray[np.bool_]:
        """Mark the blocks that may be solved within the limit, at this share of their width."""
        is_narrow = share * self.widths <= MOST_WIDTH
        return is_narrow & (self.forecast(_LEAST_GROWTH, share) <= work_limit)


def lay_out(blocks: Blocks, work_limit: int, stop: Stop) -> Layout:
    """Return the blocks, other than bridges, that may each be solved within `work_limit`.

    A quick first order rules out the plainly wide blocks, and only the others get a longer search.
    """
    widths = np.zeros(blocks.count, np.intp)
    chosen = np.flatnonzero((blocks.link_counts > 1) & (blocks.link_counts <= work_limit))
    ordered = _Ordered(blocks, chosen, 0, stop)
    widths[chosen] = ordered.widths
    hopeful = chosen[ordered.may_fit(work_limit, _SEARCH_GAIN)]
    effort = min(_EFFORT_PER_WORK * work_limit, _MOST_EFFORT)
    if len(hopeful) < len(chosen) or 0 < LEAST_TRIALS * len(ordered.links) < effort:
        ordered = _Ordered(blocks, hopeful, effort, stop)
        widths[hopeful] = ordered.widths
    places = np.argsort(ordered.forecast(_GROWTH), kind="stable").astype(np.int32)
    places = places[ordered.may_fit(work_limit)[places]]
    failures = (
        blocks.problem.link_failure[ordered.links],
        blocks.problem.node_failure[ordered.nodes],
    )
    schedule = ordered.profile.schedule(ordered.start, *failures)
    return Layout(hopeful[places].astype(np.int32), places, schedule, ordered.nodes, widths)
