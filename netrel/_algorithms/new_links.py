"""What new links would do: the exact loss with each, or the few that a first look favours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.pieces.shapes import cheap_shape, leaves_of
from netrel._algorithms.pieces.solving import (
    MERGES,
    Limits,
    root_count,
    single_root,
    solve,
    solve_along,
)
from netrel._algorithms.sets.known import known_of, likely_sets
from netrel._ext.arrays import Floats, Indices
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import NewLinks, Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.tables import EachPair
from netrel._problem.selection import Rows

Numbers = NDArray[np.int64]

_OVERHEAD, _GROWTH = 5000, 3.0  # for one candidate: in joins, and as a factor on the tree's own
_MOST_WEIGHED, _MOST_PAIRS = 20_000, 100_000  # sets, and pairs
_LISTED, _ROUNDING = 200, 1e-13  # candidates, where there are more
_SWEEPS, _ENDS_PER_SWEEP = 6, 70


def with_links(problem: Problem, links: NewLinks, numbers: Sequence[int]) -> Problem:
    """A new link is in the risk groups of its ends."""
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
    problem: Problem, links: NewLinks, built: Sequence[int], limits: Limits, stop: Stop
) -> tuple[Numbers, Floats] | None:
    """Other candidates, and the loss with each. Any that is left out is proven to help less.

    One tree serves all, with a leaf added.
    """
    if not MERGES.cover(problem) or links.size > _MOST_PAIRS:
        return None
    root, numbers = single_root(problem), np.setdiff1d(links.numbers(), built)
    wanted = 1 if links.add else _LISTED
    bounds = _most_saved(problem, links, numbers, limits, stop) if len(numbers) > wanted else None
    passes = root_count(problem) * (len(numbers) if bounds is None else wanted)
    if passes * _OVERHEAD > limits.work:
        return None
    leaves = leaves_of(problem, root, False)
    cost, mergers = cheap_shape(leaves, limits.work / _GROWTH, passes, stop)
    if passes * (_GROWTH * cost + _OVERHEAD) > limits.work:
        return None
    if (now := solve_along(problem, leaves, mergers, limits, stop)) is None:
        return None
    bounds = np.full(len(numbers), np.inf) if bounds is None else bounds
    count, leaf_at = len(leaves.ends), np.zeros(problem.node_count, np.int32)
    leaf_at[leaves.ends[1:]] = np.arange(1, count)[:, None]
    shifted, losses = np.where(mergers < count, mergers, mergers + 2), np.full(len(numbers), np.inf)
    for at in np.argsort(-bounds, stable=True).tolist():
        is_proven = losses <= now.loss * (1 + _ROUNDING) - bounds[at]
        if np.count_nonzero(is_proven) >= wanted:
            return numbers[is_proven], losses[is_proven]
        one, other, _ = links.link(int(numbers[at]))
        beside = leaf_at[other if one == root else one]
        shape = np.concatenate(([[beside, count]], np.where(shifted == beside, count + 1, shifted)))
        larger = with_links(problem, links, [int(numbers[at])])
        own = leaves_of(larger, root, False)
        if (solved := solve_along(larger, own, shape.astype(np.int32), limits, stop)) is None:
            return None
        losses[at] = solved.loss
        limits = limits._replace(work=limits.work - (solved.work + _OVERHEAD) / 2)
    return numbers, losses


def _most_saved(
    problem: Problem, links: NewLinks, numbers: Numbers, limits: Limits, stop: Stop
) -> Floats | None:
    """A link can save a network only while its two ends are apart."""
    if not problem.question.is_probability:
        return None
    table = np.array([links.link(number) for number in numbers.tolist()])
    rows = Rows(table[:, :2].astype(np.int32), np.ones(len(table)))
    solved = solve(replace(problem, question=EachPair(), rows=rows), limits, stop)
    return None if solved is None or solved.rows is None else solved.rows * (1 - table[:, 2])


class Shortlist(NamedTuple):
    numbers: Numbers
    explained: float  # the loss that the cuts looked at would cause, were they never down together


def shortlist(
    problem: Problem, links: NewLinks, built: Sequence[int], most: int, stop: Stop
) -> Shortlist:
    """The candidates that cross the most of the likely cuts, by probability times loss."""
    cuts = likely_sets(replace(problem, question=Connectivity(), rows=None), stop)
    everyone = np.arange(problem.node_count, dtype=np.int32)

    def gains(ends: Indices) -> Floats:
        known = known_of(replace(problem, rows=Rows(ends, np.ones(len(ends)))), cuts, stop)
        return known.family.masses(np.arange(len(ends)), worth)[0, :]

    sets = known_of(replace(problem, rows=None), cuts, stop).sets
    failure, state_loss = problem.part_failure, problem.state_loss()
    always = failure == 1
    worth, least = np.exp(sets.log_probabilities(failure)), state_loss.loss_with(always)
    worth[_MOST_WEIGHED:] = 0
    for at, parts in enumerate(
        np.split(sets.members, sets.starts[1:])[: min(len(sets), _MOST_WEIGHED)]
    ):
        stop.check()
        down = always.copy()
        down[parts] = True
        worth[at] *= state_loss.loss_with(down) - least
    if links.ends is not None:
        numbers, ends = links.numbers(), links.ends
    else:
        nodes = everyone[: links.node_count]
        if links.size > _MOST_PAIRS:
            nodes = _outlying(nodes, gains)
        ends = nodes[np.column_stack(np.triu_indices(len(nodes), 1))]
        numbers = ends @ np.array([links.node_count, 1])
    scores = gains(ends) * (1 - links.failure)
    if least:  # a link that joins what is always apart does more than any other
        one, other = problem.components_without(always)[ends.T]
        sizes = np.bincount(problem.components_without(always), problem.is_terminal)
        scores += (one != other) * sizes[one] * sizes[other]
    scores[np.isin(numbers, built)] = -1
    order = np.argsort(-scores, stable=True)[: min(most, np.count_nonzero(scores >= 0))]
    return Shortlist(np.sort(numbers[order]), least + float(worth.sum()))


def _outlying(nodes: Indices, gains: Callable[[Indices], Floats]) -> Indices:
    """A gain is a distance, so the best pairs are among the nodes farthest from the farthest."""
    anchor, nearest, chosen = nodes[0], np.full(len(nodes), np.inf), []
    for _ in range(_SWEEPS):
        distances = gains(np.column_stack((nodes, np.full_like(nodes, anchor))))
        chosen.append(nodes[np.argsort(-distances, stable=True)[:_ENDS_PER_SWEEP]])
        nearest = np.minimum(nearest, distances)
        anchor = nodes[np.argmax(nearest)]
    return np.unique(np.concatenate(chosen))
