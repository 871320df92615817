"""What an exact engine is: a declaration, a forecast of its steps, and a solver."""

from __future__ import annotations

import math
from typing import ClassVar

from netrel._core.answer import Answer
from netrel._core.reduction import Goal
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import Capabilities
from netrel._problem.problem import Problem

# A forecast this many times over a limit may still prove to be within it, so it is tried.
FORECAST_SLACK = 4


class Engine:
    """One engine's attempt at one problem. Its constructor takes a quick look, and sets `steps`."""

    takes: ClassVar[Capabilities]

    def __init__(self, problem: Problem, goal: Goal, stop: Stop) -> None:
        self.problem, self.goal, self.stop = problem, goal, stop
        self.steps = math.inf  # the forecast, which is infinite if there is no hope
        self.details: dict[str, float] = {}  # for the user, once it has solved the problem

    def search(self, limit: float) -> None:
        """Look for a cheaper way and lower `steps`, in far less time than `limit` steps take."""

    def solve(self) -> Answer | None:
        """Return the answer, or None as soon as it proves to take more than the goal allows."""
        raise NotImplementedError
