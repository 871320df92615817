"""Contracted networks, in which some parts are *kept* and all the others are made perfect.

Contraction can only lower a loss. So a contracted network that is small enough to solve gives a
guaranteed lower bound, which counts whole families of cuts at once.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.simplify import Simplified, simplify
from netrel._core.cuts import flows
from netrel._core.reduction import Goal
from netrel._core.tree import solve_exactly
from netrel._core.tuning import PRECISION, QUICK_STEPS, ROUNDING
from netrel._ext.arrays import Floats
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

Flags = NDArray[np.bool_]

_FEWEST_PARTS = 40  # in the first contracted network that is tried; any smaller one is trivial


class Contracted(NamedTuple):
    kept: Flags  # by part
    loss: float


def contract(problem: Problem, kept: Flags) -> Simplified:
    return simplify(problem.with_failure(np.where(kept, problem.part_failure, 0.0)))


def with_ends(problem: Problem, kept: Flags) -> Flags:
    """Mark the kept parts and the ends of the kept links, of those that can fail."""
    kept = kept.copy()
    kept[problem.link_count + problem.ends[kept[: problem.link_count]].ravel()] = True
    return kept & (problem.part_failure > 0)


def largest_solved(
    problem: Problem, importance: Floats, fewest: int, most: int, stop: Stop
) -> Contracted | None:
    """Return the largest contracted network that is quickly solved, or None if there is none.

    It keeps the parts of the greatest `importance`: at least `fewest`, and then twice as many at
    each try, up to `most` or half of all the parts.
    """
    order = np.argsort(-importance, stable=True)[: min(np.count_nonzero(importance), most)]
    left_out = np.append(np.cumsum(importance[order[::-1]])[::-1], 0.0)
    size, best = fewest or _FEWEST_PARTS, None
    while len(order):
        kept = np.zeros(len(importance), bool)
        kept[order[:size]] = True
        kept, is_optional = with_ends(problem, kept), size > fewest
        if is_optional and 2 * np.count_nonzero(kept) > np.count_nonzero(problem.part_failure):
            break
        goal = Goal(QUICK_STEPS / 4 if is_optional else QUICK_STEPS)
        if (answer := solve_exactly(contract(problem, kept).problem, goal, stop)) is None:
            break
        best = Contracted(kept, answer.loss)
        if size >= len(order) or left_out[size] < ROUNDING * left_out[fewest]:
            break
        size = max(2 * size, _FEWEST_PARTS)
    return best


def falling_apart(problem: Problem, kept: Flags, stop: Stop) -> float:
    """Return an upper bound on the chance that any set of nodes that is contracted is split.

    Of all networks of n nodes whose likeliest cut has probability p, a ring with q = sqrt(p) falls
    apart most often (Lomonosov and Polesskii), and that has n (n - 1) / 2 cuts.
    """
    kept_links, kept_nodes = np.split(kept, [problem.link_count])
    nodes = float(problem.node_failure[~kept_nodes].sum())
    if nodes >= 1:
        return 1.0
    inner = ~kept_links & ~kept_nodes[problem.ends].any(axis=1)
    # A link that is not kept, at a node that is, lies in no such set, and is allowed for by itself.
    loose = float(problem.link_failure[~kept_links & ~inner].sum())
    ones = np.ones(problem.node_count, np.int32)
    perfect = np.zeros(len(ones)), ones.astype(np.uint8), ones
    sets = simplify(Problem(problem.ends[inner], problem.link_failure[inner], *perfect)).problem
    weights, everything = flows.flow_weights(sets.part_failure), flows.flow_weight(-math.inf)
    found = flows.Separator(sets).separate(weights, everything, 0, flows.work_budget(sets), stop)
    if not found.is_complete:
        return 1.0
    likeliest = math.exp(found.cuts.log_probabilities(sets.part_failure).max(initial=-math.inf))
    sizes = np.bincount(sets.memo(flows.intact_components)).astype(np.float64)
    cuts = float(sizes @ (sizes - 1)) / 2
    # The flows' weights are rounded, so another cut may be very slightly likelier.
    return min((nodes + loose + cuts * max(likeliest, 1e-300)) * (1 + PRECISION), 1.0)
