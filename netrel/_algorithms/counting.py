"""Exact counts by outcome: the law of a loss, and the failing sets of each size."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel._ext.arrays import Floats, Indices
from netrel._ext.counting.layers import Layers, Tally
from netrel._ext.graph.graph import Graph
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream
from netrel._ext.states.batches import losses_of
from netrel._ext.sweep.ordering import order_nodes
from netrel._problem.capabilities import ANY_QUESTION, FAILING_NODES, RISK_GROUPS, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Clusters, Connectivity
from netrel._problem.questions.components import Components
from netrel._problem.questions.largest_component import LargestComponent
from netrel._problem.questions.pairs import Pairs
from netrel._problem.questions.registry import CRITERIA

_TALLIES = {
    Connectivity: Tally.MARKED,
    Clusters: Tally.MARKED,
    Components: Tally.MARKED,
    Pairs: Tally.PAIRS,
    LargestComponent: Tally.LARGE,
}
_SWEEPS = Capabilities(tuple(_TALLIES), (FAILING_NODES,))
COUNTS_SETS = Capabilities(CRITERIA)
ENUMERATES = Capabilities(ANY_QUESTION, (FAILING_NODES, RISK_GROUPS))

_MOST_NODES = 60_000  # their pairs fit a state's 32 bits
_MOST_LINKS = 10_000  # Python prints no integer of more than 4,300 digits
_MOST_ENUMERATED, _STATES_AT_ONCE = 26, 2**14
_HOPELESS_SLOTS = 16  # for a sweep whose work is limited
_ORDER_EFFORT = 1e6
_COPIES = 5  # of a layer, while the next is made


class Limits(NamedTuple):
    """Both in bytes: of all the states that are ever made, and of those held at once."""

    work: float
    memory: float


class _Step(NamedTuple):
    part: int
    near: int
    far: int  # -1 for a node, which enters the frontier with this step
    leaving: list[int]


def _node_order(problem: Problem, stop: Stop) -> NDArray[np.intp]:
    ends = np.unique(np.sort(problem.ends[np.not_equal(*problem.ends.T)]), axis=0)
    linked = np.unique(ends)
    lone = np.setdiff1d(np.arange(problem.node_count), linked)
    if not len(ends):
        return lone
    component = problem.components(np.ones(problem.link_count, bool))[linked]
    nodes = linked[np.argsort(component, kind="stable")]
    place, ones = np.zeros(problem.node_count, np.int32), np.ones(len(nodes), np.int32)
    place[nodes] = np.arange(len(nodes))
    starts = np.append(0, np.cumsum(np.unique(component, return_counts=True)[1])).astype(np.int32)
    bare = Graph(place[ends], np.zeros(len(ends)), 0.0 * ones, ones.astype(np.uint8), ones)
    order = order_nodes(bare, starts, max(_ORDER_EFFORT / len(ends), 6), pilot_stream(0, 0), stop)
    return np.append(lone, nodes[order])


def _steps(problem: Problem, stop: Stop) -> Iterator[_Step]:
    """Each node, and then its links to itself and to the nodes before it."""
    order = _node_order(problem, stop)
    ranks = np.sort(np.argsort(order)[problem.ends])
    links_left = np.bincount(ranks.ravel(), minlength=len(order)).tolist()
    links = np.lexsort(ranks.T)[::-1].tolist()
    slots: dict[int, int] = {}
    free: list[int] = []

    def step(part: int, near: int, far: int) -> _Step:
        places = slots[near], slots.get(far, -1)
        leaving = [slots.pop(x) for x in sorted({near, far} - {-1}) if not links_left[x]]
        free.extend(leaving)
        return _Step(part, *places, leaving)

    for rank, node in enumerate(order.tolist()):
        slots[rank] = free.pop() if free else len(slots)
        yield step(problem.link_count + node, rank, -1)
        while links and ranks[links[-1], 1] == rank:
            earlier = int(ranks[link := links.pop(), 0])
            links_left[earlier] -= 1
            links_left[rank] -= 1
            yield step(link, rank, earlier)


def _sweep(
    problem: Problem,
    carried: NDArray[Any],
    branches: Callable[[NDArray[Any], float], tuple[NDArray[Any], NDArray[Any]]],
    carried_bytes: Callable[[NDArray[Any]], int],
    limits: Limits,
    stop: Stop,
) -> tuple[Indices, NDArray[Any]] | None:
    """Return the final counts and what reaches each, or None beyond the limits.

    `branches` splits what the states carry between a part's working and its failing.
    """
    _SWEEPS.require(problem)
    if problem.node_count > _MOST_NODES:
        return None
    steps, failure = list(_steps(problem, stop)), problem.part_failure
    slots, tally = 1 + max(step.near for step in steps), _TALLIES[type(problem.question)]
    if slots >= _HOPELESS_SLOTS and limits.work < math.inf:
        return None
    weights = problem.is_terminal if tally == Tally.MARKED else problem.node_size
    limit = problem.graph.min_component or problem.graph.max_clusters
    layers = Layers(slots, tally, limit * problem.question.is_probability)
    states = np.array([[-1] * slots + [0] * (slots + 1)], np.int32)
    weight_left, work = int(weights.sum()), 0
    for part, near, far, leaving in steps:
        size = states.nbytes + len(states) * carried_bytes(carried)
        if (work := work + size) > limits.work or _COPIES * size > limits.memory:
            return None
        if far < 0:
            weight = int(weights[part - problem.link_count])
            states[:, near], states[:, slots + near] = near, weight
            weight_left -= weight
        chance = float(failure[part])
        states, *targets = layers.advance(
            states, near, far, leaving, chance < 1, chance > 0, not weight_left, stop
        )
        shares, carried = branches(carried, chance), np.zeros(len(states), carried.dtype)
        for target, share, occurs in zip(targets, shares, (chance < 1, chance > 0), strict=True):
            if occurs:
                np.add.at(carried, target, share)
    return states[:, -1], carried


def failing_sets(problem: Problem, limits: Limits, stop: Stop) -> list[int] | None:
    """For each size, the sets of links that take the network down, among those that can fail.

    A state carries its polynomial as one integer, with a field of bits for each coefficient.
    """
    COUNTS_SETS.require(problem)
    links = int(np.count_nonzero(problem.link_failure))
    if links > _MOST_LINKS:
        return None
    bits = links + 1
    found = _sweep(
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
    """The chance of each loss of a count, jointly with its condition if it has one."""
    if _SWEEPS.cover(problem) and not problem.question.is_probability:
        found = _sweep(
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
    """The same for any question, by evaluating every state."""
    ENUMERATES.require(problem)
    failure, evaluator = problem.part_failure, problem.state_loss()
    parts = np.flatnonzero((failure > 0) & (failure < 1))
    if len(parts) > _MOST_ENUMERATED or 16 * len(failure) << len(parts) > work:
        return None
    law: dict[float, float] = {}
    for first in range(0, 1 << len(parts), _STATES_AT_ONCE):
        stop.check()
        numbers = np.arange(first, min(first + _STATES_AT_ONCE, 1 << len(parts)))
        marks = numbers[:, None] >> np.arange(len(parts)) & 1 > 0
        down = np.tile(failure == 1, (len(numbers), 1))
        down[:, parts] = marks
        losses, is_split = losses_of(evaluator, down)
        chances = np.where(marks, failure[parts], 1 - failure[parts]).prod(axis=1)
        is_kept = is_split | (not problem.question.is_conditional)
        for loss, chance in _summed(losses[is_kept], chances[is_kept]).items():
            law[loss] = law.get(loss, 0.0) + chance
    return law


def _summed(losses: Floats, chances: Floats) -> dict[float, float]:
    distinct, places = np.unique(losses, return_inverse=True)
    return dict(zip(distinct.tolist(), np.bincount(places, chances).tolist(), strict=True))
