"""How each row is sampled: its known failing sets, and the time at which its rest is drawn.

At time t every q is raised to the power t. A row's time is the earliest at which it is still seldom
lost. Two facts make that a check on the search. An event of probability P at time t has at most
P ** (1 / t) at time 1, which bounds whatever n samples have not met. And if the known sets explain
a fair share of the losses at time t, no great many unknown ones are hiding behind them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64
from numpy.typing import NDArray

from netrel._algorithms.sets.known import Known, finder_of, known_of, likely_sets, row_count, seeded
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Moments
from netrel._ext.sampling.stop import Stop
from netrel._ext.sets.terms import RowSampler
from netrel._problem.problem import Problem

Levels = NDArray[np.intp]

EVENTS = 12.0  # that n samples would have met of anything that the floor on the error leaves out
USUAL_ERROR = 0.005
_MOST_NEEDED = 25_000, 100_000  # samples that a row may take for it: at least, and at most
_STEP, _MOST_LEVELS = 0.8, 32  # level k has the time _STEP ** k
# The known sets' probabilities in all at a row's time: for one set, for very many, and at least.
_KNOWN_IF_ONE, _MOST_KNOWN, _LEAST_KNOWN = 0.035, 0.25, 0.003
_FREQUENT = 0.3  # a mass from which the known sets are of no use
_MOST_LOST, _MOST_LOST_IN_TABLE, _LOST_PER_KNOWN = 0.5, 0.2, 5.0
_GLANCE, _FIRST_COUNT, _LAST_COUNT = 8, 60, 300  # states, to see how often rows are lost
_PILOT_WORK, _LEAST_PILOT, _MOST_PILOT = 1.5e8, 6, 4000  # nominal nanoseconds, and samples
_MOST_ROUNDS, _WORTH_A_ROUND = 4, 0.01
_CROWDED = 0.005  # of a row's known mass
_MOST_ALIKE = 1000  # times its best set, that a row of a table may have in all
_KNOWN_COST, _MOST_REPEATS = 60.0, 32


class Pilot(NamedTuple):
    moments: Moments
    cost: float  # of a sample, in nominal nanoseconds
    is_crowded: Any = False  # by row: whether a factoring too large to trust added much to it
    crowded: float = 0.0  # what those added to all rows


@dataclass(frozen=True, eq=False)
class RowDesign:
    """A row of level -1 is left out. One in doubt is often lost to sets that are not known.

    In a table that one has no rest, which would cost much and tell little.
    `limits` are upper ones, from how often a pilot lost each row at its time.
    """

    known: Known
    levels: Levels
    is_in_doubt: NDArray[np.bool_]
    limits: Floats
    with_slopes: bool
    repeats: int = 1

    @property
    def times(self) -> Floats:
        return np.asarray(_STEP ** self.levels.clip(0), np.float64)

    @property
    def masses(self) -> Floats:
        """The known sets' probabilities in all, where those are used."""
        masses = self.known.sums[0]
        return np.where(masses < _FREQUENT, masses, 0.0)

    @property
    def weights(self) -> Floats:
        rows = self.known.problem.rows
        return np.ones(1) if rows is None else rows.weights

    def samples_for(self, rel_error: float) -> Floats:
        """By row: when the floor on its error falls to this share of it."""
        least = np.maximum(self.known.sums[0].clip(max=1.0) * rel_error * EVENTS, 1e-300)
        return np.asarray(EVENTS / least**self.times)

    def sampler(self) -> RowSampler:
        problem, is_used = self.known.problem, self.levels >= 0
        times = self.times * ~(self.is_in_doubt & (problem.rows is not None))
        used = np.unique(times[is_used])
        places = np.where(is_used, np.searchsorted(used, times), -1)
        return RowSampler(
            problem,
            finder_of(problem),
            self.known.family,
            used,
            places,
            self.masses,
            self.weights,
            self.repeats,
            self.with_slopes,
            problem.state_loss() if has_amounts(problem) else None,
        )

    def pilot(self, sampler: RowSampler, turn: int, stop: Stop) -> Pilot:
        moments, samples = Moments(), _LEAST_PILOT
        while samples >= _LEAST_PILOT:
            moments = moments.merge(sampler.run(SFC64([turn, samples]), samples, stop).moments)
            affordable = (_PILOT_WORK / sampler.work - 1) * moments.observations
            samples = int(
                min(affordable, _MOST_PILOT - moments.observations, 9 * moments.observations)
            )
        crowded = sampler.crowded_scores / moments.observations
        is_crowded = crowded > _CROWDED * self.known.sums[0]
        return Pilot(moments, sampler.work / moments.observations, is_crowded, float(crowded.sum()))


def has_amounts(problem: Problem) -> bool:
    """Whether it has one row, whose loss is an amount that differs from state to state."""
    return problem.rows is None and not problem.question.is_probability


def design_rows(problem: Problem, with_slopes: bool, stop: Stop) -> tuple[RowDesign, Pilot]:
    """No row may be certain. It follows from counted work alone."""
    found = likely_sets(problem, stop)
    known = known_of(problem, found, stop)
    for turn in range(1, _MOST_ROUNDS + 1):
        design = _checked(known, with_slopes, _FIRST_COUNT, stop)
        sampler = design.sampler()
        sampler.learn()
        _, cost, is_crowded, rest = design.pilot(sampler, turn, stop)
        found += seeded(*sampler.lessons())
        known, before = known_of(problem, found, stop), known.sums[0]
        if np.mean(known.sums[0] > (1 + _WORTH_A_ROUND) * before) < _WORTH_A_ROUND:
            break
    design = _checked(known, with_slopes, _LAST_COUNT, stop)
    # The first term gets about a third of the work.
    known_cost = _KNOWN_COST * row_count(problem) + 4 * design.known.sums[2].sum()
    repeats = min(max(round(cost / 2 / known_cost), 1), _MOST_REPEATS)
    design = replace(design, repeats=repeats)
    pilot = design.pilot(design.sampler(), 0, stop)
    # A lone row can afford a later time, at which its factorings are smaller.
    while (
        problem.rows is None
        and (is_crowded | pilot.is_crowded)[0]
        and design.levels[0] > with_slopes
    ):
        design, is_crowded = replace(design, levels=design.levels - 1), False
        rest, pilot = max(rest, pilot.crowded), design.pilot(design.sampler(), 0, stop)
        # Its pilot may now miss that rest, which has at least about this deviation.
        std = math.hypot(pilot.moments.std, rest ** (1 - design.times[0] / 2))
        pilot = pilot._replace(moments=pilot.moments._replace(std=std))
    return replace(design, is_in_doubt=design.is_in_doubt | is_crowded | pilot.is_crowded), pilot


def _checked(known: Known, with_slopes: bool, states: int, stop: Stop) -> RowDesign:
    """Start each row as early as its known sets allow, and later while others lose it too often."""
    mass, best, _ = known.sums
    most_lost = _MOST_LOST if known.problem.rows is None else _MOST_LOST_IN_TABLE
    lowest = int(with_slopes)  # at time 1 the rest shows nothing of what a repair would do
    with np.errstate(all="ignore"):  # as if all its sets were as likely as the best
        times = np.log(
            np.minimum(_KNOWN_IF_ONE * (mass / best) ** 0.35, _MOST_KNOWN) * best / mass
        ) / np.log(best)
        levels = np.nan_to_num(np.log(times) / math.log(_STEP), nan=0, neginf=0)
    levels = levels.clip(lowest, _MOST_LEVELS).astype(np.intp)
    is_in_doubt, limits = mass == 0, np.ones(len(mass))

    def losses(rows: NDArray[np.bool_], count: int) -> Floats:
        trial = RowDesign(known, np.where(rows, levels, -1), np.zeros_like(rows), limits, False)
        return (
            trial.sampler().count_losses(SFC64([count, rows.sum()]), count, stop).astype(np.float64)
        )

    is_open = (levels > lowest) & (mass < _FREQUENT)
    while is_open.any():  # a few states show which are far too early
        is_open &= losses(is_open, _GLANCE) > 0.7 * _GLANCE
        levels -= is_open
        is_open &= levels > lowest
    is_open = (levels > 0) & (mass < _FREQUENT)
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
    design = RowDesign(known, levels, is_in_doubt, limits, with_slopes)
    if known.problem.rows is None:
        return design
    is_in_doubt |= (mass > _MOST_ALIKE * best) & (mass < _FREQUENT)
    # A few rows must not keep a run going long after the others are done.
    needed = design.samples_for(USUAL_ERROR) * (levels > 0)
    return replace(
        design, is_in_doubt=is_in_doubt | (needed > np.clip(3 * np.median(needed), *_MOST_NEEDED))
    )


def _at_most(mean: Any) -> Floats:
    """A count that is seldom exceeded."""
    return np.asarray(mean + 2 * np.sqrt(mean) + 1)
