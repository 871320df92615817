"""Takes out of a problem what is cheap to solve exactly, and leaves the wide blocks."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from netrel._algorithms.blocks.folding import FOLDS, fold_blocks
from netrel._algorithms.simplify import simplify
from netrel._algorithms.sweep.reduction import SWEEPS, Reduced, join_blocks
from netrel._algorithms.sweep.route import Route, find_route, reduced_form
from netrel._ext.arrays import Floats, Indices
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.sampling.stop import Stop
from netrel._ext.sampling.streams import pilot_stream
from netrel._ext.sweep.ordering import order_nodes
from netrel._ext.sweep.sweep import Ending, Sweep
from netrel._problem.capabilities import FAILING_NODES, NODE_WEIGHTS, Capabilities
from netrel._problem.loss import certain_loss, component_count, smallest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.registry import PARTITIONS

SOLVES = Capabilities((*(SWEEPS.questions or ()), *(FOLDS.questions or ())), FOLDS.needs)
REDUCES = Capabilities(PARTITIONS, (FAILING_NODES, NODE_WEIGHTS))

MEMORY = 80 * 10**6
_STATES_PER_NODE = 2.4  # the factor by which one more node on the frontier multiplies the states
_QUICK_EFFORT = 40_000  # links placed, for a first look at the width
_BETTER_ORDER = 100  # the most that a long search for an order is expected to save


@dataclass(frozen=True, eq=False)
class Partial:
    """The loss is `settled + scale * loss(rest)`.

    `rest` has no loop and no probability of 1, and loses nothing when nothing is down. `blocks`
    are its blocks in the reduced form, where it has one.
    """

    settled: float
    scale: float = 1.0
    rest: Problem | None = None
    details: dict[str, Any] = field(default_factory=dict)
    blocks: list[int] | None = None
    parts: Indices | None = None  # the number that each of its parts had, where none is merged

    def loss(self, rest: float) -> float:
        return self.settled + self.scale * rest


def solve_narrow_blocks(problem: Problem, work: int, stop: Stop) -> Partial:
    """Reduce a problem, and solve what takes about `work` state steps in all, or less.

    A conditional question's loss counts here as 0 in states that are connected.
    """
    REDUCES.require(problem)
    if SWEEPS.cover(problem):
        return _swept(problem, work, stop)
    if FOLDS.cover(problem):
        folded = fold_blocks(problem, stop, work_limit=work, memory_limit=MEMORY)
        return Partial(folded.settled, 1.0, folded.rest, folded.details)
    return without_certain_parts(problem, stop)


def without_certain_parts(problem: Problem, stop: Stop) -> Partial:
    return problem.remember("without certain parts", lambda: _without_certain_parts(problem, stop))


def _without_certain_parts(problem: Problem, stop: Stop) -> Partial:
    REDUCES.require(problem)
    if not problem.question.is_conditional and (certain := certain_loss(problem)) is not None:
        return Partial(certain)
    nodes = np.arange(problem.node_count, dtype=np.int32)
    if problem.partition.spare_links:  # a perfect link is still only one path, so it stays
        works = (problem.link_failure < 1) & (problem.node_failure[problem.ends] < 1).all(axis=1)
        links = np.flatnonzero(works & (problem.ends[:, 0] != problem.ends[:, 1])).astype(np.int32)
        if not problem.question.is_conditional:  # a bridge is on no second path
            link_block = find_blocks(_with_links(problem, links).graph, stop)[0]
            links = links[np.bincount(link_block)[link_block] > 1]
        rest = _with_links(problem, links)
    else:
        simple = problem.memo(simplify)
        rest, links, nodes = (
            simple.problem,
            simple.links,
            np.zeros(simple.problem.node_count, np.int32),
        )
        nodes[simple.nodes] = np.arange(problem.node_count)  # a node that can fail is never merged
    return Partial(
        smallest_loss(problem), 1.0, rest, parts=np.append(links, problem.link_count + nodes)
    )


class Ratio(NamedTuple):
    """A mean loss as `offset + loss(above) / loss(below)`, or else just as that of `above`."""

    above: Problem
    below: Problem | None = None
    offset: float = 0.0


def as_ratio(problem: Problem) -> Ratio:
    question = problem.question
    if not question.is_conditional:
        return Ratio(problem)
    plain = replace(problem, question=question.unconditional())
    if component_count(problem, problem.part_failure == 1) > 1:
        return Ratio(plain)
    disconnection = replace(problem, question=Connectivity())
    if not problem.partition.spare_links:  # only a disconnected network loses anything
        return Ratio(plain, disconnection)
    partial = without_certain_parts(problem, Stop())
    assert partial.rest is not None
    return Ratio(partial.rest, disconnection, partial.settled)


def _with_links(problem: Problem, links: Indices) -> Problem:
    nodes = np.where(problem.node_failure < 1, problem.node_failure, 0.0)
    ends, failure = problem.ends[links], problem.link_failure[links]
    return replace(problem, ends=ends, link_failure=failure, node_failure=nodes)


def _swept(problem: Problem, work: int, stop: Stop) -> Partial:
    if (certain := certain_loss(problem)) is not None:
        return Partial(certain)
    reduced = reduced_form(problem, stop)
    failed, is_solved = np.zeros(reduced.block_count), np.zeros(reduced.block_count, bool)
    details = {"blocks": reduced.block_count, "links_after_reduction": reduced.core.link_count}
    route, allowed = promising_route(reduced, work, stop)
    if route is not None:
        sweep = Sweep(route.schedule, memory_limit=MEMORY, work_limit=allowed)
        endings, failed, _ = sweep.run(stop, persist=True)
        is_solved, details = endings == Ending.SOLVED, route.details()
        if is_solved.all():
            details["most_states"] = sweep.most_states
    settled, blocks = reduced.loss(failed[is_solved]), np.flatnonzero(~is_solved).tolist()
    if not blocks:
        return Partial(settled, details=details)
    return Partial(settled, 1 - settled, blocks_of(problem, blocks, stop), details, blocks)


def blocks_of(problem: Problem, blocks: list[int], stop: Stop) -> Problem:
    """Some blocks of the reduced form as one problem, the same for all the threads."""
    return problem.remember(
        ("blocks", *blocks), lambda: join_blocks(reduced_form(problem, stop), blocks)
    )


def promising_route(
    reduced: Reduced, work: int, stop: Stop, *, derivatives: bool = False
) -> tuple[Route | None, int]:
    """A route, unless no block looks narrow enough, and the work that those blocks may take."""
    if not reduced.block_count:
        return find_route(reduced, stop, derivatives=derivatives), work
    if not work:
        return None, 0
    widths = frontier_widths(reduced, stop)
    links_per_node = reduced.core.link_count / len(widths)
    steps = links_per_node * _STATES_PER_NODE ** np.minimum(widths, 100)
    forecast = np.add.reduceat(steps, reduced.block_start[:-1])
    is_hopeful = forecast <= _BETTER_ORDER * work
    if not is_hopeful.any() or (derivatives and not is_hopeful.all()):
        return None, 0
    needed = float(forecast[is_hopeful].sum())
    effort = min(work / 12, max(needed / 2, _QUICK_EFFORT)) if is_hopeful.all() else _QUICK_EFFORT
    route = find_route(reduced, stop, derivatives=derivatives, effort=effort, least_trials=2)
    if is_hopeful.all():
        forecast *= _STATES_PER_NODE ** min(route.schedule.width - 1 - widths.max(), 0)
    is_cheap = forecast <= work
    if is_cheap.all():
        return route, work
    allowed = int(min(10 * forecast[is_cheap].sum() + 10_000, work))
    return (route, allowed) if is_cheap.any() and not derivatives else (None, 0)


def frontier_widths(reduced: Reduced, stop: Stop) -> Floats:
    """The nodes left on the frontier after each node, in an order that is quickly found."""
    core = reduced.core

    def find() -> Floats:
        trials = max(_QUICK_EFFORT / core.link_count, 1)
        order = order_nodes(core.graph, reduced.block_start, trials, pilot_stream(0, 0), stop)
        ranks = np.sort(np.argsort(order)[core.ends])
        last = np.arange(core.node_count)
        np.maximum.at(last, ranks[:, 0], ranks[:, 1])
        return np.cumsum(1.0 - np.bincount(last, minlength=core.node_count))

    return core.remember("frontier widths", find)
