"""The range of a problem's loss, and what is certain about it without sampling."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from netrel._problem.problem import Problem


def smallest_loss(problem: Problem) -> float:
    """The loss when only what is always down is down."""
    return problem.memo(_loss_range)[0]


def largest_loss(problem: Problem) -> float:
    """The loss when all that can fail is down."""
    return problem.memo(_loss_range)[1]


def _loss_range(problem: Problem) -> tuple[float, float]:
    failure = problem.part_failure
    if problem.node_weight is not None:  # which the kernel for one state does not know
        from netrel._ext.cuts.quotient import Quotient

        best, worst = np.flatnonzero(failure == 1), np.flatnonzero(failure)
        starts = np.cumsum([0, len(best), len(worst)], dtype=np.int32)
        least, most = Quotient(problem).losses(starts, np.append(best, worst).astype(np.int32))
        return float(least), float(most)
    state_loss = problem.state_loss()
    return state_loss.loss_with(failure == 1), state_loss.loss_with(failure > 0)


def component_count(problem: Problem, down: NDArray[np.bool_]) -> int:
    """The number of connected components when the links and nodes marked in `down` are down."""
    return int(problem.components_without(down).max()) + 1


def lost_rows(problem: Problem, down: NDArray[np.bool_]) -> NDArray[np.bool_]:
    assert problem.rows is not None
    if problem.needs_paths:
        return problem.witness().lost_with(problem.with_members(down))
    one, other = problem.components_without(down)[problem.rows.ends.T]
    return np.asarray(one != other)


def certain_loss(problem: Problem) -> float | None:
    """Return the loss if it is the same in every state that counts, else None."""
    smallest, largest = problem.memo(_loss_range)
    if smallest == largest:
        return largest
    if problem.question.is_conditional and not problem.partition.spare_links:
        # Every state joins at least what the worst one joins, so there is one way to split.
        return largest if component_count(problem, problem.part_failure > 0) == 2 else None
    return None
