"""The method `crude`: draw the state of every part, evaluate the loss, and average.

This is standard Monte Carlo (Rubino 2022, Algorithm A). The module chooses the kernel and forecasts
its cost. It also has what `crude-skip` shares: the options, and the answers that need no sampling.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from netrel._algorithms.copula import latent_law, link_thresholds
from netrel._common import values
from netrel._core.answer import Answer
from netrel._core.reductions import certain
from netrel._ext.crude.crude import CopulaSampler, CrudeSampler, FlipSampler
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Exact, Method, Option, Options, Plan, Sampler, Setup, one_of
from netrel._methods.crude.first_look import BIT_PARALLEL_ROUTES, KERNELS, Look, lazy_look
from netrel._problem.capabilities import (
    ANY_QUESTION,
    DEPENDENCE,
    FAILING_NODES,
    RISK_GROUPS,
    ROUTES,
    Capabilities,
)
from netrel._problem.loss import component_count
from netrel._problem.problem import Problem
from netrel.errors import InputError

_LONGEST_PILOT = 0.5  # seconds, which is just over the set-up of `cuts` for routes
PILOT_STATES = 1000
PILOT_SECONDS = 0.02  # as counted, not timed

SENSITIVITY_OPTIONS = (
    Option(
        "sensitivities",
        False,
        values.flag,
        "also estimate the derivative of the loss by the q of every link and node",
    ),
    Option(
        "derivative",
        "difference",
        one_of("difference", "score"),
        "how sensitivities are estimated: difference, or score, which is far noisier",
    ),
)


def derivative_of(options: Options) -> str | None:
    """Return "difference" or "score" if sensitivities are wanted, and else None."""
    return str(options["derivative"]) if options["sensitivities"] else None


def check(problem: Problem, options: Options) -> None:
    """Raise `InputError` if the options or a conditional measure do not fit the problem."""
    if not options["sensitivities"]:
        if options["derivative"] != "difference":
            raise InputError("the option derivative needs sensitivities=true as well")
    elif options["derivative"] == "score" and (lacking := certain.DIFFERENCES.lacking(problem)):
        raise InputError(f"the derivative score is not available for {lacking}; leave it out")
    elif problem.question.is_conditional:
        raise InputError(
            "sensitivities are not available given a disconnected network; leave out one of the two"
        )
    elif problem.dependence is not None:
        raise InputError("sensitivities need independent failures; leave out the correlation")
    if problem.question.is_conditional:
        worst = problem.part_failure > 0
        if component_count(problem, worst) == 1:
            raise InputError(
                "the network can never be disconnected, as links that cannot fail join all its "
                "nodes; leave out given_disconnected"
            )


def certain_answer(problem: Problem, options: Options, stop: Stop) -> Exact | None:
    """Return the answer if nothing that was asked for depends on chance."""
    if (answer := certain.certain_answer(problem, options["sensitivities"], stop)) is None:
        return None
    return Exact(
        answer.loss, series=replace(answer, if_up=None).series(problem.link_count, 1, Answer())
    )


def evaluation_seconds(problem: Problem, options: Options) -> float:
    """Return a forecast of the seconds that one evaluation of the whole network takes."""
    size = problem.link_count + problem.node_count
    if problem.question.spare_links:
        return 7e-9 * size * (size if options["sensitivities"] else 1)
    if problem.needs_paths:
        return 1e-7 + 6e-9 * size * (size if options["sensitivities"] else 1)
    if options["sensitivities"]:
        return 1e-8 * size if certain.DIFFERENCES.cover(problem) else 3e-9 * size**2
    return 2e-8 + (6e-10 if problem.node_count <= 64 else 2e-9) * size


def pilot_seconds(problem: Problem, loss: float) -> float:
    """Return a forecast of the seconds in which a pilot meets a hundred failures, or gives up."""
    seconds = 100 * evaluation_seconds(problem, {"sensitivities": False})
    return seconds / loss if seconds < _LONGEST_PILOT * loss else _LONGEST_PILOT


def _state_seconds(problem: Problem, options: Options, setup: Setup) -> float:
    """Return a forecast of the seconds that evaluating one sampled state takes.

    With sensitivities, only some states need a whole pass, so a pilot counts how many.
    """
    full = evaluation_seconds(problem, options)
    if not (options["sensitivities"] and certain.DIFFERENCES.cover(problem)):
        return full
    states = min(PILOT_STATES, int(PILOT_SECONDS / full) + 1)
    pilot = CrudeSampler(problem, derivative_of(options))
    pilot.run(setup.stream(), states, setup.stop)
    local = 2e-8 + 1.5e-7 * float(problem.part_failure.sum())
    return min(full, local + full * pilot.full_passes / states)


def _is_bit_parallel(problem: Problem, options: Options) -> bool:
    """Return whether the problem has routes that are sampled bit-parallel, 256 states at once."""
    is_able = problem.needs_paths and BIT_PARALLEL_ROUTES.cover(problem)
    return is_able and not options["sensitivities"]


def plan_by(look: Look) -> Plan:
    """Return the plan of sampling with the kernel of a first look."""
    return Plan(look.seconds, {"kernel": look.kernel}, {look.kernel: True}, is_crude=True)


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    if (answer := certain_answer(problem, options, setup.stop)) is not None:
        return answer
    if not options["sensitivities"] and (look := lazy_look(problem, setup.stop)):
        return plan_by(look)
    if _is_bit_parallel(problem, options):
        pilot = KERNELS["words"](problem)
        pilot.run(setup.stream(), PILOT_STATES, setup.stop)
        return Plan(1e-9 * pilot.work / PILOT_STATES, is_crude=True)
    if problem.dependence is None:
        drawing = 4e-10 * problem.link_count + 4e-9 * float(problem.link_failure.sum())
        return Plan(drawing + _state_seconds(problem, options, setup), is_crude=True)
    problem.memo(link_thresholds)  # raises if no sample can be drawn
    links = problem.link_count
    mixing = 2e-10 * links**2 if problem.memo(latent_law).is_dense else 0.0
    return Plan(4e-8 + 7e-9 * links + 3e-9 * problem.node_count + mixing, is_crude=True)


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    if options["sensitivities"] and not certain.DIFFERENCES.cover(problem):
        return FlipSampler(problem)
    if "kernel" in tuning or _is_bit_parallel(problem, options):
        return cast(Sampler, KERNELS[tuning.get("kernel", "words")](problem))
    if problem.dependence is None:
        return CrudeSampler(problem, derivative_of(options))
    return CopulaSampler(problem, problem.memo(latent_law), problem.memo(link_thresholds))


METHOD = Method(
    name="crude",
    summary="crude Monte Carlo: every measure and failure model, and the baseline of speed-ups",
    revision=1,
    capabilities=Capabilities(ANY_QUESTION, (FAILING_NODES, DEPENDENCE, RISK_GROUPS))
    | ROUTES.with_need(DEPENDENCE),
    prepare=prepare,
    sampler=sampler,
    options=SENSITIVITY_OPTIONS,
    check=check,
    setup_seconds=pilot_seconds,
)
