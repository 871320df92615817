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

from netrel._core.cuts.nested import NO_CUTS
from netrel._core.floors import Floor
from netrel._core.sets.known import (
    USUAL_SEARCHES,
    Known,
    ever_more_sets,
    finder_of,
    known_of,
    seeded,
)
from netrel._core.terms import MOST_ROUNDS, pilot
from netrel._core.tuning import BREVITY, PRECISION
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch
from netrel._ext.sampling.stop import Stop
from netrel._ext.sets.finder import Finder
from netrel._ext.sets.terms import KnownSets, RowResidual
from netrel._ext.states.loss import StateLoss
from netrel._problem.problem import Problem

Rows = NDArray[np.intp]

_EVENTS = 12.0  # that n draws would have met, of anything that the error floor leaves out
_MOST_NEEDED = 100_000  # draws that a row's floor may take
# Level k has the exponent _STEP ** k. A table uses every second level, as each has its own states.
_STEP, _MOST_LEVELS = 0.9, 66
# The known sets' probabilities in all, under a row's exponent: for one set, and at most.
_KNOWN_IF_ONE, _MOST_KNOWN = 0.06, 0.25
_LEAST_KNOWN = 0.003  # below this, a row that is often lost is in doubt
_LOST_PER_KNOWN = 5.0  # how many times as often as its known sets explain a row may be lost
_SELDOM_LOST = 0.1  # below this share of the states, drawing them costs more than factoring
_MOST_LOST_IF_SLOW = 0.6  # the share of the states, for a row whose floor needs many draws
_COUNTED_STATES = 200  # to see how often rows are lost
PILOT_WORK, _PILOT_DRAWS = 1e8, 200  # the most nominal nanoseconds, and draws, of all residuals


@dataclass(frozen=True, eq=False)
class Tempering:
    """The known sets of a problem, and for each row the level of its exponent.

    A row in doubt is often lost to sets that are not known. In a table it has no residual, which
    would cost much and tell little.
    """

    known: Known
    levels: NDArray[np.intp]
    is_in_doubt: NDArray[np.bool_]
    limits: Floats  # upper ones, from how often a pilot lost each row under its exponent
    sensitivities: bool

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
        return ~self.is_in_doubt | (self.known.problem.rows is None)

    def floor_of(self, rows: Rows) -> Floor:
        """Return the residual's floor by row: (12 / n) ** (1 / t) / 12 after n draws, for these."""
        size = np.bincount(rows, minlength=len(self.levels)).astype(np.float64)
        return Floor(size, size / _EVENTS, _STEP ** -(self.levels * size))

    def draws_for(self, rel_error: float) -> Floats:
        """Return by row the draws after which that floor is this share of the known sets' mass."""
        error = rel_error * self.known.sums[0].clip(1e-300, 1.0)
        floor = self.floor_of(np.arange(len(self.levels)))
        return np.asarray(floor.samples_for(error) * (self.levels > 0))

    def groups(self) -> list[Rows]:
        """Return the rows that share a residual: those of one level that need like many draws."""
        rows, needed = np.flatnonzero(self.has_residual), self.draws_for(10 * PRECISION)
        bands = np.log(needed[rows].clip(5 * _PILOT_DRAWS) / 5 / _PILOT_DRAWS) // math.log(3)
        keys = self.levels[rows] * 1000 + bands.clip(max=999)
        return [rows[keys == key] for key in np.unique(keys)]

    def _valuer(self) -> StateLoss | None:
        return self.known.problem.state_loss() if has_amounts(self.known.problem) else None

    def known_sampler(self, rows: Rows) -> KnownSets:
        return KnownSets(self, rows, self._valuer())

    def residual(self, rows: Rows, finder: Finder | None = None) -> RowResidual:
        """Return a sampler of the residual of some rows of one level."""
        finder = finder or finder_of(self.known.problem)
        return RowResidual(self, rows, self._valuer(), finder, _STEP ** self.levels[rows[0]])


class RowPilot(NamedTuple):
    """Some draws of the residual of one group of rows."""

    rows: Rows
    batch: Batch
    cost: float  # of a draw, in nominal nanoseconds
    crowded: Floats  # by row: what factorings that were too large to trust have added to it


def has_amounts(problem: Problem) -> bool:
    """Say whether it has one row, whose loss is an amount that differs from state to state."""
    return problem.rows is None and not problem.question.is_probability


def temper(
    problem: Problem, sensitivities: bool, is_brief: bool, stop: Stop
) -> tuple[Tempering, list[RowPilot]]:
    """Find the known sets and the exponents of a problem that has no certain row.

    A search that was cut off is followed by a longer one, if it left the residual much to explain.
    """
    work, learnt = PILOT_WORK / math.sqrt(BREVITY**is_brief), NO_CUTS
    for search, (found, is_last) in enumerate(ever_more_sets(problem, stop)):
        known = known_of(problem, found + learnt, stop)
        for turn in range(MOST_ROUNDS if is_last or search == USUAL_SEARCHES - 1 else 2):
            best, finder = _counted(known, sensitivities, stop), finder_of(problem)
            pilots = _pilots(best, finder, work, turn, stop)
            learnt += (new := seeded(*finder.found()))
            known = known_of(problem, found + learnt, stop) if len(new) else known
            if _are_few(known.sums[0] > (1 + 3 * PRECISION) * best.known.sums[0]):
                break
        best, pilots = _uncrowded(best, pilots, work, stop)
        scores = sum((_scores(each) for each in pilots), 0 * best.masses)
        if _are_few(best.is_in_doubt | (scores > 10 * PRECISION * best.masses)):
            break
        if search == USUAL_SEARCHES - 1 and not _are_few(
            best.is_in_doubt | (3 * scores > best.masses)
        ):
            break  # a still longer one is of use only if it has little left to find
    return best, pilots


def _are_few(is_marked: NDArray[np.bool_]) -> bool:
    return bool(is_marked.mean() < 20 * PRECISION)


def _scores(trial: RowPilot) -> Floats | float:
    """Return a pilot's mean for each row."""
    rows = trial.batch.series.get("rows")
    return trial.batch.moments.mean if rows is None else rows.mean


def _uncrowded(
    best: Tempering, pilots: list[RowPilot], work: float, stop: Stop
) -> tuple[Tempering, list[RowPilot]]:
    """Put in doubt the rows that owe much to factorings which were too large to trust."""
    problem, lowest = best.known.problem, 2 * best.sensitivities

    def is_crowded() -> NDArray[np.bool_]:
        crowded = sum((each.crowded for each in pilots), 0 * best.masses)
        return np.asarray(crowded > 5 * PRECISION * best.known.sums[0])

    # A lone row can afford a larger exponent, under which its factorings are smaller.
    seen = 0.0
    while problem.rows is None and is_crowded()[0] and best.levels[0] > lowest:
        seen, level = max(seen, pilots[0].crowded[0]), max(best.levels[0] - 2, lowest)
        best = replace(best, levels=np.array([level]))
        [trial] = _pilots(best, finder_of(problem), work, 0, stop)
        # Its pilot may now miss what those added, which has at least about this deviation.
        std = math.hypot(trial.batch.moments.std, seen ** (1 - _STEP**level / 2))
        moments = trial.batch.moments._replace(std=std)
        pilots = [trial._replace(batch=replace(trial.batch, moments=moments))]
    return replace(best, is_in_doubt=best.is_in_doubt | is_crowded()), pilots


def _pilots(best: Tempering, finder: Finder, work: float, turn: int, stop: Stop) -> list[RowPilot]:
    """Draw a pilot of each residual. The finder keeps the likely failing sets that they meet."""
    pilots, groups = [], best.groups()
    for rows in groups:
        (sampler := best.residual(rows, finder)).learn()
        batch, cost = pilot(sampler, work / len(groups), stop, turn, _PILOT_DRAWS)
        pilots.append(RowPilot(rows, batch, cost, sampler.crowded_scores / batch.samples))
    return pilots


def _counted(known: Known, sensitivities: bool, stop: Stop) -> Tempering:
    """Give each row the smallest exponent that its known sets allow, and raise it while needed.

    It is raised while the row is lost too often, or far more often than its sets explain.
    """
    (mass, best, _), is_table = known.sums, known.problem.rows is not None
    # A table's rows each cost a factoring.
    most_lost, stride = (0.25, 2) if is_table else (0.35, 1)
    lowest = 2 * sensitivities  # under an exponent near 1, the residual shows few repairs
    with np.errstate(all="ignore"):  # as if all its sets were as likely as the best
        wanted = np.minimum(_KNOWN_IF_ONE * np.cbrt(mass / best), _MOST_KNOWN)
        exponents = np.log(wanted * best / mass) / np.log(best)
        levels = np.nan_to_num(np.log(exponents) / math.log(_STEP), nan=0, neginf=0)
    levels = levels.clip(lowest, _MOST_LEVELS).astype(np.intp) // stride * stride
    found = Tempering(known, levels, mass == 0, np.ones(len(mass)), sensitivities)
    is_in_doubt, limits, finder = found.is_in_doubt, found.limits, finder_of(known.problem)
    is_rare, states = mass < _MOST_KNOWN, _COUNTED_STATES

    def losses(rows: Rows, count: int) -> Floats:
        stream = SFC64([count, levels[rows[0]]])
        return found.residual(rows, finder).count_losses(stream, count, stop)[rows].astype(float)

    # Sets that overlap are far less often down than their sum says.
    while not is_table and is_rare[0] and mass[0] > 0 and levels[0] < _MOST_LEVELS:
        is_slow = found.draws_for(10 * PRECISION)[0] > 10 * states
        if (
            losses(np.zeros(1, np.intp), states // 5)
            >= _SELDOM_LOST * (1 + 1.5 * is_slow) * states / 5
        ):
            break
        levels += 1
    for level in range(int(levels.max()), 0, -stride):
        if len(rows := np.flatnonzero(is_rare & (levels == level))) and level > lowest:
            # A few states show where the exponent is far too small.
            levels[rows[losses(rows, 8) > 5]] -= stride
        if not len(rows := rows[levels[rows] == level]):
            continue
        lost = losses(rows, states)
        explained = known.family.masses(rows, known.probability**_STEP**level)[0]
        limits[rows] = (_at_most(lost + 2) / states).clip(max=1) ** _STEP**-level
        is_unexplained = lost > _at_most(states * _LOST_PER_KNOWN * explained)
        is_in_doubt[rows] |= is_unexplained & (explained < _LEAST_KNOWN)
        # A row's factorings may cost more where the next exponent would take very many draws.
        is_slow = found.draws_for(10 * PRECISION)[rows] > 10 * states
        is_common = lost > _at_most(states * np.where(is_slow, _MOST_LOST_IF_SLOW, most_lost))
        is_too_small = (is_unexplained & ~is_in_doubt[rows]) | is_common
        levels[rows[is_too_small]] -= stride * (level > lowest)
    if is_table:  # a few rows must not keep a run going long after the others are done
        is_in_doubt |= found.draws_for(5 * PRECISION) > _MOST_NEEDED
        is_in_doubt |= (best < PRECISION * mass) & is_rare
    return found


def _at_most(mean: Floats | float) -> Floats:
    """Return a count that a Poisson variable with this mean seldom exceeds."""
    return np.asarray(mean + 2 * np.sqrt(mean) + 1)
