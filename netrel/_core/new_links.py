"""What new links would do: the exact loss with each, or a shortlist of those worth sampling.

Exact losses share one branch decomposition, to which each candidate adds a leaf. The shortlist has
the candidates that cross the most of the likely cuts.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel._core.engines.branch import BranchDecomposition, single_root
from netrel._core.reduction import Goal
from netrel._core.sets.known import known_of, likely_sets, losses_alone
from netrel._core.tree import solve_exactly
from netrel._core.tuning import CHEAP_STEPS, ROUNDING
from netrel._ext.arrays import Floats, Indices
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import smallest_loss
from netrel._problem.problem import NewLinks, Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.tables import EachPair
from netrel._problem.selection import Rows

Numbers = NDArray[np.int64]

_OVERHEAD, _GROWTH = 5000, 3.0  # for one candidate: in joins, and as a factor on the tree's own
_MOST_WEIGHED, _MOST_PAIRS = 20_000, 100_000  # sets, and pairs
_LISTED = 200  # candidates, where there are more
_ANCHORS, _ENDS_PER_ANCHOR = 6, 70  # nodes, where the pairs are too many to weigh
_GOAL = Goal(4 * CHEAP_STEPS)


def with_links(problem: Problem, links: NewLinks, numbers: Sequence[int]) -> Problem:
    """Return the problem with some of the new links. Each is in the risk groups of its ends."""
    for one, other, failure in map(links.link, numbers):
        members = problem.members
        if members is not None:
            groups = np.unique(links.node_groups[np.isin(links.node_groups[:, 1], (one, other)), 0])
            joined = np.column_stack((groups, np.full_like(groups, problem.link_count)))
            members = np.concatenate((members, joined))
        ends = np.concatenate((problem.ends, np.array([[one, other]], np.int32)))
        problem = replace(
            problem,
            ends=ends,
            link_failure=np.append(problem.link_failure, failure),
            members=members,
            one_way=None if problem.one_way is None else np.append(problem.one_way, False),
        )
    return problem


def exact_losses(
    problem: Problem, links: NewLinks, built: Sequence[int], stop: Stop
) -> tuple[Numbers, Floats] | None:
    """Return candidates that are not built yet and the loss with each, or None if that is costly.

    Any candidate that is left out is proven to help less.
    """
    if not BranchDecomposition.takes.cover(problem) or links.size > _MOST_PAIRS:
        return None
    root, numbers = single_root(problem), np.setdiff1d(links.numbers(), built)
    wanted = 1 if links.add else _LISTED
    bounds = _most_saved(problem, links, numbers, stop) if len(numbers) > wanted else None
    engine, count = (
        BranchDecomposition(problem, _GOAL, stop),
        len(numbers) if bounds is None else wanted,
    )
    if count * engine.passes * _OVERHEAD > _GOAL.steps:
        return None
    engine.search(_GOAL.steps / _GROWTH, count)
    if count * (_GROWTH * engine.steps + engine.passes * _OVERHEAD) > _GOAL.steps:
        return None
    if (now := engine.solve()) is None:
        return None
    leaves, mergers, goal = engine.leaves, engine.mergers, _GOAL
    bounds = np.full(len(numbers), np.inf) if bounds is None else bounds
    count, leaf_at = len(leaves.ends), np.zeros(problem.node_count, np.int32)
    leaf_at[leaves.ends[1:]] = np.arange(1, count)[:, None]
    shifted, losses = np.where(mergers < count, mergers, mergers + 2), np.full(len(numbers), np.inf)
    for at in np.argsort(-bounds, stable=True).tolist():
        is_proven = losses <= now.loss * (1 + ROUNDING) - bounds[at]
        if np.count_nonzero(is_proven) >= wanted:
            return numbers[is_proven], losses[is_proven]
        one, other, _ = links.link(int(numbers[at]))
        beside = leaf_at[other if one == root else one]
        shape = np.concatenate(([[beside, count]], np.where(shifted == beside, count + 1, shifted)))
        larger = with_links(problem, links, [int(numbers[at])])
        own = BranchDecomposition(larger, goal, stop, shape.astype(np.int32))
        if (solved := own.solve()) is None:
            return None
        losses[at], goal = solved.loss, Goal(goal.steps - (own.joins + _OVERHEAD) / 2)
    return numbers, losses


def _most_saved(problem: Problem, links: NewLinks, numbers: Numbers, stop: Stop) -> Floats | None:
    """Return the most that each candidate can save: it helps only while its ends are apart."""
    if not problem.question.is_probability:
        return None
    table = np.array([links.link(number) for number in numbers.tolist()])
    rows = Rows(table[:, :2].astype(np.int32), np.ones(len(table)))
    solved = solve_exactly(replace(problem, question=EachPair(), rows=rows), _GOAL, stop)
    return None if solved is None or solved.rows is None else solved.rows * (1 - table[:, 2])


class Shortlist(NamedTuple):
    numbers: Numbers
    explained: float  # the loss that the cuts looked at would cause, were they never down together


def shortlist(
    problem: Problem, links: NewLinks, built: Sequence[int], most: int, stop: Stop
) -> Shortlist:
    """Return the candidates that cross the most of the likely cuts, by probability times loss."""
    cuts = likely_sets(replace(problem, question=Connectivity(), rows=None), stop)
    everyone = np.arange(problem.node_count, dtype=np.int32)

    def gains(ends: Indices) -> Floats:
        known = known_of(replace(problem, rows=Rows(ends, np.ones(len(ends)))), cuts, stop)
        return known.family.masses(np.arange(len(ends)), worth)[0, :]

    sets = known_of(replace(problem, rows=None), cuts, stop).sets
    always, least = problem.part_failure == 1, smallest_loss(problem)
    weighed = sets.take(np.arange(min(len(sets), _MOST_WEIGHED)))
    losses = np.pad(losses_alone(problem, weighed, stop) - least, (0, len(sets) - len(weighed)))
    worth = np.exp(sets.log_probabilities(problem.part_failure)) * losses
    if links.ends is not None:
        numbers, ends = links.numbers(), links.ends
    else:
        nodes = everyone[: links.node_count]
        if links.size > _MOST_PAIRS:
            nodes = _outlying(nodes, gains)
        ends = nodes[np.column_stack(np.triu_indices(len(nodes), 1))]
        numbers = ends @ np.array([links.node_count, 1])
    scores = gains(ends) * (1 - links.failure)
    if (
        least or not problem.question.is_probability
    ):  # a link that joins what is always apart does more than any other
        one, other = problem.components_without(always)[ends.T]
        sizes = np.bincount(problem.components_without(always), problem.is_terminal)
        scores += (one != other) * sizes[one] * sizes[other]
    scores[np.isin(numbers, built)] = -1
    order = np.argsort(-scores, stable=True)[: min(most, np.count_nonzero(scores >= 0))]
    return Shortlist(np.sort(numbers[order]), least + float(worth.sum()))


def _outlying(nodes: Indices, gains: Callable[[Indices], Floats]) -> Indices:
    """Return the likely ends of the best pairs. A gain is a distance, so they lie far out."""
    anchor, nearest, chosen = nodes[0], np.full(len(nodes), np.inf), []
    for _ in range(_ANCHORS):
        distances = gains(np.column_stack((nodes, np.full_like(nodes, anchor))))
        chosen.append(nodes[np.argsort(-distances, stable=True)[:_ENDS_PER_ANCHOR]])
        nearest = np.minimum(nearest, distances)
        anchor = nodes[np.argmax(nearest)]
    return np.unique(np.concatenate(chosen))
