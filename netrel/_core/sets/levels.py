"""Splits a shortfall at a level b, as E[L] = E[min(L, b)] + E[max(L - b, 0)].

A likely failing set with a small loss can hide a far larger loss that is one rare failure further
on. The second term is the shortfall of a smaller demand, so its own failing sets show that loss.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netrel._core.sets.known import known_of, likely_sets
from netrel._core.tuning import PRECISION
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import largest_loss, smallest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.flows import Shortfall

_STEP = 4.0  # a level is this many times the mean loss of the likely sets below it


def loss_levels(problem: Problem, stop: Stop) -> list[Problem]:
    """Return problems whose losses add up to this one's, each between two levels.

    A level is kept only if it shows a rare loss, so most problems come back as they are.
    """
    if not isinstance(problem.question, Shortfall) or smallest_loss(problem):
        return [problem]
    assert problem.transport is not None
    largest, found = largest_loss(problem), []
    due = problem.transport.total - problem.state_loss().intact_value
    chance, mean = _likely_loss(problem, stop)
    top, base, level, total = problem, 0.0, _STEP * mean, chance * mean
    while 0 < level < largest / 2:
        above = replace(problem, transport=problem.transport._replace(total=due - level))
        rarer, mean = _likely_loss(above, stop)
        if rarer * largest < PRECISION * total:
            break
        if rarer < 10 * PRECISION * chance:  # so that a short run would not meet it
            assert top.transport is not None
            found.append(replace(top, transport=top.transport._replace(most=level - base)))
            top, base, chance = above, level, rarer
        level, total = level + max(_STEP * mean, level), total + rarer * mean
    return [*found, top]


def _likely_loss(problem: Problem, stop: Stop) -> tuple[float, float]:
    """Return the probabilities of the likely failing sets in all, and their mean loss."""
    sets = known_of(problem, likely_sets(problem, stop, is_brief=True), stop).valued
    chances = np.exp(sets.log_probabilities(problem.part_failure)) if len(sets) else np.zeros(0)
    total = float(chances.sum())
    return total, float(chances @ sets.effects) / total if total else 0.0
