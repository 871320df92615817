"""Guaranteed bounds on a loss, cheap enough to compute for every sampled run.

Each open leaf of the problem's tree is bounded by the frontier method with states dropped, by its
likely cuts with Harris's inequality, and by a contracted network. The reductions combine those.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netrel._algorithms.frontier.link_order import find_link_order, reduced_form
from netrel._algorithms.frontier.pruning import prune, seconds_per_state
from netrel._algorithms.frontier.reduction import FRONTIER_PROBLEMS
from netrel._core.cuts.learning import findings_of
from netrel._core.cuts.terms import BY_CUTS, Settings, cut_terms
from netrel._core.engines.frontier import QUICK_EFFORT, quick_widths
from netrel._core.reduction import Bounds, Goal
from netrel._core.reductions.certain import CertainParts
from netrel._core.sets.bounds import route_bounds
from netrel._core.tree import Leaf, Tree, bounds_of, decompose, leaves
from netrel._core.tuning import BOUND_MARGIN, PRECISION, QUICK_SECONDS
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

_BOUNDED = Capabilities(PARTITIONS, (FAILING_NODES, DEPENDENCE, NODE_WEIGHTS))
_WIDEST, _MOST_LINKS = 32, 4000  # beyond this width or size, so little work tells nothing


def guaranteed_bounds(problem: Problem, stop: Stop, share: float = 1.0) -> Bounds | None:
    """Return bounds on the loss, for this `share` of the usual work.

    The result is None if no bound takes the problem, so a lower bound of 0 has as a rule
    underflowed. It follows from counted work, and is kept for reuse.
    """
    if not (_BOUNDED.cover(problem) or (problem.needs_paths and ROUTES.cover(problem))):
        return None
    tree = decompose(problem, Goal(), stop)
    seconds = QUICK_SECONDS * share / max(len(list(leaves(tree))), 1)
    return combined_bounds(problem, tree, lambda leaf: _leaf_bounds(leaf, seconds, stop))


def combined_bounds(
    problem: Problem,
    tree: Tree[Leaf],
    of_leaf: Callable[[Leaf], Bounds],
    margin: float = BOUND_MARGIN,
) -> Bounds:
    """Return the bounds at the root of the problem's tree, widened for the reductions' rounding.

    `margin` is a further share, for the rounding of the leaves and of the exact engines.
    """
    if (certain := certain_loss(problem)) is not None:
        return certain, certain
    lower, upper = bounds_of(tree, of_leaf)
    margin += 16 * sys.float_info.epsilon * len(problem.part_failure)
    # A value that has underflowed is below the smallest normal number, but may not be 0.
    upper = upper * (1 + margin) + sys.float_info.min * (upper < sys.float_info.min)
    return lower * (1 - margin), min(upper, largest_loss(problem))


def overlap(*known: Bounds | None) -> Bounds | None:
    """Return the intersection of the bounds that are not None."""
    pairs = [pair for pair in known if pair is not None]
    return (max(low for low, _ in pairs), min(high for _, high in pairs)) if pairs else None


def _leaf_bounds(leaf: Problem, seconds: float, stop: Stop) -> Bounds:
    is_brief = seconds < QUICK_SECONDS

    def find() -> Bounds:
        if leaf.needs_paths:
            return route_bounds(leaf, stop)
        if not BY_CUTS.cover(leaf):
            return _dependent_lower_bound(leaf, stop), first_bounds(leaf)[1]
        pruned = _frontier_bounds(leaf, seconds, stop)
        if pruned and pruned[1] <= pruned[0] * (1 + PRECISION / 100):
            return pruned
        lower, upper = cut_terms(leaf, stop, Settings(is_brief=is_brief)).reduction.bounds(())
        return overlap(pruned, (lower, min(upper, first_bounds(leaf)[1]))) or (lower, upper)

    return leaf.remember(("bounds", seconds), find)


def _frontier_bounds(problem: Problem, seconds: float, stop: Stop) -> Bounds | None:
    if not FRONTIER_PROBLEMS.cover(problem) or problem.link_count > _MOST_LINKS:
        return None
    if quick_widths(form := reduced_form(problem, stop), stop).max(initial=0) > _WIDEST:
        return None
    effort = 2 * QUICK_EFFORT * seconds / QUICK_SECONDS
    order = find_link_order(form, stop, thinned=True, effort=effort, least_trials=1)
    states = int(min(seconds / max(seconds_per_state(order), 1e-9), 2**20))
    pruned = prune(order, max(states, 2), stop)
    return pruned and (pruned.lower, pruned.upper)


def first_bounds(problem: Problem) -> Bounds:
    """Return the bounds that one look at the probabilities gives, under any dependence."""
    least, most, failure = smallest_loss(problem), largest_loss(problem), problem.part_failure
    if problem.question.is_conditional or not _BOUNDED.cover(problem):
        return least, most
    any_failure = float(failure[failure < 1].sum()) * (1 + BOUND_MARGIN)  # Boole's inequality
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
    return float(stars[alone].max(initial=0.0)) * (1 - BOUND_MARGIN) * is_whole, upper


def _dependent_lower_bound(problem: Problem, stop: Stop) -> float:
    """Return the loss of the best single cut that fails at least as often as if independent."""
    independent = replace(problem, dependence=None)
    if problem.question.is_conditional or certain_loss(independent) is not None:
        return smallest_loss(problem)
    simple = CertainParts.of(independent, Goal(), stop)
    cuts = findings_of(simple.child, stop).split.failing_sets(stop)
    if not _is_associated(problem):
        cuts = cuts.where(cuts.sums(1 * (cuts.members < simple.child.link_count)) <= 1)
    losses = np.exp(cuts.log_probabilities(simple.child.part_failure)) * cuts.effects
    return simple.loss([float(losses.max(initial=0.0))])


def _is_associated(problem: Problem) -> bool:
    """Say whether any links fail together at least as often as independent ones would.

    Pitt's theorem gives this for normal variables with no negative correlation. The common scale
    of a t copula keeps it, as long as it moves all the failure probabilities the same way.
    """
    copula = problem.dependence
    assert copula is not None
    is_gaussian = copula.degrees_of_freedom is None
    return bool(np.min(copula.correlation) >= 0) and (
        is_gaussian or bool(np.all(problem.link_failure <= 0.5))
    )
