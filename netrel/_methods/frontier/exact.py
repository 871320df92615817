"""`exact`: reductions, then a frontier sweep that keeps every state."""

from __future__ import annotations

from netrel._algorithms.sweep.reduction import SWEEPS
from netrel._algorithms.sweep.route import DEFAULT_EFFORT, find_route, reduced_form
from netrel._ext.sweep.sweep import Ending, Sweep
from netrel._methods.base import Exact, Method, Options, Setup
from netrel._methods.frontier.solving import SENSITIVITIES, exact_answer
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel.errors import LimitError


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact:
    derivatives = options["sensitivities"]
    if not derivatives and (certain := certain_loss(problem)) is not None:
        return Exact(certain)
    setup.report("reducing and ordering")
    reduced = reduced_form(problem, setup.stop, derivatives=derivatives)
    route = find_route(reduced, setup.stop, derivatives=derivatives, effort=4 * DEFAULT_EFFORT)
    setup.report(f"sweeping a frontier of {route.schedule.width} nodes")
    sweep = Sweep(route.schedule, derivatives=derivatives, memory_limit=setup.memory_limit)
    endings, failed, _ = sweep.run(setup.stop)
    if (endings != Ending.SOLVED).any():
        raise LimitError(
            f"exact needs more than {setup.memory_limit / 1e6:,g} MB for a frontier of "
            f"{route.schedule.width} nodes; use the method frontier or auto for an estimate, "
            "netrel bounds for guaranteed bounds, or a larger --memory-limit"
        )
    return exact_answer(problem, route, sweep, failed)


METHOD = Method(
    name="exact",
    summary="reductions and a frontier sweep; exact, if the network is narrow enough",
    revision=1,
    capabilities=SWEEPS,
    prepare=prepare,
    options=(SENSITIVITIES,),
)
