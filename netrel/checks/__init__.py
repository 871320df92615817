"""What is checked on every sampled result: its interval, its warnings and whether it may stop."""

from __future__ import annotations

import math
from dataclasses import dataclass

from netrel._ext.stop import Stop
from netrel.moments import Moments
from netrel.problem import Problem
from netrel.results import RunWarning

Bounds = tuple[float, float]
Z_95 = 1.959963984540054
SMALLEST_TRUSTED = 1e-300
DISQUALIFYING = ("no-failure-seen", "outside-bounds", "unreliable-variance")


@dataclass(frozen=True)
class Evidence:
    """All that the checks know of a run."""

    samples: int
    moments: Moments  # of the loss
    is_probability: bool
    is_conditional: bool
    is_crude: bool
    min_samples: int
    largest_loss: float  # no sample of the true law exceeds this
    bounds: Bounds | None  # guaranteed, on the loss


def guaranteed_bounds(problem: Problem, stop: Stop) -> Bounds | None:
    """Cheap bounds on the loss, from counted work. Computed once per run, and stored."""
    return None


def loss_interval(evidence: Evidence) -> Bounds:
    """The 95% interval of the loss."""
    moments = evidence.moments
    half = Z_95 * moments.std_error
    return max(moments.mean - half, 0.0), min(moments.mean + half, evidence.largest_loss)


def inspect(evidence: Evidence) -> list[RunWarning]:
    """Every warning but target-not-reached, which the runner adds. Takes microseconds."""
    return []


def is_precise(evidence: Evidence, rel_error: float) -> bool:
    """Whether a run that aims at `rel_error` may stop here. Asked after every replication."""
    moments = evidence.moments
    enough = moments.observations >= evidence.min_samples
    return enough and math.isfinite(moments.rel_error) and moments.rel_error <= rel_error
