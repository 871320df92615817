"""Guaranteed bounds from a sweep that drops states: Q is the failed mass plus some of the rest."""

from __future__ import annotations

import sys
from typing import NamedTuple

from netrel._algorithms.sweep.reduction import SWEEPS
from netrel._algorithms.sweep.route import Route, find_route, reduced_form
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.sweep import Ending, Sweep
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem

# Nominal costs, by which work is counted without a clock.
_SECONDS_TO_REDUCE = 0.4e-6  # per link or node
_SECONDS_TO_ORDER = 0.05e-6  # per link and trial
_SECONDS_TO_SCHEDULE = 0.5e-6  # per link
_LEAST_STATES = 2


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


def affordable_bounds(problem: Problem, seconds: float, stop: Stop) -> tuple[float, float] | None:
    """The bounds that about `seconds` of counted work give, or None if that gives none."""
    if not SWEEPS.cover(problem):
        return None
    seconds -= _SECONDS_TO_REDUCE * (problem.link_count + problem.node_count)
    if seconds <= 0:
        return None
    if (certain := certain_loss(problem)) is not None:
        return certain, certain
    reduced = reduced_form(problem, stop)
    links = reduced.core.link_count
    effort = max(0.1 * seconds / _SECONDS_TO_ORDER, links)
    seconds -= effort * _SECONDS_TO_ORDER + links * _SECONDS_TO_SCHEDULE
    if seconds <= 0:
        return None
    route = find_route(reduced, stop, thinned=True, effort=effort, least_trials=1)
    states = int(min(seconds / max(seconds_per_state(route), 1e-9), 2**20))
    pruned = prune(route, states, stop) if states >= _LEAST_STATES else None
    return pruned and (pruned.lower, pruned.upper)
