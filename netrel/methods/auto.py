"""`auto`: exact where that is cheap, and otherwise the sampler that suits the problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netrel.errors import LimitError
from netrel.methods import get_method
from netrel.methods.base import Exact, Method, Options, Plan, Sampler, Setup
from netrel.problem import KINDS, Problem
from netrel.sweep.solving import SENSITIVITIES


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    for name in ("exact", "frontier", "crude-skip", "crude"):
        method = get_method(name)
        if method.takes(problem):
            chosen = method.parse_options({key: on for key, on in options.items() if on})
            allowed = replace(setup, memory_limit=5 * 10**7) if name == "exact" else setup
            try:
                outcome = method.prepare(problem, method.with_defaults(chosen), allowed)
            except LimitError:
                continue
            if isinstance(outcome, Plan):
                tuning = {"method": name, "options": chosen, "tuning": outcome.tuning}
                outcome = replace(outcome, tuning=tuning)
            return replace(outcome, choice=name)
    raise AssertionError("crude takes every problem")


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    method = get_method(tuning["method"])
    assert method.sampler is not None
    return method.sampler(problem, method.with_defaults(tuning["options"]), tuning["tuning"])


METHOD = Method(
    name="auto",
    summary="exact where that is cheap, otherwise the sampler that suits the network",
    revision=1,
    kinds=KINDS,
    prepare=prepare,
    sampler=sampler,
    options=(SENSITIVITIES,),
    dependence=True,
)
