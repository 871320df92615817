"""Coarse networks: some parts are kept, and all others made perfect. That can only lower a loss."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.cuts import flows
from netrel._algorithms.simplify import Simplified, simplify
from netrel._algorithms.solving import SOLVES, solve_narrow_blocks
from netrel._ext.arrays import Floats
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity

Flags = NDArray[np.bool_]

_EXACT_WORK = 600_000  # state steps for one coarse network
_FEWEST_PARTS, _STEP = 40, 1.8
_MOST_CHOSEN, _MOST_FORCED = 0.5, 0.95  # shares of the parts
_FORCED_WORK = 4  # times as much, for the parts that must be kept
_LEFT_OUT = 1e-11  # the share of all importance that is not worth another step
_ROUNDING = 1e-4  # of the weights of flows


class Solved(NamedTuple):
    kept: Flags
    loss: float


def coarsen(problem: Problem, kept: Flags) -> Simplified:
    return simplify(problem.with_failure(np.where(kept, problem.part_failure, 0.0)))


def with_ends(problem: Problem, kept: Flags) -> Flags:
    """The kept parts and the ends of the kept links, of those that can fail."""
    kept = kept.copy()
    kept[problem.link_count + problem.ends[kept[: problem.link_count]].ravel()] = True
    return kept & (problem.part_failure > 0)


def largest_solved(
    problem: Problem, importance: Floats, fewest: int, most: int, stop: Stop
) -> Solved | None:
    """Keep ever more of the most important parts, up to `most`, while that is cheap to solve."""
    if not SOLVES.cover(problem):
        return None
    order = np.argsort(-importance, stable=True)[: min(np.count_nonzero(importance), most)]
    left_out = np.append(np.cumsum(importance[order[::-1]])[::-1], 0.0)
    size, best = fewest or _FEWEST_PARTS, None
    while len(order):
        kept = np.zeros(len(importance), bool)
        kept[order[:size]] = True
        kept = with_ends(problem, kept)
        share = np.count_nonzero(kept) / np.count_nonzero(problem.part_failure)
        if share > (_MOST_FORCED if size == fewest else _MOST_CHOSEN):
            break  # no longer coarse
        work = _EXACT_WORK * (_FORCED_WORK if size == fewest else 1)
        solved = solve_narrow_blocks(coarsen(problem, kept).problem, work, stop)
        if solved.rest is not None:
            break
        best = Solved(kept, solved.settled)
        if size >= len(order) or left_out[size] < _LEFT_OUT * left_out[fewest]:
            break
        size = max(math.ceil(_STEP * size), _FEWEST_PARTS)
    return best


def falling_apart(problem: Problem, kept: Flags, stop: Stop) -> float:
    """An upper bound on the chance that any group of a coarse network is split or loses a node.

    Of all networks of n nodes whose likeliest cut has probability p, a ring with q = sqrt(p) falls
    apart most often (Lomonosov and Polesskii), and that has n (n - 1) / 2 cuts.
    """
    kept_links, kept_nodes = np.split(kept, [problem.link_count])
    nodes = float(problem.node_failure[~kept_nodes].sum())
    if nodes >= 1:
        return 1.0
    inner = ~kept_links & ~kept_nodes[problem.ends].any(axis=1)
    # A link that is not kept, at a node that is, lies in no group, and is allowed for by itself.
    loose = float(problem.link_failure[~kept_links & ~inner].sum())
    ones = np.ones(problem.node_count, np.int32)
    groups = Problem(
        problem.ends[inner],
        problem.link_failure[inner],
        np.zeros(len(ones)),
        ones.astype(np.uint8),
        ones,
    )
    groups = simplify(replace(groups, question=Connectivity())).problem
    weights, everything = flows.flow_weights(groups.part_failure), flows.flow_weight(-math.inf)
    found = flows.Separator(groups).separate(
        weights, everything, 0, flows.work_budget(groups), stop
    )
    if not found.is_complete:
        return 1.0
    likeliest = math.exp(found.cuts.log_probabilities(groups.part_failure).max(initial=-math.inf))
    sizes = np.bincount(groups.memo(flows.intact_components)).astype(np.float64)
    cuts = float(sizes @ (sizes - 1)) / 2
    return min((nodes + loose + cuts * max(likeliest, 1e-300)) * (1 + _ROUNDING), 1.0)
