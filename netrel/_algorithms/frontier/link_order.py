"""The link order that the frontier method follows through a reduced problem, and its steps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.frontier.reduction import Reduced, reduce_problem
from netrel._algorithms.ordering import LEAST_TRIALS, Profile
from netrel._algorithms.simplify import simplify
from netrel._ext.arrays import Floats
from netrel._ext.frontier.chain_rule import ChainRule
from netrel._ext.frontier.ordering import order_nodes
from netrel._ext.frontier.schedule import Schedule
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream
from netrel._problem.problem import Problem

# The links that the search for an order may place. A million take about 0.05 s.
DEFAULT_EFFORT = 2e6
# For sampled sensitivities, no failure is given less weight than this share of the median q.
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class LinkOrder:
    """A reduced problem, and the steps in which the frontier method decides its parts."""

    reduced: Reduced
    schedule: Schedule
    rank: NDArray[np.intp]  # each node's place in the order

    def chain_rule(self) -> ChainRule:
        """Return the kernel that carries sensitivities back to the original links and nodes."""
        schedule = self.schedule
        return ChainRule(self.reduced.history, schedule.part_block, schedule.block_count)

    def details(self) -> dict[str, int]:
        return {
            "blocks": self.reduced.block_count,
            "links_after_reduction": self.reduced.core.link_count,
            "frontier_width": self.schedule.width,
        }


def reduced_form(problem: Problem, stop: Stop, *, sensitivities: bool = False) -> Reduced:
    """Return the problem after reductions, which are made once and remembered.

    With `sensitivities`, the parts that are sure to be up or down are kept, as they too have
    sensitivities.
    """
    source = problem if sensitivities else problem.memo(simplify).problem
    return source.remember("reduced form", lambda: reduce_problem(source, stop))


def find_link_order(
    reduced: Reduced,
    stop: Stop,
    *,
    thinned: bool = False,
    sensitivities: bool = False,
    effort: float = DEFAULT_EFFORT,
    least_trials: int = LEAST_TRIALS,
) -> LinkOrder:
    """Return a narrow link order and its steps. The same arguments give the same result.

    `thinned` suits the order to a run that keeps only some states, and `sensitivities` gives a step
    to the nodes that never fail too. The search may make `least_trials` trials, or as many as place
    `effort` links in all.
    """
    core = reduced.core
    trials = max(effort / max(core.link_count, 1), least_trials)
    order = order_nodes(core.graph, reduced.block_start, trials, pilot_stream(0, 0), stop)
    weight = reduced.history.part_failure
    if thinned and sensitivities:
        weight = _explorable(weight, np.append(core.link_failure, core.node_failure))
    node_part = np.where(sensitivities | (core.node_failure > 0), reduced.node_part, -1)
    node_weight = np.where(node_part >= 0, weight[node_part], 0.0)
    rank = np.argsort(order)
    if thinned:
        rank = _with_terminals_early(core, rank)
    profile, is_terminal = Profile(core.ends, rank), core.is_terminal[np.argsort(rank)]
    # For thinning, a node's link to a terminal comes first: it shows that its other links matter.
    links = profile.link_order(
        thinned and is_terminal[profile.earlier] > is_terminal[profile.later]
    )
    swept = replace(core, ends=core.ends[links], link_failure=core.link_failure[links])
    link_part, node_block = reduced.link_part[links], reduced.node_block
    first_link = np.searchsorted(node_block[swept.ends[:, 0]], np.arange(reduced.block_count + 1))
    stop.check()
    schedule = Schedule(
        swept.graph,
        first_link.astype(np.int32),
        np.bincount(node_block, core.is_terminal).astype(np.int32),
        link_part,
        node_part,
        weight,
        _arc_strengths(swept, weight[link_part], node_weight).ravel(),
    )
    return LinkOrder(reduced, schedule, rank)


def sampling_order(problem: Problem, sensitivities: bool, stop: Stop) -> LinkOrder:
    """Return the link order for the resampled frontier method, which all threads share."""

    def find() -> LinkOrder:
        reduced = reduced_form(problem, stop, sensitivities=sensitivities)
        return find_link_order(reduced, stop, thinned=True, sensitivities=sensitivities)

    return problem.remember(("sampling order", sensitivities), find)


def _explorable(failure: Floats, in_core: Floats) -> Floats:
    """Return `failure` moved away from 0 and 1, so that nearly impossible outcomes are visited.

    `in_core` has the failure probabilities that are left after the reductions.
    """
    uncertain = in_core[(in_core > 0) & (in_core < 1)]
    least = _LEAST_WEIGHT * (float(np.median(uncertain)) if len(uncertain) else 1.0)
    return np.clip(failure, least, 1 - _LEAST_WEIGHT / 10)


def _with_terminals_early(core: Problem, rank: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return new ranks, in which each terminal is ahead of its neighbours that are not terminals.

    Thinning sees the danger to a terminal only once that is on the frontier.
    """
    node, neighbour = core.ends.ravel(), core.ends[:, ::-1].ravel()
    exposed = core.is_terminal[node] > core.is_terminal[neighbour]
    place = 2 * rank
    np.minimum.at(place, node[exposed], 2 * rank[neighbour[exposed]] - 1)
    return np.argsort(np.lexsort((rank, place)))


def _arc_strengths(core: Problem, link_failure: Floats, node_failure: Floats) -> Floats:
    """Return minus the log of the chance that a link leads nowhere from each end: shape (links, 2).

    That happens when the link or its other end fails, or when that end's other links all do.
    """
    beyond = core.ends[:, ::-1]
    failure = link_failure[:, None] + (1 - link_failure[:, None]) * node_failure[beyond]
    strength = -np.log(np.maximum(failure, 1e-300))
    star = np.bincount(core.ends.ravel(), strength.ravel())
    others = star[beyond] - strength[:, ::-1]
    return np.asarray(np.minimum(strength, others), np.float64)
