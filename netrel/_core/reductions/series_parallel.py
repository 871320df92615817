"""Connectivity: the series, parallel and degree-2 reductions, and the split into blocks.

The network works only if each of its biconnected blocks does, so the blocks are independent
problems. `_algorithms/frontier/reduction.py` applies the rules, in linear time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.frontier.link_order import reduced_form
from netrel._algorithms.frontier.reduction import FRONTIER_PROBLEMS, Reduced, join_blocks
from netrel._core.answer import Answer
from netrel._core.engines.frontier import block_steps
from netrel._core.reduction import Affine, Goal, Nesting, Reduction
from netrel._ext.arrays import Indices
from netrel._ext.frontier.chain_rule import ChainRule
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

_MOST_APART = 8  # wide blocks that are sampled one by one, since each has its own set-up


@dataclass(frozen=True, eq=False)
class _Blocks(Reduction):
    """Each child holds some of the blocks that the rules leave. All of them must work."""

    form: Reduced
    parts: Sequence[Indices]  # by child: the number in the form's history of each part, or -1
    sensitivities: bool

    takes = FRONTIER_PROBLEMS
    has_sensitivities = True

    @classmethod
    def holding(
        cls, form: Reduced, groups: Sequence[NDArray[np.intp]], goal: Goal, details: dict[str, int]
    ) -> Self:
        """Make a child of each group of blocks."""
        joined = [join_blocks(form, blocks) for blocks in groups]
        children, parts = [x for x, _ in joined], [x for _, x in joined]
        return cls(children, form, parts, goal.sensitivities, details=details)

    def combine(self, answers: Sequence[Answer]) -> Answer:
        loss = self.form.settled
        for answer in answers:
            loss += (1 - loss) * answer.loss
        if not self.sensitivities or any(each.sensitivities is None for each in answers):
            return Answer(loss)
        history = self.form.history
        block = np.full(history.original_count + history.length, -1, np.int32)
        figures = np.zeros((2, len(block)))
        for at, (child, parts, own) in enumerate(
            zip(self.children, self.parts, answers, strict=True)
        ):
            assert own.sensitivities is not None
            if_up = own.if_up
            if if_up is None:
                if_up = own.loss - child.part_failure * own.sensitivities
            is_part = parts >= 0
            block[parts[is_part]] = at
            figures[:, parts[is_part]] = if_up[is_part], own.sensitivities[is_part]
        losses = np.array([each.loss for each in answers] or [0.0])
        if_up, sensitivities = ChainRule(history, block, len(losses)).expand(losses, *figures)
        return Answer(loss, None, sensitivities, if_up)

    def reliability(self, reliabilities: Sequence[float]) -> float:
        return self.form.unsettled * math.prod(reliabilities)

    def gradient(self, losses: Sequence[float], child: int) -> float:
        others = (1 - loss for at, loss in enumerate(losses) if at != child)
        return (1 - self.form.settled) * math.prod(others)


class SeriesParallel(_Blocks):
    """Its one child holds all the blocks. There is none if the rules leave nothing."""

    spends_steps = False

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> Reduction:
        form = reduced_form(problem, stop, sensitivities=goal.sensitivities)
        details = {"blocks": form.block_count, "links_after_reduction": form.core.link_count}
        if not form.block_count:
            return cls.holding(form, [], goal, details | {"frontier_width": 0, "most_states": 0})
        if form.core.link_count == problem.link_count and not form.settled:
            return Affine((problem,), details=details)
        return cls.holding(form, [np.arange(form.block_count)], goal, details)


class SeparateBlocks(_Blocks, Nesting):
    """Parts blocks that are too costly to solve together: those of small width from the others.

    Where there are many terminals, a few wide blocks are also parted from each other. A block with
    few terminals then has its own subnetworks and its own contracted network.
    """

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> SeparateBlocks | None:
        form = reduced_form(problem, stop, sensitivities=goal.sensitivities)
        if not goal.steps or form.block_count < 2:
            return None
        steps = block_steps(form, stop)
        order = np.argsort(steps, stable=True)
        narrow, wide = np.split(order, [np.searchsorted(np.cumsum(steps[order]), goal.steps)])
        is_apart = len(wide) <= _MOST_APART and not problem.has_few_terminals
        groups = [each for each in (narrow, *(wide[:, None] if is_apart else [wide])) if len(each)]
        details = {"blocks_sampled": len(wide)}
        return cls.holding(form, groups, goal, details) if len(groups) > 1 else None
