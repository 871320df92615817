"""Connectivity: the series, parallel and degree-2 reductions, and the split into blocks.

The network works only if each of its biconnected blocks does, so the blocks are independent
problems. `_algorithms/frontier/reduction.py` applies the rules, in linear time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netrel._algorithms.frontier.link_order import reduced_form
from netrel._algorithms.frontier.reduction import FRONTIER_PROBLEMS, Reduced, join_blocks
from netrel._core.answer import Answer
from netrel._core.engines.choice import Solved
from netrel._core.engines.frontier import block_steps
from netrel._core.reduction import Affine, Goal, Reduction
from netrel._ext.arrays import Floats, Indices
from netrel._ext.frontier.chain_rule import ChainRule
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem


@dataclass(frozen=True, eq=False)
class SeriesParallel(Reduction):
    """The child holds the blocks that the rules leave. There is none if they leave nothing."""

    form: Reduced
    parts: Indices  # the number in the form's history of each of the child's parts, or -1
    failure: Floats  # of the child's parts
    sensitivities: bool

    takes = FRONTIER_PROBLEMS
    has_sensitivities, spends_steps = True, False

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> Reduction:
        sensitivities = goal.sensitivities
        form = reduced_form(problem, stop, sensitivities=sensitivities)
        details = {"blocks": form.block_count, "links_after_reduction": form.core.link_count}
        if not form.block_count:
            details |= {"frontier_width": 0, "most_states": 0}
            return cls((), form, form.link_part, np.zeros(0), sensitivities, details=details)
        if form.core.link_count == problem.link_count and not form.settled:
            return Affine((problem,), details=details)
        child, parts = join_blocks(form, np.arange(form.block_count))
        return cls((child,), form, parts, child.part_failure, sensitivities, details=details)

    def combine(self, answers: Sequence[Answer]) -> Answer:
        core = (
            answers[0]
            if answers
            else Answer(0.0, None, np.zeros(0) if self.sensitivities else None)
        )
        loss = self.form.settled + (1 - self.form.settled) * core.loss
        if core.sensitivities is None:
            return Answer(loss)
        if_up = core.loss - self.failure * core.sensitivities if core.if_up is None else core.if_up
        history, is_part = self.form.history, self.parts >= 0
        block = np.full(history.original_count + history.length, -1, np.int32)
        figures = np.zeros((2, len(block)))
        block[self.parts[is_part]] = 0
        figures[:, self.parts[is_part]] = if_up[is_part], core.sensitivities[is_part]
        if_up, sensitivities = ChainRule(history, block, 1).expand(np.array([core.loss]), *figures)
        return Answer(loss, None, sensitivities, if_up)

    def reliability(self, reliabilities: Sequence[float]) -> float:
        return self.form.unsettled * math.prod(reliabilities)

    def gradient(self, losses: Sequence[float], child: int) -> float:
        return 1 - self.form.settled


class NarrowBlocks(Affine):
    """Solves the blocks of small width, where all the blocks together are too costly to solve."""

    takes = FRONTIER_PROBLEMS

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> NarrowBlocks | None:
        if not goal.steps or (form := reduced_form(problem, stop)).block_count < 2:
            return None
        steps = block_steps(form, stop)
        order = np.argsort(steps, stable=True)
        narrow, wide = np.split(order, [np.searchsorted(np.cumsum(steps[order]), goal.steps)])
        if not (len(narrow) and len(wide)):
            return None
        if (solved := Solved.of(join_blocks(form, narrow)[0], goal, stop)) is None:
            return None
        known = form.settled + (1 - form.settled) * solved.known.loss
        details = {"blocks_sampled": len(wide)}
        scale = form.unsettled * solved.reliability(())
        return cls((join_blocks(form, wide)[0],), Answer(known), scale, details=details)
