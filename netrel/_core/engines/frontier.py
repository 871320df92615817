"""The frontier method as an exact engine, for connectivity with or without sensitivities.

It takes the links one at a time, and keeps the probability of each way in which the nodes that are
partly done can be connected so far. Sensitivities come from one more pass, backwards.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.frontier.link_order import (
    DEFAULT_EFFORT,
    LinkOrder,
    find_link_order,
    reduced_form,
)
from netrel._algorithms.frontier.reduction import FRONTIER_PROBLEMS, Reduced
from netrel._algorithms.ordering import Profile
from netrel._core.answer import Answer
from netrel._core.engines.base import Engine
from netrel._core.reduction import Goal
from netrel._ext.arrays import Floats
from netrel._ext.frontier.ordering import order_nodes
from netrel._ext.frontier.search import Ending, FrontierSearch
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream
from netrel._problem.problem import Problem

_GROWTH = 2.7  # the factor by which one more node on the frontier multiplies the states
_BELL = np.ones(1)  # Bell's numbers, which count the partitions of a set
for _size in range(20):
    _BELL = np.append(_BELL, _BELL @ [float(math.comb(_size, k)) for k in range(_size + 1)])
QUICK_EFFORT = 40_000  # links placed, for a first look at the width
_BETTER_ORDER = 100  # the most that a long search for an order is expected to save
_EFFORT_PER_STEP = 0.08  # links placed in that search, so that it takes less time than it may save


class FrontierMethod(Engine):
    takes = FRONTIER_PROBLEMS

    def __init__(self, problem: Problem, goal: Goal, stop: Stop) -> None:
        super().__init__(problem, goal, stop)
        self._form = reduced_form(problem, stop, sensitivities=goal.sensitivities)
        self._order: LinkOrder | None = None
        self.steps = float(block_steps(self._form, stop).sum())

    def _ordered(self, effort: float) -> LinkOrder:
        wanted = self.goal.sensitivities
        return find_link_order(
            self._form, self.stop, sensitivities=wanted, effort=effort, least_trials=2
        )

    def search(self, limit: float) -> None:
        effort = min(_EFFORT_PER_STEP * min(limit, _BETTER_ORDER * self.steps), 4 * DEFAULT_EFFORT)
        if self.steps <= _BETTER_ORDER * limit and effort > QUICK_EFFORT:
            self._order = self._ordered(effort)
            self.steps = float(_steps_along(self._form, self._order.rank).sum())

    def solve(self) -> Answer | None:
        order, goal = self._order or self._ordered(QUICK_EFFORT), self.goal
        search = FrontierSearch(
            order.schedule,
            sensitivities=goal.sensitivities,
            memory_limit=goal.memory,
            work_limit=goal.whole_steps,
        )
        endings, failed, _ = search.run(self.stop)
        self.details = {"frontier_width": order.schedule.width, "most_states": search.most_states}
        return frontier_answer(order, search, failed) if (endings == Ending.SOLVED).all() else None


def frontier_answer(order: LinkOrder, search: FrontierSearch, block_failure: Floats) -> Answer:
    """Return the answer of a pass that kept every state, given each block's unreliability."""
    loss = order.reduced.loss(block_failure)
    reliability = order.reduced.unsettled * search.reliability
    if (by_block := search.sensitivities) is None:
        return Answer(loss, reliability=reliability)
    if_up, sensitivities = order.chain_rule().expand(block_failure, *by_block)
    return Answer(loss, None, sensitivities, if_up, reliability)


def quick_widths(form: Reduced, stop: Stop) -> NDArray[np.intp]:
    """Return the width of the frontier after each node, in an order that is quickly found."""
    return Profile(form.core.ends, _quick_rank(form, stop)).widths


def block_steps(form: Reduced, stop: Stop) -> Floats:
    """Return a forecast of the steps for each block, in an order that is quickly found."""
    return _steps_along(form, _quick_rank(form, stop))


def _quick_rank(form: Reduced, stop: Stop) -> NDArray[np.intp]:
    core, trials = form.core, max(QUICK_EFFORT / max(form.core.link_count, 1), 1)
    return core.remember(
        "quick order",
        lambda: np.argsort(
            order_nodes(core.graph, form.block_start, trials, pilot_stream(0, 0), stop)
        ),
    )


def _steps_along(form: Reduced, rank: NDArray[np.intp]) -> Floats:
    profile = Profile(form.core.ends, rank)
    states = _GROWTH ** np.minimum(profile.widths, 100)[profile.later]
    # A node with many earlier neighbours is in a dense part, where any partition of them occurs.
    earlier = np.bincount(profile.later, form.core.link_failure > 0).astype(np.intp)
    states = np.maximum(states, _BELL[earlier.clip(max=len(_BELL) - 1)][profile.later])
    blocks = form.node_block[form.core.ends[:, 0]]
    return np.bincount(blocks, states, form.block_count).astype(np.float64)
