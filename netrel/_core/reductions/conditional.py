"""A mean loss given that the network is disconnected, as the ratio of two ordinary means."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from netrel._core.answer import Answer
from netrel._core.reduction import Affine, Bounds, Goal, Reduction
from netrel._core.reductions.certain import CertainParts
from netrel._core.tuning import SMALLEST
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, Capabilities
from netrel._problem.loss import component_count
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.pairs import Pairs, TwoPathPairs, TwoPathsWhileDisconnected


@dataclass(frozen=True, eq=False)
class ConditionalMean(Reduction):
    """The loss is `offset` + E[loss, counted in disconnected states only] / P(disconnected).

    A ratio is not linear in its denominator, so this reduction overrides what others inherit. Its
    loss is NaN if the denominator is too small to divide by.
    """

    offset: float = 0.0

    takes = Capabilities((Pairs, TwoPathPairs), (FAILING_NODES,))
    takes_conditions = required = True
    spends_steps = False

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> Reduction | None:
        if not problem.question.is_conditional:
            return None
        plain = replace(problem, question=problem.question.unconditional())
        if component_count(problem, problem.part_failure == 1) > 1:  # the condition always holds
            return Affine((plain,))
        disconnection = replace(problem, question=Connectivity())
        if not problem.question.spare_links:  # only a disconnected network loses any pair
            return cls((plain, disconnection))
        simple = CertainParts.of(problem, goal, stop)
        above = replace(simple.child, question=TwoPathsWhileDisconnected(given_disconnected=True))
        return cls((above, disconnection), simple.known.loss)

    def combine(self, answers: Sequence[Answer]) -> Answer:
        return self.estimate(answers, (0.0, 0.0))

    def estimate(self, answers: Sequence[Answer], errors: Sequence[float]) -> Answer:
        """The bias that the denominator's error causes is removed to first order."""
        above, below = (each.loss for each in answers)
        if not below > SMALLEST:
            return Answer(math.nan)
        return Answer(self.offset + above / below / (1 + (errors[1] / below) ** 2))

    def bounds(self, bounds: Sequence[Bounds]) -> Bounds:
        (least_above, most_above), (least_below, most_below) = bounds
        lower = least_above / most_below if most_below > SMALLEST else 0.0
        upper = most_above / least_below if least_below > SMALLEST else math.inf
        return self.offset + lower, self.offset + upper

    def gradient(self, losses: Sequence[float], child: int) -> float:
        above, below = losses[0], max(losses[1], SMALLEST)
        return (1 / below, -above / below / below)[child]
