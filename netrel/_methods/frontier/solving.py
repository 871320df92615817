"""Exact answers from a sweep that keeps every state, or from merged pieces."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netrel._algorithms.pieces.conditioning import MOST_GROUPS, over_groups, uncertain_groups
from netrel._algorithms.pieces.solving import MERGES, Limits, solve
from netrel._algorithms.routes.solving import solve_routes
from netrel._algorithms.solving import SOLVES, promising_route, solve_narrow_blocks
from netrel._algorithms.sweep.reduction import SWEEPS
from netrel._algorithms.sweep.route import Route, reduced_form
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import SeriesMoments, part_series
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.sweep import Ending, Sweep
from netrel._methods.base import Exact
from netrel._problem.capabilities import ROUTES
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem

_EXACT_BYTES_WITH_TAPE = 300 * 10**6


def exact_answer(problem: Problem, route: Route, sweep: Sweep, block_failure: Floats) -> Exact:
    """Put together what a sweep found when it solved every block."""
    loss, certain = route.reduced.loss(block_failure), certain_loss(problem)
    series: dict[str, SeriesMoments] = {}
    if (derivatives := sweep.derivatives) is not None:
        if_up, slope = route.chain_rule().expand(block_failure, *derivatives)
        for name, values in (("sensitivity", slope), ("loss_if_up", if_up)):
            series |= part_series(problem.link_count, 1, np.clip(values, 0.0, 1.0), name=name)
    return Exact(
        loss if certain is None else certain,
        route.details() | {"most_states": sweep.most_states},
        series,
        underflow=loss == 0 and certain is None,
    )


def cheap_derivatives(problem: Problem, work: int, stop: Stop) -> Exact | None:
    """The exact answer with its sensitivities, if a sweep gives them within this work."""
    if not SWEEPS.cover(problem):
        return None
    reduced = reduced_form(problem, stop, derivatives=True)
    route, work = promising_route(reduced, work, stop, derivatives=True)
    if route is None:
        return None
    sweep = Sweep(
        route.schedule, derivatives=True, memory_limit=_EXACT_BYTES_WITH_TAPE, work_limit=work
    )
    endings, failed, _ = sweep.run(stop)
    if (endings != Ending.SOLVED).any():
        return None
    return exact_answer(problem, route, sweep, failed)


def by_pieces(problem: Problem, derivatives: bool, limits: Limits, stop: Stop) -> Exact | None:
    """For a general problem. None if it is too wide, or has too many groups."""
    takes, solver = (ROUTES, solve_routes) if problem.is_routed else (MERGES, solve)
    if takes.cover(problem) and (solved := solver(problem, limits, stop, derivatives=derivatives)):
        series, links = {}, problem.link_count
        if solved.rows is not None:
            series["rows"] = SeriesMoments("row", 1, solved.rows, np.zeros_like(solved.rows))
        if solved.slopes is not None:
            series |= part_series(links, 1, solved.slopes)
        if solved.if_up is not None:
            series |= part_series(links, 1, solved.if_up, name="loss_if_up")
        underflow = solved.loss == 0 and certain_loss(problem) is None
        return Exact(solved.loss, solved.details, series, underflow=underflow)
    groups = len(uncertain_groups(problem))
    if derivatives or problem.members is None or groups > MOST_GROUPS:
        return None
    if problem.question.is_conditional or not SOLVES.cover(replace(problem, members=None)):
        return None

    def without_groups(plain: Problem) -> float | None:
        found = solve_narrow_blocks(plain, int(min(limits.work, 2**62)) >> groups, stop)
        return found.settled if found.rest is None else None

    loss = over_groups(problem, without_groups)
    return None if loss is None else Exact(loss, {"group_states": 2**groups})
