"""The reduction by two-node separators, which factors a network's parallel branches.

A network has very many unlikely cuts mostly because it has parallel branches, so that its cuts are
all the combinations of one cut from each. No list holds that product, but it factors. Each
subnetwork that two nodes separate from the terminals is solved by itself, and becomes one link of
the *outer* network. The loss is linear in the q of each such link.

A subnetwork that cannot be solved exactly is *open*, and becomes a child. `SolvedOutside` then
solves the outer network for each new estimate of the children. Where the outer network is too wide
for that, the open subnetworks stay in it. Only if sampling that network ends in doubt does
`OutsideStates` condition on their states, since each of them doubles the set-up.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import product
from typing import ClassVar

import numpy as np

from netrel._algorithms.frontier.reduction import FRONTIER_PROBLEMS
from netrel._algorithms.subnetworks import (
    Positions,
    Subnetwork,
    Substitute,
    outside,
    subnetworks_of,
    substitutes,
)
from netrel._core.answer import Answer
from netrel._core.engines.base import FORECAST_SLACK
from netrel._core.engines.choice import ranked_engines
from netrel._core.reduction import Goal, Nesting, Reduction, Solve
from netrel._core.tuning import LIKELIEST, QUICK_STEPS, SMALLEST
from netrel._ext.arrays import Floats
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, ONE_WAY, RISK_GROUPS, Capabilities
from netrel._problem.loss import largest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.flows import Flow, Shortfall
from netrel._problem.questions.registry import TABLES

# The most subnetworks of one problem, and the deepest nesting. Each takes some milliseconds.
_MOST_SUBNETWORKS, _DEEPEST = 256, 12
_STEPS_PER_LINK = 5000  # that a subnetwork may always take, which solves a clique of 8 nodes
_MOST_CONDITIONS = 3  # open links in a wide outer network; each doubles the children


@dataclass(frozen=True, eq=False)
class _Outer:
    """The outer network. Its last links are the `substitutes`, of which the open ones come last."""

    problem: Problem
    parts: Positions  # the number in the whole problem of each of its parts, or -1
    substitutes: Sequence[Substitute]
    solved: Sequence[Answer]  # of those that are not open
    part_count: int  # of the whole problem

    @property
    def open(self) -> list[Problem]:
        return [each.problem for each in self.substitutes[len(self.solved) :]]

    @property
    def open_links(self) -> slice:
        return slice(self.problem.link_count - len(self.open), self.problem.link_count)

    def given(self, losses: Sequence[float]) -> Problem:
        """Return the outer network with these as the q of its open links."""
        failure, links = self.problem.link_failure.copy(), len(self.substitutes)
        failure[len(failure) - links :] = np.clip([*(x.loss for x in self.solved), *losses], 0, 1)
        return replace(self.problem, link_failure=failure)

    def whole(self, outer: Answer, opened: Sequence[Answer]) -> Answer:
        """Return the whole problem's answer, with its sensitivities by the chain rule."""
        inner = [*self.solved, *opened]
        if outer.sensitivities is None or any(each.sensitivities is None for each in inner):
            return Answer(outer.loss, outer.rows)
        sensitivities, if_up = np.zeros(self.part_count + 1), np.zeros(self.part_count + 1)
        has_if_up = all(each.if_up is not None for each in (outer, *inner))
        first = self.problem.link_count - len(inner)
        sensitivities[self.parts] = outer.sensitivities
        for link, (own, answer) in enumerate(zip(self.substitutes, inner, strict=True), first):
            sensitivities[own.parts] += outer.sensitivities[link] * answer.sensitivities
            if outer.if_up is not None and answer.if_up is not None:
                if_up[own.parts] = outer.if_up[link] + outer.sensitivities[link] * answer.if_up
        if_up[self.parts] = outer.if_up if has_if_up else 0
        return Answer(outer.loss, outer.rows, sensitivities[:-1], if_up[:-1] if has_if_up else None)


@dataclass(frozen=True, eq=False)
class Separators(Nesting):
    """Takes every subnetwork that the series and parallel rules have left."""

    outer: _Outer
    steps: dict[Problem, float]  # for each child

    takes = FRONTIER_PROBLEMS | Capabilities(
        (Connectivity, *TABLES, Flow, Shortfall), (FAILING_NODES, RISK_GROUPS, ONE_WAY)
    )
    has_sensitivities = True
    fewest_links: ClassVar[int] = 5
    follows_engines: ClassVar[bool] = True  # which have then given up on the problem

    @classmethod
    def of_nested(cls, problem: Problem, goal: Goal, stop: Stop, solve: Solve) -> Reduction | None:
        if goal.depth >= _DEEPEST or problem.link_count <= cls.fewest_links:
            return None
        found = subnetworks_of(problem, stop)[:_MOST_SUBNETWORKS]
        links = [list(substitutes(problem, x)) for x in found if len(x.links) >= cls.fewest_links]
        if not links or _is_plain_series(problem, found[: len(links)], links, stop):
            return None
        steps = {x.problem: _steps_for(x.problem, problem, goal) for own in links for x in own}
        answers = {x: solve(x, goal.below(own), stop) for x, own in steps.items()}

        def outer_of(chosen: Sequence[int]) -> _Outer:
            own = [each for at in chosen for each in links[at]]
            own.sort(key=lambda each: answers[each.problem] is None)
            solved = [answer for each in own if (answer := answers[each.problem])]
            network = outside(problem, [found[at] for at in chosen], own)
            return _Outer(*network, own, solved, len(problem.part_failure))

        losses = [
            max((x.loss for y in own if (x := answers[y.problem])), default=0) for own in links
        ]
        if not (chosen := [at for at, loss in enumerate(losses) if loss <= LIKELIEST]):
            return None
        outer, details = outer_of(chosen), {"subnetworks": len(chosen)}
        if outer.open:
            if (narrow := _solver(outer, stop, solve)) is not None:
                return SolvedOutside(outer.open, outer, steps, narrow, details=details)
            is_able = goal.is_retry and (FRONTIER_PROBLEMS.cover(problem) or not goal.sensitivities)
            if len(outer.open) > _MOST_CONDITIONS * is_able:  # the open ones stay as they are
                closed = [at for at in chosen if all(answers[x.problem] for x in links[at])]
                if not closed:
                    return None
                outer, details = outer_of(closed), {"subnetworks": len(closed)}
        states = [outer.given(x) for x in product((0.0, 1.0), repeat=len(outer.open))]
        # A network that has hardly changed is as wide as it was.
        is_hopeless = cls.follows_engines and outer.problem.link_count > 0.9 * problem.link_count
        steps |= dict.fromkeys(states, 0.0 if is_hopeless else goal.steps / len(states))
        return OutsideStates((*outer.open, *states), outer, steps, details=details)

    def goal_for(self, child: Problem, goal: Goal) -> Goal:
        return goal.below(self.steps[child])


class LargeSeparators(Separators):
    """Spares an engine a long run, by taking the subnetworks that are large enough to be wide."""

    fewest_links, follows_engines = 40, False

    @classmethod
    def of_nested(cls, problem: Problem, goal: Goal, stop: Stop, solve: Solve) -> Reduction | None:
        steps = min((x.steps for x in ranked_engines(problem, goal, stop)), default=math.inf)
        if not QUICK_STEPS < steps < FORECAST_SLACK * goal.steps:
            return None
        sizes = [len(each.links) for each in subnetworks_of(problem, stop)]
        quarter = problem.link_count / 4
        if sum(x for x in sizes if cls.fewest_links <= x <= 3 * quarter) < quarter:
            return None
        return super().of_nested(problem, goal, stop, solve)


def _steps_for(child: Problem, problem: Problem, goal: Goal) -> float:
    share = child.link_count / problem.link_count
    return max(goal.steps * share, min(_STEPS_PER_LINK * child.link_count, QUICK_STEPS))


def _is_plain_series(
    problem: Problem, found: Sequence[Subnetwork], links: Sequence[Sequence[Substitute]], stop: Stop
) -> bool:
    """Say whether no cuts multiply: each subnetwork has none inside, and is nearly a block.

    Its block may have no other links but some between its poles. With failing nodes, the variants
    of one block's cuts can use up a search, so several such blocks are better solved one by one.
    """
    if sum(x.problem.has_node_failures for own in links for x in own) > 1:
        return False
    block = find_blocks(problem.graph, stop)[0]
    for each, own in zip(found, links, strict=True):
        is_beside = np.isin(block, block[each.links]) & (block >= 0)
        is_beside[each.links] = False
        if not np.isin(problem.ends[is_beside], each.poles).all():
            return False
        if any(subnetworks_of(x.problem, stop) for x in own):
            return False
    return True


# Gives the outer network's answer for some q of its open links, with sensitivities or without.
Solver = Callable[[tuple[float, ...], bool], Answer]


def _solver(outer: _Outer, stop: Stop, solve: Solve) -> Solver | None:
    """Return the solver of an outer network, or None if it is too wide to solve again and again."""
    within = partial(Goal, depth=_DEEPEST)
    if solve(outer.given([0.5] * len(outer.open)), within(QUICK_STEPS, True), stop) is None:
        return None

    @lru_cache(8)
    def solved(losses: tuple[float, ...], sensitivities: bool) -> Answer:
        answer = solve(outer.given(losses), within(math.inf, sensitivities), Stop())
        assert answer is not None
        return answer

    return solved


@dataclass(frozen=True, eq=False)
class SolvedOutside(Separators):
    """The children are the open subnetworks."""

    solver: Solver

    def _outside(self, losses: Sequence[float]) -> Answer:
        """Return the outer network's answer and sensitivities, with these q for its open links.

        Each q is kept away from 0 and 1, since a certain link would have no sensitivity.
        """
        return self.solver(tuple(np.clip(losses, SMALLEST, 1 - 1e-16).tolist()), True)

    def combine(self, answers: Sequence[Answer]) -> Answer:
        losses = [each.loss for each in answers]
        if min(losses) > SMALLEST or answers[0].sensitivities is not None:
            return self.outer.whole(self._outside(losses), answers)
        return self.solver(tuple(losses), False)

    def gradient(self, losses: Sequence[float], child: int) -> float:
        sensitivities = self._outside(losses).sensitivities
        assert sensitivities is not None
        return float(sensitivities[self.outer.open_links][child])

    def effect(self, answers: Sequence[Answer], child: int, change: Answer) -> Answer:
        """Return a child's effect on the answer; for rows and sensitivities, an upper limit of it.

        Each of those figures is q a + (1 - q) b with a and b not negative, so its derivative by q
        is at most the figure over q or 1 - q. That spares solving once more for every child. A
        child whose draws have met no failure counts with q = 1/2, or its figures would be 0.
        """
        gradient, outer = self.gradient([each.loss for each in answers], child), self.outer
        answers = [
            x if x.loss > 0 or at != child else x + Answer(0.5) for at, x in enumerate(answers)
        ]
        answer, loss = self.combine(answers), answers[child].loss
        least = max(min(loss, 1 - loss), SMALLEST)

        def limit(figures: Floats | None, most: float) -> Floats | None:
            return None if figures is None else change.loss * figures.clip(0, most * least) / least

        sensitivities = limit(answer.sensitivities, largest_loss(outer.problem))
        if sensitivities is not None:
            parts = outer.substitutes[len(outer.solved) + child].parts
            own = 0 * parts if change.sensitivities is None else change.sensitivities
            sensitivities[parts[parts >= 0]] = gradient * own[parts >= 0]
        return Answer(gradient * change.loss, limit(answer.rows, 1.0), sensitivities)


class OutsideStates(Separators):
    """The children are the open subnetworks, and then the outer network in each state of those."""

    def combine(self, answers: Sequence[Answer]) -> Answer:
        count = len(self.outer.open)
        opened, states = answers[:count], answers[count:]
        losses = [each.loss for each in opened]
        outer = _mean(states, losses)
        if count and outer.sensitivities is not None:
            for at, link in enumerate(range(len(outer.sensitivities))[self.outer.open_links]):
                down, up = (_mean(states, [*losses[:at], x, *losses[at + 1 :]]) for x in (1, 0))
                outer.sensitivities[link] = down.loss - up.loss
        return self.outer.whole(outer, opened)

    def reliability(self, reliabilities: Sequence[float]) -> float:
        return super().reliability(reliabilities) if self.outer.open else reliabilities[0]


def _mean(states: Sequence[Answer], failure: Sequence[float]) -> Answer:
    """Return the mean over the states of some links, in which the first link varies slowest."""
    if not failure:
        return states[0]
    half = len(states) // 2
    up, down = _mean(states[:half], failure[1:]), _mean(states[half:], failure[1:])
    return up * (1 - failure[0]) + down * failure[0]
