"""Guaranteed bounds on the loss, cheap enough to compute for every sampled run."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netrel._algorithms.cuts.failing_sets import combined_cuts, losing_cuts
from netrel._algorithms.cuts.family import Cuts
from netrel._algorithms.cuts.search import likely_cuts
from netrel._algorithms.simplify import simplify
from netrel._algorithms.sweep.pruning import affordable_bounds
from netrel._ext.arrays import Floats
from netrel._ext.cuts.family import first_failure_logs
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import DEPENDENCE, FAILING_NODES, Capabilities
from netrel._problem.loss import certain_loss, largest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.registry import PARTITIONS

Bounds = tuple[float, float]

_CUT_BOUNDS = Capabilities(PARTITIONS, (FAILING_NODES, DEPENDENCE))
_ROUNDING = 1e-9
_TIGHT = 1e-5  # the relative gap below which the sweep's bounds need no help
_SWEEP_SECONDS, _SWEEP_SECONDS_PER_LINK = 0.05, 1e-6  # nominal: they stand for counted work


def guaranteed_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    """Cheap bounds on the loss, from counted work. Computed once per run, and stored.

    None if no bound takes the problem or finds a failure, so a lower bound of 0 has underflowed.
    """
    if not _CUT_BOUNDS.cover(problem):
        return None
    if not problem.question.is_probability:
        return _mean_loss_bounds(problem, stop)
    if (certain := certain_loss(problem)) is not None:
        return certain, certain
    swept = _swept_bounds(problem, stop)
    if swept and swept[1] <= swept[0] * (1 + _TIGHT):
        return swept
    cut = cut_bounds(problem, stop)
    if swept and cut:
        return max(swept[0], cut[0]), min(swept[1], cut[1])
    return swept if swept and swept[0] else cut


def cut_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    """Bounds on an unreliability that is not certain, from its likely cuts alone."""
    simple = problem.memo(simplify).problem
    cuts = likely_cuts(simple, _work_budget(simple), stop)
    if not problem.question.is_connectivity:
        cuts = combined_cuts(simple, cuts, stop)
    lower = _least_mean(simple, cuts, np.ones(len(cuts)), stop)
    return None if lower is None else (lower, min(_any_failure(simple), 1.0))


def _swept_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    seconds = _SWEEP_SECONDS + _SWEEP_SECONDS_PER_LINK * problem.link_count
    return affordable_bounds(problem, seconds, stop)


def _work_budget(problem: Problem) -> int:
    return 6_000_000 + 100 * problem.link_count


def _any_failure(problem: Problem) -> float:
    """Boole's inequality, which holds under any dependence."""
    return float(problem.part_failure.sum()) * (1 + _ROUNDING)


def _least_mean(problem: Problem, cuts: Cuts, losses: Floats, stop: Stop) -> float | None:
    """A lower bound on the mean loss, given that the failure of each cut loses at least so much."""
    failure = problem.part_failure
    order = np.argsort(-losses, stable=True)
    if problem.dependence is not None and not _is_associated(problem):
        links = np.add.reduceat((cuts.members < problem.link_count) * 1, cuts.starts[:-1])
        order = order[links[order] <= 1]
    if not len(order):
        return None
    cuts, losses = cuts.take(order), losses[order]
    if problem.dependence is not None:
        return float((np.exp(cuts.log_probabilities(failure)) * losses).max()) * (1 - _ROUNDING)
    logs = first_failure_logs(cuts.starts, cuts.members, failure, _work_budget(problem), stop)
    return float((np.exp(logs) * losses).sum()) * (1 - _ROUNDING)


def _is_associated(problem: Problem) -> bool:
    """Whether any links fail together at least as often as independent ones would.

    Pitt's theorem gives this for normal variables with no negative correlation. The common scale
    of a t copula keeps it, as long as it moves all the failure probabilities the same way.
    """
    copula = problem.dependence
    assert copula is not None
    is_gaussian = copula.degrees_of_freedom is None
    return bool(np.min(copula.correlation) >= 0) and (
        is_gaussian or bool(np.all(problem.link_failure <= 0.5))
    )


def _mean_loss_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    simple = problem.memo(simplify).problem
    cuts = likely_cuts(simple, _work_budget(simple), stop)
    cuts, losses = losing_cuts(problem, cuts, _work_budget(problem), stop)
    lower = _least_mean(simple, cuts, losses, stop)
    if lower is None:
        return None
    if problem.question.is_conditional:
        # Each of the cuts disconnects the network, so their loss is all borne by that event.
        connectivity = replace(problem, question=Connectivity())
        if (swept := _swept_bounds(connectivity, stop)) is None:
            return None
        lower /= swept[1]
    return lower, largest_loss(problem)
