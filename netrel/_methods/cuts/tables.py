"""`cuts` for a general problem: each row has its own known sets and its own rest.

A few rows that are too hard for that go to the decomposition of a two-terminal problem.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import SFC64

from netrel._algorithms.chains import gather_chains
from netrel._algorithms.pieces.folding import FoldedRows, fold_rows, unfolded
from netrel._algorithms.pieces.solving import Limits
from netrel._algorithms.sets.design import (
    EVENTS,
    USUAL_ERROR,
    Pilot,
    RowDesign,
    design_rows,
    has_amounts,
)
from netrel._algorithms.simplify import simplify
from netrel._algorithms.solving import MEMORY
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch, Moments, SeriesMoments
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Exact, Floor, Plan, Sampler
from netrel._methods.cuts.sums import Drawn, draw_count, moments_of_sum, own_stream, variance_factor
from netrel._problem.loss import certain_loss, largest_loss, smallest_loss
from netrel._problem.problem import Problem
from netrel._problem.questions.clusters import Connectivity

# The outcome of `cuts` for two terminals, and the way to its sampler.
Pair = tuple[Exact | Plan, Callable[[], Sampler]]

_FOLDING = Limits(2e7, 5 * MEMORY)
_FEW_ROWS, _MOST_HARD_ROWS, _HARD_LINKS = 3, 16, 30_000  # the last is over all hard rows
_LEAST_SAMPLES, _MOST_LEAST_SAMPLES = 300, 1_000_000
_LARGE_TABLE = 20_000  # rows, beyond which replications are longer, as each is stored in full
_SLIGHT = 2e-3  # of the loss, that rows in doubt may hold at most
_ROUNDING = 1e-13


def has_slopes(problem: Problem) -> bool:
    """They come from the states that are lost, so those must differ from the others."""
    return certain_loss(problem) is None and not (has_amounts(problem) and smallest_loss(problem))


class Table:
    """The terms of one problem. It follows from counted work alone."""

    def __init__(
        self,
        problem: Problem,
        with_slopes: bool,
        folds: bool,
        pair_of: Callable[[Problem], Pair],
        stop: Stop,
    ) -> None:
        self.problem, self.with_slopes = problem, with_slopes
        self.folded = _folded(problem, with_slopes, folds and not with_slopes, stop)
        self.bulk: RowDesign | None = None
        self.hard: dict[int, Pair] = {}
        self.pilot = Pilot(Moments(), 0.0)
        if (core := self.folded.core) is None:
            return
        self.weights = np.ones(1) if core.rows is None else core.rows.weights
        hands_over = (
            core.rows is not None and core.members is None and not (with_slopes or core.is_routed)
        )
        if hands_over and folds and len(self.weights) <= _FEW_ROWS:
            self.hard = {row: pair_of(_two_terminal(core, row)) for row in range(len(self.weights))}
            return
        bulk, self.pilot = design_rows(core, with_slopes, stop)
        is_in_doubt, levels = bulk.is_in_doubt.copy(), bulk.levels.copy()
        doubted = np.flatnonzero(is_in_doubt & hands_over)
        most = min(max(_HARD_LINKS // core.link_count, _FEW_ROWS), _MOST_HARD_ROWS)
        for row in doubted[np.argsort(-bulk.known.sums[0][doubted], stable=True)][:most].tolist():
            pair = pair_of(_two_terminal(core, row))
            if isinstance(pair[0], Exact) or pair[0].is_self_checked:
                self.hard[row], is_in_doubt[row], levels[row] = pair, False, -1
        self.bulk = replace(bulk, levels=levels, is_in_doubt=is_in_doubt)

    @cached_property
    def least_samples(self) -> int:
        """With fewer, some row's floor is over a tenth of it."""
        if (bulk := self.bulk) is None:
            return _LEAST_SAMPLES
        needed = bulk.samples_for(0.1)[(bulk.levels > 0) & ~bulk.is_in_doubt]
        return int(min(needed.max(initial=_LEAST_SAMPLES), _MOST_LEAST_SAMPLES))

    def rate(self, plan: Plan) -> float:
        """The draws of a hard row for each sample."""
        pilot = plan.pilot or Moments()
        spread = pilot.std / pilot.mean / USUAL_ERROR if pilot.mean else 0.0
        return max(plan.min_samples, min(spread**2, 30.0 * plan.min_samples)) / self.least_samples

    def outcome(self) -> Exact | Plan:
        folded = self.folded
        plans = {row: x for row, (x, _) in self.hard.items() if isinstance(x, Plan)}
        if self.bulk is None and not plans:
            batch = _TableSampler(self).run(SFC64(0), 1, Stop())
            return Exact(batch.moments.mean, series=batch.series)
        floors, limits, lower = self._checks(plans)
        rates = {row: self.rate(plan) for row, plan in plans.items()}
        seconds = 1e-9 * self.pilot.cost + sum(
            plans[x].seconds_per_sample * rates[x] for x in plans
        )
        unseen = [_in_all(floor, self.weights) for floor in floors]
        scale, rows = 1 - folded.settled, len(folded.places)
        least = folded.constant + float(lower @ self.weights)
        details = {
            "rows_sampled": int(np.count_nonzero(folded.places >= 0)),
            "hard_rows": len(self.hard),
        }
        if self.bulk is not None:
            details["cuts"] = len(self.bulk.known.sets)
        plan = Plan(
            seconds / max(rows / _LARGE_TABLE, 1),
            details=details if self.problem.rows else {"cuts": details["cuts"]},
            min_samples=self.least_samples,
            bounds=(least * (1 - 1e-9), largest_loss(self.problem)),
            pilot=None if self.problem.rows else self.pilot.moments,
            unseen=[*(each for terms in unseen for each in terms), (least, _ROUNDING * least)],
            slope_unseen=self._slope_floors(floors) if self.with_slopes else (),
            crude_rate=0.0,
            is_self_checked=float(limits @ self.weights) <= _SLIGHT * least,
        )
        if self.problem.rows is None:
            return plan
        spread = [
            [
                _listed(scale * folded.spread(size)),
                _listed(scale * folded.spread(most)),
                _listed(folded.spread(power, 1.0)),
            ]
            for size, most, power in floors
        ]
        doubted = np.flatnonzero(limits := folded.spread(limits))
        doubts = list(
            zip(doubted.tolist(), (folded.settled + limits)[doubted].tolist(), strict=True)
        )
        return replace(plan, floors={"rows": spread}, doubts={"rows": doubts})

    def _checks(self, plans: dict[int, Plan]) -> tuple[list[Floats], Floats, Floats]:
        """By row of the core: its terms' floors, an upper limit if in doubt, and a lower one."""
        known, rest = np.zeros((2, 3, len(self.weights)))
        known[2] = rest[2] = 1
        limits, lower = np.zeros((2, len(self.weights)))
        if (bulk := self.bulk) is not None:
            masses, lower, is_bulk = bulk.masses, bulk.known.sums[1].copy(), bulk.levels >= 0
            known[:2] = masses / bulk.repeats, np.maximum(masses - lower, _ROUNDING * masses)
            rest[:] = np.ones(len(masses)), np.full(len(masses), 1 / EVENTS), 1 / bulk.times
            known[:2] *= is_bulk
            rest[:2] *= is_bulk & ~(bulk.is_in_doubt & (self.problem.rows is not None))
            limits = bulk.limits.clip(1e-300) * bulk.is_in_doubt
            if has_amounts(self.problem):
                losses, most = bulk.known.losses, largest_loss(self.problem)
                lower[0] = bulk.known.lower_bound()
                known[:2] = np.array([masses / bulk.repeats, masses]) * losses.max(initial=0.0)
                rest[:2], limits = most * rest[:2], most * limits
        for row, plan in plans.items():
            known[:2, row] = (
                np.hypot.reduce(plan.unseen) / [self.rate(plan), 1] if plan.unseen else 0
            )
            limits[row] = not plan.is_self_checked
        return [known, rest], limits, lower

    def _slope_floors(self, floors: list[Floats]) -> list[Floor]:
        """A part that no draw has forced yet may hold a whole sample of the first term."""
        known, rest = floors
        size = float((known[0] * self.weights).max())
        return [
            (size, float(known[0] @ self.weights) * _LEAST_SAMPLES),
            *_in_all(rest, self.weights),
        ]

    def sampler(self) -> Sampler:
        return _TableSampler(self)


def _folded(problem: Problem, with_slopes: bool, reduces: bool, stop: Stop) -> FoldedRows:
    simple = problem if with_slopes else problem.memo(simplify).problem
    if problem.rows is None:
        core = problem.memo(gather_chains) if reduces else simple
        return FoldedRows(np.zeros(1), np.zeros(1, np.intp), core, smallest_loss(problem))
    if not reduces:
        return unfolded(simple)
    folded = unfolded(simple) if problem.is_routed else fold_rows(problem, _FOLDING, stop)
    return replace(folded, core=folded.core and gather_chains(folded.core))


def _two_terminal(core: Problem, row: int) -> Problem:
    assert core.rows is not None
    is_terminal = np.zeros(core.node_count, np.uint8)
    is_terminal[core.rows.ends[row]] = 1
    return replace(core, rows=None, is_terminal=is_terminal, question=Connectivity())


def _in_all(floor: Floats, weights: Floats) -> list[Floor]:
    """The floors of the weighted sum. Rows of one power may all lie behind one cut."""
    size, most, power = floor
    return [
        (float(size[rows] @ weights[rows]), float(most[rows] @ weights[rows]), each)
        for each in np.unique(power).tolist()
        if most[rows := power == each] @ weights[rows] > 0
    ]


def _listed(values: Floats) -> Any:
    """Short, for the store: one number if all are alike."""
    distinct, places = np.unique(values, return_inverse=True)
    rounded = np.array([float(f"{value:.3g}") for value in distinct.tolist()])
    return rounded[0].item() if len(rounded) == 1 else rounded[places].tolist()


class _TableSampler:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._bulk = None if table.bulk is None else table.bulk.sampler()
        self._hard = {
            row: (build(), table.rate(outcome)) if isinstance(outcome, Plan) else outcome.loss
            for row, (outcome, build) in table.hard.items()
        }

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        table, folded = self._table, self._table.folded
        mean, std = np.zeros((2, 0 if folded.core is None else len(table.weights)))
        batch, terms = Batch(samples, Moments(samples)), []
        if self._bulk is not None:
            batch = self._bulk.run(own_stream(bit_generator), samples, stop)
            mean, std = batch.series["rows"].mean, batch.series["rows"].std
        for row, hard in self._hard.items():
            if isinstance(hard, float):
                mean[row] = hard
                continue
            draws = draw_count(samples, hard[1])
            moments = hard[0].run(own_stream(bit_generator), draws, stop).moments
            mean[row], std[row] = (
                moments.mean,
                moments.std * math.sqrt(variance_factor(samples, draws)),
            )
            terms.append(Drawn(moments, float(table.weights[row])))
        series = {name: x for name, x in batch.series.items() if name != "rows"}
        if table.problem.rows is not None:
            scale = 1 - folded.settled
            values = folded.settled + scale * folded.spread(mean)
            series["rows"] = SeriesMoments("row", samples, values, scale * folded.spread(std))
        loss = folded.constant + (float(mean @ table.weights) if len(mean) else 0.0)
        if not terms or samples == 1:
            return Batch(samples, batch.moments._replace(mean=loss), series)
        return Batch(
            samples, moments_of_sum(samples, loss, [Drawn(batch.moments, 1.0), *terms]), series
        )
