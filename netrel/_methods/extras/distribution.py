"""The chance of each pair or component count: exact where that fits, else from crude samples."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.counting import ENUMERATES, Limits, loss_law
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import SeriesMoments
from netrel._methods.base import Exact, Method, Options, Plan, Sampler, Setup
from netrel._methods.crude import crude, crude_skip
from netrel._methods.extras.recording import Outcomes, recording
from netrel._problem.problem import Problem
from netrel.errors import InputError, LimitError

SERIES = "distribution"

_SAMPLERS = {each.name: each for each in (crude_skip.METHOD, crude.METHOD)}  # the better first
_ABLE = ("auto", "exact", *_SAMPLERS)
_CHEAP = Limits(4e8, 5e8)  # about a second; fixed, as a run's identity holds no limit
_LEAST_CONDITION = 1e-300


def with_distribution(method: Method) -> Method:
    if method.name not in _ABLE:
        raise InputError(f"the method {method.name} gives no distribution; use {', '.join(_ABLE)}")

    def chosen(problem: Problem) -> Method:
        return _SAMPLERS.get(method.name) or next(x for x in _SAMPLERS.values() if x.takes(problem))

    def check(problem: Problem, options: Options) -> None:
        if options["sensitivities"]:
            raise InputError("the distribution does not go with sensitivities; leave one out")
        crude.check(problem.plain, crude.METHOD.with_defaults(options))

    def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
        problem, is_auto = problem.plain, method.name == "auto"
        if method.name not in _SAMPLERS and ENUMERATES.cover(problem):
            setup.report("counting the states")
            limits = _CHEAP if is_auto else Limits(math.inf, setup.memory_limit)
            law = loss_law(problem, limits, setup.stop)
            if law is not None and sum(law.values()) > _LEAST_CONDITION:
                return replace(_exact(problem, law), choice="exact" if is_auto else None)
        if method.sampler is None:
            raise LimitError(
                f"the distribution is beyond exact within {setup.memory_limit / 1e6:,g} MB; use "
                "the method auto for an estimate, or a larger --memory-limit"
            )
        inner = chosen(problem)
        outcome = inner.prepare(problem, inner.with_defaults(options), setup)
        if isinstance(outcome, Exact):
            outcome = _exact(problem, {outcome.loss: 1.0})
        return replace(outcome, choice=inner.name if is_auto else None)

    def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
        plain, inner = problem.plain, chosen(problem)
        assert inner.sampler is not None
        outcomes = Outcomes(SERIES, "count", lambda losses: _counts(plain, losses))
        return recording(inner.sampler(plain, inner.with_defaults(options), tuning), outcomes)

    return replace(method, check=check, prepare=prepare, sampler=method.sampler and sampler)


def _counts(problem: Problem, losses: Floats) -> NDArray[np.int64]:
    intact = problem.remember("intact value", lambda: problem.state_loss().intact_value)
    each: Any = losses
    return np.asarray(np.rint(problem.question.value(intact, each)), np.int64)


def _exact(problem: Problem, law: dict[float, float]) -> Exact:
    losses, chances = np.array(list(law.items())).T
    if problem.question.is_conditional:
        chances = chances / chances.sum()
    counts = _counts(problem, losses)
    order = np.argsort(counts)
    keys = tuple(counts[order].tolist())
    series = SeriesMoments("count", 1, chances[order], np.zeros(len(keys)), keys)
    loss = float(losses @ chances)
    return Exact(loss, series={SERIES: series}, underflow=loss == 0 and bool(losses.any()))
