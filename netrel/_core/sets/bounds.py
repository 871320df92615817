"""Guaranteed bounds for routes: from below by failing sets, and from above by disjoint supports.

A *support* of a terminal is a set of parts that serves it while they all work, such as a path. The
terminal is lost only if every support is broken, and disjoint ones break independently.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.frontier.reduction import any_fails
from netrel._core.sets.known import known_of, likely_sets
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import largest_loss
from netrel._problem.problem import Problem

_MOST_SUPPORTS = 40  # for each terminal
_MOST_SUPPORT_WORK = 300_000  # terminals times parts, for each to have supports of its own


def route_bounds(problem: Problem, stop: Stop) -> tuple[float, float]:
    """Return bounds on the loss of a leaf, which loses nothing when nothing is down."""
    known = known_of(replace(problem, rows=None), likely_sets(problem, stop, is_brief=True), stop)
    lower = replace(known, problem=problem).lower_bound(stop)
    failure, is_end, chance = problem.part_failure, terminals_and_sources(problem), 0.0
    targets = np.flatnonzero(~problem.witness().lost_with(failure == 1)).tolist()
    is_cheap = len(targets) * len(failure) <= _MOST_SUPPORT_WORK
    for own in [[target] for target in targets] if is_cheap else [targets]:
        stop.check()
        supports = islice(disjoint_supports(problem, own, is_end), _MOST_SUPPORTS)
        chance += math.prod(any_fails(failure[parts]) for parts in supports)
    return lower, largest_loss(problem) * min(chance + any_fails(failure[is_end]), 1.0)


def disjoint_supports(
    problem: Problem, targets: list[int], is_shared: NDArray[np.bool_]
) -> Iterator[NDArray[np.intp]]:
    """Yield disjoint sets of uncertain parts, each of which serves the targets while it works.

    Those marked in `is_shared` must be up as well.
    """
    failure, witness = problem.part_failure, problem.witness()
    down = failure == 1
    while (used := witness.support_with(problem.with_members(down), targets)) is not None:
        if problem.members is not None:
            used[problem.members[used[problem.members[:, 1]], 0]] = True
        yield (parts := np.flatnonzero(used & (failure > 0) & ~is_shared))
        if not len(parts):
            return
        down[parts] = True


def terminals_and_sources(problem: Problem) -> NDArray[np.bool_]:
    """Mark the terminals and the sources, among all the parts."""
    is_end = problem.is_terminal > 0
    is_end[problem.ends[problem.ends[:, 1] == problem.node_count - 1, 0]] = True
    return np.append(np.zeros(problem.link_count, bool), is_end)
