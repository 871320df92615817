"""`crude-skip` as `auto` runs it: where nearly all samples would be skipped, fewer are.

States that are not skipped are drawn more often than their probability, and weighted to make up
for it. The work is the same, but the limit on the number of samples no longer caps it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.random import SFC64

from netrel._ext.crude.skip import SkipSampler
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Exact, Options, Plan, Sampler, Setup
from netrel._methods.crude import crude, crude_skip
from netrel._methods.crude.skip_law import Law
from netrel._problem.loss import component_count, smallest_loss
from netrel._problem.problem import Problem

_RARE_SHARE = 1e-9  # with less, the most samples that a run can hold are about a minute's work
_MIN_STATES = 10_000  # the losses that crude meets on its way to 1%, so no less of their tail


def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
    if (answer := crude.certain_answer(problem, options, setup.stop)) is not None:
        return answer
    found = crude_skip.find_skipping(problem, options, setup)
    is_rare = found.law.probability < _RARE_SHARE and not options["sensitivities"]
    if not (is_rare and _can_weight(problem, found.law) and found.law.is_possible):
        return crude_skip.plan_of(problem, options, found, setup)
    seconds = _RARE_SHARE * crude_skip.state_seconds(problem, options, found.law, setup)
    tuning, details = (
        {"value": found.tuning, "share": _RARE_SHARE},
        {**found.details, "weighted": True},
    )
    fewest = _MIN_STATES if problem.question.is_conditional else round(_MIN_STATES / _RARE_SHARE)
    return Plan(seconds, tuning=tuning, details=details, min_samples=fewest)


def _skipped_are_left_out(problem: Problem) -> bool:
    """Whether the measure is given a disconnected network, which no skipped state is."""
    always_down = problem.part_failure == 1
    return problem.question.is_conditional and component_count(problem, always_down) == 1


def _can_weight(problem: Problem, law: Law) -> bool:
    if _skipped_are_left_out(problem):
        return law.is_possible
    # Beside a loss that every state bears, the rare ones would vanish in rounding.
    return law.probability > 0 and smallest_loss(problem) == 0


class _WeightedValue:
    """The skipped states lose nothing, or else they are no part of a conditional mean."""

    def __init__(self, problem: Problem, law: Law, share: float) -> None:
        self._states = SkipSampler(problem, None, law, share)
        self._weight = 1.0 if _skipped_are_left_out(problem) else law.probability / share

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        moments = self._states.run(bit_generator, samples, stop).moments
        mean, std = self._weight * moments.mean, self._weight * moments.std
        return Batch(samples, moments._replace(mean=mean, std=std))


def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
    if "value" not in tuning:
        return crude_skip.sampler(problem, options, tuning)
    law = crude_skip.law_of(problem, options, tuning["value"])
    return _WeightedValue(problem, law, tuning["share"])


def _setup_seconds(problem: Problem, loss: float) -> float:
    """It beats `cuts` only where the condition of a mean underflows, so otherwise it comes last."""
    return crude.pilot_seconds(problem, loss) if problem.question.is_conditional else math.inf


METHOD = replace(crude_skip.METHOD, prepare=prepare, sampler=sampler, setup_seconds=_setup_seconds)
