"""What `rvr`, `rvr-pc` and `factoring` share: the working graph, and the set-up of a run.

The recursion is that of Cancela, El Khadiri and Rubino (2008), and is described in
`_ext/recursive`. Set-up forecasts the cost of a sample with a pilot, and recognises the networks on
which the recursion is exact.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import SFC64

from netrel._algorithms.simplify import simplify
from netrel._common import values
from netrel._ext.graph.graph import Graph
from netrel._ext.recursive.factoring import Factoring
from netrel._ext.recursive.lists import ListGraph
from netrel._ext.recursive.masks import MOST_NODES, MaskGraph
from netrel._ext.recursive.sampler import RecursiveSampler
from netrel._ext.recursive.working_graph import WorkingGraph
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Exact, Option, Options, Plan, Sampler, Setup
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem

REDUCTIONS = Option(
    "reductions", True, values.flag, "apply series-parallel reductions at each step"
)

CACHE_BYTES = 16 * 2**20  # for each worker
_PILOT_WORK = 10**7  # counted nanoseconds
_ROUNDING = 1e-14
_VISITS_PER_BRANCH = 20


def working_graph(
    problem: Problem, stop: Stop, *, with_pathset: bool, reductions: bool = True
) -> WorkingGraph:
    """Return the graph that the recursion changes: on bit masks if it fits, and else on lists."""
    lists = ListGraph(problem.memo(simplify).problem.graph, with_pathset, reductions, stop)
    # A matrix has no room for parallel links, so it cannot leave them unreduced.
    if not reductions or lists.live_nodes() > MOST_NODES:
        return lists
    lost, ends, link_failure, node_failure, is_terminal = lists.remainder()
    graph = Graph(ends, link_failure, node_failure, is_terminal, np.ones(len(is_terminal)))
    return MaskGraph(graph, lost, with_pathset)


def least_vrr(down: float, undecided: float, up: float) -> float:
    """Return a lower bound on the variance reduction ratio, from the first step's probabilities.

    The three arguments add up to 1. A sample lies between `down` and 1 - `up`, so its variance is
    at most (Q - down) (1 - Q - up) (Cancela, El Khadiri and Rubino 2008, Remark 3.3). The result is
    the least, over every Q, of Q (1 - Q) divided by that.
    """
    root = (math.sqrt((down + undecided) * (up + undecided)) + math.sqrt(down * up)) / undecided
    return min(max(root * root, 1.0), sys.float_info.max)


def _pilot(graph: WorkingGraph, stop: Stop) -> tuple[float, Moments]:
    """Return the seconds per sample, from counted work, and the moments of the last round.

    The depth of a sample cannot be told from the size of the network. No sample of the pilot
    enters an estimate, so its streams are fixed, and the plan is the same for every seed.
    """
    sampler = RecursiveSampler(graph, CACHE_BYTES)
    samples = 1
    while True:
        before = sampler.work
        moments = sampler.run(SFC64(samples), samples, stop).moments
        work = sampler.work - before
        # Samples of a large network differ widely in cost, so one or two would not tell.
        if work > _PILOT_WORK * (0.25 if samples >= 8 else 5) or samples > 10_000:
            return 1e-9 * work / samples, moments
        samples *= 2


def _is_constant(graph: WorkingGraph, pilot: Moments, stop: Stop) -> bool:
    """Whether every sample is Q itself, as on a triangle, where all branches are alike."""
    if pilot.observations < 1000 or pilot.std > _ROUNDING * pilot.mean:
        return False
    walk = Factoring(graph, 0)
    finished = walk.advance(_PILOT_WORK // 100, stop)
    return finished and math.isclose(walk.unreliability, pilot.mean, rel_tol=_ROUNDING)


def prepare(
    problem: Problem, options: Options, setup: Setup, *, with_pathset: bool
) -> Exact | Plan:
    if (certain := certain_loss(problem)) is not None:
        return Exact(certain)
    graph = working_graph(
        problem, setup.stop, with_pathset=with_pathset, reductions=options["reductions"]
    )
    down, undecided, up, branches = graph.step()
    if undecided == 0:
        return Exact(down, underflow=down == 0)
    seconds, pilot = _pilot(graph, setup.stop)
    if _is_constant(graph, pilot, setup.stop):
        return Exact(pilot.mean, underflow=pilot.mean == 0)
    details = {
        "least_vrr": least_vrr(down, undecided, up),
        "first_cutset_down": down,
        "first_pathset_up": up,
        "first_pathset_down": min(down + undecided, 1.0) if with_pathset else 1.0,
    }
    plan = Plan(seconds, details=details)
    # A single link of a long pathset can carry much of Q, and is drawn no more often than the rest.
    needed = _VISITS_PER_BRANCH * len(branches) if with_pathset else 0
    return replace(plan, min_samples=max(plan.min_samples, needed))


def sampler(
    problem: Problem, options: Options, tuning: Mapping[str, Any], *, with_pathset: bool
) -> Sampler:
    graph = working_graph(
        problem, Stop(), with_pathset=with_pathset, reductions=options["reductions"]
    )
    return RecursiveSampler(graph, CACHE_BYTES)
