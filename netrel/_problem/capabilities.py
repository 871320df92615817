"""What a problem needs, and what a method, a bound or a reduction declares that it can do.

Nothing is taken for granted: whatever was written before a question or a need existed lacks it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from netrel._problem.problem import Problem
from netrel._problem.questions.base import Question
from netrel._problem.questions.registry import QUESTIONS


@dataclass(frozen=True)
class Need:
    """Something in a problem, besides its question, beyond independent failures of links."""

    name: str  # in `netrel methods`
    subject: str  # in a refusal
    is_in: Callable[[Problem], bool]


FAILING_NODES = Need("failing nodes", "failing nodes", lambda problem: problem.has_node_failures)
DEPENDENCE = Need(
    "dependent links", "dependent link failures", lambda problem: problem.dependence is not None
)
NODE_WEIGHTS = Need("node weights", "node weights", lambda problem: problem.node_weight is not None)
NEEDS = [DEPENDENCE, FAILING_NODES, NODE_WEIGHTS]

ANY_QUESTION = None  # for what uses nothing of a question but its `state_loss`


@dataclass(frozen=True)
class Capabilities:
    questions: tuple[type[Question], ...] | None
    needs: tuple[Need, ...] = ()

    @property
    def kinds(self) -> list[str]:
        return [each.kind for each in (QUESTIONS if self.questions is None else self.questions)]

    def lacking(self, problem: Problem) -> str | None:
        """The first thing that the problem needs and these do not have, in words."""
        if self.questions is not None and type(problem.question) not in self.questions:
            return problem.question.subject()
        missing = (need for need in NEEDS if need not in self.needs and need.is_in(problem))
        return next((need.subject for need in missing), None)

    def cover(self, problem: Problem) -> bool:
        return self.lacking(problem) is None

    def require(self, problem: Problem) -> None:
        """For steps that would give a wrong answer in silence. Callers should have asked first."""
        if subject := self.lacking(problem):
            raise NotImplementedError(f"this step does not take {subject}")
