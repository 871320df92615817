"""What a problem needs, and what a method, a bound or a reduction declares that it can do.

Nothing is taken for granted: whatever was written before a question or a need existed lacks it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from netrel._problem.problem import Problem
from netrel._problem.questions.base import Question
from netrel._problem.questions.flows import Shortfall
from netrel._problem.questions.registry import QUESTIONS, ROUTED_CRITERIA
from netrel._problem.questions.tables import Supply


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
RISK_GROUPS = Need("risk groups", "risk groups", lambda problem: problem.members is not None)
ONE_WAY = Need("one-way links", "one-way links", lambda problem: problem.one_way is not None)
NEEDS = [ONE_WAY, DEPENDENCE, FAILING_NODES, NODE_WEIGHTS, RISK_GROUPS]

ANY_QUESTION = None  # for what uses nothing of a question but its `state_loss`


@dataclass(frozen=True)
class Capabilities:
    """Any of the questions with any of the needs, and whatever `also` covers."""

    questions: tuple[type[Question], ...] | None
    needs: tuple[Need, ...] = ()
    also: tuple[Capabilities, ...] = ()

    def __or__(self, other: Capabilities) -> Capabilities:
        return replace(self, also=(*self.also, replace(other, also=()), *other.also))

    def with_need(self, need: Need) -> Capabilities:
        return replace(self, needs=(*self.needs, need))

    def only(self, *questions: type[Question]) -> Capabilities:
        return replace(self, questions=questions)

    @property
    def kinds(self) -> list[str]:
        return [each.kind for each in QUESTIONS if self._with_question(each)]

    def has(self, need: Need) -> bool:
        """For some question."""
        return any(need in each.needs for each in (self, *self.also))

    def _with_question(self, question: type[Question]) -> list[Capabilities]:
        return [x for x in (self, *self.also) if x.questions is None or question in x.questions]

    def lacking(self, problem: Problem) -> str | None:
        """The first thing that the problem needs and these do not have, in words."""
        if not (fitting := self._with_question(type(problem.question))):
            return problem.question.subject()
        wanted = [need for need in NEEDS if need.is_in(problem)]
        missing = min(([x for x in wanted if x not in each.needs] for each in fitting), key=len)
        if not missing:
            return None
        if unknown := [need for need in missing if not self.has(need)]:
            return unknown[0].subject
        rivals = [need.subject for need in wanted if need not in missing]
        is_alone = any(missing[0] in each.needs for each in fitting)
        return f"{missing[0].subject} with {rivals[0] if is_alone else problem.question.subject()}"

    def cover(self, problem: Problem) -> bool:
        return self.lacking(problem) is None

    def require(self, problem: Problem) -> None:
        """For steps that would give a wrong answer in silence. Callers should have asked first."""
        if subject := self.lacking(problem):
            raise NotImplementedError(f"this step does not take {subject}")


# Those with a witness of each state, which is all that a method for routes may use of them.
ROUTES = Capabilities((*ROUTED_CRITERIA, Supply, Shortfall), (FAILING_NODES, RISK_GROUPS, ONE_WAY))
