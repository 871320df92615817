"""The interface of a reduction, which turns a problem into smaller ones and combines their answers.

A subclass says which problems it takes, builds its children in `of`, and defines `combine`.
Errors, error floors and bounds then follow from `combine` by the methods of the base class.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

from netrel._core.answer import Answer
from netrel._core.tuning import MEMORY
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import Capabilities
from netrel._problem.problem import Problem

Bounds = tuple[float, float]
NOTHING = Answer()


class Goal(NamedTuple):
    """What is wanted of a problem, and how much may be spent on solving it exactly."""

    steps: float = 0.0
    sensitivities: bool = False
    memory: int = MEMORY  # bytes
    reduces: bool = True  # if false, only the reductions that are `required` apply
    is_retry: bool = False  # of a leaf whose sampler may miss failures; see `Separators`
    depth: int = 0  # the number of `Nesting` reductions above the problem

    def below(self, steps: float) -> Goal:
        """Return the goal of a child of a `Nesting` reduction."""
        return self._replace(steps=steps, is_retry=False, depth=self.depth + 1)

    @property
    def whole_steps(self) -> int:
        """The steps as a kernel takes them, since they may be infinite."""
        return int(min(self.steps, 2**62))


@dataclass(frozen=True, eq=False)
class Reduction:
    """One step from a problem to its `children`. With no children, it has solved the problem.

    `details` are a few facts for the user, which appear in the result.
    """

    children: Iterable[Problem]
    details: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    takes: ClassVar[Capabilities]
    # Whether `combine` maps sensitivities back. If not, it is passed over when they are wanted.
    has_sensitivities: ClassVar[bool] = False
    # Whether it takes a mean that is conditional on the network being disconnected.
    takes_conditions: ClassVar[bool] = False
    # If false, `of` reads nothing of the goal but `sensitivities`, and its result is reused.
    spends_steps: ClassVar[bool] = True
    # Whether the samplers rely on it, so that the option `reductions` cannot turn it off.
    required: ClassVar[bool] = False
    # Whether it is undone unless every child is solved exactly, as they are too many to sample.
    only_if_solved: ClassVar[bool] = False

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> Reduction | None:
        """Reduce a problem that the class `takes`, or return None if there is nothing to gain.

        The same arguments must give the same result, since every worker builds its own.
        """
        raise NotImplementedError

    def goal_for(self, child: Problem, goal: Goal) -> Goal:
        """Return the goal of a child, given the problem's."""
        return goal

    def combine(self, answers: Sequence[Answer]) -> Answer:
        """Return the problem's answer, given one for each child.

        The result must be linear (plus a constant) in each child's answer while the others are
        held fixed, so that independent unbiased estimates give an unbiased result, and its loss
        must not fall when a child's rises. Do not clip or round it. Any child's `rows` and
        `sensitivities` may be None, as they are when only the loss or the bounds are wanted.
        """
        raise NotImplementedError

    def estimate(self, answers: Sequence[Answer], errors: Sequence[float]) -> Answer:
        """Like `combine`, for sampled answers whose losses have these standard errors."""
        return self.combine(answers)

    def loss(self, losses: Sequence[float]) -> float:
        return self.combine([Answer(each) for each in losses]).loss

    def reliability(self, reliabilities: Sequence[float]) -> float:
        """Return 1 - loss, given that of each child. An override keeps a tiny one's digits."""
        return 1 - self.loss([1 - each for each in reliabilities])

    def bounds(self, bounds: Sequence[Bounds]) -> Bounds:
        """Return bounds on the loss, given bounds on that of each child."""
        return self.loss([low for low, _ in bounds]), self.loss([high for _, high in bounds])

    def gradient(self, losses: Sequence[float], child: int) -> float:
        """Return the derivative of the loss by the loss of one child."""
        one, zero = ([*losses[:child], x, *losses[child + 1 :]] for x in (1.0, 0.0))
        return self.loss(one) - self.loss(zero)

    def effect(self, answers: Sequence[Answer], child: int, change: Answer) -> Answer:
        """Return the change in the answer that a change in one child's causes (delta method)."""
        zero = answers[child] * 0.0
        after, before = (
            self.combine([*answers[:child], x, *answers[child + 1 :]])
            for x in (zero + change, zero)
        )
        loss = change.loss * self.gradient([each.loss for each in answers], child)
        return replace(after + before * -1.0, loss=loss)


Solve = Callable[[Problem, Goal, Stop], Answer | None]


class Nesting(Reduction):
    """A reduction whose children start at the top of the list, and so may meet it again.

    It must see to it that the nesting ends, if need be by the goal's `depth`.
    """

    @classmethod
    def of_nested(cls, problem: Problem, goal: Goal, stop: Stop, solve: Solve) -> Reduction | None:
        """Override this in place of `of` to have `solve`, which gives exact answers or None."""
        return cls.of(problem, goal, stop)

    def goal_for(self, child: Problem, goal: Goal) -> Goal:
        return goal.below(goal.steps)


@dataclass(frozen=True, eq=False)
class Affine(Reduction):
    """A reduction whose answer is `known` plus `scale` times the answers of its children."""

    known: Answer = NOTHING
    scale: float = 1.0

    def combine(self, answers: Sequence[Answer]) -> Answer:
        if len(answers) == self.scale == 1 and self.known is NOTHING:
            return answers[0]
        return sum((each * self.scale for each in answers), self.known)

    def reliability(self, reliabilities: Sequence[float]) -> float:
        if not reliabilities:
            return 1 - self.known.loss if self.known.reliability is None else self.known.reliability
        if len(reliabilities) == 1 and math.isclose(self.known.loss + self.scale, 1):
            return self.scale * reliabilities[0]
        return super().reliability(reliabilities)

    def gradient(self, losses: Sequence[float], child: int) -> float:
        return self.scale

    def effect(self, answers: Sequence[Answer], child: int, change: Answer) -> Answer:
        return change * self.scale
