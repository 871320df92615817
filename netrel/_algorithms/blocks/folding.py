"""Settles the loss in pairs or components that bridges and narrow blocks cause."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.blocks.layout import Layout, lay_out
from netrel._algorithms.blocks.splitting import Blocks, split
from netrel._algorithms.simplify import Simplified, simplify
from netrel._ext.arrays import Floats, Indices
from netrel._ext.blocks.folding import extra_components, fold_pairs, pairs_across
from netrel._ext.blocks.sweep import BlockSweep
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, NODE_WEIGHTS, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.components import Components
from netrel._problem.questions.pairs import Pairs

FOLDS = Capabilities((Pairs, Components), (FAILING_NODES, NODE_WEIGHTS))

_NO_LIMIT = 2**62


@dataclass(frozen=True, eq=False)
class Folded:
    """The problem's loss is `settled` plus the loss of `rest`.

    `rest` holds the blocks that were too large and, for pairs, those on the paths between them.
    It has no loop, no parallel links, no isolated node and no probability of 1.
    """

    settled: float
    rest: Problem | None
    work: int
    details: dict[str, int]


@dataclass(frozen=True, eq=False)
class _Outcome:
    settled: float
    is_folded: NDArray[np.bool_]  # by block
    node_weight: Floats | None


def fold_blocks(
    problem: Problem, stop: Stop, *, work_limit: int = _NO_LIMIT, memory_limit: int = _NO_LIMIT
) -> Folded:
    """Fold all bridges that can be, and the cheapest other blocks as far as the limits allow.

    `work_limit` is in the units of `Sweep.work`. The search for node orders is not counted in it,
    but is kept to a small share of it. The same arguments give the same result.
    """
    FOLDS.require(problem)
    if problem.question.is_conditional:
        raise NotImplementedError("this step does not take a conditional question")
    work_limit, memory_limit = min(work_limit, _NO_LIMIT), min(memory_limit, _NO_LIMIT)
    simplified = problem.memo(simplify)
    blocks = split(simplified.problem, stop)
    layout = lay_out(blocks, work_limit, stop)
    sweep = BlockSweep(
        layout.schedule, layout.part_ends, stop, work_limit=work_limit, memory_limit=memory_limit
    )
    fold = _fold_pairs if isinstance(problem.question, Pairs) else _fold_components
    outcome = fold(blocks, layout, sweep)
    details = {
        "blocks": blocks.count,
        "blocks_left": int(np.count_nonzero(~outcome.is_folded)),
        "frontier_width": int(layout.widths.max(initial=0)),
        "most_states": sweep.most_states,
    }
    settled = _always_lost(problem, simplified) + outcome.settled
    return Folded(settled, _rest(blocks, outcome), sweep.work, details)


def _always_lost(problem: Problem, simplified: Simplified) -> float:
    """The loss to the links and nodes that are always down."""
    if not (problem.part_failure == 1).any():
        return 0.0
    intact, piece = _components(problem), _components(simplified.problem)[simplified.nodes]
    if not isinstance(problem.question, Pairs):
        return float(piece.max() - intact.max())
    weight = np.bincount(piece, problem.weights).astype(np.float64)
    whole = np.zeros(len(weight), np.int32)
    whole[piece] = intact
    return pairs_across(whole, np.zeros_like(weight), weight)


def _fold_pairs(blocks: Blocks, layout: Layout, sweep: BlockSweep) -> _Outcome:
    """A block needs the weights that hang on it, so the tree of blocks folds from its leaves."""
    queue = np.append(np.flatnonzero(blocks.link_counts == 1), layout.blocks).astype(np.int32)
    swept_as = np.full(blocks.count, -1, np.int32)
    swept_as[layout.blocks] = layout.places
    settled, is_folded, joined, cut_off = fold_pairs(blocks, queue, swept_as, sweep)
    if cut_off.any() and not is_folded.all():
        is_left = _is_node_left(blocks, is_folded)
        component = _components(blocks.problem)
        settled += pairs_across(component[is_left], joined[is_left], cut_off[is_left])
    return _Outcome(settled, is_folded, joined)


def _fold_components(blocks: Blocks, layout: Layout, sweep: BlockSweep) -> _Outcome:
    """In every state, the network's extra components are the sum of its blocks' own."""
    problem, is_folded = blocks.problem, blocks.link_counts == 1
    bridges = is_folded[blocks.link_block]
    parted = problem.link_failure[bridges]
    for end_failure in problem.node_failure[problem.ends[bridges]].T:
        parted = parted + end_failure * (1 - parted)
    extra = extra_components(sweep, layout.places)
    is_folded[layout.blocks] = extra >= 0
    return _Outcome(float(parted.sum() + extra[extra >= 0].sum()), is_folded, None)


def _rest(blocks: Blocks, outcome: _Outcome) -> Problem | None:
    if outcome.is_folded.all():
        return None
    problem, links = blocks.problem, ~outcome.is_folded[blocks.link_block]
    nodes = _is_node_left(blocks, outcome.is_folded)
    position = np.cumsum(nodes, dtype=np.int32) - 1
    return replace(
        problem,
        ends=position[problem.ends[links]],
        link_failure=problem.link_failure[links],
        node_failure=problem.node_failure[nodes],
        is_terminal=problem.is_terminal[nodes],
        node_size=problem.node_size[nodes],
        node_weight=None if outcome.node_weight is None else outcome.node_weight[nodes],
    )


def _is_node_left(blocks: Blocks, is_folded: NDArray[np.bool_]) -> NDArray[np.bool_]:
    is_left = np.zeros(blocks.problem.node_count, bool)
    is_left[blocks.problem.ends[~is_folded[blocks.link_block]]] = True
    return is_left


def _components(problem: Problem) -> Indices:
    return problem.components(np.ones(problem.link_count, bool))
