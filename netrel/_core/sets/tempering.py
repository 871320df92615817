"""Chooses how each row is sampled: its known failing sets, and its residual's tempering exponent.

The residual draws states with every q raised to an exponent t < 1. Each row gets the smallest t at
which it is still rarely lost. Two facts make that a check on the search for failing sets. An event
of probability P under t has at most P ** (1 / t) in truth, which bounds whatever n draws have not
met. And if the known sets explain a fair share of the losses under t, no great many unknown ones
are hiding behind them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._core.floors import Floor
from netrel._core.sets.known import Known, finder_of, known_of, likely_sets, row_count, seeded
from netrel._core.terms import learn, pilot
from netrel._core.tuning import BREVITY, PRECISION
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop
from netrel._ext.sets.terms import RowSampler
from netrel._problem.problem import Problem

_EVENTS = 12.0  # that n draws would have met, of anything that the error floor leaves out
_MOST_NEEDED = 25_000  # draws that a row's floor may take, or 4 times as many if most rows do
_STEP, _MOST_LEVELS = 0.8, 32  # level k has the exponent _STEP ** k
# The known sets' probabilities in all, under a row's exponent: for one set, and at most.
_KNOWN_IF_ONE, _MOST_KNOWN = 0.035, 0.25
_LEAST_KNOWN = 0.003  # below this, a row that is often lost is in doubt
_LOST_PER_KNOWN = 5.0  # how many times as often as its known sets explain a row may be lost
_COUNTED_STATES = 300  # to see how often rows are lost
PILOT_WORK = 1.5e8  # nominal nanoseconds


class RowPilot(NamedTuple):
    batch: Batch
    cost: float  # of a draw, in nominal nanoseconds
    crowded: Floats  # by row: what factorings that were too large to trust have added to it


@dataclass(frozen=True, eq=False)
class Tempering:
    """The known sets of a problem, and for each row the level of its exponent.

    A row of level -1 is left out. A row in doubt is often lost to sets that are not known. In a
    table it has no residual, which would cost much and tell little.
    """

    known: Known
    levels: NDArray[np.intp]
    is_in_doubt: NDArray[np.bool_]
    limits: Floats  # upper ones, from how often a pilot lost each row under its exponent
    sensitivities: bool
    repeats: int = 1  # the draws of the known sets for each one of the residual

    @property
    def exponents(self) -> Floats:
        return np.asarray(_STEP ** self.levels.clip(0), np.float64)

    @property
    def masses(self) -> Floats:
        """The known sets' probabilities in all, or 0 where they are too often down to help."""
        masses = self.known.sums[0]
        return np.where(masses < _MOST_KNOWN, masses, 0.0)

    @property
    def weights(self) -> Floats:
        rows = self.known.problem.rows
        return np.ones(1) if rows is None else rows.weights

    @property
    def has_residual(self) -> NDArray[np.bool_]:
        return (self.levels >= 0) & ~(self.is_in_doubt & (self.known.problem.rows is not None))

    @property
    def residual_floor(self) -> Floor:
        """By row: (12 / n) ** (1 / t) / 12 after n draws."""
        return Floor(1.0 * self.has_residual, self.has_residual / _EVENTS, 1 / self.exponents)

    def draws_for(self, rel_error: float) -> Floats:
        """Return by row the draws after which that floor is this share of the known sets' mass."""
        error = rel_error * self.known.sums[0].clip(1e-300, 1.0)
        return np.asarray(self.residual_floor.samples_for(error) * (self.levels > 0))

    def sampler(self) -> RowSampler:
        problem, is_used = self.known.problem, self.levels >= 0
        exponents = self.exponents * self.has_residual
        used = np.unique(exponents[is_used])
        return RowSampler(
            problem,
            finder_of(problem),
            self.known.family,
            used,
            np.where(is_used, np.searchsorted(used, exponents), -1),
            self.masses,
            self.weights,
            self.repeats,
            self.sensitivities,
            problem.state_loss() if has_amounts(problem) else None,
        )

    def pilot(self, sampler: RowSampler, work: float, turn: int, stop: Stop) -> RowPilot:
        batch, cost = pilot(sampler, work, stop, turn)
        return RowPilot(batch, cost, sampler.crowded_scores / batch.samples)


def has_amounts(problem: Problem) -> bool:
    """Say whether it has one row, whose loss is an amount that differs from state to state."""
    return problem.rows is None and not problem.question.is_probability


def temper(
    problem: Problem, sensitivities: bool, is_brief: bool, stop: Stop
) -> tuple[Tempering, RowPilot]:
    """Find the known sets and the exponents of a problem that has no certain row."""
    found, work = likely_sets(problem, stop, is_brief), PILOT_WORK / BREVITY**is_brief
    known, trials = known_of(problem, found, stop), []

    def one_round(turn: int) -> Floats:
        nonlocal found, known
        tempering = _counted(known, sensitivities, _COUNTED_STATES // 5, stop)
        (sampler := tempering.sampler()).learn()
        trials.append(tempering.pilot(sampler, work, turn, stop))
        found += seeded(*sampler.unexplained_failures())
        known = known_of(problem, found, stop)
        return known.sums[0, :]

    def is_crowded(trial: RowPilot) -> NDArray[np.bool_]:
        return np.asarray(trial.crowded > 5 * PRECISION * known.sums[0])

    learn(known.sums[0], one_round)
    # The known sets get about a third of the work.
    known_cost = 60 * row_count(problem) + 4 * known.sums[2].sum()
    repeats = min(max(round(trials[-1].cost / 2 / known_cost), 1), _MOST_LEVELS)
    best = replace(_counted(known, sensitivities, _COUNTED_STATES, stop), repeats=repeats)
    trial, seen = best.pilot(best.sampler(), work, 0, stop), float(trials[-1].crowded.sum())
    crowded = is_crowded(trials[-1]) | is_crowded(trial)
    # A lone row can afford a larger exponent, under which its factorings are smaller.
    while problem.rows is None and crowded[0] and best.levels[0] > sensitivities:
        best, seen = replace(best, levels=best.levels - 1), max(seen, trial.crowded[0])
        crowded = is_crowded(trial := best.pilot(best.sampler(), work, 0, stop))
        # Its pilot may now miss what those added, which has at least about this deviation.
        std = math.hypot(trial.batch.moments.std, seen ** (1 - best.exponents[0] / 2))
        moments = trial.batch.moments._replace(std=std)
        trial = trial._replace(batch=replace(trial.batch, moments=moments))
    return replace(best, is_in_doubt=best.is_in_doubt | crowded), trial


def _counted(known: Known, sensitivities: bool, states: int, stop: Stop) -> Tempering:
    """Give each row the smallest exponent that its known sets allow, and raise it while needed.

    It is raised while so many states lose the row too often, or far more often than its sets do.
    """
    mass, best, _ = known.sums
    most_lost = 0.5 if known.problem.rows is None else 0.2  # a table's rows each cost a factoring
    lowest = int(sensitivities)  # under the exponent 1, the residual shows no repair
    with np.errstate(all="ignore"):  # as if all its sets were as likely as the best
        wanted = np.minimum(_KNOWN_IF_ONE * np.cbrt(mass / best), _MOST_KNOWN)
        exponents = np.log(wanted * best / mass) / np.log(best)
        levels = np.nan_to_num(np.log(exponents) / math.log(_STEP), nan=0, neginf=0)
    levels = levels.clip(lowest, _MOST_LEVELS).astype(np.intp)
    is_in_doubt, limits = mass == 0, np.ones(len(mass))

    def losses(rows: NDArray[np.bool_], count: int) -> Floats:
        trial = Tempering(known, np.where(rows, levels, -1), np.zeros_like(rows), limits, False)
        return trial.sampler().count_losses(SFC64([count, rows.sum()]), count, stop).astype(float)

    is_open = (levels > lowest) & (mass < _MOST_KNOWN)
    while is_open.any():  # a few states show which exponents are far too small
        is_open &= losses(is_open, 8) > 5
        levels -= is_open
        is_open &= levels > lowest
    is_open = (levels > 0) & (mass < _MOST_KNOWN)
    while is_open.any():
        lost, explained = losses(is_open, states), np.zeros(len(mass))
        for level in np.unique(levels[is_open]).tolist():
            rows = np.flatnonzero(is_open & (levels == level))
            explained[rows] = known.family.masses(rows, known.probability**_STEP**level)[0]
            limits[rows] = (_at_most(lost[rows] + 2) / states).clip(max=1) ** _STEP**-level
        is_unexplained = is_open & (lost > _at_most(states * _LOST_PER_KNOWN * explained))
        is_in_doubt |= is_unexplained & (explained < _LEAST_KNOWN)
        is_open &= (is_unexplained & ~is_in_doubt) | (lost > _at_most(states * most_lost))
        is_open &= levels > lowest
        levels -= is_open
        is_open &= levels > 0
    if known.problem.rows is not None:
        # A few rows must not keep a run going long after the others are done.
        needed = Tempering(known, levels, mass < 0, limits, False).draws_for(5 * PRECISION)
        is_in_doubt |= needed > np.clip(3 * np.median(needed), _MOST_NEEDED, 4 * _MOST_NEEDED)
        is_in_doubt |= (best < PRECISION * mass) & (mass < _MOST_KNOWN)
    return Tempering(known, levels, is_in_doubt, limits, sensitivities)


def _at_most(mean: Floats | float) -> Floats:
    """Return a count that a Poisson variable with this mean seldom exceeds."""
    return np.asarray(mean + 2 * np.sqrt(mean) + 1)
