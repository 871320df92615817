"""Guaranteed bounds for routes: from below by failing sets, from above by disjoint supports."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.chains import gather_chains
from netrel._algorithms.sets.known import known_of, likely_sets
from netrel._algorithms.sweep.reduction import any_fails
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import largest_loss, smallest_loss
from netrel._problem.problem import Problem

_MOST_SUPPORTS = 40
_MOST_SUPPORT_WORK = 300_000  # targets times parts, for each to have supports of its own


def route_bounds(problem: Problem, stop: Stop) -> tuple[float, float]:
    """For a loss that is not certain."""
    simple, least = problem.memo(gather_chains), smallest_loss(problem)
    known = known_of(replace(simple, rows=None), likely_sets(simple, stop), stop)
    lower = replace(known, problem=simple).lower_bound()
    # Where a loss is measured from the intact network, simplifying has moved its zero.
    lower = max(lower, least) if smallest_loss(simple) else lower + least * (1 - 1e-9)
    return lower, max(_upper_bound(problem, stop), lower)


def disjoint_supports(
    problem: Problem, targets: list[int], is_shared: NDArray[np.bool_]
) -> Iterator[NDArray[np.intp]]:
    """Sets of uncertain parts that have none in common, and each serve the targets if they are up.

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


def served_targets(problem: Problem) -> list[int]:
    lost = problem.witness().lost_with(problem.with_members(problem.part_failure == 1))
    return list(np.flatnonzero(~lost).tolist())


def terminals_and_sources(problem: Problem) -> NDArray[np.bool_]:
    """Marks on parts."""
    is_end = problem.is_terminal > 0
    is_end[problem.ends[problem.ends[:, 1] == problem.node_count - 1, 0]] = True
    return np.append(np.zeros(problem.link_count, bool), is_end)


def _upper_bound(problem: Problem, stop: Stop) -> float:
    """A target is lost only if one of its ends is down, or all its disjoint supports are broken."""
    failure, least, most = problem.part_failure, smallest_loss(problem), largest_loss(problem)
    if least and problem.rows is None:
        return most
    is_end, targets = terminals_and_sources(problem), served_targets(problem)
    chance = any_fails(failure[is_end & (failure < 1)])
    is_cheap = len(targets) * len(failure) <= _MOST_SUPPORT_WORK
    for own in [[target] for target in targets] if is_cheap else [targets]:
        stop.check()
        supports = islice(disjoint_supports(problem, own, is_end), _MOST_SUPPORTS)
        chance += math.prod(any_fails(failure[parts]) for parts in supports)
    return min(least + (most - least) * chance * (1 + 1e-9), most)
