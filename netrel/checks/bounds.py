"""Guaranteed bounds on the loss, cheap enough to compute for every sampled run."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import SFC64, Generator

from netrel._ext.cutfamily import first_failure_logs, minimal_cuts
from netrel._ext.loss import Evaluator
from netrel._ext.stop import Stop
from netrel.arrays import Floats
from netrel.checks.evidence import Bounds
from netrel.cuts import Cuts, likely_cuts
from netrel.problem import Problem, Simplified, certain_unreliability, simplify
from netrel.resilience import component_failure, largest_loss
from netrel.sweep import affordable_bounds

_ROUNDING = 1e-9
_TIGHT = 1e-5  # the relative gap below which the sweep's bounds need no help
_SWEEP_SECONDS, _SWEEP_SECONDS_PER_LINK = 0.05, 1e-6  # nominal: they stand for counted work
_MOST_COMBINED_CUTS, _MOST_COMBINATIONS, _COMBINING_WORK = 400, 2000, 200_000


def guaranteed_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    """Cheap bounds on the loss, from counted work. Computed once per run, and stored.

    None if no failure is found at all, so a lower bound of 0 means that it underflowed.
    """
    if problem.measure != "unreliability":
        return _resilience_bounds(problem, stop)
    if (certain := problem.memo(certain_unreliability)) is not None:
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
    if problem.kind != "terminals":
        cuts = _combined(simple, cuts, stop)
    lower = _least_mean(simple, cuts, np.ones(len(cuts)), stop)
    return None if lower is None else (lower, min(_any_failure(simple), 1.0))


def _swept_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    seconds = _SWEEP_SECONDS + _SWEEP_SECONDS_PER_LINK * problem.link_count
    return affordable_bounds(problem, seconds, stop)


def _work_budget(problem: Problem) -> int:
    return 6_000_000 + 100 * problem.link_count


def _any_failure(problem: Problem) -> float:
    """Boole's inequality, which holds under any dependence."""
    return float(component_failure(problem).sum()) * (1 + _ROUNDING)


def _least_mean(problem: Problem, cuts: Cuts, losses: Floats, stop: Stop) -> float | None:
    """A lower bound on the mean loss, given that the failure of each cut loses at least so much."""
    failure = component_failure(problem)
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


def _component_sizes(problem: Problem, cuts: Cuts) -> Floats:
    """How many of the user's nodes lie in the component that each cut splits."""
    labels = problem.components(np.ones(problem.link_count, bool))
    node_of = np.concatenate((problem.ends[:, 0], np.arange(problem.node_count)))
    sizes = np.bincount(labels, problem.node_size)
    return np.asarray(sizes[labels[node_of[cuts.members[cuts.starts[:-1]]]]], np.float64)


def _combined(problem: Problem, cuts: Cuts, stop: Stop) -> Cuts:
    """Minimal cuts by a criterion that may take several of `cuts`, found by seeded trials.

    A trial fails the cuts one after another, as a rule the likelier ones first, and then repairs
    in reverse order whatever leaves the network down.
    """
    failure = component_failure(problem)
    promise = cuts.log_probabilities(failure)
    if problem.min_component:
        whole = _component_sizes(problem, cuts)
        parted = np.minimum(cuts.sides, whole - cuts.sides)
        promise /= np.minimum(parted, whole - problem.min_component + 1)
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


def _resilience_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    simplified = problem.memo(simplify)
    simple = simplified.problem
    cuts = likely_cuts(simple, _work_budget(simple), stop)
    if problem.measure == "two-path-pairs":
        if not problem.given_disconnected:
            cuts = _short_of_one(cuts, component_failure(simple))
        losses = _evaluated_losses(problem, simplified, cuts, stop)
        losing = np.flatnonzero(losses > 0)
        cuts, losses = cuts.take(losing), losses[losing]
    elif problem.measure == "pairs":
        losses = cuts.sides * (_component_sizes(simple, cuts) - cuts.sides)
    else:
        losses = np.ones(len(cuts))
    lower = _least_mean(simple, cuts, losses, stop)
    if lower is None:
        return None
    if problem.given_disconnected:
        # Each of the cuts disconnects the network, so their loss is all borne by that event.
        connectivity = replace(problem, measure="unreliability", given_disconnected=False)
        if (swept := _swept_bounds(connectivity, stop)) is None:
            return None
        lower /= swept[1]
    return lower, largest_loss(problem)


def _short_of_one(cuts: Cuts, failure: Floats) -> Cuts:
    """Each of the likeliest cuts without each of its components, unless it has but one."""
    cuts = cuts.take(np.flatnonzero(np.cumsum(cuts.sizes.astype(float) ** 2) <= _COMBINING_WORK))
    copies = cuts.take(np.repeat(np.arange(len(cuts)), cuts.sizes))
    place = np.arange(len(cuts.members)) - np.repeat(cuts.starts[:-1], cuts.sizes)
    is_long = copies.sizes > 1
    members = np.delete(copies.members, (copies.starts[:-1] + place)[is_long])
    return Cuts.of_sizes(copies.sizes - is_long, members, copies.sides).distinct(failure)


def _evaluated_losses(problem: Problem, simplified: Simplified, cuts: Cuts, stop: Stop) -> Floats:
    """The loss when each set of simplified components is down; 0 where the work runs out."""
    nodes = np.zeros(simplified.problem.node_count, np.int32)
    nodes[simplified.nodes] = np.arange(problem.node_count)  # one that can fail is never merged
    originals = np.concatenate((simplified.links, problem.link_count + nodes))[cuts.members]
    evaluator, losses = Evaluator(problem), np.zeros(len(cuts))
    always_down = component_failure(problem) == 1
    for at in range(min(len(cuts), _work_budget(problem) // (len(always_down) + 2000))):
        stop.check()
        down = always_down.copy()
        down[originals[cuts.starts[at] : cuts.starts[at + 1]]] = True
        losses[at] = evaluator.loss_with(down)
    return losses
