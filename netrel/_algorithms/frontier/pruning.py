"""Guaranteed bounds by the frontier method, with its least likely states dropped.

Q is at least the probability of the states that failed, and at most that plus what was dropped.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

from netrel._algorithms.frontier.link_order import LinkOrder
from netrel._ext.frontier.search import Ending, FrontierSearch
from netrel._ext.sampling.stop import Stop


class Pruned(NamedTuple):
    lower: float
    upper: float
    exact: bool


def seconds_per_state(order: LinkOrder) -> float:
    """The nominal cost of taking one more state through a whole thinned search."""
    schedule = order.schedule
    thinning = 120 * order.reduced.core.link_count  # which follows links only
    return (schedule.step_count * (30 + 0.6 * schedule.width) + thinning) * 1e-9


def prune(order: LinkOrder, states: int, stop: Stop, memory_limit: int = 2**62) -> Pruned | None:
    """Bound Q with at most this many states, or return None if memory does not allow them."""
    search = FrontierSearch(order.schedule, places=states, memory_limit=memory_limit)
    endings, failed, dropped = search.run(stop)
    if (endings == Ending.TOO_LARGE).any():
        return None
    # Every figure is a sum of products of positive numbers, so each rounding moves Q by a relative
    # epsilon at most, or by the smallest normal number if it underflows. This counts them all.
    roundings = 16 * (order.reduced.history.original_count + 1) + 8 * search.work
    relative, absolute = roundings * sys.float_info.epsilon, roundings * sys.float_info.min
    lower = order.reduced.loss(failed) * (1 - relative) - absolute
    upper = order.reduced.loss(failed + dropped) * (1 + relative) + absolute
    return Pruned(max(lower, 0.0), min(upper, 1.0), bool((endings == Ending.SOLVED).all()))
