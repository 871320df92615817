"""The range of a measure's loss, and what is certain about it without sampling."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from netrel._ext.loss import Evaluator
from netrel._ext.sensitivity import Sensitivities
from netrel._ext.stop import Stop
from netrel.arrays import Floats
from netrel.problem import Problem


def component_failure(problem: Problem) -> Floats:
    """The failure probabilities of the links, then of the nodes."""
    return np.concatenate((problem.link_failure, problem.node_failure))


def intact_value(problem: Problem) -> float:
    """The pair or component count with nothing failed, not even what has q = 1."""
    return Evaluator(problem).intact_value


def smallest_loss(problem: Problem) -> float:
    """The loss when only what is always down is down."""
    return Evaluator(problem).loss_with(component_failure(problem) == 1)


def largest_loss(problem: Problem) -> float:
    """The loss when all that can fail is down."""
    return Evaluator(problem).loss_with(component_failure(problem) > 0)


def component_count(problem: Problem, down: NDArray[np.bool_]) -> int:
    """The number of connected components when the links and nodes marked in `down` are down."""
    link_down, node_down = np.split(down, [problem.link_count])
    return int(problem.components(~link_down & ~node_down[problem.ends].any(axis=1)).max()) + 1


def certain_loss(problem: Problem) -> float | None:
    """Return the loss if it is the same in every state that counts, else None."""
    evaluator, failure = Evaluator(problem), component_failure(problem)
    largest = evaluator.loss_with(failure > 0)
    if evaluator.loss_with(failure == 1) == largest:
        return largest
    if problem.given_disconnected and problem.measure == "pairs":
        # Every state joins at least what the worst one joins, so there is one way to split.
        return largest if component_count(problem, failure > 0) == 2 else None
    return None


def certain_sensitivities(problem: Problem, stop: Stop) -> Floats | None:
    """For a loss that is certain, its derivatives by each q if they are certain too.

    The loss never falls when something fails. So with one component forced down or up, it is
    certain if the best and the worst state agree.
    """
    failure = component_failure(problem)
    sensitivities = Sensitivities(Evaluator(problem), False)
    best = sensitivities.differences_with(failure == 1, stop)
    worst = sensitivities.differences_with(failure > 0, stop)
    return best if np.array_equal(best, worst) else None
