"""`exact`: reductions, then a frontier sweep that keeps every state."""

from __future__ import annotations

from dataclasses import replace

from netrel._algorithms.blocks.folding import FOLDS, fold_blocks
from netrel._algorithms.pieces.conditioning import MOST_GROUPS
from netrel._algorithms.pieces.solving import MERGES, Limits, root_count
from netrel._algorithms.sweep.route import DEFAULT_EFFORT, find_route, reduced_form
from netrel._ext.blocks.sweep import MOST_WIDTH
from netrel._ext.sweep.sweep import Ending, Sweep
from netrel._methods.base import SENSITIVITIES, Exact, Method, Options, Setup
from netrel._methods.crude import crude
from netrel._methods.frontier.solving import by_pieces, exact_answer
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, ROUTES, Capabilities
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Clusters, Connectivity
from netrel._problem.questions.components import Components
from netrel._problem.questions.pairs import Pairs
from netrel._problem.questions.registry import TABLES
from netrel.errors import InputError, LimitError

_LEAST_CONDITION = 1e-300  # below this, a probability loses digits to underflow


def check(problem: Problem, options: Options) -> None:
    is_extra = options["sensitivities"] or problem.question.is_conditional
    if problem.members is not None and is_extra and not (MERGES | ROUTES).cover(problem):
        what = "sensitivities" if options["sensitivities"] else "given_disconnected"
        raise InputError(
            f"the method exact does not take {what} with risk groups for "
            f"{problem.question.subject()}; use crude"
        )
    if not FOLDS.cover(problem):
        return
    crude.check(problem, crude.METHOD.with_defaults(options))
    if options["sensitivities"]:
        raise InputError(
            f"the method exact gives no sensitivities for {problem.question.subject()}; use auto"
        )


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact:
    derivatives = options["sensitivities"]
    if problem.is_general:
        return _by_pieces(problem, derivatives, setup)
    if not derivatives and (certain := certain_loss(problem)) is not None:
        return Exact(certain)
    if not FOLDS.cover(problem):
        return _by_sweep(problem, derivatives, setup)
    if problem.question.is_conditional:
        return _given_disconnected(problem, setup)
    return _by_blocks(problem, setup)


def _by_pieces(problem: Problem, derivatives: bool, setup: Setup) -> Exact:
    setup.report("merging the pieces")
    # A join takes 4 bytes, and each root of a table of pairs takes the same memory anew.
    limits = Limits(setup.memory_limit / 4 * root_count(problem), setup.memory_limit)
    if answer := by_pieces(problem, derivatives, limits, setup.stop):
        return answer
    groups = f", or has more than {MOST_GROUPS} risk groups" * (
        not (MERGES | ROUTES).cover(problem)
    )
    raise LimitError(
        f"the network is too wide for exact within {setup.memory_limit / 1e6:,g} MB{groups}; use "
        "the method auto for an estimate, or a larger --memory-limit"
    )


def _by_sweep(problem: Problem, derivatives: bool, setup: Setup) -> Exact:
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


def _by_blocks(problem: Problem, setup: Setup) -> Exact:
    setup.report("sweeping the blocks")
    folded = fold_blocks(problem, setup.stop, memory_limit=setup.memory_limit)
    details = dict(folded.details)
    del details["blocks_left"]
    if folded.rest is None:
        return Exact(folded.settled, details, underflow=folded.settled == 0)
    width = details["frontier_width"]
    if width > MOST_WIDTH:
        raise LimitError(
            f"exact takes a frontier of at most {MOST_WIDTH} nodes for "
            f"{problem.question.subject()}, and a block has one of {width}; "
            "use the method auto for an estimate"
        )
    raise LimitError(
        f"exact needs more than {setup.memory_limit / 1e6:,g} MB for a frontier of {width} nodes; "
        "use the method auto for an estimate, or a larger --memory-limit"
    )


def _given_disconnected(problem: Problem, setup: Setup) -> Exact:
    """A connected state loses nothing, so the condition only divides by its probability."""
    answer = _by_blocks(replace(problem, question=problem.question.unconditional()), setup)
    disconnected = _by_sweep(replace(problem, question=Connectivity()), False, setup).loss
    if disconnected < _LEAST_CONDITION:
        raise LimitError(
            f"the network is disconnected with a probability below {_LEAST_CONDITION:g}, too "
            "small to divide by; leave out given_disconnected, or use larger failure probabilities"
        )
    return replace(answer, loss=answer.loss / disconnected)


METHOD = Method(
    name="exact",
    summary="reductions and a frontier sweep; exact, if the network is narrow enough",
    revision=1,
    capabilities=Capabilities(
        (Connectivity, Clusters, Pairs, Components, *TABLES), (FAILING_NODES, RISK_GROUPS)
    )
    | ROUTES,
    prepare=prepare,
    options=(SENSITIVITIES,),
    check=check,
)
