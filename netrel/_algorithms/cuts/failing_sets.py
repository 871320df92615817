"""From cuts that part two nodes to the failures of the other criteria and measures."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import SFC64, Generator

from netrel._algorithms.cuts.family import Cuts
from netrel._algorithms.simplify import Simplified, simplify
from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.family import minimal_cuts
from netrel._ext.sampling.stop import Stop
from netrel._ext.states.loss import Evaluator
from netrel._ext.states.sensitivity import Sensitivities
from netrel._problem.problem import Problem

_MOST_COMBINED_CUTS, _MOST_COMBINATIONS, _COMBINING_WORK = 400, 2000, 200_000


def combined_cuts(problem: Problem, cuts: Cuts, stop: Stop) -> Cuts:
    """Minimal cuts by a criterion that may take several of `cuts`, found by seeded trials.

    A trial fails the cuts one after another, as a rule the likelier ones first, and then repairs
    in reverse order whatever leaves the network down.
    """
    failure = problem.part_failure
    effect = problem.partition.cut_effect(cuts.sides, _component_sizes(problem, cuts))
    promise = cuts.log_probabilities(failure) / effect
    best = np.argsort(-promise, stable=True)[:_MOST_COMBINED_CUTS]
    cuts, promise = cuts.take(best), promise[best]
    if not len(cuts):
        return cuts
    trials = min(_COMBINING_WORK // len(cuts.members) + 1, _MOST_COMBINATIONS)
    random = Generator(SFC64(0))
    urgency = random.gumbel(size=(trials, len(cuts))) + random.random((trials, 1)) ** 3 * promise
    by_component = np.argsort(cuts.members, stable=True)
    components, firsts = np.unique(cuts.members[by_component], return_index=True)
    owners = np.repeat(np.arange(len(cuts)), cuts.sizes)[by_component]
    ranks = np.maximum.reduceat(urgency[:, owners], firsts, axis=1)
    orders = np.ascontiguousarray(components[np.argsort(ranks, stable=True)])
    is_member = minimal_cuts(problem.graph, orders, stop)
    sizes = is_member.sum(axis=1)
    sizes = sizes[sizes > 0]
    return Cuts.of_sizes(sizes, orders[is_member], np.zeros(len(sizes), np.int32)).distinct(failure)


def losing_cuts(problem: Problem, cuts: Cuts, budget: int, stop: Stop) -> tuple[Cuts, Floats]:
    """Sets of simplified components, and the least that a pair or component measure loses by each.

    For a measure that is conditional, each of them also disconnects the network.
    """
    simplified = problem.memo(simplify)
    if problem.partition.spare_links:
        if not problem.question.is_conditional:
            cuts = _short_of_one(cuts, simplified.problem.part_failure)
        losses = _evaluated_losses(problem, cuts, budget, stop)
        losing = np.flatnonzero(losses > 0)
        return cuts.take(losing), losses[losing]
    sizes = _component_sizes(simplified.problem, cuts)
    losses = np.ones(len(cuts)) * problem.partition.cut_effect(cuts.sides, sizes)
    singles, single_losses = _single_cuts(problem, simplified, stop)
    return singles + cuts, np.concatenate((single_losses, losses))


def _component_sizes(problem: Problem, cuts: Cuts) -> Floats:
    """How many of the user's nodes lie in the component that each cut splits."""
    labels = problem.components(np.ones(problem.link_count, bool))
    node_of: Indices = np.concatenate((problem.ends[:, 0], np.arange(problem.node_count)))
    sizes = np.bincount(labels, problem.node_size)
    return np.asarray(sizes[labels[node_of[cuts.members[cuts.starts[:-1]]]]], np.float64)


def _single_cuts(problem: Problem, simplified: Simplified, stop: Stop) -> tuple[Cuts, Floats]:
    """Every bridge and failing node, and its loss: an unlikely one may lose the most."""
    failure, originals = problem.part_failure, _originals(problem, simplified)
    evaluator = Evaluator(replace(problem, question=problem.question.unconditional()))
    losses = Sensitivities(evaluator, False).differences_with(failure == 1, stop)[originals]
    singles = np.flatnonzero((losses > 0) & (simplified.problem.part_failure > 0))
    ones = np.ones(len(singles), np.int32)
    return Cuts.of_sizes(ones, singles.astype(np.int32), ones), losses[singles]


def _originals(problem: Problem, simplified: Simplified) -> Indices:
    """The original number of each simplified component. A node that can fail is never merged."""
    nodes = np.zeros(simplified.problem.node_count, np.int32)
    nodes[simplified.nodes] = np.arange(problem.node_count)
    return np.concatenate((simplified.links, problem.link_count + nodes))


def _short_of_one(cuts: Cuts, failure: Floats) -> Cuts:
    """Each of the likeliest cuts without each of its components, unless it has but one."""
    cuts = cuts.take(np.flatnonzero(np.cumsum(cuts.sizes.astype(float) ** 2) <= _COMBINING_WORK))
    copies = cuts.take(np.repeat(np.arange(len(cuts)), cuts.sizes))
    place = np.arange(len(cuts.members)) - np.repeat(cuts.starts[:-1], cuts.sizes)
    is_long = copies.sizes > 1
    members = np.delete(copies.members, (copies.starts[:-1] + place)[is_long])
    return Cuts.of_sizes(copies.sizes - is_long, members, copies.sides).distinct(failure)


def _evaluated_losses(problem: Problem, cuts: Cuts, budget: int, stop: Stop) -> Floats:
    """The loss when each set of simplified components is down; 0 where the work runs out."""
    originals = _originals(problem, problem.memo(simplify))[cuts.members]
    evaluator, losses = Evaluator(problem), np.zeros(len(cuts))
    always_down = problem.part_failure == 1
    for at in range(min(len(cuts), budget // (len(always_down) + 2000))):
        stop.check()
        down = always_down.copy()
        down[originals[cuts.starts[at] : cuts.starts[at + 1]]] = True
        losses[at] = evaluator.loss_with(down)
    return losses
