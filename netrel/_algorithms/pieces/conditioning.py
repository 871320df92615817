"""An exact loss with a few risk groups, as the mean of those without, over the groups' states."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from netrel._problem.problem import Problem

MOST_GROUPS = 10


def uncertain_groups(problem: Problem) -> list[int]:
    failure = problem.link_failure
    groups = [] if problem.members is None else np.unique(problem.members[:, 0]).tolist()
    return [group for group in groups if 0 < failure[group] < 1]


def over_groups(problem: Problem, solve: Callable[[Problem], float | None]) -> float | None:
    """None as soon as `solve` gives None. The question must not be conditional."""
    groups, total = uncertain_groups(problem), 0.0
    chances = problem.link_failure[groups]
    for state in product((False, True), repeat=len(groups)):
        down = problem.link_failure == 1
        down[groups] = state
        failure = np.where(problem.with_members(down), 1.0, problem.link_failure)
        if (loss := solve(replace(problem, link_failure=failure, members=None))) is None:
            return None
        total += loss * float(np.prod(np.where(state, chances, 1 - chances)))
    return total
