"""The frequency of outages: over the parts, q times the sensitivity times the rate of repair."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import SFC64

from netrel._core.floors import CRITICALITY, LOSS, Floor
from netrel._core.terms import own_stream
from netrel._core.tuning import PRECISION
from netrel._ext.arrays import Floats
from netrel._ext.sampling.moments import Batch, SeriesMoments
from netrel._ext.sampling.stop import Stop
from netrel._methods.base import Exact, Method, Options, Plan, Sampler, Setup
from netrel._problem.problem import Problem

SERIES = "outages_per_year"

_BATCHES = 8
_CUT_SIZE = 3  # the parts whose repair ends a typical outage that no sample has met


def with_frequency(method: Method) -> Method:
    def inner(options: Options) -> Options:
        return {**options, "sensitivities": True}

    def check(problem: Problem, options: Options) -> None:
        if method.check:
            method.check(problem.plain, inner(options))

    def prepare(problem: Problem, options: Options, setup: Setup) -> Exact | Plan:
        outcome = method.prepare(problem.plain, inner(options), setup)
        if isinstance(outcome, Exact):
            outages = _outages(outcome.series, _weights(problem))
            return replace(outcome, series=_wanted(outcome.series, options, 1, outages, 0.0))
        floors = {**outcome.floors, SERIES: _floors(problem, outcome)}
        doubts = {SERIES: [(0, 0.0)]} if _is_in_doubt(problem, outcome) else {}
        return replace(outcome, floors=floors, doubts={**outcome.doubts, **doubts})

    def sampler(problem: Problem, options: Options, tuning: Mapping[str, Any]) -> Sampler:
        assert method.sampler is not None
        return _Batched(
            method.sampler(problem.plain, inner(options), tuning), _weights(problem), options
        )

    return replace(method, check=check, prepare=prepare, sampler=method.sampler and sampler)


def _weights(problem: Problem) -> Floats:
    assert problem.repair_rate is not None
    return problem.part_failure * problem.repair_rate


def _outages(series: Mapping[str, SeriesMoments], weights: Floats) -> float:
    sensitivities = np.concatenate(
        [series[f"{part}_sensitivity"].mean for part in ("link", "node")]
    )
    return float(sensitivities @ weights)


def _floors(problem: Problem, plan: Plan) -> list[Floor]:
    assert problem.repair_rate is not None
    if plan.is_crude:  # one state more in which a cut's parts are all pivotal
        size = _CUT_SIZE * float(_weights(problem).max())
        return [Floor(size, size)]
    failure = problem.part_failure
    loss = plan.pilot.mean if plan.pilot else plan.bounds[0] if plan.bounds else 0.0
    fewest = math.log(loss or 1.0) / math.log(failure[failure > 0].min(initial=0.5))  # in a cut
    rate = max(_CUT_SIZE, fewest) * float(problem.repair_rate.max())
    return [floor.scaled(rate) for floor in plan.floors.get(CRITICALITY, ())]


def _is_in_doubt(problem: Problem, plan: Plan) -> bool:
    """Say whether failures that the plan may miss could matter, if they are quickly repaired."""
    assert problem.repair_rate is not None
    rates = problem.repair_rate[problem.repair_rate > 0]
    missed = sum(limit for _, limit in plan.doubts.get(LOSS, ()))
    return bool(plan.pilot and missed * rates.max() > PRECISION * plan.pilot.mean * rates.min())


def _wanted(
    series: Mapping[str, SeriesMoments], options: Options, samples: int, mean: float, std: float
) -> dict[str, SeriesMoments]:
    kept = {name: x for name, x in series.items() if options["sensitivities"] or x.axis == "row"}
    return kept | {SERIES: SeriesMoments("total", samples, np.array([mean]), np.array([std]))}


@dataclass(frozen=True)
class _Batched:
    """The parts' errors are correlated, so that of their sum comes from the spread of batches."""

    inner: Sampler
    weights: Floats
    options: Options

    def run(self, bit_generator: SFC64, samples: int, stop: Stop) -> Batch:
        count, total = min(_BATCHES, samples), Batch()
        sizes = [(samples + at) // count for at in range(count)]
        outages = np.zeros(count)
        for at, size in enumerate(sizes):
            batch = self.inner.run(own_stream(bit_generator), size, stop)
            total, outages[at] = total.merge(batch), _outages(batch.series, self.weights)
        shares = np.array([size / samples for size in sizes])
        mean = float(outages @ shares)
        spread = math.hypot(*((outages - mean) * np.sqrt(shares)).tolist())
        std = spread * math.sqrt((samples - 1) / max(count - 1, 1))
        return replace(total, series=_wanted(total.series, self.options, samples, mean, std))
