"""Replaces a leaf by one term that samples all its rows, each by known failing sets and a residual.

The known sets are sampled by the estimator of Karp and Luby, and one drawn state serves every row.
A problem that is no table counts as one row. A few rows that are too hard for this become
two-terminal problems, which have contracted networks and the other tools of `_core/cuts`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netrel._core.answer import Answer
from netrel._core.cuts.contraction import Flags
from netrel._core.design import is_good_enough
from netrel._core.floors import CRITICALITY, LOSS, Floor
from netrel._core.reduction import Reduction
from netrel._core.sets.tempering import RowPilot, Tempering, has_amounts, temper
from netrel._core.terms import Sum, Term
from netrel._core.tree import Branch, Tree, leaves
from netrel._core.tuning import LEAST_SAMPLES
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
_AS_PAIRS = Capabilities(TABLES, (FAILING_NODES,))

# A table of so few rows goes as pairs altogether. Of any other, at most so many rows do.
_FEW_ROWS, _MOST_HARD_ROWS = 3, 16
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
    pair_terms: Callable[[Problem], Tree[Term]],
    stop: Stop,
) -> Branch[Term]:
    """Return the terms of a leaf. `pair_terms` gives those of a two-terminal problem."""
    BY_SETS.require(problem)
    is_certain = certain_loss(problem) is not None or (
        has_amounts(problem) and smallest_loss(problem)
    )
    if sensitivities and is_certain:  # they come from the states that differ by having a loss
        raise InputError("a loss is certain, so cuts gives no sensitivities; use crude")
    hands_over = _AS_PAIRS.cover(problem) and not sensitivities
    weights = np.ones(1) if problem.rows is None else problem.rows.weights
    hard: dict[int, Tree[Term]] = {}
    terms, lower, details = [], 0.0, {}
    if hands_over and len(weights) <= _FEW_ROWS:
        hard = {row: pair_terms(_pair(problem, row)) for row in range(len(weights))}
    else:
        best, trial = temper(problem, sensitivities, is_brief, stop)
        if is_brief and not is_good_enough(_all_rows(best, trial, np.ones(len(weights), bool))):
            best, trial = temper(problem, sensitivities, False, stop)
        doubted = np.flatnonzero(best.is_in_doubt & hands_over)
        for row in doubted[np.argsort(-best.known.sums[0][doubted], stable=True)][
            :_MOST_HARD_ROWS
        ].tolist():
            tree = pair_terms(_pair(problem, row))
            if not any(term.doubt for term in leaves(tree)):
                hard[row] = tree
        is_left = ~np.isin(np.arange(len(weights)), list(hard))
        levels = np.where(is_left, best.levels, -1)
        best = replace(best, levels=levels, is_in_doubt=best.is_in_doubt & is_left)
        terms, details["cuts"] = [_all_rows(best, trial, is_left)], len(best.known.sets)
        if is_brief and problem.rows is None:  # its floors tell whether the whole run needs more
            terms = [replace(terms[0], least_draws=_LEAST_DRAWS)]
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


def _all_rows(best: Tempering, trial: RowPilot, is_left: Flags) -> Term:
    """Return the term of the rows that are left, whose pilot has seen the others too."""
    problem, weights, masses = best.known.problem, best.weights, best.masses * is_left
    # A rare draw of the known sets is one in which another of them is down first.
    known = Floor(masses / best.repeats, (masses - best.known.sums[1]).clip(0))
    residual, limits = best.residual_floor, best.limits.clip(1e-300) * best.is_in_doubt
    if has_amounts(problem):
        most, largest = best.known.valued.effects.max(initial=0.0), largest_loss(problem)
        known = Floor(masses / best.repeats, masses).scaled(most)
        residual, limits = residual.scaled(largest), largest * limits
    floors = {LOSS: [*_weighted(known, weights), *_weighted(residual, weights)]}
    if best.sensitivities:  # a part that no draw has forced yet may hold a whole draw
        sizes = known.size * weights
        forced = Floor(float(sizes.max()), float(sizes.sum()) * _LEAST_DRAWS)
        floors[CRITICALITY] = [forced, *_weighted(residual, weights)]
    least = int(np.clip(best.draws_for(0.1).max(), _LEAST_DRAWS, LEAST_SAMPLES**2))
    doubt = Answer(float(limits @ weights), None if problem.rows is None else limits)
    term = Term(
        best.sampler, trial.batch, trial.cost, least, floors, doubt if limits.any() else None
    )
    if problem.rows is None:
        return term
    rows = trial.batch.series["rows"]
    rows = replace(rows, mean=rows.mean * is_left, std=rows.std * is_left)
    moments = trial.batch.moments._replace(mean=float(rows.mean @ weights))
    pilot = Batch(trial.batch.samples, moments, {**trial.batch.series, "rows": rows})
    return replace(term, pilot=pilot, floors={**floors, "rows": [known, residual]})


def _weighted(floor: Floor, weights: Floats) -> list[Floor]:
    """Return the floors of the rows' weighted sum. Rows of one power may all lie behind one cut."""
    powers = np.broadcast_to(floor.power, weights.shape)
    return [
        Floor(float(floor.size[rows] @ weights[rows]), float(floor.most[rows] @ weights[rows]), x)
        for x in np.unique(powers).tolist()
        if (rows := powers == x).any()
    ]
