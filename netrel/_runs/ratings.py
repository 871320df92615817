"""How well a run's ratings are known: VRR, speed-up and WNRV each lie within a factor.

The sampling error of a variance follows from the samples' moments by the delta method, on a log
scale. A timing has an error of its own, which more samples do not reduce.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from netrel._ext.sampling.moments import Moments
from netrel._runs.checks.intervals import Z_95

# The deviation of the log of a time per sample, between runs on a machine that others use too.
TIME_DRIFT = 0.2
_TIMER_SECONDS = 0.001  # by which a short timing may be off besides
# With a heavy tail, a run that has met too few large samples has too small a variance and too small
# a kurtosis alike. So at this effective sample size, the variance of a log is doubled.
_UNSEEN_SAMPLES = 60.0
_LARGEST_LOG = 30.0


class Factors(NamedTuple):
    """A rating's 95% interval runs from the rating over its factor to the rating times it."""

    vrr_factor: float
    speedup_factor: float
    wnrv_factor: float


def rating_factors(
    moments: Moments,
    seconds: float,
    rel_variances: Sequence[float] = (),
    times: Sequence[float] = (),
) -> Factors:
    """Return the factors for samples with these moments, which took so many CPU seconds.

    Where several runs are pooled, `rel_variances` and `times` have each one's relative variance and
    seconds per sample. Their spread then widens the intervals if it is larger than expected.
    """
    _, mean, std, skewness, kurtosis = moments
    count, spread = max(moments.observations, 1), min(std / abs(mean), 1e100) if mean else 0.0

    def variance_of_log(power: float) -> float:
        """That of the samples' variance over their mean to this power."""
        own = kurtosis - 1 + power * spread * (power * spread - 2 * skewness)
        own = max(own, 0.0) / count * (1 + _UNSEEN_SAMPLES * kurtosis / count)
        return max(own, _between(rel_variances))

    # Crude's variance comes from the exact value if the store has one, and else from the mean.
    ratio = max(variance_of_log(0), variance_of_log(1))
    timing = max(
        TIME_DRIFT**2 + (_TIMER_SECONDS / max(seconds, _TIMER_SECONDS)) ** 2, _between(times)
    )
    variances = ratio, ratio + timing + TIME_DRIFT**2, variance_of_log(2) + timing
    return Factors(*(math.exp(min(Z_95 * math.sqrt(x), _LARGEST_LOG)) for x in variances))


def _between(figures: Sequence[float]) -> float:
    """Return the variance of the log of the figures' mean, judged by their spread."""
    logs = [math.log(each) for each in figures if 0 < each < math.inf]
    return statistics.variance(logs) / (len(logs) - 1) if len(logs) > 2 else 0.0
