"""The likeliest minimal failing sets in order, and the first-order value of a loss.

Lawler's branching lists all the sets above a threshold, which is lowered until there are enough.
Where a failure takes several cuts or a cut short of a link, the list is the best that was found.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netrel._core.cuts import flows
from netrel._core.cuts.family import Cuts
from netrel._core.cuts.learning import findings_of
from netrel._core.cuts.terms import BY_CUTS
from netrel._core.design import estimate
from netrel._core.reduction import Goal
from netrel._core.reductions.certain import CertainParts
from netrel._core.sampling import terms_of
from netrel._core.sets.known import likely_sets, search_work, searches, seeded
from netrel._core.tree import bounds_of, leaves
from netrel._core.tuning import BOUND_MARGIN, PRECISION, SMALLEST
from netrel._ext.cuts.quotient import Quotient
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import certain_loss, largest_loss, lost_rows, smallest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity

Parts = tuple[int, ...]

_SPARE = 20  # times as many candidates as are wanted, since some are not minimal
_TIE = 1 + 100 * BOUND_MARGIN  # sets that only tie with the last one need not all be found


class Ranked(NamedTuple):
    cuts: list[tuple[Parts, float]]  # each with what it adds to the loss when it alone is down
    is_complete: bool  # no minimal failing set that is left out is likelier than one that is in


class FirstOrder(NamedTuple):
    size: int  # the fewest failures that add to the loss
    value: float
    error: float | None  # its standard error, or None if it is only a lower limit


def likeliest_sets(problem: Problem, top: int, stop: Stop) -> Ranked:
    """Return the `top` likeliest minimal failing sets. Parts that are always down are not named."""
    always, asked = problem.part_failure == 1, problem
    if problem.rows is not None:  # any loss is a load that can be supplied, apart from the root
        is_idle, is_terminal = (
            (problem.rows.weights == 0) | lost_rows(problem, always),
            problem.is_terminal.copy(),
        )
        is_terminal[problem.rows.ends[is_idle, 0]] = 0
        asked = replace(problem, question=Connectivity(), rows=None, is_terminal=is_terminal)
    if certain_loss(asked) is not None:
        return Ranked([], True)
    simple = CertainParts.of(asked, Goal(), stop)
    found, is_complete = _ranked(simple.child, top, stop)
    state_loss, least, cuts = problem.state_loss(), smallest_loss(problem), []
    for parts in found:
        down = always.copy()
        down[own := simple.parts[list(parts)]] = True
        cuts.append((tuple(own.tolist()), state_loss.loss_with(down) - least))
    return Ranked(cuts, is_complete)


def _ranked(problem: Problem, top: int, stop: Stop) -> tuple[list[Parts], bool]:
    """For a problem with no certain parts. Return the sets, and whether none is missing."""
    failure, state_loss, shrunk = problem.part_failure, problem.state_loss(), dict[Parts, Parts]()

    def fails(parts: Parts) -> bool:
        down = np.zeros(len(failure), bool)
        down[list(parts)] = True
        return state_loss.loss_with(down) > 0

    def minimal(parts: Parts) -> Parts:
        for part in sorted(parts, key=failure.__getitem__):
            if fails(fewer := tuple(each for each in parts if each != part)):
                parts = fewer
        return parts

    def chance(parts: Parts) -> float:
        return float(f"{np.prod(failure[list(parts)]):.9e}")  # rounded, so that like sets tie

    def best_of(candidates: Cuts) -> tuple[list[Parts], float]:
        """Return the best minimal sets, and the chance of the best candidate not looked at."""
        candidates = candidates.take(
            np.argsort(-candidates.log_probabilities(failure), stable=True)
        )
        candidates, left = candidates.distinct(), 0.0
        for at, members in enumerate(np.split(candidates.members, candidates.starts[1:])[:-1]):
            stop.check()
            parts = tuple(sorted(members.tolist()))
            if at == _SPARE * top:
                left = chance(parts)
                break
            if parts not in shrunk and chance(parts) > 0:
                shrunk[parts] = minimal(parts) if fails(parts) else ()
        return sorted(set(shrunk.values()) - {()}, key=lambda x: (-chance(x), x))[:top], left

    if BY_CUTS.cover(problem) and (
        problem.question.spare_links or not problem.partition.one_cut_loses
    ):
        return best_of(findings_of(problem, stop).split.failing_sets(stop))[0], False
    found, least, is_complete = likely_sets(problem, stop), 1.0, False
    while True:
        best, left = best_of(found)
        last = chance(best[-1]) if best else 0.0
        if least == 0 or (is_complete and len(best) == top and last * _TIE >= least):
            return best, is_complete and left <= last * (len(best) == top)
        least = last * _TIE if len(best) == top else min(last, least) / 100
        search = searches(problem, 0.0, least, search_work(problem), stop)[-1]
        found, is_complete = found + seeded(*search.found()), search.is_complete
        if not is_complete or search.best_dropped == 0:
            least = 0


def first_order(problem: Problem, stop: Stop) -> FirstOrder | None:
    """Return the sum of probability times loss over the failing sets of the fewest parts.

    That sum is the value of Burtin and Pittel. It is the limit of the loss over e ** c, with every
    q multiplied by e, so it also counts sets that are too many to list. None if it underflows.
    """
    if not BY_CUTS.cover(problem) or certain_loss(problem) is not None:
        return None
    core, least_power = CertainParts.of(problem, Goal(), stop).child, math.log10(SMALLEST) + 10
    failure = core.part_failure
    even = 10 ** max(least_power / 2 / flows.smallest_cut_size(core, stop), -6)
    alike = core.with_failure(np.where(failure > 0, even, 0.0))
    sizes = findings_of(alike, stop).split.failing_sets(stop).sizes
    if not len(sizes):
        return None
    size = int(sizes.min())
    power = least_power / size - math.log10(failure[failure > 0].min())
    if power > -0.3:
        return None
    power = max(power, -12 + math.log10(failure[failure > 0].min() / failure.max()) * size)
    rare = core.with_failure(np.multiply(failure, 10**power, dtype=float))
    scaled, error = _limit(rare, size, stop)
    if not scaled > 0:
        return FirstOrder(size, 0.0, None)
    # More than all the sets of this size could lose means that the search has missed smaller ones.
    most = math.log10(largest_loss(core)) + size * math.log10(failure.sum())
    if (exponent := math.log10(scaled) - size * power) > min(most + PRECISION, 300):
        return None
    return FirstOrder(size, 10**exponent, error and error / scaled * 10**exponent)


def _limit(problem: Problem, size: int, stop: Stop) -> tuple[float, float | None]:
    """Return the loss of a problem so reliable that only its smallest cuts count, and its error.

    It is their sum if they can be listed or a contracted network holds them, and else a pilot's.
    If the pilot doubts itself, it is a lower limit, and has no error.
    """
    known = findings_of(problem, stop).split.failing_sets(stop)
    known = known.where(known.sizes == size).distinct()
    losses = Quotient(problem).losses(known.starts, known.members)
    tree = terms_of(problem, Goal(), stop)
    listed = float(np.exp(known.log_probabilities(problem.part_failure)) @ losses)
    listed, pilot = max(listed, bounds_of(tree, lambda term: (0.0, 0.0))[0]), estimate(tree)
    is_sure, gap = not any(term.doubt for term in leaves(tree)), pilot.answer.loss - listed
    value, error = pilot.answer.loss, pilot.errors.loss
    if gap <= 4 * error:
        value, error = listed, max(gap, 0.0)
    return value, error if is_sure else None
