"""Combines the runs that differ only in their seed, as if they were one long run."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from netrel._core.floors import LOSS
from netrel._ext.sampling.moments import Batch, Moments
from netrel._problem.questions.registry import any_question
from netrel._runs import checks
from netrel._runs.run import SetupRecord
from netrel._runs.summary import evidence_of

_COUNT_BITS = 62  # what the kernel that merges moments can add up


class Member(NamedTuple):
    """One run of a pool. Its moments are those of its full replications and of a short last one."""

    run_id: int
    status: str
    warnings: str
    trusted: int
    samples: int
    cpu_seconds: float
    setup_seconds: float
    timed_samples: float
    timed_seconds: float
    is_crude: int
    interval_low: float
    interval_high: float
    setup: str  # a `SetupRecord` as JSON
    variance_earned: int
    loss: float | None
    std_error: float | None
    rel_variance: float | None
    min_samples: int | None
    links: int
    prefix: Moments
    tail: Moments


class Estimate(NamedTuple):
    moments: Moments  # of the loss
    value: float
    interval: tuple[float, float]
    loss_interval: tuple[float, float]


def pooled_moments(parts: Sequence[Moments]) -> Moments:
    """Merge the moments of independent batches.

    They are weighted by observations, which are fewer than the samples for a conditional measure.
    """
    parts = [part for part in parts if part.observations]
    if len(parts) == 1:
        return parts[0]
    total = sum(part.observations for part in parts)
    if (excess := total.bit_length() - _COUNT_BITS) > 0:
        parts = [x._replace(observations=max(x.observations >> excess, 1)) for x in parts]
    return Moments(total, *reduce(Moments.merge, parts)[1:]) if parts else Moments()


def pooled_estimate(members: Sequence[Member], measure: str) -> Estimate:
    """Return the estimate and intervals of the runs taken together.

    Every run counts, warned or not: leaving out those that saw no failure would bias it.
    """
    moments = drawn = pooled_moments([x for each in members for x in (each.prefix, each.tail)])
    loss = moments.mean if moments.observations else math.nan
    if f'"{LOSS}": [[' in members[0].setup:  # a record with no error floor need not be parsed
        moments = SetupRecord(**json.loads(members[0].setup)).moments(drawn)
    if len(members) == 1 and any_question(measure).is_probability:  # an interval is slow to compute
        stored = members[0].interval_low, members[0].interval_high
        return Estimate(moments, loss, stored, stored)
    record = SetupRecord(**json.loads(members[0].setup))
    samples = sum(each.samples for each in members)
    if record.is_exact:
        limits = (moments.mean, moments.mean)
    elif samples:
        limits = checks.loss_interval(evidence_of(record, Batch(samples, drawn)))
    else:
        limits = (0.0, record.largest_loss)
    value, *ends = (record.value(x) for x in (loss, *limits))
    return Estimate(moments, value, (min(ends), max(ends)), limits)
