"""Turns what the core finds into what a method returns: an `Exact` answer or a `Plan`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netrel._core.answer import Answer
from netrel._core.design import Design
from netrel._core.floors import LOSS
from netrel._core.reduction import Goal
from netrel._core.tree import Tree, answer_of, decompose, details_of, is_solved, reliability_of
from netrel._core.tuning import CHEAP_STEPS, LIKELIEST, PRECISION, SMALLEST
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Exact, Plan
from netrel._problem.loss import certain_loss
from netrel._problem.problem import Problem
from netrel.errors import LimitError

# A replication samples for at least this long for each term, to outweigh combining them.
_TERM_SECONDS = 0.002


def exact_outcome(problem: Problem, answer: Answer, details: Mapping[str, float]) -> Exact:
    """Return an exact answer as a run stores it. Raises `LimitError` if it is no number."""
    _require_number(answer)
    if answer.if_up is not None and answer.sensitivities is not None:
        most = 1.0 if problem.question.is_probability else None
        sensitivities, if_up = answer.sensitivities.clip(0, most), answer.if_up.clip(0, most)
        answer = replace(answer, sensitivities=sensitivities, if_up=if_up)
    series = answer.series(problem.link_count, 1, Answer())
    underflow = answer.loss == 0 and certain_loss(problem) is None
    return Exact(answer.loss, details, series, underflow=underflow, reliability=answer.reliability)


def solved_outcome(problem: Problem, tree: Tree[Any]) -> Exact:
    """Like `exact_outcome`, for the answer of a tree that is solved."""
    answer = answer_of(tree)
    if problem.question.is_probability:
        answer = replace(answer, reliability=reliability_of(tree))
    return exact_outcome(problem, answer, details_of(tree))


def reliability_beside(problem: Problem, outcome: Exact, stop: Stop) -> float | None:
    """Return 1 - loss if the loss is a probability, unless too few of its digits can be found."""
    if not problem.question.is_probability:
        return None
    if outcome.loss <= LIKELIEST:
        return 1 - outcome.loss
    if outcome.reliability is not None:
        return outcome.reliability
    tree = decompose(problem, Goal(10 * CHEAP_STEPS), stop)
    return reliability_of(tree) if is_solved(tree) else None


def plan_of(design: Design) -> Plan:
    """Return the plan of a design. A worker builds the design anew, so only its digest is kept."""
    _require_number(design.answer)
    doubts = {"rows": design.doubted_rows, LOSS: [(0, design.doubt.loss)] * (design.doubt.loss > 0)}
    overhead = _TERM_SECONDS * len(design.terms)
    return Plan(
        design.seconds_per_sample,
        tuning={"design": design.digest},
        details=details_of(design.tree),
        min_samples=design.least_samples,
        first_size=max(design.least_samples // 8, int(overhead / design.seconds_per_sample)) + 1,
        pilot=design.pilot,
        floors=design.floors,
        doubts={name: own for name, own in doubts.items() if own},
        is_self_checked=design.doubt.loss <= PRECISION * design.answer.loss,
        estimates=[(design.largest_pilot, math.inf)],
    )


def _require_number(answer: Answer) -> None:
    if math.isnan(answer.loss):
        raise LimitError(
            f"the network is disconnected with a probability below {SMALLEST:g}, too small to "
            "divide by; use the method auto, or leave out given_disconnected"
        )
