"""Reductions by what is certain: a loss that no failure changes, and parts with q = 0 or q = 1."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from netrel._algorithms.simplify import simplify
from netrel._core.answer import Answer
from netrel._core.reduction import Affine, Goal
from netrel._ext.arrays import Indices
from netrel._ext.graph.blocks import find_blocks
from netrel._ext.sampling.stop import Stop
from netrel._ext.states.loss import Evaluator
from netrel._ext.states.sensitivity import Sensitivities
from netrel._problem.capabilities import (
    ANY_QUESTION,
    DEPENDENCE,
    FAILING_NODES,
    NODE_WEIGHTS,
    RISK_GROUPS,
    ROUTES,
    Capabilities,
)
from netrel._problem.loss import certain_loss, lost_rows, smallest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.registry import PARTITIONS, TABLES

# For these, one pass over a state gives the difference that each part makes to its loss.
DIFFERENCES = Capabilities(PARTITIONS, (FAILING_NODES, DEPENDENCE))
_NEEDS = FAILING_NODES, NODE_WEIGHTS, RISK_GROUPS


def certain_answer(problem: Problem, sensitivities: bool, stop: Stop) -> Answer | None:
    """Return the answer if nothing that is wanted depends on chance, and otherwise None.

    A loss never falls when something fails, so a figure is certain if it is the same in the best
    state and in the worst.
    """
    if (loss := certain_loss(problem)) is None:
        return None
    answer, failure = Answer(loss), problem.part_failure
    states = failure == 1, failure > 0
    if problem.rows is not None:
        best, worst = (lost_rows(problem, down) for down in states)
        return None if sensitivities or (best != worst).any() else Answer(loss, best.astype(float))
    if not sensitivities:
        return answer
    if not DIFFERENCES.cover(problem):
        return None
    kernel = Sensitivities(Evaluator(problem), False)
    least, most = (kernel.differences_with(down, stop) for down in states)
    return None if (least != most).any() else Answer(loss, None, least, loss - failure * least)


class CertainAnswer(Affine):
    """Solves a problem whose answer does not depend on chance."""

    takes = Capabilities(ANY_QUESTION, (*_NEEDS, DEPENDENCE)) | ROUTES.with_need(DEPENDENCE)
    has_sensitivities = takes_conditions = required = True
    spends_steps = False

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> CertainAnswer | None:
        answer = certain_answer(problem, goal.sensitivities, stop)
        return None if answer is None else cls((), answer)


@dataclass(frozen=True, eq=False, kw_only=True)
class CertainParts(Affine):
    """Removes loops and parts that always fail, and contracts links that never do.

    The child has no probability of 1. Unless it is a table, it loses nothing when nothing is down.
    """

    child: Problem
    parts: Indices  # the number in the problem of each of the child's parts that can fail

    takes = (
        Capabilities(PARTITIONS, (FAILING_NODES, NODE_WEIGHTS))
        | Capabilities((*(x for x in PARTITIONS if not x.spare_links), *TABLES), _NEEDS)
        | ROUTES
    )
    required, spends_steps = True, False

    @classmethod
    def of(cls, problem: Problem, goal: Goal, stop: Stop) -> CertainParts:
        cls.takes.require(problem)
        if problem.question.spare_links:
            links, nodes = _links_of_two_paths(problem, stop), np.arange(problem.node_count)
            child = _with_links(problem, links)
        else:
            simple = problem.memo(simplify)
            child, links = simple.problem, simple.links
            nodes = np.zeros(child.node_count, np.intp)
            nodes[simple.nodes] = np.arange(problem.node_count)  # a failing node is never merged
        if child.link_count == problem.link_count and np.array_equal(
            child.node_failure, problem.node_failure
        ):
            child, nodes = problem, np.arange(problem.node_count)
        # An amount counts from the intact network, so what is always down takes its loss along.
        is_amount = problem.rows is None and not problem.question.is_probability
        always_lost = smallest_loss(problem) if is_amount else 0.0
        parts = np.append(links, problem.link_count + nodes).astype(np.int32)
        return cls((child,), Answer(always_lost), child=child, parts=parts)


def _links_of_two_paths(problem: Problem, stop: Stop) -> Indices:
    """Return the links that can be on one of two disjoint paths. None may be contracted."""
    works = (problem.link_failure < 1) & (problem.node_failure[problem.ends] < 1).all(axis=1)
    links = np.flatnonzero(works & np.not_equal(*problem.ends.T)).astype(np.int32)
    if problem.question.is_conditional:  # a bridge decides whether the condition holds
        return links
    link_block = find_blocks(_with_links(problem, links).graph, stop)[0]
    return links[np.bincount(link_block)[link_block] > 1]


def _with_links(problem: Problem, links: Indices) -> Problem:
    nodes = np.where(problem.node_failure < 1, problem.node_failure, 0.0)
    ends, failure = problem.ends[links], problem.link_failure[links]
    return replace(problem, ends=ends, link_failure=failure, node_failure=nodes)
