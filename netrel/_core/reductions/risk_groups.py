"""Conditioning on the states of a few risk groups, which leaves problems that have none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from netrel._core.answer import Answer
from netrel._core.reduction import Goal, Nesting
from netrel._ext.arrays import Floats
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import PARTITIONS

MOST_GROUPS = 10  # each one doubles the number of children


@dataclass(frozen=True, eq=False)
class GroupStates(Nesting):
    """The loss is the mean of the children's, one for each state of the groups."""

    chances: Floats

    takes = Capabilities(PARTITIONS, (FAILING_NODES, RISK_GROUPS))
    only_if_solved = True

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> GroupStates | None:
        if problem.members is None or not goal.steps:
            return None
        failure = problem.link_failure
        groups = [x for x in np.unique(problem.members[:, 0]).tolist() if 0 < failure[x] < 1]
        if len(groups) > MOST_GROUPS:
            return None
        states = np.array(list(product((False, True), repeat=len(groups))), bool)

        def child(state: Floats) -> Problem:
            down = failure == 1
            down[groups] = state
            given = np.where(problem.with_members(down), 1.0, failure)
            return replace(problem, link_failure=given, members=None)

        chances = np.where(states, failure[groups], 1 - failure[groups]).prod(axis=1)
        details = {"group_states": len(states)}
        return cls(map(child, states), chances, details=details)

    def goal_for(self, child: Problem, goal: Goal) -> Goal:
        return goal.below(goal.steps / len(self.chances))

    def combine(self, answers: Sequence[Answer]) -> Answer:
        return Answer(float(self.chances @ [each.loss for each in answers]))

    def reliability(self, reliabilities: Sequence[float]) -> float:
        return float(self.chances @ reliabilities)
