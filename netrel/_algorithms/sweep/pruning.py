"""Guaranteed bounds from a sweep that drops states: Q is the failed mass plus some of the rest."""

from __future__ import annotations

import sys
from typing import NamedTuple

from netrel._algorithms.sweep.route import Route
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.sweep import Ending, Sweep


class Pruned(NamedTuple):
    lower: float
    upper: float
    exact: bool


def seconds_per_state(route: Route) -> float:
    """The nominal cost of taking one more state through a whole thinned sweep."""
    schedule = route.schedule
    thinning = 120 * route.reduced.core.link_count  # which follows links only
    return (schedule.step_count * (30 + 0.6 * schedule.width) + thinning) * 1e-9


def prune(route: Route, states: int, stop: Stop, memory_limit: int = 2**62) -> Pruned | None:
    """Bound Q with at most this many states, or return None if memory does not allow them."""
    sweep = Sweep(route.schedule, places=states, memory_limit=memory_limit)
    endings, failed, dropped = sweep.run(stop)
    if (endings == Ending.TOO_LARGE).any():
        return None
    # Every figure is a sum of products of positive numbers, so each rounding moves Q by a relative
    # epsilon at most, or by the smallest normal number if it underflows. This counts them all.
    roundings = 16 * (route.reduced.history.original_count + 1) + 8 * sweep.work
    relative, absolute = roundings * sys.float_info.epsilon, roundings * sys.float_info.min
    lower = route.reduced.loss(failed) * (1 - relative) - absolute
    upper = route.reduced.loss(failed + dropped) * (1 + relative) + absolute
    return Pruned(max(lower, 0.0), min(upper, 1.0), bool((endings == Ending.SOLVED).all()))
