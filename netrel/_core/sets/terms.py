"""Replaces a leaf by terms that sample all its rows, each by known failing sets and a residual.

The known sets are sampled by the estimator of Karp and Luby, and one drawn state serves every row.
A problem that is no table counts as one row. A few rows that are too hard for this become
two-terminal problems, which have contracted networks and the other tools of `_core/cuts`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netrel._core.answer import Answer, mean_and_std
from netrel._core.cuts.terms import BY_CUTS
from netrel._core.design import is_good_enough
from netrel._core.floors import CRITICALITY, LOSS, Floor, Floors
from netrel._core.reduction import Reduction
from netrel._core.sets.tempering import PILOT_WORK, RowPilot, Rows, Tempering, has_amounts, temper
from netrel._core.terms import Sum, Term, pilot
from netrel._core.tree import Branch, Tree, is_solved
from netrel._core.tuning import BREVITY, LEAST_SAMPLES, PRECISION
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop
from netrel._problem.capabilities import FAILING_NODES, RISK_GROUPS, ROUTES, Capabilities
from netrel._problem.loss import certain_loss, largest_loss, smallest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity
from netrel._problem.questions.registry import TABLES
from netrel.errors import InputError

BY_SETS = Capabilities((Connectivity, *TABLES), (FAILING_NODES, RISK_GROUPS)) | ROUTES

# A table of so few rows goes as pairs altogether. Of any other, at most so many rows do.
_FEW_ROWS, _MOST_HARD_ROWS = 3, 32
_HARD_SECONDS = 2.0  # nominal, for 1%; a row that needs more would hold up all the others
_LEAST_DRAWS = 300


@dataclass(frozen=True, eq=False)
class _Row(Reduction):
    """Puts the loss of a two-terminal problem in its row of a table."""

    row: int
    weights: Floats

    def combine(self, answers: Sequence[Answer]) -> Answer:
        rows = np.zeros(len(self.weights))
        rows[self.row] = answers[0].loss
        return Answer(answers[0].loss * float(self.weights[self.row]), rows)


def set_terms(
    problem: Problem,
    sensitivities: bool,
    is_brief: bool,
    pair_terms: Callable[[Problem, int], Tree[Term]],
    stop: Stop,
) -> Branch[Term]:
    """Return the terms of a leaf. `pair_terms` gives those of one of so many two-terminal ones."""
    BY_SETS.require(problem)
    is_certain = certain_loss(problem) is not None or (
        has_amounts(problem) and smallest_loss(problem)
    )
    if sensitivities and is_certain:  # they come from the states that differ by having a loss
        raise InputError("a loss is certain, so cuts gives no sensitivities; use crude")
    hands_over = problem.rows is not None and not sensitivities
    weights = np.ones(1) if problem.rows is None else problem.rows.weights
    hard: dict[int, Tree[Term]] = {}
    terms, lower, details = list[Term](), 0.0, {}
    if hands_over and len(weights) <= _FEW_ROWS and BY_CUTS.cover(_pair(problem, 0)):
        hard = {row: pair_terms(_pair(problem, row), 1) for row in range(len(weights))}
    else:
        best, pilots = temper(problem, sensitivities, is_brief, stop)
        doubted = np.flatnonzero(best.is_in_doubt & hands_over)
        if len(doubted) > _MOST_HARD_ROWS:  # take the worst, if that clears the whole loss of doubt
            risks = (best.limits * weights)[doubted]
            left = np.cumsum(np.sort(risks))[::-1]
            count = int(np.count_nonzero(left > PRECISION * (best.masses @ weights)))
            doubted = doubted[np.argsort(-risks, stable=True)[: count * (count <= _MOST_HARD_ROWS)]]
        for row in doubted.tolist():
            tree = pair_terms(_pair(problem, row), len(doubted))
            if is_solved(tree) or is_good_enough(tree, _HARD_SECONDS):
                hard[row] = tree
        terms, details["cuts"] = _terms(best, pilots, list(hard), stop), len(best.known.sets)
        if is_brief and problem.rows is None:  # its floors tell whether the whole run needs more
            terms = [replace(term, least_draws=_LEAST_DRAWS) for term in terms]
        lower = (
            best.known.lower_bound(stop) if problem.rows is None else best.known.sums[1] @ weights
        )
    if problem.rows is not None:
        details |= {"rows_sampled": len(weights), "hard_rows": len(hard)}
    total = Sum((), guaranteed=(float(lower), largest_loss(problem)), details=details)
    pairs = (Branch(_Row((), row, weights), (tree,)) for row, tree in hard.items())
    return Branch(total, (*terms, *pairs))


def _pair(problem: Problem, row: int) -> Problem:
    assert problem.rows is not None
    is_terminal = np.zeros(problem.node_count, np.uint8)
    is_terminal[problem.rows.ends[row]] = 1
    return replace(problem, rows=None, is_terminal=is_terminal, question=Connectivity())


def _terms(best: Tempering, pilots: list[RowPilot], apart: list[int], stop: Stop) -> list[Term]:
    """Return the term of the known sets and those of the residual, without the rows `apart`."""
    problem, weights = best.known.problem, best.weights
    is_left, amounts = ~np.isin(np.arange(len(weights)), apart), has_amounts(problem)
    largest = largest_loss(problem) if amounts else 1.0

    def floors(by_row: Floor, criticality: Floor | None = None) -> Floors:
        whole = Floor(by_row.size @ weights, by_row.most @ weights, np.max(by_row.power))
        found = {LOSS: [whole], "rows": [by_row], CRITICALITY: [criticality or whole]}
        wanted = {LOSS: True, "rows": problem.rows is not None, CRITICALITY: best.sensitivities}
        return {name: own for name, own in found.items() if wanted[name]}

    # A rare draw of the known sets is one in which another of them is down too.
    masses = best.masses * is_left
    known = Floor(masses, (masses - best.known.sums[1]).clip(0))
    if amounts:
        known = Floor(masses, masses).scaled(best.known.valued.effects.max(initial=0.0))
    # A part that no draw has forced yet may hold a whole draw.
    forced = Floor((known.size * weights).max(), known.size @ weights * _LEAST_DRAWS)
    build = partial(best.known_sampler, np.flatnonzero(masses))
    limits = largest * best.limits.clip(1e-300) * (best.is_in_doubt & is_left)
    doubt = Answer(float(limits @ weights), None if problem.rows is None else limits)
    batch, cost = pilot(build(), PILOT_WORK / BREVITY, stop, most=LEAST_SAMPLES)
    least = _least_draws(best, cost)
    terms = [
        Term(build, batch, cost, least, floors(known, forced), doubt if limits.any() else None)
    ]
    needed = best.draws_for(0.1) * (problem.rows is None)  # a table's rows are judged one by one
    for rows, batch, cost, _ in pilots:
        if len(kept := rows[best.has_residual[rows]]):
            least = int(np.clip(needed[0], _least_draws(best, cost), LEAST_SAMPLES**2))
            own = floors(best.floor_of(kept).scaled(largest))
            terms.append(
                Term(partial(best.residual, kept), _among(batch, kept, weights), cost, least, own)
            )
    return [_with_spread(term, problem) for term in terms] if best.sensitivities else terms


def _with_spread(term: Term, problem: Problem) -> Term:
    """Count some of the spread of its criticalities as that of its loss, so that it gets work."""
    spread = mean_and_std(term.pilot)[1].sensitivities
    assert spread is not None
    std = math.hypot(term.pilot.moments.std, np.hypot.reduce(problem.part_failure * spread) / 5)
    return replace(term, pilot=replace(term.pilot, moments=term.pilot.moments._replace(std=std)))


def _least_draws(best: Tempering, cost: float) -> int:
    """Sensitivities vary far more than the loss, so they get more draws where those are cheap."""
    affordable = best.sensitivities * PILOT_WORK / 4 / cost
    return int(np.clip(affordable, _LEAST_DRAWS, 10 * _LEAST_DRAWS))


def _among(batch: Batch, kept: Rows, weights: Floats) -> Batch:
    """Return a pilot without the rows that have been found to be in doubt since."""
    if (rows := batch.series.get("rows")) is None:
        return batch
    is_kept = np.bincount(kept, minlength=len(weights))
    rows = replace(rows, mean=rows.mean * is_kept, std=rows.std * is_kept)
    std = min(batch.moments.std, float(rows.std @ weights))
    moments = batch.moments._replace(mean=float(rows.mean @ weights), std=std)
    return Batch(batch.samples, moments, {**batch.series, "rows": rows})
