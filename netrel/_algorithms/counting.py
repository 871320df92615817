"""Exact counts by outcome: the distribution of a loss, and the failing sets of each size.

Both come from the frontier method, with a count in each state (`_ext/counting/layers.pyx`). The
distribution of any other loss, and the failing sets where routes matter, come from enumerating all
states.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.ordering import Profile, narrow_order
from netrel._ext.arrays import Floats, Indices
from netrel._ext.counting.layers import Outcomes, Tally
from netrel._ext.sampling.stop import Stop
from netrel._ext.states.batches import losses_of
from netrel._problem.capabilities import (
    ANY_QUESTION,
    FAILING_NODES,
    ONE_WAY,
    RISK_GROUPS,
    Capabilities,
)
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Clusters, Connectivity
from netrel._problem.questions.components import Components
from netrel._problem.questions.largest_component import LargestComponent
from netrel._problem.questions.pairs import Pairs
from netrel._problem.questions.registry import CRITERIA, ROUTED_CRITERIA

_TALLIES = {
    Connectivity: Tally.MARKED,
    Clusters: Tally.MARKED,
    Components: Tally.MARKED,
    Pairs: Tally.PAIRS,
    LargestComponent: Tally.LARGE,
}
_COUNTS = Capabilities(tuple(_TALLIES), (FAILING_NODES,))
COUNTS_SETS = Capabilities(CRITERIA)
ENUMERATES = Capabilities(ANY_QUESTION, (FAILING_NODES, RISK_GROUPS))
ENUMERATES_SETS = Capabilities(ROUTED_CRITERIA, (ONE_WAY,))

_MOST_NODES = 60_000  # so that the number of their pairs fits 32 bits
_MOST_LINKS = 10_000  # Python prints no integer of more than 4,300 digits
# The most uncertain parts whose states are enumerated, and the states in one batch.
_MOST_ENUMERATED, _STATES_AT_ONCE = 26, 2**14
_HOPELESS_SLOTS = 16  # a frontier this wide is not tried if the work is limited
_ORDER_EFFORT = 1e6  # links that the search for an order may place
_COPIES = 5  # of a layer that are in memory while the next is made


class Limits(NamedTuple):
    """Both are in bytes: of all the states that are ever made, and of those held at once."""

    work: float
    memory: float


def _count(
    problem: Problem,
    carried: NDArray[Any],
    branches: Callable[[NDArray[Any], float], tuple[NDArray[Any], NDArray[Any]]],
    carried_bytes: Callable[[NDArray[Any]], int],
    limits: Limits,
    stop: Stop,
) -> tuple[Indices, NDArray[Any]] | None:
    """Run the frontier method. Return the final counts and the value that reaches each.

    `carried` has the value of the first state. `branches(values, q)` returns the values that go on
    if a part is up and if it is down, and `carried_bytes(values)` the size of one. Returns None if
    a limit is exceeded.
    """
    _COUNTS.require(problem)
    if problem.node_count > _MOST_NODES:
        return None
    is_loop, nodes = np.equal(*problem.ends.T), np.arange(problem.node_count)
    linked = narrow_order(problem.ends, stop, effort=_ORDER_EFFORT)
    is_linked = np.isin(nodes, linked)
    profile = Profile(problem.ends[~is_loop], np.argsort(np.append(linked, nodes[~is_linked])))
    whole = np.array([0, problem.node_count], np.int32)
    schedule = profile.schedule(whole, problem.link_failure[~is_loop], problem.node_failure)
    if schedule.most_slots >= _HOPELESS_SLOTS and limits.work < math.inf:
        return None
    loops = [(q, np.zeros((2, 1), np.int32)) for q in problem.link_failure[is_loop].tolist()]
    tally, work = _TALLIES[type(problem.question)], 0
    weights = problem.is_terminal if tally == Tally.MARKED else problem.node_size
    limit = problem.graph.min_component or problem.graph.max_clusters
    limit *= problem.question.is_probability
    outcomes = Outcomes(schedule, weights.astype(np.int32), tally, limit, stop)
    for chance, targets in chain(loops, outcomes.steps(is_linked)):
        shares, carried = branches(carried, chance), np.zeros(len(outcomes.states), carried.dtype)
        for target, share, occurs in zip(targets, shares, (chance < 1, chance > 0), strict=True):
            if occurs:
                np.add.at(carried, target, share)
        size = outcomes.states.nbytes + len(carried) * carried_bytes(carried)
        if (work := work + size) > limits.work or _COPIES * size > limits.memory:
            return None
    return outcomes.states[:, -2].copy(), carried


def failing_sets(problem: Problem, limits: Limits, stop: Stop) -> list[int] | None:
    """Return the number of sets of each size, of links that can fail, that take the network down.

    These are the coefficients of the reliability polynomial. A state carries its polynomial as one
    integer, with a field of bits for each coefficient. Returns None if a limit is exceeded.
    """
    links = int(np.count_nonzero(problem.link_failure))
    if not COUNTS_SETS.cover(problem):
        ENUMERATES_SETS.require(problem)
        if not _is_enumerable(problem, limits.work):
            return None
        sizes = (marks[losses > 0].sum(axis=1) for marks, losses, _ in _states(problem, stop))
        return [
            int(x) for x in np.sum([np.bincount(x, minlength=links + 1) for x in sizes], axis=0)
        ]
    if links > _MOST_LINKS:
        return None
    bits = links + 1
    found = _count(
        problem,
        np.ones(1, object),
        lambda sets, chance: (sets, sets << bits if chance else sets),
        lambda sets: 40 + max(x.bit_length() for x in sets[:: 1 + len(sets) // 16]) // 8,
        limits,
        stop,
    )
    if found is None:
        return None
    counts, sets = found
    is_down = counts == 0 if problem.graph.min_component else counts > problem.graph.max_clusters
    packed = sum(sets[is_down].tolist())
    return [packed >> (bits * size) & ((1 << bits) - 1) for size in range(links + 1)]


def loss_law(problem: Problem, limits: Limits, stop: Stop) -> dict[float, float] | None:
    """Return the probability of each loss, or None if a limit is exceeded.

    For a conditional question, it is the probability of that loss and the condition together.
    """
    if _COUNTS.cover(problem) and not problem.question.is_probability:
        found = _count(
            problem, np.ones(1), lambda p, q: (p * (1 - q), p * q), lambda _: 8, limits, stop
        )
        if found is not None:
            counts, chances = found
            is_kept = counts < math.comb(problem.node_count, 2)
            is_kept |= not problem.question.is_conditional
            losses = np.abs(counts - problem.state_loss().intact_value)
            return _summed(losses[is_kept], chances[is_kept])
    return enumerated_law(problem, limits.work, stop)


def enumerated_law(problem: Problem, work: float, stop: Stop) -> dict[float, float] | None:
    """Return what `loss_law` does, for any question, by evaluating every state.

    Returns None if there are too many states, or if they take more than `work` bytes in all.
    """
    ENUMERATES.require(problem)
    if not _is_enumerable(problem, work):
        return None
    failure = problem.part_failure[(problem.part_failure > 0) & (problem.part_failure < 1)]
    law: dict[float, float] = {}
    for marks, losses, is_split in _states(problem, stop):
        chances = np.where(marks, failure, 1 - failure).prod(axis=1)
        is_kept = is_split | (not problem.question.is_conditional)
        for loss, chance in _summed(losses[is_kept], chances[is_kept]).items():
            law[loss] = law.get(loss, 0.0) + chance
    return law


def _is_enumerable(problem: Problem, work: float) -> bool:
    failure = problem.part_failure
    count = int(np.count_nonzero((failure > 0) & (failure < 1)))
    return count <= _MOST_ENUMERATED and 16 * len(failure) << count <= work


def _states(problem: Problem, stop: Stop) -> Iterator[tuple[NDArray[Any], Floats, NDArray[Any]]]:
    """Yield all states in batches: the uncertain parts down, the loss, and if it is split."""
    failure, evaluator = problem.part_failure, problem.state_loss()
    parts = np.flatnonzero((failure > 0) & (failure < 1))
    for first in range(0, 1 << len(parts), _STATES_AT_ONCE):
        stop.check()
        numbers = np.arange(first, min(first + _STATES_AT_ONCE, 1 << len(parts)))
        marks = numbers[:, None] >> np.arange(len(parts)) & 1 > 0
        down = np.tile(failure == 1, (len(numbers), 1))
        down[:, parts] = marks
        yield marks, *losses_of(evaluator, down)


def _summed(losses: Floats, chances: Floats) -> dict[float, float]:
    """Return the total of the `chances` for each distinct loss."""
    distinct, places = np.unique(losses, return_inverse=True)
    return dict(zip(distinct.tolist(), np.bincount(places, chances).tolist(), strict=True))
