"""Nested cuts: those between a few terminals that lie one behind another, on the ways between.

They are found by a succession of maximum flows. Each finds the likeliest cut, whose parts then
count double, so that the next finds another.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netrel._core.cuts import flows
from netrel._core.cuts.contraction import Flags
from netrel._core.cuts.family import Cuts
from netrel._core.tuning import QUICK_STEPS
from netrel._ext.arrays import Floats, Indices
from netrel._ext.cuts.flow import INFINITE_WEIGHT
from netrel._ext.sampling.stop import Stop
from netrel._problem.problem import Problem

_NOISE = 0.7  # in the log-probability of a part, so that a cut is drawn about as often as it fails
_FRESH_SHARE = 0.4  # of a cut's parts, that no cut before it has
_IDLE_ROUNDS = 8  # flows that find no new part, after which the succession ends
_ALIKE, _FEWEST_ALIKE = 1.3, 3  # the ratio of two weights; and the fewest like cuts that count
NO_CUTS = Cuts.singles(np.zeros(0, np.int32), np.zeros(0))


class Succession(NamedTuple):
    cuts: Cuts
    sources: Indices  # a node on one side of each
    work: int


def perturbed(failure: Floats, noise: Generator) -> Floats:
    """Return the probabilities with noise, so that a minimum cut is a random likely one."""
    with np.errstate(divide="ignore"):
        spread = _NOISE * np.minimum(-np.log(failure), 3.0) / 3
    return np.asarray(failure * np.exp(spread * noise.standard_normal(len(failure)).clip(max=4)))


def succession(
    separator: flows.Separator,
    stop: Stop,
    least_log: float = -math.inf,
    noise: Generator | None = None,
    most_work: int = QUICK_STEPS,
) -> Succession:
    """Return cuts of at least this log-probability. With `noise`, the weights are perturbed."""
    failure = separator.problem.part_failure
    failure = failure if noise is None else perturbed(failure, noise)
    weights, limit = flows.flow_weights(failure), flows.flow_weight(least_log)
    cuts, sources, work = NO_CUTS, [], 0
    seen, idle = np.zeros(len(failure), bool), 0
    while True:
        found = separator.separate(weights, limit, limit, most_work - work, stop)
        work += separator.flows.work
        cuts += found.cuts
        sources.append(found.sources)
        if not len(found.cuts) or work >= most_work:
            break
        members = found.cuts.members
        weights[members] = np.minimum(2 * weights[members], INFINITE_WEIGHT >> 16)
        known, seen[members] = seen[members].all(), True
        if (idle := idle + 1 if known else 0) > _IDLE_ROUNDS:
            break
    return Succession(cuts, np.concatenate(sources), work)


def is_deep(cuts: Cuts, problem: Problem) -> Flags:
    """Mark the flows' cuts that have more than a terminal and its neighbours on either side."""
    smaller = np.minimum(cuts.effects, problem.node_size.sum() - cuts.effects)
    return np.asarray(smaller > cuts.sizes + 1)


def nested_among(cuts: Cuts, problem: Problem, least_log: float) -> Cuts:
    """Return the cuts that may stand for very many, each unlikely, which together matter.

    From r nested cuts of k parts, on as many parallel ways, up to r ** k can be put together.
    """
    is_first = np.zeros(len(cuts.members), np.int32)
    is_first[np.unique(cuts.members, return_index=True)[1]] = 1
    cuts = cuts.where(cuts.sums(is_first) >= _FRESH_SHARE * cuts.sizes)
    weights = -cuts.log_probabilities(problem.part_failure)
    ratios = weights / weights[:, None].clip(1e-300)
    is_alike = (ratios <= _ALIKE) & (ratios * _ALIKE >= 1)
    # The links or else the nodes around a terminal are alike too, but growth knows those.
    has_deep = (is_alike & is_deep(cuts, problem)).any(axis=1)
    alike = np.count_nonzero(is_alike, axis=1)
    matters = cuts.sizes * np.log(alike.clip(1)) - weights >= least_log
    return cuts.where(matters & (alike >= _FEWEST_ALIKE) & has_deep)


def share_beside(problem: Problem, nested: Cuts, kept: Flags) -> float:
    """Return what a contracted network that keeps the nested cuts leaves out, as a share.

    It is judged by the cuts that are one node away from them, and are not kept.
    """
    links, ends, count = problem.link_count, problem.ends, problem.node_count
    weights = -np.log(problem.link_failure.clip(1e-300))
    stars = np.bincount(ends.ravel(), weights.repeat(2), count)
    is_open = np.bincount(ends[~kept[:links]].ravel(), minlength=count) > 0
    shares = []
    for members in np.split(nested.members, nested.starts[1:-1]):
        own = members[members < links]
        facing = np.bincount(ends[own].ravel(), weights[own].repeat(2), count)
        moves = is_open & (facing > 0) & (problem.is_terminal == 0)
        shares.append(np.exp((2 * facing - stars)[moves].clip(max=0)).sum())
    return float(np.median(shares))
