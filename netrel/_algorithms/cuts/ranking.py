"""The likeliest minimal failing sets in order, and the first-order value of a loss."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from netrel._algorithms.cuts import flows
from netrel._algorithms.cuts.decomposition import decompose, failing_cuts, findings_of
from netrel._algorithms.solving import without_certain_parts
from netrel._ext.cuts.flow import INFINITE_WEIGHT
from netrel._ext.cuts.quotient import Quotient
from netrel._ext.sampling.stop import Stop
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem

Parts = tuple[int, ...]

_FLOW_WORK, _WORK_PER_FLOW = 400_000_000, 20_000  # arcs in all, and for the arrays of one round
_SPARE_CANDIDATES = 5  # times as many as are wanted, since some are not minimal
_LEAST_POWER = -280  # of ten, for a loss with scaled probabilities


class Ranked(NamedTuple):
    cuts: list[tuple[Parts, float]]  # each with the loss that it causes alone
    is_complete: bool  # no minimal failing set that is left out is likelier than one that is in


def likeliest_cuts(problem: Problem, top: int, stop: Stop) -> Ranked:
    """For an unconditional question. Parts that are always down are not named."""
    partial = without_certain_parts(problem, stop)
    if (core := partial.rest) is None or partial.parts is None or certain_loss(core) is not None:
        return Ranked([], True)
    quotient, failure = Quotient(core), core.part_failure
    found: set[Parts] = set()
    is_complete = False
    if core.partition.one_cut_loses and not core.partition.spare_links:
        for cut in _in_order(core, stop):
            if cut is not None and _minimal(quotient, cut) == cut:
                found.add(cut)
            if is_complete := cut is None or len(found) >= top:
                break
    if not is_complete:
        known = failing_cuts(findings_of(core, stop).split, stop)
        logs = known.log_probabilities(failure)
        known = known.take(np.argsort(-logs, stable=True)[: _SPARE_CANDIDATES * top])
        for members in np.split(known.members, known.starts[1:])[:-1]:
            stop.check()
            found.add(_minimal(quotient, tuple(sorted(members.tolist(), key=failure.__getitem__))))
    distinct = {tuple(sorted(cut)) for cut in found if cut}
    ordered = sorted(distinct, key=lambda cut: (-round(np.log(failure[list(cut)]).sum(), 9), cut))
    parts = partial.parts
    return Ranked(
        [(tuple(parts[list(x)].tolist()), _loss(quotient, x)) for x in ordered[:top]], is_complete
    )


def _loss(quotient: Quotient, cut: Parts) -> float:
    return (
        float(quotient.losses(np.array([0, len(cut)], np.int32), np.array(cut, np.int32))[0])
        if cut
        else 0.0
    )


def _minimal(quotient: Quotient, cut: Parts) -> Parts:
    """Without each part in turn that is not needed for a loss. Empty if there is none."""
    for part in cut if _loss(quotient, cut) else ():
        if _loss(quotient, smaller := tuple(each for each in cut if each != part)):
            cut = smaller
    return cut if _loss(quotient, cut) else ()


def _in_order(problem: Problem, stop: Stop) -> Iterator[Parts | None]:
    """Cuts by falling probability, the minimal ones all among them, by Lawler's branching.

    Any other minimal cut lacks a part of the likeliest. So branch i keeps that cut's part i up and
    those before it down, and a round of flows finds its likeliest. None follows the very last
    cut, and does not come if the work runs out.
    """
    separator, weights = flows.Separator(problem), flows.flow_weights(problem.part_failure)
    failing = separator.terminals[problem.node_failure[separator.terminals] > 0]
    turns = count()
    # Weight, whether it is only the parent's, a tie-break, parts down, parts up, and the cut.
    waiting: list[tuple[int, bool, int, Parts, Parts | None, Parts]] = [(0, True, 0, (), (), ())]
    for part in (problem.link_count + failing).tolist():
        heapq.heappush(waiting, (int(weights[part]), False, next(turns), (), None, (part,)))
    work = _FLOW_WORK
    while waiting:
        weight, is_open, _, down, up, cut = heapq.heappop(waiting)
        if not is_open:
            yield cut
            free = [part for part in cut if part not in down]
            for at in reversed(range(len(free) if up is not None else 0)):
                branch = (*down, *free[:at]), (*(up or ()), free[at])
                heapq.heappush(waiting, (weight, True, -next(turns), *branch, ()))
            continue
        own = weights.copy()
        own[list(down)], own[list(up or ())] = 0, INFINITE_WEIGHT
        found = separator.separate(own, INFINITE_WEIGHT, 0, work, stop)
        work -= separator.flows.work + _WORK_PER_FLOW
        if not found.is_complete:
            return
        if len(found.cuts):  # each is lighter than the one before
            cut = tuple(sorted({*down, *found.cuts.members[found.cuts.starts[-2] :].tolist()}))
            heapq.heappush(
                waiting, (int(weights[list(cut)].sum()), False, -next(turns), down, up, cut)
            )
    yield None


def first_order(problem: Problem, stop: Stop) -> tuple[int, float] | None:
    """The fewest failures that add to the loss, and probability times loss summed over them.

    That sum is the value of Burtin and Pittel. It is the limit of the loss over e ** c, with every
    q multiplied by e, so it also counts sets that are too many to list. None if it underflows.
    """
    core = without_certain_parts(problem, stop).rest
    if core is None or certain_loss(core) is not None:
        return None
    failure = core.part_failure
    even = 10 ** max(_LEAST_POWER / 2 / flows.smallest_cut_size(core, stop), -6)
    sizes = failing_cuts(
        findings_of(core.with_failure(np.where(failure > 0, even, 0.0)), stop).split, stop
    ).sizes
    if not len(sizes):
        return None
    size = int(sizes.min())
    power = _LEAST_POWER / size - math.log10(failure[failure > 0].min())
    if power > -0.3:
        return None
    power = max(power, -12 + math.log10(failure[failure > 0].min() / failure.max()) * size)
    scaled = _limit(core.with_failure(np.multiply(failure, 10**power, dtype=float)), size, stop)
    return size, 10 ** (math.log10(scaled) - size * power) if scaled > 0 else 0.0


def _limit(problem: Problem, size: int, stop: Stop) -> float:
    """The loss of a problem so reliable that only its smallest cuts count.

    It is their sum if they can be listed or a coarse network holds them, and else a pilot's.
    """
    known = failing_cuts(findings_of(problem, stop).split, stop)
    known = known.where(known.sizes == size).distinct()
    losses = Quotient(problem).losses(known.starts, known.members)
    whole = decompose(problem, stop)
    listed = max(float(np.exp(known.log_probabilities(problem.part_failure)) @ losses), whole.lower)
    error = math.hypot(*(each.scale * each.pilot.std_error for each in whole.summands))
    return whole.pilot_mean if whole.pilot_mean - listed > 4 * error else listed
