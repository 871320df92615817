"""Pairs and components: folds the tree of biconnected blocks from its leaves.

Bridges have a closed form, and blocks of small width are solved by the frontier method. For
components, the blocks' losses just add up. For pairs, a block that is folded becomes a weight on
its cut node: the mean number of nodes that are joined through that node.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from netrel._algorithms.blocks.layout import Layout, lay_out
from netrel._algorithms.blocks.splitting import Blocks, split
from netrel._core.answer import Answer
from netrel._core.reduction import Affine, Goal
from netrel._ext.arrays import Floats
from netrel._ext.blocks.folding import extra_components, fold_pairs, pairs_across
from netrel._ext.blocks.search import BlockSearch
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, NODE_WEIGHTS, Capabilities
from netrel._problem.problem import Problem
from netrel._problem.questions.components import Components
from netrel._problem.questions.pairs import Pairs


class BlockTree(Affine):
    """Folds every bridge that it can, and the cheapest other blocks as far as the goal allows.

    The child holds the blocks that were too costly and, for pairs, those on the paths between
    them. The problem must have no certain parts.
    """

    takes = Capabilities((Pairs, Components), (FAILING_NODES, NODE_WEIGHTS))

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> BlockTree:
        blocks, steps = split(problem, stop), goal.whole_steps
        layout = lay_out(blocks, steps, stop)
        search = BlockSearch(
            layout.schedule, layout.part_ends, stop, work_limit=steps, memory_limit=goal.memory
        )
        fold = _fold_pairs if isinstance(problem.question, Pairs) else _fold_components
        outcome = fold(blocks, layout, search)
        details = {
            "blocks": blocks.count,
            "frontier_width": int(layout.widths.max(initial=0)),
            "most_states": search.most_states,
        }
        if outcome.is_folded.all():
            return cls((), Answer(outcome.settled), details=details)
        details["blocks_left"] = int(np.count_nonzero(~outcome.is_folded))
        return cls((_left(blocks, outcome),), Answer(outcome.settled), details=details)


@dataclass(frozen=True, eq=False)
class _Outcome:
    settled: float  # the loss that the folded blocks cause
    is_folded: NDArray[np.bool_]  # by block
    node_weight: Floats | None


def _fold_pairs(blocks: Blocks, layout: Layout, search: BlockSearch) -> _Outcome:
    """A block needs the weights that hang on it, so the tree of blocks folds from its leaves."""
    queue = np.append(np.flatnonzero(blocks.link_counts == 1), layout.blocks).astype(np.int32)
    scheduled_as = np.full(blocks.count, -1, np.int32)
    scheduled_as[layout.blocks] = layout.places
    settled, is_folded, joined, cut_off = fold_pairs(blocks, queue, scheduled_as, search)
    if cut_off.any() and not is_folded.all():
        is_left = _is_node_left(blocks, is_folded)
        component = blocks.problem.components(np.ones(blocks.problem.link_count, bool))
        settled += pairs_across(component[is_left], joined[is_left], cut_off[is_left])
    return _Outcome(settled, is_folded, joined)


def _fold_components(blocks: Blocks, layout: Layout, search: BlockSearch) -> _Outcome:
    """In every state, the network's extra components are the sum of its blocks' own."""
    problem, is_folded = blocks.problem, blocks.link_counts == 1
    bridges = is_folded[blocks.link_block]
    parted = problem.link_failure[bridges]
    for end_failure in problem.node_failure[problem.ends[bridges]].T:
        parted = parted + end_failure * (1 - parted)
    extra = extra_components(search, layout.places)
    is_folded[layout.blocks] = extra >= 0
    return _Outcome(float(parted.sum() + extra[extra >= 0].sum()), is_folded, None)


def _left(blocks: Blocks, outcome: _Outcome) -> Problem:
    """Return the blocks that are not folded, as a problem."""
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
