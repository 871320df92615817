"""Exact answers from a sweep that keeps every state."""

from __future__ import annotations

import numpy as np

from netrel._algorithms.solving import promising_route
from netrel._algorithms.sweep.reduction import SWEEPS
from netrel._algorithms.sweep.route import Route, reduced_form
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import SeriesMoments
from netrel._ext.sampling.stop import Stop
from netrel._ext.sweep.sweep import Ending, Sweep
from netrel._methods.base import Exact
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem

_EXACT_BYTES_WITH_TAPE = 300 * 10**6


def exact_answer(problem: Problem, route: Route, sweep: Sweep, block_failure: Floats) -> Exact:
    """Put together what a sweep found when it solved every block."""
    loss, certain = route.reduced.loss(block_failure), certain_loss(problem)
    series = {}
    if (derivatives := sweep.derivatives) is not None:
        if_up, slope = route.chain_rule().expand(block_failure, *derivatives)
        for name, values in (("sensitivity", slope), ("loss_if_up", if_up)):
            links, nodes = np.split(np.clip(values, 0.0, 1.0), [problem.link_count])
            series[f"link_{name}"] = SeriesMoments("link", 1, links, np.zeros_like(links))
            series[f"node_{name}"] = SeriesMoments("node", 1, nodes, np.zeros_like(nodes))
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
