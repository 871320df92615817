"""Guaranteed bounds on the loss, cheap enough to compute for every sampled run."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from netrel._algorithms.cuts.decomposition import DECOMPOSES, decompose, failing_cuts, findings_of
from netrel._algorithms.solving import as_ratio, frontier_widths, without_certain_parts
from netrel._algorithms.sweep.pruning import affordable_bounds
from netrel._algorithms.sweep.reduction import SWEEPS
from netrel._algorithms.sweep.route import reduced_form
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import (
    DEPENDENCE,
    FAILING_NODES,
    NODE_WEIGHTS,
    ROUTES,
    Capabilities,
)
from netrel._problem.loss import certain_loss, largest_loss, smallest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import PARTITIONS

Bounds = tuple[float, float]

_BOUNDED = Capabilities(PARTITIONS, (FAILING_NODES, DEPENDENCE, NODE_WEIGHTS))
_ROUNDING = 1e-9
_TIGHT = 1e-5  # the relative gap below which the sweep's bounds need no help
_SWEEP_SECONDS = 0.05  # nominal: it stands for counted work
_WIDEST_SWEEP, _MOST_SWEPT_LINKS = 32, 4000  # beyond these, so little work tells nothing


def guaranteed_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    """Cheap bounds on the loss, from counted work. Computed once per run, and stored.

    None if no bound takes the problem, so a lower bound of 0 has as a rule underflowed.
    """
    return problem.remember("bounds", lambda: _all_bounds(problem, stop))


def _all_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    by_routes = problem.is_routed and ROUTES.cover(problem)
    if not (by_routes or _BOUNDED.cover(problem)):
        return None
    if (certain := certain_loss(problem)) is not None:
        return certain, certain
    if by_routes:
        from netrel._algorithms.routes.bounds import route_bounds

        return route_bounds(problem, stop)
    swept = swept_bounds(problem, stop)
    if swept and swept[1] <= swept[0] * (1 + _TIGHT):
        return swept
    return overlap(swept, cut_bounds(problem, stop))


def overlap(*known: Bounds | None) -> Bounds | None:
    pairs = [pair for pair in known if pair is not None]
    return (max(low for low, _ in pairs), min(high for _, high in pairs)) if pairs else None


def swept_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    def find() -> Bounds | None:
        reduced = reduced_form(problem, stop)
        links = reduced.core.link_count
        if links > _MOST_SWEPT_LINKS or (
            links and frontier_widths(reduced, stop).max() > _WIDEST_SWEEP
        ):
            return None
        return affordable_bounds(problem, _SWEEP_SECONDS + 1e-6 * problem.link_count, stop)

    return problem.remember("swept bounds", find) if SWEEPS.cover(problem) else None


def cut_bounds(problem: Problem, stop: Stop) -> Bounds:
    """Bounds on a loss that is not certain, from likely cuts and coarse networks."""
    if not DECOMPOSES.cover(problem):
        return _dependent_lower_bound(problem, stop), first_bounds(problem)[1]
    above, below, offset = problem.memo(as_ratio)
    found = decompose(above, stop)
    lower, upper = found.lower, found.upper
    if below is not None:
        least, most = guaranteed_bounds(below, stop) or (0.0, 1.0)
        lower, upper = lower / most if most else 0.0, upper / least if least else math.inf
    return offset + lower, min(offset + upper, first_bounds(problem)[1])


def first_bounds(problem: Problem) -> Bounds:
    """What one look at the probabilities shows, under any dependence and without a search."""
    least, most, failure = smallest_loss(problem), largest_loss(problem), problem.part_failure
    if problem.question.is_conditional or not _BOUNDED.cover(problem):
        return least, most
    any_failure = float(failure[failure < 1].sum()) * (1 + _ROUNDING)  # Boole's inequality
    upper = least + (most - least) * min(any_failure, 1.0)
    if (
        least
        or problem.dependence
        or not problem.partition.one_cut_loses
        or problem.partition.spare_links
    ):
        return least, upper
    with np.errstate(divide="ignore"):
        logs = np.log(problem.link_failure).repeat(2)
    stars = np.exp(np.bincount(problem.ends.ravel(), logs, problem.node_count))
    alone = (problem.is_terminal > 0) & (stars < 1)
    is_whole = problem.node_weight is None and not (problem.ends[:, 0] == problem.ends[:, 1]).any()
    return float(stars[alone].max(initial=0.0)) * (1 - _ROUNDING) * is_whole, upper


def _dependent_lower_bound(problem: Problem, stop: Stop) -> float:
    """The best single cut, among those that fail at least as often as with independent links."""
    independent = replace(problem, dependence=None, question=problem.question.unconditional())
    partial = without_certain_parts(independent, stop)
    if partial.rest is None or problem.question.is_conditional:
        return smallest_loss(problem)
    cuts = failing_cuts(findings_of(partial.rest, stop).split, stop)
    if not _is_associated(problem):
        cuts = cuts.where(cuts.sums(1 * (cuts.members < partial.rest.link_count)) <= 1)
    losses = np.exp(cuts.log_probabilities(partial.rest.part_failure)) * cuts.effects
    return partial.loss(float(losses.max(initial=0.0))) * (1 - _ROUNDING)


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
