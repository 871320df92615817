"""Crude Monte Carlo: draw every component, evaluate the state, and average."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from netrel import resilience, values
from netrel._ext.crude import CrudeSampler
from netrel._ext.stop import Stop
from netrel.errors import InputError
from netrel.methods.base import Exact, Method, Option, Options, Plan, Sampler, Setup, one_of
from netrel.moments import SeriesMoments
from netrel.problem import KINDS, Problem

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
    return str(options["derivative"]) if options["sensitivities"] else None


def check(problem: Problem, options: Options) -> None:
    if not options["sensitivities"]:
        if options["derivative"] != "difference":
            raise InputError("the option derivative needs sensitivities=true as well")
    elif problem.given_disconnected:
        raise InputError(
            "sensitivities are not available given a disconnected network; leave out one of the two"
        )
    elif problem.dependence is not None:
        raise InputError("sensitivities need independent failures; leave out the correlation")
    if problem.given_disconnected:
        worst = resilience.component_failure(problem) > 0
        if resilience.component_count(problem, worst) == 1:
            raise InputError(
                "the network can never be disconnected, as links that cannot fail join all its "
                "nodes; leave out given_disconnected"
            )


def certain_answer(problem: Problem, options: Options, stop: Stop) -> Exact | None:
    """Return the answer if nothing that was asked for depends on chance."""
    if (loss := resilience.certain_loss(problem)) is None:
        return None
    if not options["sensitivities"]:
        return Exact(loss)
    if (slopes := resilience.certain_sensitivities(problem, stop)) is None:
        return None
    links, nodes = np.split(slopes, [problem.link_count])
    series = {
        "link_sensitivity": SeriesMoments("link", 1, links, np.zeros_like(links)),
        "node_sensitivity": SeriesMoments("node", 1, nodes, np.zeros_like(nodes)),
    }
    return Exact(loss, series=series)


def evaluation_seconds(problem: Problem, options: Options) -> float:
    """Roughly what one pass over the whole network costs."""
    size = problem.link_count + problem.node_count
    if problem.measure == "two-path-pairs":
        return 7e-9 * size * (size if options["sensitivities"] else 1)
    if options["sensitivities"]:
        return 1e-8 * size
    return 2e-8 + (6e-10 if problem.node_count <= 64 else 2e-9) * size


def _state_seconds(problem: Problem, options: Options, setup: Setup) -> float:
    """Sensitivities take a whole pass for some states only, so count those in a pilot."""
    full = evaluation_seconds(problem, options)
    if not options["sensitivities"]:
        return full
    states = min(PILOT_STATES, int(PILOT_SECONDS / full) + 1)
    pilot = CrudeSampler(problem, derivative_of(options))
    pilot.run(setup.stream(), states, setup.stop)
    nearby = 2e-8 + 1.5e-7 * float(resilience.component_failure(problem).sum())
    return min(full, nearby + full * pilot.full_passes / states)


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    if (answer := certain_answer(problem, options, setup.stop)) is not None:
        return answer
    if problem.dependence is None:
        drawing = 4e-10 * problem.link_count + 4e-9 * float(problem.link_failure.sum())
        return Plan(drawing + _state_seconds(problem, options, setup), is_crude=True)
    from netrel.methods.copula import crude_copula_seconds

    return Plan(crude_copula_seconds(problem), is_crude=True)


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    if problem.dependence is None:
        return CrudeSampler(problem, derivative_of(options))
    from netrel.methods.copula import crude_copula_sampler

    return crude_copula_sampler(problem)


METHOD = Method(
    name="crude",
    summary="crude Monte Carlo: every measure and failure model, and the baseline of speed-ups",
    revision=1,
    kinds=KINDS,
    prepare=prepare,
    sampler=sampler,
    options=SENSITIVITY_OPTIONS,
    dependence=True,
    check=check,
)
